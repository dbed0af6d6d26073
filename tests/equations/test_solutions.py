"""Solutions of equations, against closed forms and the literature."""

import cmath
import math

import chebpy
import numpy as np
import pytest
import random_equations
from equation_problems import KNOWN, bagley_torvik
from numpy import cos, exp, pi, sin, sqrt
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.special import erf, erfcx, gamma

import chebfrac as cf
from chebfrac import chebfun, combined_caputo, left_caputo, left_fi, left_rl, right_caputo
from chebfrac.equations import solve, solve_ivp


def check(s, answer, tol=1e-12):
    """Converged, within `tol` of the answer for its size, and within ten times the estimate."""
    assert s.converged, s.message
    verdict, error, estimate = random_equations.judged(random_equations.Case(None, answer), s)
    assert verdict == "right" and error <= tol, (error, estimate)


def relaxed(t):
    """The solution of ``D^0.5 y = -y`` from 1, and 1 before that."""
    return erfcx(sqrt(np.maximum(t, 0)))


def columns(*functions):
    return lambda t: np.stack([f(t) for f in functions], axis=-1)


@pytest.mark.parametrize("name", KNOWN)
def test_known_problems(name):
    known = KNOWN[name]
    s = known.solve()
    assert s.converged
    assert known.error(s) <= known.tolerance
    assert known.error(s) <= 10 * s.error_estimate + known.digits


@pytest.mark.parametrize("number", range(2 * len(random_equations.KINDS)))
def test_random_problems(number, request):
    kind, known = random_equations.case(0, number)
    if kind == "spellings":
        request.getfixturevalue("a_short_search")
    check(known.solve(), known.answer, 1e-11)


def test_the_equation_gives_its_residual_on_the_solution():
    s = solve(bagley_torvik, [0, 30], initial=[0, 0])
    residual = bagley_torvik(chebfun(lambda t: t, [0, 30]), s.y)
    assert np.abs(residual(np.linspace(0.3, 29.3, 30))).max() < 1e-9


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9, 1e-13])
def test_tolerance(tol):
    s = solve_ivp(lambda t, y: -y, [0, 9], 1, 0.5, tol=tol)
    t = np.linspace(0, 3, 200) ** 2
    assert s.converged
    assert np.abs(s.y(t) - relaxed(t)).max() <= s.error_estimate <= tol


@pytest.mark.parametrize("size", [1e-200, 1e-20, 1e20, 1e200])
def test_the_size_of_the_solution_does_not_matter(size):
    check(solve_ivp(lambda t, y: -y, [0, 3], size, 0.5), lambda t: size * relaxed(t))
    s = solve_ivp(lambda t, y: size * (1 - (y / size) ** 2), [0, 3], 0, 1)
    check(s, lambda t: size * np.tanh(t))
    cubic = lambda t, y: y.diff(2) - 2 * size * (y / size) ** 3
    check(solve(cubic, [0, 1], initial=size, final=size / 2), lambda t: size / (1 + t))


@pytest.mark.parametrize("domain", [(0, 1e12), (0, 1e-12), (-3, 0), (1e9, 1e9 + 10)])
def test_long_short_and_shifted_domains(domain):
    check(solve_ivp(lambda t, y: -y, domain, 1, 0.5), lambda t: relaxed(t - domain[0]))


@pytest.mark.parametrize(
    ("fun", "stop", "y0", "answer"),
    [
        (lambda t, y: y, 50, 1, exp),
        (lambda t, y: -y, 100, 1, lambda t: exp(-t)),
        (lambda t, y: (t - 12) * y, 24, 1, lambda t: exp(t * t / 2 - 12 * t)),
        (lambda t, y: y * (1 - y), 60, 1e-20, lambda t: 1 / (1 + 1e20 * exp(-t))),
        (lambda t, y: y + 1e-10, 23, 0, lambda t: 1e-10 * np.expm1(t)),
    ],
)
def test_growth_and_decay_keep_their_digits(fun, stop, y0, answer):
    s, t = solve_ivp(fun, [0, stop], y0, 1), np.linspace(1, stop, 100)
    check(s, answer)
    assert np.abs(s.y(t) / answer(t) - 1).max() < 1e-11


def test_a_start_within_the_tolerance_of_an_unstable_state():
    s = solve_ivp(lambda t, y: (y - 1) * (2 - y), [0, 2000], 1 + 2.0**-27, 1, tol=1e-5)
    t = np.linspace(0, 40, 41)
    assert s.converged
    assert np.abs(s.y(t) - 1 - 1 / (1 + (2**27 - 1) * exp(-t))).max() < 1e-5


def test_forcing_at_the_start_of_a_very_long_domain():
    check(solve(lambda t, y: y.diff() - exp(-t), [0, 1e12], initial=0), lambda t: 1 - exp(-t))
    check(solve_ivp(lambda t, y: 1 < t < 2, [0, 1e12], 0, 1), lambda t: np.clip(t - 1, 0, 1))


def test_a_trial_step_may_leave_the_domain_of_fun():
    check(solve_ivp(lambda t, y: -(float(y) ** 1.5), [0, 50], 1, 1), lambda t: (1 + t / 2) ** -2)


def test_what_falls_into_the_noise_does_no_harm():
    s = solve_ivp(lambda t, y: 1 - exp(y), [0, 100], 1, 1)
    check(s, lambda t: -np.log1p((exp(-1) - 1) * exp(-t)))
    s = solve_ivp(lambda t, y: [y[1], -y[0], y[0] ** 2 + y[1] ** 2 - 1], [0, 20], [0, 1, 0], 1)
    check(s, columns(sin, cos, np.zeros_like))


def test_orders_and_sizes_that_differ_between_components():
    s = solve_ivp(lambda t, y: -y, [0, 5], [1, 1e-8, 1e8], [0.5, 1, 2], dy0=[None, None, 0])
    t = np.linspace(0, 5, 50)
    assert s.converged
    assert (
        np.abs(s.y(t) / [1, 1e-8, 1e8] - columns(relaxed, lambda t: exp(-t), cos)(t)).max() < 1e-12
    )


def test_a_switch_that_depends_on_the_solution():
    s = solve_ivp(lambda t, y: -abs(y) - 1, [0, 2], 1, 1)
    check(s, lambda t: np.where(t < np.log(2), 2 * exp(-t) - 1, 1 - exp(t) / 2))


@pytest.mark.parametrize(
    "load",
    [
        lambda t: t > pi,
        lambda t: (1 - np.sign(sin(t))) / 2,
        lambda t: np.where(t > pi, 1, 0),
        lambda t: (t > pi) & ~(t > 6),
        lambda t: np.heaviside(t - pi, 0.5),
        lambda t: 1 if t > pi else 0,
    ],
)
def test_ways_to_write_a_jump(load):
    s = solve(lambda t, y: left_caputo(y, 0.5) + y - load(t), [0, 5], initial=0)
    check(s, lambda t: 1 - relaxed(t - pi))


def test_brief_events_that_depend_on_the_solution():
    c = 0.9999
    crossing = lambda t, u, v: [u.diff(2) + u, v.diff() - np.maximum(u - c, 0)]
    cases = [
        (solve(crossing, [0, 3], initial=[[0, 1], [0]]), 2 * (sqrt(1 - c * c) - c * np.arccos(c))),
        (solve_ivp(lambda t, y: 2 if 5 < y < 5.05 else 1, [0, 10], 0, 1), 10.025),
        (solve_ivp(lambda t, y: 1 - 5 * (y > 3 and 6 < t < 6.02), [0, 10], 0, 1), 9.9),
    ]
    for s, answer in cases:
        assert s.converged
        assert abs(np.ravel(s.y(s.y.domain[-1]))[-1] - answer) < 1e-11


def test_cancellation_in_the_equation_costs_only_its_digits():
    s, t = solve_ivp(lambda t, y: 1 - exp(y), [0, 3], 1e-6, 1), np.linspace(0, 3, 50)
    assert np.abs(s.y(t) + np.log1p(np.expm1(-1e-6) * exp(-t))).max() < 1e-14


@pytest.mark.parametrize("stop", [10, 100])
def test_a_decay_into_the_rounding_of_the_equation_takes_few_cells(stop):
    s = solve_ivp(lambda t, y: 1 - exp(y), [0, stop], 1e-6, 1)
    t = np.linspace(0, stop, 101)
    error = np.abs(s.y(t) + np.log1p(np.expm1(-1e-6) * exp(-t))).max()
    assert error <= s.error_estimate < 1e-13 and len(s.y.breakpoints) < 200
    assert s.converged or "cancellation" in s.message


@pytest.mark.parametrize(
    ("equation", "domain", "answer"),
    [
        (lambda t, y: left_fi(y, 0.5) - (exp(t) - 1), [0, 1], lambda t: exp(t) * erf(sqrt(t))),
        (
            lambda t, y: left_fi(y, 0.5) - (1 - exp(-t)),
            [0, 3],
            lambda t: 2 * special.dawsn(sqrt(t)) / sqrt(pi),
        ),
        (
            lambda t, y: left_fi(y, 0.5) - (1 - cos(t)),
            [0, 5],
            lambda t: sum((-1) ** k * t ** (2 * k + 1.5) / gamma(2 * k + 2.5) for k in range(30)),
        ),
        (lambda t, y: left_fi(y, 1) + (cos(2 * t) - 1), [0, 2], lambda t: 2 * sin(2 * t)),
        (
            lambda t, y: left_fi(y, 0.5) - np.log(t),
            [1, 2],
            lambda t: 2 * np.arcsinh(sqrt(t - 1)) / sqrt(pi * t),
        ),
    ],
)
def test_abels_equation_with_a_forcing_that_cancels_at_the_start(equation, domain, answer):
    check(solve(equation, domain), answer)


@pytest.mark.parametrize(
    "equation",
    [
        lambda t, y: left_fi(y, 0.5) - exp(t) + 1,
        lambda t, y: left_fi(y, 0.5) - (-1 + exp(t)),
        lambda t, y: 1 + left_fi(y, 0.5) - np.e**t,
        lambda t, y: left_fi(y, 0.5) - (2 * exp(t) - 2) / 2,
        lambda t, y: left_fi(y, 0.5) - (math.exp(t) - 1),
    ],
)
def test_the_spelling_of_a_forcing_that_cancels_does_not_matter(equation):
    check(solve(equation, [0, 1]), lambda t: exp(t) * erf(sqrt(t)))


@pytest.mark.filterwarnings("error")
def test_values_near_a_zero_give_no_warning():
    y = solve_ivp(lambda t, y: t**10, [0, 1], 0, 0.5).y
    assert abs(y(1e-3) - 1e-3**10.5 * gamma(11) / gamma(11.5)) < 1e-20
    assert abs(solve(lambda t, y: left_fi(y, 0.5) - t, [0, 1]).y(0)) < 1e-12


def test_boundary_values_with_an_order_just_above_one():
    answer = lambda t: (t - t**1.1) / gamma(2.1)
    left = solve(lambda t, y: left_caputo(y, 1.1) + 1, [0, 1], initial=0, final=0)
    right = solve(lambda t, y: right_caputo(y, 1.1) + 1, [-1, 0], initial=0, final=0)
    check(left, answer)
    check(right, lambda t: answer(-t))
    assert max(len(s.y.breakpoints) for s in (left, right)) < 60


def test_a_brief_event_in_a_boundary_value_problem():
    equation = lambda t, u, v: [u.diff(2), v.diff() - np.maximum(1 - (50 * (u - 3.7)) ** 2, 0) ** 8]
    s = solve(equation, [0, 10], initial=[[0], [0]], final=[[10], []])
    assert s.converged and abs(s.y(10)[1] - special.beta(0.5, 9) / 50) < 1e-12


def test_fun_may_fill_one_array_again_and_again():
    out = np.zeros(2)

    def fun(t, y):
        out[0], out[1] = y[1], -y[0]
        return out

    check(solve_ivp(fun, [0, 5], [0, 1], 1), columns(sin, cos))


def test_a_narrow_pulse_is_found():
    s = solve(
        lambda t, y: y.diff() - cos(t) - exp(-(((t - 37.3) / 1e-3) ** 2)), [0, 100], initial=0
    )
    check(s, lambda t: sin(t) + 1e-3 * sqrt(pi) / 2 * (1 + erf((t - 37.3) / 1e-3)))


OURS, CHEBPYS = chebfun(cos, [0, 3]), chebpy.chebfun(cos, [0, 3])
ONE = CubicSpline([0, 1, 3], [1, 1, 1])


@pytest.mark.parametrize(
    "coefficient",
    [
        lambda t: OURS,
        lambda t: CHEBPYS,
        OURS,
        CHEBPYS,
        math.cos,
        lambda t: ONE(t) * cos(t),
        lambda t: cos(np.asarray(t)),
    ],
)
def test_ways_to_write_a_coefficient(coefficient):
    s = solve(lambda t, y: y.diff() - coefficient(t) * y, [0, 3], initial=1)
    check(s, lambda t: exp(sin(t)))


def test_a_function_for_one_point_is_not_run_on_arrays():
    s = solve_ivp(lambda t, y: -y * np.linalg.norm(y), [0, 3], [0.6, 0.8], 1)
    check(s, lambda t: np.outer(1 / (1 + t), [0.6, 0.8]))


def test_complex_values():
    check(solve_ivp(lambda t, y: 1j * y, [0, 9], 1, 0.5), lambda t: special.wofz(sqrt(t)))
    check(solve_ivp(lambda t, y: -y, [0, 9], 1j, 0.5), lambda t: 1j * relaxed(t))
    check(solve_ivp(lambda t, y: cmath.exp(1j * t), [0, 9], -1j, 1), lambda t: -1j * exp(1j * t))
    for square in lambda y: abs(y) ** 2, lambda y: y.conj() * y, lambda y: y.real**2 + y.imag**2:
        s = solve(lambda t, y, f: 1j * y.diff() + f(y) * y, [0, 2], initial=2, args=[square])
        check(s, lambda t: 2 * exp(4j * t))
    wave = lambda t: exp(1j * t)
    check(solve(lambda t, y: y.diff() + y(t - pi / 2), [0, 5], history=wave), wave)
    outgoing = lambda y: y.diff()(2) - 1j * y(2)
    check(solve(lambda t, y: y.diff(2) + y, [0, 2], initial=1, conditions=outgoing), wave)


def test_final_values():
    check(solve(lambda t, y: right_caputo(y, 0.5) + y, [0, 2], final=1), lambda t: relaxed(2 - t))
    check(solve(lambda t, y: y.diff(2) + y, [-1000, 0], final=[0, 1]), sin, 1e-11)
    check(solve(lambda t, y: left_caputo(y, 0.5) + y, [0, 2], final=relaxed(2)), relaxed)


def test_riemann_liouville_derivatives():
    s = solve(lambda t, y: left_rl(y, 0.5) + y - 1, [0, 2], initial=0)
    check(s, lambda t: 1 - relaxed(t))
    s = solve(lambda t, y: left_rl(y, 1.8) + 1, [0, 1], initial=0, final=0)
    check(s, lambda t: (t**0.8 - t**1.8) / gamma(2.8))


@pytest.mark.parametrize("answer", [lambda t: 1 - t * t, lambda t: (1 - t) * exp(t)])
@pytest.mark.parametrize(
    "orders",
    [(0.5, 0.5), (0.3, 0.6), (lambda t, s: 0.4 + t * s / 5, lambda t, s: 0.5 + (t - s) / 10)],
)
def test_the_smooth_one_of_many_solutions_is_found(answer, orders):
    left_side = lambda y: combined_caputo(y, *orders, 0.6, 0.4) - y**3
    load = left_side(chebfun(answer, [0, 1]))
    check(solve(lambda t, y: left_side(y) - load(t), [0, 1], initial=[1], final=[0]), answer)


def test_blasius_needs_no_guess():
    s = solve(lambda t, y: 2 * y.diff(3) + y * y.diff(2), [0, 20], initial=[0, 0], final=[None, 1])
    assert s.converged
    assert abs(s.y.diff(2)(0) - 0.332057336215196) < 1e-12


@pytest.mark.parametrize(
    ("guess", "theta"),
    [(None, 1.5171645990507543), (lambda t: 16 * t * (1 - t), 10.938702772122106)],
)
def test_a_guess_chooses_among_bratus_solutions(guess, theta):
    s = solve(lambda t, y: y.diff(2) + exp(y), [0, 1], initial=0, final=0, guess=guess)
    check(s, lambda t: -2 * np.log(np.cosh((t - 0.5) * theta / 2) / np.cosh(theta / 4)))


def test_singular_coefficients_and_implicit_equations():
    lane_emden = lambda t, y: y.diff(2) + 2 / t * y.diff() + y**5
    check(solve(lane_emden, [0, 10], initial=[1, 0]), lambda t: (1 + t * t / 3) ** -0.5)
    check(solve(lambda t, y: y * exp(y) - t, [0, 5]), lambda t: special.lambertw(t).real)
    check(solve(lambda t, y: left_fi(y, 0.5) - t, [0, 1]), lambda t: sqrt(t) / gamma(1.5))


def test_systems_in_solve():
    rotation = lambda t, u, v: [u.diff() - v, v.diff() + u]
    check(solve(rotation, [0, 2], initial=[[0], [1]]), columns(sin, cos))
    check(solve(rotation, [0, 2], initial=[[0], []], final=[[sin(2)], []]), columns(sin, cos))
    s = solve(lambda t, u, v: [left_caputo(u, 0.5) + v, v - u], [0, 2], initial=[[1], []])
    check(s, columns(relaxed, relaxed))


def test_further_conditions():
    robin_and_integral = lambda y: [y(0) + y.diff()(0) - 2, y.sum(0, 0.5) - np.expm1(0.5)]
    check(solve(lambda t, y: y.diff(2) - y, [0, 1], conditions=robin_and_integral), exp)
    inside = lambda y: 2 * y(1) - 2 * relaxed(1)
    check(solve(lambda t, y: left_caputo(y, 0.5) + y, [0, 2], conditions=inside), relaxed)


def test_a_start_that_differs_from_the_history():
    s = solve(lambda t, y: y.diff() + y(t - 1), [0, 3], history=0, initial=1)
    check(s, lambda t: 1 - np.maximum(t - 1, 0) + np.maximum(t - 2, 0) ** 2 / 2)


def test_the_result_is_a_function(capsys):
    s = solve_ivp(lambda t, y, rate: -rate * y, [0, 1], [1, 2], 0.5, args=(1,), progress=True)
    assert "100%" in capsys.readouterr().err
    x, y = s.y
    assert isinstance(s.y, cf.Quasimatrix) and isinstance(x, cf.FracFun)
    assert abs(left_caputo(y, 0.5)(0.7) + 2 * relaxed(0.7)) < 1e-11
    assert len(s.plot().lines) == 2
    assert s.message in repr(s)
    assert not capsys.readouterr().err


def test_a_mesh_on_which_elimination_is_unstable():
    equation = lambda t, y: cf.combined_rl(y, 0.5, 0.5, 0.5, 0.5) - 1
    s, t = solve(equation, [0, 1], initial=[0], final=[0], tol=1e-9), np.linspace(0, 1, 11)
    assert s.converged
    assert np.abs(s.y(t) - (t * (1 - t)) ** 0.25 / gamma(1.5) / cos(pi / 4)).max() < 1e-9


@pytest.mark.parametrize("spread", [0, 0.5])
def test_many_coupled_unknowns(spread):
    """With orders that differ much, decoupling gives way to elimination."""
    rng = np.random.default_rng(3)
    orders, amplitudes = 0.9 - spread * rng.random(20), rng.uniform(0.5, 2, 20)
    coupling = 400 * (np.eye(20, k=1) + np.eye(20, k=-1) - 2 * np.eye(20))

    def fun(t, y):
        exact = 1 + amplitudes * t**2
        rate = 2 * amplitudes * t ** (2 - orders) / gamma(3 - orders)
        return rate + coupling @ (y - exact) + exact**2 - y**2

    s = solve_ivp(fun, [0, 1], np.ones(20), list(orders))
    assert s.converged
    assert np.abs(s.y(0.7) - 1 - 0.49 * amplitudes).max() < 1e-12


def test_diffusion_by_lines_follows_its_mode():
    x = np.arange(1, 25) / 25
    second = 625 * (np.eye(24, k=1) + np.eye(24, k=-1) - 2 * np.eye(24))
    s = solve_ivp(lambda t, u: second @ u, [0, 1], sin(pi * x), 0.5)
    assert s.converged
    assert np.abs(s.y(1) - erfcx(2500 * sin(pi / 50) ** 2) * sin(pi * x)).max() < 1e-12
