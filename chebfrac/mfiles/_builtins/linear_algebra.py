"""Norms, factorisations and polynomials."""

from typing import Any

import numpy as np
import scipy

from chebfrac import matlab
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_option
from chebfrac.mfiles._builtins.arrays import axis_of
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._operators import left_divide, plus, times
from chebfrac.mfiles._values import Array, Value, described, numbers, require_room, vector, whole


def _square(value: Value) -> Array:
    array = numbers(value)
    if len(array) != array.shape[1]:
        raise ChebfracError(f"expected a square matrix, but found {described(value)}")
    return array


def _is_economy(options: tuple[Value, ...]) -> bool:
    if options not in ((), (0,), ("econ",)):
        raise ChebfracError("the only option here is 0 or 'econ'")
    return bool(options)


@builtin("norm")
def _norm(value: Value, p: Value = None) -> Value:
    array = numbers(value)
    if not np.isfinite(array).all():
        return np.abs(array).max()
    unit = np.ldexp(1.0, np.frexp(np.abs(array).max(initial=0))[1])  # so that no square overflows
    return unit * matlab.norm(array / unit, p)


@builtin("eig")
def _eig(a: Value, b: Value = None, *, nargout: int) -> Any:
    A, B = _square(a), None if b is None else _square(b)
    if B is None and np.array_equal(A, A.conj().T):
        values, vectors = scipy.linalg.eigh(A)
    else:
        values, vectors = scipy.linalg.eig(A, B) if nargout > 1 else (scipy.linalg.eigvals(A, B), 0)
    return values[:, None] if nargout < 2 else (vectors, np.diag(values))


@builtin("svd")
def _svd(value: Value, *options: Value, nargout: int) -> Any:
    A = numbers(value)
    if nargout < 2:
        return np.linalg.svd(A, compute_uv=False)[:, None]
    full = not _is_economy(options) or (options == (0,) and len(A) <= A.shape[1])
    require_room(*[max(A.shape) * full] * 2)
    U, s, Vh = np.linalg.svd(A, full_matrices=full)
    return U, scipy.linalg.diagsvd(s, U.shape[1], len(Vh)), Vh.conj().T


@builtin("qr")
def _qr(value: Value, *options: Value, nargout: int) -> Any:
    A, economy = numbers(value), _is_economy(options)
    require_room(*[len(A) * (not economy)] * 2)
    Q, R, *order = scipy.linalg.qr(A, mode="economic" if economy else "full", pivoting=nargout > 2)
    if order:
        return Q, R, order[0] + 1 if options == (0,) else np.eye(A.shape[1])[:, order[0]]
    return R if nargout < 2 else (Q, R)


@builtin("lu")
def _lu(value: Value, *, nargout: int) -> Any:
    P, L, U = scipy.linalg.lu(numbers(value))
    if nargout < 2:
        return scipy.linalg.lu_factor(numbers(value))[0]
    return (P @ L, U) if nargout == 2 else (L, U, P.T)


@builtin("chol")
def _chol(value: Value, half: Value = "upper") -> Array:
    lower = as_option(half, ["upper", "lower"], "chol") == "lower"
    return np.asarray(scipy.linalg.cholesky(_square(value), lower=lower))


@builtin("polyval")
def _polyval(p: Value, x: Value) -> Value:
    total = times(0.0, x)
    for coefficient in vector(p).tolist():
        total = plus(times(total, x), coefficient)
    return total


@builtin("polyfit")
def _polyfit(x: Value, y: Value, n: Value, domain: Value = None) -> Value:
    if domain is not None:  # Chebfun's form, which gives a function
        return matlab.polyfit(vector(x), vector(y), whole(n), vector(domain))
    require_room(numbers(x).size, whole(n) + 1)
    return numbers(
        left_divide(np.vander(numbers(x).ravel(), whole(n) + 1), numbers(y).reshape(-1, 1))
    ).T


@builtin("conv")
def _conv(u: Value, v: Value, shape: Value = "full") -> Array:
    result = np.asarray(matlab.conv(vector(u), vector(v), shape))
    model = numbers(v if type(u) is float else u)
    return result[:, None] if len(model) > 1 else result


@builtin("filter")
def _filter(b: Value, a: Value, x: Value) -> Array:
    return np.asarray(scipy.signal.lfilter(vector(b), vector(a), numbers(x), axis_of(numbers(x))))


@builtin("gradient")
def _gradient(values: Value, spacing: Value = 1.0) -> Array:
    """Central differences of a vector. On uneven points they are not NumPy's, of second order."""
    y = vector(values)
    steps = spacing if type(spacing) is float else np.gradient(vector(spacing))
    return np.asarray(np.gradient(y) / steps).reshape(numbers(values).shape)


register({
    "inv": lambda A: left_divide(_square(A), np.eye(len(_square(A)))),
    "pinv": lambda A: scipy.linalg.pinv(numbers(A)),
    "det": lambda A: scipy.linalg.det(_square(A), check_finite=False),
    "trace": lambda A: np.trace(_square(A)),
    "rank": lambda A, *tol: np.linalg.matrix_rank(numbers(A), *tol) if numbers(A).size else 0,
    "cond": lambda A, *p: np.linalg.cond(numbers(A), *p).real,
    "null": lambda A: scipy.linalg.null_space(numbers(A)),
    "orth": lambda A: scipy.linalg.orth(numbers(A)),
    "expm": lambda A: scipy.linalg.expm(_square(A)),
    "logm": lambda A: scipy.linalg.logm(_square(A)),
    "sqrtm": lambda A: scipy.linalg.sqrtm(_square(A)),
    "roots": lambda p: np.roots(vector(p))[:, None],
    "poly": lambda A: np.poly(vector(A) if 1 in numbers(A).shape else _square(A)),
    "polyder": lambda p: np.polyder(vector(p)) if vector(p).size > 1 else 0,
    "polyint": lambda p, *constant: np.polyint(vector(p), 1, *constant),
})  # fmt: skip
