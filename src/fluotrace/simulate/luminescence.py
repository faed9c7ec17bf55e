"""A neuron with a luminescent ATP sensor in its terminals."""

from dataclasses import dataclass

import numpy as np

from fluotrace.core.movie import Array
from fluotrace.simulate.translocation import branches, spaced, spots


@dataclass(frozen=True)
class SimulatedNeuron:
    """`ratio` is the terminals' true L/F. `fluorescence` is (T, burst, Y, X)."""

    luminescence: Array
    fluorescence: Array
    time: Array
    pixel_size: float
    ratio: Array
    shifts: Array
    somata: Array


def simulate_neuron(
    *,
    size: int = 512,
    somata: int = 1,
    ratio: float = 0.2,
    brightness: float = 600,
    burst: int = 2,
    seed: int = 0,
) -> SimulatedNeuron:
    """Eight minutes with drift, a jump of the background, cosmic rays and hot pixels.

    L/F dips after a stimulus at 4 min. Somata are brighter than terminals, at twice their ratio.
    """
    rng = np.random.default_rng(seed)
    starts = np.array([(0.25, 0.25), (0.75, 0.7)])
    paths = np.vstack([branches(rng, size, 6, tuple(start)).reshape(-1, 2) for start in starts])
    terminals = spaced(paths, size, 11, 200, rng)
    heights = rng.lognormal(0, 0.35, len(terminals))
    ratios = ratio * np.array([1, 1, 1, 1, 0.78, 0.85, 0.93, 0.98])
    shifts = np.vstack([[0, 0], np.cumsum(rng.uniform(1, 2, (7, 1)) * [0.6, -0.8], axis=0)])
    hot, pixels = tuple(rng.integers(0, size, (2, size // 8))), np.indices((size, size))
    glow = 1 + 0.1 * pixels[1] / size
    luminescence, fluorescence = [], []
    for t, shift in enumerate(shifts):
        puncta = spots(terminals + shift, heights, size, 2.2) + spots(
            paths + shift, 0.01, size, 1.3
        )
        body = np.zeros((size, size))
        for centre in starts[:somata] * size + shift:
            distance = np.hypot(*(pixels - centre[:, None, None])) / (0.05 * size)
            body += 2.5 * (1 - np.tanh(6 * (distance - 1))) + 0.3 * np.exp(-(distance**2) / 4)
        puncta, body = puncta * brightness * 0.99**t, body * brightness * 0.99**t
        light = rng.poisson(
            ratios[t] * (puncta + 2 * body) + (20 + 25 * (t >= 2)) * glow
        ) + rng.normal(500, 3, body.shape)
        light[hot] += 900
        for start in rng.uniform(8, size - 8, (25, 2)):
            track = start + np.outer(np.arange(rng.integers(1, 6)), rng.uniform(-1, 1, 2))
            light[tuple(track.astype(int).T)] += rng.uniform(500, 8000)
        luminescence.append(light)
        fluorescence.append(500 + rng.poisson(puncta + body + 80 * glow, (burst, size, size)))
    return SimulatedNeuron(
        np.rint(luminescence).astype(np.uint16),
        np.array(fluorescence, np.uint16),
        np.arange(8) * 60.0,
        0.4,
        ratios,
        shifts,
        starts[:somata] * size,
    )
