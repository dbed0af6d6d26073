"""`solve_ivp` with many unknowns, and `jac`."""

import math

import numpy as np
import pytest
import scipy.sparse
from scipy.special import gamma
from stiff_problems import STIFF, half_order, heat, linear, second_differences

from chebfrac import ChebfracError, left_caputo
from chebfrac.equations import Status, solve, solve_ivp

T = np.linspace(0, 1, 21)


def right(known, **options):
    s = known.solve(**options)
    assert s.converged and known.error(s) <= s.error_estimate


@pytest.mark.parametrize("name", ["a stiff pair", "heat, 50 unknowns", "heat, 200 unknowns"])
def test_stiff_problems(name):
    right(STIFF[name])


def test_a_matrix_product_is_called_on_arrays():
    known, calls = heat(100), []
    right(known._replace(fun=lambda t, y: (calls.append(t), known.fun(t, y))[1]), tol=1e-6)
    assert len(calls) < 3000


@pytest.mark.parametrize("seed", range(3))
def test_a_full_matrix(seed):
    rng = np.random.default_rng(seed)
    right(linear(rng.normal(size=(20, 20)) - 3 * np.eye(20), rng.normal(size=20), 1), tol=1e-9)


@pytest.mark.parametrize("n", [3, 40, 300])
@pytest.mark.parametrize("factor", [1, 0, -1, 1e6, np.nan])
def test_a_wrong_jac_only_costs_time(n, factor):
    right(heat(n, sparse=True), jac=factor * second_differences(n)[0], tol=1e-5)


def test_a_sparse_jac_takes_thousands_of_unknowns():
    right(heat(2000, sparse=True), jac=lambda t, y: second_differences(2000)[0], tol=1e-4)


def test_a_matrix_with_no_narrow_band():
    n, shuffle = 250, np.random.default_rng(0).permutation(250)
    known, A = heat(n), second_differences(n)[0][shuffle][:, shuffle]
    s = solve_ivp(lambda t, y: A @ y, [0, 1], known.start[shuffle], 0.5, jac=A, tol=1e-6)
    assert s.converged and np.abs(s.y(T) - known.true(T)[:, shuffle]).max() <= s.error_estimate


@pytest.mark.parametrize("with_jac", [False, True])
@pytest.mark.parametrize("orders", [[0.7], [1], [1.6], [0.4, 0.9], [0.8, 1.3]])
def test_reaction_and_diffusion_made_to_order(orders, with_jac):
    (A, x), order = second_differences(18), np.resize(orders, 18)
    shape = np.sin(np.pi * x)

    def fun(t, y, rate):
        true = shape * (1 + t**2)
        forcing = 2 * shape * t ** (2 - order) / gamma(3 - order) - A @ true + rate * true**3
        return A @ y - rate * y**3 + forcing

    jac = (lambda t, y, rate: A - scipy.sparse.diags_array(3 * rate * y**2)) if with_jac else None
    s = solve_ivp(fun, [0, 1], shape, order, dy0=0, args=(5,), jac=jac, tol=1e-8)
    assert s.converged and np.abs(s.y(T) - np.outer(1 + T**2, shape)).max() <= s.error_estimate


def test_an_order_that_crosses_one_with_a_sparse_jac():
    order, rates = lambda t: 1.3 - 0.6 * t, np.arange(1, 17)
    fun = lambda t, y: 2 * t ** (2 - order(t)) / math.gamma(3 - order(t)) + rates * (t**2 - y)
    jac = scipy.sparse.diags_array(-1.0 * rates)
    s = solve_ivp(fun, [0, 1], np.zeros(16), order, dy0=0, jac=jac, tol=1e-8)
    assert s.converged and np.abs(s.y(T) - T[:, None] ** 2).max() < 1e-8


@pytest.mark.parametrize("n", [10, 110])
def test_a_complex_system(n):
    rates = -(1 + 1j) * np.linspace(1, 50, n)
    A = scipy.sparse.diags_array(rates)
    s = solve_ivp(lambda t, y: A @ y, [0, 1], np.ones(n), 0.5, jac=A, tol=1e-7)
    assert s.converged and np.abs(s.y(T) - half_order(rates, T)).max() <= s.error_estimate


@pytest.mark.parametrize("n", [20, 220])
def test_an_unstable_mode_among_many_is_flagged(n):
    A = scipy.sparse.diags_array(np.append(1000.0, -np.arange(1.0, n)))
    fun = lambda t, y: A @ (y - np.cos(t)) - np.sin(t)
    assert solve_ivp(fun, [0, 3], np.ones(n), 1, jac=A).status is not Status.CONVERGED


def test_an_unstable_rest_among_many_is_kept_exactly():
    A = -np.eye(20)
    A[0, 0], A[1, 0] = 50, 1e3
    s = solve_ivp(lambda t, y: A @ y, [0, 5], np.arange(20.0), 1)
    assert s.converged and s.y[0](5) == 0 and abs(s.y[1](5) - np.exp(-5)) < 1e-12


def test_many_unknowns_in_solve_are_decoupled(monkeypatch):
    monkeypatch.setattr("chebfrac.equations._drive.collocation.by_elimination", None)
    equations = lambda t, *y: [left_caputo(u, 0.5) + k * u for k, u in enumerate(y, 1)]
    s = solve(equations, [0, 1], initial=[[1]] * 16, tol=1e-6)
    assert np.abs(s.y(T) - half_order(-np.arange(1, 17), T)).max() < 1e-6


@pytest.mark.parametrize(
    ("n", "jac", "error", "message"),
    [
        (201, None, ChebfracError, "jac is a sparse"),
        (201, np.eye(201), ChebfracError, "jac is a sparse"),
        (5001, scipy.sparse.eye_array(5001), ChebfracError, "5000"),
        (3, np.eye(2), ChebfracError, r"shape \(2, 2\)"),
        (3, lambda t, y: None, TypeError, "jac must be a matrix"),
    ],
)
def test_mistakes_with_jac(n, jac, error, message):
    with pytest.raises(error, match=message):
        solve_ivp(lambda t, y: -y, [0, 1], np.ones(n), 0.5, jac=jac)


def test_the_tails_of_a_bump_are_not_taken_for_tiny_unknowns():
    x = np.arange(1, 61) / 61
    bump = linear(second_differences(60)[0].toarray(), np.exp(-300 * (x - 0.4) ** 2), 1)
    s = bump.solve(tol=1e-8)
    assert s.converged and bump.error(s) <= s.error_estimate
