"""Chebfun's ``chebop``: an equation with its conditions, handed to `chebfrac.equations.solve`."""

from collections.abc import Callable
from copy import copy
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from chebfrac._errors import ChebfracError, warn
from chebfrac._formulas.arguments import as_function, as_option, outputs
from chebfrac._fracfun import Quasimatrix
from chebfrac._fracfun.algebra import columns_of
from chebfrac._inputs.callables import frozen
from chebfrac._inputs.functions import carries_domain
from chebfrac._inputs.numbers import as_breaks, as_number, describe
from chebfrac._inputs.types import DomainLike
from chebfrac.equations import Solution, solve
from chebfrac.equations._read.conditions import as_list, identity_for, is_list
from chebfrac.equations._read.stated import one_for_each
from chebfrac.matlab._construct import chebfun
from chebfrac.matlab._operator_forms import Form, arguments_of, form_of


class _FewerEquations(ChebfracError):
    """`op` has this many equations, so its last arguments are parameters."""


class chebop:
    r"""An operator with boundary conditions. MATLAB's ``N \ f`` is ``N.solve(f)``.

    The forms are ``chebop(op, [a, b], lbc, rbc, init)``, where all but `op` may be left out;
    ``chebop(op, [a, b], bc, init)``; and ``chebop([a, b])`` or ``chebop(a, b)``, with ``N.op`` set
    later.

    Parameters
    ----------
    *arguments
        As above.

    Attributes
    ----------
    op : callable or str
        ``op(x, u)`` or ``op(u)``; for a system ``op(x, u, v)``, which returns a list, or
        ``op(x, u)`` with ``u[0]``, ``u[1]``, and so on. Any unknowns beyond one for each equation
        are parameters. A string holds one equation, such as ``"u'' + x*sin(u)"``.
    numVars : int
        The number of entries of such a ``u``; by default, as many as `op` asks for.
    domain : sequence of float
        By default ``[-1, 1]``.
    lbc, rbc : number, list, str or callable
        The conditions at the left and the right end: the value of u; ``[u, u', ...]``, or for a
        system the value of each unknown and parameter; ``'dirichlet'`` or ``'neumann'``, which set
        u or u' to zero; or a function of the unknowns that is zero there.
    bc : number, list, str or callable
        The same at both ends; ``'periodic'``; or ``bc(x, u)``, which returns residuals such
        as ``[u(0) - 1, sum(u)]``.
    init : function or list of them
        Where Newton's method starts; with parameters, their guesses come last.

    Notes
    -----
    ``N(u)`` and ``N * u`` apply the operator. With parameters, ``N.solve(f)`` returns a list of
    the functions and then the numbers; ``solvebvp(N, f, nargout=2)`` gives them one by one.

    As in MATLAB, a function keeps the values that its variables had when you set it. That does not
    hold for the variables of a helper that it calls, or for the entries of a list or dict.
    ``[]`` clears an attribute, and setting `lbc` or `rbc` ends ``'periodic'``.

    A chebop can be multiplied by a number, and two can be added if only one has conditions. An
    unknown is always continuous, so `jump` serves only for known functions. A fourth argument is
    `rbc`, unless it is a list of chebfuns, which is `init`.

    Examples
    --------
    >>> from chebfrac.matlab import diff
    >>> N = chebop(lambda x, u: diff(u, 2) + diff(u, 0.5, "Caputo") + u, [-1, 1])
    >>> N.lbc, N.rbc = 1, 0
    >>> print(f"{N.solve(0)(0):.12f}")
    0.364989142245
    """

    __slots__ = (
        "_bc",
        "_lbc",
        "_op",
        "_rbc",
        "domain",
        "init",
        "numVars",
    )  # a misspelt one is an error

    def __init__(self, *arguments: Any) -> None:
        self._op: Any = None
        self._lbc: Any = None
        self._rbc: Any = None
        self._bc: Any = None
        self.init: Any = None
        self.numVars: int | None = None
        rest = list(arguments)
        if rest and (callable(rest[0]) or isinstance(rest[0], str)):
            self.op = rest.pop(0)
        elif len(rest) == 2 and not is_list(rest[0]):
            rest = [rest]
        self.domain: DomainLike = as_breaks(rest.pop(0) if rest else (-1, 1))
        if len(rest) > 3:
            raise TypeError("chebop takes op, the domain, lbc, rbc and init, and nothing further")
        if len(rest) == 3:
            self.lbc, self.rbc, self.init = rest
        elif len(rest) == 2 and any(map(carries_domain, columns_of(rest[1]) or rest[1:])):
            self.bc, self.init = rest
        elif len(rest) == 2:
            self.lbc, self.rbc = rest
        elif rest:
            self.bc = rest[0]

    @property
    def op(self) -> Any:
        """The operator, with the values that its variables had when it was set."""
        return self._op

    @op.setter
    def op(self, given: Any) -> None:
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
            One for each unknown, or a quasimatrix of them; optionally x before them. An operator
            with one unknown acts on each column of a quasimatrix.
        """
        op = self._operator()
        count = op.unknowns
        if count == 1 and callable(functions[-1]) and (columns := columns_of(functions[-1])):
            return Quasimatrix([self(*functions[:-1], u) for u in columns])
        if len(functions) <= 2 and (count > 1 or len(functions) == 1):
            functions = (*functions[:-1], *(columns_of(functions[-1]) or functions[-1:]))
        if len(functions) == count:
            functions = (chebfun("x", self.domain), *functions)
        result = op(
            *(u if k > 1 and np.isscalar(u) else as_function(u) for k, u in enumerate(functions))
        )
        if is_list(result) and not any(isinstance(entry, Quasimatrix) for entry in result):
            return Quasimatrix(result)
        return result

    def __mul__(self, other: Any) -> Any:
        """``N * u`` applies the operator, and a number scales it."""
        return self(other) if as_number(other) is None else self.__rmul__(other)

    __array_ufunc__ = None  # so that a NumPy number on the left defers to `__rmul__`

    def _with(self, call: Callable[..., Any]) -> "chebop":
        """A chebop with the same conditions, whose equations are ``call(x, *unknowns)``."""
        form, other = self._operator(), copy(self)
        other._op = form._replace(call=(lambda x, u: call(x, *u)) if form.indexed else call)
        return other

    def __rmul__(self, factor: Any) -> "chebop":
        """The operator times a number, with the same conditions."""
        if as_number(factor) is None:
            return NotImplemented
        form = self._operator()
        return self._with(lambda *given: _each(lambda entry: factor * entry, form(*given)))

    def __truediv__(self, divisor: Any) -> "chebop":
        """The operator over a number."""
        return self.__rmul__(1 / divisor) if as_number(divisor) is not None else NotImplemented

    def __neg__(self) -> "chebop":
        """The operator with the other sign."""
        return -1 * self

    def __add__(self, other: "chebop") -> "chebop":
        """The sum of two operators, with the conditions of the one that has any."""
        if not isinstance(other, chebop):
            return NotImplemented
        bare = [N.lbc is None and N.rbc is None and N.bc is None for N in (self, other)]
        first, second = self._operator(), other._operator()
        ends = [as_breaks(N.domain)[[0, -1]].tolist() for N in (self, other)]
        if not any(bare) or first.unknowns != second.unknowns or ends[0] != ends[1]:
            raise ChebfracError(
                "two chebops are added only if they have the same unknowns and domain, and at "
                "most one has conditions"
            )
        total = lambda *given: _each(lambda u, v: u + v, first(*given), second(*given))
        return (self if bare[1] else other)._with(total)

    def __sub__(self, other: "chebop") -> "chebop":
        """The difference of two operators."""
        return self + -other if isinstance(other, chebop) else NotImplemented

    def solve(self, f: Any = 0) -> Any:
        r"""``N \ f``: the solution of ``N(u) = f``, with a warning if it did not converge.

        Parameters
        ----------
        f : number or function, or for a system a list of them
            The right side.

        Returns
        -------
        FracFun, Quasimatrix or list
            With parameters, a list of the functions and then those numbers.
        """
        return self._solved(f)[0]

    def _solved(self, f: Any) -> tuple[Any, Solution[Any]]:
        """What `solve` returns, and the solution behind it."""
        count = self._operator().unknowns
        try:
            solution = self._with_functions(count, f)
        except _FewerEquations as fewer:  # only a call of op shows that
            solution = self._with_functions(fewer.args[0], f)
        if not solution.converged:
            warn(f"chebop did not converge: {solution.message}")
        if not solution.parameters.size:
            return solution.y, solution
        return [*(columns_of(solution.y) or [solution.y]), *solution.parameters], solution

    def _with_functions(self, count: int, f: Any) -> Solution[Any]:
        """The solution, if so many of the unknowns are functions and the others parameters."""
        op, init = self._operator(), _captured(self.init)
        total, sides = op.unknowns, columns_of(f) or [f] * count

        def equation(x: Any, *unknowns: Any) -> list[Any]:
            residuals = as_list(op(x, *unknowns))
            if 0 < len(residuals) < count:
                raise _FewerEquations(len(residuals))
            if len(residuals) != len(sides):
                raise ChebfracError(
                    f"op has {len(residuals)} equations for {len(sides)} right sides"
                )
            return [left - right for left, right in zip(residuals, sides, strict=True)]

        guesses = [0.0] * (total - count)
        if init is not None and count < total:
            init = one_for_each(init, total, "init")
            init, guesses = (
                init[:count],
                [p(p.domain[0]) if callable(p) else p for p in init[count:]],
            )
        return solve(
            equation,
            self.domain,
            initial=[[]] * count,
            conditions=partial(self._conditions, op, count),
            guess=init,
            parameters=guesses,
        )

    def _operator(self) -> Form:
        return form_of(self.op, chebfun("x", self.domain), self.numVars)

    def _conditions(self, form: Form, functions: int, *unknowns: Any) -> list[Any]:
        """Their residuals; so many of the `unknowns` are functions, and the others parameters."""
        ends, residuals, taken = as_breaks(self.domain), [], form.packed(unknowns)
        start, stop = float(ends[0]), float(ends[-1])
        for given, end in (self.lbc, start), (self.rbc, stop):
            one_each = is_list(given) and len(given) == len(unknowns)
            own = unknowns if one_each else unknowns[:functions]
            residuals += _at_end(given, taken if callable(given) else own, end)
        if callable(self.bc):
            takes_x = arguments_of(self.bc, len(taken) + 1) > len(taken)
            x = [identity_for(unknowns[0])] if takes_x else []
            return residuals + as_list(self.bc(*x, *taken))
        if self.bc is None:
            return residuals
        return residuals + [f(start) - f(stop) for f in unknowns[0].record.state]


def _each(function: Callable[..., Any], *results: Any) -> Any:
    """The function of what some operators returned, equation by equation."""
    entries = [function(*own) for own in zip(*map(as_list, results), strict=True)]
    return entries if is_list(results[0]) else entries[0]


def eye(A: Any, *sizes: Any) -> Any:
    """The identity on the unknowns of a chebop; for numbers, the identity matrix.

    Parameters
    ----------
    A : chebop or int
        The chebop, whose conditions are not taken over; or the number of rows.
    *sizes
        The number of columns.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun, diff
    >>> A = chebop(lambda u: diff(u), [0, 1])
    >>> print(f"{(A + eye(A))(chebfun('x', [0, 1]))(0.5):.12f}")
    1.500000000000
    """
    if not isinstance(A, chebop):
        return np.eye(A, *sizes)
    identity = A._with(lambda x, *unknowns: list(unknowns) if len(unknowns) > 1 else unknowns[0])
    identity._lbc = identity._rbc = identity._bc = identity.init = None
    return identity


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


def solvebvp(N: chebop, f: Any = 0, *, nargout: int = 1) -> Any:
    r"""``N \ f``, with more outputs.

    Parameters
    ----------
    N : chebop
        The operator, with its conditions.
    f : number or function, or for a system a list of them
        The right side.
    nargout : int
        With 1, the same as `mldivide`. With one for each unknown and parameter, those one by one.
        With one more, also `info`, whose ``error`` is the solution's estimated error; so does 2
        where there are more than two unknowns.

    Examples
    --------
    >>> from chebfrac.matlab import diff
    >>> N = chebop(lambda x, u, p: diff(u) - p, [0, 2], 0, 1)
    >>> u, p = solvebvp(N, 0, nargout=2)
    >>> print(f"{p:.12f}")
    0.500000000000
    """
    if not isinstance(N, chebop):
        raise TypeError(f"N must be a chebop, not {describe(N)}")
    result, solution = N._solved(f)
    info, entries = SimpleNamespace(error=solution.error_estimate), columns_of(result) or [result]
    return outputs((*entries, info) if nargout >= len(entries) > 1 else (result, info), nargout)


def _captured(given: Any) -> Any:
    """What MATLAB would keep: a copy of a list, a function with its variables, and None for []."""
    if is_list(given):
        return list(given) or None
    return frozen(given)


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
    return [(u(end) if callable(u) else u) - v for u, v in zip(unknowns, values, strict=True)]
