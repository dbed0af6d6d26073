"""`ControlProblem` and its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from chebfrac._cells.arrays import Floats, quiet
from chebfrac._cells.points import even_witnesses
from chebfrac._discrete import messages
from chebfrac._discrete.verdict import Status, summary
from chebfrac._engine.orders import LEFT, Order
from chebfrac._errors import ChebfracError, DomainError, NoSuchEntry, OrderError
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._inputs.callables import frozen
from chebfrac._inputs.functions import as_node_for
from chebfrac._inputs.numbers import (
    as_breaks,
    as_count,
    as_finite,
    as_point,
    as_real,
    as_tolerance,
    describe,
)
from chebfrac._inputs.types import Columns, DomainLike, FunctionLike, OrderLike, Orders, Real
from chebfrac.equations._read.conditions import as_list, is_list
from chebfrac.equations._read.stated import one_for_each
from chebfrac.variational import _checks
from chebfrac.variational._control.arcs import with_jumps_at
from chebfrac.variational._control.confirmation import controls_of, objection, states_of
from chebfrac.variational._control.rounds import Round, run
from chebfrac.variational._control.search import LOW_ORDER, Search, start_from
from chebfrac.variational._control.statement import Statement

MAX_FUNCTIONS = 12  # states and controls; more would not fit a graded mesh within its limit
_SHAPES = (
    "to index x, pass initial as a list with an entry for each state; to index u, pass controls=, "
    "the number of controls"
)
_BOUNDS = (
    "bounds must be (low, high), or one such pair for each control, with None for no bound. They "
    "are numbers, and for u alone: for a bound on the state, add a smooth penalty to the cost"
)


@dataclass(frozen=True, repr=False)
class ControlSolution:
    """The result of `ControlProblem.solve`.

    Attributes
    ----------
    x, u : FracFun or Quasimatrix
        The state and the control on ``[a, T]``, with a column for each if there are several. Their
        breakpoints include the places where a control meets a bound, leaves it or switches.
    T, value : float
        The final time, and the cost J.
    error_estimate : float
        The estimated error of `value`.
    converged : bool
        Whether that met the tolerance, `solve_ivp` reproduced the state and the cost from `u`, and
        the first-order conditions hold.
    message : str
        Why it did not converge.
    status : Status
        The same for a program to read, such as ``Status.CONVERGED``.
    """

    x: Any
    u: Any
    T: float
    value: float
    error_estimate: float
    converged: bool
    message: str
    status: Status = Status.CONVERGED

    def __repr__(self) -> str:
        verdict = summary(self.converged, self.message)
        return (
            f"<ControlSolution: J = {self.value:.12g} ± {self.error_estimate:.0e}, "
            f"T = {self.T:.10g}; {verdict}>"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the states, and the controls as dashed lines, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        """
        for name, f, style in ("x", self.x, "-"), ("u", self.u, "--"):
            labels = name if isinstance(f, FracFun) else [f"{name}[{k}]" for k in range(len(f))]
            ax = f.plot(ax, label=labels, linestyle=style)
        assert ax is not None
        title = f"J = {self.value:.10g}, T = {self.T:.8g}"
        ax.set(xlabel="t", title=title if self.converged else f"{title}, not converged")
        ax.legend()
        return ax


class ControlProblem:
    r"""An optimal control problem with left Caputo dynamics.

    .. math:: \min_u \int_a^T L(t, x, u)\,dt + \phi(T, x(T)), \qquad
              {}^C_aD_t^{\alpha}\, x = f(t, x, u), \quad \text{low} \le u \le \text{high}

    Parameters
    ----------
    cost : callable or None
        ``cost(t, x, u)``, the running cost L.
    dynamics : callable
        ``dynamics(t, x, u)``, which returns a list for several states.
    order : float or callable, or a list of them
        In ``(0, 1]``: a number, ``alpha(t)`` or ``alpha(t, tau)``, or one for each state.
    domain : sequence of float
        ``[a, ..., b]``, with any known breakpoints.
    initial : float or sequence of float
        ``x(a)``. With a list, `x` is indexed in the three functions.
    terminal_cost : callable, optional
        ``terminal_cost(T, x)``.
    final_time : float, optional
        T; by default it is free, up to b.
    final_state : float or sequence of float, optional
        ``x(T)``, where None leaves a state free.
    bounds : tuple, optional
        ``(low, high)``, either of which may be None; or a list with a pair for each control.
    controls : int, optional
        How many there are, and then `u` is indexed. By default `u` is a scalar, unless `bounds`
        is a list of pairs.

    Examples
    --------
    >>> cost, dynamics = lambda t, x, u: (x**2 + u**2) / 2, lambda t, x, u: -x + u
    >>> problem = ControlProblem(cost, dynamics, 0.8, [0, 1], 1, final_time=1, bounds=(-0.2, None))
    >>> s = problem.solve()
    >>> print(s.converged, f"{s.value:.8f}", s.u.breakpoints.round(6))
    True 0.16901687 [0.       0.423803 1.      ]
    """

    def __init__(
        self,
        cost: Callable[..., Any] | None,
        dynamics: Callable[..., Any],
        order: OrderLike | Orders,
        domain: DomainLike,
        initial: ArrayLike,
        *,
        terminal_cost: Callable[..., Any] | None = None,
        final_time: Real | None = None,
        final_state: Real | Sequence[Real | None] | Floats | None = None,
        bounds: Sequence[Any] | Floats | None = None,
        controls: int | None = None,
    ) -> None:
        breaks = as_breaks(domain)
        if final_time is not None:
            T = as_point(final_time, (breaks[0], breaks[-1]), "final_time")
            if breaks[0] == T:
                raise DomainError(
                    f"final_time = {T:g} leaves nothing to control; choose it above a"
                )
            breaks = np.append(breaks[breaks < T], T)
        start = np.array([as_finite(value, "initial", real=True) for value in as_list(initial)])
        size = len(start) if is_list(initial) else None
        low, high, controls = _read_bounds(bounds, controls)
        as_count(len(start) + len(low), "the number of states and controls", MAX_FUNCTIONS, least=2)
        if cost is None and terminal_cost is None:
            raise ChebfracError("there is nothing to minimise; pass a cost or a terminal_cost")
        given = [frozen(own) for own in one_for_each(order, len(start), "order")]
        with quiet():
            self._stated = Statement(
                cost=_function(cost or _nothing, "cost", ["t", "x", "u"]),
                dynamics=_function(dynamics, "dynamics", ["t", "x", "u"]),
                terminal_cost=_function(terminal_cost or _nothing, "terminal_cost", ["T", "x"]),
                sizes=(size, controls),
                given_orders=given,
                orders=_read_orders(given, breaks),
                breaks=breaks,
                free_time=final_time is None,
                initial=start,
                final=_read_final(final_state, len(start)),
                low=low,
                high=high,
            )

    def __repr__(self) -> str:
        stated = self._stated
        time = "T free" if stated.free_time else f"T = {stated.breaks[-1]:g}"
        return f"<ControlProblem: {len(stated.initial)} x, {len(stated.low)} u, {time}>"

    def solve(
        self,
        guess: FunctionLike | Columns | None = None,
        T: Real | None = None,
        *,
        tol: Real = 1e-10,
        progress: bool = False,
    ) -> ControlSolution:
        """Find a local minimum, refining the mesh until it settles.

        Parameters
        ----------
        guess : function or number, or a list of them, optional
            The control to start from. By default it is midway between two bounds, or near 0.
        T : float, optional
            A free final time to go downhill from; by default three are tried.
        tol : float
            The error that J may have, for its size. The states, the controls and the places where
            they switch may have about 1000 times that.
        progress : bool
            Whether to print a line for each mesh.

        Examples
        --------
        >>> dynamics = lambda t, x, u: [x[1], u]
        >>> problem = ControlProblem(
        ...     lambda t, x, u: 1, dynamics, 1, [0, 5], [0, 0], final_state=[1, 0], bounds=(-1, 1)
        ... )
        >>> print(f"{problem.solve().T:.8f}")
        2.00000000
        """
        problem, (a, b) = replace(self._stated), self._stated.breaks[[0, -1]].tolist()
        if (
            T is not None
            and (T := as_point(T, (a, b), "T")) != b
            and (a == T or not problem.free_time)
        ):
            raise DomainError(
                f"T = {T:g} must equal final_time; if the final time is free, T must be above {a:g}"
            )
        with quiet():
            first = _read_guess(problem, guess)
            middle = np.array([(a + b) / 2])
            _require_shapes(problem, np.array([node.pieces(middle)[0] for node in first]))
            search = Search(problem, start_from(problem, first), as_tolerance(tol), progress)
            return _solution(search, run(search, None if T is None else float(T)))


def _solution(search: Search, last: Round) -> ControlSolution:
    """The last round as functions, with the verdict of the last checks."""
    problem, linear, trouble, error = search.problem, last.minimum.linear, last.trouble, last.error
    here, T = linear.here, linear.here.point.T
    breaks = np.union1d(problem.breaks_until(T), [] if trouble else last.junctions)
    if not trouble and last.fit and last.fit.found.jumps.any():
        here = with_jumps_at(linear, breaks)
    x, u = states_of(here, breaks), controls_of(linear, breaks, search.aim)
    if not trouble and (trouble := objection(linear, x, u, search.aim, search.tol)):
        error = np.inf
    if trouble and problem.fixed.any() and problem.lowest_order(T) < LOW_ORDER:
        trouble = trouble.adding(messages.ORDER_TOO_LOW.format(order=LOW_ORDER))
    state, control = (
        Quasimatrix([FracFun(node, name) for node in own]) if size else FracFun(own[0], name)
        for own, name, size in zip((x, u), ("state", "control"), problem.sizes, strict=True)
    )
    status, message = trouble or messages.MINIMISED
    return ControlSolution(
        state, control, T, linear.here.value, error, not trouble, message, status
    )


def _nothing(t: Any, *others: Any) -> Any:
    return 0 * t


def _function(function: Any, name: str, arguments: list[str]) -> Any:
    _checks.require_arguments(function, name, arguments)
    return frozen(function)


def _read_orders(given: list[Any], breaks: Floats) -> list[Order]:
    domain, made = (float(breaks[0]), float(breaks[-1])), {}
    t, shares = even_witnesses(*domain, 256)[:, None], np.linspace(0, 1, 9)
    for own in given:
        order = Order.of(own, LEFT, "order", domain)
        values = order.raw(t + 0 * shares, t + (domain[0] - t) * shares).real
        if not (values.min() >= 0 and values.max() > 0 and values.max() <= 1):
            bad = values.max() if values.max() > 1 else values.min()
            raise OrderError(
                f"order = {bad:.6g} must lie in (0, 1]; write a higher one as several states, "
                "as x[0]' = x[1] with the order 1"
            )
        made[own if np.isscalar(own) else id(own)] = order.of_derivative(1, domain)
    return [made[own if np.isscalar(own) else id(own)] for own in given]


def _read_final(given: Any, count: int) -> Floats:
    entries = [None] * count if given is None else as_list(given)
    if len(entries) != count:
        raise ChebfracError(
            f"final_state has {len(entries)} entries for {count} states; pass one for each, with "
            "None for one that is free"
        )
    return np.array(
        [np.nan if v is None else as_finite(v, "final_state", real=True) for v in entries]
    )


def _read_bounds(bounds: Any, controls: Any) -> tuple[Floats, Floats, int | None]:
    """The low and the high bounds, and the number of controls unless u is a scalar."""
    count = None if controls is None else as_count(controls, "controls", MAX_FUNCTIONS, least=1)
    if is_list(bounds) and any(map(is_list, bounds)):
        pairs = [(None, None) if pair is None else pair for pair in bounds]
        count = count or len(bounds)
    else:
        pairs = [(None, None) if bounds is None else bounds] * (count or 1)
    if len(pairs) != (count or 1) or not all(
        is_list(pair) and len(pair) == 2 and not any(map(callable, pair)) for pair in pairs
    ):
        raise ChebfracError(_BOUNDS)
    low, high = (
        np.array([none if pair[k] is None else as_real(pair[k], "a bound") for pair in pairs])
        for k, none in enumerate((-np.inf, np.inf))
    )
    if not (low < high).all():
        k = int(np.argmin(low < high))
        raise ChebfracError(
            f"bounds = ({low[k]:g}, {high[k]:g}) are equal or crossed; pass low < high"
        )
    return low, high, count


def _read_guess(problem: Statement, guess: Any) -> list[Any]:
    if guess is None:
        middle = np.nan_to_num((problem.low + problem.high) / 2, posinf=0, neginf=0)
        # At a bound with an infinite slope, Newton's method has no step.
        above, below = problem.steep_at_bounds & [middle <= problem.low, middle >= problem.high]
        guess = np.select([above, below], [problem.low + 1, problem.high - 1], middle).tolist()
    nodes, (a, b) = [], problem.breaks[[0, -1]].tolist()
    for entry in one_for_each(guess, len(problem.low), "guess"):
        nodes.append(as_node_for(entry, problem.breaks, "guess"))
        if nodes[-1].domain[0] > a or (nodes[-1].domain[1] < b and not problem.free_time):
            raise DomainError(f"guess is needed on [{a:g}, {b:g}]; build it there")
    return nodes


def _require_shapes(problem: Statement, u: Floats) -> None:
    """Call each function once, so that a mistake in it reaches the user."""
    t, (size, controls), u = problem.breaks[[0, -1]].mean(), problem.sizes, problem.inside(u)[:, 0]
    x, u = problem.initial.copy() if size else problem.initial[0], u if controls else u[0]
    calls: list[tuple[str, Callable[[], Any], tuple[int, ...]]] = [
        ("cost", lambda: problem.cost(t, x, u), ()),
        ("dynamics", lambda: problem.dynamics(t, x, u), (size,) if size else ()),
        ("terminal_cost", lambda: problem.terminal_cost(t, x), ()),
    ]
    for name, call, shape in calls:
        try:
            found = call()
        except IndexError as error:
            raise NoSuchEntry(f"an index in {name} is out of range ({error}); {_SHAPES}") from error
        except TypeError as error:
            error.add_note(_SHAPES)
            raise
        if np.shape(found) != shape or np.asarray(found).dtype.kind not in "biuf":
            wanted = f"a list of {size} real numbers, as initial is" if shape else "one real number"
            raise ChebfracError(f"{name} must return {wanted}, not {describe(found)}")
