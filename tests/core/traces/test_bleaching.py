import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fluotrace as ft

TIME = pd.Index(np.sort(np.random.default_rng(0).uniform(0, 10, 300)), name="time_s")
T = TIME.to_numpy()


@given(
    st.floats(10, 500),
    st.floats(0.2, 3),
    st.floats(0, 5),
    st.sampled_from(["sbpc", "dbpc", "fdpc"]),
)
def test_the_curve_is_recovered_on_irregular_times(a, b, d, method):
    trend = a * np.exp(-b * T) + 1000 - d * T
    response = -20.0 * ((T >= 5) & ((T <= 6) | (method != "dbpc")))
    result = ft.correct_trace_bleaching(
        pd.DataFrame({4: trend + response}, TIME),
        response="transient" if method == "dbpc" else "persistent",
        onset=5,
        end=6 if method == "dbpc" else None,
        method=method,
    )
    np.testing.assert_allclose(result.traces[4], response, atol=1e-2)
    assert result.parameters.loc[4, "B"] == pytest.approx(b, rel=1e-3)


def test_paced_activity_rests_at_zero():
    t = np.arange(1500) / 1000
    beats = -100 * np.exp(-(t % 0.15) / 0.015)
    noise = np.random.default_rng(0).normal(0, 1, len(t))
    traces = pd.DataFrame(2000 + 200 * np.exp(-t) + beats + noise, pd.Index(t, name="time_s"))
    corrected = ft.correct_trace_bleaching(traces, response="continuous").traces[0]
    assert np.abs(corrected - beats - noise).max() < 2


def test_relative_change_needs_a_positive_baseline():
    traces = pd.DataFrame((T > 5)[:, None] * 50.0 + [-20, 0, 100], TIME, [1, 2, 3])
    with pytest.warns(ft.FluotraceWarning, match="ROIs 1, 2 is not positive"):
        result = ft.correct_trace_bleaching(traces, response="persistent", relative=True)
    np.testing.assert_allclose(result.traces.iloc[-1], [np.nan, np.nan, 0.5])


def test_constant_short_and_misplaced():
    flat = pd.DataFrame({1: np.full(len(T), 7.0)}, TIME)
    with pytest.warns(ft.FluotraceWarning, match="No response"):
        np.testing.assert_allclose(ft.correct_trace_bleaching(flat).traces, 0, atol=1e-8)
    pd.testing.assert_frame_equal(ft.correct_trace_bleaching(flat, method="off").traces, flat)
    with pytest.raises(ft.InputError, match="at least 5 frames"):
        ft.correct_trace_bleaching(flat.iloc[:1])
    with pytest.raises(ft.InputError, match="outside the recording"):
        ft.correct_trace_bleaching(flat, onset=50, end=60)
