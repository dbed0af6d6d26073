"""Each name of chebfrac.matlab against MATLAB's documented meaning or a closed form."""

import builtins
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from threading import Event

import numpy as np
import pytest
from numpy import inf, nan, pi
from scipy import special
from support import POINTS, UNIT, assert_close

import chebfrac as cf
from chebfrac import matlab as m

A = np.array([[1.0, -2], [3, 8], [0, 1]])
T, S = m.chebfun("t", UNIT), m.chebfun("s")
STEP = m.chebfun("x >= 0", [-1, 0, 1])

ARRAYS = [
    (
        lambda: [len(m.linspace(0, 1)), len(m.linspace(0, 1, 3.7)), len(m.linspace(0, 1, -1))],
        [100, 3, 0],
    ),
    (lambda: m.linspace(0, 1, 1), [1]),
    (lambda: [m.mod(0.3, 0.1), m.rem(-0.3, 0.1), *m.mod([0.35, 5], [0.1, 0])], [0, 0, 0.05, 5]),
    (lambda: [*m.size([]), *m.conv([1, 2, 3], [1, 1], "same")], [0, 0, 3, 5, 3]),
    (lambda: m.linspace(0, 1, num=2, endpoint=False), [0, 0.5]),
    (lambda: [len(m.colon(0.1, 0.1, 1)), len(m.colon(1, 0)), *m.colon(5, -2, 2)], [10, 0, 5, 3]),
    (lambda: m.gamma(3) / m.gamma([-1, 0, 2]), [0, 0, 2]),
    (
        lambda: [m.max([1, nan, 3]), m.min(nan, 2), m.max([1j, -2, nan]), m.min(-3, 2j)],
        [3, 2, -2, 2j],
    ),
    (lambda: [m.sum(A), m.max(A), m.min(A), m.mean(A) * 3], [[4, 7], [3, 8], [0, -2], [4, 7]]),
    (lambda: [m.sum(A, 2), m.max(A, [], 2)], [[-1, 11, 1], [1, 8, 1]]),
    (
        lambda: [m.sum(A, "all"), m.min(A, [], "all"), m.sum(A[:, :1]), m.sum(A[:1])],
        [11, -2, 4, -1],
    ),
    (lambda: m.cumsum(A), [[1, -2], [4, 6], [4, 7]]),
    (lambda: m.cumsum(A, 2, "reverse"), [[-1, -2], [11, 8], [1, 1]]),
    (lambda: m.cumsum([1, 2, 3], "reverse"), [6, 5, 3]),
    (lambda: [m.diff(A), m.diff(A, 1, 1)], [[[2, 10], [-3, -7]]] * 2),
    (lambda: m.diff(A, 1, 2), [[-3], [5], [1]]),
    (lambda: m.diff([True, False]), [-1]),
    (lambda: [m.norm(A, p) for p in (1, inf, "fro")], [11, 11, 79**0.5]),
    (lambda: [m.norm([[0, 2], [1, 0]]), m.norm([[3], [4]], 1), m.norm([3, -2], -inf)], [2, 7, 2]),
    (lambda: [m.var([1, 3]), m.std(5), m.length(A), m.numel(A), *m.size(A)], [2, 0, 3, 6, 3, 2]),
    (lambda: m.round([0.5, -2.5, np.nextafter(0.5, 0), 1.5 + 2.5j]), [1, -3, 0, 2 + 3j]),
    (
        lambda: [m.mod(-1, 3), m.mod(2.0, 0), m.rem(-1, 3), m.fix(-1.5), m.heaviside(0)],
        [2, 2, -1, -1, 0.5],
    ),
    (
        lambda: [m.sqrt(-4), m.log(-1), m.log(0), m.power(-8, 1 / 3)],
        [2j, pi * 1j, -inf, 1 + 3**0.5 * 1j],
    ),
    (lambda: [m.asin(np.cosh(1)), m.acos(np.cosh(1))], [pi / 2 - 1j, 1j]),
    (lambda: np.sort(m.roots([1, -3, 2])), [1, 2]),
    (lambda: m.polyfit([0, 1, 2], [1, 3, 5], 1), [2, 1]),
    (lambda: m.conv([1, 1], [1, -1]), [1, 0, -1]),
]

FUNCTIONS = [
    (lambda: m.diff([T, T**2])(0.25), [1, 0.5]),
    (lambda: [m.sum([T, T**2]), m.sum([T, T**2], 0, 1), m.mean([T, T**2])], [[1 / 2, 1 / 3]] * 3),
    (
        lambda: [m.sum([T, T**2], 2)(0.5), m.max([T, 1 - T], [], 2)(0.25), m.mean(T, 1 - T)(0)],
        [0.75, 0.75, 0.5],
    ),
    (lambda: m.cumsum([1, T, T], 1, 2)(0.5), [1, 1.5, 2]),
    (lambda: m.diff([1, T, T], 1, 2)(0.25), [-0.75, 0]),
    (lambda: m.diff(T, [0.5, 1])(1), [2 / pi**0.5, 1]),
    (lambda: m.sum(S, 0, T)(0.5), 0.125),
    (
        lambda: [m.norm([1, S], p) for p in (None, 1, 2, inf, -inf, 4)],
        [(8 / 3) ** 0.5, 2, 2**0.5, 2, 1, 2**0.25],
    ),
    (lambda: [*m.norm(S - 2, -inf, nargout=2), *m.norm(S - 2, "inf", nargout=2)], [1, 1, 3, -1]),
    (lambda: [m.std(T) ** 2, m.vscale(3 * S - 1), m.hscale(T)], [1 / 12, 4, 1]),
    (lambda: m.max(m.sin(3 * T), nargout=2), [1, pi / 6]),
    (lambda: m.min([T, -T], nargout=2), [[0, -1], [0, 1]]),
    (lambda: m.max(m.cos(8 * T), "local", nargout=2), [[1, 1], [0, pi / 4]]),
    (lambda: m.minandmax(abs(S - 0.5), "local", nargout=2), [[1.5, 0, 0.5], [-1, 0.5, 1]]),
    (lambda: [m.minandmax(S**3, "local"), m.minandmax(S)], [[-1, 1]] * 2),
    (lambda: [m.max((S - 1) * (1 + 1j)), m.min(2j + S)], [-2 - 2j, 2j]),
    (lambda: m.max(-S * 1j, 0.5)([0, 1]), [0.5, -1j]),
    (lambda: [STEP(0), m.feval(STEP, 0, "left"), m.feval(STEP, "right"), STEP.sum()], [1, 0, 1, 1]),
    (lambda: [m.chebfun("x > 0", UNIT)(0), m.chebfun("sin(x) / x", UNIT)(0)], [0, 1]),
    (lambda: [*m.roots(STEP - 0.5), len(m.roots(STEP - 0.5, "nojump"))], [0, 0]),
    (lambda: [*m.roots(STEP), *m.roots(STEP, "nozerofun", "nojump")], [-1, -0.5, 0, -1]),
    (lambda: [*m.roots(0 * S), *m.roots(m.max(S, 0)), *m.roots(abs(S))], [0, -1, -0.5, 0, 0]),
    (lambda: [*m.roots(m.sign(S), "nojump"), len(m.roots(m.exp(-300 * T)))], [0, 0]),
    (lambda: np.sort(m.roots(1 + 4 * S**2, "all").imag), [-0.5, 0.5]),
    (lambda: np.nan_to_num(m.roots([S, 4 * S**2 - 1]), nan=9), [[0, -0.5], [9, 0.5]]),
    (lambda: m.round(2 * S)([-0.9, 0.2, 0.3]), [-2, 0, 1]),
    (
        lambda: [m.sech(T)(1), m.besselj(0.5, 1 + T)(0)],
        [1 / np.cosh(1), np.sin(1) * (2 / pi) ** 0.5],
    ),
    (lambda: m.airy(T)(POINTS), special.airy(POINTS)[0]),
    (lambda: m.exp([T, 2 * T])(1), np.exp([1, 2])),
    (lambda: m.chebfun([1, 2], [0, 1, 2])([0.5, 1, 1.5]), [1, 1.5, 2]),
    (lambda: [m.chebfun([1, 0, 1])(0.5), m.chebfun([1, 2, 3], UNIT, "coeffs")(1)], [0.25, 6]),
    (lambda: m.chebfun(np.linspace(0, 1, 30) ** 2, UNIT, "equi")(0.31), 0.31**2),
    (lambda: m.chebfun(lambda x: [1, x**2], UNIT).sum(), [1, 1 / 3]),
    (lambda: m.chebfun(np.eye(2), "coeffs")(0.3), [1, 0.3]),
    (lambda: [m.chebfun("abs(x)", 3)(0.5), m.chebfun("x^2", 2, "domain", [0, 2])(1)], [0.25, 2]),
    (lambda: m.chebfun("abs(x)", "trunc", 3)(1), 2 / pi + 4 / (3 * pi)),
    (lambda: m.chebfun("abs(theta)^-0.5", [-1, 0, 4], "exps", [0, -0.5, 0]).sum(), 6),
    (lambda: m.chebfun("x > 0.25 & x < 0.5 | x == 2", [0, 0.25, 0.5, 1]).sum(), 0.25),
    (
        lambda: [m.length(f) for f in (S**5, abs(S), m.chebpoly(40), m.chebfun("x", 9), 0 * S)],
        [6, 4, 41, 9, 1],
    ),
    (lambda: [*m.domain([abs(S), S]), *m.domain(abs(S), nargout=2)], [-1, 0, 1, -1, 1]),
    (lambda: m.join(T, S, T)([0.5, 1.5, 3.5]), [0.5, -0.5, 0.5]),
    (lambda: m.restrict(S, [0, 0.5, 1]).breakpoints, [0, 0.5, 1]),
    (lambda: m.extractColumns(m.horzcat([], m.vander(T, 3), 7), [1, 4])(0.5), [0.25, 7]),
    (lambda: m.chebcoeffs(m.exp(S), 4), 2 * special.iv(range(4), 1) / [2, 1, 1, 1]),
    (lambda: [m.chebcoeffs(S, "kind", 2), m.legcoeffs(m.sign(S), 2)], [[0, 0.5], [0, 1.5]]),
    (lambda: m.legcoeffs(m.sqrt(T), 3), [2 / 3, 2 / 5, -2 / 21]),
    (lambda: [m.polyfit(abs(S), 1)(0.3), m.polyfit([0, 1, 2], [1, 3, 5], 1, [0, 4])(4)], [0.5, 9]),
    (lambda: [m.length(m.polyfit(f, 5000)) for f in (S**3, 0 * S)], [4, 1]),
    (lambda: m.legpoly(range(3), UNIT, "norm").T @ m.legpoly(range(3), UNIT, "norm"), np.eye(3)),
    (lambda: m.conv(T, 1j + 0 * T)([1, 1.5]), [0.5j, 0.375j]),
    (lambda: [*m.conv(T, 1 + 0 * S, "same").domain, m.conv(T, 1 + 0 * S, "same")(1)], [0, 1, 0.5]),
]


@pytest.mark.parametrize(("call", "expected"), ARRAYS + FUNCTIONS)
def test_meaning(call, expected):
    actual = call()
    assert np.shape(actual) == np.shape(expected)
    assert_close(actual, expected)


def test_random_jacobi_series():
    rng, y = np.random.default_rng(0), np.linspace(-1, 1, 7)
    for a, b in [(0, 0), (-0.5, -0.5), (-0.3, 0.3), *rng.uniform(-0.9, 2, (3, 2))]:
        c = rng.normal(size=12)
        table = special.eval_jacobi(np.arange(12), a, b, y[:, None])
        assert_close(m.jacpoly(range(12), a, b)(y), table, 1e-12)
        f = m.chebfun(m.jac2cheb(c, a, b), "coeffs")
        assert_close(f(y), table @ c, 1e-12)
        assert_close(m.jaccoeffs(f, a, b), c, 1e-12)
    assert_close(m.jaccoeffs(m.restrict(f, [-1, 0.2, 1]), 4, a, b), c[:4], 1e-12)
    assert_close(m.chebpoly(7, 2)(y), special.eval_chebyu(7, y))


def test_long_series_of_a_piecewise_function():
    f, k = m.restrict(m.chebfun("abs(x - 3)", [2, 4]), [2, 3, 4]), np.arange(2, 1000, 2)
    assert_close(m.chebcoeffs(f, 1000)[k], -4 / pi * (-1) ** (k // 2) / (k**2 - 1))
    exact = -(2 * k + 1) * special.eval_legendre(k, 0) / ((k - 1) * (k + 2))
    assert_close(m.legcoeffs(f, 1000)[k], exact, 1e-11)
    smooth = m.chebfun("exp(20i * x)")
    for a, b in [(0, 0), (0.5, 0.5), (-0.5, 1)]:
        pieces = m.restrict(smooth, [-1, 0.3, 1])
        assert_close(m.jaccoeffs(pieces, 60, a, b), m.jaccoeffs(smooth, 60, a, b), 1e-11)


@pytest.mark.parametrize("n", [1, 2, 5, 40, 500])
def test_quadrature_rules_are_exact_for_their_degree(n):
    rules = [m.chebpts(n, [0, 1], kind, nargout=2) for kind in (1, 2)]
    for points, weights in [*rules, m.legpts(n, [0, 1], nargout=2)]:
        assert np.all(np.diff(points) > 0)
        assert_close([weights.sum(), weights @ points ** (n - 1)], [1, 1 / n], 1e-14)


def test_the_half_integral_of_a_legendre_polynomial():
    exact = (m.chebpoly(6) + m.chebpoly(7)) / (6.5 * m.sqrt(pi * (1 + S)))
    assert m.norm(m.cumsum(m.legpoly(6), 0.5) - exact, inf) < 1e-13


def test_eps_lets_noise_pass_up_to_its_level():
    noisy = lambda t: np.cos(t) + 1e-7 * np.sin(1e9 * t)
    assert m.chebfun(noisy, "eps", 1e-6).error_estimate < 1e-4
    with pytest.warns(cf.AccuracyWarning):
        m.chebfun(noisy, "eps", 1e-12)


def test_minsamples_finds_a_narrow_spike():
    spike = lambda t: 1 + np.exp(-(((t - 0.4321) / 3e-6) ** 2))
    assert_close(m.chebfun(spike, UNIT, "minSamples", 300_000).sum(), 1 + 3e-6 * pi**0.5)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: m.sum(np.ones(3), 1), "ambiguous"),
        (lambda: m.sum(A, "omitnan"), "no option 'omitnan'"),
        (lambda: m.cumsum(T, "reverse"), "no option"),
        (lambda: m.norm(A, 3), "no norm 3"),
        (lambda: m.max([1, 2], nargout=2), "np.argmax"),
        (lambda: m.max(T, nargout=3), "at most 2"),
        (lambda: m.max(T, "lokal"), "'local'"),
        (lambda: m.chebcoeffs(abs(S)), "how many"),
        (lambda: m.roots(m.sqrt(T), "all"), "no Chebyshev series"),
        (lambda: m.conv(m.sqrt(T), T), "singular"),
        (lambda: m.sprintf("%q", 3), "not understood"),
        (lambda: m.chebpoly(2, 3), "1 or 2"),
        (lambda: m.chebfun([1, nan]), "finite"),
        (lambda: m.chebfun([T, T]), "horzcat"),
        (lambda: m.chebfun("x", [0, 1, 2, 3], "exps", [0, 0, 0]), "each breakpoint"),
    ],
)
def test_what_is_refused(call, text):
    with pytest.raises(cf.ChebfracError, match=text):
        call()


def test_import_star_leaves_python_working():
    assert set(m.__all__) & set(dir(builtins)) == {"abs", "max", "min", "sum"}
    assert m.sum(k for k in range(4)) == m.sum([1, 2], 3) == m.sum([1], start=5) == 6
    assert m.sum([[1], [2]], []) == [1, 2]
    assert m.sum([Fraction(1, 3)] * 3) == m.abs(Fraction(-1)) == 1
    assert (m.max(1, 3, 2), m.min("b", "a"), m.max({1: 0, 2: 0})) == (3, "a", 2)
    assert (m.max([1, -3], key=abs), m.min([], default=7)) == (-3, 7)
    assert m.max([(1, 5), (2, 0)]) == m.max(((1, 5), (2, 0))) == (2, 0)
    assert m.sum([2**62] * 3) == 3 * 2**62
    assert_close(m.sum([T, T], 0)(1), 2)
    assert pickle.loads(pickle.dumps(m.sqrt)) is m.sqrt


def test_an_equations_unknown_passes_through():
    def equation(t, y):
        return m.diff(y, 0.5, "Caputo") + m.sech(y) - m.sech(t) - m.sqrt(t) / m.gamma(1.5)

    assert_close(cf.equations.solve(equation, UNIT, initial=[0]).y(POINTS), POINTS, 1e-10)


def test_text():
    assert m.sprintf("%d%% %5.1f|", [1, 2.25, 3]) == "1%   2.2|3% "
    assert m.sprintf("%s = %d, %g", "x", 0.5, -inf) == "x = 5.000000e-01, -Inf"
    assert m.num2str([3, 123.456789, 1e-5, 1234567]) == ["3", "123.4568", "1e-05", "1234567"]
    assert [m.num2str(99.99999), m.sprintf("%x %ld %.f", 255, 3, 2.2)] == ["100", "ff 3 2"]


def test_truth_values_and_integers_count_as_doubles():
    assert m.exp(np.array([1.0]) > 0)[0] == np.e
    assert m.mod(5, 0) == 5
    assert np.isnan(m.rem(5, 0))
    assert m.vander(np.arange(1, 21))[-1, 0] == pytest.approx(20.0**19)
    assert m.sprintf("[%d]", []) == "[]"
    with pytest.raises(cf.ChebfracError, match="column_stack"):
        m.horzcat(m.chebpts(3), m.chebpts(3) ** 2)


def test_a_remainder_at_its_jumps():
    t = m.chebfun("t", [0, 3])
    assert np.abs(m.mod(t, 0.5)([0, 0.5, 1.2, 3]) - [0, 0, 0.2, 0]).max() < 1e-14
    assert np.abs(m.rem(-t, 1)([1, 1.25, 3]) - [0, -0.25, 0]).max() < 1e-14


def test_the_sum_of_a_transpose():
    rows = m.horzcat(T, T**2).T
    assert_close([m.sum(T.T), m.sum(T.T, 2), 4 * m.sum(T.T, [0, 0.5])], 0.5)
    assert_close(m.sum(rows), [1 / 2, 1 / 3])
    assert_close(m.sum(rows, 1) @ T, 1 / 3 + 1 / 4)


@pytest.mark.parametrize(
    "name", ["sin", "real", "round", "airy", "max", "norm", "diff", "length", "plot", "feval"]
)
def test_other_calls_refuse_a_transpose(name):
    with pytest.raises(TypeError, match="pass f itself"):
        getattr(m, name)(T.T)


@pytest.mark.parametrize(
    ("name", "value"), [("round", 1 - 3j), ("floor", 1 - 3j), ("ceil", 2 - 2j), ("fix", 1 - 2j)]
)
def test_complex_values_are_rounded_by_parts(name, value):
    call, z = getattr(m, name), (2 - 4j) * T
    assert_close([call(1.4 - 2.8j), call(z)(0.7), call([z, T])(0.7)[0]], value)


@pytest.mark.parametrize("z", [1j, 1j * T])
def test_real_functions_refuse_complex_arguments(z):
    for call in m.heaviside, m.gammaln, (lambda z: m.mod(z, 1)), (lambda z: m.atan2(1, z)):
        with pytest.raises(TypeError, match="takes real arguments"):
            call(z)


@pytest.mark.parametrize(
    ("call", "order", "exponent"),
    [
        (m.besselj, 0.5, lambda z: -abs(z.imag)),
        (m.bessely, 0.5, lambda z: -abs(z.imag)),
        (m.besseli, 0.5, lambda z: -abs(z.real)),
        (m.besselk, 0, lambda z: z),
        (m.airy, 1, lambda z: 2 / 3 * z**1.5),
        (m.airy, 2, lambda z: -abs((2 / 3 * z**1.5).real)),
    ],
)
def test_scaled_forms(call, order, exponent):
    for z in 2.0, -2.0, 1 + 2j:
        assert_close(call(order, z, 1), call(order, z, 0) * np.exp(exponent(complex(z))))
    assert_close(call(order, 1 + T, 1)(1), call(order, 2.0, 1))
    with pytest.raises(cf.ChebfracError, match="scale = 2"):
        call(order, 2.0, 2)


def test_a_further_argument_is_refused_unless_it_is_numpys_out():
    with pytest.raises(TypeError, match="erf takes one argument, not 2"):
        m.erf(1.0, 2)
    out = np.empty(1)
    assert m.besselk(0, [2.0], out) is out


def test_a_tolerance_in_one_thread_swallows_no_warning_of_another():
    inside, done = Event(), Event()

    def waiting(t):
        inside.set()
        done.wait(10)
        return np.exp(t)

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor() as pool:
        warnings.simplefilter("always")
        built = pool.submit(m.chebfun, waiting, "eps", 1e-6)
        inside.wait(10)
        warnings.warn("mine", cf.AccuracyWarning, stacklevel=1)
        done.set()
        assert_close(built.result()(0.5), np.exp(0.5))
    assert [str(warning.message) for warning in caught] == ["mine"]


def test_a_star_takes_the_width_from_the_arguments():
    assert m.sprintf("%*d", 5, 3) == "    3"
