"""Rounding that grows after an unknown has nearly rested must show in the estimate."""

import numpy as np
import pytest
from scipy import special

from chebfrac.equations import solve_ivp


def assert_covered(s, true):
    t = np.linspace(*s.y.domain, 201)
    assert np.abs(s.y(t) - true(t)).max() <= 5 * s.error_estimate


@pytest.mark.parametrize("tol", [1e-12, 1e-9])
@pytest.mark.parametrize("c", [4.75, 5.5, 5.75, 6])
def test_a_deviation_that_dips(c, tol):
    s = solve_ivp(lambda t, y: (t - c) * (y - 1), [0, 2 * c], 2, 1, tol=tol)
    assert_covered(s, lambda t: 1 + np.exp(t * t / 2 - c * t))


@pytest.mark.parametrize("power", [20, 30, 32])
def test_leaving_an_unstable_state(power):
    s = solve_ivp(lambda t, y: (y - 1) * (2 - y), [0, 40], 1 + 2.0**-power, 1, tol=1e-9)
    assert_covered(s, lambda t: 1 + 1 / (1 + (2.0**power - 1) * np.exp(-t)))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_mode_that_is_a_sum_or_a_difference(sign):
    def fun(t, y):
        return (t - 6) * (y[0] - 1 + sign * (y[1] - 1)) * np.array([1, sign]) / 2

    s = solve_ivp(fun, [0, 12], [1.5, 1 + sign / 2], 1)
    assert abs(s.y[0](12) - 1.5) <= 5 * s.error_estimate


def test_a_rest_that_is_ended_by_a_force_costs_nothing():
    s = solve_ivp(lambda t, y: np.exp(-((t - 8) ** 2)), [0, 12], 1, 1)
    true = 1 + np.sqrt(np.pi) / 2 * (special.erf(4) + special.erf(8))
    assert s.converged and abs(s.y(12) - true) <= s.error_estimate < 1e-12
