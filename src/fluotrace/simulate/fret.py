"""Three-cube FRET images from a forward model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fluotrace.core.fret.coefficients import FretCoefficients
from fluotrace.core.movie import Array

EXAMPLE = FretCoefficients(a=0.12, b=0.01, c=0.005, d=0.45, G=2.0, k=0.8, xi=0.075)


@dataclass(frozen=True)
class SimulatedFret:
    """`cubes` are (dd, da, aa) of (T, Y, X), and `efficiency` is the true E_D as (T, cells)."""

    cubes: tuple[Array, ...]
    labels: Array
    efficiency: Array


def simulate_fret(
    *,
    efficiency: Any = 0.3,
    donor: float = 1.0,
    acceptor: float = 1.0,
    coefficients: FretCoefficients = EXAMPLE,
    photons: tuple[float, float] = (100, 300),
    donor_left: Any = 1.0,
    acceptor_left: Any = 1.0,
    offset: float = 0,
    noise: bool = True,
    cells_across: int = 6,
    seed: int = 0,
    noise_seed: int = 0,
) -> SimulatedFret:
    """A field of cells. Equal seeds give the same cells, as before and after bleaching.

    `photons` is the range over cells of the unquenched donor's signal. `donor` and `acceptor` are
    their relative amounts. `efficiency`, and the shares `donor_left` and `acceptor_left` that
    bleaching has spared, are numbers or broadcast to (T, cells). Bleached acceptors take no energy.
    """
    rng, count, pitch = np.random.default_rng(seed), cells_across**2, 28
    y, x = np.indices((pitch * cells_across,) * 2)
    owner = y // pitch * cells_across + x // pitch
    down, right = (axis % pitch - rng.uniform(11, 16, count)[owner] for axis in (y, x))
    reach = np.hypot(
        down / rng.uniform(6, 10, count)[owner], right / rng.uniform(6, 10, count)[owner]
    )
    amount = np.where(reach < 1, 1.25 - 0.5 * reach**2, 0) * rng.uniform(*photons, count)[owner]

    shares = np.broadcast_arrays(efficiency, donor_left, acceptor_left, np.ones((1, count)))
    paired = shares[0] * shares[2] * min(1, acceptor / donor if donor else 0)
    all_donors, own = donor * amount * shares[1][:, owner], coefficients
    assert own.G is not None
    d, fc = all_donors * (1 - paired[:, owner]), own.G * all_donors * paired[:, owner]
    a = acceptor * amount * shares[2][:, owner] / (own.k or 1)
    cubes = [d + own.b * a, fc + own.a * a + own.d * d, a + own.c * d]
    if noise:
        rng = np.random.default_rng([seed, noise_seed, 1])
        read = [rng.normal(offset, 2, cube.shape).round() if offset else 0 for cube in cubes]
        cubes = [
            (rng.poisson(cube) + dark).astype(np.uint16)
            for cube, dark in zip(cubes, read, strict=True)
        ]
    else:
        cubes = [cube + offset for cube in cubes]
    return SimulatedFret(tuple(cubes), np.where(reach < 1, owner + 1, 0).astype(np.int32), paired)
