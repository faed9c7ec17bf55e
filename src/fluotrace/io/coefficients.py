"""Files of FRET coefficients: named pairs in YAML, as domb-napari has them, with intervals."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fluotrace.core.errors import InputError
from fluotrace.core.fret.coefficients import DEFINITIONS, Estimate, FretCoefficients
from fluotrace.io.reading import PathLike, reading
from fluotrace.io.writing import with_suffix
from fluotrace.io.yaml_text import YAML_SUFFIXES, as_number, read_yaml, with_keys, write_yaml

EXAMPLE_FILE = Path(__file__).with_name("example_pair.yaml")
_INTERVAL = ("stderr", "low", "high", "n")


def read_coefficients(path: PathLike) -> dict[str, FretCoefficients]:
    """Read the named pairs of a coefficient file. A `G`, `xi` or `k` of 0 means undefined."""
    with reading(path, "FRET coefficients") as file:
        content = read_yaml(file)
        if not isinstance(content, dict):
            raise InputError("It must hold the name of each pair, with its coefficients below.")
        return {name: _pair(entry, f"The pair {name!r}") for name, entry in content.items()}


def write_coefficients(
    pairs: Mapping[str, FretCoefficients], path: PathLike, *, overwrite: bool = False
) -> Path:
    """Write named pairs with their intervals and origin, and return the file's path."""
    content = {}
    for name, pair in pairs.items():
        entry: dict[str, Any] = {key: getattr(pair, key) or 0 for key in DEFINITIONS}
        entry["origin"] = pair.origin
        entry["intervals"] = {
            key: {field: float(getattr(e, field)) for field in _INTERVAL[:3]}
            | {"n": int(e.n), "unit": e.unit}
            for key, e in pair.estimates.items()
            if math.isfinite(e.stderr + e.low + e.high)
        }
        content[name] = {key: value for key, value in entry.items() if key in DEFINITIONS or value}
    return write_yaml(content, with_suffix(path, *YAML_SUFFIXES), overwrite)


def _pair(content: Any, where: str) -> FretCoefficients:
    entry = with_keys(content, [*DEFINITIONS, "intervals", "origin"], where)
    given = (name for name in DEFINITIONS if entry.get(name) is not None)
    values: dict[str, Any] = {name: as_number(entry[name], f"{where}: {name}") for name in given}
    if missing := [name for name in "ad" if name not in values]:
        raise InputError(f"{where} lacks {' and '.join(missing)}.")
    values = {name: value for name, value in values.items() if value or name in "abcd"}
    for name, interval in with_keys(entry.get("intervals") or {}, DEFINITIONS, where).items():
        fields = with_keys(interval, [*_INTERVAL, "unit"], f"{where}: the interval of {name}")
        error, low, high, n = (
            as_number(fields.get(f), f"{where}: {f} of {name}") for f in _INTERVAL
        )
        # A value that was changed by hand has left its interval behind.
        if name in values and math.isclose(
            values[name], (low + high) / 2, abs_tol=(high - low) / 4 + 1e-12
        ):
            values[name] = Estimate(
                values[name], error, low, high, int(n), str(fields.get("unit") or "cells")
            )
    try:
        return FretCoefficients(**values, origin=str(entry.get("origin") or ""))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
