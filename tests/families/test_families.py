import mpmath as mp
import numpy as np
import pytest
import random_families
from scipy.special import gamma
from support import X, assert_close

import chebfrac as cf
from chebfrac import families
from chebfrac.equations import eigs, solve

T = np.array([1e-6, 0.4, 0.9])


@pytest.mark.parametrize("index", range(27))
def test_random_cases_against_the_definitions(index):
    case, error, message = random_families.outcome(1, index)
    assert error <= random_families.TOLERANCE and not message, case


@pytest.mark.parametrize(
    "psi",
    [
        lambda t: t**3 / 3,
        lambda t: t**0.2,
        lambda t: (t + 1) ** 0.5,
        lambda t: t + abs(t - 0.3) / 2,
    ],
)
@pytest.mark.parametrize("p", [0.5, 2])
def test_powers_of_psi(psi, p):
    for operator, side, end in (families.psi_caputo, "left", 0), (families.psi_rl, "right", 1):
        with mp.workdps(30):
            spans = np.array([abs(psi(mp.mpf(t)) - psi(mp.mpf(end))) for t in T], float)
        x = ((-1) ** end * (psi(X) - psi(end))) ** p
        found = operator(x, 0.4, psi(X), side=side)(T)
        assert_close(found / spans ** (p - 0.4), gamma(p + 1) / gamma(p + 0.6), 1e-12)


def test_lists_of_orders_and_orders_that_cross_one():
    assert_close(families.psi_integral(1 + 0 * X, [0.5, 2], X**2)(1), [1 / gamma(1.5), 1 / 2])
    order, t = lambda t: 0.5 + t, T[1:]
    true = 6 / gamma(3.5 - t) * t ** (2.5 - t)
    assert_close(families.tempered_caputo(X**3 * np.exp(-X), order, 1)(t), true * np.exp(-t))
    assert_close(families.psi_caputo(X**6, order, X**2)(t), true * t ** (2.5 - t), 1e-12)


def test_a_volterra_integral_from_the_right():
    found = cf.volterra(1, lambda t, tau: tau + 0 * t, 2, side="right", domain=[0, 1])
    assert_close(found(T), (1 - T**3) / 3 - T * (1 - T**2) / 2)


def test_the_three_caputo_types():
    """For x = 5 + (t - 1)^p the integrals of the definitions are beta functions."""
    p, alpha = 1.5, lambda t: 0.2 + (t - 1) ** 2 / 2
    inner = lambda t: mp.beta(p + 1, 1 - alpha(t)) * (t - 1) ** (p + 1 - alpha(t))
    factor = lambda t: mp.gamma(1 - alpha(t))
    true = [
        lambda t: mp.diff(inner, t) / factor(t),
        lambda t: mp.diff(lambda t: inner(t) / factor(t), t),
        lambda t: p * mp.beta(p, 1 - alpha(t)) * (t - 1) ** (p - alpha(t)) / factor(t),
    ]
    x = 5 + (cf.chebfun(lambda t: t, [1, 2]) - 1) ** p
    for kind, own in enumerate(true, 1):
        found = families.caputo_type(x, alpha, kind)
        assert_close(found(1 + T), [float(own(t)) for t in 1 + T], 1e-12)


@pytest.mark.parametrize("alpha", [0.4, 1.3, 1.9])
def test_riesz(alpha):
    assert_close(
        families.riesz((X * (1 - X)) ** (alpha / 2), alpha)(T[1:]), -gamma(1 + alpha), 1e-10
    )


def relaxed(u):
    return float(random_families.mittag_leffler(-(u**0.6), 0.6, 1))


def assert_solved(term, domain, true, **condition):
    """For ``term + y = 0``, at the end that has no condition."""
    s = solve(lambda t, y: term(t, y) + y, domain, **condition)
    assert s.converged
    assert_close(s.y(domain["final" not in condition]), true, 1e-11)


def test_psi_operators_in_equations():
    assert_solved(lambda t, y: families.psi_caputo(y, 0.6, t**2), [0, 1], relaxed(1), initial=1)
    true = relaxed(np.log(3))
    assert_solved(lambda t, y: families.psi_rl(y, 0.6, np.log) - 1, [1, 3], 1 - true, initial=0)
    assert_solved(lambda t, y: families.psi_integral(y, 0.6, np.log) - 1, [1, 3], true)


def test_other_memories_in_equations():
    tempered = lambda t, y: families.tempered_caputo(y, 0.6, 2, side="right")
    assert_solved(tempered, [1, 3], np.exp(-4) * relaxed(2), final=1)
    fabrizio = lambda t, y: families.caputo_fabrizio(y, 0.5) - t + 2 * np.expm1(-t)
    assert_solved(fabrizio, [0, 3], 3, initial=0)
    forcing = lambda t: t + 2 * t * cf.mittag_leffler(-(t**0.5), 0.5, 2)
    assert_solved(lambda t, y: families.atangana_baleanu(y, 0.5) - forcing(t), [0, 3], 3, initial=0)


def test_hadamards_eigenvalues_are_zeros_of_mittag_leffler():
    s = eigs(
        lambda t, y: -families.psi_caputo(y, 1.8, np.log), [1, np.e], 1, initial=[0], final=[0]
    )
    assert abs(random_families.mittag_leffler(-float(s.values[0]), 1.8, 2)) < 1e-11


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: families.psi_integral(X, 0.5, -X), "psi must be increasing"),
        (lambda: families.psi_integral(X, 0.5, np.sin(3 * X)), "psi must be increasing"),
        (lambda: families.psi_integral(X, 0.5, np.log), "psi must be real, finite"),
        (lambda: families.psi_integral(X, 0.5, X.restrict([0, 0.5])), "psi lives on"),
        (lambda: families.psi_rl(X, lambda t: 0.5 - t, X**2), "alpha = .* at t = 0.50"),
        (lambda: families.psi_rl(X, 0.5, X, side="up"), "side must be"),
        (lambda: families.psi_rl(X, lambda t, tau: 1.2 + tau / 2, X**2), "psi starts with"),
        (lambda: families.riesz(X, 1), "alpha reaches"),
        (lambda: families.riesz(X, lambda t: 0.5 + t), "alpha reaches"),
        (lambda: families.caputo_fabrizio(X, 1), "alpha = 1 is not allowed"),
        (lambda: families.atangana_baleanu(X, lambda t: 2 * t), "alpha = 1.0.* is not allowed"),
        (lambda: families.caputo_type(X, 0.5, 4), "kind = 4"),
        (lambda: families.caputo_type(X, lambda t, tau: 0.5, 1), "alpha of t alone"),
        (lambda: families.tempered_caputo(X, 0.5, np.nan), "rate"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(cf.ChebfracError, match=message):
        call()
