"""`Problem`: what the user states, and the three things to do with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chebfrac._cells.arrays import quiet
from chebfrac._errors import DomainError
from chebfrac._fracfun import FracFun
from chebfrac._inputs.numbers import (
    as_breaks,
    as_count,
    as_finite,
    as_point,
    as_tolerance,
    describe,
)
from chebfrac._inputs.types import Columns, DomainLike, FunctionLike, Real
from chebfrac.variational import _checks
from chebfrac.variational._checks import EndValues
from chebfrac.variational._combined import Combined
from chebfrac.variational._conditions.conditions import Conditions, conditions
from chebfrac.variational._conditions.residuals import Along
from chebfrac.variational._features import features_of
from chebfrac.variational._functional import Curve, Functional
from chebfrac.variational._second_integration import integrated
from chebfrac.variational._solve.solver import Solution, solve

_MAX_SIZE = 64  # components; the Hessian is dense in all of them
# Sampling a derivative costs much for each breakpoint, so a curve with more goes by quadrature,
_FEW_BREAKS = 4
_PANEL_TOLERANCE, _ACCURATE_ENOUGH = 1e-15, 1e-13  # if that turns out this accurate


@dataclass(frozen=True)
class Constraint:
    r"""An integral constraint of a `Problem`.

    .. math:: \int_a^T g(t, x, D_1 x, \ldots, D_k x)\,dt = \mathrm{value}

    Parameters
    ----------
    g : callable
        A function with the same arguments as the Lagrangian.
    value : float
        What its integral must be.

    Examples
    --------
    The first eigenvalue of ``-x'' = multiplier * x`` on ``[0, pi]``:

    >>> norm = Constraint(lambda t, x, d: x**2, 1)
    >>> problem = Problem(
    ...     lambda t, x, d: d**2, [Combined(1)], (0, np.pi), [0],
    ...     final_time=np.pi, final_state=0, constraints=[norm],
    ... )
    >>> print(f"{problem.solve().multipliers[0]:.10f}")
    1.0000000000
    """

    g: Callable[..., Any]
    value: Real

    def __post_init__(self) -> None:
        if not callable(self.g):
            raise TypeError(
                f"g must be a function, not {describe(self.g)}; write Constraint(g, value)"
            )
        object.__setattr__(
            self, "value", as_finite(self.value, "the constraint's value", real=True)
        )


class Problem:
    r"""A fractional variational problem: minimise J over x and T.

    .. math:: J(x, T) = \int_a^T L(t, x, D_1 x, \ldots, D_k x)\,dt + \phi(T, x(T))

    Parameters
    ----------
    lagrangian : callable
        ``L(t, x, d1, ..., dk)``, with ``x(t - delay)`` last when there is a delay.
    derivatives : sequence of Combined
        One for each of ``d1, ..., dk``.
    domain : sequence of float
        ``(a, b)``, with any points between at which L is known to jump or have a kink in t.
    initial : sequence of float or None
        ``[x(a), x'(a), ...]``, as many as the largest ``n``; an entry None is free. A history
        supplies them.
    terminal_cost : callable, optional
        ``phi(T, x(T))``.
    final_time : float, optional
        ``T``, which is free if left out.
    final_state : float or sequence of float or None, optional
        ``x(T)``, or ``[x(T), x'(T), ...]``. What is None or left out is free.
    delay : float, optional
        The delay, which is positive.
    history : function or number, optional
        x on ``[a - delay, a]``.
    constraints : sequence of Constraint
        Integrals whose values are given.
    size : int, optional
        The number of components of x. Then x, each ``d`` and ``x(T)`` are vectors, as in
        ``x[0] * d[1]``; `initial`, `final_state` and `history` have an entry for each component;
        and curves are lists of functions, or a `Quasimatrix`.

    Notes
    -----
    L, phi and each constraint's g are differentiated for you. If they use only NumPy operations,
    ``abs`` and ``np.where``, their partial derivatives are exact to rounding. If they use ``math``
    or an ``if``, or write into a plain array, finite differences are used instead. Those are
    slower, and accurate to about 1e-12.

    Jumps, kinks, pulses and singular weights in t are found automatically. A point listed in
    `domain` is used as a breakpoint exactly as given.

    Examples
    --------
    >>> problem = Problem(
    ...     lambda t, x, d: d**2, [Combined(0.8)], (0, 1), [0], final_time=1, final_state=1
    ... )
    >>> print(f"{problem.solve().value:.9f}")  # (2 alpha - 1) Gamma(alpha)^2
    0.813258496
    """

    def __init__(
        self,
        lagrangian: Callable[..., Any],
        derivatives: Sequence[Combined] | Combined,
        domain: DomainLike,
        initial: EndValues = None,
        terminal_cost: Callable[..., Any] | None = None,
        final_time: Real | None = None,
        final_state: EndValues = None,
        delay: Real | None = None,
        history: FunctionLike | Columns | None = None,
        constraints: Sequence[Constraint] | Constraint = (),
        size: int | None = None,
    ) -> None:
        listed = _checks.listed(derivatives, Combined, "derivatives", "[Combined(0.5)]")
        if not listed:
            raise TypeError("derivatives must be a list such as [Combined(0.5)], not an empty one")
        integrals = _checks.listed(constraints, Constraint, "constraints", "[Constraint(g, 1)]")
        breaks, n = as_breaks(domain), max(item.n for item in listed)
        a, b = breaks[[0, -1]].tolist()
        T = None if final_time is None else as_point(final_time, (a, b), "final_time")
        if a == T:
            raise DomainError(f"final_time = {a:g} leaves nothing to minimise; choose it above a")
        lag = None if delay is None else as_finite(delay, "delay", real=True)
        size = None if size is None else as_count(size, "size", _MAX_SIZE, least=1)
        names = ["t", "x", *(f"d{k + 1}" for k in range(len(listed)))]
        if lag is not None:
            names.append("x_delayed")
        cost = _no_cost if terminal_cost is None else terminal_cost
        with quiet():
            past = _checks.history(history, lag, a, size)
            self._stated = Functional(
                lagrangian=_checks.integrand(lagrangian, "lagrangian", names, size),
                derivatives=listed,
                breaks=breaks,
                initial=_checks.initial(initial, n, size, past),
                final=_checks.final(final_state, n, size),
                final_time=T,
                terminal_cost=_checks.integrand(cost, "terminal_cost", ["T", "xT"], size),
                delay=lag,
                history=past,
                constraints=tuple(
                    _checks.integrand(item.g, f"g of constraints[{k}]", names, size)
                    for k, item in enumerate(integrals)
                ),
                targets=np.array([item.value for item in integrals], float),
                size=size,
            )

    @property
    def _functional(self) -> Functional:
        """The statement with nothing cached, as an order may read data that has changed since."""
        return replace(self._stated)

    def __repr__(self) -> str:
        stated = self._stated
        parts = ["T free" if stated.final_time is None else f"T = {stated.final_time:g}"]
        ends = ["free" if np.isnan(value) else f"{value:g}" for value in stated.final[:, 0]]
        if np.isnan(stated.final[:, 0]).all():
            parts.append("x(T) free")
        else:
            parts.append(
                f"x(T) = {ends[0]}" if stated.size is None else f"x(T) = [{', '.join(ends)}]"
            )
        if stated.delay is not None:
            parts.append(f"delay {stated.delay:g}")
        if stated.size is not None:
            parts.append(f"size {stated.size}")
        if stated.constraints:
            parts.append(f"integrals = {stated.targets.tolist()}")
        return f"<Problem on {list(stated.domain)}: {', '.join(parts)}>"

    def _time(self, T: Real | None) -> float:
        if T is None and (T := self._stated.final_time) is None:
            raise TypeError("the final time is free, so T must be given")
        return as_point(T, self._stated.domain, "T")

    def value(self, x: FunctionLike | Columns, T: Real | None = None) -> float:
        """``J(x, T)``, whether or not the curve meets the constraints.

        Parameters
        ----------
        x : function
            The curve; with a `size`, one function for each component.
        T : float, optional
            The final time, which may be left out if it is fixed.

        Examples
        --------
        >>> problem = Problem(lambda t, x, d: d**2, [Combined(0.5)], (0, 1), [0])
        >>> print(f"{problem.value(lambda t: t, 1) * np.pi:.12f}")
        2.000000000000
        """
        problem, time = self._functional, self._time(T)
        with quiet():
            curve = _checks.curve(problem, x, time)
            state = np.array([FracFun(node)(time) for node in curve])
            return _running_cost(problem, curve, time) + problem.cost(time, state)

    def conditions(self, x: FunctionLike | Columns, T: Real | None = None) -> Conditions:
        r"""The residuals of the necessary conditions at ``(x, T)``.

        With ``p_i`` the derivative of L by ``d_i``, the Euler-Lagrange residual is

        .. math:: \partial_x L + \sum_i \mathrm{dual}_i\, p_i

        plus, up to ``T - delay``, the derivative of L by its last argument at ``t + delay``.
        `Combined.dual` is the operator in the sum. `Conditions` describes the other residuals.

        Parameters
        ----------
        x : function
            The curve; with a `size`, one function for each component.
        T : float, optional
            The final time, which may be left out if it is fixed.

        Raises
        ------
        DomainError
            If ``T = a``, which leaves no interval.

        Examples
        --------
        >>> L = lambda t, x, d: d**2 + (x - 3) ** 2 - t - 1
        >>> problem = Problem(L, [Combined(0.5)], (0, 2), [3], lambda T, xT: T**2)
        >>> problem.conditions(3, 1).satisfied(), problem.conditions(3, 1.1).satisfied()
        (True, False)
        """
        problem, time = self._functional, self._time(T)
        if problem.domain[0] == time:
            raise DomainError(f"T = {time:g} leaves no interval for the conditions; choose T > a")
        with quiet():
            return conditions(problem, _checks.curve(problem, x, time), time)

    def solve(
        self,
        guess: FunctionLike | Columns | None = None,
        T: Real | None = None,
        *,
        tol: Real = 1e-10,
        progress: bool = False,
    ) -> Solution:
        """Minimise J, refining the mesh where the error is until the result settles.

        Parameters
        ----------
        guess : function, optional
            A curve to start from; with a `size`, one function for each component. For a problem
            that is not convex it chooses the local minimum.
        T : float, optional
            A free final time to go downhill from; by default the whole domain is searched.
        tol : float
            The error that J may have, for its size. T may have 100 times that, and x may change
            by 1000 times that in the last refinement.
        progress : bool
            Whether to print a line for each mesh.

        Notes
        -----
        The search goes downhill from `guess`, or from the polynomial that meets the end values. It
        moves away from saddle points, and never steps across a pole of L. If L is not convex in
        the derivative, a curve with corners may have a lower J. A result that has such corners is
        reported as not converged.

        To find a free T, J is sampled at 10 final times, and at 3 or more in each period of L or
        phi. More samples are added where the values bend. Up to 8 of the local minima are then
        located accurately. If J does not depend on T, any T is right, and the message says so.
        The message also says when x beyond T is undetermined.

        A result converges if its errors meet `tol` and a second integration along x confirms J.
        Otherwise it is the most accurate one found, and no worse than the starting curve. The
        errors of J and T are infinite if the search did not settle.

        J may stay constant along some change of x. If L has no curvature along that change, as
        with a total derivative, the result converges and the message says that x is not unique.
        In every other case the result does not converge, its errors are infinite, and its value
        may be far from the minimum.

        The solver counts its work, and stops at a limit that corresponds to about 15 s.

        Examples
        --------
        >>> L = lambda t, x, d: d**2 + (x - 3) ** 2 - t - 1
        >>> s = Problem(L, [Combined(0.5)], (0, 2), [3], lambda T, xT: T**2).solve()
        >>> s.converged, round(s.T, 8), round(s.value, 8)
        (True, 1.0, -0.5)
        """
        problem, time = self._functional, None if T is None else self._time(T)
        with quiet():
            start = None if guess is None else _checks.guess(problem, guess)
            return solve(problem, start, time, as_tolerance(tol), progress)


def _no_cost(T: Any, state: Any) -> Any:
    return 0 * T


def _running_cost(problem: Functional, curve: Curve, T: float) -> float:
    """The integral of L along a curve."""
    if problem.domain[0] == T:
        return 0.0
    along = Along(problem, problem.lagrangian, curve, T)
    components = along.arguments[0]  # building the arguments warns of a jump in x, on either route
    if max(len(node.breaks) for node in components) > _FEW_BREAKS:
        found = integrated(problem, features_of(problem, T), curve, T, _PANEL_TOLERANCE)
        if found.error <= _ACCURATE_ENOUGH:
            return float(found.integrals[0])
    return along.integral()
