"""Smoothing traces by reconstruction, which flattens peaks and dips but keeps every slope."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import ndimage

from fluotrace.core.calcium.reconstruction import reconstruct
from fluotrace.core.errors import check_choice, check_number
from fluotrace.core.movie import Array
from fluotrace.core.traces.table import as_traces, fill_gaps, like, unpack

TraceFilter = Literal["medium", "alternating"]


def smooth_traces(
    traces: pd.DataFrame, *, method: TraceFilter = "medium", size: int = 3
) -> pd.DataFrame:
    """Remove brief peaks and dips, after Herrera-Navarro et al. 2014.

    Parameters
    ----------
    traces
        Any traces.
    method
        Alternating applies an opening and then a closing by reconstruction, at growing sizes.
        Medium takes the mean of the two at each size.
    size
        The largest half-width, in frames, of what is removed.

    Examples
    --------
    >>> smooth_traces(pd.DataFrame([1, 1, 9, 1, 1]), method="alternating", size=1)[0].tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0]
    """
    check_choice("method", method, TraceFilter)
    check_number("The size", size, 1, 1000, whole=True)
    traces = as_traces(traces)
    time, values = unpack(traces)
    smooth = fill_gaps(time, values)
    for half in range(1, size + 1):
        opened = _opening(smooth, half)
        smooth = (
            -_opening(-opened, half)
            if method == "alternating"
            else (opened - _opening(-smooth, half)) / 2
        )
    return like(traces, smooth + 0 * values)


def _opening(values: Array, half: int) -> Array:
    eroded = ndimage.minimum_filter1d(values, 2 * half + 1, axis=0, mode="nearest")
    # All traces in one row, parted by a value that nothing crosses.
    seed, mask = (
        np.vstack([v, np.full(v.shape[1], -np.inf)]).T.reshape(1, -1) for v in (eroded, values)
    )
    return reconstruct(seed, mask).reshape(values.shape[1], -1)[:, :-1].T
