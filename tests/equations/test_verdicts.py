"""Every result has a status, and bounded, continuous solutions are not called anything else."""

import numpy as np
import pytest
from scipy.special import erf, gamma
from support import assert_close

from chebfrac import chebfun, left_rl, variational
from chebfrac.equations import Status, eigs, solve, solve_ivp


@pytest.mark.parametrize(
    ("call", "status"),
    [
        (lambda: solve_ivp(lambda t, y: -y, [0, 1], 1, 0.5), "CONVERGED"),
        (lambda: solve_ivp(lambda t, y: y * y, [0, 2], 1, 1), "BLOW_UP"),
        (lambda: solve_ivp(lambda t, y: np.sqrt(1 - t), [0, 2], 0, 1), "NOT_FINITE"),
        (
            lambda: solve(lambda t, y: y.diff(2), [0, 1], initial=[None, 0], final=[None, 1]),
            "SINGULAR",
        ),
        (lambda: solve(lambda t, y: left_rl(y, 0.5) + y, [0, 1], initial=1), "TOO_STEEP"),
        (lambda: eigs(lambda t, y: y.diff(2), [0, 1], 2, initial=0, final=0), "CONVERGED"),
    ],
)
def test_the_status_agrees_with_converged(call, status):
    s = call()
    assert s.status is Status[status] is variational.Status[status]
    assert s.converged == (status == "CONVERGED")


def test_a_check_that_cannot_be_made_is_reported():
    s = solve(lambda t, y: y.diff() + y * (t == t), [0, 1], initial=1)
    assert s.converged and "could not be called" in s.message


def test_a_fractional_controller_that_kicks_at_the_start():
    def loop(t, y):
        control = 1.0263 * 2.6992 * (1 - y + 0.6192 * left_rl(1 - y, 0.9694))
        return 0.71 * y.diff(2) + y.diff() - control

    s = solve(loop, [0, 10], initial=[0, 0])
    assert s.converged and abs(s.y(1) - 0.95215974096) < 1e-11


def test_a_controller_that_makes_the_solution_as_steep_as_a_tenth_root():
    s = solve(lambda t, y: y.diff() + y - 2 * (1 - y) - left_rl(1 - y, 0.9), [0, 2], initial=[0])
    assert abs(s.y(2) - 0.6664465868422) <= s.error_estimate < 1e-7


@pytest.mark.parametrize(("power", "start"), [(-0.97, 0), (-0.99, 2)])
def test_a_barely_integrable_force_keeps_its_impulse(power, start):
    system = lambda t, y, z: [y.diff(2) - (t - start) ** power, z.diff(2) - y]
    s = solve(system, [start, start + 1], initial=[[0, 0], [0, 0]])
    assert s.converged
    assert_close(s.y(start + 1), gamma(power + 1) / gamma(power + np.array([3, 5])), 1e-11)


@pytest.mark.parametrize(
    ("equation", "true"),
    [
        (lambda t, u: t * u.diff(2) + (0.5 + t) * u.diff(), lambda t: erf(np.sqrt(t))),
        (lambda t, u: (np.sqrt(t) * u.diff()).diff(), np.sqrt),
    ],
)
def test_an_unbounded_slope_at_an_end_is_no_jump(equation, true):
    s, t = solve(equation, [0, 1], initial=[0], final=[true(1)]), np.geomspace(1e-30, 1, 100)
    assert s.converged and np.abs(s.y(t) - true(t)).max() < 1e-12


def test_sinc_that_ends_on_a_zero_is_smooth_there():
    assert_close(np.sinc(chebfun(lambda t: t, [0, 10])).diff(2)(10), -0.02, 1e-9)
    s = solve(lambda t, y: y.diff() - np.sinc(10 * t).diff(2), [0, 10], initial=[0])
    assert s.converged and abs(s.y(10) - 0.1) < 1e-10


def test_a_root_of_unknowns_that_start_from_rest_is_confirmed():
    def fun(t, y):
        first = (((y[1] - 0.5) * (y[2] - 0.3)) ** (1 / 6) + t**0.5) / np.pi**0.5
        return [first, gamma(2.2) * (y[0] - 1), gamma(2.8) / gamma(2.2) * (y[1] - 0.5)]

    s = solve_ivp(fun, [0, 5], [1, 0.5, 0.3], [0.5, 0.2, 0.6])
    assert s.converged and np.abs(s.y(5) - [6, 5**1.2 + 0.5, 5**1.8 + 0.3]).max() < s.error_estimate
