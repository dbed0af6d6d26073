"""An unknown at or near rest: an exact rest is kept, and what grows out of one is estimated."""

import numpy as np
import pytest
from scipy import integrate, special

from chebfrac.equations import solve, solve_ivp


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


@pytest.mark.parametrize("tol", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
@pytest.mark.parametrize("c", [5.5, 6, 6.75, 7])
def test_a_dip_below_a_loose_tolerance_is_not_damped_unseen(c, tol):
    s = solve_ivp(lambda t, y: (t - c) * (y - 1), [0, 2 * c], 2, 1, tol=tol)
    assert abs(s.y(2 * c) - 2) <= 10 * s.error_estimate


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "rates",
    [
        lambda x, z: [z - 1 - x, z * (z - 1)],
        lambda x, z: [np.sqrt(1 - z) - x, 0 * z],
        lambda x, z: [np.sqrt(z - 1) - x, 0 * z],
    ],
)
def test_an_exact_rest_that_feeds_another_unknown_is_kept(rates, step):
    s = solve_ivp(lambda t, y: rates(*y[::step])[::step], [0, 60], [1, 1], 1)
    assert s.converged and np.abs(s.y(7)[::step] - [np.exp(-7), 1]).max() < 1e-14


def test_an_exact_rest_is_kept_whatever_the_order_of_the_equations():
    system = lambda t, x, z: [z.diff() - z * (z - 1), x.diff() + x - z + 1]
    s = solve(system, [0, 60], initial=[[1], [1]])
    assert s.converged and np.abs(s.y(60) - [0, 1]).max() < 1e-14


def test_an_instability_that_the_tolerance_allows_is_mended_by_a_retry():
    s = solve_ivp(lambda t, y: 10 * (y - np.sin(t)) + np.cos(t), [0, 2], 0, 1, tol=1e-5)
    assert s.converged and abs(s.y(2) - np.sin(2)) <= min(1e-5, 10 * s.error_estimate)


@pytest.mark.parametrize("listed", [[0, 1, 3, 2], [1, 0, 3, 2], [3, 0, 1, 2], [1, 2, 3, 0]])
def test_a_chain_that_starts_empty_takes_the_same_work_however_it_is_listed(listed):
    def rates(t, y):
        return np.array([1 + 0 * y[0], *(2 * y[:-1] ** 8 / (0.1 + y[:-1] ** 8))]) - y

    def solved(order):
        calls, back = [], np.argsort(order)

        def fun(t, y):
            calls.append(t)
            return rates(t, y[back])[order]

        return solve_ivp(fun, [0, 10], np.zeros(4), 1, tol=1e-3).y(10)[back], len(calls)

    true = integrate.solve_ivp(rates, [0, 10], np.zeros(4), "DOP853", rtol=1e-12, atol=1e-14)
    end, work = solved(listed)
    assert np.abs(end - true.y[:, -1]).max() < 1e-3 and work < 2 * solved([0, 1, 2, 3])[1]
