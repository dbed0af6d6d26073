import copy

import numpy as np
import pytest
from support import assert_close

from chebfrac import AccuracyWarning, ChebfracError
from chebfrac.matlab import chebfun, chebop, cos, cumsum, diff, exp, feval, mldivide, pi, sin, sum

T = np.linspace(0, 1, 9)
X = chebfun("x", [0, 1])


def stated(op, **attributes):
    N = chebop(op, [0, 1])
    for name, value in attributes.items():
        setattr(N, name, value)
    return N


@pytest.mark.parametrize(
    "conditions",
    [
        {"lbc": 1, "rbc": np.e},
        {"lbc": [1, 1]},
        {"rbc": [np.e, np.e]},
        {"lbc": lambda u: [u - 1, diff(u) - 1]},
        {"lbc": lambda u: diff(u) + u - 2, "rbc": np.e},
        {"bc": 1, "rbc": np.e},
        {"bc": lambda x, u: [feval(diff(u), 0) - 1, sum(u) - np.e + 1]},
        {"lbc": 1, "bc": lambda x, u: u(0.5) - exp(0.5)},
    ],
)
def test_ways_to_give_conditions(conditions):
    assert_close(stated(lambda u: diff(u, 2) - u, **conditions).solve(0)(T), exp(T))


@pytest.mark.parametrize(
    ("bc", "wave", "k"), [("dirichlet", sin, pi), ("neumann", cos, pi), ("periodic", sin, 2 * pi)]
)
def test_named_conditions(bc, wave, k):
    u = mldivide(stated(lambda x, u: diff(u, 2) - u, bc=bc), wave(k * X))
    assert_close(u(T), -wave(k * T) / (1 + k * k))


def test_constructors_and_applying():
    later = chebop(-1, 1)
    later.op, later.bc = lambda x, u: diff(u, 2) - 6 * x, 0
    for N in later, chebop(later.op, [-1, 1], 0, 0), chebop(later.op, [-1, 1], "dirichlet"):
        assert_close(N.solve(0)(T), T**3 - T)
    assert_close((chebop(later.op) * chebfun("x.^4"))(T), 12 * T**2 - 6 * T)


def test_a_system():
    N = stated(lambda x, u, v: [diff(u) - v, diff(v) + u], lbc=[0, 1])
    assert_close(N.solve(0)(T), np.transpose([sin(T), cos(T)]))
    N.lbc, N.rbc = lambda u, v: u, lambda u, v: v - cos(1)
    u, v = N.solve([0, 0])
    assert_close([u(T), v(T)], [sin(T), cos(T)])
    assert_close(N(u, v)(T), 0, 1e-12)


def test_init_chooses_a_solution():
    N = stated(lambda x, u: diff(u, 2) + exp(u), bc=0, init=16 * X * (1 - X))
    assert_close(N.solve(0)(0.5), 2 * np.log(np.cosh(10.938702772122106 / 4)))


def test_fractional_spellings():
    assert_close(stated(lambda u: cumsum(u, 0.5)).solve(X)(T), 2 * np.sqrt(T / pi), 1e-12)
    assert_close(stated(lambda u: diff(u, 0.5), lbc=0).solve(1)(T), 2 * np.sqrt(T / pi), 1e-12)


def test_mistakes():
    with pytest.warns(AccuracyWarning, match="blows up at t = 0.5"):
        stated(lambda u: diff(u) - u**2, lbc=2).solve(0)
    with pytest.raises(ChebfracError, match="needs 2 conditions"):
        stated(lambda u: diff(u, 2), lbc=0).solve(1)
    with pytest.raises(ChebfracError, match="no option"):
        stated(lambda u: diff(u, 2), bc="robin").solve(1)
    with pytest.raises(AttributeError):
        stated(lambda u: u, lcb=0)
    with pytest.raises(TypeError, match=r"N\.op"):
        chebop([0, 1]).solve(0)


def test_a_chebop_keeps_the_values_that_its_variables_had():
    made, ends = [], [0.0]
    for k in 1, 2, 3:
        ends[0] = k
        made.append(stated(lambda u: diff(u) - k * u, lbc=ends))  # noqa: B023
        made.append(stated(lambda u: diff(u) - k * u, lbc=lambda u: u - k))  # noqa: B023
    rates = np.repeat([1, 2, 3], 2)
    assert_close([N.solve(0)(1) for N in made], rates * exp(rates))


def test_setters():
    N = stated(lambda u: diff(u, 2) - u, bc="periodic", lbc=1, rbc=np.e, init=[])
    assert N.bc is None
    N.bc = []
    assert_close(N.solve(0)(T), exp(T))
    N = stated(lambda x, u, v: [diff(u) - v, diff(v) + u], lbc=[], rbc=[sin(1), cos(1)])
    assert_close(N.solve(0)(T), np.transpose([sin(T), cos(T)]))
    M = copy.copy(N)
    M.rbc = []
    assert N.rbc
    with pytest.raises(TypeError, match="must be a function"):
        chebop("u'' + u", [0, 1])
