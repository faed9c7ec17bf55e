import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fluotrace as ft


def noisy(rois=6, frames=200):
    values = np.random.default_rng(0).normal(100, 1, (frames, rois))
    return pd.DataFrame(values, pd.Index(np.arange(frames) / 10, name="time_s"), range(1, rois + 1))


def test_only_a_positive_baseline_gives_a_ratio():
    traces = pd.DataFrame([[-20, 0, 100]] * 5 + [[30, 50, 150]], columns=[2, 7, 40])
    with pytest.warns(ft.FluotraceWarning, match="ROIs 2, 7"):
        result = ft.trace_baseline(traces).traces
    np.testing.assert_equal(result.iloc[-1].to_numpy(), [np.nan, np.nan, 0.5])


@pytest.mark.parametrize("baseline", ["simple", "dietrich", "percentile"])
def test_a_baseline_passes_under_a_peak_and_ignores_other_rois(baseline):
    traces = noisy()
    traces.iloc[81:, 0] += 50 * np.exp(-np.arange(119) / 6)
    together = ft.trace_baseline(traces, baseline=baseline).traces[1]
    assert together.iloc[81] == pytest.approx(0.5, abs=0.04)
    pd.testing.assert_series_equal(
        together, ft.trace_baseline(traces[[1]], baseline=baseline).traces[1]
    )


@pytest.mark.parametrize(
    "options", [{"baseline_frames": 500}, {"baseline": "percentile", "window_frames": 500}]
)
def test_a_window_longer_than_the_traces(options):
    with pytest.raises(ft.InputError, match="500"):
        ft.trace_baseline(noisy(), **options)


def test_a_dietrich_baseline_that_climbs_a_response_is_flagged():
    traces = noisy(frames=50)
    traces.iloc[20:24, 0] += [30, 50, 50, 30]
    with pytest.warns(ft.FluotraceWarning, match="response of ROI 1,"):
        ft.trace_baseline(traces, baseline="dietrich")


def test_statistics_equal_scipy():
    traces = noisy()
    mean, error = traces.mean(axis=1), stats.sem(traces, axis=1)
    for method, low in {
        "se": mean - error,
        "ci": stats.t.interval(0.95, 5, mean, error)[0],
        "iqr": np.percentile(traces, 25, axis=1),
    }.items():
        np.testing.assert_allclose(ft.trace_statistics(traces, method=method)["low"], low)


def test_the_data_frame_has_the_columns_that_scripts_expect():
    traces, labels = noisy(2), np.zeros((9, 9), int)
    labels[3, 4], labels[6, 8] = 1, 2
    baseline = ft.trace_baseline(traces).baseline
    table = ft.data_frame(traces, {"simple": baseline}, distances=ft.roi_distances(labels, (0, 0)))
    assert (
        ", ".join(table.columns[:10])
        == "id, lab_id, roi, dist, index, time, abs_int, dF_int, dF/F0_int, base"
    )
    row = table[(table["roi"] == 2) & (table["index"] == 30)].iloc[0]
    assert (row["dist"], row["time"]) == (10, 3.0)
    assert row["dF/F0_int"] == pytest.approx(traces[2].iloc[30] / traces[2].iloc[:5].mean() - 1)
