import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fluotrace as ft

TIME = np.arange(1200) / 20
ONSETS = [8, 25, 43.5]


def table(*columns, time=TIME):
    return pd.DataFrame(np.transpose(columns), pd.Index(time, name="time_s"))


def transient(onset, tau=1.0, time=TIME):
    return np.where(time > onset, np.exp(-np.maximum(time - onset, 0) / tau), 0)


def noise(seed=0, size=TIME.size):
    return np.random.default_rng(seed).normal(0, 1, size)


@given(st.floats(1, 8), st.floats(-50, 500))
def test_a_decay_on_irregular_times_has_its_closed_form(tau, level):
    time = np.sort(np.random.default_rng(0).uniform(0, 60, 400))
    row = ft.fit_decay(table(level + 30 * transient(5, tau, time), time=time)).iloc[0]
    assert row["tau_s"] == pytest.approx(tau, rel=1e-3)
    assert row["half_time_s"] == pytest.approx(tau * np.log(2), rel=0.01)


def test_the_error_of_tau_is_its_scatter_and_no_response_has_a_reason(warned):
    fits = ft.fit_decay(table(*(20 * transient(5, 4) + noise(seed) for seed in range(60))))
    assert fits["tau_stderr_s"].mean() == pytest.approx(fits["tau_s"].std(), rel=0.3)
    silent = ft.fit_decay(table(noise(), TIME * 0))
    assert silent["tau_s"].isna().all()
    assert silent["reason"].str.len().min() > 0


@pytest.mark.parametrize("method", ["medium", "alternating"])
def test_reconstruction_filters_take_spikes_and_keep_slopes(method):
    ramp = np.clip(TIME, 10, 50)
    spiked = ramp.copy()
    spiked[[50, 1100]] += [20, -20]
    smooth = ft.smooth_traces(table(spiked), method=method)[0].to_numpy()
    assert np.abs(smooth - ramp).max() < (5 if method == "medium" else 1e-9)
    np.testing.assert_allclose(smooth[300:900], ramp[300:900])


@pytest.mark.parametrize("method", ["adaptive", "butterworth"])
@pytest.mark.parametrize(("scale", "offset", "drift"), [(1, 0, 0), (-1e-3, 5, 0), (40, -900, 30)])
def test_episodes_do_not_depend_on_scale_offset_drift_or_sign(method, scale, offset, drift):
    trace = 15 * sum(map(transient, ONSETS)) + noise() + drift * np.exp(-TIME / 80)
    events = ft.detect_events(table(scale * trace + offset), method=method)
    assert events["onset_s"].to_numpy() == pytest.approx(ONSETS, abs=0.25)
    assert events["amplitude"].to_numpy() == pytest.approx(14 * scale, rel=0.3)


def test_three_dips_after_dropped_frames_keep_their_size_and_time():
    trace = np.full(200, 1000.0)
    for start in (50, 100, 150):
        trace[start : start + 6] = 800
    traces = table(trace, time=np.arange(200) / 10).iloc[20:]
    events = ft.detect_events(traces)
    assert events["onset_s"].to_numpy() == pytest.approx([5, 10, 15], abs=0.11)
    assert events["relative_amplitude"].to_numpy() == pytest.approx(-0.2, abs=0.005)
    assert ft.summarize_events(events, traces)["count"].tolist() == [3]


def test_noise_and_flat_traces_have_next_to_no_episodes(warned):
    assert len(ft.detect_events(table(TIME * 0, *map(noise, range(30))))) <= 6


def test_episodes_are_added_and_removed_by_hand():
    traces = table(15 * sum(map(transient, ONSETS)) + noise())
    first = ft.detect_events(traces)["onset_s"].iloc[0]
    events = ft.detect_events(traces, added=[(0, 55)], removed=[(0, first)])
    assert events["manual"].tolist() == [False, False, True]
    assert events["onset_s"].iloc[0] == pytest.approx(25, abs=0.25)
