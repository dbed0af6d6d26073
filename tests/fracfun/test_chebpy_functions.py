"""Code written for a chebpy function, run on ours, on either side of each call."""

import operator
import pickle
from math import factorial

import chebpy
import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.special import erf, gamma, ndtri
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf

SEEDS = range(4)
ELEMENTARY = """arccos arccosh arcsin arcsinh arctan arctanh cos cosh exp exp2 expm1 log log2 log10
log1p sin sinh sqrt tan tanh abs absolute sign ceil floor""".split()


def wave(seed, domain=None):
    """A random formula, as our function and as chebpy's."""
    rng = np.random.default_rng(seed)
    height, rate, phase, start, length = rng.uniform([0.5, 2, 0, -2, 1], [2, 6, 6, 2, 3])
    domain = domain or [start, start + length]
    formula = lambda t: height * np.sin(rate * t + phase)
    return formula, cf.chebfun(formula, domain), chebpy.chebfun(formula, domain)


def inside(f):
    return f.domain[0] + (f.domain[-1] - f.domain[0]) * POINTS


@pytest.mark.parametrize("name", ELEMENTARY)
def test_elementary_methods(name):
    formula, f, _ = wave(ELEMENTARY.index(name))
    level = {"arccosh": 1.5, "abs": 0, "absolute": 0, "sign": 0, "ceil": 0, "floor": 0}.get(
        name, 0.5
    )
    g, t = level + f / 5, inside(f)
    expected = getattr(np, name)(level + formula(t) / 5)
    assert_close(getattr(g, name)()(t), expected)
    assert_close(getattr(cf.Quasimatrix([g, g]), name)()(t).T, expected)


def test_both_spellings():
    z, t = np.exp(1j * X), POINTS
    assert_close([z.real(t), z.real()(t), np.real(z)(t)], np.cos(t))
    assert_close([z.imag(t), z.imag()(t), (z * [1, 1]).imag()(t)[:, 0]], np.sin(t))
    assert_close([z.diff(2)(t), z.diff(k=2)(t), z.diff(n=2)(t)], -np.exp(1j * t))
    assert_close((X ** [2, 3]).diff(n=2)(0.5), [2, 3])
    assert_close(z.diff(n=0)(t), np.exp(1j * t))
    for f in X, X ** [1, 2]:
        parts = f.restrict(interval=[0, 0.5]), f.restrict(subinterval=[0, 0.5])
        assert [part.domain for part in parts] == [(0, 0.5)] * 2
        with pytest.raises(TypeError, match="k and n are the same argument"):
            f.diff(1, n=2)
        with pytest.raises(TypeError, match="the interval"):
            f.restrict()


def test_restrict_keeps_the_points_between_the_ends():
    f = (X**-0.5).restrict([0, 0.25, 0.5])
    assert f.breakpoints.tolist() == [0, 0.25, 0.5]
    assert_close([f.sum(), f(0.25), f.diff()(0.25), f(0)], [np.sqrt(2), 2, -4, np.inf])


def test_roots_at_a_breakpoint():
    f = abs(X - 0.5) * (X - 0.75)
    assert_close([f.roots(), f.roots(merge=True), f.roots(None)], [0.5, 0.75])
    assert_close(f.roots(merge=False), [0.5, 0.5, 0.75])


@pytest.mark.parametrize("seed", SEEDS)
def test_dot(seed):
    p, q = np.random.default_rng(seed).uniform(-0.45, 2, 2)
    x, z = chebpy.chebfun("x", UNIT), 1j * X**p
    assert_close([z.dot(1j * X**q), z.dot(2)], [-1 / (p + q + 1), 2j / (p + 1)])
    assert_close([z.dot(x), x.dot(z)], 1j / (p + 2))


@pytest.mark.parametrize("name", ["maximum", "minimum"])
@pytest.mark.parametrize("seed", SEEDS)
def test_extremes_on_the_shared_interval(name, seed):
    first, f, x = wave(seed, [-1, 2])
    second, g, y = wave(seed + 10, [0, 3] if seed % 2 else [-1, 2])
    t = np.linspace(g.domain[0], 2, 41)
    for left, right in (f, g), (f, y), (x, g):
        h = getattr(left, name)(right)
        assert list(h.support) == [t[0], 2]
        assert_close(h(t), getattr(np, name)(first(t), second(t)))
    assert_close(getattr(f, name)(0.25)(t), getattr(np, name)(first(t), 0.25))
    assert_close(getattr(f, name)(np.cos)(t), getattr(np, name)(first(t), np.cos(t)))


def test_extremes_of_singular_functions():
    assert_close((X**-0.5).maximum(2).sum(), 2.5)
    with pytest.warns(cf.AccuracyWarning, match="chebpy cannot hold"):
        h = chebpy.chebfun(0.5, UNIT).minimum(np.sqrt(X))
    assert_close(h.sum(), 1 / 12 + 3 / 8)


@pytest.mark.parametrize("name", ["maximum", "minimum"])
def test_chebpy_is_not_let_choose_the_wrong_function(name):
    x, t = chebpy.chebfun("x", UNIT), np.linspace(0.01, 0.99, 12)
    for misleading in X**2, 1.0 * (X > 0.3) - 0.1:
        with pytest.raises(cf.ChebfracError, match=r"write f\.maximum\(x\)"):
            getattr(x, name)(misleading)
        assert_close(getattr(misleading, name)(x)(t), getattr(np, name)(t, misleading(t)))
    for f in 2 * X, X + 0, X + (X - 0.5) ** 2, abs(X - 0.5), 0.2 + 0.1 * (X > 0.6):
        assert_close(getattr(x, name)(f)(t), getattr(np, name)(t, f(t)))


def convolved_exponentials(p, q, first, second, t):
    """Of ``exp(p t)`` on the interval `first` and ``exp(q t)`` on `second`."""
    low, high = np.maximum(first[0], t - second[1]), np.minimum(first[1], t - second[0])
    return np.exp(q * t) * (np.exp((p - q) * high) - np.exp((p - q) * low)) / (p - q)


@pytest.mark.parametrize("seed", SEEDS)
def test_conv(seed):
    rng = np.random.default_rng(seed)
    first, second = (np.cumsum(rng.uniform([-1, 0.5], [1, 2])) for _ in range(2))
    p, q = rng.uniform(0.5, 1, 2) * [1, -1] + (seed % 2 and 1j * rng.normal(size=2))
    f, g = cf.chebfun(lambda t: np.exp(p * t), first), cf.chebfun(lambda t: np.exp(q * t), second)
    t = np.linspace(*(first + second), 21)
    results = [f.conv(g), g.conv(f), f.conv(g.to_chebpy())]
    if not seed % 2:  # chebpy's own takes real functions only
        results.append(chebpy.chebfun(f, first).conv(g))
    assert_close([h(t) for h in results], convolved_exponentials(p, q, first, second, t))


@pytest.mark.parametrize("unit", [1e-20, 1e-9, 1, 1e9])
@pytest.mark.parametrize("width", [1, 1 + 1e-6, 2])
def test_conv_has_no_units(unit, width):
    f = cf.chebfun(lambda t: 1e-30 * np.exp(t / unit), [0, unit])
    g = cf.chebfun(lambda t: np.exp(-t / unit), [0, width * unit])
    t = np.linspace(0, 1 + width, 21)
    expected = convolved_exponentials(1, -1, UNIT, [0, width], t)
    assert_close(f.conv(g)(t * unit) / (1e-30 * unit), expected)


def test_conv_with_a_narrow_window():
    window = cf.chebfun(1e9, [0, 1e-9])
    assert_close([X.conv(window)(0.5), window.conv(X)(0.5)], 0.5 - 0.5e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_translate(seed):
    c, p = np.random.default_rng(seed).uniform([-5, -0.9], [5, 0.9])
    f = (X**p).translate(c)
    t = inside(f)[1:]
    assert f.domain == (c, 1 + c)
    assert_close([f(t) / (t - c) ** p, f.diff()(t) / (p * (t - c) ** (p - 1))], 1)
    assert_close([f.sum(), f(c), f(1 + c)], [1 / (p + 1), np.inf if p < 0 else 0, 1])
    assert_close(((1 - X) ** 0.5).translate(c).diff()([c, 1 + c]), [-0.5, -np.inf])
    assert_close(cf.left_fi(f, 0.5)(1 + c), gamma(p + 1) / gamma(p + 1.5))
    assert_close(pickle.loads(pickle.dumps(f))(t), f(t))


@pytest.mark.parametrize("seed", SEEDS)
def test_properties_agree_with_chebpy(seed):
    formula, f, x = wave(seed)
    f, x, t = (f + 0.1).abs(), (x + 0.1).abs(), inside(f)
    for name in "hscale", "iscomplex", "isconst", "isempty", "support", "transposed":
        assert getattr(f, name) == getattr(x, name)
    assert_close(f.vscale, x.norm(np.inf))
    assert_close(list(f.breakdata.items()), list(x.breakdata.items()))
    assert_close(f.x(t), t)
    assert_close([fun.support for fun in f.funs], [fun.support for fun in x.funs])
    assert_close(type(x)(f.funs)(t), abs(formula(t) + 0.1))
    assert len(f) == sum(fun.size for fun in f.funs)
    assert f.copy() == f.simplify() == f


def test_properties_of_special_functions():
    constants = cf.chebfun(0), cf.chebfun(2j), np.sin(X) ** 2 + np.cos(X) ** 2, X - X, X**0.5 * 0
    assert all(f.isconst for f in constants)
    others = X, X**5, 1e-200 * X, X**-0.3, X**0.01, X > 0.5, 1 + 1e-12 * X
    assert not any(f.isconst for f in others)
    assert (1j * X).iscomplex and not (1j * X).imag.iscomplex
    assert np.isfinite((1 / X).vscale) and len(X**3) == 4 and len(np.sqrt(X)) > 0
    with pytest.warns(cf.AccuracyWarning, match="chebpy cannot hold"):
        assert_close(sum(fun.sum() for fun in np.sqrt(X).funs), 2 / 3)


def test_a_length_does_not_make_a_sequence():
    assert np.shape(X) == () and np.array([X, X**2]).shape == (2,) and not np.iterable(X)
    assert_close((np.float64(2) * X)(0.5), 1)


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: X.maximum(X.translate(1)), cf.DomainError, "share no interval"),
        (lambda: X.minimum("one"), TypeError, "operand"),
        (lambda: X.conv(np.sin), TypeError, "has no domain"),
        (lambda: X.conv(X ** [1, 2]), TypeError, "pass a column"),
        (lambda: X.conv(X**1.5), cf.ChebfracError, "left_fi"),
        (lambda: chebpy.chebfun("x").conv(X**1.5), cf.ChebfracError, "left_fi"),
        (lambda: X.translate(np.inf), cf.DomainError, "finite"),
        (lambda: X.translate(1e20), cf.DomainError, "moved by c"),
        (lambda: X.translate(1j), TypeError, "real number"),
        (lambda: X.diff(n=-1), cf.ChebfracError, "n = -1"),
        (lambda: X.restrict([0, 1, 2]), cf.DomainError, "outside"),
        (lambda: X.restrict_([0, 0.5]), AttributeError, "to_chebpy"),
        (lambda: setattr(X, "domain", [0, 0.5]), AttributeError, "immutable"),
    ],
)
def test_what_is_refused(call, error, text):
    with pytest.raises(error, match=text):
        call()


def test_chebpys_own_functions_take_ours():
    assert_close(chebpy.polyfit(np.sqrt(X), 1)(POINTS), 4 / 15 + 4 / 5 * POINTS)
    A = chebpy.Quasimatrix([np.sqrt(X), 1, X])
    powers = np.array([0.5, 0, 1])
    assert_close(A.T @ A, 1 / (powers[:, None] + powers + 1))
    assert_close(A.solve(3 - X), [0, 3, -1], 1e-12)
    assert A.rank() == 3 and A.support == X.support


# What follows makes the calls of chebpy's guide and notebooks.


def test_guide_arithmetic_and_calculus():
    f, g = cf.chebfun(np.cos, [0, 5]), cf.chebfun(np.exp, [0, 5])
    t = inside(f)
    for operation in operator.add, operator.sub, operator.mul, operator.truediv:
        assert_close(operation(f, g)(t), operation(np.cos(t), np.exp(t)))
    assert_close([g.norm() ** 2, np.max(f), np.min(f)], [np.expm1(10) / 2, 1, -1])
    assert_close([f.cumsum().diff()(t), -f.diff(2)(t)], np.cos(t), 1e-12)
    assert_close([f.sum(), *(f - 0.5).roots()], [np.sin(5), np.pi / 3])


def test_guide_plots():
    ax = X.plot(linewidth=3, label="t")
    X.exp().plot(ax=ax, n=50, support=(0.25, 0.5), linestyle="--")
    assert ax.lines[1].get_xdata()[[0, -1]].tolist() == [0.25, 0.5]


def test_guide_moments_and_quantiles():
    density = cf.chebfun(lambda t: np.exp(-((t - 1) ** 2) / 2) / np.sqrt(2 * np.pi), [-12, 14])
    assert_close([(density * (density.x - 1) ** k).sum() for k in range(5)], [1, 0, 1, 0, 3])
    assert_close((density.cumsum() - 0.2).roots(), 1 + ndtri(0.2))


def test_guide_contour_integral():
    z = (2j * np.pi * X).exp()
    assert_close((z.exp() / z**3 * z.diff()).sum(), 1j * np.pi)
    arc = 2j**X * (1 + 1j) / (1 + 1j) ** X
    assert_close(arc.diff().sum(), -1 + 1j)
    assert_close(((2 * z + 0.5 / z).real() ** 2).sum(), 2.5**2 / 2)


def test_guide_convolutions():
    box = spline = cf.chebfun(1, UNIT)
    for degree in 1, 2, 3:
        spline = box.conv(spline)
        assert_close(spline.breakpoints, np.arange(degree + 2))
        assert_close([spline.sum(), spline(0.5)], [1, 0.5**degree / factorial(degree)])
    bell = cf.chebfun(lambda t: np.exp(-(t**2)))
    window = cf.chebfun(lambda t: 1.0 * (abs(t) < 0.25))
    assert_close(bell.conv(window)(0.5), np.sqrt(np.pi) / 2 * (erf(0.75) - erf(0.25)))
    assert_close(X.conv(Polynomial([1], domain=UNIT))(1), 0.5)


def test_conv_keeps_its_digits_under_a_loose_tolerance_of_chebpy():
    f, g, t = np.exp(X), cf.chebfun(np.exp, [0, 3]), np.linspace(1, 3, 9)
    with chebpy.UserPreferences() as preferences:
        preferences.eps = 1e-5
        h = f.conv(g)
        assert preferences.eps == 1e-5
    assert_close(h(t), np.exp(t))
