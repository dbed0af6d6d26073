"""True minima of control problems are found, and a failure's advice fits the problem."""

import numpy as np
from control_problems import until_1
from support import assert_close

from chebfrac.variational import ControlProblem, Status


def least_time(dynamics, stop, start, target, bound):
    ends = {"final_state": target, "bounds": (-bound, bound)}
    return ControlProblem(lambda t, x, u: 1, dynamics, 1, [0, stop], start, **ends)


def spring(t, x, u):
    return [x[1], u - x[0]]


def test_a_switch_of_a_nonlinear_problem_is_no_saddle():
    car = lambda t, x, u: [x[1], 0.001 * u - 0.0025 * np.cos(3 * x[0])]
    s = least_time(car, 200, [-0.5, 0], [0.5, None], 1).solve(tol=1e-8)
    assert s.status is Status.CONVERGED and abs(s.T - 102.3675359) < 1e-6
    assert_close(s.u.breakpoints[1:-1], [14.64629, 52.44915], 1e-4)


def test_the_least_time_does_not_depend_on_the_domain():
    s = least_time(spring, 30, [1, 0], [-1.5, None], 0.1).solve(tol=1e-7)
    assert s.converged and abs(s.T - 8.995078) < 1e-6


def test_a_singular_arc_is_not_told_to_pass_bounds():
    mixing = lambda t, x, u: [u * (10 * x[1] - x[0]), u * (x[0] - 10 * x[1]) - (1 - u) * x[1]]
    s = until_1(
        None, mixing, 1, [1, 0], terminal_cost=lambda T, x: x[0] + x[1], bounds=(0, 1)
    ).solve()
    assert s.status is Status.SINGULAR_ARC and "bound the" not in s.message


def test_a_quadratic_cost_is_not_told_to_add_a_square():
    s = until_1(lambda t, x, u: u**2, lambda t, x, u: u**2, 1, 0, final_state=1).solve()
    assert s.status is Status.UNDETERMINED and "u**2" not in s.message


def test_a_target_that_has_no_slope_at_the_start_is_reached():
    dynamics = lambda t, x, u: [u, x[0] ** 2]
    s = until_1(lambda t, x, u: u**2, dynamics, 1, [0, 0], final_state=[0, 1]).solve()
    assert s.converged and abs(s.value - np.pi**2) < 1e-9


def test_a_target_at_the_edge_of_reach_is_not_called_unreachable():
    s = least_time(spring, 5, [2, 0], [0, 0], 1).solve()
    assert s.status is Status.ILL_CONDITIONED and "cannot be reached" not in s.message
    assert s.error_estimate == np.inf and abs(s.T - np.pi) < 0.05


def test_a_run_that_keeps_moving_claims_no_accuracy(monkeypatch):
    monkeypatch.setattr("chebfrac.variational._control.rounds._MOST_ROUNDS", 1)
    s = until_1(lambda t, x, u: x * x + u * u, lambda t, x, u: u, 0.8, 1).solve()
    assert s.status is Status.UNRESOLVED and s.error_estimate == np.inf
