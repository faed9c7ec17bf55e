"""Plain plots of a table's columns against time."""

from typing import TYPE_CHECKING

import pandas as pd

from fluotrace.plots.figures import GREY, colour, legend, time_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_bundle(traces: pd.DataFrame, quantity: str, title: str, figure: "Figure") -> None:
    """Every ROI as a thin line, under their mean."""
    axes = figure.subplots()
    lines = axes.plot(traces.index, traces.to_numpy(), color=GREY, linewidth=0.5, alpha=0.5)
    lines[0].set_label("each ROI")
    axes.plot(traces.index, traces.mean(axis=1), color=colour(0), linewidth=1.6, label="mean")
    axes.set(xlabel=time_label(traces), ylabel=quantity, title=title)
    legend(axes)
