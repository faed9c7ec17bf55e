"""ROIs as polygons, and the pixels inside them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fluotrace.core.movie import Array
from fluotrace.core.rois.roi_set import RoiSet, join_ranges


@dataclass(frozen=True, eq=False)
class Outlines:
    """For each ROI, closed loops of (row, column) points. A loop within another is a hole."""

    loops: Mapping[Hashable, Sequence[Array]]

    def moved(self, move: Callable[[Array], Array]) -> "Outlines":
        return Outlines({name: [move(loop) for loop in own] for name, own in self.loops.items()})

    def fill(self, shape: tuple[int, ...]) -> RoiSet:
        pixels = {name: pixels_inside(loops, shape) for name, loops in self.loops.items()}
        return RoiSet.from_pixels(pixels, shape)


def pixels_inside(loops: Sequence[Array], shape: tuple[int, ...]) -> Array:
    """The sorted flat indices of the pixels whose centres are inside, by the even-odd rule.

    Centres lie at whole coordinates. As in ImageJ, a centre on a top or left edge is outside and
    one on a bottom or right edge inside, so that ROIs which share an edge share no pixel.
    """
    height, width = shape
    # Rounding keeps a centre on an edge there after a change of units.
    start = np.vstack(loops).astype(float).round(7)
    stop = np.vstack([np.roll(loop, -1, axis=0) for loop in loops]).astype(float).round(7)
    ends = np.sort([start[:, 0], stop[:, 0]], axis=0)
    first, after = np.clip(np.floor(ends) + 1, 0, height).astype(int)
    edges = np.repeat(np.arange(len(start)), after - first)
    rows = join_ranges(first, after)
    (y0, x0), (y1, x1) = start[edges].T, stop[edges].T
    crossings = (x0 + (rows - y0) * (x1 - x0) / (y1 - y0)).round(7)
    columns = np.clip(np.floor(crossings) + 1, 0, width).astype(int)
    order = np.lexsort((columns, rows))
    bounds = rows[order] * width + columns[order]
    return join_ranges(bounds[::2], bounds[1::2])
