"""A field of cells that respond to a stimulus, or are active by themselves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from fluotrace.core.movie import Array


@dataclass(frozen=True)
class SimulatedField:
    """`tau` has each cell's time constant in seconds, and `onsets` a row for each episode."""

    movie: Array
    time: Array
    pixel_size: float
    labels: Array
    tau: pd.Series
    onsets: pd.DataFrame


def simulate_calcium(
    *,
    shape: tuple[int, int] = (180, 240),
    n_cells: int = 50,
    frames: int = 200,
    nucleus_radius: float = 4,
    cell_radius: float = 9,
    nucleus_level: float = 0.35,
    photons: float = 40,
    spontaneous: bool = False,
    seed: int = 0,
) -> SimulatedField:
    """Cells of threefold differences in brightness, some touching, under uneven light, at 5 Hz.

    All respond once at 4 s, or each several times if `spontaneous`. `nucleus_level` is the
    nucleus's brightness relative to the cytoplasm's, and `photons` the dimmest cell's at rest.
    """
    rng, centres = np.random.default_rng(seed), np.empty((0, 2))
    for point in rng.uniform(cell_radius, np.array(shape) - cell_radius, (60 * n_cells, 2)):
        if len(centres) < n_cells and (np.hypot(*(centres - point).T) > 1.8 * cell_radius).all():
            centres = np.vstack([centres, point])
    count, pixels = len(centres), np.indices(shape)
    down, right = pixels[..., None] - centres.T[:, None, None]
    stretch, radii = rng.uniform(0.88, 1.12, (2, count))
    distance = np.hypot(down * stretch, right / stretch) / radii
    labels = np.where(distance.min(axis=-1) <= cell_radius, 1 + distance.argmin(axis=-1), 0)
    light = np.exp(-((pixels[0] / shape[0] - 0.3) ** 2 + (pixels[1] / shape[1] - 0.35) ** 2) / 0.8)
    body = np.where(distance.min(axis=-1) <= nucleus_radius, nucleus_level, 1.0)

    time, tau = (
        np.arange(frames) / 5,
        rng.uniform(1, 2, count) if spontaneous else rng.uniform(3, 8, count),
    )
    slots = np.arange(4, time[-1] - 4, 8.0) if spontaneous else np.array([4.0])
    starts = slots + rng.uniform(0, 3 if spontaneous else 0.4, (count, len(slots)))
    fires = (rng.random(starts.shape) < 0.6) | (not spontaneous)
    since = time[:, None, None] - starts
    response = (fires * (since > 0) * np.exp(-np.maximum(since, 0) / tau[:, None])).sum(axis=-1)
    levels = photons * rng.uniform(1, 3, count) * (1 + rng.uniform(0.8, 2, count) * response)
    movie = np.empty((frames, *shape), np.uint16)
    for frame, own in zip(movie, levels, strict=True):
        scene = ndimage.gaussian_filter(np.r_[0, own][labels] * body, 0.8) + 0.4 * photons
        frame[:] = 100 + rng.poisson(scene * light)
    onsets = pd.DataFrame({"roi": 1 + np.nonzero(np.asarray(fires))[0], "onset_s": starts[fires]})
    return SimulatedField(
        movie, time, 1.0, labels.astype(np.int32), pd.Series(tau, np.arange(count) + 1), onsets
    )
