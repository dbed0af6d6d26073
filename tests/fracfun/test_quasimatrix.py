import operator
import pickle

import chebpy
import numpy as np
import pytest
from scipy.special import gamma
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf

POWERS = np.arange(1, 4)


def test_columns_and_values():
    F = cf.Quasimatrix([1, X, np.exp, X ** [2, 3]])
    assert (len(F), F[1], list(F)[1], F[:, 1], F.domain) == (5, X, X, X, (0, 1))
    assert repr(F[1:3]) == repr(F[[0, -1]]) == "<Quasimatrix on [0, 1]: 2 columns>"
    assert_close(F(0.5), [1, 0.5, np.exp(0.5), 0.25, 0.125])
    assert F(np.zeros((2, 3))).shape == (2, 3, 5)
    assert_close(pickle.loads(pickle.dumps(F))(0.5), F(0.5))


def test_algebra_and_calculus_act_by_column():
    F, t = X**POWERS, POINTS[:, None]
    assert_close(
        (POWERS * np.sin(F) - X / (1 + F))(POINTS), POWERS * np.sin(t**POWERS) - t / (1 + t**POWERS)
    )
    assert_close(F.diff()(POINTS), POWERS * t ** (POWERS - 1))
    assert_close([F.sum(), F.cumsum()(1), F.norm(1)], 1 / (POWERS + 1))
    assert_close([F.max(), F.argmax(), 1 + F.min(), 1 + F.argmin()], 1)
    assert_close(np.ravel((F - 0.5).roots()), 0.5 ** (1 / POWERS))
    assert_close(F.restrict([0, 0.5]).max(), 0.5**POWERS)
    c = np.random.default_rng(0).normal(size=(3, 2))
    assert_close((F @ c)(POINTS), t**POWERS @ c)
    assert_close((F @ c[:, 0])(POINTS), t**POWERS @ c[:, 0])
    assert [line.get_label() for line in F.plot(label=["a", "b", "c"]).lines] == ["a", "b", "c"]


def test_operators_take_columns_and_lists_of_orders():
    orders = np.array([0.2, 0.5, 1.0])
    power_rule = lambda p, alpha: gamma(p + 1) / gamma(p + 1 - alpha) * 0.6 ** (p - alpha)
    assert_close(cf.left_caputo(X**POWERS, 0.5)(0.6), power_rule(POWERS, 0.5))
    assert_close(cf.left_rl(X**POWERS, orders)(0.6), power_rule(POWERS, orders))
    assert_close(cf.left_fi(np.square, alpha=orders, domain=UNIT)(0.6), power_rule(2, -orders))
    assert_close(cf.combined_caputo(X, 0.5, [0.1, lambda t: t], 1, 0)(0.6), power_rule(1, 0.5))
    x = chebpy.chebfun("x", UNIT)
    theirs = chebpy.Quasimatrix([x, x**2, x**3])
    assert_close(cf.left_caputo(theirs, 0.5)(0.6), power_rule(POWERS, 0.5))
    assert_close((X * theirs).to_chebpy()(0.5), 0.5 ** (POWERS + 1))


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: cf.Quasimatrix([]), cf.ChebfracError, "empty"),
        (lambda: cf.chebfun(X**POWERS), TypeError, "pass a column"),
        (lambda: cf.Quasimatrix(X), TypeError, "list of functions"),
        (lambda: cf.Quasimatrix([1, np.sin]), cf.DomainError, "domain="),
        (lambda: cf.Quasimatrix([X, cf.chebfun(1)]), cf.DomainError, "different domains"),
        (lambda: X**POWERS + [1, 2], cf.ChebfracError, "2 columns do not match 3"),
        (lambda: X**POWERS @ [1, 2], cf.ChebfracError, "vector of 3"),
        (lambda: cf.left_fi(X, []), cf.ChebfracError, "empty"),
        (lambda: X * np.ones((2, 2)), TypeError, "operand"),
    ],
)
def test_what_is_refused(call, error, text):
    with pytest.raises(error, match=text):
        call()


def test_comparisons():
    t = [0.2, 0.5, 0.7]
    assert [f(t).tolist() for f in (X < 0.5, X <= 0.5, X > 0.5, X >= 0.5)] == [
        [1, 0, 0], [1, 1, 0], [0, 0, 1], [0, 1, 1],
    ]  # fmt: skip
    assert_close((np.sin(10 * X) > 0).sum(), np.pi / 5)
    assert_close([((X > 0.25) & (X < 0.5)).sum(), 1 - ((X < 0.25) | ~(X < 0.5)).sum()], 0.25)
    assert_close([(X <= X).sum(), (X < X).sum(), ((X - 0.5) ** 2 > 0).sum()], [1, 0, 1])
    assert_close(cf.left_fi(X > 0.5, 0.5)(0.75), 0.5 / gamma(1.5))
    assert_close((X**POWERS < 0.5).sum(), 0.5 ** (1 / POWERS))
    for refused in (lambda: 0 < X < 1, lambda: max(X, 1 - X), lambda: bool(X**POWERS < 1)):
        with pytest.raises(TypeError, match="neither true nor false"):
            refused()
    assert X and X == X and X != X + 0 and len({X, X}) == 1


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "pow", "lt"])
def test_chebpy_on_either_side(name):
    x, operation = chebpy.chebfun(np.exp, UNIT), getattr(operator, name)
    f, values = 1 + cf.left_caputo(X, 0.5), 1 + np.sqrt(POINTS) / gamma(1.5)
    assert isinstance(operation(x, f), cf.FracFun)
    assert_close(operation(x, f)(POINTS), operation(np.exp(POINTS), values))
    assert_close(operation(f, x)(POINTS), operation(values, np.exp(POINTS)))


def test_nothing_of_chebpy_is_inherited():
    assert not any(hasattr(X, name) for name in ("initconst", "restrict_", "_break"))
    assert not np.iterable(X) and str(X) == repr(X) and "initconst" not in dir(X)
    x = chebpy.chebfun("x", UNIT)
    assert x != X and operator.ne(X, np.float64(1)) is True
    assert_close([chebpy.Quasimatrix([x, X])(0.5), (x * X ** [0, 0])(0.5)], 0.5)


def test_an_unknown_does_its_own_arithmetic():
    class Unknown:
        def _apply_operator(self, operator, *args, **kwargs):
            return operator, args, kwargs

        def _composed_into(self, f):
            return f

        def __rmul__(self, other):
            return other

    assert cf.left_caputo(Unknown(), 0.5, n=1) == (cf.left_caputo, (0.5,), {"n": 1})
    assert X * Unknown() is X and X(Unknown()) is X
