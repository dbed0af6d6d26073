import warnings

import numpy as np
import pytest
from numpy import exp, inf, log, pi, sin, sqrt
from scipy.special import erf, erfc, gamma, hyp2f1
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf
from chebfrac import chebfun


@pytest.mark.parametrize(
    ("f", "domain", "integral"),
    [
        (lambda t: (3 - t) ** -0.9, [2, 3], 10),
        (lambda t: (t - 1000) ** -0.99, [1000, 1003], 100 * 3**0.01),
        (lambda t: 1 / sqrt(1 - t * t), [-1, 1], pi),
        (lambda t: log(1 - t) ** 2, UNIT, 2),
        (lambda t: log(t - 2) / sqrt(t - 2), [2, 3], -4),
        (lambda t: t**t, UNIT, 0.7834305107121344),
        (lambda t: (t - 2) ** -0.9 + (t - 2) ** -0.8 + 1, [2, 3], 16),
        (lambda t: abs(t - 0.3) ** -0.5, UNIT, 2 * (sqrt(0.3) + sqrt(0.7))),
        (lambda t: log(abs(t)), [-1, 1], -2),
        (lambda t: np.floor(10 * t), UNIT, 4.5),
        (lambda t: exp(-1e6 * (t - 0.37) ** 2), UNIT, sqrt(pi) / 1000),
        (lambda t: abs(t - 0.37) < 1e-3, UNIT, 2e-3),
        (lambda t: sin(3000 * t), UNIT, (1 - np.cos(3000)) / 3000),
        (lambda t: 1 / (t + 1e-12), UNIT, np.log1p(1e12)),
        (lambda t: (t + 1e-20) ** -0.9, UNIT, 9.9),
        (lambda t: np.where(t < 0.5, abs(0.5 - t) ** -0.5, t), UNIT, sqrt(2) + 0.375),
        (lambda t: t**1j, UNIT, 1 / (1 + 1j)),
        (lambda t: 1 / t, UNIT, inf),
        (lambda t: -((1 - t) ** -1.5), UNIT, -inf),
    ],
)
def test_integrals_of_black_boxes(f, domain, integral):
    assert_close(chebfun(f, domain).sum(), integral)


@pytest.mark.parametrize(
    ("make", "integral"),
    [
        (lambda: cf.right_rl(1.0, 0.9, domain=[2, 3]), 1 / gamma(1.1)),
        (lambda: cf.left_rl(1, lambda t: 0.9 - t / 2, domain=UNIT), 1 / gamma(1.6)),
        (lambda: cf.left_rl(np.sign(X - 0.5), 0.4), (2 * 0.5**0.6 - 1) / gamma(1.6)),
        (lambda: 1 / sqrt(1 - X**2), pi / 2),
        (lambda: abs(X - 0.3) ** -0.5, 2 * (sqrt(0.3) + sqrt(0.7))),
        (lambda: X**X, 0.7834305107121344),
        (lambda: np.maximum(X, 0.3), 0.545),
        (lambda: np.floor(3 * X), 1),
        (lambda: np.arctanh(X), log(2)),
        (lambda: exp(-1 / X), 0.14849550677592205),
        (lambda: X**200, 1 / 201),
        (lambda: 2**X - 1 / (1 + X), 1 / log(2) - log(2)),
        (lambda: np.tan(pi / 2 * X), inf),
        (lambda: gamma(X), inf),
        (lambda: cf.left_rl(1, 1.5, domain=UNIT), -inf),
    ],
)
def test_integrals_of_expressions(make, integral):
    assert_close(make().sum(), integral)


@pytest.mark.parametrize("f", [lambda: chebfun(lambda t: 1 / t), lambda: np.tan(3 * X)])
def test_a_pole_of_both_signs_has_no_integral(f):
    with pytest.raises(cf.ChebfracError, match="diverges"):
        f().sum()


def test_a_barely_divergent_integral_is_never_finite():
    try:
        assert chebfun(lambda t: 1 / (t * log(t)), [0, 0.5]).sum() == -inf
    except cf.ChebfracError as error:
        assert "converges" in str(error)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("power", [0, 0.4, 1, 1.7, 2, 3])
def test_breakpoints_are_found(seed, power):
    point = np.random.default_rng(seed).uniform(0.1, 0.9)
    f = chebfun(
        lambda t: exp(t) + np.sign(t - point) * abs(t - point) ** power + abs(t - point) ** power,
        UNIT,
    )
    assert_close(f.breakpoints, [0, point, 1], 1e-11 if power > 1 else 1e-15)


def test_a_special_function_that_is_flat_next_to_its_singular_end():
    # SciPy returns the limit itself within 1e-13 of 1.
    f = chebfun(lambda t: hyp2f1(0.2, 1, 1.8, t), UNIT)
    assert_close(f(1), 4 / 3, 1e-10)


def test_a_steep_front_is_no_breakpoint():
    assert len(chebfun(lambda t: np.tanh(300 * (t - 0.3)), UNIT).breakpoints) == 2


def test_hints():
    weight = lambda t: t**-0.5 * (1 - t) ** 0.5
    assert_close(chebfun(weight, UNIT, splitting=False, exps=[-0.5, 0.5]).sum(), pi / 2)
    assert_close(chebfun(weight, UNIT, exps=[0.3, -0.2]).sum(), pi / 2)
    assert_close(chebfun(abs, [-1, 0, 1], splitting=False).sum(), 1)
    with pytest.warns(cf.AccuracyWarning, match="estimated error"):
        chebfun(lambda t: abs(t - 0.3), UNIT, splitting=False)


def test_values_where_a_formula_has_none():
    assert_close((sin(X) / X)(0), 1)
    assert_close((1 / X)([0, 0.5]), [inf, 2])
    assert_close((X * log(X))(0), 0)
    assert_close(chebfun(np.sign)([-1, 0, 1]), [-1, 0, 1])
    assert_close(sqrt(X - 0.5 + 0j)(0.25), 0.5j)
    assert_close(sqrt(X - 0.5).sum(0.5, 1), 0.5**1.5 / 1.5)
    with pytest.raises(cf.ChebfracError, match=r"t = 0\.2 "):
        sqrt(X - 0.5)(0.2)


def test_calculus_on_a_result():
    f, exact = cf.left_fi(exp, 0.5, domain=UNIT), lambda t: exp(t) * erf(sqrt(t))
    assert_close(f.diff()(POINTS), exact(POINTS) + 1 / sqrt(pi * POINTS))
    assert_close(f.cumsum()(POINTS), exact(POINTS) - 2 * sqrt(POINTS / pi))
    assert_close(f.sum(1, 0.25), exact(0.25) - exact(1) + 1 / sqrt(pi))
    assert_close(f.restrict([0.25, 0.5]).max(), exact(0.5))
    assert (f - exact(X)).norm() < 1e-14
    assert np.abs(f(POINTS) - exact(POINTS)).max() <= f.error_estimate < 1e-13


UFUNCS = "exp sin cos tan sinh tanh arcsin arctan log sqrt cbrt log1p"


@pytest.mark.parametrize("name", UFUNCS.split())
def test_chain_rule(name):
    ufunc, t = getattr(np, name), POINTS[1:-1]
    slope = ufunc(t / 2 + 1e-30j).imag / 1e-30 if name != "cbrt" else (t / 2) ** (-2 / 3) / 3
    assert_close(ufunc(X / 2).diff()(t), slope / 2)


def test_norms():
    assert_close(
        [X.norm(1), X.norm(), X.norm(3), (X - 2).norm(inf)], [0.5, 3**-0.5, 4 ** (-1 / 3), 2]
    )
    assert_close([(X**-0.25).norm(), (X**-0.5).norm()], [sqrt(2), inf])
    assert_close((1e30 * exp(1j * X)).norm(20), 1e30)
    assert_close(sin(2 * pi * X).norm(1), 2 / pi)


def test_roots():
    assert_close(sin(50 * X).roots(), np.arange(16) * pi / 50)
    assert_close(((X - 0.3) ** 2 * (X - 1)).roots(), [0.3, 1])
    assert_close((sqrt(X) - 1e-10).roots() / 1e-20, [1])
    assert_close(cf.left_rl(X - 1, 0.5).roots(), [0.5])
    assert np.sign(X - 0.5).roots().size == (X - X).roots().size == 0


def test_extrema():
    f = sqrt(X) * (1 - X)
    assert_close([f.argmax(), f.max(), f.min()], [1 / 3, 2 / 27**0.5, 0])
    assert_close([abs(X - 0.3).argmin(), (1 / X).max(), (1 / X).argmax()], [0.3, inf, 0])
    with pytest.raises(cf.ChebfracError, match="complex"):
        (1j * X).max()


def test_long_loops_stay_accurate():
    x = chebfun(1, UNIT)
    for _ in range(50):
        x = 1 - cf.left_fi(x, 0.5)
    assert_close(x(POINTS), exp(POINTS) * erfc(sqrt(POINTS)))


def test_to_chebpy():
    smooth = abs(X - 0.3).to_chebpy()
    assert_close(smooth(POINTS), abs(POINTS - 0.3))
    with pytest.warns(cf.AccuracyWarning, match="cannot hold"):
        assert_close(sqrt(X).to_chebpy()(POINTS), sqrt(POINTS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert_close((X**-0.5).to_chebpy()(0.25), 2)


def test_immutable_and_self_describing():
    with pytest.raises(AttributeError):
        X.domain = (0, 2)
    assert (
        repr(cf.left_caputo(X, 0.5)) == "<FracFun on [0, 1]: left Caputo derivative of order 0.5>"
    )
    assert "singular at 0" in repr(chebfun(sqrt, UNIT))
