"""A matplotlib figure in the viewer's theme."""

from collections.abc import Callable
from typing import Any

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme

from fluotrace.plots.figures import finish


class Canvas(FigureCanvasQTAgg):
    def __init__(self) -> None:
        super().__init__(Figure(dpi=96, layout="constrained"))
        self.setMinimumSize(200, 110)

    def show_plot(self, draw: Callable[[Figure], None], theme: str) -> None:
        draw(self.figure)
        colours = get_theme(theme)
        finish(self.figure, colours.text.as_hex(), colours.background.as_hex())
        self.draw_idle()

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # so that the dock scrolls
