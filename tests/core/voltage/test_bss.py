import numpy as np
import pandas as pd
import pytest

import fluotrace as ft

pytestmark = pytest.mark.usefixtures("warned")


def correlation(filtered, cell, pooled=False):
    """Inside the response: the mean over ROIs, as in the paper, or of all ROIs together."""
    ours, truth = (table.loc[cell.onset : cell.end] for table in (filtered, cell.truth))
    if pooled:
        return np.corrcoef(ours.to_numpy().ravel(), truth.to_numpy().ravel())[0, 1]
    return ours.corrwith(truth).mean()


def median_r(method, pooled=False, **simulation):
    cells = [ft.simulate_voltage_traces(seed=seed, **simulation) for seed in range(11)]
    results = [ft.bss_filter(c.traces, method=method, onset=c.onset, end=c.end) for c in cells]
    return np.median(
        [correlation(r.traces, c, pooled) for r, c in zip(results, cells, strict=True)]
    )


@pytest.mark.parametrize("method", ["pca", "ica", "wpca", "wica"])
def test_the_papers_methods_on_its_waveform(data, method):
    ms, mv = np.loadtxt(data / "metroid" / "model_action_potential.txt", unpack=True)
    start = ms[np.argmax(mv > mv[0] + 5)]

    def shape(since):
        return np.interp(1000 * since + start, ms, mv - mv[0], right=0) * (since > 0)

    assert median_r(method, shape=shape, snr_db=-12.5) > 0.9


@pytest.mark.parametrize("shape", ["ventricular", "triangular", "spike_and_dome"])
def test_guided_works_where_pca_fails(shape):
    assert median_r("guided", shape=shape, snr_db=-20) > 0.9
    assert median_r("pca", shape=shape, snr_db=-20) < 0.6


def test_guided_follows_a_sign_that_differs_between_the_poles():
    assert median_r("guided", pooled=True, pattern="bipolar", snr_db=-17.5) > 0.9


def test_electroporation_keeps_both_level_and_peak():
    cell = ft.simulate_voltage_traces(shape="electroporation", snr_db=4, bleaching=True)
    corrected = ft.correct_trace_bleaching(cell.traces, response="persistent").traces
    filtered = ft.bss_filter(corrected, response="persistent").traces
    assert filtered.loc[3:].to_numpy().mean() == pytest.approx(cell.truth.iloc[-1].mean(), rel=0.08)
    peak = cell.truth.std(axis=1).idxmax()
    assert np.corrcoef(filtered.loc[peak], cell.truth.loc[peak])[0, 1] > 0.9


def test_losing_a_real_difference_is_reported(warned):
    cell = ft.simulate_voltage_traces(snr_db=0)
    ft.bss_filter(cell.traces, method="pca", n_components=1)
    assert not warned
    traces = cell.traces.copy()
    traces.loc[2.6:2.7, 5] += 80
    result = ft.bss_filter(traces, method="pca", n_components=1)
    assert "ROI 5 is more than noise" in warned[-1]
    assert result.residual.loc[2.6:2.7, 5].mean() > 40


@pytest.mark.parametrize("method", ["guided", "pca", "ica", "wpca", "wica"])
def test_one_roi_odd_length_and_a_gap(method):
    cell = ft.simulate_voltage_traces(snr_db=15, n_rois=1)
    traces = cell.traces.iloc[:-1].copy()
    traces.iloc[9] = np.nan
    filtered = ft.bss_filter(traces, method=method).traces
    assert filtered[1].isna().sum() == 1
    assert correlation(filtered, cell) > 0.97


def test_a_wave_keeps_its_delays_and_noise_brings_a_warning(warned):
    time, delays = np.arange(900.0)[:, None], np.linspace(0, 10, 32)
    phase = (time - 40 - delays) % 150
    # The upstroke travels, but all ROIs repolarise together, which no plain shift explains.
    beats = (1 - np.exp(-((phase / 5) ** 2))) / (1 + np.exp((phase + delays - 60) / 6))
    noisy = pd.DataFrame(beats + np.random.default_rng(0).normal(0, 0.1, beats.shape))
    filtered = ft.bss_filter(noisy, response="continuous").traces
    assert "delays between them come out too small" in " ".join(warned)
    assert (filtered - beats).to_numpy().std() < 0.035
    found = ft.measure_action_potentials(filtered).summary["delay_frames"]
    assert np.polyfit(delays, found, 1)[0] == pytest.approx(1, abs=0.1)


def test_ica_matches_the_authors_trace(data):
    table = pd.read_csv(data / "metroid" / "cell3_traces_AP.csv", sep=";", skiprows=2, header=None)
    table = table.set_index(0).rename_axis("time_s")
    filtered = ft.bss_filter(table.iloc[:, 1:33], method="ica").traces
    assert filtered.corrwith(table[1]).median() > 0.93
