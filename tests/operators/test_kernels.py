"""`volterra` and `fredholm` on functions, against closed forms."""

import numpy as np
import pytest
from scipy.special import erf, gamma, xlogy
from support import UNIT, X, assert_close

import chebfrac as cf
from chebfrac import fredholm, volterra

FEW, MANY = np.array([0, 1e-9, 0.3, 0.77, 1]), np.linspace(0, 1, 500)


@pytest.mark.parametrize("t", [FEW, MANY], ids=["direct", "sampled"])
@pytest.mark.parametrize(
    ("kernel", "order", "answer"),
    [
        (lambda t, s: np.exp(s - t), 0.5, lambda t: erf(t**0.5)),
        (
            lambda t, s: 1 + (t - s) ** 0.6,
            0.7,
            lambda t: (t**0.7 / 0.7 + t**1.3 / 1.3) / gamma(0.7),
        ),
        (
            lambda t, s: 1 + t,
            lambda t: 0.5 + t,
            lambda t: (1 + t) * t ** (0.5 + t) / gamma(1.5 + t),
        ),
        (lambda t, s: 1e2 * np.exp(1e2 * (s - t)), 1, lambda t: -np.expm1(-1e2 * t)),
        (lambda t, s: 2 if t - s < 0.3 else 0, 1, lambda t: 2 * np.minimum(t, 0.3)),
        (3, 2, lambda t: 1.5 * t**2),
    ],
)
def test_volterra_of_one(kernel, order, answer, t):
    assert_close(volterra(1, kernel, order, domain=UNIT)(t), answer(t), 2e-13)


@pytest.mark.parametrize("t", [FEW, MANY], ids=["direct", "sampled"])
@pytest.mark.parametrize(
    ("kernel", "answer"),
    [
        (np.minimum, lambda t: t - t**2 / 2),
        (lambda t, s: np.sign(t - s), lambda t: 2 * t - 1),
        (lambda t, s: np.log(abs(t - s)), lambda t: xlogy(t, t) + xlogy(1 - t, 1 - t) - 1),
        (lambda t, s: t * (s > 0.31), lambda t: 0.69 * t),
        (lambda t, s: np.exp(9j * (t - s)), lambda t: np.exp(9j * t) * (1 - np.exp(-9j)) / 9j),
    ],
)
def test_fredholm_of_one(kernel, answer, t):
    assert_close(fredholm(1, kernel, domain=UNIT)(t), answer(t))


def test_narrow_features_of_a_kernel_are_not_stepped_over():
    pulse = lambda u: np.exp(-((u / 0.002) ** 2)) / 0.002 / np.sqrt(np.pi)
    assert_close(fredholm(X, lambda t, s: pulse(s - 0.4))(FEW), 0.4)
    assert_close(volterra(1 + 0 * X, lambda t, s: pulse(t - s - 0.4))(FEW), 1.0 * (FEW > 0.4))
    assert_close(fredholm(1 + 0 * X, lambda t, s: 1e5 * np.exp(-1e5 * s))(FEW), 1)


@pytest.mark.parametrize("seed", range(5))
def test_a_product_kernel_is_a_weighted_fractional_integral(seed):
    rng = np.random.default_rng(seed)
    (start, order, k), t = rng.uniform([-3, 0.2, 0], [3, 2, 5]), rng.uniform(0, 2, 5)
    x = cf.chebfun(lambda u: abs(u - start - 1), [start, start + 2])
    found = volterra(x, lambda t, s: np.cos(k * t) * np.exp(s), order)(start + t)
    plain = cf.left_fi(x * cf.chebfun(np.exp, x.domain), order)(start + t)
    assert_close(found, np.cos(k * (start + t)) * plain)


def test_results_are_functions():
    green = fredholm(np.exp(X), np.minimum)
    assert_close(green.diff(2)(FEW), -np.exp(FEW), 1e-10)
    assert_close(green.sum(), 2 - np.e / 2)
    assert_close(volterra(X, 1).restrict([0.2, 0.5]).max(), 0.125)
    assert_close(volterra(cf.Quasimatrix([X, 1 + 0 * X]), 1, [1, 2])(1), [0.5, 0.5])


def test_the_error_of_a_steep_kernel_is_reported():
    f = volterra(1, lambda t, s: 1 + (t - s) ** 0.3, 0.3, domain=UNIT)
    assert abs(f(1) - 5 / gamma(0.3)) < f.error_at(1) < 1e-8


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: volterra(X, lambda t, s: (t - s) ** -0.5)(0.5), cf.ChebfracError, "order=p"),
        (lambda: fredholm(X, lambda t, s: np.sqrt(t - s))(0.5), cf.ChebfracError, "kernel = nan"),
        (lambda: volterra(X, np.exp), TypeError, "convolution"),
        (lambda: volterra(X, 1, -1)(0.5), cf.OrderError, "negative"),
    ],
)
def test_mistakes(call, error, message):
    with pytest.raises(error, match=message):
        call()
