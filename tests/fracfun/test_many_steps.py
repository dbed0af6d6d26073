"""Computations of many steps, in any units. A warning fails a test unless it is asked for."""

import math
import pickle

import chebpy
import numpy as np
import pytest
from numpy import pi
from numpy.polynomial import Polynomial
from scipy import special
from scipy.interpolate import PchipInterpolator

import chebfrac as cf

UNITS = [1e-9, 1, 1e9]


def line(a=-1, b=1):
    return cf.chebfun(lambda t: t, [a, b])


def assert_relative(actual, expected, tol=1e-10):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=tol, atol=0)


def legendre(n, x):
    before, p = 1, x
    for k in range(1, n):
        before, p = p, ((2 * k + 1) * x * p - k * before) / (k + 1)
    return p


def laguerre(n, x):
    before, p = 1, 1 - x
    for k in range(1, n):
        before, p = p, ((2 * k + 1 - x) * p - k * before) / (k + 1)
    return p


def nodal(n, x):
    return math.prod(
        (x - root for root in np.cos(pi * (np.arange(n) + 0.5) / n)), start=2 ** (n - 1)
    )


def logistic(steps, r):
    x = 0.5
    for _ in range(steps):
        x = r * x * (1 - x)
    return x


class TestProductsAndRecurrences:
    @pytest.mark.parametrize("unit", UNITS)
    def test_a_product_of_linear_factors(self, unit):
        p = nodal(40, line(-unit, unit) / unit) * unit
        assert_relative(p.sum(), -2 / 1599 * unit**2)
        assert_relative(p.norm() ** 2, (1 - 1 / 6399) * unit**3)
        assert_relative(p.max(), unit)

    @pytest.mark.parametrize("n", range(24, 34))
    def test_a_square_that_aliases_to_a_low_degree(self, n):
        assert_relative(nodal(n, line()).norm() ** 2, 1 - 1 / (4 * n * n - 1))

    def test_a_lagrange_interpolant(self):
        t, nodes = line(0, 1), (1 - np.cos(pi * np.arange(31) / 30)) / 2
        terms = (np.exp(a) * math.prod((t - b) / (a - b) for b in nodes if b != a) for a in nodes)
        assert_relative(sum(terms).sum(), math.e - 1)

    @pytest.mark.parametrize("n", [20, 40, 90])
    def test_legendre(self, n):
        p, roots = legendre(n, line()), special.roots_legendre(n)[0]
        assert_relative(p.norm() ** 2, 2 / (2 * n + 1))
        assert_relative(p.roots(), roots)
        assert_relative((p > 0).sum(), 2 - (roots[1::2] - roots[::2]).sum())
        assert p.error_at(0.3) < 1e-13

    def test_laguerre(self):
        roots = special.roots_laguerre(35)[0]
        assert_relative(laguerre(35, line(0, 50)).roots(), roots[roots < 50])

    def test_a_recurrence_in_a_singular_function(self):
        p = legendre(30, np.sqrt(line(0, 1)))
        assert_relative(p.roots(), special.roots_legendre(30)[0][15:] ** 2)

    def test_gram_schmidt(self):
        t = line(0, 1)
        basis = [1 + 0 * t]
        for _ in range(19):
            v = t * basis[-1]
            for p in basis[-2:]:
                v = v - (v * p).sum() * p
            basis.append(v / v.norm())
        assert_relative(basis[-1](0.3), math.sqrt(39) * special.eval_legendre(19, -0.4))

    def test_an_iteration(self):
        assert_relative(logistic(50, line(2.5, 3.5)).max(), 0.6571616794)

    def test_an_iteration_that_loses_its_digits_warns(self):
        with pytest.warns(cf.AccuracyWarning):
            logistic(90, line(3.9, 4))(3.97)

    def test_a_pulse_from_repeated_squares(self):
        y, n = 1 - line() ** 2, 2**16
        for _ in range(16):
            y = y * y
        assert_relative((1 + y).sum() - 2, special.beta(0.5, n + 1), 1e-9)

    def test_picard(self):
        y = 1 + 0 * line(0, 10)
        for _ in range(40):
            y = 1 - y.cumsum()
        true = sum((-10) ** k * math.factorial(40) // math.factorial(k) for k in range(41))
        assert abs(y(10) - true / math.factorial(40)) < 1e-11

    def test_a_composition_follows_the_formula(self):
        t = line()
        assert_relative((t**9)(t / 1000)(0.5), 0.0005**9, 1e-14)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("centre", [0, 0.3123])
@pytest.mark.parametrize("form", ["callable", "expression"])
class TestDips:
    @pytest.fixture
    def made(self, form, centre, unit):
        def make(g):
            f = lambda t: g(100 * (t / unit - centre))
            return cf.chebfun(f, [-unit, unit]) if form == "callable" else f(line(-unit, unit))

        return make

    def test_a_floor(self, made, centre, unit):
        f = made(lambda x: 1 + x**8)
        assert_relative([f(centre * unit), f.min()], [1, 1])
        assert not f.roots().size

    def test_a_pair_of_roots(self, made, centre, unit):
        assert_relative(made(lambda x: x**8 - 1).roots(), (centre + np.array([-0.01, 0.01])) * unit)

    def test_three_roots(self, made, centre, unit):
        found = made(lambda x: x**9 - x).roots() / unit
        np.testing.assert_allclose(found, centre + np.array([-0.01, 0, 0.01]), atol=1e-12)

    def test_a_butterworth_response(self, made, unit):
        assert_relative((1 / made(lambda x: 1 + x**8)).sum(), unit * pi / 400 / np.sin(pi / 8))


def test_an_integral_of_a_butterworth_response():
    assert_relative(cf.left_fi(1 / (1 + (100 * line()) ** 8), 0.5)(0.5), 0.016376356081796887)


@pytest.mark.parametrize("length", UNITS)
@pytest.mark.parametrize("power", [1, 2, 4, 7, 12])
def test_values_beside_a_root_at_zero(length, power):
    t = length * np.array([-1e-6, 1e-9])
    for f in (
        lambda t: 3 * t**power,
        Polynomial([0] * power + [3]),
        3 * line(-length, length) ** power,
    ):
        if power > 1 or not isinstance(f, Polynomial):
            g = cf.chebfun(f, [-length, 0.7 * length])
            assert_relative([g(point) for point in t], 3 * t**power)
            assert_relative(g.diff()(t[0]), 3 * power * t[0] ** (power - 1))


def test_a_very_thin_layer_at_an_end():
    assert_relative(np.exp(-1e13 * (1 - line(0, 1))).sum(), 1e-13)


def test_an_odd_function_of_a_tiny_one():
    f = cf.chebfun(np.sin, [-1, 2])
    assert_relative(f(1e-30), 1e-30)
    assert_relative(f(1e-20 * (line() - 0.3)).roots(), [0.3])


@pytest.mark.parametrize("power", range(5, 10))
def test_the_modulus_across_a_flat_root(power):
    slope = cf.chebfun(lambda t: t**power, [-1, 2]).diff()
    assert_relative(slope.norm(1), 2**power + 1)


def test_multiple_roots_of_a_formula_that_rounds():
    f = cf.chebfun(lambda t: (t**3 - t) ** 4, [-2, 2])
    np.testing.assert_allclose(f.roots(), [-1, 0, 1], atol=1e-9)


def test_the_extremum_of_a_residual_in_a_tail_is_quiet():
    f = cf.chebfun(chebpy.chebfun(lambda t: np.exp(-t * t), [-6, 6]))
    assert abs((f.cumsum().diff() - f).max()) < 1e-14


def test_a_part_beside_a_multiple_root():
    f = cf.chebfun(lambda t: (t - 500) ** 4, [0, 1000])
    assert_relative(f.sum(500, 500.5), 0.5**5 / 5)
    assert_relative(pickle.loads(pickle.dumps(f))(502), 16)


def test_a_root_near_zero_on_a_long_domain():
    assert_relative(cf.chebfun(lambda t: 2 * t + 1, [-1e9, 1e9]).roots(), [-0.5])


def test_the_identity_of_chebpy_is_exact():
    x = cf.chebfun(chebpy.chebfun("x", [-1, 1]))
    assert_relative((1 + (1e6 * x) ** 8).min(), 1)


class TestCancellation:
    @pytest.mark.parametrize("unit", UNITS)
    def test_a_series_that_cancels_warns(self, unit):
        z = -np.sqrt(line(0, 40 * unit) / unit)
        total = unit * sum(z**k * special.rgamma(k / 2 + 1) for k in range(300))
        assert_relative(total(unit), unit * special.erfcx(1))
        with pytest.warns(cf.AccuracyWarning):
            total(40 * unit)

    def test_roots_in_doubt_warn(self):
        years = [2002, 2005, 2009, 2013, 2018]
        p = np.polyval(np.poly(years), line(2000, 2020))
        with pytest.warns(cf.AccuracyWarning, match="roots near"):
            np.testing.assert_allclose(p.roots(), years, atol=0.05)
        with pytest.warns(cf.AccuracyWarning, match="comparison"):
            (p > 0).sum()

    def test_a_flat_simple_root_warns(self):
        with pytest.warns(cf.AccuracyWarning, match="roots near"):
            (np.tanh(line(0, 20)) - (1 - 1e-12)).roots()

    @pytest.mark.parametrize("t", [30, 60])
    @pytest.mark.parametrize("g", [np.log, lambda u: 1 + 2 / u])
    def test_a_pole_for_want_of_digits_warns(self, g, t):
        with pytest.warns(cf.AccuracyWarning):
            g(1 - np.tanh(line(0, 60)))(t)

    def test_a_residual_is_quiet(self):
        t = line(0, 3)
        residual = legendre(25, np.cos(t)) - special.eval_legendre(25, np.cos(t))
        assert max(residual.norm(), abs(residual(1)), abs(residual).max()) < 1e-12

    def test_the_slope_of_a_difference_of_poles(self):
        t = line(0, 1)
        assert_relative((1 / t - 1 / (np.exp(t) - 1)).diff()(1e-3), -1 / 12 + 1e-6 / 240, 1e-9)

    def test_cancelled_poles_leave_no_root(self):
        t = line(0, 1)
        assert not (1 / t + 1 + t**0.1 - 1 / t).roots().size


class TestBreaks:
    def test_the_sign_of_a_sine(self):
        assert np.sign(np.sin(line(0, 2 * pi))).max() == 1

    def test_reciprocals_of_poles(self):
        np.testing.assert_allclose((1 / special.gamma(line(-3.5, 4))).roots(), [-3, -2, -1, 0])
        assert_relative((1 / np.tan(line(0, 10))).roots(), pi * np.array([0.5, 1.5, 2.5]))

    def test_the_root_of_a_spline_that_starts_with_zeros(self):
        spline = PchipInterpolator(range(5), [0, 0, 1, 3, 0])
        y, w = special.roots_legendre(200)
        t, w = np.sin(pi * (1 + y) / 4) ** 2, w * pi / 4 * np.sin(pi * (1 + y) / 2)
        true = sum(w @ np.sqrt(spline(k + t)) for k in (1, 2, 3))
        assert_relative(np.sqrt(cf.chebfun(spline)).sum(), true)

    def test_zeros_at_the_ends_keep_their_digits(self):
        t = line(0, 1)
        assert_relative(np.log(t * (1 - t)).sum(), -2, 1e-14)
        assert_relative(np.log(t - np.sin(t)).sum(), -4.808437848475)  # by mpmath

    def test_derivatives_of_a_truncated_power(self):
        ramp = np.maximum(line(), 0)
        assert_relative(cf.left_caputo(ramp**0.5, 0.5)(0.25), special.gamma(1.5))
        assert_relative((ramp**1.5).diff(2)([-0.5, 0.25]), [0, 1.5])

    def test_a_barycentric_interpolant(self):
        t, nodes = line(0, 1), (1 - np.cos(pi * np.arange(13) / 12)) / 2
        weights = (-1.0) ** np.arange(13) / np.where(np.arange(13) % 12, 1, 2)
        terms = [weight / (t - node) for weight, node in zip(weights, nodes, strict=True)]
        p = sum(term * np.exp(node) for term, node in zip(terms, nodes, strict=True)) / sum(terms)
        assert_relative(p.diff().max(), math.e)

    @pytest.mark.parametrize("unit", [1e-3, 1e9])
    def test_a_density_that_underflows(self, unit):
        u = line(0, unit) / unit
        p = u**30 * (1 - u) ** 50
        median = ((p / p.sum()).cumsum() - 0.5).roots()
        assert_relative(median, [unit * special.betaincinv(31, 51, 0.5)])


@pytest.mark.parametrize("power", [2, 5, 9, 15])
@pytest.mark.parametrize("root", [0, 1 / 3])
def test_a_multiple_root(root, power):
    formula = lambda t: (t - root) ** power * np.exp(t)
    for f in (formula(line()), cf.chebfun(formula)):
        np.testing.assert_allclose(f.roots(), [root], atol=1e-12)
        assert_relative(f(root + 1e-4), formula(root + 1e-4))


@pytest.mark.parametrize("floor", [1e-20, 1e-24])
def test_a_very_low_floor(floor):
    f = (line() - 0.37) ** 2 + floor
    assert_relative(f.min(), floor)
    assert not f.roots().size


def test_a_crossing_just_below_the_error_bound_warns():
    p = np.exp(-(line(-10, 10) ** 2) / 2)
    tail = 1 - (p / p.sum()).cumsum()
    assert not tail.roots().size
    with pytest.warns(cf.AccuracyWarning, match="roots near"):
        assert_relative((tail - 1e-13).roots(), [-special.ndtri(1e-13)], 1e-2)


def test_a_polynomial_far_from_zero_is_no_residual():
    with pytest.warns(cf.AccuracyWarning):
        np.polyval(np.poly(2000 + 3 * np.arange(7)), line(2000, 2020)).norm()
    t, coeffs = line(2, 2.02) / 1e-3, np.poly([2002, 2007, 2015, 2016, 2018])[::-1]
    with pytest.warns(cf.AccuracyWarning, match="roots near"):
        sum(c * t**k for k, c in enumerate(coeffs)).roots()


def test_a_small_offset_leaves_a_residual_quiet():
    t = line(0, 1)
    assert_relative((t + 1e-9 - np.arcsinh(np.sinh(t))).norm(), 1e-9, 1e-6)


def test_a_convolution_knows_its_error():
    f = np.exp(line(0, 12))
    g = f.conv(f)
    with pytest.warns(cf.AccuracyWarning, match="convolution"):
        assert abs(g(0.5) - 0.5 * np.exp(0.5)) <= g.error_at(0.5)


def test_a_step_has_its_own_limit_where_the_rounded_root_is_past_the_true_one():
    x = cf.chebfun(lambda t: t, [-2e6, 3e6]) / 1e6
    y = np.cos(0.404 * abs(x - 1.8)) * x / 3.0
    z = y / (1.5 + y / 0.885) + 0.0217
    least = -1.866140245919683  # from mpmath, just before the second root
    assert abs((np.sign(z) * (2 + np.sin(x))).min() - least) < 1e-13
    assert abs(((2 * np.heaviside(z, 0.5) - 1) * (2 + np.sin(x))).min() - least) < 1e-13
    assert abs(((2 * np.floor(z) + 1) * (2 + np.sin(x))).min() - least) < 1e-13
