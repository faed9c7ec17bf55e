"""Affine matrices as text."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fluotrace.core.errors import InputError, check_number
from fluotrace.core.movie import Array
from fluotrace.core.preprocess.warping import as_matrix, translation
from fluotrace.io.reading import PathLike, reading
from fluotrace.io.text import read_text
from fluotrace.io.writing import with_suffix, writing

_HEADER = "Fluotrace affine matrix: (row, column), from reference to moving, on uncropped frames"


def write_matrix(matrix: Any, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a 3 × 3 matrix as text that `numpy.loadtxt` reads, and return the file's path."""
    file = with_suffix(path, ".txt")
    with writing(file, overwrite) as temporary:
        np.savetxt(temporary, as_matrix(matrix), header=_HEADER)
    return file


def read_matrix(path: PathLike, *, saved_crop: int | None = None) -> Array:
    """Read an affine matrix, for uncropped frames.

    Parameters
    ----------
    path
        A text file of three rows of three numbers.
    saved_crop
        The input crop with which domb-napari estimated this matrix: 30 by its default, and 0 for
        whole frames. Its files do not say, and ours do not need it.
    """
    with reading(path, "a matrix") as file:
        text = read_text(file, 2**16)
        lines = [line.partition("#")[0].strip(" \t;,") for line in text.splitlines()]
        rows = [_numbers(line) for line in lines if line]
        if [len(row) for row in rows] != [3, 3, 3]:
            raise InputError("An affine matrix must be three rows of three numbers.")
        matrix = as_matrix(rows)
        if _HEADER in text:
            return matrix
        if saved_crop is None:
            raise InputError(
                "The file does not say which crop it holds for. Give the input crop that it was "
                "estimated with: 30 for domb-napari's default, or 0 for whole frames."
            )
    check_number("The crop", saved_crop, 0, whole=True)
    return translation(saved_crop, saved_crop) @ matrix @ translation(-saved_crop, -saved_crop)


def _numbers(line: str) -> list[float]:
    parts = re.split(r",?[;\s]+", line)
    return [
        float(p.strip('"').replace(",", "."))
        for p in (parts if len(parts) > 1 else line.split(","))
    ]
