"""How time and peak memory grow with ten times the frames, the pixels and the ROIs."""

import numpy as np
import pandas as pd
from speed_cases import discs, movie_for, per_pixel_steps
from timing import best_time, peak_memory

import fluotrace as ft


def on_movie(frames=100, side=160, rois=50):
    movie, labels = movie_for(frames, side, fading=0.3), discs(rois, side, side / 50)
    field = ft.simulate_calcium(shape=(side, side), n_cells=side**2 // 1000, frames=frames).movie
    mask = np.hypot(*(np.indices((side, side)) / side - 0.5) * [[[1]], [[2]]]) < 0.45
    steps = per_pixel_steps(movie)
    del steps["Traces of 200 ROIs"]
    return steps | {
        "ROI traces": lambda: ft.roi_traces(movie, labels),
        "Motion correction": lambda: ft.correct_motion(movie),
        "Affine estimate": lambda: ft.estimate_affine(movie, movie),
        "Cell mask": lambda: ft.cell_mask(movie),
        "MESS": lambda: ft.mess_rois(mask),
        "Dots mask": lambda: ft.dot_mask(movie),
        "Up mask": lambda: ft.up_mask(movie),
        "Cell detection": lambda: ft.detect_cells(field),
    }


def on_traces(frames=100, rois=50):
    cell = ft.simulate_voltage_traces(duration=frames / 20, n_rois=rois, snr_db=5, bleaching=True)
    raw, clean = cell.traces, pd.DataFrame(-cell.truth + cell.traces.diff().fillna(0) / 10)
    return {
        "Onset and end": lambda: ft.find_active_interval(raw),
        "Trace bleaching": lambda: ft.correct_trace_bleaching(raw, onset=2.5, end=2.8),
        "BSS filter": lambda: ft.bss_filter(clean, onset=2.5, end=2.8),
        "Action potentials": lambda: ft.measure_action_potentials(clean),
        "Dietrich baseline": lambda: ft.trace_baseline(raw, baseline="dietrich"),
        "Decay fit": lambda: ft.fit_decay(clean),
        "Episodes": lambda: ft.detect_events(clean),
    }


def costs(steps):
    return {
        name: np.array([best_time(work, 0.2), peak_memory(work)[0]]) for name, work in steps.items()
    }


if __name__ == "__main__":
    base = costs(on_movie() | on_traces())
    larger = [
        costs(on_movie(frames=1000) | on_traces(frames=1000)),
        costs(on_movie(side=506)),
        costs({"ROI traces": on_movie(rois=500)["ROI traces"]} | on_traces(rois=500)),
    ]
    print("| Step | Frames × 10 | Pixels × 10 | ROIs × 10 |\n|---|---|---|---|")
    for name, cost in base.items():
        cells = [
            "{:.1f}, {:.1f}".format(*(own[name] / cost)) if name in own else "" for own in larger
        ]
        print(f"| {name} | {' | '.join(cells)} |")
