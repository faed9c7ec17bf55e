"""Two channels over each other, before and after alignment."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fluotrace.core.movie import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def stretched(image: Array) -> Array:
    """From 0 at the background to 1 at the bright parts."""
    finite = image[np.isfinite(image)]
    low, high = np.percentile(finite, [20, 99.7]) if finite.size else (0, 1)
    return np.clip(np.nan_to_num((image - low) / (high - low or 1)), 0, 1)


def draw_overlays(reference: Array, others: Mapping[str, Array], figure: "Figure") -> None:
    """Green under magenta, which add up to white where they coincide."""
    panels = figure.subplots(1, len(others), squeeze=False)[0]
    for axes, (title, other) in zip(panels, others.items(), strict=True):
        axes.imshow(np.dstack([stretched(other), stretched(reference), stretched(other)]))
        axes.set_title(title)
        axes.set_axis_off()
