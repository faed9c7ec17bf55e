"""Voltage-dye recordings of one cell, after the simulations of doi:10.1186/s12859-020-03661-9."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import ndimage

from fluotrace.core.errors import check_choice
from fluotrace.core.movie import Array
from fluotrace.core.traces.table import time_index

Waveform = Literal["ventricular", "triangular", "spike_and_dome", "step", "electroporation"]
Pattern = Literal["uniform", "gradient", "random", "bipolar"]

_SHOT_NOISE = 225


def waveform(name: Waveform, since: Array) -> Array:
    """A response of height about 1, at times in seconds since its onset."""
    check_choice("waveform", name, Waveform)
    t = np.maximum(since, 0)
    upstroke = 1 - np.exp(-((t / 0.002) ** 2))
    if name in ("step", "electroporation"):
        return (since > 0).astype(float)
    if name == "triangular":
        return upstroke * np.maximum(1 - t / 0.28, 0) ** 1.6
    plateau = (1 - 0.9 * np.minimum(t, 1)) * (1 - np.tanh((t - 0.2) / 0.035)) / 2
    if name == "ventricular":
        return upstroke * (0.88 * plateau + 0.12 * np.exp(-t / 0.02))
    dome = 0.85 - 0.25 * np.exp(-(((t - 0.03) / 0.025) ** 2))
    return upstroke * (dome * plateau + 0.3 * np.exp(-t / 0.012))


def charging_peak(since: Array) -> Array:
    """The brief polarisation by a strong field, which collapses as pores open."""
    return (since > 0) * np.exp(-np.maximum(since, 0) / 0.015)


def bleaching_curve(time: Array, fast: Array | float = 0.8, slow: Array | float = 30.0) -> Array:
    """A bi-exponential decay from 1, with time constants in seconds."""
    return 0.04 * np.exp(-time / fast) + 0.96 * np.exp(-time / slow)


@dataclass(frozen=True)
class SimulatedTraces:
    """Noisy `traces`, and the `truth` that they hold besides `bleaching` and noise."""

    traces: pd.DataFrame
    truth: pd.DataFrame
    onset: float
    end: float
    bleaching: pd.DataFrame


def simulate_voltage_traces(
    *,
    shape: Waveform | Callable[[Array], Array] = "ventricular",
    pattern: Pattern = "uniform",
    snr_db: float = -10.0,
    bleaching: bool = False,
    n_rois: int = 32,
    frame_rate: float = 70.0,
    duration: float = 5.0,
    onset: float = 2.5,
    seed: int = 0,
) -> SimulatedTraces:
    """ROI traces with Poisson noise (λ = 225) and a response that points down, as a dye's does.

    The SNR is the signal's power, averaged over the whole record and all ROIs, over the noise's.
    `shape` names a waveform, or is a function of the seconds since the onset.
    """
    check_choice("pattern", pattern, Pattern)
    rng = np.random.default_rng(seed)
    index = time_index(1 / frame_rate, round(duration * frame_rate))
    time = index.to_numpy()
    # The stimulus is not locked to the camera, so it comes at any time within a frame.
    since = time - onset + rng.uniform(0.05, 0.95) / frame_rate
    poles = np.cos(2 * np.pi * np.arange(n_rois) / n_rois)
    amplitudes = {
        "uniform": np.ones(n_rois),
        "gradient": np.linspace(0.5, 1.5, n_rois),
        "random": rng.lognormal(0, 0.3, n_rois),
        "bipolar": poles,
    }[pattern]
    truth = -np.outer(shape(since) if callable(shape) else waveform(shape, since), amplitudes)
    if shape == "electroporation":
        truth -= 3 * np.outer(charging_peak(since - since[since > 0][0] + 1e-9), poles)
    truth *= np.sqrt(10 ** (snr_db / 10) * _SHOT_NOISE / np.mean(truth**2))

    values = truth + rng.poisson(_SHOT_NOISE, truth.shape) - _SHOT_NOISE
    resting = np.zeros_like(truth)
    if bleaching:
        fast, slow = rng.uniform(0.5, 1.2, n_rois), rng.uniform(20, 40, n_rois)
        resting = rng.uniform(1500, 2500, n_rois) * bleaching_curve(time[:, None], fast, slow)
    columns = list(range(1, n_rois + 1))
    end = time[-1] if shape in ("step", "electroporation") else onset + 0.3
    tables = [pd.DataFrame(part, index, columns) for part in (values + resting, truth, resting)]
    return SimulatedTraces(tables[0], tables[1], onset, end, tables[2])


@dataclass(frozen=True)
class SimulatedCell:
    """A `movie` in photons, with the cell's `mask`.

    `signal` is the noise-free change that the voltage causes, and `millivolts` that voltage.
    """

    movie: Array
    time: Array
    pixel_size: float
    mask: Array
    signal: Array
    millivolts: Array
    onset: float


def simulate_voltage_movie(
    *,
    shape: Waveform = "ventricular",
    sensitivity: float = 0.016,
    bleaching: bool = True,
    frame_rate: float = 70.0,
    duration: float = 5.0,
    onset: float = 2.5,
    seed: int = 0,
) -> SimulatedCell:
    """A cardiomyocyte under uneven light, whose dye dims by `sensitivity` for each 100 mV.

    It rests at −80 mV, and then fires an action potential of 120 mV or is electroporated: its
    poles charge in opposite directions, and the whole membrane then stays at 0 mV.
    """
    time = np.arange(round(duration * frame_rate)) / frame_rate
    y, x = np.mgrid[-80:80, -48:48].astype(float)
    along, across = y * np.cos(0.2) + x * np.sin(0.2), x * np.cos(0.2) - y * np.sin(0.2)
    half_width = 19 + 1.5 * np.sin(along / 13 + np.sign(across))
    mask = np.abs(along / 68) ** 5 + np.abs(across / half_width) ** 4 <= 1
    light = np.exp(-((y + 20) ** 2 + x**2) / (2 * 130**2))
    dye = 225 * light * ndimage.gaussian_filter(mask * (1 + 0.08 * np.sin(along * 1.5)), 0.7)

    since = (time - onset + 0.5 / frame_rate)[:, None, None]
    if shape == "electroporation":
        change = 80 * waveform(shape, since) - 400 * charging_peak(since) * along / 68
    else:
        course = waveform(shape, since)
        change = 120 * course / (course.max() or 1) * np.ones(mask.shape)
    resting = dye * (bleaching_curve(time)[:, None, None] if bleaching else 1)
    signal = -resting * sensitivity * change / 100
    movie = np.random.default_rng(seed).poisson(20 + resting + signal).astype(np.uint16)
    millivolts = np.where(mask, change - 80, np.nan).astype(np.float32)
    return SimulatedCell(movie, time, 0.8, mask, signal.astype(np.float32), millivolts, onset)
