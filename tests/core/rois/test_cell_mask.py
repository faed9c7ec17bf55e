import numpy as np
import pytest

import fluotrace as ft


def test_the_cell_is_found_among_brighter_specks():
    cell = ft.simulate_voltage_movie(duration=0.3)
    movie = cell.movie.copy()
    movie[:, 3:7, 3:7] = movie[:, 150:155, 5:9] = 3000
    mask = ft.cell_mask(movie)
    assert (mask & cell.mask).sum() / (mask | cell.mask).sum() > 0.95


def test_tissue_that_fills_the_field():
    movie = np.random.default_rng(0).poisson(np.linspace(900, 1100, 32), (20, 32, 32))
    with pytest.warns(ft.FluotraceWarning, match="whole field"):
        assert ft.cell_mask(movie).all()


def test_a_blank_movie_is_refused():
    with pytest.raises(ft.InputError, match="blank"):
        ft.cell_mask(np.ones((3, 8, 8)))
