import pickle

import chebpy
import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import gamma
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf


def test_random_smooth_compositions():
    rng = np.random.default_rng(0)
    for _ in range(10):
        a, b = rng.uniform(1, 8, 2)
        h = cf.chebfun(lambda y, a=a: np.cos(a * y))(np.sin(b * X))
        assert_close(h(POINTS), np.cos(a * np.sin(b * POINTS)))
        slope = -a * b * np.sin(a * np.sin(b * POINTS)) * np.cos(b * POINTS)
        assert_close(h.diff()(POINTS), slope, 1e-11)
        assert_close(h.diff().sum(), np.cos(a * np.sin(b)) - 1, 1e-12)


def test_the_outer_function_brings_its_jumps_spikes_and_singular_points():
    assert_close(cf.chebfun(np.sign)(np.cos(10 * X)).sum(), 0.3 * np.pi - 1)
    spike = cf.chebfun(lambda y: 1 / (1 + 1e8 * (y - 0.6) ** 2), [0, 2])
    assert_close(spike(2 * X).sum(), np.arctan([0.6e4, 1.4e4]).sum() / 2e4)
    pole = (1 - X) ** -0.9
    assert_close(pole(1 - X).sum(), 10, 1e-12)
    assert_close(pole(X**2).sum(), gamma(0.5) * gamma(0.1) / gamma(0.6) / 2, 1e-12)
    assert pole(X**2)(1) == np.inf
    assert_close(cf.left_caputo(np.sqrt(X)(X / 4), 0.5)(POINTS), gamma(1.5) / 2)
    assert_close(np.sqrt(X)(abs(2 * X - 1)).sum(), 2 / 3)


def test_composition_with_columns_and_foreign_functions():
    f = cf.chebfun(np.exp)
    assert_close(f(X ** [1, 2])(0.5), np.exp([0.5, 0.25]))
    assert_close((X ** [1, 2])(X / 2)(1), [0.5, 0.25])
    assert_close(f(chebpy.chebfun("x", UNIT))(POINTS), np.exp(POINTS))
    with pytest.raises(cf.DomainError, match="runs from 0 to 2"):
        f(2 * X)
    with pytest.raises(cf.DomainError, match="real g"):
        f(1j * X)


def test_a_numpy_series_on_the_left():
    for p in Polynomial([0, 1]), Chebyshev([0.5, 0.5], UNIT):
        assert_close([(p + X)(0.5), (p - X)(0.5), (p * X)(0.5)], [1, 0, 0.25])
        assert_close((p + X ** [1, 2])(0.5), [1, 0.75])
    assert X != 0
    assert_close(Polynomial([1, 0, 1])(X)(0.5), 1.25)


def test_numpy_functions():
    f = np.exp(X)
    assert_close([np.sum(f), np.mean(f), np.cumsum(f)(1), np.max(f) - np.min(f)], np.e - 1)
    assert_close([np.diff(f)(0), np.argmax(f), np.linalg.norm(X, np.inf)], 1)
    assert_close([np.round(f)([0.1, 0.5, 1]), round(f)([0.1, 0.5, 1])], [1, 2, 3])
    assert_close(np.round(f, 1)(0.5), 1.6)
    assert_close([np.clip(f, 1.5, 2)(UNIT), np.clip(f, min=1.5, max=2 + 0 * X)(UNIT)], [1.5, 2])
    assert_close(np.sum(X ** [1, 2]), [1 / 2, 1 / 3])
    # An array of functions stays an array.
    assert_close([np.sum([X, X])(0.5), np.dot([1, 0], [f, X])(0), np.real(f)(0)], 1)
    assert np.ndim(f) == 0


def test_inner_products():
    A = X ** [0, 1, 2]
    assert_close(A.T @ A, 1 / (1 + np.add.outer(range(3), range(3))))
    assert_close([A.T @ X, X.T @ A], [1 / 2, 1 / 3, 1 / 4])
    assert_close(X.T @ X, 1 / 3)


def test_long_chains_of_compositions_and_comparisons():
    step, composed, masked = cf.chebfun(np.cos, UNIT), X, X
    expected = POINTS
    for _ in range(300):
        composed, expected = step(composed), np.cos(expected)
        masked = masked > 0.5
    assert_close(pickle.loads(pickle.dumps(composed))(POINTS), expected)
    assert_close([masked.sum(), pickle.loads(pickle.dumps(masked)).sum()], 0.5)
