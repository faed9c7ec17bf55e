"""Denoising a response without blunting its upstroke.

The model is rest, then a free jump, then either a plain fall or any smooth curve. The result is the
mean over jump frames, falls and smoothers, weighted by marginal likelihood. Nothing needs tuning:
noisy data choose the plain shapes, and clean data choose no smoothing.
"""

import itertools

import numpy as np
from scipy.linalg.lapack import dpbsv
from scipy.special import logsumexp, softmax

from fluotrace.core.movie import Array

_JUMP_FRAMES = 5
# Which difference of the curve is random, and the power of the time since the jump with which its
# variance falls. Spikes calm down, while a plateau bends most at its end.
_PRIORS = ((1, -2), (1, 0), (1, 3), (2, -2), (2, 0), (2, 1.5), (2, 3))
_SCALES = 9


def smooth_response(time: Array, course: Array, returns_to_rest: bool) -> Array:
    """Denoise the frames of a response, given in units of the noise and with rest at zero."""
    if len(course) < 3:
        return course
    size = max(1.0, float(np.abs(course).max()))
    curves, scores = [], []
    for jump in range(min(_JUMP_FRAMES, len(course) - 2)):
        families = [_smoothed(time[jump:], course[jump:], size, returns_to_rest)]
        if returns_to_rest:
            families.append(_falling(time[jump:], course[jump:], size))
        for fits, evidence in families:
            curves.append(np.r_[np.zeros(jump), softmax(evidence) @ fits])
            scores.append(logsumexp(evidence) - np.log(len(evidence)))
    return softmax(scores) @ np.array(curves)


def _falling(time: Array, course: Array, size: float) -> tuple[Array, Array]:
    """Fits and log evidence of plain falls, from spike-like to square, with a free height."""
    durations = np.linspace(0.1, 1.4, 27)[:, None] * np.ptp(time)
    elapsed = np.minimum((time - time[0]) / durations, 1)
    shapes = np.vstack([(1 - elapsed**p) ** q for p in (0.5, 1, 2, 3, 4, 6) for q in (1, 2)])
    # Some action potentials open with a spike of about a frame.
    log_prior = np.repeat(np.log([1.4, 0.6]), len(shapes))
    shapes = np.vstack([shapes, shapes * (1 + 0.25 * np.exp(-np.arange(len(time))))])
    precision = (shapes**2).sum(axis=1) + 1 / size**2
    heights = shapes @ course / precision
    evidence = (heights**2 * precision - np.log(precision * size**2)) / 2
    return heights[:, None] * shapes, evidence + log_prior


def _smoothed(
    time: Array, course: Array, size: float, returns_to_rest: bool
) -> tuple[Array, Array]:
    """Fits and log evidence of Whittaker smoothers of every prior and stiffness."""
    fits, evidence = [], []
    rank = len(course) - (not returns_to_rest)
    for order, calming in _PRIORS:
        penalty, log_determinant, typical = _prior(time, order, calming, returns_to_rest)
        for variance in np.geomspace(0.01 * size, 3 * size, _SCALES) ** 2 / typical:
            bands = penalty / variance
            bands[0] += 1
            factor, fit, failed = dpbsv(bands, course, lower=1)
            if not failed:
                complexity = 2 * np.log(factor[0]).sum() - log_determinant + rank * np.log(variance)
                fits.append(fit)
                evidence.append((course @ fit - complexity) / 2)
    return np.array(fits), np.array(evidence)


def _prior(
    time: Array, order: int, calming: float, returns_to_rest: bool
) -> tuple[Array, float, float]:
    """The precision of a random curve, grown backwards from its end, in lower banded form.

    Also returns its log determinant, and the variance that it gives the curve's first value.
    """
    count = len(time)
    steps = np.diff(time) / np.median(np.diff(time))
    steps = np.r_[steps, 1, 1]
    position = np.r_[0, np.cumsum(steps[: count - 1])]
    variances = steps[:count] * (1 + position) ** -calming
    if order == 1:
        rows = [np.ones(count), -np.ones(count), np.zeros(count)]
        reach = np.ones(count)
    else:
        near, far = 1 / steps[:count], 1 / steps[1 : count + 1]
        rows = [near, -near - far, far]
        reach = position + 1
    weights = 1 / variances
    if not returns_to_rest:
        # The curve goes on level beyond its last frame, instead of meeting zero there.
        rows[1][-2] += rows[2][-2]
        weights[-1] = 0
    bands = np.zeros((3, count + 2))
    for first, second in itertools.combinations_with_replacement(range(3), 2):
        bands[second - first, first : first + count] += weights * rows[first] * rows[second]
    used = weights > 0
    log_determinant = np.log(weights[used] * rows[0][used] ** 2).sum()
    return bands[:, :count], float(log_determinant), float((variances * reach**2)[used].sum())
