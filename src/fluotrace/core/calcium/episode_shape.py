"""The onset, peak and size of each episode."""

import numpy as np
from scipy import ndimage

from fluotrace.core.calcium.rises import wiggle
from fluotrace.core.movie import Array


def measure_episodes(
    trace: Array, rises: Array, frames: float, raw: Array
) -> list[tuple[float, ...]]:
    """For each rise: its frame, then onset, peak, height, raw level, rise time, width and area."""
    episodes: list[tuple[float, ...]] = []
    noise, previous = wiggle(trace, 1), 0
    rough, lead = ndimage.gaussian_filter1d(trace, max(0.3, frames / 2)), max(2, round(3 * frames))
    for rise, limit in zip(rises, [*rises[1:], len(trace)], strict=False):
        first = min(max(previous, rise - 60 * lead), rise - 1)
        stretch, start = rough[first:limit], rough[max(first, rise - lead) : rise].min()
        top = np.maximum.accumulate(stretch[rise - first :]) - start
        fallen = (stretch[rise - first :] - start < 0.5 * top - noise) & (
            np.arange(len(top)) > frames
        )
        last = rise + (int(fallen.argmax()) if fallen.any() else len(top))
        # Smoothed only as far as the noise demands, since that blunts the peak.
        size = max(rough[rise:last].max() - start, 1e-9 * noise)
        smooth = ndimage.gaussian_filter1d(
            trace[first:limit],
            float(np.clip(6 * noise / size, 0.05, 2) * max(1, frames) / 1.5),
            mode="nearest",
        )
        peak = rise - first + int(smooth[rise - first : last - first].argmax())
        foot = _foot(smooth[: peak + 1], rise - first, lead)
        before = slice(first + max(0, foot - lead // 2), first + foot + 1)
        level = trace[before].mean() if np.ptp(trace[before]) < 6 * noise else trace[first + foot]
        height = smooth[peak] - level
        shape = (smooth - level) / (height if height > 0 else np.nan)
        onset, half, full = (_upward(shape, foot, peak, share) for share in (0.1, 0.5, 0.9))
        # Smoothing and noise both draw the crossing forward, so an early one must be plain to see.
        latest = max(rise - first - max(1.0, 0.7 * frames), 0)
        if not trace[first + int(latest) - 1] - level > 4 * noise:
            onset = min(np.fmax(onset, latest), peak)
        end = _downward(shape, peak, 0.05)
        area = (trace[first:limit] - level)[
            int(onset) : None if np.isnan(end) else int(end) + 2
        ].sum()
        rest = np.median(raw[before]) if np.ptp(trace[before]) < 6 * noise else raw[first + foot]
        episodes.append(
            (
                rise,
                first + onset,
                first + peak,
                max(height, 0),
                rest,
                full - onset,
                _downward(shape, peak, 0.5) - half,
                area,
            )
        )
        previous = first + peak
    return episodes


def _foot(smooth: Array, rise: int, lead: int) -> int:
    """Back from the steepest part of a rise, to where it has all but levelled out."""
    slopes = np.diff(smooth)
    if not len(slopes):
        return 0
    near = max(0, min(rise - lead // 2 - 1, len(slopes) - 1))
    steepest = near + int(slopes[near : rise + lead].argmax())
    flat = np.flatnonzero(slopes[:steepest] < 0.15 * slopes[steepest])
    return int(flat[-1]) + 1 if len(flat) else 0


def _upward(shape: Array, foot: int, peak: int, share: float) -> float:
    """Where the rise from the foot first reaches a share of the height."""
    above = np.flatnonzero(shape[foot : peak + 1] >= share)
    if not len(above):
        return np.nan
    frame = foot + int(above[0])
    return frame - (shape[frame] - share) / (shape[frame] - shape[frame - 1]) if above[0] else frame


def _downward(shape: Array, peak: int, share: float) -> float:
    below = np.flatnonzero(shape[peak:] < share)
    if not len(below):
        return np.nan
    frame = peak + int(below[0])
    return frame - (share - shape[frame]) / (shape[frame - 1] - shape[frame])
