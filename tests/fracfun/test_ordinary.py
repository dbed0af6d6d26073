"""Plain inputs on which a clever step can go wrong. Any warning fails a test."""

import itertools
import math
import pickle
import warnings

import chebpy
import numpy as np
import pytest
from numpy import exp, inf, log, pi, sin, sqrt
from numpy.polynomial import Polynomial
from scipy import signal, special, stats
from scipy.integrate import solve_ivp
from scipy.interpolate import BPoly, CubicSpline, make_interp_spline
from scipy.special import erf, erfc, gamma
from support import UNIT, X, assert_close

import chebfrac as cf
from chebfrac import chebfun as C
from chebfrac import left_caputo as cap
from chebfrac import left_fi as fi
from chebfrac import left_rl as rl


def T(a, b):
    return C(lambda t: t, [a, b])


def assert_relative(actual, expected, tol=1e-10):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=tol, atol=0)


def heat(t):
    return erfc(0.5 / sqrt(t))


def half_exp(t):
    return exp(t) * erf(sqrt(t))


def power_rule(t, p, order):
    return gamma(p + 1) / gamma(p + 1 - order) * t ** (p - order)


def repeated(operator, order, count, x):
    for _ in range(count):
        x = operator(x, order)
    return x


def cases(**named):
    """Each case is named, and is a function that gives what was found and what is true."""
    return pytest.mark.parametrize("case", named.values(), ids=named.keys())


KNOTS = np.linspace(0, 1, 6)


@cases(
    line=lambda: (C(lambda t: t + 0.3).roots(), [-0.3]),
    parabola=lambda: (C(lambda t: 1 + 4 * t - 4 * t**2).max(), 2),
    norm=lambda: (C(lambda t: 3 + t - 4 * t**2).norm(inf), 3.0625),
    spline=lambda: (C(CubicSpline(KNOTS, KNOTS - 0.37)).roots(), [0.37]),
    complex=lambda: (((T(-1, 1) - 0.5) * (1 + 1j)).roots(), [0.5]),
    underflow=lambda: (exp(-1000 * T(-1, 1) ** 2).roots(), []),
    triple=lambda: (C(lambda t: t**3 - 0.9 * t**2 + 0.27 * t - 0.027).roots(), [0.3]),
    fourfold=lambda: (((T(-1, 1) - 0.3) ** 4).roots(), [0.3]),
    close_pair=lambda: (C(lambda t: (t - 0.3) * (t - 0.3001)).roots(), [0.3, 0.3001]),
    near_miss=lambda: (C(lambda t: (t - 0.3) ** 2 + 1e-12).roots(), []),
    kink=lambda: (abs(T(-1, 1) + 0.3).breakpoints, [-1, -0.3, 1]),
    pulse=lambda: (exp(-1e7 * (X - 0.37) ** 2).max(), 1),
)
def test_roots_and_extrema(case):
    assert_relative(*case())


def test_every_small_parabola():
    for a, b, c in itertools.product(range(-2, 3), range(-5, 6), [-4, -1, 3]):
        f, t = C(Polynomial([a, b, c]).__call__), np.array([-1, 1, np.clip(-b / (2 * c), -1, 1)])
        heights = a + b * t + c * t**2
        assert_close([f.max(), f.min()], [heights.max(), heights.min()], 1e-14)


@cases(
    value=lambda: (C(heat, [0, 100])(1), 0.479500122186953),
    tiny_value=lambda: (C(heat, [0, 100])(0.001), heat(0.001)),
    flux=lambda: (
        [cap(heat, 0.5, domain=[0, b])(1) for b in (1, 60, 100, 1000)],
        [0.439391289467722] * 4,
    ),
    lognormal=lambda: (C(stats.lognorm(1.25).pdf, [0, 100]).sum(), 0.999885260217273),
    wide_lognormal=lambda: (C(stats.lognorm(4).pdf, [0, 9]).sum(), stats.lognorm(4).cdf(9)),
    essential=lambda: (fi(lambda t: exp(-1 / t), 1, domain=[0, 30])(1), 0.148495506775922),
    bump=lambda: (C(lambda t: exp(-1 / (1 - t * t))).sum(), 0.4439938161680794),
)
def test_flat_ends(case):
    assert_relative(*case())


@cases(
    exp=lambda: (cap(exp, 0.5, domain=[0, 50])(1), 2.29069825230324),
    right=lambda: (cf.right_caputo(lambda t: exp(-t), 0.5, domain=[-50, 0])(-1), half_exp(1)),
    expression=lambda: (cap(exp(T(0, 200)), 0.5)(1), half_exp(1)),
    product=lambda: ((C(stats.norm.pdf, [-40, 40]) * exp).sum(), 1.64872127070013),
    valley=lambda: (C(np.cosh, [-40, 40]).min(), 1),
    far_valley=lambda: (C(lambda t: np.cosh(t - 300), [0, 600]).min(), 1),
    root=lambda: ((C(exp, [0, 50]) - 2).roots(), [log(2)]),
    damped=lambda: (C(lambda t: exp(-t) * sin(t), [0, 50]).roots()[1:], pi * np.arange(1, 16)),
    quartic=lambda: (rl(lambda t: 1 + t**4, 0.5, domain=[0, 1e4])(0.5), 0.980258174700663),
    sextic=lambda: (cap(lambda t: t + t**6, 0.5, domain=[0, 1000])(0.5), 0.853149292287047),
    series=lambda: (
        rl(Polynomial([1, 0, 0, 0, 1], [0, 1e4], [0, 1e4]), 0.5)(0.5),
        0.980258174700663,
    ),
    powers=lambda: (cap(T(0, 1000) + T(0, 1000) ** 6, 0.5)(0.5), 0.853149292287047),
    anchor=lambda: (rl(exp, 0.5, domain=[0, 35])(0), inf),
    tail=lambda: (C(lambda t: exp(-t * t), [-1000, 1000])([5, 25]), exp([-25, -625])),
    high_power=lambda: (cap(lambda t: t**12, 0.5, domain=UNIT)(1e-3), power_rule(1e-3, 12, 0.5)),
    hidden_kink=lambda: (C(lambda t: abs(t - 1) + exp(t), [0, 60]).sum(0, 2), exp(2)),
    gamma_density=lambda: (C(stats.gamma(2.5).pdf, [0, 300])(200), stats.gamma(2.5).pdf(200)),
)
def test_a_wide_range_of_sizes(case):
    assert_relative(*case())


@pytest.mark.parametrize(
    "call",
    [
        lambda x: cap(x(exp, [0, 50]), 0.5)(1),
        lambda x: rl(x(exp, [0, 35]), 0.5)(0.01),
        lambda x: cap(x(lambda t: t + t**6, [0, 1000]), 0.5)(0.5),
        lambda x: C(x(np.cosh, [-40, 40])).min(),
        lambda x: (C(x(exp, [0, 50])) - 2).roots(),
    ],
)
def test_digits_that_chebpy_never_had_warn(call):
    with pytest.warns(cf.AccuracyWarning, match="estimated error"):
        call(chebpy.chebfun)


def test_but_not_beside_values_that_are_right():
    t = np.linspace(0, 50, 20)
    assert_relative(cap(chebpy.chebfun(exp, [0, 50]), 0.5)(t)[-1], half_exp(50))


@cases(
    total=lambda: (C(lambda s: s * np.sum([s, s * s]), UNIT)(0.5), 0.375),
    largest=lambda: (C(lambda s: s * np.max([s, 0 * s + 0.7]), UNIT)(0.5), 0.35),
    mean=lambda: (C(lambda s: s + np.mean([s, 3 * s]), UNIT)(0.5), 1.5),
    branch=lambda: (C(lambda s: 2 * s if np.any(s > 0.6) else s, UNIT)(0.5), 0.5),
    order=lambda: (
        fi(1, lambda t: t * np.linalg.norm([t, t]), domain=UNIT)([0.5, 1])[0],
        0.5 ** (sqrt(2) / 4) / gamma(1 + sqrt(2) / 4),
    ),
    arrays_only=lambda: (C(lambda s: np.ones(len(s)) + s)(0.5), 1.5),
)
def test_a_formula_for_one_point(case):
    assert_relative(*case())


def picard(steps):
    g, y = sqrt(X) * 2 / sqrt(pi) - 0.3 * sin(1 + X), C(1, UNIT)
    for _ in range(steps):
        y = 1 + fi(0.3 * sin(y) + g, 0.5)
    return y


def added_up(count):
    y = X
    for _ in range(count):
        y = y + sin(y) / count
    return y


def euler(count, y):
    slope = 1
    for _ in range(count):
        y, slope = y + sin(y) / count, slope * (1 + np.cos(y) / count)
    return y, slope


@cases(
    fourier=lambda: (cap(sum(sin(k * X) / k for k in range(1, 51)), 0.5)(1), 0.249691792731982),
    ten_rl=lambda: (repeated(rl, 0.1, 10, exp(X))(1), np.e),
    ten_caputo=lambda: (repeated(cap, 0.1, 10, exp(X))(1), np.e),
    from_the_right=lambda: (repeated(cf.right_rl, 0.125, 8, sin(X))(0.5), -np.cos(0.5)),
    not_additive=lambda: (rl(rl(X**-0.5, 0.5) + 1, 0.5)(0.25), 2 / sqrt(pi)),
    distributed=lambda: (
        (sum(rl(1, (k + 0.5) / 100, domain=UNIT) for k in range(100)) / 100).sum(),
        1.08514683104113,
    ),
    picard=lambda: ([picard(20)(0.7), picard(22).diff()(0.7)], [1.7, 1]),
    deep=lambda: ([added_up(600)(0.5), added_up(600).diff()(0.5)], euler(600, 0.5)),
    pickled=lambda: (pickle.loads(pickle.dumps(added_up(200)))(0.5), euler(200, 0.5)[0]),
    twelfth=lambda: (exp(2 * X).diff(12)(0.5), 2**12 * np.e),
    polynomial=lambda: (C(lambda t: t**2 + 1).diff(10)(0.5), 0),
)
def test_long_expressions(case):
    assert_relative(*case())


def assert_right_or_covered(f, t, true):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        error = abs(f(t) - true)
    assert error <= (f.error_at(t) if caught else 1e-9 * abs(true))


@pytest.mark.parametrize("k", range(1, 21))
@pytest.mark.parametrize("length", [0.01, 1, 8])
def test_a_high_derivative_of_samples_is_right_or_says_so(k, length):
    for t in (0, length / 2):
        assert_right_or_covered(C(exp, [0, length]).diff(k), t, exp(t))


@pytest.mark.parametrize("count", [2, 4, 10])
def test_a_chain_with_orders_that_are_functions(count):
    assert_right_or_covered(repeated(rl, lambda t: 1 / count, count, exp(X)), 1, np.e)


class Quadratic(Polynomial):
    pass


class Spline(CubicSpline):
    pass


BERNSTEIN = BPoly(np.cos(np.arange(41.0))[:, None], UNIT)
STEPS = np.array([-4, -0.5, 1, 1.5, 2, 2.5, 3])


@cases(
    bernstein=lambda: (C(BERNSTEIN)(KNOTS), BERNSTEIN(KNOTS)),
    high_degree=lambda: (
        C(make_interp_spline(np.linspace(0, 1, 30), exp(np.linspace(0, 1, 30)), 15))(KNOTS),
        exp(KNOTS),
    ),
    series_subclass=lambda: (C(Quadratic([0, 0, 1], [0, 3], [0, 3])).sum(), 9),
    spline_subclass=lambda: (C(Spline(KNOTS, KNOTS**2)).sum(), 1 / 3),
    floor=lambda: (np.floor(T(-5, 5))(STEPS), np.floor(STEPS)),
    ceil=lambda: (np.ceil(T(-5, 5))(STEPS), np.ceil(STEPS)),
    rint=lambda: (np.rint(T(-5, 5))(STEPS), np.rint(STEPS)),
    nearly_whole=lambda: (rl(1, 1 + 1e-12, domain=UNIT)(0.01), -1.00008890058637e-10),
    root_in_order=lambda: (
        rl(exp, lambda t, tau: 0.1 + 0.8 * sqrt(tau), domain=UNIT)(0.4),
        3.08539005780629,
    ),
    nearly_divergent=lambda: ((X**-0.99999999).sum(), 99999999.497524075),
    arccos=lambda: ((1 / np.arccos(X)).sum(), 1.37076216815448848),
    arccosh=lambda: ((1 / np.arccosh(1 + X)).sum(), special.shichi(np.arccosh(2))[0]),
    arctanh=lambda: (np.arctanh(X)(1), inf),
)
def test_other_inputs(case):
    assert_relative(*case())


def test_a_wavy_order_on_a_long_domain():
    order = lambda t, tau: 0.5 + 0.2 * sin(t) * np.cos(tau)
    assert_relative(*(rl(np.cos, order, domain=[0, b])(2) for b in (400, 2)))


@cases(
    right=lambda: (
        cf.right_caputo(lambda t: (1 - t) ** 0.1 + (1 - t) ** 0.12, 0.4, domain=UNIT),
        0.5,
        1.80623788478370,
    ),
    left=lambda: (cap(lambda t: 1 + t**0.1 + t**0.12, 0.4, domain=UNIT), 0.01, 5.62073746735227),
    log_periodic=lambda: (
        cap(lambda t: t**0.5 * np.cos(6 * log(t)), 0.3, domain=UNIT),
        1,
        1.56088106623584,
    ),
)
def test_ends_that_floats_barely_hold(case):
    assert_right_or_covered(*case())


def test_too_many_pieces_are_refused():
    with pytest.raises(cf.ChebfracError, match="at most"):
        C(sin, np.linspace(0, 1, 10**6))


def dense_output():
    solved = solve_ivp(lambda t, y: y, [0, 5], [1], "DOP853", rtol=1e-10, dense_output=True)
    return lambda t: solved.sol(t)[0]


@cases(
    gaussian=lambda: (C(lambda t: exp(-t * t), [-1000, 1000]).sum(), sqrt(pi)),
    far_gaussian=lambda: (cap(lambda t: exp(-t * t), 1, domain=[-1e4, 1e4])(1), -2 / np.e),
    square=lambda: (C(signal.square, [0, 60 * pi]).sum(0, 59 * pi), pi),
    cancels=lambda: (C(lambda t: (exp(t) - 1) / t, UNIT)([0, 1e-9]), [1, 1 + 5e-10]),
    cancels_inside=lambda: (C(lambda t: (1 - np.cos(t)) / t**2, [-2, 3])(0), 0.5),
    cancels_and_decays=lambda: (C(lambda t: t / (exp(t) - 1), [0, 60]).sum(), pi**2 / 6),
    rounded_tail=lambda: (C(lambda t: 1 - np.tanh(t), [0, 1000]).sum(), log(2)),
    fourth=lambda: (C(lambda t: 1 / (1 + t * t)).diff(4)(0), 24),
    nested=lambda: (
        C(lambda s: C(lambda t: np.cos(s * t), UNIT).sum(), UNIT).sum(),
        special.sici(1)[0],
    ),
    scalars_only=lambda: (C(lambda t: math.exp(-t) if t > 1 else t, [0, 40])(30), exp(-30)),
)
def test_right_values_come_without_a_warning(case):
    assert_relative(*case())


def test_dense_output_of_a_solver():
    assert_relative(fi(dense_output(), 0.5, domain=[0, 5])(4), half_exp(4), 1e-6)


def test_residuals_are_quiet():
    residual = cap(exp, 0.5, domain=[0, 30]) - half_exp(T(0, 30))
    assert residual.norm() < 1e-12 * exp(30)
    assert residual.norm(1) + residual.norm(inf) + abs(residual.sum()) < 1e-11 * exp(30)
    assert abs(residual(1)) + abs(fi(residual, 0.5)(1)) < 1e-12
    assert residual.roots().size <= 1


@pytest.mark.parametrize("domain", [(-1, 1), (0, 10), (-30, 30), (-3, 7)])
@pytest.mark.parametrize("as_product", [False, True])
def test_a_zero_cancels_a_pole(domain, as_product):
    t, points = T(*domain), np.array([0, 1e-12, 1e-6, 0.3])
    sinc = sin(t) * (1 / t) if as_product else sin(t) / t
    assert_relative(sinc(points), np.sinc(points / pi))
    assert_relative(sinc.max(), 1)
    assert_relative(sinc.sum(), np.diff(special.sici(domain)[0])[0])
    assert_close(sinc.diff()(points), -special.spherical_jn(1, points), 1e-9)
    assert_relative(
        sinc.roots(), [k * pi for k in range(-9, 10) if k and domain[0] < k * pi < domain[1]]
    )
    assert_relative((t / (exp(t) - 1))(points), 1 / special.exprel(points))


@pytest.mark.parametrize("place", [1 / 2, 1 / 4, 1 / 8, 1 / 16])
@pytest.mark.parametrize("start", [sqrt, lambda t: 1 + t**0.3])
def test_a_jump_at_a_round_share_beside_a_singular_end(place, start):
    assert_relative(C(lambda t: start(t) * (t < place), UNIT).breakpoints[1:], [place, 1])


def test_poles_between_floats():
    f, t = C(np.tan, [0, 100]), np.linspace(0.1, 100, 501)
    assert_relative(f.breakpoints[1:-1], pi * (np.arange(32) + 0.5), 1e-15)
    assert_relative(f(t), np.tan(t))
    with pytest.warns(cf.AccuracyWarning):
        f(pi / 2 + 1e-12)


@pytest.mark.parametrize("shape", [lambda t: sin(7 * t), lambda t: sin(1e4 * t), exp])
def test_many_kinks(shape):
    knots = np.linspace(0, 1, 201)
    f = C(lambda t: np.interp(t, knots, shape(knots)), UNIT)
    assert_close(f.breakpoints, knots, 1e-10)  # where the slope hardly changes, floats tell no more
    assert_close(f.sum(), np.trapezoid(shape(knots), knots))


def test_a_steep_tail_is_not_taken_for_rounding():
    assert_relative(C(stats.norm.pdf, [-30, 70])([25, 35]), stats.norm.pdf([25, 35]))


def test_right_values_of_products_and_long_series_do_not_warn():
    t = T(-2, 8)
    assert_relative((exp(-0.2 * t) * sin(3 * t + 1)).roots(), (pi * np.arange(-1, 8) - 1) / 3)
    assert_close(
        cap(chebpy.chebfun(lambda t: np.tanh(2 * t), [-50, 50]), 1)(0.1),
        2 / np.cosh(0.2) ** 2,
        1e-10,
    )


@pytest.mark.parametrize(
    ("formula", "domain", "area"),
    [
        (lambda t: 2 - sqrt(1 - (t + 1) ** 2), [-1, 0], 2 - pi / 4),
        (lambda t: 1 / sqrt(1 - exp(-t)), [0, 10], 2 * np.arctanh(sqrt(1 - exp(-10)))),
        (lambda t: log(t + 1), [0, 1000], 1001 * log(1001) - 1000),
        (lambda t: (1 - t) / (1 - t**2), [1, 4], log(2.5)),
    ],
)
def test_a_formula_that_rounds_t_at_an_end(formula, domain, area):
    f = C(formula, domain)
    assert f.breakpoints.tolist() == domain
    assert_relative(f.sum(), area)


def test_an_imaginary_part_inherits_its_error():
    t = T(-1, 1)
    assert_relative((t + 3j * np.minimum(abs(t + 0.4), abs(t - 0.3))(t)).imag.max(), 2.1)


def test_a_right_derivative_of_a_high_power():
    true = -4 * sum(math.comb(3, k) * 2.0 ** (3 - k) / (k + 0.5) for k in range(4)) / sqrt(pi)
    assert_relative(cf.right_caputo(lambda t: t**4, 0.5, domain=[0, 3])(2), true)


def test_the_slope_of_tanh_keeps_its_digits():
    t = np.array([0.3, 10, 30])
    assert_relative(np.tanh(T(-1000, 1000)).diff()(t), np.cosh(t) ** -2.0)
    assert_relative(np.tanh(1000 * T(-1, 1) - 300).diff().sum(), 2)
    assert_relative(np.tanh(T(0, 40)).diff(2)(t), -2 * np.tanh(t) / np.cosh(t) ** 2)


RESIDUALS = {
    "null function": lambda: rl(X**-0.5, 0.5),
    "logarithm": lambda: log(X).diff() - 1 / X,
    "constant": lambda: rl(1, 0.5, domain=UNIT) - X**-0.5 / gamma(0.5),
    "power": lambda: cap(X**0.5, 0.8) - gamma(1.5) / gamma(0.7) * X**-0.3,
    "sinc": lambda: (sin(X) / X).diff() - (np.cos(X) / X - sin(X) / X**2),
    "zero": lambda: cap(X, 1.5),
}


@pytest.mark.parametrize("name", RESIDUALS)
@pytest.mark.parametrize("p", [1, 2, inf])
def test_a_residual_of_poles_is_small(name, p):
    assert RESIDUALS[name]().norm(p) < 1e-12


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        (lambda t: (t - sin(t)) / t**3, 1 / 6),
        (lambda t: 1 / t - 1 / (exp(t) - 1), 1 / 2),
        (lambda t: (exp(t) - 1 - t) / t**2, 1 / 2),
        (lambda t: (sin(t) - t * np.cos(t)) / t**3, 1 / 3),
        (lambda t: (log(1 + t) - t / (1 + t)) / t**2, 1 / 2),
        (lambda t: (1 + t) ** (1 / t), np.e),
    ],
)
@pytest.mark.parametrize("stop", [1, 10])
def test_poles_that_cancel(formula, limit, stop):
    for f in (C(formula, [0, stop]), formula(T(0, stop))):
        assert_relative(f([0, 1e-13, 0.5]), [limit, limit, formula(0.5)], 1e-9)


def test_underflow_makes_no_roots():
    assert_relative(C(lambda t: exp(-((t - 50) ** 2) / 2), [0, 100]).diff().roots(), [50])
    assert_relative(C(lambda t: t * exp(-t), [0, 1000]).diff().roots(), [1])
    assert C(lambda t: exp(-t * t), [-30, 30]).roots().size == 0


def test_steep_and_overflowing_steps_of_an_expression():
    assert_relative(exp(-2 * (T(0, 100) - 30) ** 2).norm(), (pi / 4) ** 0.25)
    assert_relative((T(0, 500) ** 3 / (exp(T(0, 500)) - 1)).sum(), pi**4 / 15)
    assert_relative((1 / np.cosh(100 * T(0, 10))).sum(), pi / 200)
    assert_relative((1 / (exp(100 * (T(0, 10) - 1)) + 1)).sum(), 1)


def test_noise_makes_no_pole():
    assert_relative(C(stats.semicircular.cdf, [-20, 20]).max(), 1)


def test_more_of_numpy():
    t = T(0, 10)
    found = [(t % 1).sum(), (t // 3).sum(), np.where(t < 3, t, 3).sum(), np.sinc(t).sum()]
    assert_relative(found, [5, 12, 25.5, special.sici(10 * pi)[0] / pi])
    assert_relative(np.polyval([1, -3, 2], t).roots(), [1, 2])
    assert_relative(np.angle(exp(1j * t))([1, 4]), [1, 4 - 2 * pi])
    assert_relative(special.eval_hermite(3, t)(0.5), -5)


@pytest.mark.parametrize("centre", [0, 100, -499])
@pytest.mark.parametrize("length", [1000, 10_000])
def test_close_roots_of_a_product_on_a_long_domain(centre, length):
    t, roots = T(-500, length - 500), centre + np.array([0, 0.4, 0.7, 0.8])
    assert_close(math.prod(t - root for root in roots).roots(), roots, 1e-9)


def test_where_takes_any_condition_for_its_truth():
    t = T(0, 10)
    assert_relative([np.where(flag, t, 3)(2) for flag in (True, False)], [2, 3])
    assert_relative(np.where(t + 1, t, 3)(2), 2)
