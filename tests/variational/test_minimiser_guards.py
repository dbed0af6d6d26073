"""Each test is named for one guard in the minimisers, and fails without it."""

import numpy as np
import pytest
from support import assert_close
from variational_problems import example_5_2

from chebfrac._inputs.on_arrays import Vectorised
from chebfrac.variational import Combined, ControlProblem, Problem, Status

SLOPE = Combined(1)


def steered(t, x, u):
    return u


def test_a_final_time_at_the_edge_of_the_admissible_ones_keeps_its_curve():
    # J = 1 / (1 + T) + sqrt(1 - T) falls up to T = 1, beyond which it is not defined.
    cost = lambda T, x: (x - 1) ** 2 + np.sqrt(1 - T)
    s = Problem(lambda t, x, d: d**2, SLOPE, [0, 2], 0, cost).solve(tol=1e-6)
    assert s.status is Status.UNRESOLVED and "the first or the last" in s.message
    assert_close([s.T, s.value, s.x(1)], [1, 0.5, 0.5], 1e-6)


def test_a_final_time_that_tends_to_the_start_is_no_minimiser():
    # J = T for x = 0, and a free x(0) rules out T = 0.
    s = Problem(lambda t, x, d: 1 + d**2, SLOPE, [0, 1], [None], final_state=0).solve()
    assert s.status is Status.NO_MINIMISER and s.T < 1e-6


def test_a_control_in_the_higher_of_two_wells_fails_on_the_hamiltonian():
    cost = lambda t, x, u: (u**2 - 1) ** 2 + u / 2
    s = ControlProblem(cost, steered, 1, [0, 1], 0, final_time=1).solve(guess=1)
    assert s.status is Status.NOT_A_MINIMUM and "Hamiltonian" in s.message
    assert_close(s.u(0.5), np.roots([4, 0, -4, 0.5]).max(), 1e-8)


def test_a_state_that_the_control_does_not_reproduce_is_not_confirmed():
    # Without feedback, an error in u grows by exp(14). Riccati's equation gives J.
    cost, unstable = lambda t, x, u: x**2 + u**2, lambda t, x, u: x + u
    s = ControlProblem(cost, unstable, 1, [0, 14], 1, final_time=14).solve()
    assert s.status is Status.NOT_CONFIRMED and "does not reproduce" in s.message
    assert_close(s.value, 1 + np.sqrt(2), 1e-9)


def test_too_many_switches_are_named_as_the_cause():
    cost, T = lambda t, x, u: u * np.sin(t), 26 * np.pi  # u = -sign(sin(t)) switches 25 times
    s = ControlProblem(cost, steered, 1, [0, T], 0, final_time=T, bounds=(-1, 1)).solve()
    assert s.status is Status.LIMIT_REACHED and "switch more than 24 times" in s.message


@pytest.mark.parametrize(("a_break", "start"), [(1, 0.5), (3, 3.5)])
def test_the_search_for_the_final_time_goes_on_beyond_a_break(a_break, start):
    # J = T + 4 / T
    problem = ControlProblem(
        lambda t, x, u: 1 + u**2, steered, 1, [0, a_break, 4], 0, final_state=2
    )
    s = problem.solve(T=start, tol=1e-8)
    assert s.converged
    assert_close([s.T, s.value], [2, 4], 1e-5)


@pytest.mark.parametrize("level", [0.5, 0.3])
def test_a_lagrangian_that_jumps_in_x_is_not_confirmed(level):
    # The partials see only d**2 and so favour x = t. A line that breaks at the level does better.
    lagrangian = lambda t, x, d: d**2 + 3 * (x > level)
    s = Problem(lagrangian, SLOPE, [0, 1], 0, final_time=1, final_state=1).solve(tol=1e-4)
    assert not s.converged


def test_a_lagrangian_whose_terms_cancel_near_the_minimiser_is_still_called_on_arrays(monkeypatch):
    calls, at_point = [], Vectorised._at_point
    monkeypatch.setattr(Vectorised, "_at_point", lambda *row: (calls.append(1), at_point(*row))[1])
    s = example_5_2().problem.solve()
    assert s.converged and len(calls) < 10_000
    assert_close([s.T, s.value], [2, -2], 1e-10)
