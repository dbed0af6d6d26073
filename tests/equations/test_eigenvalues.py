"""`eigs` against closed forms."""

import numpy as np
import pytest
from support import UNIT, assert_close

from chebfrac import ChebfracError, fredholm, left_caputo
from chebfrac.equations import eigs

N, ZERO_ENDS, PI = np.arange(1, 7), {"initial": [0], "final": [0]}, np.pi
STRING = lambda t, y: -y.diff(2)


@pytest.mark.parametrize(
    ("operator", "domain", "given", "values"),
    [
        (STRING, [0, PI], {"initial": [None, 0], "final": [None, 0]}, (N - 1) ** 2),
        (STRING, [0, PI], ZERO_ENDS | {"sigma": 900}, np.array([30, 29, 31]) ** 2),
        (STRING, [1, np.e], ZERO_ENDS | {"weight": lambda t: t**-2}, 0.25 + (N * PI) ** 2),
        (lambda t, y: t**2 * y - y.diff(2), [-10, 10], ZERO_ENDS, 2 * N - 1),
        (lambda t, y: y.diff(4), [0, PI], {"initial": [0, None, 0], "final": [0, None, 0]}, N**4),
        (lambda t, y: 1j * y.diff(), [0, PI], {"conditions": lambda y: y(0) - y(PI)}, [0, 2, -2]),
        (lambda t, y: fredholm(y, np.minimum), UNIT, {"sigma": np.inf}, ((N - 0.5) * PI) ** -2),
    ],
)
def test_real_values(operator, domain, given, values):
    s = eigs(operator, domain, len(values), **given)
    assert s.converged and s.values.dtype == float
    assert_close(s.values, values, 1e-11)
    assert_close([f.norm() for f in s.functions], 1)


def test_the_functions_are_sines():
    s, t = eigs(STRING, [0, PI], **ZERO_ENDS), np.linspace(0, PI, 50)
    assert_close(np.abs(s.functions(t)), np.abs(np.sin(np.outer(t, N))) * np.sqrt(2 / PI), 1e-12)
    assert len(s.plot().lines) == 6 and "6 eigenvalues" in repr(s)


def test_a_double_value_has_two_orthonormal_real_functions():
    periodic = lambda y: [y(0) - y(PI), y.diff()(0) - y.diff()(PI)]
    s = eigs(STRING, [0, PI], 5, conditions=periodic)
    assert_close(s.values, [0, 4, 4, 16, 16], 1e-12)
    products = np.array([[(f * g).sum() for f in s.functions] for g in s.functions])
    assert products.dtype == float
    assert_close(products, np.eye(5), 1e-11)


def test_complex_functions_solve_their_equation():
    s, t = eigs(lambda t, y: -left_caputo(y, 1.5), UNIT, 3, **ZERO_ENDS), [0.2, 0.7]
    assert_close(-left_caputo(s.functions, 1.5)(t), s.values * s.functions(t), 1e-9)


def test_a_system():
    operator = lambda t, u, v: [v.diff() - u, u.diff()]
    s = eigs(operator, [0, PI], 3, initial=[[0], []], final=[[0], []])
    assert s.converged
    assert_close(s.values, [0, np.exp(2j * PI / 3), np.exp(-2j * PI / 3)], 1e-12)
    assert_close([u.norm() ** 2 + v.norm() ** 2 for u, v in zip(*s.functions, strict=True)], 1)


def test_an_initial_value_problem_has_none():
    assert not eigs(lambda t, y: y.diff(), UNIT, 1, initial=[0], tol=1e-4).converged


@pytest.mark.parametrize(
    ("operator", "given", "message"),
    [
        (lambda t, y: y.diff(2) + abs(y), ZERO_ENDS, "must be linear"),
        (lambda t, y: y.diff(2) + 1, ZERO_ENDS, "must be linear"),
        (lambda t, y: y.diff(2) + 1j * y.conj(), ZERO_ENDS, "not linear"),
        (STRING, {"initial": [1], "final": [0]}, "homogeneous"),
        (STRING, {"initial": [0]}, "needs 2 conditions"),
        (STRING, ZERO_ENDS | {"k": 201}, "200"),
        (STRING, ZERO_ENDS | {"sigma": np.inf}, "finite sigma"),
        (lambda t, y: fredholm(y, np.minimum), {}, "pile up"),
    ],
)
def test_mistakes(operator, given, message):
    with pytest.raises(ChebfracError, match=message):
        eigs(operator, UNIT, **given)


def test_a_mode_with_many_waves_is_not_missed():
    ends = {"initial": [[0], [0]], "final": [[0], [0]]}
    s = eigs(lambda t, u, v: [-u.diff(2), -v.diff(2) - 900.5 * v], [0, PI], 3, **ends)
    assert_close(s.values, [-0.5, 1, 4], 1e-11)
    kernel = lambda t, s: 1599.5 * 2 / PI * np.sin(40 * t) * np.sin(40 * s)
    s = eigs(lambda t, y: -y.diff(2) - fredholm(y, kernel), [0, PI], 2, **ZERO_ENDS)
    assert_close(s.values, [0.5, 1], 1e-10)


def test_a_listed_pulse_in_the_weight_counts():
    """The values are from transfer matrices."""
    weight = lambda t: 1 + 1e5 * (abs(t - 0.3) < 1e-4)
    s = eigs(STRING, [0, 0.2999, 0.3001, 1], 2, weight=weight, **ZERO_ENDS)
    assert_close(s.values, [0.2342056, 20.28692], 3e-7)


def test_a_mode_that_is_a_layer_at_an_end_is_not_missed():
    operator = lambda t, u, v: [-u.diff(2), 10002.5 * v - v.diff(2)]
    robin = lambda u, v: v.diff()(PI) - 100 * v(PI)
    s = eigs(operator, [0, PI], 3, initial=[[0], [0]], final=[[0], []], conditions=robin, tol=1e-9)
    assert s.converged
    assert_close(s.values, [1, 2.5, 4], 1e-10)
