import numpy as np
import pandas as pd
import pytest

import fluotrace as ft


@pytest.mark.parametrize("somata", [0, 1, 2])
def test_the_terminals_ratio_needs_no_input(somata):
    neuron = ft.simulate_neuron(somata=somata, seed=3)
    result = ft.luminescence_ratio(neuron.luminescence, neuron.fluorescence)
    assert result.table["L/F"].to_numpy() == pytest.approx(neuron.ratio, rel=0.015)
    assert result.variability < 1
    assert ft.split_mask(result.soma[0]).max() == somata if somata else not result.soma.any()


@pytest.fixture(scope="module")
def small():
    neuron = ft.simulate_neuron(size=192, somata=0)
    return neuron.luminescence[:3], neuron.fluorescence[:3]


def test_a_blank_field_gives_no_number(small, warned):
    dark = np.random.default_rng(0).poisson(500, small[0].shape)
    for fluorescence in (small[1], dark[::-1]):
        table = ft.luminescence_ratio(dark, fluorescence).table
        assert table["L/F"].isna().all()
        assert not table["passed"].any()
    assert warned


def test_gain_and_ph_scale_the_result(small):
    def ratio(**options):
        return ft.luminescence_ratio(*small, **options).table["L/F"].to_numpy()

    plain = ratio()
    assert ratio(gain=2, ph_factors=[1, 1.1, 1.2]) == pytest.approx(plain * 2 * [1, 1.1, 1.2])
    assert ratio(ph=[7.03] * 3) == pytest.approx(plain)
    assert ratio(intensities="block_median") == pytest.approx(plain, rel=0.05)


def test_unequal_counts_are_refused_with_both_numbers(small):
    with pytest.raises(ft.InputError, match=r"3 .* 2 "):
        ft.luminescence_ratio(small[0], small[1][:2])


def test_groups_have_their_mean_error_and_pooled_z_scores():
    def neuron(level):
        return pd.DataFrame({"L/F": [level] * 4})

    result = ft.compare_neurons({"a": [neuron(1.0), neuron(3.0)], "b": [neuron(5.0), neuron(7.0)]})
    assert result.curves.iloc[0][["center", "low", "high"]].tolist() == pytest.approx([2, 1, 3])
    assert result.neurons["z_score"].tolist() == pytest.approx(
        np.array([-3, -1, 1, 3]) / np.sqrt(20 / 3)
    )
