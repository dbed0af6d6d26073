import copy

import numpy as np
import pytest
from support import assert_close

from chebfrac import AccuracyWarning, ChebfracError
from chebfrac.matlab import (
    chebfun,
    chebop,
    cos,
    cumsum,
    diff,
    eigs,
    exp,
    eye,
    feval,
    fred,
    jump,
    mldivide,
    pi,
    sin,
    solvebvp,
    sum,
    volt,
)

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
    with pytest.raises(ChebfracError, match="must hold one unknown"):
        chebop("u'' + v", [0, 1]).solve(0)


def test_arguments_beyond_the_equations_are_parameters():
    N = chebop(lambda x, u, p: diff(u, 2) + p * u, [0, 1], lambda u, p: [u, diff(u) - 1], 0)
    N.init = [chebfun("sin(2*pi*x)/6", [0, 1]), 40]
    u, p, info = solvebvp(N, 0, nargout=3)
    assert_close([p, u(0.25)], [4 * np.pi**2, 0.5 / np.pi])
    assert info.error < 1e-12 and abs(N([u, p])(0.3)) < 1e-9


def test_volt_and_fred_take_the_kernel_first():
    N = chebop(lambda x, u: u - volt(lambda x, y: x - y, u), [0, 1])
    assert_close(N.solve(1)(1), np.cosh(1))
    N = chebop(lambda x, u: u - fred(lambda x, y: x * y, u), [0, 1])
    assert_close(N.solve(1)(1), 1.75)


def test_eigs_finds_the_smoothest_modes_in_ascending_order():
    well = chebop(lambda x, u: -diff(u, 2) + (x**2 - 100) * u, [-10, 10], "dirichlet")
    assert_close(eigs(well), np.arange(-99, -88, 2))
    assert_close(eigs(-well, 2, "LR"), [97, 99])
    assert_close(eigs(2 * well, 1, -181), [-182])


def test_eigs_of_a_pair_of_chebops():
    A = chebop(lambda u: diff(u, 4), [0, np.pi], *[lambda u: [u, diff(u, 2)]] * 2)
    V, D = eigs(A, chebop(lambda u: -diff(u, 2), [0, np.pi]), 3, nargout=2)
    assert_close(D, np.diag([1, 4, 9]), 1e-11)
    assert_close(V[0](np.pi / 2), np.sqrt(2 / np.pi), 1e-11)


def test_indexed_unknowns_and_a_condition_on_the_highest_derivative():
    N = stated(
        lambda u: [diff(u[0]) - u[1], diff(u[1]) + u[0]], lbc=lambda u: [u[0], diff(u[0]) - 1]
    )
    assert_close(N.solve(0)(T), np.column_stack([np.sin(T), np.cos(T)]))
    assert_close(jump(N.solve(0)[0] + (X > 0.5), 0.5), 1)


def test_sums_of_chebops_and_a_string():
    A = stated("u``", lbc=[0, 1])
    assert_close((A + eye(A) / 0.25).solve(0)(T), np.sin(2 * T) / 2)
    assert_close(stated("y' - 2*t.*y", lbc=1).solve(0)(T), np.exp(T**2))
    with pytest.raises(ChebfracError, match="at most one has conditions"):
        A - A


def test_eigs_where_the_second_chebop_vanishes_in_part():
    """Half of the string has no mass, so the first wave number k has tan(k / 2) = -k / 2."""
    A, B = stated(lambda u: -diff(u, 2), bc=0), stated(lambda x, u: (X < 0.5) * u)
    half = np.sqrt(eigs(A, B, 1)) / 2
    assert np.pi / 2 < half < np.pi
    assert_close(np.tan(half), -half, 1e-10)


def test_the_smallest_real_parts_are_those_of_the_deepest_modes():
    """A well of Poschl and Teller, whose levels are minus the squares of 15, 10 and 5."""
    well = chebop(lambda x, u: -diff(u, 2) - 300 / np.cosh(5 * x) ** 2 * u, [-8, 8], 0)
    assert_close(eigs(well * 1, 3, "SR"), [-225, -100, -25], 1e-10)


def test_an_operator_acts_on_each_column():
    L = chebop(lambda x, u: diff(u, 2) + 0 * x, [0, pi], "dirichlet")
    V = chebfun(lambda x: [np.sin(x), np.sin(2 * x)], [0, pi])
    assert_close((L * V)(T), np.sin(np.outer(T, [1, 2])) * [-1, -4], 1e-11)


def test_a_chebfun_after_the_conditions_is_the_guess():
    op, bc = lambda x, u: u * diff(u) - 1, lambda x, u: u(0) ** 2 - 1
    assert_close(chebop(op, [0, 1], bc, -1 - X).solve(0)(T), -np.sqrt(1 + 2 * T), 1e-11)
    N = chebop(op, [0, 1], lambda u: u**2 - 1, [], 1 + X)
    assert_close(N.solve(0)(T), np.sqrt(1 + 2 * T), 1e-11)


def test_a_list_at_an_end_has_an_entry_for_a_parameter():
    u, p = chebop(lambda x, u, p: diff(u, 2) - p, [0, 1], [0, 3], lambda u, p: u - 1).solve(0)
    assert_close([*u(T), p], [*(1.5 * T**2 - T / 2), 3], 1e-11)


@pytest.mark.parametrize(
    ("given", "waves"),
    [((0,), range(1, 7)), ((-60,), range(5, 11)), (("SM",), range(1, 7)), (("LR", 3), [1, 2, 3])],
)
def test_sigma_may_come_first_or_alone(given, waves):
    L = chebop(lambda u: diff(u, 2), [0, pi], "dirichlet")
    assert_close(eigs(L, *given)[::-1], -(np.array(waves) ** 2), 1e-9)


def test_the_search_for_eigenvalues_ends():
    L = chebop(lambda u: diff(u, 2), [0, pi], 0, None)
    L.bc = lambda u: sum(u)
    with pytest.warns(AccuracyWarning, match="ill-conditioned"):  # each is double, with one mode
        assert_close(np.sort(eigs(L).real), -np.repeat([36, 16, 4], 2), 1e-5)
    for ends in ([0, 0], None), (None, [0, 0]):
        with pytest.warns(AccuracyWarning, match="no eigenvalues"):
            eigs(chebop(lambda u: diff(u, 2), [0, pi], *ends))


def test_a_kernel_may_come_second():
    assert_close(volt(X, lambda x, y: x - y)(T), T**3 / 6)
    assert_close(fred(X, lambda x, y: x - y)(T), T / 2 - 1 / 3)
