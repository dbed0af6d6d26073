"""`cumsum` of functions of several cells, against closed forms."""

import numpy as np
import pytest
from scipy import special
from scipy.interpolate import CubicSpline

import chebfrac as cf

T = np.append(np.geomspace(1e-12, 0.01, 20), np.linspace(0.01, 1, 300))


@pytest.mark.parametrize("seed", range(8))
def test_waves(seed):
    rng = np.random.default_rng(seed)
    k, a = 10 ** rng.uniform(1, 3), rng.choice([0, -1, 3])
    f = cf.chebfun(lambda t: np.exp(1j * k * (t - a)), [a, a + 1])
    t = a + T
    for found, true in (
        (f.cumsum(), np.expm1(1j * k * (t - a)) / (1j * k)),
        (cf.right_fi(f.real, 1), (np.sin(k) - np.sin(k * (t - a))) / k),
    ):
        error = np.abs(found(t) - true)
        assert error.max() < 2e-14 and (error <= 4 * found.error_at(t) + 4e-16).all()


@pytest.mark.parametrize("power", [0, 1, 7, 30])
def test_relative_accuracy_next_to_a_zero_and_under_growth(power):
    t, x = T[T > 1e-8], cf.chebfun(lambda t: t, [0, 1])
    found = (x**power * np.exp(60 * x)).cumsum()(t)
    true = t ** (power + 1) / (power + 1) * special.hyp1f1(power + 1, power + 2, 60 * t)
    assert np.abs(found / true - 1).max() < 1e-12


@pytest.mark.parametrize("degree", [5, 17, 60, 120])
def test_series_whose_last_terms_are_as_large_as_their_first(degree):
    rng = np.random.default_rng(degree)
    left, right = (
        np.polynomial.Chebyshev(rng.normal(size=degree + 1), ends) for ends in ([0, 0.5], [0.5, 1])
    )
    f = cf.chebfun(lambda t: np.where(t < 0.5, left(t), right(t)), [0, 0.5, 1])
    first, second = left.integ(lbnd=0), right.integ(lbnd=0.5)
    true = first(np.minimum(T, 0.5)) + second(np.maximum(T, 0.5))
    assert np.abs(f.cumsum()(T) - true).max() < 2e-14


def test_a_spline():
    knots = np.linspace(0, 1, 400)
    s = CubicSpline(knots, np.random.default_rng(0).normal(size=400))
    F = cf.chebfun(s).cumsum()
    assert np.abs(F(T) - s.antiderivative()(T)).max() < 1e-15
    assert abs(F.cumsum()(1) - s.antiderivative(2)(1)) < 1e-15
