"""Opening files by drag and drop."""

from collections.abc import Callable, Sequence
from pathlib import Path

from napari.utils.notifications import show_warning

from fluotrace.core.errors import collect_warnings
from fluotrace.core.preprocess.axes import ChoiceNeeded
from fluotrace.gui.layers.from_items import LayerData, layer_data
from fluotrace.io.movies import TIFF_SUFFIXES
from fluotrace.steps.registry import get_step
from fluotrace.steps.whole_stacks import whole_stacks


def get_reader(path: str | Sequence[str]) -> Callable[..., list[LayerData]] | None:
    known = isinstance(path, str) and Path(path).suffix.lower() in TIFF_SUFFIXES
    return read_layers if known else None


def read_layers(path: str) -> list[LayerData]:
    try:
        outcome = get_step("read_movie")(path=path)
        items, warnings = list(outcome.outputs.values()), list(outcome.warnings)
    except ChoiceNeeded as choice:
        with collect_warnings():
            items = list(whole_stacks(path))
        warnings = [f"{choice} Choose in Plugins > Fluotrace > Open recording."]
    for warning in warnings:
        show_warning(warning)
    return [layer_data(item) for item in items]
