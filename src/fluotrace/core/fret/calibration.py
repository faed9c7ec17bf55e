"""FRET coefficients from control samples.

Both axes of a calibration are noisy, which biases a fitted slope. So each coefficient is a ratio of
sums over cells.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fluotrace.core.errors import InputError, check_choice, check_number, warn
from fluotrace.core.fret.coefficients import NUDGE, Estimate, FretCoefficients
from fluotrace.core.fret.cubes import Background
from fluotrace.core.fret.measuring import Cells, measure_cells
from fluotrace.core.fret.resampling import jackknife, outliers, points_of
from fluotrace.core.movie import Array
from fluotrace.core.progress import Progress, part_of

Fluorophore = Literal["donor", "acceptor"]


def estimate_crosstalk(
    cubes: Any,
    rois: Any,
    *,
    fluorophore: Fluorophore,
    background: Background = None,
    saturation: float | None = None,
    progress: Progress | None = None,
) -> dict[str, Estimate]:
    """`d` and `c` from cells with the donor only, or `a` and `b` from the acceptor only.

    Parameters
    ----------
    cubes
        Images or movies `(dd, da, aa)`, or a list of these for several fields.
    rois
        A ROI for each cell, a list of these for several fields, or None to find the cells.
    fluorophore
        The one that the sample holds.
    background
        What to subtract: None, one number, three numbers, or "outside" for the mean between cells.
    saturation
        Pixels at or above this raw value are left out. If not given, the camera's ceiling.
    progress
        Called with the share that is done.
    """
    check_choice("fluorophore", fluorophore, Fluorophore)
    cells = measure_cells([cubes], rois, background, saturation, progress=progress)
    dd, da, aa = cells.sums[:, 0].T
    names, own, other = ("dc", dd, aa) if fluorophore == "donor" else ("ab", aa, dd)
    if not own.sum() > 0:
        raise InputError(
            f"The cells show no {fluorophore}. Are the channels or the samples swapped?"
        )
    far = outliers(own, da) | outliers(own, other)
    found = {
        n: _ratio(cells, lambda _, y=y: (own, y), far=far)
        for n, y in zip(names, (da, other), strict=True)
    }
    main, minor = found.values()
    if minor.value > 0.5 or main.value > 1.5 or minor.low > max(main.high, 0.05):
        warn(
            f"{names[0]} = {main.value:.3g} and {names[1]} = {minor.value:.3g} are unlike a sample "
            f"with only the {fluorophore}. The channels or the samples look swapped."
        )
    return found


def estimate_donor_retention(
    before: Any,
    after: Any,
    rois: Any,
    *,
    background: Background = None,
    saturation: float | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """The share of the donor that survives acceptor bleaching, from a donor-only control.

    `before` and `after` are its cubes. The rest is as for `estimate_crosstalk`.
    """
    cells = measure_cells([before, after], rois, background, saturation, progress=progress)
    return _ratio(cells, lambda _: (cells.sums[:, 0, 0], cells.sums[:, 1, 0]))


def estimate_g_zal(
    before: Any,
    after: Any,
    rois: Any,
    coefficients: FretCoefficients,
    *,
    donor_retention: float | Estimate = 1.0,
    split: bool = False,
    background: Background = None,
    saturation: float | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """G from bleaching the acceptor: `(Fc_before − Fc_after) / (D_after − D_before)`.

    After Zal and Gascoigne 2004, PMID 15189889. NaN if the donor did not measurably brighten.

    Parameters
    ----------
    before
        The cubes of a FRET construct, as for `estimate_crosstalk`.
    after
        The same cells, once the acceptor is bleached.
    rois
        As for `estimate_crosstalk`.
    coefficients
        The cross-talks.
    donor_retention
        The share of the donor that survives the bleaching. Losing 5% unnoticed can raise G by 20%.
    split
        Cut the mask into smaller ROIs of equal area.
    background
        As for `estimate_crosstalk`.
    saturation
        As for `estimate_crosstalk`.
    progress
        Called with the share that is done.
    """
    kept = float(donor_retention)
    check_number("The share of the donor that is retained", kept, 0, 1.2, above=True)
    cells = measure_cells([before, after], rois, background, saturation, split, progress)

    def changes(own: FretCoefficients, share: float = kept) -> tuple[Array, Array]:
        donor, fc, _ = (cells.sums @ own.unmixing().T).T
        return donor[1] / share - donor[0], fc[0] - fc[1] / share

    carried = []
    if isinstance(donor_retention, Estimate):
        shifted = changes(coefficients, kept + NUDGE * donor_retention.stderr)
        carried = [(_quotient(*shifted) - _quotient(*changes(coefficients))) / NUDGE]
    found = _ratio(cells, changes, coefficients, carried=carried)

    donor, _, acceptor = (cells.sums.sum(axis=0) @ coefficients.unmixing().T).T
    gains, lost = changes(coefficients)[0], 1 - _quotient(acceptor[0], acceptor[1])
    if lost < -0.1:
        warn("The acceptor is brighter after than before. Are the two swapped?")
    elif lost < 0.3 or gains.sum() < 0.03 * donor[0]:
        warn(
            f"There is too little bleaching for a sound G: the acceptor lost {lost:.0%}, and the "
            f"donor gained {_quotient(donor[0], gains.sum()):.1%}. Bleach further."
        )
    if not (found.value > 0 and abs(gains.sum()) > 3 * gains.std() * np.sqrt(len(gains))):
        warn(
            "The donor did not measurably brighten as the sensitised emission fell, so G is "
            "undefined."
        )
        return _undefined(found)
    return found


def estimate_g_chen(
    high: Any,
    low: Any,
    rois_high: Any,
    rois_low: Any,
    coefficients: FretCoefficients,
    *,
    background: Background = None,
    saturation: float | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """G from two 1:1 constructs: `(Fc1/A1 − Fc2/A2) / (D2/A2 − D1/A1)`.

    After Chen et al. 2006, PMID 16815904. NaN if their efficiencies cannot be told apart. `high`
    and `low` are their cubes, and the rest is as for `estimate_g_zal`.
    """
    samples, tables = [], []
    for number, (name, cubes, rois) in enumerate(
        [("high", high, rois_high), ("low", low, rois_low)]
    ):
        cells = measure_cells(
            [cubes], rois, background, saturation, progress=part_of(progress, number, 2)
        )
        donor, fc, acceptor = (cells.sums[:, 0] @ coefficients.unmixing().T).T
        if not acceptor.sum() > 0:
            raise InputError(f"The {name} FRET cells show no acceptor. Are the channels swapped?")
        far = outliers(acceptor, donor) | outliers(acceptor, fc)
        per_acceptor = cells.table["area"].to_numpy() / np.where(acceptor > 0, acceptor, np.nan)
        tables.append(
            points_of(cells, donor * per_acceptor, fc * per_acceptor, far).assign(sample=name)
        )
        samples.append(cells.sums[~far, 0])

    def gaps(
        first: Array, second: Array, own: FretCoefficients = coefficients
    ) -> tuple[Array, Array]:
        (d1, f1, a1), (d2, f2, a2) = ((total @ own.unmixing().T).T for total in (first, second))
        return d2 / a2 - d1 / a1, f1 / a1 - f2 / a2

    def factor(first: Array, second: Array, own: FretCoefficients = coefficients) -> Array:
        across, up = gaps(first, second, own)
        return up / across

    totals = samples[0].sum(axis=0), samples[1].sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        carried = [
            float(factor(*totals, own) - factor(*totals)) / NUDGE for own in coefficients.nudged()
        ]
    found = jackknife(factor, samples, carried, cells.unit, pd.concat(tables, ignore_index=True))
    apart = jackknife(lambda first, second: gaps(first, second)[0], samples)
    donor, _, acceptor = coefficients.unmixing() @ totals[1]
    share = abs(apart.value) * acceptor / abs(donor)
    if not (found.value > 0 and abs(apart.value) > 3 * apart.stderr and share > 1e-3):
        warn("The two constructs are too alike in efficiency, or not both 1:1, so G is undefined.")
        return _undefined(found)
    if share < 0.1:
        warn(
            "The two constructs are too alike for a sound G: their donor signals differ by "
            f"{share:.1%}."
        )
    return found


def estimate_k(
    cubes: Any,
    rois: Any,
    coefficients: FretCoefficients,
    *,
    background: Background = None,
    saturation: float | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """k from a 1:1 construct: `(D + Fc/G) / A`. The arguments are as for `estimate_g_zal`."""
    coefficients.require("k", "G")
    cells = measure_cells([cubes], rois, background, saturation, progress=progress)

    def amounts(own: FretCoefficients) -> tuple[Array, Array]:
        donor, fc, acceptor = (cells.sums[:, 0] @ own.unmixing().T).T
        return acceptor, donor + fc / own.G

    if not amounts(coefficients)[0].sum() > 0:
        raise InputError("The cells show no acceptor. Are the channels or the samples swapped?")
    return _ratio(cells, amounts, coefficients)


def _quotient(x: Array, y: Array) -> float:
    return float(y.sum() / x.sum()) if x.sum() else np.nan


def _ratio(
    cells: Cells,
    axes: Callable[..., tuple[Array, Array]],
    coefficients: FretCoefficients | None = None,
    far: Array | None = None,
    carried: list[float] | None = None,
) -> Estimate:
    """`Σy / Σx` of the x and y that `axes(coefficients)` gives for each cell."""
    x, y = axes(coefficients)
    far = outliers(x, y) if far is None else far
    value, errors = _quotient(x[~far], y[~far]), list(carried or [])
    for own in coefficients.nudged() if coefficients else []:
        errors.append((_quotient(*(axis[~far] for axis in axes(own))) - value) / NUDGE)
    sample, points = np.column_stack([x, y])[~far], points_of(cells, x, y, far)
    return jackknife(
        lambda total: total[..., 1] / total[..., 0], [sample], errors, cells.unit, points
    )


def _undefined(found: Estimate) -> Estimate:
    return replace(found, value=np.nan, stderr=np.nan, low=np.nan, high=np.nan)
