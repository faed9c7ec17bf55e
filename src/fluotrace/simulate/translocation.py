"""A dendrite in which a protein gathers at sites, and the faults that recordings of it have."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fluotrace.core.movie import Array
from fluotrace.core.preprocess.warping import translation

OFFSET = 100


@dataclass(frozen=True)
class SimulatedDendrite:
    """A `movie` with a camera offset of 100. Protein gathers at the `sites` from `onset` on."""

    movie: Array
    time: Array
    pixel_size: float
    mask: Array
    sites: Array
    onset: float
    stimulus: tuple[float, float]


def branches(rng: np.random.Generator, size: int, count: int, start: tuple[float, float]) -> Array:
    """(count, points, 2) winding paths that fan out from a point, given as shares of the size."""
    heading = np.arctan2(0.5 - start[0], 0.5 - start[1]) + np.linspace(-0.6, 0.6, count)[:, None]
    turns = ndimage.gaussian_filter1d(rng.normal(0, 2, (count, size)), size / 12, axis=1)
    steps = np.stack([np.sin(heading + turns), np.cos(heading + turns)], axis=-1)
    return np.array(start) * size + np.cumsum(steps, axis=1)


def spots(points: Array, weights: Array | float, size: int, sigma: float) -> Array:
    """Gaussian spots of these heights, at subpixel places."""
    rows, columns = (
        np.exp(-((np.arange(size) - p[:, None]) ** 2) / (2 * sigma**2)) for p in points.T
    )
    return (rows.T * weights) @ columns


def spaced(
    points: Array, size: int, distance: float, count: int, rng: np.random.Generator
) -> Array:
    """Up to `count` of the points, apart from each other and from the edge."""
    chosen = np.empty((0, 2))
    for point in rng.permutation(points[((points > 12) & (points < size - 12)).all(axis=1)]):
        if len(chosen) < count and (np.hypot(*(chosen - point).T) > distance).all():
            chosen = np.vstack([chosen, point])
    return chosen


def simulate_dendrite(
    *, size: int = 192, frames: int = 60, n_sites: int = 14, photons: float = 300, seed: int = 0
) -> SimulatedDendrite:
    """Sites gain 40 to 90% from the shaft after a stimulus at frame 20, while all bleaches."""
    rng = np.random.default_rng(seed)
    paths = branches(rng, size, 4, (0.92, 0.08)).reshape(-1, 2)
    shaft = np.tanh(spots(paths, 0.25, size, 2.2))
    centres = spaced(paths, size, 16, n_sites, rng)
    time = np.arange(frames) * 0.5
    since = np.maximum(time[:, None] - 9.5 - rng.uniform(0, 1, len(centres)), 0)
    gains = rng.uniform(0.4, 0.9, len(centres)) * (1 - np.exp(-since / 0.7)) * np.exp(-since / 9)
    light = np.array([shaft * (1 - 0.1 * g.mean()) + spots(centres, g, size, 2.0) for g in gains])
    movie = OFFSET + rng.poisson((photons * light + 5) * np.exp(-time / 150)[:, None, None])
    distances = np.hypot(*(np.indices((size, size))[..., None] - centres.T[:, None, None]))
    sites = np.where(distances.min(axis=-1) <= 3, 1 + distances.argmin(axis=-1), 0)
    return SimulatedDendrite(
        movie.astype(np.uint16),
        time,
        0.16,
        shaft > 0.3,
        sites.astype(np.int32),
        10.0,
        (size / 2,) * 2,
    )


@dataclass(frozen=True)
class SimulatedDualView:
    """Two channels. `matrix` is what `estimate_affine(reference, moving)` should find."""

    reference: Array
    moving: Array
    matrix: Array
    time: Array
    pixel_size: float


def simulate_dual_view(
    *, size: int = 256, frames: int = 10, photons: float = 150, seed: int = 0
) -> SimulatedDualView:
    """A neuron through a beam splitter: 10 px off, turned by 1.5° and 1% larger.

    The moving channel is dimmer, unevenly lit, shows puncta more strongly, and has some of its own.
    """
    rng = np.random.default_rng(seed)
    paths = np.vstack(
        [branches(rng, size, 5, start).reshape(-1, 2) for start in ((0.9, 0.1), (0.1, 0.3))]
    )
    puncta, own = spaced(paths, size, 7, 120, rng), rng.uniform(0, size, (25, 2))
    cos, sin = 1.01 * np.cos(np.radians(1.5)), 1.01 * np.sin(np.radians(1.5))
    turn = np.array([[cos, -sin, 6], [sin, cos, -8], [0, 0, 1]])
    matrix = translation(size / 2, size / 2) @ turn @ translation(-size / 2, -size / 2)

    def moved(points: Array) -> Array:
        return points @ matrix[:2, :2].T + matrix[:2, 2]

    heights = rng.uniform(0.3, 1, (2, len(puncta)))
    first = spots(paths, 0.2, size, 1.8) + spots(puncta, 0.5 * heights[0], size, 1.5)
    second = spots(moved(paths), 0.05, size, 1.8) + spots(moved(puncta), heights[1], size, 1.5)
    second = (second + spots(own, 1.0, size, 1.5)) * np.linspace(0.25, 0.7, size)
    reference, moving = (
        (OFFSET + rng.poisson(photons * light + 10, (frames, size, size))).astype(np.uint16)
        for light in (first, second)
    )
    return SimulatedDualView(reference, moving, matrix, np.arange(frames) * 0.5, 0.16)
