import math

import numpy as np
import pytest
import variational_problems as problems
from scipy.special import gamma
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf
from chebfrac.variational import Combined, Problem

B = 1.3
TIME = cf.chebfun(lambda t: t, [0, B])
CURVE = np.exp(TIME / 2) + np.sin(TIME)


def simple(lagrangian, order=0.8, **options):
    return Problem(lagrangian, [Combined(order)], UNIT, [0], **options)


def first_variation_gap(problem, h, T, dT):
    """dJ by differences, less the residuals paired with the variation."""
    J = lambda e: problem.value(CURVE + e * h, T + e * dT)
    slope = (8 * (J(1e-3) - J(-1e-3)) - (J(2e-3) - J(-2e-3))) / 12e-3
    c = problem.conditions(CURVE, T)
    paired = sum((f * h.restrict(f.domain)).sum() for f in (c.euler_lagrange, c.beyond) if f)
    for name, residual in c.transversality.items():
        paired += residual * (
            dT if name == "time" else h.diff(name.count("'"))(T if "T" in name else B)
        )
    assert abs(slope) > 0.1
    return slope - paired


@pytest.mark.parametrize(
    ("n", "delay", "T"),
    [(1, None, 0.8), (1, None, B), (1, 0.3, 0.8), (1, 1.0, 0.8), (2, None, 0.8)],
)
def test_first_variation(n, delay, T):
    def lagrangian(t, x, d, delayed=1.0):
        # The weight keeps the boundary terms of n = 2 finite.
        return (T - t) ** (n - 1) * (d**2 / 2 + x * d * delayed) + t * np.sin(x + delayed)

    start = {"delay": delay, "history": lambda t: 1 + t} if delay else {"initial": [1, 1.5][:n]}
    derivatives = [problems.combined(n, (0.7, 0.4))]
    problem = Problem(
        lagrangian, derivatives, (0, B), terminal_cost=lambda T, xT: T * xT**2, **start
    )
    assert abs(first_variation_gap(problem, TIME**n * np.cos(TIME), T, 0.3 * (T < B))) < 1e-9


def test_first_variation_with_orders_of_one_argument_and_a_kinked_lagrangian():
    derivatives = [Combined(lambda t: 0.3 + t / 4, lambda t: 0.7 - t / 3, (0.6, 0.5))]
    problem = Problem(
        lambda t, x, d: abs(d - 0.2) ** 3 + np.where(t < 0.5, x, 2 * x), derivatives, (0, B), [1]
    )
    assert abs(first_variation_gap(problem, np.sin(TIME), 0.9, 0.2)) < 1e-8


def test_the_time_condition_when_the_final_state_is_fixed():
    problem = simple(lambda t, x, d: d**2 + 1, 1, final_state=0.5)
    assert_close(problem.conditions(2 * X, 0.25).transversality["time"], 1 - 2**2)
    assert problem.conditions(X, 0.5).satisfied()


@pytest.mark.parametrize("known", [*map(problems.example_5_1, (1, 2, 3)), problems.example_5_2()])
def test_the_papers_examples_meet_the_conditions(known):
    problem, value, T, x = known
    assert_close(problem.value(x, T), value)
    assert problem.conditions(x, T).satisfied(1e-12)
    assert not problem.conditions(x, T + 0.01).satisfied()
    assert not problem.conditions(lambda t: x(t) + 1e-3 * t**3, T).satisfied()


def test_a_singular_minimiser_meets_the_conditions():
    order = 0.8
    x = cf.left_fi((1 - X) ** order / gamma(order + 1), order)
    c = problems.free_state(order).problem.conditions(x)
    assert c.satisfied(1e-9)
    assert c.beyond is None
    assert list(c.transversality) == ["x(T)"]


def test_boundary_terms_are_limits():
    x = cf.left_fi((1 - X) ** -0.2, 0.8)
    c = simple(lambda t, x, d: d**2 / 2, final_time=1).conditions(x)
    assert_close(c.transversality["x(T)"], gamma(0.8), 1e-9)
    second = Problem(lambda t, x, d: d**2, [Combined(1.5, n=2)], UNIT, [0, 0], final_time=1)
    assert np.isinf(second.conditions(X**2).transversality["x(T)"])


def test_a_violated_initial_condition_is_reported():
    c = simple(lambda t, x, d: d**2, final_time=1).conditions(1)
    assert c.constraints["x(a)"] == 1
    assert not c.satisfied()
    assert "x(a)" in repr(c)
    assert c.plot().lines


@pytest.mark.parametrize(
    "wrap", [np.exp, np.vectorize(math.exp), lambda v: math.exp(v) if v > -9 else 0]
)
def test_partials_of_any_kind_of_callable(wrap):
    c = simple(lambda t, x, d: wrap(x) + abs(x - 0.5), final_time=1).conditions(X)
    assert_close(c.euler_lagrange(POINTS), np.exp(POINTS) + np.sign(POINTS - 0.5), 1e-11)


def into_a_buffer(t, x, d):
    buffer = np.zeros_like(t)
    np.multiply(x, x, out=buffer)
    return buffer


def through_an_alias(t, x, d):
    alias = x
    alias *= x
    return x


@pytest.mark.parametrize("lagrangian", [into_a_buffer, through_an_alias])
def test_partials_follow_operations_in_place(lagrangian):
    c = simple(lagrangian, final_time=1).conditions(X)
    assert_close(c.euler_lagrange(POINTS), 2 * POINTS, 1e-11)


@pytest.mark.parametrize(
    "make",
    [
        *(lambda n=n: problems.example_5_1(n) for n in (1, 2, 3)),
        problems.example_5_2,
        *(
            lambda kind=kind, order=order: kind(order)
            for kind in (problems.fixed_ends, problems.free_state, problems.free_time)
            for order in (0.75, 0.95)
        ),
        problems.classical,
        problems.nonlinear,
    ],
)
def test_solve(make):
    problem, value, T, x = make()
    s = problem.solve()
    assert s.converged, s
    assert abs(s.value - value) <= max(s.error_estimate, 2e-14) < 1e-9
    assert abs(s.T - T) <= max(2 * s.T_error, 1e-14) < 1e-8
    if x is not None:
        t = np.linspace(0, s.T, 200)
        assert_close(s.x(t), x(t), 1e-8)


def test_a_lagrangian_that_cancels_at_the_minimum():
    target = problems.combined(1)(X**1.5)
    lagrangian = lambda t, x, d: (d - target(t)) ** 2 + np.cosh(x - t**1.5) - 1
    s = Problem(lagrangian, [problems.combined(1)], UNIT, [0], final_time=1).solve()
    assert s.converged
    assert_close(s.x(POINTS), POINTS**1.5, 1e-8)


def test_a_classical_problem_with_a_delay():
    # With p = x', the Euler-Lagrange equation is p' = -1 up to 1 - delay, and p = 0 after it.
    problem = Problem(
        lambda t, x, d, y: d**2 / 2 - y, [Combined(1)], UNIT, final_time=1, delay=0.3, history=0
    )
    assert_close(problem.solve().value, -(0.7**3) / 6, 1e-11)


def test_the_solution_is_a_curve_with_that_value(capsys):
    problem = problems.free_time(0.95).problem
    s = problem.solve(np.sin, 0.5, progress=True)
    assert_close(problem.value(s.x, s.T), s.value, 1e-11)
    assert "undetermined" in s.message
    assert "unknowns" in capsys.readouterr().err
    assert s.plot().lines


def test_T_on_an_end_of_the_domain():
    late, early = simple(lambda t, x, d: d**2 / 2 - x), simple(lambda t, x, d: d**2 + 1)
    s = late.solve()
    assert (s.converged, s.T) == (True, 1)
    assert_close(s.value, problems.free_state(0.8).value, 1e-11)
    s = early.solve()
    assert (s.converged, s.T, s.value) == (True, 0, 0)


def test_a_saddle_is_left():
    s = simple(lambda t, x, d: d**2 / 10 + (x**2 - 1) ** 2, final_time=1).solve()
    assert s.converged
    assert s.value < 0.6


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (simple(lambda t, x, d: x + d, final_time=1), "unbounded"),
        (simple(lambda t, x, d: d**2 - 30 * x**2, final_time=1), "unbounded"),
        (problems.fixed_ends(0.3).problem, "no minimiser"),
        (problems.fixed_ends(0.5).problem, "no minimiser"),
        (simple(lambda t, x, d: d**2 - np.log(x - 1), final_time=1), "not finite"),
        (simple(lambda t, x, d: (x - np.sin(40000 * t)) ** 2, final_time=1), "not resolved"),
    ],
)
def test_failure_has_a_reason(problem, reason):
    s = problem.solve()
    assert not s.converged
    assert reason in s.message


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: simple(lambda t, x: x), "3 arguments"),
        (lambda: simple(lambda t, x, d: x, delay=0.1, history=0), "4 arguments"),
        (lambda: simple(lambda t, x, d, y: x, delay=0.1), "needs a history"),
        (lambda: simple(lambda t, x, d, y: x, delay=0.1, history=1), "differs"),
        (lambda: Problem(lambda t, x, d: x, [Combined(1.5, n=2)], UNIT, [0]), "needs 2"),
        (lambda: Combined(1.5), "use n = 2"),
        (lambda: Combined(0.5, 0.5, (2, 0)), "gamma1"),
    ],
)
def test_bad_problems(call, text):
    with pytest.raises(cf.ChebfracError, match=text):
        call()
