"""Hard and classical problems through `solve`, `value` and `conditions`, against closed forms."""

import numpy as np
import pytest
import random_variational
import variational_problems as problems
from numpy import cos, cosh, exp, pi, sin, sinh, sqrt, tanh
from scipy import optimize, special
from support import POINTS, UNIT, assert_close

import chebfrac as cf
from chebfrac.variational import Combined, Constraint, Problem

SLOPE, BEND = Combined(1), Combined(2, n=2)
NORM = Constraint(lambda t, x, d: x**2, 1)


def until_b(lagrangian, derivative, domain, initial, final=None, **options):
    return Problem(lagrangian, derivative, domain, initial, None, domain[1], final, **options)


def arc(t, x, d):
    return sqrt(1 + d**2)


def surface(t, x, d):
    return x * sqrt(1 + d**2)


def loaded(t, x, d):
    return d**2 / 2 - x


def energy(t, x, d):
    return d**2


def solved(problem, value, **options):
    """The solution, once `value` agrees and `conditions` tells it from a curve 1e-4 away."""
    s = problem.solve(**options)
    assert s.converged, s
    assert s.value == pytest.approx(value, rel=1e-10, abs=0 if value else 1e-20)
    assert problem.value(s.x, s.T) == pytest.approx(value, rel=1e-10, abs=0 if value else 1e-20)
    c = problem.conditions(s.x, s.T)
    assert c.satisfied(), c
    assert_close(c.multipliers, s.multipliers, 1e-7)
    a = s.x.domain[0]
    height = 1e-4 * np.abs(s.x(np.linspace(a, s.T, 2001))).max()
    bump = cf.chebfun(lambda t: height * sin(pi * (t - a) / (s.T - a)) ** 2, s.x.domain)
    assert not problem.conditions(s.x + bump, s.T).satisfied()
    return s


HARD = {
    "pulse": (
        until_b(lambda t, x, d: d**2 + (x - 1 - exp(-((t - 300) ** 2))) ** 2, SLOPE, (0, 1e3), [1]),
        0.4315416972535,
    ),
    "flat start": (until_b(lambda t, x, d: d**4 - x**3, SLOPE, UNIT, [0]), -0.0005796013588733),
    "order 0.2": problems.free_state(0.2)[:2],
    "order 0.1": problems.free_state(0.1)[:2],
    "long domain": (
        until_b(lambda t, x, d: d**2 + (x - sin(t)) ** 2, SLOPE, (0, 100), [0]),
        25 - cos(100) ** 2 / 4,
    ),
    "singular weight": (until_b(lambda t, x, d: d**2 / sqrt(1 - t), SLOPE, UNIT, [0], 1), 1.5),
    "catenoid": (until_b(surface, SLOPE, UNIT, [1], cosh(1)), 0.5 + sinh(2) / 4),
    "discount": (until_b(lambda t, x, d: exp(-t) * (d**2 + 2 * x**2), SLOPE, (0, 50), [1]), 1),
    "refraction": (
        until_b(lambda t, x, d: np.where(t < 1, 4, 3) * arc(t, x, d), SLOPE, (0, 2), [0], 25 / 12),
        10,
    ),
    "pole in d": (until_b(lambda t, x, d: (t + 0.1) ** 2 / d, SLOPE, UNIT, [0], 1), 0.6**2),
    "linear growth": (
        until_b(
            lambda t, x, d: np.hypot(1, d - 30 * cos(5 * t)) + np.hypot(1, x - 6 * sin(5 * t)),
            SLOPE,
            UNIT,
            [0],
        ),
        2,
    ),
    "shifted": (until_b(loaded, Combined(0.9), (2000, 2001), [0]), problems.free_state(0.9).value),
    "mirrored": (
        until_b(loaded, Combined(0.7, gamma=(0, 1)), UNIT, [None], 0),
        problems.free_state(0.7).value,
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_problems(name):
    solved(*HARD[name])


@pytest.mark.parametrize("scale", [1e-30, 1e-9, 1e9, 1e30])
def test_units_do_not_matter(scale):
    solved(until_b(lambda t, x, d: scale * (d**2 + x**2), SLOPE, UNIT, [0], 1), scale / tanh(1))
    solved(until_b(lambda t, x, d: d**2 / 2 - scale * x, SLOPE, UNIT, [0]), -(scale**2) / 6)


def test_the_lowest_of_many_final_times():
    problem = Problem(lambda t, x, d: d**2 + cos(t) + 0.02 * t - 0.2, Combined(0.8), (0, 20), [0])
    T = optimize.brentq(lambda t: cos(t) + 0.02 * t - 0.2, 10, 12, xtol=1e-14)
    s = problem.solve()
    assert s.converged
    assert_close([s.T, s.value], [T, sin(T) + 0.01 * T**2 - 0.2 * T], 1e-10)
    assert problem.conditions(s.x, s.T).satisfied()
    assert 4 < problem.solve(T=4).T < 5


def test_the_final_time_of_example_5_2():
    problem = problems.example_5_2().problem
    s = problem.solve()
    assert abs(s.T - 2) < 1e-11
    assert problem.conditions(s.x, s.T).satisfied()


def test_an_exact_curve_of_order_above_1_meets_the_conditions():
    def lagrangian(t, x, d):
        return (x - t**2) ** 2 + (d - t**2 * x + t**4 - 2 * t**0.9 / special.gamma(1.9)) ** 2

    s = solved(until_b(lagrangian, Combined(1.1, n=2), UNIT, [0, 0]), 0)
    assert_close(s.x(POINTS), POINTS**2)


def test_64_oscillations_are_resolved():
    s = until_b(lambda t, x, d: (x - sin(400 * t)) ** 2, SLOPE, UNIT, [0]).solve()
    assert s.converged
    assert_close(s.x(POINTS), sin(400 * POINTS), 1e-8)


def test_the_brachistochrone_from_rest_is_flagged_and_near():
    s = until_b(lambda t, x, d: sqrt((1 + d**2) / x), SLOPE, (0, pi), [0], 2).solve()
    assert not s.converged
    assert "infinite at a given end value" in s.message
    assert abs(s.value - pi * sqrt(2)) < min(s.error_estimate, 1e-6)


@pytest.mark.parametrize(
    "problem",
    [
        until_b(lambda t, x, d: d**3, SLOPE, UNIT, [0], 0),
        until_b(lambda t, x, d: d**2 - x**2, SLOPE, (0, 3.15), [0], 1),  # past the conjugate point
        until_b(lambda t, x, d: d**2 / 2 - 4 * exp(x), SLOPE, UNIT, [0], 0),  # past Bratu's fold
        until_b(loaded, SLOPE, UNIT, [None]),
    ],
)
def test_unbounded_problems(problem):
    s = problem.solve()
    assert (s.converged, s.value) == (False, -np.inf)
    assert "unbounded" in s.message


def test_a_zigzag_is_no_minimum():
    # Bolza's problem: ever finer teeth bring J toward 0.
    s = until_b(lambda t, x, d: (d**2 - 1) ** 2 + x**2, SLOPE, UNIT, [0], 0).solve()
    assert not s.converged
    assert "not convex" in s.message


@pytest.mark.parametrize(
    ("initial", "final", "value", "x", "free"),
    [
        ([0, 0], [0, 0], -1 / 1440, lambda t: t**2 * (1 - t) ** 2 / 24, []),
        ([0, None], [0], -1 / 240, lambda t: (t**4 - 2 * t**3 + t) / 24, ["x'(a)", "x'(T)"]),
        ([0, 0], None, -1 / 40, lambda t: t**2 * (6 - 4 * t + t**2) / 24, ["x(T)", "x'(T)"]),
        ([0, 0], [None, 0], -1 / 90, lambda t: t**2 * (2 - t) ** 2 / 24, ["x(T)"]),
        ([None, None], [0, 0], -1 / 40, lambda t: (t**4 - 4 * t + 3) / 24, ["x(a)", "x'(a)"]),
    ],
    ids=["clamped", "simply supported", "cantilever", "guided", "free start"],
)
def test_beams(initial, final, value, x, free):
    problem = until_b(loaded, BEND, UNIT, initial, final)
    assert_close(solved(problem, value).x(POINTS), x(POINTS))
    assert_close(problem.value(x), value)
    c = problem.conditions(x)
    assert c.satisfied(1e-11)
    assert list(c.transversality) == free


def test_a_free_end_needs_its_natural_condition():
    c = until_b(loaded, BEND, UNIT, [0, 0]).conditions(lambda t: t**2 * (1 - t) ** 2 / 24)
    assert not c.satisfied()
    assert_close([c.transversality["x(T)"], c.transversality["x'(T)"]], [-1 / 2, 1 / 12], 1e-11)


def test_a_missed_end_derivative_is_reported():
    c = until_b(loaded, BEND, UNIT, [0, 0], [0, 0]).conditions(lambda t: t**2 * (t - 1))
    assert_close(c.constraints["x'(T)"], 1)
    assert not c.satisfied()


def test_a_fractional_cantilever():
    value = -1 / (2 * (2 * 1.6 + 1) * special.gamma(2.6) ** 2)
    solved(until_b(loaded, Combined(1.6, n=2), UNIT, [0, 0]), value)


def test_a_beam_without_load_is_straight():
    assert_close(solved(until_b(energy, BEND, UNIT, [0, None], [1]), 0).x(POINTS), POINTS)


@pytest.mark.parametrize(("n", "cost"), [(1, 1), (2, 12), (3, 720)])
def test_from_rest_to_rest_in_a_free_time(n, cost):
    # The least energy in a time T is cost / T**(2 n - 1).
    rest, T = [0] * (n - 1), ((2 * n - 1) * cost) ** (1 / (2 * n))
    problem = Problem(
        lambda t, x, d: 1 + d**2, Combined(n, n=n), (0, 10), [0, *rest], final_state=[1, *rest]
    )
    assert_close(solved(problem, T + cost / T ** (2 * n - 1)).T, T, 1e-9)


def test_didos_problem():
    length = Constraint(arc, pi / sqrt(2))
    problem = until_b(lambda t, x, d: -x, SLOPE, (-1, 1), [0], 0, constraints=[length])
    s = solved(problem, 1 - pi / 2)
    assert_close(s.multipliers, [-sqrt(2)], 1e-10)  # minus the radius
    assert_close(s.x(POINTS), sqrt(2 - POINTS**2) - 1, 1e-9)
    missed = problem.conditions(0).constraints["integral 0"]
    assert_close(missed, 2 - pi / sqrt(2))


def test_a_fractional_constraint_and_its_multiplier():
    # By Cauchy and Schwarz, the least energy for an area A is A**2 / norm.
    norm = 1 / (2.6 * special.gamma(1.8) ** 2)
    area = Constraint(lambda t, x, d: x, 3)
    s = solved(until_b(energy, Combined(0.8), UNIT, [0], constraints=area), 9 / norm)
    assert_close(s.multipliers, [6 / norm], 1e-9)


def test_a_constraint_with_a_free_time():
    area = Constraint(lambda t, x, d: x, 1)
    problem = Problem(
        lambda t, x, d: 1 + d**2, SLOPE, (0, 10), [0], final_state=0, constraints=area
    )
    assert_close(solved(problem, 4 * sqrt(6) / 3).T, sqrt(6), 1e-9)


def test_a_constraint_that_the_ends_imply():
    problem = until_b(energy, SLOPE, UNIT, [0], 1, constraints=Constraint(lambda t, x, d: d, 1))
    assert problem.conditions(problem.solve().x).satisfied()
    assert not problem.conditions(lambda t: t + 1e-4 * sin(pi * t) ** 2).satisfied()


@pytest.mark.parametrize(
    "constraint",
    [Constraint(arc, 0.5), Constraint(lambda t, x, d: x**2, -1), Constraint(lambda t, x, d: d, 2)],
)
def test_constraints_that_no_curve_meets(constraint):
    s = until_b(energy, SLOPE, UNIT, [0], 0, constraints=constraint).solve()
    assert not s.converged
    assert "meets the constraints" in s.message


def galerkin_eigenvalue(order):
    """The least of the energy for a norm of 1 and a free end: 1 / |I^order|**2, by Galerkin."""
    k, (y, w) = np.arange(200), special.roots_jacobi(201, 0, 2 * order)
    factors = sqrt(2 * k + 1) * exp(special.gammaln(k + 1) - special.gammaln(k + 1 + order))
    images = factors * special.eval_jacobi(k, -order, order, y[:, None])  # DLMF 18.17.9
    return 2 ** (2 * order + 1) / np.linalg.eigvalsh(images.T @ (w[:, None] * images))[-1]


EIGENVALUES = {
    "string": (until_b(energy, SLOPE, UNIT, [0], 0, constraints=NORM), pi**2),
    "second": (
        until_b(energy, SLOPE, UNIT, [0], 0, constraints=[NORM, Constraint(lambda t, x, d: x, 0)]),
        4 * pi**2,
    ),
    "Bessel": (
        until_b(
            lambda t, x, d: t * d**2,
            SLOPE,
            UNIT,
            [None],
            0,
            constraints=Constraint(lambda t, x, d: t * x**2, 1),
        ),
        special.jn_zeros(0, 1)[0] ** 2,
    ),
    "hydrogen": (
        until_b(lambda t, x, d: d**2 - 2 * x**2 / t, SLOPE, (0, 40), [0], 0, constraints=NORM),
        -1,
    ),
    "fractional": (
        until_b(energy, Combined(0.9), UNIT, [0], constraints=NORM),
        galerkin_eigenvalue(0.9),
    ),
}


@pytest.mark.parametrize("name", EIGENVALUES)
def test_sturm_liouville(name):
    problem, eigenvalue = EIGENVALUES[name]
    assert_close(solved(problem, eigenvalue).multipliers[0], eigenvalue, 1e-9)


def test_coupled_components():
    def lagrangian(t, x, d):
        return d @ d + 2 * x[0] * x[1]

    problem = until_b(lagrangian, SLOPE, (0, 1), [[0], [0]], [[sin(1)], [-sin(1)]], size=2)
    s = solved(problem, sin(2))
    assert isinstance(s.x, cf.Quasimatrix)
    assert_close(s.x(POINTS), np.outer(sin(POINTS), [1, -1]), 1e-11)
    c = problem.conditions([sin, sinh])
    assert_close(
        c.euler_lagrange(0.5), [2 * sin(0.5) + 2 * sinh(0.5), 2 * sin(0.5) - 2 * sinh(0.5)]
    )
    assert_close(c.constraints["x[1](T)"], sinh(1) + sin(1))


def test_a_geodesic_on_the_sphere():
    def lagrangian(t, x, d):
        return d[0] ** 2 + cos(x[0]) ** 2 * d[1] ** 2

    problem = until_b(lagrangian, SLOPE, UNIT, [[0.5], [0]], [[0.5], [2]], size=2)
    solved(problem, np.arccos(sin(0.5) ** 2 + cos(0.5) ** 2 * cos(2)) ** 2)


def test_fractional_components_with_their_own_ends():
    def lagrangian(t, x, d):
        return d[0] ** 2 / 2 - x[0] + d[1] ** 2

    problem = until_b(lagrangian, Combined(0.9), UNIT, [[0], [0]], [None, 1], size=2)
    s = solved(problem, problems.free_state(0.9).value + problems.fixed_ends(0.9).value)
    assert list(problem.conditions(s.x).transversality) == ["x[0](T)"]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"initial": [0], "final": [0, 0]}, "allows only"),
        ({"initial": [0], "size": 2}, "each of the 2 components"),
        ({"initial": [0], "constraints": Constraint(lambda t, x: x, 1)}, "3 arguments"),
    ],
)
def test_bad_statements(options, text):
    with pytest.raises(cf.ChebfracError, match=text):
        until_b(energy, SLOPE, UNIT, **options)


def test_overlong_newton_steps_are_damped():
    assert random_variational.run(101, [73])[2] == []


def test_the_time_condition_where_the_curve_has_cells_narrower_than_a_float():
    problem = random_variational.case(202, 124)[1].problem
    s = problem.solve(T=1.15)
    assert problem.conditions(s.x, s.T).satisfied(1e-9)


@pytest.mark.parametrize("number", range(len(random_variational.KINDS)))
def test_a_random_problem_of_each_kind(number):
    assert random_variational.run(0, [number])[2] == []


def assert_honest(s, value, x=None):
    """A converged result is right, and the error of x is within its estimate in any case."""
    assert not s.converged or s.value == pytest.approx(value, rel=1e-9)
    if x is not None:
        t = np.linspace(s.x.domain[0], s.T, 101)
        assert np.abs(s.x(t) - x(t)).max() <= s.x_error + 1e-13


FAMILIES = {
    "x' alone": (until_b(lambda t, x, d: d, SLOPE, UNIT, [0], 1), 1),
    "cube": (until_b(lambda t, x, d: x * x * d, SLOPE, UNIT, [0], 1), 1 / 3),
    "with t": (until_b(lambda t, x, d: x * x + 2 * t * x * d, SLOPE, UNIT, [1], 2), 4),
    "sine": (until_b(lambda t, x, d: cos(9 * x) * d, SLOPE, UNIT, [0], 2), sin(18) / 9),
    "free end": (until_b(lambda t, x, d: x * d, SLOPE, UNIT, [1]), -1 / 2),
    "product": (
        until_b(lambda t, x, d: x[0] * d[1] + x[1] * d[0], SLOPE, UNIT, [1, 0], [2, 3], size=2),
        6,
    ),
    "Neumann": (
        until_b(lambda t, x, d: d**2 / 2 - x * cos(pi * t), SLOPE, UNIT, [None]),
        -1 / (4 * pi**2),
    ),
    "singular load": (
        until_b(lambda t, x, d: d**2 / 2 - x * (t**-0.5 - 2), SLOPE, UNIT, [None]),
        -1 / 15,
    ),
    "free beam": (
        until_b(lambda t, x, d: d**2 / 2 - x * cos(2 * pi * t), BEND, UNIT, [None, None]),
        -3 / (4 * (2 * pi) ** 4),
    ),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_total_derivatives_and_balanced_loads(name):
    problem, value = FAMILIES[name]
    s = problem.solve()
    assert s.converged, s
    assert "not unique" in s.message
    assert s.value == pytest.approx(value, rel=1e-11)


def test_a_load_that_is_nearly_balanced_has_no_minimum():
    s = until_b(lambda t, x, d: d**2 / 2 - x * (cos(pi * t) + 1e-8), SLOPE, UNIT, [None]).solve()
    assert not s.converged


@pytest.mark.parametrize("b", [4, 7, 8, 50])
def test_a_kink_whose_place_hardly_matters(b):
    problem = until_b(
        lambda t, x, d: (d**2 + (1 - x**2) ** 2) / 2, SLOPE, (-b, b), [-tanh(b)], tanh(b)
    )
    s = problem.solve()
    assert s.converged == (b == 4)
    assert_honest(s, 2 * tanh(b) - 2 * tanh(b) ** 3 / 3, tanh)


def test_flat_minima_do_not_understate_the_error_of_x():
    quartic = until_b(lambda t, x, d: d**2 + (x - 1) ** 4 + 1, SLOPE, UNIT, [None])
    assert_honest(quartic.solve(), 1, np.ones_like)


@pytest.mark.parametrize("b", [22, 60, 400])
def test_a_way_down_that_lies_where_x_has_died_out(b):
    assert_honest(until_b(lambda t, x, d: (d - x) ** 2, SLOPE, (0, b), [1]).solve(), 0, exp)
    expanded = until_b(lambda t, x, d: d * d + x * x - 2 * x * d + 1, SLOPE, (0, b), [1])
    assert_honest(expanded.solve(), b, exp)


def test_a_nearly_singular_hessian_need_not_leave_x_in_doubt():
    s = until_b(lambda t, x, d: (d - x) ** 2, SLOPE, (0, 15), [1]).solve()
    assert s.converged
    assert_close(s.x(15) / exp(15), 1, 1e-7)
    s = until_b(lambda t, x, d: exp(-t) * (d**2 + (x - 1) ** 2), SLOPE, (0, 200), [0]).solve()
    assert s.converged
    assert_close(s.value, (sqrt(5) - 1) / 2, 1e-10)


def test_a_family_by_cancellation_is_flagged_with_a_hint():
    s = until_b(lambda t, x, d: d**2 - x**2, SLOPE, (0, pi), [1], -1).solve()
    assert not s.converged
    assert "family" in s.message
    assert abs(s.value) < 1e-13


@pytest.mark.parametrize("tilt", [0, 1e-3, -1e-3])
def test_the_empty_one_of_two_wells_is_resolved(tilt):
    def potential(t):
        return (t**2 - 9) ** 2 + tilt * t

    problem = until_b(
        lambda t, x, d: d**2 + potential(t) * x**2, SLOPE, (-6, 6), [0], 0, constraints=NORM
    )
    s = problem.solve()
    if tilt:
        k, t = np.arange(1, 200), np.linspace(-6, 6, 201)[1:-1]
        sines = sin(np.outer(k, k) * pi / 200) / 10
        matrix = sines @ np.diag((k * pi / 12) ** 2) @ sines + np.diag(potential(t))
        assert s.converged
        assert_close(s.value, np.linalg.eigvalsh(matrix)[0], 1e-10)
    else:
        assert abs(abs(s.x(3)) - abs(s.x(-3))) <= 2 * s.x_error


def test_a_pole_in_x_is_not_crossed():
    s = until_b(lambda t, x, d: d**2 / x, SLOPE, UNIT, [1e-3], 1).solve()
    assert s.converged
    assert_close(s.value, 4 * (1 - sqrt(1e-3)) ** 2, 1e-10)


@pytest.mark.parametrize("constant", [1e2, 1e4, 1e6, 1e9])
def test_a_constant_cost_does_not_hide_the_error_of_T(constant):
    s = Problem(
        lambda t, x, d: d**2 + 1, SLOPE, (0, 10), [0], lambda T, x: constant, None, 2
    ).solve()
    assert abs(s.T - 2) <= s.T_error
    assert s.converged == (constant <= 1e4)


def test_an_eigenvalue_of_zero():
    s = until_b(energy, SLOPE, UNIT, [None], constraints=NORM).solve()
    assert s.converged
    assert_close(abs(s.x(POINTS)), np.ones_like(POINTS))


@pytest.mark.parametrize("limit", [0, 1e8, 3e8, 1e9, 3e9])
def test_the_limit_on_work_ends_a_solve_with_a_flag(limit, monkeypatch):
    monkeypatch.setattr("chebfrac.variational._solve.failures._MOST_WORK", limit)
    s = problems.free_time(0.3).problem.solve()
    assert not s.converged
    assert "limit on work" in s.message


NEAR_THE_EDGE = {
    "pole": (until_b(lambda t, x, d: d**2 / x, SLOPE, UNIT, [1e-5], 1), 4 * (1 - sqrt(1e-5)) ** 2),
    "relativistic": (
        until_b(lambda t, x, d: x - sqrt(1 - d**2), SLOPE, (-7, 7), [0], 0),
        -7 * sqrt(50) - np.arcsinh(7),
    ),
    "faint pole": (
        until_b(lambda t, x, d: -exp(-23 * t) / d, SLOPE, UNIT, [1], 0),
        ((1 - exp(-11.5)) / 11.5) ** 2,
    ),
    "cake": (
        until_b(lambda t, x, d: -exp(-t / 10) * sqrt(-d), SLOPE, (0, 100), [1], 0),
        -sqrt(5 - 5 * exp(-20)),
    ),
}


@pytest.mark.parametrize("name", NEAR_THE_EDGE)
def test_minimisers_near_the_edge_of_the_lagrangians_domain(name):
    problem, value = NEAR_THE_EDGE[name]
    s = problem.solve()
    assert s.converged
    assert_close(s.value, value, 1e-10)


def test_a_guess_whose_series_leaves_that_domain():
    s = until_b(lambda t, x, d: d * np.log(d), SLOPE, (-6, 6), [0], 1).solve(special.ndtr)
    assert s.converged
    assert_close(s.value, -np.log(12), 1e-10)


def test_maximum_entropy():
    moments = [Constraint(lambda t, x, d: x, 1), Constraint(lambda t, x, d: t * x, 2)]
    problem = until_b(lambda t, x, d: x * np.log(x), SLOPE, (0, 10), [None], constraints=moments)
    rate = optimize.brentq(lambda r: 1 / r - 10 / np.expm1(10 * r) - 2, 0.1, 1, xtol=1e-15)
    s = problem.solve(0.1)
    assert s.converged
    assert_close(s.x(POINTS), rate * exp(-rate * POINTS) / -np.expm1(-10 * rate), 1e-9)


def test_the_least_time_under_a_budget_is_flagged_and_admissible():
    budget = Constraint(energy, 4)
    s = Problem(lambda t, x, d: 1, SLOPE, (0, 10), [0], final_state=2, constraints=budget).solve()
    assert not s.converged
    assert "constraints allow" in s.message
    assert 1 <= s.T < 1.5


def test_the_time_condition_at_a_jump_of_the_cost():
    def at_2(cost):
        return Problem(energy, SLOPE, (0, 5), [0], cost, None, 1).conditions(lambda t: t / 2, 2)

    assert at_2(lambda T, x: np.where(T > 2, 1, 0)).satisfied()
    assert at_2(lambda T, x: T + np.where(T < 2, 1, 0)).satisfied()
    assert not at_2(lambda T, x: np.where(T < 2, 1, 0)).satisfied()
    assert not at_2(lambda T, x: T + np.where(T > 2, 1, 0)).satisfied()


def test_messages_say_what_to_do():
    with pytest.raises(cf.OrderError, match=r"use n = 2$"):
        Combined(1.5)
    with pytest.raises(TypeError, match="holds a tuple"):
        until_b(energy, SLOPE, UNIT, [0], constraints=[(energy, 1)])
    with pytest.raises(IndexError, match="size="):
        until_b(lambda t, x, d: d[0] ** 2 + x[1], SLOPE, UNIT, [0]).solve()
    with pytest.raises(cf.ChebfracError, match="must be real"):
        until_b(lambda t, x, d: d**2 + 1j * x, SLOPE, UNIT, [0]).solve()
    s = until_b(lambda t, x, d: d**2 / 2 + abs(x), SLOPE, (0, 3), [1]).solve()
    assert "unbounded" not in s.message


def test_the_estimates_cover_a_singular_minimiser():
    s = until_b(lambda t, x, d: x**2 * d**2, SLOPE, UNIT, [0], 1).solve()
    t = np.linspace(0.005, 1, 200)
    assert s.converged and abs(s.value - 0.25) <= s.error_estimate
    assert np.abs(s.x(t) - sqrt(t)).max() <= 10 * s.x_error


@pytest.mark.parametrize("height", [1e6, 1e12])
def test_a_huge_curve_does_not_satisfy_a_loaded_problem(height):
    problem = until_b(lambda t, x, d: d * d / 2 - x, [Combined(0.8, 0.8, (0.5, 0.5))], UNIT, [0])
    annihilated = cf.chebfun(lambda t: special.betainc(0.4, 0.4, t), UNIT)
    assert not problem.conditions(height * annihilated).satisfied()


def test_a_time_in_which_j_is_flat():
    s = Problem(lambda t, x, d: (d - 1) ** 2, SLOPE, UNIT, [None]).solve()
    assert s.converged and s.T_error == 0 and "does not change with T" in s.message
    s = Problem(lambda t, x, d: d**2 + 1, SLOPE, (0, 10), [0], lambda T, x: 1e20, None, 2).solve()
    assert not s.converged and "large constant" in s.message


@pytest.mark.parametrize(
    ("order", "weight", "value", "digits"),
    [(0.8, 1e-3, 0.172734968047, 1e-11), (1, 1e-6, 0.1950323, 1e-7), (0.8, 1e-6, 0.1690235, 1e-7)],
)
def test_a_barrier(order, weight, value, digits):
    L = lambda t, x, d: (x * x + (d + x) ** 2) / 2 - weight * np.log(d + x + 0.2)
    s = until_b(L, [Combined(order)], UNIT, [1]).solve()
    assert s.converged
    assert_close(s.value, value, digits)


def test_a_load_that_dies_out_asks_no_more_of_the_curve_there():
    problem = until_b(
        lambda t, x, d: d * d / 2 - x * exp(-(((t - 0.3) / 0.02) ** 2)), SLOPE, UNIT, [0]
    )
    assert problem.conditions(problem.solve().x).satisfied()
