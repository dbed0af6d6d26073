"""The code of docs/recipes.md against closed forms and mpmath."""

import documents
import mpmath as mp
import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.special import gamma
from support import X, assert_close

import chebfrac as cf

T = np.array([0.01, 0.4, 0.9])


@pytest.fixture(scope="module")
def recipes():
    names = {}
    page = (documents.ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
    for language, code, _ in documents.BLOCK.findall(page):
        if language == "python":
            exec(code, names)
    return names


def test_the_three_caputo_types(recipes):
    """For x = 5 + (t - 1)^p the integrals of the definitions are beta functions."""
    p, alpha = 1.5, lambda t: 0.2 + (t - 1) ** 2 / 2
    inner = lambda t: mp.beta(p + 1, 1 - alpha(t)) * (t - 1) ** (p + 1 - alpha(t))
    factor = lambda t: mp.gamma(1 - alpha(t))
    expected = [
        [
            mp.diff(inner, t) / factor(t),
            mp.diff(lambda t: inner(t) / factor(t), t),
            p * mp.beta(p, 1 - alpha(t)) * (t - 1) ** (p - alpha(t)) / factor(t),
        ]
        for t in 1 + T
    ]
    t = cf.chebfun(lambda t: t, [1, 2])
    found = recipes["caputo_types"](5 + (t - 1) ** p, alpha(t))
    assert_close(found(1 + T), np.array(expected, float), 1e-12)


@pytest.mark.parametrize("rate", [0.5, 300])
def test_tempered(recipes, rate):
    """For x = 1 it is an incomplete gamma function."""
    expected = [rate**0.3 * float(mp.gammainc(0.7, 0, rate * t, regularized=True)) for t in T]
    assert_close(recipes["tempered"](1 + 0 * X, 0.3, rate)(T), expected, 1e-11)


def test_the_other_kernels(recipes):
    """On x = t, term by term; Hadamard's integral of log(t) is a power of it."""
    assert_close(recipes["caputo_fabrizio"](X, 0.75)(T), -np.expm1(-3 * T) / 0.75)
    terms = [(-1.5) ** k * T ** (0.6 * k + 1) / gamma(0.6 * k + 2) for k in range(90)]
    assert_close(recipes["atangana_baleanu"](X, 0.6)(T), sum(terms) / 0.4)
    found = recipes["hadamard"](cf.chebfun(np.log, [1, 2]), 0.4)(1 + T)
    assert_close(found, np.log1p(T) ** 1.4 / gamma(2.4))


@pytest.mark.parametrize("alpha", [0.4, 1.3, 1.9])
def test_riesz(recipes, alpha):
    assert_close(recipes["riesz"]((X * (1 - X)) ** (alpha / 2), alpha)(T), -gamma(1 + alpha), 1e-10)


def test_distributed(recipes):
    t = np.append(1e-9, T)
    found = recipes["distributed"](X**2, lambda alpha: gamma(3 - alpha))
    assert_close(found(t) * np.log(t) / (2 * (t**2 - t)), 1)


def test_the_fitted_order(recipes):
    def power_rule(t, start, end):
        order = start + (end - start) * t
        return 2 * t ** (2 - order) / gamma(3 - order)

    best, _ = curve_fit(power_rule, recipes["times"], recipes["stress"], p0=[0.3, 0.7])
    assert_close(recipes["ends"], best, 1e-7)
