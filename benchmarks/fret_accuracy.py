"""Bias and coverage of the FRET calibration, over simulations of 36 dim cells."""

from dataclasses import replace

import numpy as np

import fluotrace as ft
from fluotrace.core.errors import collect_warnings
from fluotrace.simulate.fret import EXAMPLE


def calibrate(truth, seed):
    """The whole chain, in which each step builds on the estimates before it."""

    def field(number, **settings):
        return ft.simulate_fret(
            coefficients=truth, photons=(10, 30), seed=5 * seed + number, **settings
        )

    donor, acceptor = field(0, acceptor=0), field(1, donor=0)
    high, low = field(2, efficiency=0.4), field(3, efficiency=0.1)
    after, third = field(2, efficiency=0.4, acceptor_left=0.2, noise_seed=1), field(4)
    found = ft.estimate_crosstalk(donor.cubes, donor.labels, fluorophore="donor")
    found |= ft.estimate_crosstalk(acceptor.cubes, acceptor.labels, fluorophore="acceptor")
    known = ft.FretCoefficients(**found)
    zal = ft.estimate_g_zal(high.cubes, after.cubes, high.labels, known)
    chen = ft.estimate_g_chen(high.cubes, low.cubes, high.labels, low.labels, known)
    k = ft.estimate_k(third.cubes, third.labels, ft.FretCoefficients(**found, G=zal))
    return {"a": found["a"], "d": found["d"], "G (Zal)": zal, "G (Chen)": chen, "k": k}


def main(runs=200):
    print("| b = c | Coefficient | Bias | 95% intervals that hold the truth |\n|---|---|---|---|")
    for leak in (0, 0.02):
        truth = replace(EXAMPLE, b=leak, c=leak)
        with collect_warnings() as warnings:
            results = [calibrate(truth, seed) for seed in range(runs)]
        for name in results[0]:
            true, estimates = getattr(truth, name[0]), [result[name] for result in results]
            bias = np.mean([e.value for e in estimates]) / true - 1
            held = np.mean([e.low <= true <= e.high for e in estimates])
            print(f"| {leak} | {name} | {bias:+.2%} | {held:.1%} |")
        print(*warnings, sep="\n", end="")


if __name__ == "__main__":
    main()
