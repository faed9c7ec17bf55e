"""Simulated recordings as items, for the sample menu and the demo."""

from typing import Any

from fluotrace.core.movie import Array
from fluotrace.simulate.voltage import simulate_voltage_movie
from fluotrace.steps.geometry import Grid, Timeline
from fluotrace.steps.items import Image, Item


def _movie(name: str, data: Array, time: Array, pixel_size: float, **more: Any) -> Image:
    timeline = Timeline.of(len(data), time)
    return Image(name=name, data=data, grid=Grid.of(pixel_size), timeline=timeline, **more)


def action_potential() -> list[Item]:
    cell = simulate_voltage_movie()
    return [_movie("cell", cell.movie, cell.time, cell.pixel_size)]


def electroporation() -> list[Item]:
    cell = simulate_voltage_movie(shape="electroporation", seed=1)
    return [_movie("porated cell", cell.movie, cell.time, cell.pixel_size)]
