import pickle
import sys

import numpy as np
import pytest
import random_families
from scipy import special
from support import X, assert_close

import chebfrac as cf
from chebfrac import mittag_leffler as E
from chebfrac.equations import solve, solve_ivp


@pytest.mark.parametrize("seed", range(4))
def test_against_mpmath(seed):
    draw = np.random.default_rng(seed)
    for _ in range(25):
        alpha = draw.choice([draw.uniform(0.2, 1), draw.uniform(1, 3), draw.integers(1, 5)])
        beta = draw.choice([1, alpha, alpha + 1, draw.uniform(-1, 4), 30])
        z = (10 ** draw.uniform(-3, 2.2)) ** alpha * draw.choice([-1, 1, np.exp(2.9j), 1j])
        true = complex(random_families.mittag_leffler(complex(z), float(alpha), float(beta)))
        assert abs(E(z, alpha, beta) - true) <= 1e-12 * abs(true), (z, alpha, beta)


def test_closed_forms_shapes_and_limits():
    z = -np.geomspace(1e-8, 1e8, 12).reshape(3, 4)
    assert_close(E(z, 0.5) / special.erfcx(-z), 1, 1e-13)
    assert E(z, 0.5).dtype == float and isinstance(E(1, 1), float)
    assert_close(E(-100, 1) / np.exp(-100), 1)
    assert_close(E([[-4], [-400]], 2, [1, 2]), [[np.cos(r), np.sin(r) / r] for r in (2, 20)])
    assert_close(E(-27, 3), (np.exp(-3) + 2 * np.exp(1.5) * np.cos(1.5 * 3**0.5)) / 3, 1e-13)
    np.testing.assert_array_equal(
        E([np.inf, -np.inf, np.nan, 1e4], 0.5), [np.inf, 0, np.nan, np.inf]
    )


@pytest.mark.parametrize("alpha", [0.1, 0.9, 1.5])
def test_it_is_the_eigenfunction_of_caputos_derivative(alpha):
    y, t = E(-((20 * X) ** alpha), alpha), np.array([1e-6, 0.1, 1])
    assert_close(cf.left_caputo(y, alpha)(t) / 20**alpha, -E(-((20 * t) ** alpha), alpha), 1e-12)


def test_it_stands_wherever_a_ufunc_does():
    true = special.erfcx(1)
    assert_close(pickle.loads(pickle.dumps(E(-X, [0.5, 1])))(1), [true, np.exp(-1)])
    assert_close(E(X, 1, 2).diff(2)(1), np.e - 2)
    assert_close(cf.matlab.chebfun("mittag_leffler(-x.^.5, .5)", [0, 1])(1), true)
    script = "v = [mittag_leffler(-1, .5, 1), feval(mittag_leffler(-x, .5), 1)];"
    assert_close(cf.mfiles.evaluate(script, x=X)["v"], true)
    assert_close(solve_ivp(lambda t, y: E(-y, 1), [0, 3], 0.0, 1).y(3), np.log(4), 1e-12)
    assert_close(solve(lambda t, y: E(y, 1).diff() - 1, [0, 3], initial=0).y(3), np.log(4), 1e-12)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((1, 0), "alpha"),
        ((1, 1j), "alpha"),
        ((X, X), "alpha"),
        ((1, 1, 99), "beta"),
        (("1", 1), "z"),
        ((np.sin, 1), "z"),
    ],
)
def test_a_bad_argument_is_named(arguments, name):
    with pytest.raises((TypeError, cf.ChebfracError), match=f"^{name} "):
        E(*arguments)


def test_without_the_library_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymittagleffler", None)
    with pytest.raises(ImportError, match="pip install pymittagleffler"):
        E(-3, 0.7)
