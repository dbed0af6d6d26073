"""Orders that cross whole numbers, against the power rule."""

import mpmath as mp
import numpy as np
import pytest
from scipy.special import gamma, rgamma
from support import X, assert_close

import chebfrac as cf


def of_power(p, a, t):
    return np.where(p >= np.ceil(a), gamma(p + 1) * rgamma(p + 1 - a) * t ** np.abs(p - a), 0)


@pytest.mark.parametrize("t", [np.array([0.1, 0.25, 0.5, 0.9]), np.arange(1, 1024) / 1024])
@pytest.mark.parametrize(
    "order",
    [
        lambda t: 2 * t,
        lambda t: 2.5 - 2 * t,
        lambda t: 1 + np.sin(20 * t) / 2,
        lambda t: 0.5 if t < 0.5 else 2.5,
    ],
)
def test_n_is_the_ceiling_at_each_t(order, t):
    a = np.array([order(point) for point in t])
    expected = of_power(1, a, t) + of_power(3, a, t)
    assert_close(cf.left_caputo(X + X**3, order)(t), expected)
    assert_close(cf.right_caputo(1 - X + (1 - X) ** 3, lambda t: order(1 - t))(1 - t), expected)


@pytest.mark.parametrize("order", [lambda t: 2 * t, lambda t: 1.5 - t])
@pytest.mark.parametrize("t", [0.1, 0.5, 0.9])
def test_riemann_liouville(order, t):
    n = int(np.ceil(order(t)))
    integral = lambda u: 2 * mp.rgamma(3 + n - order(u)) * u ** (2 + n - order(u))
    assert_close(cf.left_rl(X**2, order)(t), float(mp.diff(integral, t, n)), 1e-12)


def test_the_result_is_a_function_with_a_jump():
    f = cf.left_caputo(X, lambda t: 2 * t)
    assert f.breakpoints.tolist() == [0, 0.5, 1]
    assert_close(
        f.sum(), float(mp.quad(lambda t: t ** (1 - 2 * t) * mp.rgamma(2 - 2 * t), [0, 0.5]))
    )


def test_a_higher_derivative_is_needed_only_past_the_crossing():
    f = cf.left_caputo(X**0.5, lambda t: 0.5 + t)
    assert_close(
        [f(0.25), f.restrict([0.2, 0.4]).max()], gamma(1.5) / gamma([0.75, 0.8]) * [2**0.5, 5**0.2]
    )
    with pytest.raises(cf.ChebfracError, match="cannot be integrated"):
        f(0.75)


def test_an_order_that_only_touches_a_whole_number_keeps_its_n():
    assert_close(cf.left_caputo(X + X**2, lambda t: 1 + (t - 0.5) ** 2)(0.5), 1)
