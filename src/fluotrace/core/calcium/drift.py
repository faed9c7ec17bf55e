"""Removing slow drift from under episodes."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import BSpline
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from fluotrace.core.movie import Array


def drift_basis(count: int, frames: float) -> csr_array:
    """Cubic splines with a knot every minute or so. Short traces get a line or a parabola."""
    degree = int(np.clip(count / max(frames, 1) // 30, 1, 3))
    knots = np.linspace(
        0, count - 1, 1 + max(1, int(count / (330 * frames if frames > 0.4 else 60)))
    )
    return BSpline.design_matrix(np.arange(count), np.pad(knots, degree, mode="edge"), degree)


def above_rest(trace: Array, basis: csr_array, frames: float) -> Array:
    """Less a slow curve under the trace, by quantile regression."""
    stride = max(1, round(2 * frames))
    smooth, terms = ndimage.uniform_filter1d(trace, stride)[::stride], basis[::stride]
    dense = terms.toarray() if terms.shape[1] < 40 else None
    weights = np.ones(len(smooth))
    for _ in range(25):
        if dense is None:
            fit = spsolve(
                (terms.T @ diags_array(weights) @ terms).tocsc(), terms.T @ (weights * smooth)
            )
        else:
            fit = np.linalg.lstsq((dense.T * weights) @ dense, dense.T @ (weights * smooth))[0]
        misfit = smooth - terms @ fit
        least = max(0.02 * np.median(np.abs(misfit)), 1e-9 * np.ptp(trace))
        weights = np.where(misfit > 0, 0.05, 0.95) / np.maximum(np.abs(misfit), least)
    return trace - basis @ fit


def without_drift(values: Array, basis: csr_array) -> Array:
    """Less the least-squares curve, which takes out drift of any size exactly."""
    fit = spsolve((basis.T @ basis).tocsc(), basis.T @ values)
    return values - basis @ fit.reshape(basis.shape[1], -1)
