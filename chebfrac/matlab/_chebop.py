"""Chebfun's ``chebop``: an equation with its conditions, handed to `chebfrac.equations.solve`."""

from collections.abc import Callable
from typing import Any

from chebfrac._errors import ChebfracError, warn
from chebfrac._formulas.arguments import as_function, as_option
from chebfrac._fracfun import Quasimatrix
from chebfrac._fracfun.algebra import columns_of
from chebfrac._inputs.callables import frozen, parameters
from chebfrac._inputs.numbers import as_breaks, describe
from chebfrac._inputs.types import DomainLike
from chebfrac.equations import solve
from chebfrac.equations._conditions import as_list, identity_for, is_list
from chebfrac.matlab._construct import chebfun


class chebop:
    r"""An operator with boundary conditions. MATLAB's ``N \ f`` is ``N.solve(f)``.

    The forms are ``chebop(op, [a, b], lbc, rbc)``, where all but `op` may be left out, and
    ``chebop([a, b])`` or ``chebop(a, b)``, with ``N.op`` set later.

    Parameters
    ----------
    *arguments
        As above.

    Attributes
    ----------
    op : callable
        ``op(x, u)`` or ``op(u)``; for a system ``op(x, u, v)``, which returns a list.
    domain : sequence of float
        By default ``[-1, 1]``.
    lbc, rbc : number, list, str or callable
        The conditions at the left and the right end: the value of u; ``[u, u', ...]``, or for a
        system the value of each unknown; ``'dirichlet'`` or ``'neumann'``, which set u or u' to
        zero; or a function of the unknowns that is zero there.
    bc : number, list, str or callable
        The same at both ends; ``'periodic'``; or ``bc(x, u)``, which returns residuals such
        as ``[u(0) - 1, sum(u)]``.
    init : function or list of them
        Where Newton's method starts.

    Examples
    --------
    >>> from chebfrac.matlab import diff
    >>> N = chebop(lambda x, u: diff(u, 2) + diff(u, 0.5, "Caputo") + u, [-1, 1])
    >>> N.lbc, N.rbc = 1, 0
    >>> print(f"{N.solve(0)(0):.12f}")
    0.364989142245
    """

    __slots__ = ("_bc", "_lbc", "_op", "_rbc", "domain", "init")  # so a misspelt one is an error

    def __init__(self, *arguments: Any) -> None:
        self._op: Any = None
        self._lbc: Any = None
        self._rbc: Any = None
        self._bc: Any = None
        self.init: Any = None
        rest = list(arguments)
        if rest and (callable(rest[0]) or isinstance(rest[0], str)):
            self.op = rest.pop(0)
        elif len(rest) == 2 and not is_list(rest[0]):
            rest = [rest]
        self.domain: DomainLike = as_breaks(rest.pop(0) if rest else (-1, 1))
        if len(rest) > 2:
            raise TypeError("chebop takes op, the domain, lbc and rbc, and nothing further")
        if len(rest) == 2:
            self.lbc, self.rbc = rest
        elif rest:
            self.bc = rest[0]

    @property
    def op(self) -> Any:
        """The operator, with the values that its variables had when it was set."""
        return self._op

    @op.setter
    def op(self, given: Any) -> None:
        if isinstance(given, str):
            raise TypeError(f"op = {given!r} must be a function, as lambda x, u: diff(u, 2) + u")
        self._op = _captured(given)

    @property
    def lbc(self) -> Any:
        """The conditions at the left end. Setting them ends ``'periodic'``."""
        return self._lbc

    @lbc.setter
    def lbc(self, given: Any) -> None:
        self._lbc = self._for_an_end(given)

    @property
    def rbc(self) -> Any:
        """The conditions at the right end. Setting them ends ``'periodic'``."""
        return self._rbc

    @rbc.setter
    def rbc(self, given: Any) -> None:
        self._rbc = self._for_an_end(given)

    def _for_an_end(self, given: Any) -> Any:
        captured = _captured(given)
        if captured is not None and isinstance(self._bc, str):
            self._bc = None
        return captured

    @property
    def bc(self) -> Any:
        """The conditions that belong to no one end. Setting any other kind sets `lbc` and `rbc`."""
        return self._bc

    @bc.setter
    def bc(self, given: Any) -> None:
        given = _captured(given)
        if given is None or callable(given):
            self._bc = given
        elif isinstance(given, str) and given.lower() == "periodic":
            self._bc, self._lbc, self._rbc = given, None, None
        else:
            self._bc, self._lbc, self._rbc = None, given, given

    def __call__(self, *functions: Any) -> Any:
        """``N(u)`` or ``N(x, u)``: the operator applied to functions.

        Parameters
        ----------
        *functions
            One for each unknown, or a quasimatrix of them; optionally x before them.
        """
        op, count = self._operator()
        if len(functions) == 1:
            functions = tuple(columns_of(functions[0]) or functions)
        if len(functions) == count:
            functions = (chebfun("x", self.domain), *functions)
        result = op(*map(as_function, functions))
        return Quasimatrix(result) if is_list(result) else result

    __mul__ = __call__

    def solve(self, f: Any = 0) -> Any:
        r"""``N \ f``: the solution of ``N(u) = f``, with a warning if it did not converge.

        Parameters
        ----------
        f : number or function, or for a system a list of them
            The right side.
        """
        op, count = self._operator()
        sides = columns_of(f) or [f] * count

        def equation(x: Any, *unknowns: Any) -> list[Any]:
            residuals = as_list(op(x, *unknowns))
            if len(residuals) != len(sides):
                raise ChebfracError(
                    f"op has {len(residuals)} equations for {len(sides)} right sides"
                )
            return [left - right for left, right in zip(residuals, sides, strict=True)]

        solution = solve(
            equation,
            self.domain,
            initial=[[]] * count,
            conditions=self._conditions,
            guess=_captured(self.init),
        )
        if not solution.converged:
            warn(f"chebop did not converge: {solution.message}")
        return solution.y

    def _operator(self) -> tuple[Callable[..., Any], int]:
        """`op` as a function of x and the unknowns, and their number."""
        op = self.op
        if not callable(op):
            raise TypeError(f"N.op must be a function of (x, u), not {describe(op)}")
        count = _arguments_of(op, 2) - 1
        return (op, count) if count else (lambda x, u: op(u), 1)

    def _conditions(self, *unknowns: Any) -> list[Any]:
        ends = as_breaks(self.domain)
        start, stop = float(ends[0]), float(ends[-1])
        residuals = _at_end(self.lbc, unknowns, start) + _at_end(self.rbc, unknowns, stop)
        if callable(self.bc):
            takes_x = _arguments_of(self.bc, len(unknowns) + 1) > len(unknowns)
            x = [identity_for(unknowns[0])] if takes_x else []
            return residuals + as_list(self.bc(*x, *unknowns))
        if self.bc is None:
            return residuals
        return residuals + [f(start) - f(stop) for f in unknowns[0].record.state]


def mldivide(N: chebop, f: Any) -> Any:
    r"""``N \ f``, the same as ``N.solve(f)``.

    Parameters
    ----------
    N : chebop
        The operator, with its conditions.
    f : number or function, or for a system a list of them
        The right side.

    Examples
    --------
    >>> from chebfrac.matlab import diff
    >>> u = mldivide(chebop(lambda u: diff(u, 2), [0, 1], "dirichlet"), -2)
    >>> print(f"{u(0.5):.12f}")
    0.250000000000
    """
    if not isinstance(N, chebop):
        raise TypeError(f"N must be a chebop, not {describe(N)}; for a matrix use np.linalg.solve")
    return N.solve(f)


def _captured(given: Any) -> Any:
    """What MATLAB would keep: a copy of a list, a function with its variables, and None for []."""
    if is_list(given):
        return list(given) or None
    return frozen(given)


def _arguments_of(function: Callable[..., Any], otherwise: int) -> int:
    names = parameters(function)
    return otherwise if names is None else len(names[0])


def _at_end(given: Any, unknowns: tuple[Any, ...], end: float) -> list[Any]:
    """The residuals of `lbc` or `rbc`."""
    if given is None:
        return []
    if callable(given):
        return [r(end) if callable(r) else r for r in as_list(given(*unknowns))]
    if isinstance(given, str):
        k = 1 if as_option(given, ["dirichlet", "neumann"], "an end") == "neumann" else 0
        return [u.diff(k)(end) for u in unknowns]
    if len(unknowns) == 1:
        return [unknowns[0].diff(k)(end) - value for k, value in enumerate(as_list(given))]
    values = given if is_list(given) else [given] * len(unknowns)
    if len(values) != len(unknowns):
        raise ChebfracError(f"an end has {len(values)} values for {len(unknowns)} unknowns")
    return [u(end) - value for u, value in zip(unknowns, values, strict=True)]
