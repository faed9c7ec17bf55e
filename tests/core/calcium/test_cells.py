import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.morphology import reconstruction

import fluotrace as ft
from fluotrace.core.calcium.reconstruction import reconstruct


@given(st.integers(0, 99), st.integers(1, 30), st.integers(1, 30))
def test_reconstruction_equals_scikit_image(seed, height, width):
    rng = np.random.default_rng(seed)
    mask = rng.integers(0, 9, (height, width)).astype(np.float32)
    marker = mask * (rng.random(mask.shape) < 0.1)
    np.testing.assert_array_equal(reconstruct(marker, mask), reconstruction(marker, mask))


@pytest.mark.parametrize(("nuclei", "level"), [("dark", 0.35), ("bright", 1)])
def test_cells_their_outlines_and_their_decays(nuclei, level, warned):
    field = ft.simulate_calcium(nucleus_level=level, seed=7)
    labels = ft.detect_cells(field.movie, nuclei=nuclei)
    tau = ft.fit_decay(ft.roi_traces(field.movie, labels, time=field.time))["tau_s"]
    overlaps, errors = [], []
    for true in range(1, field.labels.max() + 1):
        found = np.bincount(labels[field.labels == true]).argmax()
        pair = labels == found, field.labels == true
        if found and (overlap := np.min(pair, axis=0).sum() / np.max(pair, axis=0).sum()) > 0.5:
            overlaps.append(overlap)
            errors.append(abs(tau[found] / field.tau[true] - 1))
    assert 2 * len(overlaps) / (labels.max() + field.labels.max()) >= 0.95
    assert np.median(overlaps) >= 0.7
    assert np.median(errors) <= 0.05


def test_the_surround_is_subtracted_and_sums_are_sums():
    labels = np.zeros((40, 40), int)
    labels[18:22, 18:22] = 1
    movie = np.arange(5.0)[:, None, None] + 10 * labels
    assert ft.roi_traces(movie, labels, surround=1)[1].to_numpy() == pytest.approx(10)
    assert ft.roi_traces(movie, labels, statistic="sum")[1].tolist() == [160, 176, 192, 208, 224]
