"""The coefficients of one pair of fluorophores on one microscope."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fluotrace.core.errors import InputError, check_choice, check_number
from fluotrace.core.movie import Array

FretOutput = Literal["Fc", "E_D", "E_A", "Ecorr", "ratio"]

DEFINITIONS = {
    "a": "DA / AA, acceptor only",
    "b": "DD / AA, acceptor only",
    "c": "AA / DD, donor only",
    "d": "DA / DD, donor only",
    "G": "Fc gained per donor signal lost",
    "xi": "Acceptor / donor extinction",
    "k": "(D + Fc/G) / A, 1:1 construct",
}
_NEEDS = {"Fc": (), "E_D": ("G",), "Ecorr": ("G",), "E_A": ("xi",), "ratio": ("G", "k")}


@dataclass(frozen=True)
class Estimate:
    """A `value` with its standard error and its 95% interval from `low` to `high`.

    The interval comes from resampling `n` of `unit`: cells, or blocks of one mask. `points` has
    a row for each, with the `x` and `y` of the plot, and whether it is an `outlier`.
    """

    value: float
    stderr: float
    low: float
    high: float
    n: int = 0
    unit: str = "cells"
    points: pd.DataFrame | None = field(default=None, repr=False, compare=False)

    def __float__(self) -> float:
        return float(self.value)


@dataclass(frozen=True, init=False)
class FretCoefficients:
    """Cross-talks `a`, `b`, `c` and `d`, the factors `G` and `k`, and the extinction ratio `xi`.

    Each may be given as an `Estimate`, whose error is then kept in `estimates` and carried into
    what is computed from it. `origin` says where they came from.

    >>> FretCoefficients(a=0.1, d=Estimate(0.4, 0.01, 0.38, 0.42)).d
    0.4
    """

    a: float
    d: float
    b: float
    c: float
    G: float | None
    xi: float | None
    k: float | None
    estimates: Mapping[str, Estimate]
    origin: str

    def __init__(
        self,
        *,
        a: float | Estimate,
        d: float | Estimate,
        b: float | Estimate | None = 0.0,
        c: float | Estimate | None = 0.0,
        G: float | Estimate | None = None,
        xi: float | Estimate | None = None,
        k: float | Estimate | None = None,
        estimates: Mapping[str, Estimate] | None = None,
        origin: str = "",
    ) -> None:
        given = {"a": a, "b": b or 0.0, "c": c or 0.0, "d": d, "G": G, "xi": xi, "k": k}
        kept = {}
        for name, value in given.items():
            estimate = value if isinstance(value, Estimate) else (estimates or {}).get(name)
            number = value.value if isinstance(value, Estimate) else value
            if name in "abcd":  # a cross-talk near zero may come out slightly negative
                check_number(f"The coefficient {name}", number, -0.1)
            elif number is not None:
                check_number(f"The coefficient {name}", number, 0, above=True)
            if estimate is not None and estimate.value == number:
                kept[name] = replace(estimate, points=None)
            object.__setattr__(self, name, None if number is None else float(number))
        if self.b * self.c >= 0.5:
            raise InputError("b·c is so large that DD and AA cannot be told apart. Check both.")
        object.__setattr__(self, "estimates", kept)
        object.__setattr__(self, "origin", origin)

    def known(self) -> dict[str, Any]:
        """The coefficients that are given, as estimates where they have an error."""
        values = {name: self.estimates.get(name, getattr(self, name)) for name in DEFINITIONS}
        return {name: value for name, value in values.items() if value is not None}

    def unmixing(self) -> Array:
        """The matrix that takes (DD, DA, AA) to (D, Fc, A)."""
        donor, acceptor = np.array([[1, 0, -self.b], [-self.c, 0, 1]]) / (1 - self.b * self.c)
        return np.array([donor, np.array([0, 1, 0]) - self.a * acceptor - self.d * donor, acceptor])

    def require(self, purpose: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is None:
                raise InputError(
                    f"{purpose} needs the coefficient {name} ({DEFINITIONS[name]}), which is not "
                    "given. Calibrate it, or type it in."
                )

    def quotient(self, output: FretOutput) -> tuple[Array, Array | None]:
        """The weights of (DD, DA, AA) in an output's numerator, and in its denominator."""
        check_choice("output", output, FretOutput)
        self.require(output, *_NEEDS[output])
        donor, fc, acceptor = self.unmixing()
        if output == "Fc":
            return fc, None
        if output == "E_A":
            check_number("For E_A, the coefficient a", self.a, 0, above=True)
            return self.xi * fc, self.a * acceptor
        if output == "ratio":
            return donor + fc / self.G, self.k * acceptor
        return fc, fc + self.G * donor

    def nudged(self) -> list["FretCoefficients"]:
        """For each coefficient with an error, a copy in which it lies `NUDGE` errors higher."""
        errors = {name: e.stderr for name, e in self.estimates.items() if e.stderr > 0}
        return [replace(self, **{n: getattr(self, n) + NUDGE * e}) for n, e in errors.items()]


NUDGE = 1e-3
