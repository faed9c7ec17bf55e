import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fluotrace as ft

DTYPES = ["u1", "i2", "u2", ">u2", "i4", "u4", "i8", "f2", "f4", ">f4", "f8"]


@given(st.integers(0, 999), st.sampled_from(DTYPES), st.integers(1, 6), st.booleans())
def test_means_equal_numpy(seed, dtype, frames, lazy):
    rng = np.random.default_rng(seed)
    movie = rng.integers(0, 250, (frames, 9, 11)).astype(dtype)
    labels = rng.choice([2, 7, 40], (9, 11))
    traces = ft.roi_traces(da.from_array(movie, 4) if lazy else movie, labels)
    assert (list(traces), traces.index.name) == ([2, 7, 40], "frame")
    expected = [movie[:, labels == n].mean(axis=1, dtype=float) for n in (2, 7, 40)]
    np.testing.assert_allclose(traces.T, expected, rtol=1e-12)


def test_bright_rois_do_not_overflow():
    assert (
        ft.roi_traces(np.full((1, 600, 600), 65534, "u2"), np.ones((600, 600))).iloc[0, 0] == 65534
    )


def test_saturation_is_reported_with_its_share():
    movie = np.full((4, 10, 10), 100, "u2")
    movie[:, 0] = 4095
    with pytest.warns(ft.FluotraceWarning, match="10% .* saturated at 4095"):
        ft.roi_traces(movie, np.ones((10, 10)))


def test_a_roi_on_a_nan_border_does_not_jump():
    movie = np.tile(np.arange(8.0), (5, 4, 1))
    movie[2, :, :2] = np.nan
    with pytest.warns(ft.FluotraceWarning, match="ROI 1 are undefined"):
        traces = ft.roi_traces(movie, np.tile([1, 1, 1, 1, 2, 2, 2, 2], (4, 1)))
    np.testing.assert_array_equal(traces, [[2.5, 5.5]] * 5)


def test_a_0_255_mask_with_pieces_is_one_roi():
    mask = np.array([[255, 0, 255, 0, 255]] * 2)
    with pytest.warns(ft.FluotraceWarning, match="3 separate pieces"):
        assert list(ft.roi_traces(np.ones((2, 2, 5)), mask)) == [1]
    assert ft.split_mask(mask).max() == 3


def test_moving_labels_are_measured_frame_by_frame():
    labels = np.eye(5, dtype=int)[:, None].repeat(2, axis=1) * 3
    np.testing.assert_array_equal(ft.roi_traces(labels * 2.0, labels)[3], 6)


@pytest.mark.parametrize(
    ("rois", "time", "cause"),
    [
        (np.zeros((6, 6)), None, "empty"),
        (np.ones((5, 6)), None, "5 × 6"),
        (np.full((6, 6), 0.5), None, "whole numbers"),
        (np.ones((6, 6)), [0, 1], "2 frame times"),
        (np.ones((6, 6)), [0, 1, 1], "increase"),
    ],
)
def test_bad_input_is_named(rois, time, cause):
    with pytest.raises(ft.InputError, match=cause):
        ft.roi_traces(np.ones((3, 6, 6)), rois, time=time)
