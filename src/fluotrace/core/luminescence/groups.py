"""Comparing groups of neurons."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fluotrace.core.errors import InputError, check_number, warn
from fluotrace.core.traces.statistics import trace_statistics


@dataclass(frozen=True)
class NeuronGroups:
    """`curves` has each `group`'s mean ± SE over time. `neurons` has a row for each neuron."""

    curves: pd.DataFrame
    neurons: pd.DataFrame


def compare_neurons(
    groups: Mapping[str, Sequence[pd.DataFrame]],
    *,
    baseline_points: int = 3,
    relative: bool = False,
) -> NeuronGroups:
    """Average L/F in each group, and give each neuron's baseline as a z-score over all groups.

    Parameters
    ----------
    groups
        Under each group's name, its neurons' tables from `luminescence_ratio`.
    baseline_points
        The number of time points before the stimulus.
    relative
        Divide each neuron's curve by its baseline before averaging.
    """
    check_number("The number of baseline points", baseline_points, 1, whole=True)
    if not groups or not all(len(tables) for tables in groups.values()):
        raise InputError("Each group needs at least one neuron.")
    curves, rows = [], []
    for name, tables in groups.items():
        if any("L/F" not in table for table in tables):
            raise InputError(f"A table of {name} has no column L/F.")
        index = max((table.index for table in tables), key=len)
        slack = np.diff(index).min() / 2 if len(index) > 1 else np.inf
        if any(
            t.index.name != index.name or np.abs(t.index - index[: len(t)]).max() > slack
            for t in tables
        ):
            raise InputError(
                f"The neurons of {name} differ in their times. Check each frame interval."
            )
        ratios = pd.DataFrame(
            {n: pd.Series(t["L/F"].to_numpy()) for n, t in enumerate(tables)}
        ).set_axis(index)
        baselines = ratios.iloc[:baseline_points].mean()
        curves.append(
            trace_statistics(ratios / baselines if relative else ratios).assign(group=name)
        )
        rows += [(name, number + 1, value) for number, value in baselines.items()]
    neurons = pd.DataFrame(rows, columns=["group", "neuron", "baseline_L/F"])
    values = neurons["baseline_L/F"]
    if values.isna().any():
        warn(f"{values.isna().sum()} of the neurons have no baseline that passed the check.")
    return NeuronGroups(
        pd.concat(curves),
        neurons.assign(z_score=(values - values.mean()) / (values.std() or np.nan)),
    )
