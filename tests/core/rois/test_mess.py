import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import draw, measure

import fluotrace as ft


def ellipse(long=40, short=15, angle=0.0):
    mask = np.zeros((100, 100), bool)
    mask[draw.ellipse(50, 50, long, short, mask.shape, angle)] = True
    return mask


def area_variation(mask, labels, count):
    np.testing.assert_array_equal(labels > 0, mask > 0)
    assert measure.label(labels, connectivity=2).max() == labels.max() == count
    areas = np.bincount(labels.ravel())[1:]
    return areas.std() / areas.mean()


@given(
    st.integers(25, 60), st.integers(12, 25), st.floats(0, 3), st.integers(2, 16), st.integers(2, 8)
)
def test_rois_tile_any_ellipse_equally(long, short, angle, n_outer, pairs):
    mask = ellipse(long, short, angle)  # the longest ones cross the border
    labels = ft.mess_rois(mask, n_outer=n_outer, n_inner=2 * pairs)
    assert area_variation(mask, labels, n_outer + 2 * pairs) < 0.03


def test_numbering_starts_on_top_and_runs_counter_clockwise():
    labels = ft.mess_rois(ellipse(), n_outer=4, n_inner=4)
    assert [labels[at] for at in [(12, 50), (50, 36), (88, 50), (50, 64)]] == [1, 2, 3, 4]
    assert [labels[at] for at in [(28, 50), (50, 46), (50, 54), (72, 50)]] == [5, 6, 7, 8]


def test_awkward_masks():
    holed = ellipse()
    holed[45:52, 47:53] = False
    assert area_variation(holed, ft.mess_rois(holed), 32) < 0.05
    pieces = ellipse()
    pieces[:3, :3] = True
    with pytest.raises(ft.InputError, match="2 separate pieces"):
        ft.mess_rois(pieces)
    np.testing.assert_array_equal(ft.mess_rois(pieces, largest_piece=True) > 0, ellipse())
    with pytest.raises(ft.InputError, match="too few"):
        ft.mess_rois(ellipse(5, 4))
    with pytest.raises(ft.InputError, match="empty"):
        ft.mess_rois(np.zeros((9, 9)))
    with pytest.raises(ft.InputError, match="even"):
        ft.mess_rois(ellipse(), n_inner=5)


@pytest.mark.parametrize("name", ["cell1", "cell2", "cell3", "amoeba", "neuron"])
def test_real_masks(data, name):
    mask = tifffile.imread(data / "metroid" / f"{name}_mask.tif")
    assert area_variation(mask, ft.mess_rois(mask), 32) < 0.02


@pytest.mark.parametrize("name", ["cell1", "cell2", "cell3"])
def test_rois_turn_with_the_cell(data, name):
    mask = np.pad(tifffile.imread(data / "metroid" / f"{name}_mask.tif") > 0, 60)
    expected = ndimage.rotate(ft.mess_rois(mask), 25, order=0)
    found = ft.mess_rois(expected > 0, largest_piece=True)
    pairs = [(found == n, expected == n) for n in range(1, 33)]
    assert np.mean([(a & b).sum() / (a | b).sum() for a, b in pairs]) > 0.8
