"""The samples as layers, under the names that the manifest refers to."""

from collections.abc import Callable

from fluotrace.gui.layers.from_items import LayerData, layer_data
from fluotrace.steps import samples


def __getattr__(name: str) -> Callable[[], list[LayerData]]:
    simulate = getattr(samples, name if not name.startswith("_") else "")
    return lambda: [layer_data(item) for item in simulate()]
