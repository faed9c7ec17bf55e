"""Cosmic-ray hits and hot pixels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from fluotrace.core.movie import Array
from fluotrace.core.preprocess.median import median_filter


def find_hits(light: Array, fluorescence: Array) -> Array:
    """Pixels sharper than optics allow, or far brighter than their fluorescence explains."""
    hits = ~np.isfinite(light + fluorescence)
    if hits.all():
        return hits
    net, guide = (
        np.where(hits, 0, image - np.median(image[~hits])) for image in (light, fluorescence)
    )
    noise, near = _noise(net), median_filter(net, size=3)
    for image, around in ((net, near), (guide, median_filter(guide, size=3))):
        hits |= image - around > 8 * _noise(image) + np.maximum(around, 0)
    bright = guide > 0.3 * np.percentile(guide, 99.9)
    ratio = max(0, np.median(near[bright] / guide[bright])) if bright.any() else 0
    explained = 3 * ratio * ndimage.maximum_filter(guide, 3)
    tracks = net > 8 * noise + explained
    windows = sliding_window_view(np.pad(net, 3, "symmetric"), (7, 7))[tracks]
    wide = np.sort(windows.reshape(-1, 49))[:, 24]
    tracks[tracks] = net[tracks] - wide > 8 * noise + np.maximum(wide, 0)
    return hits | ndimage.binary_dilation(tracks)


def _noise(image: Array) -> float:
    """Of all but the very largest steps, since a photon counter's noise has a long tail."""
    steps = np.abs(np.diff(image[::2])).ravel()
    return float(np.sqrt(np.mean(steps[steps <= np.percentile(steps, 99)] ** 2) / 2))
