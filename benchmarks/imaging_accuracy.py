"""Registration, drift, translocation sites and L/F against simulated truth, over 10 seeds."""

import numpy as np
from scipy import ndimage
from speed_cases import misplacement

import fluotrace as ft


def affine(seed, photons):
    views = ft.simulate_dual_view(size=512, frames=1, photons=photons, seed=seed)
    return misplacement(ft.estimate_affine(views.reference, views.moving).matrix, views.matrix)


def drift(seed):
    rng = np.random.default_rng(seed)
    scene = ft.simulate_dendrite(seed=seed).movie[:15].mean(axis=0)
    shifts = np.vstack([[0, 0], np.cumsum(rng.normal(0.1, 0.6, (49, 2)), axis=0)])
    movie = rng.poisson([ndimage.shift(scene, s, mode="nearest").clip(0) for s in shifts])
    return np.sqrt(((ft.correct_motion(movie).shifts - shifts) ** 2).sum(axis=1).mean())


def sites(seed, photons):
    truth = ft.simulate_dendrite(seed=seed, photons=photons)
    found = ft.up_mask(ft.red_green(truth.movie))
    hits = {np.bincount(found[truth.sites == n + 1]).argmax() for n in range(truth.sites.max())}
    return 2 * len(hits - {0}) / (found.max() + truth.sites.max())


def ratio(seed, somata):
    neuron = ft.simulate_neuron(somata=somata, seed=seed)
    result = ft.luminescence_ratio(neuron.luminescence, neuron.fluorescence)
    return 100 * np.abs(result.table["L/F"].to_numpy() / neuron.ratio - 1).max(), result.variability


def show(case, values):
    print(
        f"| {case} | {np.median(values):.3g} | {min(values):.3g} to {max(values):.3g} |", flush=True
    )


if __name__ == "__main__":
    print("| Case | Median | Range |\n|---|---|---|")
    for photons in (150, 30):
        show(f"Affine error in px RMS, {photons} photons", [affine(s, photons) for s in range(10)])
    show("Drift error in px RMS", [drift(s) for s in range(10)])
    for photons in (300, 50):
        show(f"F1 of sites, {photons} photons", [sites(s, photons) for s in range(10)])
    for somata in range(3):
        errors, variabilities = zip(*(ratio(s, somata) for s in range(10)), strict=True)
        show(f"Worst L/F error in %, {somata} somata", errors)
        show(f"Baseline variability in %, {somata} somata", variabilities)
