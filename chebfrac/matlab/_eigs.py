"""Chebfun's ``eigs`` for a chebop, handed to the solver behind `chebfrac.equations.eigs`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats, Values
from chebfrac._errors import ACCURATE, warn
from chebfrac._expressions.node import Leaf
from chebfrac._formulas.arguments import as_option, outputs
from chebfrac._fracfun import Quasimatrix
from chebfrac._inputs.numbers import as_breaks, as_finite, as_number, describe
from chebfrac.equations._eigs.modes import Wanted
from chebfrac.equations._eigs.pencil import Mass
from chebfrac.equations._read.conditions import as_list
from chebfrac.equations._read.stated import Stated
from chebfrac.equations._spectrum import spectrum
from chebfrac.matlab._chebop import chebop

_TOLERANCE = 1e-10
_KEYS: dict[str, Callable[[Values], Floats]] = {
    "lr": lambda values: -values.real,
    "sr": lambda values: values.real,
}


def eigs(A: chebop, *arguments: Any, nargout: int = 1) -> Any:
    """``eigs(A, B, k, sigma)``: eigenvalues of a linear chebop, of ``A u = value * B u``.

    Parameters
    ----------
    A : chebop
        The operator, with homogeneous conditions.
    *arguments
        A chebop `B`, which may be left out; the number `k`, by default 6; and `sigma`. That is a
        number to be near; ``'SM'`` or ``'LM'`` for the smallest or largest sizes; or ``'SR'`` or
        ``'LR'`` for real parts. By default, the values are those of the smoothest functions. A
        `sigma` that is no positive whole number may come first, or alone.
    nargout : int
        With 1, the values in MATLAB's ascending order. With 2, ``V, D``: the functions, for a
        system a list with a quasimatrix for each unknown, and the diagonal matrix of the values.

    Notes
    -----
    ``'SR'`` and ``'LR'`` do not search the whole spectrum. They find the most extreme value that a
    coarse mesh shows, and choose among the ``2 * k + 12`` values nearest to it.

    Examples
    --------
    >>> from chebfrac.matlab import diff, pi
    >>> eigs(chebop(lambda u: diff(u, 2), [0, pi], "dirichlet"), 3).round(9)
    array([-9., -4., -1.])
    """
    if not isinstance(A, chebop):
        raise TypeError(f"A must be a chebop, not {describe(A)}; for a matrix use SciPy's eigs")
    rest = list(arguments)
    B = rest.pop(0) if rest and isinstance(rest[0], chebop) else None
    if len(rest) > 2:
        raise TypeError("eigs takes A, B, k and sigma, and nothing further")
    op, breaks = A._operator(), as_breaks(A.domain)
    one, count, extra = Leaf.constant(1.0, breaks), op.unknowns, op.unknowns if B else 0
    right = B and B._operator()

    def equation(x: Any, *unknowns: Any) -> list[Any]:
        u, v = unknowns[:count], unknowns[count:]  # each entry of B u is a further unknown
        entries = zip(v, as_list(right(x, *u)) if right else [], strict=True)
        return [*as_list(op(x, *u)), *(own - entry for own, entry in entries)]

    conditions = lambda *unknowns: A._conditions(op, count, *unknowns[:count])
    stated = Stated(equation, count + extra, breaks, None, None, conditions, None, None)
    masses = [Mass(j, j + extra, one) for j in range(count)]
    found = spectrum(stated, masses, _wanted(*rest), _TOLERANCE, ACCURATE)
    if not found.converged:
        warn(f"eigs did not converge: {found.message}")

    values = found.values
    order = values.argsort() if np.isrealobj(values) else _by_size_and_angle(values)
    V = [Quasimatrix([F[k] for k in order]) for F in _listed(found.functions)[:count]]
    if extra and nargout > 1:
        norms = np.sqrt([sum(f.norm() ** 2 for f in mode) for mode in zip(*V, strict=True)])
        V = [F / norms for F in V]
    if nargout == 1:
        return values[order]
    return outputs((V if count > 1 else V[0], np.diag(values[order])), nargout)


def _listed(functions: Any) -> list[Quasimatrix]:
    return functions if isinstance(functions, list) else [functions]


def _by_size_and_angle(values: Values) -> Any:
    sizes = np.abs(values)
    return np.lexsort((np.angle(values), (sizes / sizes.max()).round(12)))


def _wanted(*given: Any) -> Wanted:
    """As in Chebfun, the first positive whole number is k, and the other argument is sigma."""
    padded: list[Any] = [*given, None, None]
    k, sigma = padded[:2]
    if not _is_count(k) and (sigma is None or _is_count(sigma)):
        k, sigma = sigma or 6, k
    if not isinstance(sigma, str):
        return Wanted(k, sigma if sigma is None or sigma == np.inf else as_finite(sigma, "sigma"))
    name = as_option(sigma, ["lm", "sm", *_KEYS], "sigma")
    return Wanted(k, {"lm": np.inf, "sm": 0}.get(name), _KEYS.get(name))


def _is_count(given: Any) -> bool:
    number = as_number(given)
    return isinstance(number, float) and number > 0 and number.is_integer()
