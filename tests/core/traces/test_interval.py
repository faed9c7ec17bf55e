import numpy as np
import pytest

import fluotrace as ft


@pytest.mark.parametrize("pattern", ["uniform", "gradient", "bipolar"])
def test_onset_at_minus_20_db_under_bleaching(pattern):
    hits = 0
    for seed in range(20):
        cell = ft.simulate_voltage_traces(pattern=pattern, snr_db=-20, bleaching=True, seed=seed)
        onset = ft.find_active_interval(cell.traces * (-1) ** seed).onset
        hits += onset is not None and abs(onset - cell.onset) < 2.01 / 70
    assert hits >= (14 if pattern == "bipolar" else 18)


@pytest.mark.parametrize("response", ["transient", "persistent"])
def test_noise_and_bleaching_are_no_response(response):
    noise = [ft.simulate_voltage_traces(snr_db=-200, bleaching=True, seed=s) for s in range(40)]
    found = [ft.find_active_interval(cell.traces, response=response).onset for cell in noise]
    assert sum(onset is not None for onset in found) <= 4


def test_times_keep_their_origin():
    traces = ft.simulate_voltage_traces(snr_db=0).traces.iloc[20:]
    interval = ft.find_active_interval(traces)
    np.testing.assert_allclose([interval.onset, interval.end], [2.5, 2.77], atol=0.04)
