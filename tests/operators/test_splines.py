"""Results on splines with many knots, against the closed form for truncated powers."""

import numpy as np
import pytest
from scipy import integrate, optimize, special
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PPoly, interp1d
from support import assert_close

import chebfrac as cf


def integral(s, mu, t):
    """The left integral of a `PPoly`: each jump of a derivative starts a power."""
    t, total = np.asarray(t, float)[..., None], 0
    for k in range(len(s.c)):
        d = s.derivative(k)
        before = np.append(0, [np.polyval(c, h) for c, h in zip(d.c.T, np.diff(d.x), strict=True)])
        powers = np.where(t > d.x[:-1], np.abs(t - d.x[:-1]), np.nan) ** (k + mu)
        total = total + np.nan_to_num(powers) @ (d.c[-1] - before[:-1]) * special.rgamma(k + 1 + mu)
    return total


def spline(rng):
    knots = np.append(0, rng.uniform(0.3, 1, 40).cumsum())
    data = np.sin(knots / 3) + rng.choice([0, 0.01, 1]) * rng.normal(size=41)
    kind = rng.integers(3)
    if kind == 0:
        return CubicSpline(knots, data)
    if kind == 1:  # wiggles that the knots do not show
        return CubicHermiteSpline(knots, data, 3 * (rng.random(41) < 0.2))
    return PPoly([np.diff(data) / np.diff(knots), data[:-1]], knots)


@pytest.mark.parametrize("seed", range(12))
def test_sum_roots_and_extrema(seed):
    rng = np.random.default_rng(seed)
    s, order, level = spline(rng), rng.choice([0.1, 0.5, 0.9]), rng.uniform(0.05, 0.4)
    operator, source, mu = [(cf.left_fi, s, order), (cf.left_caputo, s.derivative(), 1 - order)][
        seed % 2
    ]
    f, true = operator(s, order) - level, lambda t: integral(source, mu, t) - level
    t = np.union1d(np.linspace(0, s.x[-1], 8001), s.x)
    values = true(t)

    changes = np.flatnonzero(values[1:] * values[:-1] < 0)
    roots = [optimize.brentq(true, t[k], t[k + 1], xtol=1e-14) for k in changes]
    assert_close(f.roots(), roots, 1e-9)
    for value, place, sign in ((f.max(), f.argmax(), 1), (f.min(), f.argmin(), -1)):
        assert sign * value >= (sign * values).max() - 1e-9
        assert_close(value, true(place), 1e-9)
    area = np.diff(integral(source, mu + 1, [1, 21]))[0] - 20 * level
    assert_close(f.sum(1, 21), area, 1e-9)
    assert f.error_at(t[::100]).max() <= f.error_estimate < 1e-10


@pytest.mark.parametrize("operator", [cf.right_fi, cf.left_rl, cf.right_rl, cf.right_caputo])
def test_knots_in_a_cubic_change_nothing(operator):
    cubic, knots = np.polynomial.Polynomial([0.3, -3, 1, 2]), np.linspace(0, 1, 60)
    order = lambda t, tau: 0.2 + t / 4 + tau**2 / 3
    many = operator(CubicSpline(knots, cubic(knots)), order) + 0.1
    one = operator(cubic, order, domain=[0, 1]) + 0.1
    for call in ("sum", "roots", "max", "min"):
        assert_close(getattr(many, call)(), getattr(one, call)(), 1e-10)
    assert_close(many.sum(0.1, 0.95), one.sum(0.1, 0.95), 1e-10)
    assert_close(many.norm(np.inf), one.norm(np.inf), 1e-10)


def norm_by_quad(function, knots, p):
    """Each piece in the fourth root of the distance from its start."""

    def piece(a, h):
        integrand = lambda u: abs(function(a + h * u**4)) ** p * 4 * h * u**3
        return integrate.quad(integrand, 0, 1, epsabs=1e-12, epsrel=1e-12, limit=200)[0]

    return sum(map(piece, knots[:-1], np.diff(knots))) ** (1 / p)


@pytest.mark.parametrize("seed", range(6))
def test_norms(seed):
    rng = np.random.default_rng(seed)
    s, order, p = spline(rng), rng.choice([0.25, 0.5, 0.75]), [2, 4, 1][seed % 3]
    level = 20 * (p == 1)  # no kinks, for the sake of `quad`
    true = norm_by_quad(lambda t: integral(s.derivative(), 1 - order, t) + level, s.x, p)
    assert abs((cf.left_caputo(s, order) + level).norm(p) / true - 1) < 1e-10


@pytest.mark.parametrize("p", [1, 2, 2.5])
def test_norms_with_knots_in_a_cubic(p):
    cubic, knots = np.polynomial.Polynomial([0.3, -3, 1, 2]), np.linspace(0, 1, 60)
    pulse = cf.chebfun(lambda t: 30 * np.exp(-(((t - 0.4321) / 2e-4) ** 2)), [0, 1])
    both = lambda x: cf.left_rl(x, 0.3, domain=[0, 1]) + cf.right_caputo(x, 0.6, domain=[0, 1])
    for extra in (0, pulse):
        many, one = both(CubicSpline(knots, cubic(knots))) + extra, both(cubic) + extra
        assert_close(many.norm(p), one.norm(p), 1e-12)


def test_interp1d_shows_its_knots():
    t = np.arange(20001.0)
    hat = interp1d(t, t == 7777)
    expected = np.diff((8000 - t[7776:7779]) ** 1.5, 2)[0] / special.gamma(2.5)
    assert cf.left_fi(hat, 0.5, domain=[0, 20000])(8000) == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize(
    ("kind", "fill"),
    [
        *((kind, 0.25) for kind in ["linear", "nearest", "previous", "next", "zero", 1, 2, 3]),
        *((kind, "extrapolate") for kind in ["linear", "nearest", 2, 3]),
    ],
)
def test_interp1d_of_each_kind_keeps_its_values_beyond_the_data(kind, fill):
    rng = np.random.default_rng(0)
    f = interp1d(rng.random(30), rng.random(30), kind, bounds_error=False, fill_value=fill)
    t = rng.uniform(-0.1, 1.1, 500)
    assert_close(cf.chebfun(f, [-0.1, 1.1])(t), f(t), 1e-12)


def test_kinks_of_np_interp_are_not_taken_for_jumps():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 10, 1000))
    y = np.sin(t) + 0.1 * rng.normal(size=1000)
    found = cf.left_caputo(lambda s: np.interp(s, t, y), 0.5, domain=t[[0, -1]])([3, 8])
    masses = -np.diff(np.sqrt(np.maximum(np.subtract.outer([3, 8], t), 0))) / special.gamma(1.5)
    assert_close(found, masses @ (np.diff(y) / np.diff(t)), 1e-11)


def test_a_spline_on_time_stamps():
    t, y = 1.7e9 + np.linspace(0, 1, 1001), np.random.default_rng(0).normal(size=1001)
    stamped, moved, points = CubicSpline(t, y), CubicSpline(t - t[0], y), t[5::90] + 3e-4
    assert_close(cf.chebfun(stamped)(points), stamped(points))
    for operator in cf.left_fi, cf.left_caputo, cf.right_caputo:
        assert_close(operator(stamped, 0.5)(points), operator(moved, 0.5)(points - t[0]), 1e-12)
