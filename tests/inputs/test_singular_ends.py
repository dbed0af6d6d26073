"""Limits of a callable at a singular end, which the faintest term of its series can rule."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gamma

import chebfrac as cf


def assert_limits(function, length, value, slope):
    f = cf.chebfun(function, [0, length])
    assert_allclose(f(0.0), value, rtol=1e-13, atol=1e-15)
    assert_allclose(f.diff()(0.0), slope, atol=1e-12)


@pytest.mark.parametrize(
    ("power", "level", "length"),
    [(0.5, 3, 1000), (0.5, 0.86, 20), (0.3, 2, 50), (1.5, 6, 50), (1.2, 0.045, 5), (1.2, 12, 100)],
)
def test_a_power_with_a_root_near_the_end(power, level, length):
    assert_limits(lambda t: t**power - level, length, -level, np.inf if power < 1 else 0)


@pytest.mark.parametrize(
    ("power", "length"), [(0.5, 1.0), (0.5, 100.0), (0.1, 5.0), (0.1, 50.0), (1 / 3, 20.0)]
)
def test_a_stretched_exponential(power, length):
    f = cf.chebfun(lambda t: np.exp(-(t**power) / length**power * 5), [0, length])
    assert abs(f(0.0) - 1) <= min(10 * f.error_at(0.0), 1e-9)
    assert f.diff()(0.0) == -np.inf


@pytest.mark.parametrize("seed", range(20))
def test_a_power_that_a_line_crosses(seed):
    rng = np.random.default_rng(seed)
    power, length = rng.choice([0.25, 0.3, 0.5, 0.75, 0.9]), 10 ** rng.uniform(0, 3)
    root = length * 10 ** rng.uniform(-2.7, -0.5)
    assert_limits(lambda t: t**power - root ** (power - 1) * t, length, 0, np.inf)


def test_a_pole_inside_the_domain_keeps_its_sign():
    f = cf.chebfun(lambda t: 0.6 * abs(t - 0.3) ** -0.4 * np.exp(-(abs(t - 0.3) ** 0.6)), [0, 1])
    assert_allclose(f.min(), 0.6 * 0.7**-0.4 * np.exp(-(0.7**0.6)), rtol=1e-13)


@pytest.mark.parametrize(("power", "level"), [(1.5, 0.5), (2, -3)])
def test_a_logarithm_is_not_taken_for_two_close_powers(power, level):
    def function(t):
        return level + 2 * (1 - t) ** power * np.log(1 - t)

    t = np.linspace(0, 0.99, 12)
    assert_allclose(cf.chebfun(function, [0, 1])(t), function(t), atol=1e-13)


def test_a_faint_logarithm_is_still_a_pole():
    assert_limits(lambda t: 1 + np.sqrt(t) + 1e-6 * np.log(t), 1, -np.inf, np.inf)


@pytest.mark.parametrize("seed", range(60))
def test_a_sum_of_two_close_powers_at_either_end(seed):
    rng = np.random.default_rng(seed)
    a, b, end = [(0, 1, 0), (0, 1, 1), (1, 2, 1), (0, 10, 10), (0, 1000, 0)][seed % 5]
    side, caputo = (1, cf.left_caputo) if end == a else (-1, cf.right_caputo)
    p = rng.choice([0.25, 0.3, 0.5, 0.65, 0.8, 0.95])
    q = round(p + rng.choice([0.05, 0.1, 0.2, 0.5]), 2)
    level, first, second = rng.choice([1, -1, 2]), rng.choice([1, -1, 2]), rng.choice([1, -2, 10])

    f = cf.chebfun(
        lambda t: level + first * (side * (t - end)) ** p + second * (side * (t - end)) ** q, [a, b]
    )
    assert_allclose(f(end), level, rtol=1e-12)
    assert f.diff()(end) == side * first * np.inf
    assert_allclose(caputo(f, p)(end), first * gamma(1 + p), rtol=1e-9)


def test_a_series_with_a_pole_that_the_values_do_not_show_is_not_used():
    def function(t):
        u = t / 10
        return 100 - 1.7 * u**0.539 + u**0.62 - 3 * u**0.981 - u**2.15 - 3 * u**2.39

    assert_allclose(cf.chebfun(function, [0, 10])(1e-39), 100, rtol=1e-12)
