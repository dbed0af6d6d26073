"""Each test is named for one guard in the equation solvers, and fails without it."""

import re

import numpy as np
import pytest
from numpy import cos, exp, log, pi, sin, sqrt
from scipy.special import erfi, gamma
from support import assert_close

from chebfrac import OrderError, left_caputo
from chebfrac.equations import Status, eigs, solve, solve_ivp


def test_the_error_of_a_faint_parameter_joins_the_estimate():
    # y(1) = expm1(c) / c with c = p / 2**30, so p = 2 - 4 / 3 / 2**30 to 18 digits.
    small = 2.0**-30
    equation = lambda t, y, p: y.diff() - 1 - small * p * y
    s = solve(equation, [0, 1], initial=0, final=1 + small, parameters=[1])
    assert_close(s.parameters[0], 2 - 4 * small / 3, 1e-11 if s.converged else 1e-6)


def test_a_march_is_repeated_if_the_solution_is_far_larger_than_its_start():
    s = solve_ivp(lambda t, y: 1e30, [0, 1], 0, 0.1)
    assert s.converged
    assert_close(s.y(1), 1e30 / gamma(1.1), 1e-12)


def test_exp_minus_one_of_a_small_unknown_does_not_cancel():
    s = solve(lambda t, y: y.diff() + (exp(y) - 1), [0, 2], initial=1e-17)
    assert s.converged
    assert_close(s.y(2) / 1e-17, exp(-2), 1e-12)


def test_one_minus_cos_of_a_small_unknown_does_not_cancel():
    s = solve(lambda t, y: y.diff() + 1e9 * (1 - cos(y)), [0, 2], initial=1e-9)
    assert s.converged
    assert_close(s.y(2) / 1e-9, 0.5, 1e-12)


def test_the_log_of_t_does_not_cancel_beside_one():
    s = solve(lambda t, y: y.diff() - y / sqrt(log(t)), [1, 2], initial=1)
    assert s.converged
    assert_close(s.y(2), exp(sqrt(pi) * erfi(sqrt(log(2)))), 1e-11)


def test_growth_toward_overflow_is_called_a_blow_up():
    s = solve_ivp(lambda t, y: y, [0, 1000], 1, 1)
    stop = s.y.domain[1]
    assert s.status is Status.BLOW_UP and stop > 280 * log(10)
    assert_close(s.y(stop), exp(stop), 1e-10)


@pytest.mark.parametrize(("rate", "creep"), [(10, 1e-5), (20, 1e-9)])
def test_the_nudge_at_a_kink_shows_how_its_rounding_grows(rate, creep):
    equation = lambda t, y: y.diff() - np.where(y < 1, 1, creep + rate * (y - 1))
    s = solve(equation, [0, 2], initial=0)
    assert abs(s.y(2) - 1 - creep / rate * np.expm1(rate)) <= s.error_estimate


def test_clip_is_a_switch():
    s = solve(lambda t, y: y.diff() - np.clip(y, -1, 2), [0, 2], initial=1)
    assert s.converged and len(s.y.breakpoints) == 3
    assert_close([s.y.breakpoints[1], s.y(2)], [log(2), 6 - 2 * log(2)], 1e-12)


def test_a_kink_that_still_moves_is_followed_before_the_mesh_is_refined():
    # y is a line up to its zero at 1/2, and sinh from there on.
    equation = lambda t, y: y.diff(2) - np.maximum(y, 0)
    s = solve(equation, [0, 2], initial=-0.5, final=np.sinh(1.5))
    assert s.converged and len(s.y.breakpoints) == 3
    assert_close([s.y.breakpoints[1], s.y(1)], [0.5, np.sinh(0.5)], 1e-11)


@pytest.mark.filterwarnings("ignore::chebfrac.AccuracyWarning")  # two digits are promised there
def test_a_negative_power_at_an_end_stays_in_the_cells_of_the_next_derivative():
    s, t = solve(lambda t, y: left_caputo(y, 0.5) - 1, [0, 1], initial=0), 1e-30
    assert_close(s.y.diff(2)(t), t**-1.5 / gamma(-0.5), 1e-2)


def test_the_first_cell_of_a_barely_integrable_force_gets_its_true_mean():
    s = solve(lambda t, y: y.diff(2) - t**-0.97, [0, 1], initial=[0, 0])
    assert s.converged
    assert_close(s.y(1), 1 / (0.03 * 1.03), 1e-11)


def test_a_first_guess_that_misleads_is_dropped():
    s = solve(lambda t, y: 0.003 * y.diff(2) + y - y**3, [0, 1], initial=-1, final=0.5, tol=1e-5)
    assert s.converged
    # There are many solutions, and each keeps its energy.
    t = np.linspace(0, 1, 21)
    assert np.ptp(0.006 * s.y.diff()(t) ** 2 - (1 - s.y(t) ** 2) ** 2) < 1e-4
    assert_close(s.y(t[[0, -1]]), [-1, 0.5], 1e-5)


def test_a_singular_matrix_ends_the_search_for_growing_modes():
    s = solve(lambda t, y: np.maximum(t - 1, 0) * y.diff() + y, [0, 2], initial=0)
    assert s.converged and s.y(2) == 0


def test_an_order_that_is_a_parameter_is_kept_in_its_range():
    equation = lambda t, y, order: left_caputo(y, order) - 1
    final = 4**0.95 / gamma(1.95)
    s = solve(equation, [0, 4], initial=0, final=final, parameters=[0.2], tol=1e-6)
    assert 0 <= s.parameters[0] <= 1
    assert not s.converged or abs(s.parameters[0] - 0.95) < 1e-5


def test_newton_goes_on_while_only_a_condition_is_unmet():
    s = solve(lambda t, y: y.diff() - y, [0, 1], conditions=lambda y: y(0) ** 3 - 8, guess=exp)
    assert s.converged
    assert_close(s.y(1), 2 * np.e, 1e-12)


def test_a_nonlinear_condition_makes_the_problem_nonlinear():
    conditions = lambda y: y(0) ** 2 + 1
    s = solve(lambda t, y: y.diff() - y, [0, 1], conditions=conditions, guess=1, tol=1e-4)
    assert s.status is Status.NOT_SETTLED


def test_an_integral_at_another_argument_sees_all_of_the_past():
    equation = lambda t, y: y.diff() - y.cumsum()(t / 2) - 20 * cos(20 * t) + sin(5 * t) ** 2 / 10
    s = solve(equation, [0, 5], initial=0)
    assert s.converged
    assert_close(s.y(5), sin(100), 1e-11)


def test_an_operator_on_a_known_function_is_worked_out_beforehand():
    s = solve(lambda t, y: y - left_caputo(sqrt(t), 0.5), [0, 1])
    assert s.converged
    assert_close(s.y(np.linspace(0, 1, 5)), gamma(1.5), 1e-12)


def test_a_march_that_stops_while_all_is_zero_claims_no_accuracy():
    s = solve_ivp(lambda t, y: y * sqrt(1 - t), [0, 2], 0, 1)
    assert s.status is Status.NOT_FINITE and s.error_estimate == np.inf


def test_sensitive_eigenvalues_are_flagged():
    s = eigs(lambda t, y: y.diff(2) + 120 * y.diff(), [0, 1], 2, initial=0, final=0)
    assert s.status is Status.ILL_CONDITIONED
    assert_close(np.sort(s.values.real), -3600 - (pi * np.array([2, 1])) ** 2, 1e-2)


def test_conditions_at_one_end_leave_no_eigenvalues():
    s = eigs(lambda t, y: y.diff(2), [0, 1], 2, initial=[0, 0])
    assert s.status is Status.SINGULAR and "no eigenvalues" in s.message


def test_the_progress_bar_ends_its_line(capsys):
    solve_ivp(lambda t, y: -y, [0, 1], 1, 1, progress=True)
    assert capsys.readouterr().err.endswith("100%\n")


def test_an_infinite_bound_of_clip_does_not_hide_the_kink_at_the_other():
    s = solve_ivp(lambda t, y: -1 - np.clip(y, 0, np.inf), [0, 2], 1, 1)
    assert s.converged and len(s.y.breakpoints) < 10
    assert_close(s.y(2), log(2) - 2, 1e-13)


@pytest.mark.parametrize(("order", "found"), [(0, "is 0"), (2.5, "is above 2")])
def test_an_order_out_of_range_is_told_on_which_side(order, found):
    with pytest.raises(OrderError, match=found):
        solve_ivp(lambda t, y: -y, [0, 1], 0.5, order)


def test_cells_widen_again_where_the_rounding_of_the_forcing_is_all_of_their_error():
    # The sine of so large a t is rounded to 1e-12. The breakpoint forces a narrow start.
    a, equation = 20_000, lambda t, y: y.diff(3) + 2 * y.diff(2) + 2 * y.diff() + y - sin(t)
    s = solve(equation, [a, a + 1, a + 600], initial=[1, 0, 0], tol=1e-10)
    assert s.converged and int(re.findall(r"\d+", s.message)[0]) < 80
    assert_close(s.y(a + 600), -(sin(a + 600) + cos(a + 600)) / 2, 1e-10)
