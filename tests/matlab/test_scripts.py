import contextlib

import mpmath as mp
import numpy as np
import pytest
from support import POINTS, UNIT, assert_close

import chebfrac as cf
from chebfrac import matlab as m
from chebfrac._formulas.expression import Expression


def appendix(kind, side, x, alpha, anchor, n=1):
    """The paper's way: a black-box integrand that is infinite at one end."""
    dx = m.diff(x, n) if kind == "caputo" else x

    def g(t, tau):
        order = alpha(t, tau) if side > 0 else alpha(tau, t)
        mu = n - order if kind == "caputo" else order
        return dx(tau) / (m.gamma(mu) * (side * (t - tau)) ** (1 - mu))

    def r(t):
        ends = sorted([anchor, t])
        total = m.sum(m.chebfun(lambda tau: g(t, tau), ends, "splitting", "on"), ends)
        return side**n * total if kind == "caputo" else total

    return r


SQUARES, BOTH = (lambda t, tau: t**2 / 2), (lambda t, tau: (t**2 + tau**2) / 4)


@pytest.mark.parametrize(
    ("kind", "x", "alpha", "left", "right"),
    [
        ("caputo", "x.^4", SQUARES, 0.18565103600312000, -1.0384699234849168),
        ("caputo", "exp(x)", SQUARES, 0.99165486038234235, -1.1398315652282365),
        ("fi", "x.^2", BOTH, 0.26694516683214951, 0.46257957431799024),
    ],
)
def test_the_examples_by_both_ports(kind, x, alpha, left, right):
    x = m.chebfun(x, UNIT)
    assert_close(
        [appendix(kind, s, x, alpha, a)(0.6) for s, a in ((1, 0), (-1, 1))], [left, right], 1e-11
    )
    if kind == "caputo":
        pair = m.leftCaputo(x, alpha, 0, 1), m.rightCaputo(x, alpha, 1, 1)
    else:
        pair = m.leftFI(x, alpha, 0), m.rightFI(x, alpha, 1)
    assert_close([f(0.6) for f in pair], [left, right])


def test_example_2_8_by_both_ports():
    x, beta = m.chebfun("x", UNIT), lambda t, tau: (t + tau) / 3
    alpha = lambda t, tau: (t**2 + tau**2) / 0.4
    literal = 0.8 * appendix("caputo", 1, x, alpha, 0)(0.4) + 0.2 * appendix(
        "caputo", -1, x, beta, 1
    )(0.4)
    assert_close(literal, 0.71533513059962718, 1e-11)
    assert_close(m.combinedCaputo(x, alpha, beta, 0.8, 0.2, 0, 1, 1)(0.4), 0.71533513059962718)


def test_the_appendix_at_an_order_of_0_005():
    assert_close(
        appendix("fi", 1, m.chebfun("x^2", UNIT), BOTH, 0)(0.1), 0.009825881168651476, 1e-12
    )


def test_the_appendix_with_a_noisy_integrand_at_an_order_of_0_995():
    x, alpha = m.chebfun("sin(9*x)", UNIT).to_chebpy(), lambda t, tau: 0.995 - (t - tau) / 2
    with mp.workdps(30):
        mu = lambda s: 1 - mp.mpf(0.995) + s / 2
        g = lambda s, mu: s ** (mu - 1) * mp.rgamma(mu)
        rest = lambda s: g(s, mu(s)) * mp.cos(9 * (0.9 - s)) - g(s, mu(0)) * mp.cos(9 * mp.mpf(0.9))
        true = 9 * (mp.quad(rest, [0, 0.9]) + g(mp.mpf(0.9), mu(0) + 1) * mp.cos(9 * mp.mpf(0.9)))
    assert_close(appendix("caputo", 1, x, alpha, 0)(0.9), float(true), 1e-10)


def test_chebfun_calls():
    x = m.chebfun("x", UNIT)
    assert_close(m.diff(1 + x, 0.5)(0.25), 3 / m.sqrt(m.pi))
    assert_close(m.fracDiff(1 + x, 0.5, "Caputo")(0.25), 1 / m.sqrt(m.pi))
    assert_close(m.diff(m.abs(x - 0.5), 0.5, "Caputo")(1), (2 * 0.5**0.5 - 1) / m.gamma(1.5))
    assert_close(
        [m.cumsum(x)(1), m.cumsum(x, 2)(1), m.fracInt(x, 0.5)(1)], [1 / 2, 1 / 6, 1 / m.gamma(2.5)]
    )
    assert_close(
        [m.sum(x, 0, 0.5), m.norm(x, "inf"), m.feval(x, 0.2), m.max(x)], [0.125, 1, 0.2, 1]
    )
    assert_close(m.roots(m.legpoly(2)), [-(3**-0.5), 3**-0.5])
    assert_close(m.chebpoly(3, UNIT)(0.75), -1)
    assert_close(m.chebfun("1./sqrt(x)", UNIT, "exps", [-0.5, 0]).sum(), 2)
    assert_close(m.chebfun(["x", 2, np.cos], [0, 1, 2, 3]).sum(), 2.5 + np.sin(3) - np.sin(2))
    assert [line.get_marker() for line in m.plot(x, "o-", x, "k", [0], [1], "x").lines] == [
        "o",
        "None",
        "x",
    ]


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: m.chebfun("x", "trig"), "'trig'.*leave it out"),
        (lambda: m.chebfun("x", UNIT, "spliting", "on"), "'spliting'.*nearest is 'splitting'"),
        (lambda: m.chebfun("x", UNIT, 100), "fixed length"),
        (lambda: m.diff(m.chebfun("x"), 0.5, "Riesz"), "'Riesz'.*'Caputo'"),
        (lambda: m.chebfun("expp(x)"), "did you mean exp"),
        (lambda: m.chebfun("__import__('os')"), "not a known name"),
        (lambda: m.chebfun("x.real"), "expected the end"),
        (lambda: m.chebfun("x*t"), "two variables"),
        (lambda: m.chebfun("(" * 500 + "x" + ")" * 500), "nested"),
        (lambda: m.chebfun("x+" * 6000 + "x"), "limit"),
    ],
)
def test_what_is_refused(call, text):
    with pytest.raises(cf.ChebfracError, match=text):
        call()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-x.^2", -(POINTS**2)),
        ("2^3^2", 64),
        ("2.^-x", 2**-POINTS),
        ("1./2.*x", POINTS / 2),
        ("@(r) max(r, .5e0) - -1i", np.maximum(POINTS, 0.5) + 1j),
        ("(t > 0.5) - (t <= 0.5)", np.sign(POINTS - 0.5)),
        ("+".join("x" * 4000), 4000 * POINTS),
    ],
    ids=lambda value: str(value)[:20],
)
def test_matlab_precedence(text, values):
    assert_close(Expression(text)(POINTS), values, 1e-12)


def random_expression(rng, depth):
    """A MATLAB expression and its values, built side by side."""
    if depth == 0:
        number = round(rng.uniform(0.1, 3), 2)
        return ("x", POINTS) if rng.random() < 0.5 else (str(number), np.full(len(POINTS), number))
    (a, u), (b, v) = (random_expression(rng, rng.integers(depth)) for _ in range(2))
    forms = [
        (f"{a} + {b}", u + v),
        (f"{a} - ({b})", u - v),
        (f"({a}).*({b})", u * v),
        (f"({a})./(2 + sin({b}))", u / (2 + np.sin(v))),
        (f"-({a}).^2", -(u**2)),
    ]
    return forms[rng.integers(len(forms))]


def test_fuzzed_expressions_have_the_right_values():
    rng = np.random.default_rng(0)
    for _ in range(300):
        text, values = random_expression(rng, 5)
        assert_close(Expression(text)(POINTS), values, 1e-11)


def test_fuzzed_text_is_read_or_refused():
    rng, read = np.random.default_rng(0), 0
    words = [
        *"x()+-*/^.,1 0@'[_\\\n\0é²٣",
        "exp(",
        "max(",
        "gamma(",
        "floor(",
        "1e999",
        "2i",
        ".^",
        "<",
        "pi",
    ]
    for _ in range(20_000):
        text = "".join(rng.choice(words, rng.integers(8)))
        with contextlib.suppress(cf.ChebfracError), np.errstate(all="ignore"):
            assert Expression(text)(POINTS).shape == POINTS.shape
            read += 1
    assert read > 100
