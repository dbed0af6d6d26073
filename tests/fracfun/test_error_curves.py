"""Differences that are all rounding, and extrema and roots that lie next to rounding."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma
from support import X

import chebfrac as cf

T = np.linspace(0.01, 0.99, 400)
ORDER = X**2 / 2
ERRORS = {
    "table": cf.left_caputo(X**4, ORDER) - 24 / gamma(5 - ORDER) * X ** (4 - ORDER),
    "circle": np.sin(7 * X) ** 2 + np.cos(7 * X) ** 2 - 1,
    "large": 1e9 * np.exp(X) ** 2 - 1e9 * np.exp(2 * X),
}


@pytest.mark.parametrize("name", ERRORS)
def test_an_error_curve_keeps_its_values(name):
    e = ERRORS[name]
    values = e(T)
    largest = np.abs(values).max()
    assert largest > 0
    assert np.array_equal(abs(e)(T), np.abs(values))
    for found in e.norm(np.inf), abs(e).max(), max(e.max(), -e.min()), (1j * e).norm(np.inf):
        assert largest / 3 <= found <= 10 * largest
    assert np.nanmax(abs(e).plot().lines[-1].get_ydata()) >= largest / 3


def test_the_least_of_a_branch_that_ends_at_its_own_root():
    z = 1
    for node in (np.arange(29) + 0.5) / 29:
        z = z * (X - node) * 4
    assert np.where(z > 0, z, 0.01).min() == 0


def test_a_root_within_rounding_of_zero_comes_once():
    t, nodes = cf.chebfun(lambda t: t, [-1e-3, 1e-3]), np.cos(np.pi * (np.arange(47) + 0.5) / 47)
    y = 1
    for node in nodes:
        y = y * (t / 1e-3 - node) * 2
    assert (1e-6 * y).roots() == pytest.approx(1e-3 * nodes[::-1], abs=1e-17)


@pytest.mark.parametrize("count", [5, 7, 9])
def test_an_odd_cluster_of_roots_is_taken_apart(count):
    x, places = cf.chebfun(lambda t: t, [-1e-6, 3e-6]) / 1e-6, np.arange(count) / 2 - 1.075
    y = 1
    for place in places:
        y = y * ((x - 2.25) / 2e-4 - place)
    assert (y * (2 + np.cos(x / 3))).roots() == pytest.approx(1e-6 * (2.25 + 2e-4 * places), 1e-13)


def test_the_norm_of_a_tail_that_dies_away_behind_a_singular_end():
    u = 2 / np.e
    gumbel = cf.chebfun(stats.gumbel_r().pdf, [1, 1001])
    assert gumbel.norm() == pytest.approx(np.sqrt(1 - (1 + u) * np.exp(-u)) / 2, 1e-13)
    pole = cf.chebfun(lambda t: t**-0.25 * np.exp(-t), [0, 1000])
    assert pole.norm() == pytest.approx((np.pi / 2) ** 0.25, 1e-12)
