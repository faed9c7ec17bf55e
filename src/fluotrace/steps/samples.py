"""Simulated recordings as items, for the sample menu and the demo."""

from dataclasses import replace
from typing import Any

import numpy as np

from fluotrace.core.movie import Array
from fluotrace.simulate.translocation import simulate_dendrite, simulate_dual_view
from fluotrace.simulate.voltage import simulate_voltage_movie
from fluotrace.steps.geometry import Grid, Timeline
from fluotrace.steps.items import Image, Item, Look, Points


def _movie(name: str, data: Array, time: Array, pixel_size: float, **more: Any) -> Image:
    timeline = Timeline.of(len(data), time)
    return Image(name=name, data=data, grid=Grid.of(pixel_size), timeline=timeline, **more)


def action_potential() -> list[Item]:
    cell = simulate_voltage_movie()
    return [_movie("cell", cell.movie, cell.time, cell.pixel_size)]


def electroporation() -> list[Item]:
    cell = simulate_voltage_movie(shape="electroporation", seed=1)
    return [_movie("porated cell", cell.movie, cell.time, cell.pixel_size)]


def dendrite() -> list[Item]:
    truth = simulate_dendrite()
    movie = _movie("dendrite", truth.movie, truth.time, truth.pixel_size)
    place = np.array([truth.stimulus]) * truth.pixel_size
    return [movie, Points(name="stimulus", data=place, grid=movie.grid)]


def dual_view() -> list[Item]:
    truth = simulate_dual_view()
    first = _movie("view_ch0", truth.reference, truth.time, truth.pixel_size, look=Look("green", additive=True))
    return [first, _channel(first, "view_ch1", truth.moving, "magenta")]


def _channel(first: Image, name: str, data: Array, colour: str) -> Image:
    look = replace(first.look, colormap=colour)
    return Image(name=name, data=data, grid=first.grid, timeline=first.timeline, look=look)
