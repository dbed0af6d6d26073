"""Code written for chebpy's quasimatrices, run on ours."""

import pickle

import chebpy
import mpmath
import numpy as np
import pytest
from scipy.special import eval_sh_legendre, gamma
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf

SEEDS = range(6)
INSIDE = POINTS[1:-1]
# Values of Q that cancel by 1e8 warn, as they are that far from those of exact arithmetic.
ill_conditioned = pytest.mark.filterwarnings(
    "ignore:the .* estimated error:chebfrac.AccuracyWarning"
)


def gram(F):
    return np.conj(F).T @ F


def gram_of_values(F):
    """By Gauss's rule between the edges of the cells: `sum` resolves no noise, and Q holds some."""
    cells = [f._node.pieces.edges.real for f in F]
    edges = np.unique(np.concatenate([*cells, 4.0 ** -np.arange(80)]))
    y, w = np.polynomial.legendre.leggauss(60)
    halves = np.diff(edges)[:, None] / 2
    values = F((edges[:-1, None] + halves * (1 + y)).ravel())
    return values.T * (halves * w).ravel() @ values


def exact_factors(powers):
    """R and the singular values of ``t**powers`` on [0, 1], from the Gram matrix in 60 digits."""
    with mpmath.workdps(60):
        p = [mpmath.mpmathify(power) for power in powers.tolist()]
        G = mpmath.matrix([[1 / (mpmath.conj(a) + b + 1) for b in p] for a in p])
        s = sorted((float(mpmath.sqrt(e)) for e in mpmath.eigh(G, eigvals_only=True)), reverse=True)
        return np.array(mpmath.cholesky(G).H.tolist(), complex), np.array(s)


def random_powers(seed):
    """Columns that are singular at the left or the right end, and complex in every third case."""
    rng = np.random.default_rng(seed)
    powers = rng.permutation(np.array([-0.4, 0.2, 1.1, 3]) + rng.uniform(0, 0.2, 4))
    factors = np.exp(1j * rng.uniform(0, 6, 4)) if seed % 3 == 0 else np.ones(4)
    r, s = exact_factors(powers)
    r = factors.conj()[:, None] * r * factors
    return (1 - X if seed % 2 else X) ** powers * factors, r, s


@pytest.mark.parametrize("seed", SEEDS)
def test_qr(seed):
    F, r, _ = random_powers(seed)
    Q, R = F.qr()
    assert_close(R, r)
    assert_close(gram(Q), np.eye(4))
    assert_close((Q @ R)(INSIDE), F(INSIDE))
    assert_close(pickle.loads(pickle.dumps(Q))(INSIDE), Q(INSIDE))


@pytest.mark.parametrize("seed", SEEDS)
def test_svd(seed):
    F, _, s = random_powers(seed)
    U, S, V = F.svd()
    assert_close(S, s)
    assert_close([gram(U), V.conj().T @ V], np.eye(4))
    assert_close(((U * S) @ V.conj().T)(INSIDE), F(INSIDE))
    assert_close([F.cond(), F.norm("fro"), F.rank()], [s[0] / s[-1], np.linalg.norm(s), 4])
    tol = np.sqrt(s[1] * s[2])
    assert (F.rank(tol), len(F.orth(tol)), F.null(tol).shape, F.null().shape) == (
        2,
        2,
        (4, 2),
        (4, 0),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_solve_and_pinv(seed):
    F, _, _ = random_powers(seed)
    c = np.random.default_rng(seed).normal(size=(4, 2)) @ [1, 1j]
    assert_close([F.solve(F @ c), F.pinv() @ (F @ c)], c, 1e-12)
    assert_close(F.solve(F), np.eye(4), 1e-12)
    assert_close(np.conj(F).T @ (F @ F.solve(np.cos) - np.cos), 0)


@pytest.mark.parametrize("powers", [[-0.49, -0.48, 0], [-0.499, 0.5], [-0.3 + 1j, 2j, 1]])
def test_powers_that_are_hard_to_sample(powers):
    powers = np.array(powers)
    assert_close((X**powers).qr()[1], exact_factors(powers)[0], 1e-12)


def test_logarithms_and_inner_singular_points():
    R = cf.Quasimatrix([X**-0.3, np.sqrt(X), np.log(X)]).qr()[1]
    a, b, c = 1 / 1.2, -1 / 0.7**2, -1 / 1.5**2
    assert_close(R.T @ R, [[2.5, a, b], [a, 0.5, c], [b, c, 2]])
    R = cf.Quasimatrix([1, abs(X - 0.25) ** -0.4, X > 0.25]).qr()[1]
    left, right = 0.25**0.6 / 0.6, 0.75**0.6 / 0.6
    square = (0.25**0.2 + 0.75**0.2) / 0.2
    expected = [[1, left + right, 0.75], [left + right, square, right], [0.75, right, 0.75]]
    assert_close(R.T @ R, expected)


@ill_conditioned
@pytest.mark.parametrize("powers", [np.arange(14), np.arange(12) / 2 - 0.3, np.arange(26)])
def test_ill_conditioned_columns(powers):
    F, s = X**powers, exact_factors(powers)[1]
    U, S, V = F.svd()
    Q, R = F.qr()
    assert np.abs(S - s).max() < 1e-14 * s[0]
    assert_close([gram_of_values(U), gram_of_values(Q)], np.eye(len(F)), 1e-11)
    assert_close([U(INSIDE) * S @ V.T, Q(INSIDE) @ R], F(INSIDE), 1e-12)
    assert np.array_equal(R, np.triu(R)) and R.diagonal().min() >= 0


def test_lost_digits_are_reported():
    F = X ** np.arange(14)
    Q = F.qr()[0]
    assert_close(Q[3](POINTS), np.sqrt(7) * eval_sh_legendre(3, POINTS))
    with pytest.warns(cf.AccuracyWarning, match="estimated error"):
        Q[13](0.9)
    with pytest.warns(cf.AccuracyWarning, match="coefficients"):
        c = F.solve(np.exp)
    assert_close((F @ c)(POINTS), np.exp(POINTS))
    noisy = cf.Quasimatrix([1, X**-0.49 * np.log(X)])
    with pytest.warns(cf.AccuracyWarning, match="function 1"):
        noisy.rank()


@pytest.mark.parametrize("seed", SEEDS)
def test_dependent_columns(seed):
    rng = np.random.default_rng(seed)
    mix = rng.normal(size=(3, 5)) + (seed % 2 and 1j * rng.normal(size=(3, 5)))
    B = cf.Quasimatrix([X**-0.3, np.log(X), np.cos(3 * X)])
    F, c = B @ mix, rng.normal(size=3)
    N, (Q, R), U = F.null(), F.qr(), F.svd()[0]
    assert (F.rank(), N.shape, F.cond(), F.orth().shape) == (3, (5, 2), np.inf, (np.inf, 3))
    assert_close(mix @ N, 0)
    assert_close([gram(Q), gram(U)], np.eye(5))
    assert_close((Q @ R)(INSIDE), F(INSIDE))
    assert_close([F.solve(B @ c), F.pinv() @ (B @ c)], np.linalg.pinv(mix) @ c, 1e-12)


def test_one_function_by_two_routes_has_rank_one():
    F = cf.Quasimatrix([X**1.5, cf.left_fi(X, 0.5), X**-0.3, cf.left_rl(1 + 0 * X, 0.3)])
    assert F.rank() == 2
    assert_close(np.array([1, 1 / gamma(2.5), 0, 0]) @ F.null(), 0)


def test_zero_columns():
    F = cf.Quasimatrix([0, X, np.sin(X) ** 2 + np.cos(X) ** 2 - 1])
    Q, R = F.qr()
    assert_close(gram(Q), np.eye(3))
    assert_close(R, np.diag([0, 3**-0.5, 0]))
    assert_close(F.solve(1), [0, 1.5, 0])
    Z = F[:1]
    assert_close([Z.rank(), *Z.solve(X), *(Z.pinv() @ X), *Z.svd()[1], *Z.qr()[1][0]], 0)


@pytest.mark.parametrize("length", [1e-30, 1e30])
def test_there_are_no_units(length):
    t, heights = cf.chebfun(lambda t: t / length, [0, length]), np.array([1e-100, 1, 1e100])
    powers = np.array([-0.3, 0, 2])
    F = t**powers * heights
    assert_close(F.qr()[1] / heights / np.sqrt(length), exact_factors(powers)[0])
    assert_close(F.solve(t**powers @ [1, 2, 3]) * heights, [1, 2, 3], 1e-12)
    assert_close(cf.Quasimatrix([1e100, 2 * t - 1]).cond(), 1e100 * np.sqrt(3))


def test_shape_and_indexing():
    F = X ** [0, 1, 2]
    assert (F.shape, F.T.shape, X.T.shape) == ((np.inf, 3), (3, np.inf), (1, np.inf))
    assert F.T.T is F and F[:, 1] is F[1] and not F.isempty and list(F.support) == UNIT
    assert_close([F[0.5, 2], F[:, 1:][0.5, -1], *F[[0.5], 2], F[0.5, :][2]], 0.25)
    assert_close(F.norm(), [1, 3**-0.5, 5**-0.5])
    assert_close([F.norm("fro"), np.linalg.norm(F, "fro")], np.sqrt(1 + 1 / 3 + 1 / 5))
    assert_close((1j * F).inner(), -1 / (np.arange(3)[:, None] + np.arange(3) + 1))
    assert_close(F.inner(F[:1].to_chebpy()), [[1], [1 / 2], [1 / 3]])


def test_spy():
    F = X ** [0, 1]
    columns, rows = F.spy(color="k").lines[0], F.T.spy().lines[1]
    assert np.array_equal(columns.get_xydata(), rows.get_xydata()[:, ::-1], equal_nan=True)
    assert columns.get_xydata()[[0, 1, 3, 4]].tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: (X ** [0, -0.5]).qr(), cf.ChebfracError, "function 1.*square has no integral"),
        (lambda: (X ** [0, 1]).solve(1 / X), cf.ChebfracError, "square has no integral"),
        (lambda: (X ** [0, 1]).solve(cf.chebfun(1)), cf.DomainError, "different domains"),
        (lambda: (X ** [0, 1]).solve("one"), TypeError, "f must be a function"),
        (lambda: (X ** [0, 1]).rank(-1), cf.ChebfracError, "tol = -1"),
        (lambda: (X * [0, 0]).orth(), cf.ChebfracError, "rank is 0"),
        (lambda: (X ** [0, 1])[0:1, 0], TypeError, "restrict"),
    ],
)
def test_what_is_refused(call, error, text):
    with pytest.raises(error, match=text):
        call()


def test_the_calls_of_chebpys_guide():
    def results(x, Quasimatrix):
        A = Quasimatrix([1, *(x**k for k in range(1, 5))])
        B = Quasimatrix([np.exp(x), 1, np.sinh(x), np.cosh(x)])
        f, (Q, R), t = x.cos() / (3 - x), A.qr(), np.linspace(-1, 1, 7)
        yield from (A.shape, A[0.3, 2], A.sum(), A[:, 1].dot(A[:, 3]), A.T @ A, A.inner(B))
        yield from (R, Q(t), Q.T @ Q, [column.copy()(1.0) for column in Q.columns])
        yield from (A.svd()[1], abs(A.svd()[2]), A.cond(), A.norm("fro"), A.support)
        yield from (A.solve(f), A.pinv() @ f, (A @ A.solve(f))(t), chebpy.polyfit(f, 4)(t))
        yield from (B.rank(), abs(B.null()), B.orth().shape, abs(B.orth()(t)))

    ours = results(cf.chebfun(lambda t: t), cf.Quasimatrix)
    for found, expected in zip(ours, results(chebpy.chebfun("x"), chebpy.Quasimatrix), strict=True):
        assert_close(found, expected)


def test_hat_functions():
    knots = np.linspace(0, 1, 6)
    A = cf.Quasimatrix([(1 - 5 * (X - knot).abs()).maximum(0) for knot in knots])
    assert_close(A.solve(X**2), knots**2 - 0.2**2 / 6)
