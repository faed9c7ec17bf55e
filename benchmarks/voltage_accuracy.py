"""The voltage filters against simulated truth, after Figures 3 and 5 of the METROID paper.

python benchmarks/voltage_accuracy.py [figures] [targets] [real]

The figures go to images/. The real recordings are looked for in ../shared/data.
"""

import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import fluotrace as ft
from fluotrace.core.errors import collect_warnings
from fluotrace.plots.figures import GREY, colour, legend, new_figure

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
SEEDS = range(20)
SHAPES = ("ventricular", "triangular", "spike_and_dome")
METHODS = ("guided", "pca", "ica", "wpca", "wica")


def correlation(found, cell, pooled=False):
    ours, truth = (table.loc[cell.onset : cell.end] for table in (found, cell.truth))
    if pooled:
        return np.corrcoef(ours.to_numpy().ravel(), truth.to_numpy().ravel())[0, 1]
    return np.nan_to_num(ours.corrwith(truth)).mean()


def amplitude_error(found, cell):
    return (found.loc[cell.onset : cell.end].min() / cell.truth.min() - 1).mean()


def level_error(found, cell):
    return (found.loc[cell.onset + 0.2 :].median() / cell.truth.iloc[-1] - 1).mean()


def rmse(found, cell):
    return np.sqrt(((found - cell.truth) ** 2).to_numpy().mean())


def peak_pattern(found, cell):
    peak = cell.truth.std(axis=1).idxmax()
    return np.corrcoef(found.loc[peak], cell.truth.loc[peak])[0, 1]


def given(cell, method="guided", response="transient"):
    end = cell.end if response == "transient" else None
    return ft.bss_filter(
        cell.traces, method=method, response=response, onset=cell.onset, end=end
    ).traces


def unaided(cell, response="transient", **options):
    corrected = ft.correct_trace_bleaching(cell.traces, response=response)
    interval = {"onset": corrected.onset, "end": corrected.end if response == "transient" else None}
    return ft.bss_filter(corrected.traces, response=response, **interval, **options).traces


def butterworth(cell, cutoff):
    sections = signal.butter(5, cutoff, fs=70, output="sos")
    return cell.traces * 0 + signal.sosfiltfilt(sections, cell.traces, axis=0)


def cells(seeds=SEEDS, **settings):
    return [ft.simulate_voltage_traces(seed=seed, **settings) for seed in seeds]


def scores(filters, measures, runs):
    """A row for each filter, with the median of each measure."""
    rows = {}
    for name, apply in filters.items():
        found = [(apply(cell), cell) for cell in runs]
        rows[name] = {
            label: np.median([m(*pair) for pair in found]) for label, m in measures.items()
        }
    return pd.DataFrame(rows).T


def against_snr(figure):
    levels = np.arange(-20, 5.1, 2.5)
    rows = [
        (
            "ventricular",
            "transient",
            10,
            {"Amplitude error": amplitude_error, "r": correlation, "RMSE": rmse},
        ),
        (
            "step",
            "persistent",
            2,
            {
                "Level error": level_error,
                "r": lambda f, c: f.corrwith(c.truth).mean(),
                "RMSE": rmse,
            },
        ),
    ]
    for panels, (shape, response, cutoff, measures) in zip(
        figure.subplots(2, 3), rows, strict=True
    ):
        filters = {name: partial(given, method=name, response=response) for name in METHODS}
        filters |= {
            "Butterworth": partial(butterworth, cutoff=cutoff),
            "unfiltered": lambda c: c.traces,
        }
        table = pd.concat(
            {s: scores(filters, measures, cells(shape=shape, snr_db=s)) for s in levels}
        )
        for axes, measure in zip(panels, measures, strict=True):
            for number, name in enumerate(filters):
                style = {
                    "color": GREY if name == "unfiltered" else colour(number),
                    "linewidth": 1 + (not number),
                }
                axes.plot(table[measure].xs(name, level=1), label=name, **style)
            title = "Action potential" if shape == "ventricular" else "Step"
            axes.set(xlabel="SNR (dB)", ylabel=measure, title=title)
        panels[0].set_ylim(-0.3, 0.6 if shape == "ventricular" else 0.3)
        panels[2].set_yscale("log")
    legend(figure.axes[1], loc="lower right")


def repeat(cell, rng, response=1):
    """The same cell again, with new noise, and with or without its response."""
    noise = rng.poisson(225, cell.truth.shape) - 225
    return cell.bleaching + response * cell.truth + noise


def against_comparators(figure):
    rng = np.random.default_rng(0)

    def averaged(cell, count, response):
        mean = ft.average_recordings([repeat(cell, rng) for _ in range(count)])
        return ft.correct_trace_bleaching(mean, response=response).traces

    rows = [
        (
            "Action potential, −10 dB",
            "ventricular",
            -10,
            "transient",
            {"Amplitude error": amplitude_error, "r": correlation, "RMSE": rmse},
        ),
        (
            "Electroporation, 4 dB",
            "electroporation",
            4,
            "persistent",
            {"Level error": level_error, "r of the peak's pattern": peak_pattern, "RMSE": rmse},
        ),
    ]
    for panels, (title, shape, snr, response, measures) in zip(
        figure.subplots(2, 3, sharey=True), rows, strict=True
    ):
        filters = {
            "guided": partial(unaided, response=response),
            "ICA, one source": partial(unaided, response=response, method="ica", n_components=1),
            **{
                name: partial(unaided, response=response, method=name.lower())
                for name in ("PCA", "ICA", "wPCA", "wICA")
            },
            "blank subtracted": lambda c: ft.subtract_blank(c.traces, repeat(c, rng, 0)),
            "and detrended": lambda c: ft.subtract_blank(c.traces, repeat(c, rng, 0), detrend=True),
            **{f"mean of {n}": partial(averaged, count=n, response=response) for n in (10, 400)},
        }
        table = scores(filters, measures, cells(shape=shape, snr_db=snr, bleaching=True))[::-1]
        for axes, measure in zip(panels, measures, strict=True):
            axes.barh(table.index, table[measure], color=[GREY] * (len(table) - 1) + [colour(0)])
            axes.set(xlabel=measure, title=title)


def figures():
    for name, draw in (
        ("filters_by_snr", against_snr),
        ("filters_and_comparators", against_comparators),
    ):
        new_figure(draw, (9, 5)).savefig(ROOT / "images" / f"{name}.png", dpi=110)


def targets():
    def row(
        case,
        measure,
        patterns=("uniform", "gradient", "random"),
        shapes=SHAPES,
        pool=np.median,
        **settings,
    ):
        values = [
            pool([measure(c) for c in cells(shape=s, pattern=p, **settings)])
            for s, p in product(shapes, patterns)
        ]
        print(f"| {case} | {min(values):.3f} to {max(values):.3f} |", flush=True)

    def on_time(cell):
        onset = ft.find_active_interval(cell.traces).onset
        return onset is not None and abs(onset - cell.onset) < 2.01 / 70

    def apd_error(cell):
        tables = given(cell), cell.truth
        ours, truth = (ft.measure_action_potentials(t).summary["apd75_s"].median() for t in tables)
        return 1000 * abs(ours - truth)

    def reported(cell):
        return ft.find_active_interval(cell.traces - cell.truth).onset is not None

    porated = {
        "patterns": ["uniform"],
        "shapes": ["electroporation"],
        "snr_db": 4,
        "bleaching": True,
    }
    print("| Case | Range over waveforms and patterns |\n|---|---|")
    row("r, guided, interval given, −20 dB", lambda c: correlation(given(c), c), snr_db=-20)
    row("r, PCA, the same", lambda c: correlation(given(c, "pca"), c), snr_db=-20)
    row(
        "r pooled, opposite poles, −17.5 dB",
        lambda c: correlation(given(c), c, True),
        ["bipolar"],
        snr_db=-17.5,
    )
    row(
        "r, bleaching, nothing given, −17.5 dB",
        lambda c: correlation(unaided(c), c),
        snr_db=-17.5,
        bleaching=True,
    )
    for snr in (-15, -10, 0):
        row(f"Amplitude error, {snr} dB", lambda c: amplitude_error(given(c), c), snr_db=snr)
    row(
        "Share of onsets within 2 frames, −20 dB", on_time, pool=np.mean, snr_db=-20, bleaching=True
    )
    row(
        "Share of responses in noise",
        reported,
        ["uniform"],
        SHAPES[:1],
        np.mean,
        seeds=range(200),
        bleaching=True,
    )
    row(
        "Electroporation: level error",
        lambda c: level_error(unaided(c, "persistent"), c),
        **porated,
    )
    row(
        "Electroporation: r of the peak's pattern",
        lambda c: peak_pattern(unaided(c, "persistent"), c),
        **porated,
    )
    row("APD75 error in ms, −10 dB", apd_error, snr_db=-10)


def real():
    for name in ("cell1", "cell2", "cell3", "amoeba", "neuron"):
        mask = ft.read_movie(DATA / f"metroid/{name}_mask.tif").channels[0][0] > 0
        areas = np.bincount(ft.mess_rois(mask).ravel())[1:]
        print(f"MESS on {name}: areas vary by {areas.std() / areas.mean():.2%}")
    ms, mv = np.loadtxt(DATA / "metroid/model_action_potential.txt", unpack=True)
    theirs = cells(
        shape=lambda t: np.interp(1000 * t, ms, mv - mv[0], right=0) * (t > 0), snr_db=-12.5
    )
    print(
        scores(
            {m: partial(given, method=m) for m in METHODS}, {"r at −12.5 dB": correlation}, theirs
        ).T
    )
    table = ft.read_traces(DATA / "metroid/cell3_traces_AP.csv")
    ica = ft.bss_filter(table.iloc[:, 1:], method="ica").traces
    print(f"ICA against the authors' trace: r = {ica.corrwith(table.iloc[:, 0]).median():.3f}")
    for name, traces in (
        ("their", table.iloc[:, :1]),
        ("our", ft.bss_filter(table.iloc[:, 1:]).traces),
    ):
        summary = ft.measure_action_potentials(traces).summary
        print(
            f"On {name} filtered traces:",
            (1000 * summary[["apd25_s", "apd75_s"]].median()).round(1).to_dict(),
        )
    for name in ("alternansDiscordantCa_bcl85", "controlV"):
        (movie,) = ft.read_movie(DATA / f"cosmas-optical-mapping/{name}.tif").channels
        raw = ft.roi_traces(movie, ft.mess_rois(ft.cell_mask(movie)), time=0.001)
        clean = ft.correct_trace_bleaching(raw, response="continuous").traces
        summary = ft.measure_action_potentials(clean).summary
        print(
            name,
            summary[["cycle_length_s", "alternans_amplitude"]].abs().median().round(4).to_dict(),
        )
    noise_on_tissue(clean)


def noise_on_tissue(clean):
    """Whether filtering keeps the activation delays between ROIs, or else warns."""

    def delays(traces):
        return ft.measure_action_potentials(traces).summary["delay_s"]

    for share in (0.05, 0.1, 0.3):
        size = share * np.ptp(clean, axis=0).mean()
        noisy = clean + np.random.default_rng(0).normal(0, size, clean.shape)
        with collect_warnings() as warnings:
            filtered = ft.bss_filter(noisy, response="continuous").traces
        error = np.sqrt(((filtered - clean) ** 2).to_numpy().mean())
        kept = np.polyfit(delays(clean), delays(filtered), 1)[0]
        print(
            f"Noise {share:.0%}: RMSE {size:.0f} to {error:.0f}, {kept:.0%} of the delays kept, "
            f"{len(warnings)} warnings"
        )


if __name__ == "__main__":
    with collect_warnings():
        for part in sys.argv[1:] or ("figures", "targets", "real"):
            {"figures": figures, "targets": targets, "real": real}[part]()
