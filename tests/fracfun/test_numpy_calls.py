"""Functions and quasimatrices in the hands of NumPy, SciPy and pandas."""

import array
import collections
import math
import pickle

import chebpy
import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf


@pytest.mark.parametrize(
    ("ufunc", "arguments"),
    [
        (special.airy, lambda t: [5 - 20 * t]),
        (special.airy, lambda t: [t + 2j]),
        (special.fresnel, lambda t: [4 * t]),
        (special.sici, lambda t: [t]),
        (special.ellipj, lambda t: [3 * t, 0.5]),
        (np.modf, lambda t: [3.5 * t - 1.2]),
        (np.frexp, lambda t: [t + 0.3]),
        (np.divmod, lambda t: [3.5 * t, 1]),
    ],
)
def test_a_ufunc_with_several_outputs_gives_a_tuple(ufunc, arguments):
    results = ufunc(*arguments(X))
    assert type(results) is tuple
    assert_close([f(POINTS) for f in results], ufunc(*arguments(POINTS)))


def test_calculus_of_one_output():
    ai, slope, _, _ = pickle.loads(pickle.dumps(special.airy(X)))
    assert_close([ai.diff()(0.5), slope(0.5)], float(mpmath.airyai(0.5, 1)))
    assert_close(special.sici(X)[1].sum(), float(mpmath.ci(1) - mpmath.sin(1)))
    sines, _ = special.fresnel(X * [1, 2])
    assert_close(sines(0.5), [float(mpmath.fresnels(z)) for z in (0.5, 1)])
    with pytest.raises(TypeError, match="NotImplemented"):
        special.ellipj(X, "half")


def test_a_narrow_pulse_in_one_output():
    pulse = special.airy((1000 * (X - 0.3)) ** 2)[0]
    area = 2 * mpmath.quad(lambda s: mpmath.airyai(s**2), [0, 1, 2, 3, 6])
    assert_close(1000 * pulse.sum(), float(area), 1e-12)


ALONG_AN_AXIS = [np.sum, np.mean, np.var, np.std, np.prod, np.cumsum, np.diff, np.linalg.norm]
ALONG_AN_AXIS += [np.max, np.min, np.argmax, np.argmin]


@pytest.mark.parametrize("call", ALONG_AN_AXIS, ids=lambda call: call.__name__)
@pytest.mark.parametrize("axis", [1, -1])
def test_across_the_columns(call, axis):
    rates, phases = np.random.default_rng(ALONG_AN_AXIS.index(call)).uniform(1, 6, (2, 3))
    F, values = np.sin(X * rates + phases), np.sin(POINTS[:, None] * rates + phases)
    assert_close(call(F, axis=axis)(POINTS), call(values, axis=axis))


@pytest.mark.parametrize("p", [1, 3, np.inf])
def test_norms_across_the_columns(p):
    values = POINTS[:, None] - [0.2, 0.7]
    assert_close(np.linalg.norm(X - [0.2, 0.7], p, 1)(POINTS), np.linalg.norm(values, p, 1))


@pytest.mark.parametrize("options", [{}, {"axis": 0}, {"axis": -2}])
def test_along_t(options):
    F = cf.chebfun(lambda t: t, [0, 2]) ** [1, 2]
    assert_close(np.sum(F, **options), [2, 8 / 3])
    assert_close(np.mean(F, **options), [1, 4 / 3])
    assert_close([np.var(F, **options), np.std(F, **options) ** 2], [1 / 3, 64 / 45])
    assert_close(np.max(F, **options), [2, 4])
    assert_close(np.diff(F, **options)(2), [1, 4])
    assert_close([np.sum(X, 0), np.sum(X, -1), np.argmax(X, 0) / 2], 0.5)


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: np.sum(X, axis=1), np.exceptions.AxisError, "axis 1"),
        (lambda: np.sum(X ** [1, 2], axis=2), np.exceptions.AxisError, "axis 2"),
        (lambda: np.sum(X, keepdims=True), TypeError, "np.sum of a function takes no keepdims"),
        (lambda: np.prod(X), TypeError, "no product over t"),
        (lambda: np.linalg.norm(X ** [1, 2], 0, 1), cf.ChebfracError, "positive"),
    ],
)
def test_what_is_refused(call, error, text):
    with pytest.raises(error, match=text):
        call()


@pytest.mark.parametrize(
    "g",
    [
        lambda u: special.spherical_jn(2, u),
        stats.norm.cdf,
        special.factorial,
        chebpy.chebfun(np.exp, UNIT),
        math.sin,
        lambda u: np.interp(u, [0, 1], [1, 3]),
        lambda u: u if u > 0.5 else 0.5,
    ],
)
def test_a_routine_for_numbers_gets_advice_that_works(g):
    f = 0.2 + X / 2
    with pytest.raises(TypeError, match=r"write chebfun\(lambda t: g\(f\(t\)\), f\.domain\)"):
        g(f)
    wrapped = cf.chebfun(lambda t: g(f(t)), f.domain)
    assert_close(wrapped(POINTS), [g(0.2 + t / 2) for t in POINTS])


@pytest.mark.parametrize(
    "vector",
    [
        lambda values: pd.Series(values, index=[7, 3]),
        lambda values: pd.Series(values, dtype="Float64"),
        pd.Index,
        lambda values: array.array("d", values),
        collections.deque,
    ],
)
def test_any_vector_stands_for_a_list(vector):
    p = np.array([0.25, 0.5])
    orders = vector(p.tolist())
    assert_close(cf.left_fi(X, orders)(1), 1 / special.gamma(2 + p))
    assert_close(
        cf.combined_caputo(X, 0.5, beta=orders, gamma1=0, gamma2=1)(0), -1 / special.gamma(2 - p)
    )
    assert_close([(orders * X)(1), (X + orders)(0), cf.Quasimatrix(orders, UNIT)(0)], p)
    assert_close(np.power(X, orders)(0.5), 0.5**p)
    with pytest.raises(TypeError, match="for measured data"):
        cf.left_fi(orders, 0.5, domain=UNIT)
