"""The peers' side of speed.py, under the names of its cases. It runs in their environment."""

import importlib
import importlib.util
import sys

import numpy as np


def part(package, module):
    """A peer's module, without the package's start-up, which needs Qt."""
    if package not in sys.modules:
        sys.modules[package] = importlib.util.module_from_spec(importlib.util.find_spec(package))
    return importlib.import_module(f"{package}.{module}")


def traces(movie, labels):
    return part("domb_napari", "_utils").labels_to_profiles(labels, movie).T


def delta_f(movie):
    return part("domb_napari", "_utils").delta_img(movie, "dF/F0", 5)


def background(movie):
    return part("domb_napari", "_utils").back_substr(movie, 1.0)


def fret(dd, da, aa):
    return part("domb_napari", "_e_fret").CubesFRET(dd, da, aa, 0.12, 0.45, 2.0).E_D_img()


def bleaching(movie, mask):
    return part("domb_napari", "_utils").pb_correction(movie, mask, "exp")[0]


def affine(reference, moving):
    own = part("domb_napari", "_affine")
    return (
        own.AffineRegistration().optimize(reference, moving, own.AffineTransform2D(), None).affine
    )


def median(movie, size):
    import cv2

    out = np.empty(movie.shape, np.float32)
    for frame, result in zip(movie, out, strict=True):
        result[:] = cv2.medianBlur(frame, size)
    return out


median3 = median5 = median


def motion(movie):
    from skimage.registration import phase_cross_correlation

    first, how = movie[0].astype(np.float32), {"upsample_factor": 20, "normalization": None}
    return -np.array(
        [phase_cross_correlation(first, f.astype(np.float32), **how)[0] for f in movie]
    )


def mess(mask):
    return np.asarray(part("napari_metroid", "_mess").segment(mask, 16, 16))


def trace_bleaching(values, time, onset, end):
    resting = (time < onset) | (time > end)
    return part("napari_metroid", "_remove_bleaching").photob_fit(
        values, time, resting, True, onset
    )[0]


def cells(movie, images=None):
    """The watershed paper's steps in scikit-image, on each frame or on means of frames."""
    from scipy import ndimage
    from skimage import feature, morphology, segmentation

    def level(image, size):
        square = morphology.footprint_rectangle((size, size), decomposition="separable")
        return morphology.white_tophat(ndimage.gaussian_filter(image, 1), square)

    votes = np.zeros(movie.shape[1:])
    parts = np.array_split(movie, images or len(movie))
    for frames in parts:
        flat = level(frames.mean(axis=0, dtype=np.float32), 33)
        closed = morphology.reconstruction(ndimage.maximum_filter(flat, 3), flat, "erosion")
        votes += morphology.local_minima(closed) / len(parts)
    image = level(movie.mean(axis=0, dtype=np.float32), 49)
    inside = ndimage.binary_fill_holes(image > 0.15 * np.percentile(image, 99))
    nuclei = feature.peak_local_max(
        ndimage.gaussian_filter(votes, 2) * ndimage.binary_erosion(inside, iterations=4),
        4,
        threshold_rel=0.25,
        exclude_border=False,
    )
    markers = np.zeros(image.shape, int)
    markers[tuple(nuclei.T)] = np.arange(len(nuclei)) + 2
    markers = segmentation.expand_labels(markers, 6)
    markers[~ndimage.binary_dilation(inside, iterations=2)] = 1
    return segmentation.watershed(ndimage.morphological_gradient(image, 3), markers) - 1


cells_binned = cells
