"""The returned functions, and the two checks that they must pass.

`solve_ivp`, which shares neither the mesh nor the equations, is driven by the control and must give
the states and the cost. And between the nodes, no other control may make H lower (Pontryagin).
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import EPS, Floats, Points
from chebfrac._discrete import messages
from chebfrac._discrete.landmarks import between_breaks
from chebfrac._discrete.space import Space, closed
from chebfrac._discrete.verdict import Verdict
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Leaf, Node
from chebfrac.equations import solve_ivp
from chebfrac.variational._control.arcs import levels
from chebfrac.variational._control.descent import Linearised, Trajectory
from chebfrac.variational._control.galerkin import cusp_rule
from chebfrac.variational._control.indicator import UNBOUNDED
from chebfrac.variational._control.statement import Statement

_ROUTE_GAP = 30  # times what was aimed for: the gap between the two routes that is allowed
_FLOATS_END = 1e-9  # of the domain: nearer to T, floats cannot follow an unbounded control
_OTHER_CONTROLS = np.outer([-1, 1], [1e-5, 1e-3, 0.1, 0.5, 2, 1e3]).ravel()  # changes, for u's size
_BOUND_MARGIN = 64 * EPS  # of a cell's range: keeps the rounding of a series within a bound


def driven(
    problem: Statement, u: Callable[[Points], Floats], breaks: Floats, tol: float
) -> tuple[list[Node], float]:
    """The states that a control brings about, as far as they exist, and their error."""

    def fun(t: Any, x: Any) -> Any:
        controls = u(np.atleast_1d(t)).reshape(-1, *np.shape(t))
        if np.ndim(t):  # solve_ivp compares this with the user's own function at single points
            rates = [f(t, *np.atleast_2d(x), *controls) for f in problem.functions[1:]]
            return rates if problem.sizes[0] else rates[0]
        return problem.dynamics(t, x, controls if problem.sizes[1] else controls[0])

    start = problem.initial if problem.sizes[0] else problem.initial[0]
    s = solve_ivp(fun, breaks, start, list(problem.given_orders), tol=tol)
    return [y._node for y in (s.y if problem.sizes[0] else [s.y])], s.error_estimate


def states_of(here: Trajectory, breaks: Floats) -> list[Node]:
    """The states as functions."""
    mesh, problem = here.grid.mesh, here.galerkin.problem
    widths = mesh.widths.repeat(mesh.degrees + 1)
    pairs = zip(here.point.z, problem.initial, strict=True)
    series = [Space(mesh, 1).series(np.append(z / widths, start))[0] for z, start in pairs]
    return [Leaf(mesh.cells(own, 1), breaks) for own in series]


def controls_of(linear: Linearised, breaks: Floats, aim: float) -> list[Node]:
    """The controls as functions: exactly on a bound where they keep it, and never beyond one."""
    problem, mesh, controls = linear.here.galerkin.problem, linear.here.grid.mesh, []
    all_series = np.moveaxis(linear.here.galerkin.series(linear.here.point.u), -1, 0)
    arcs = [slice(*pair) for pair in pairwise(mesh.edges.searchsorted(breaks))]
    for k, (series, own) in enumerate(zip(all_series, levels(linear, breaks), strict=True)):
        for arc in arcs:
            series[arc] = closed(series[arc], aim * linear.u_sizes[k])
        cells = mesh.cells(
            np.array([_within(c, problem.low[k], problem.high[k]) for c in series]), 1
        )
        for arc, level in zip(arcs[::-1], own[::-1], strict=True):
            if not np.isnan(level):
                whole = cells[arc.start]._replace(stop=cells[arc.stop - 1].stop)
                cells[arc] = [whole._replace(coeffs=np.array([level]))]
        controls.append(Leaf(cells, breaks))
    return list(controls)


def _within(series: Floats, low: float, high: float) -> Floats:
    """One cell's series, drawn toward its mean until it keeps the bounds (Zhang and Shu)."""
    margin, swing = _BOUND_MARGIN * np.abs(series).sum(), np.abs(series[1:]).sum()
    mean = float(np.clip(series[0], low + margin, high - margin))
    if mean - swing < low + margin or mean + swing > high - margin:
        turns = legendre.legroots(legendre.legtrim(legendre.legder(series), EPS * swing))
        rises = legendre.legval(np.append(turns.real.clip(-1, 1), [-1, 1]), series) - series[0]
        room = np.where(rises > 0, high - margin, low + margin) - mean
        series = series * np.fmin.reduce(np.abs(room / rises), initial=1)
    return np.append(mean, series[1:])


def objection(
    linear: Linearised, x: list[Node], u: list[Node], aim: float, tol: float
) -> Verdict | None:
    """Why these are not the states and the controls of a minimum with that J; or None."""
    here, problem, mesh = linear.here, linear.here.galerkin.problem, linear.here.grid.mesh
    (a, T), breaks = x[0].domain, x[0].breaks
    nodes = cusp_rule(mesh, 2 * mesh.degrees + 12)
    own, controls = (np.array([f.pieces(nodes.points)[0] for f in group]) for group in (x, u))
    t = nodes.points.real.clip(*between_breaks(breaks, nodes.points))

    unbounded = (np.abs(controls[:, -1]) > UNBOUNDED * linear.u_sizes).any()
    stop = T - _FLOATS_END * (T - a) if unbounded else T
    values = lambda t: np.array([f.pieces(t)[0] for f in u])
    try:
        states, error = driven(problem, values, np.append(breaks[breaks < stop], stop), aim / 30)
    except ChebfracError as failure:
        return messages.NOT_FOLLOWED.given(failure=failure)
    other, reached = own.copy(), nodes.points.real <= stop
    if states[0].domain[1] == stop:
        other[:, reached] = [f.pieces(nodes.points[reached])[0] for f in states]
    outside = np.minimum(np.abs(t[:, None] - breaks).min(axis=1) / (_ROUTE_GAP * aim * (T - a)), 1)
    gaps = (np.abs(other - own) * outside).max(axis=1) / linear.x_sizes  # as `indicator` judges
    allowed = _ROUTE_GAP * aim
    if states[0].domain[1] < stop or not max(gaps.max(), error / linear.x_sizes.max()) <= allowed:
        return messages.NOT_REPRODUCED.given(allowed=allowed)

    misses = np.where(problem.fixed, other[:, -1] - problem.final, 0)
    if not (np.abs(misses) <= allowed * linear.x_sizes).all():
        return messages.OUT_OF_REACH.given(miss=np.abs(misses).max())
    terminal = problem.terminal(*np.append(T, other[:, -1])[:, None])[0]
    value = nodes.weights @ problem.functions[0](t, *other, *controls) + terminal
    gap = abs(value + linear.of_ends @ misses - here.value)
    if not gap <= max(_ROUTE_GAP * tol, aim) * linear.size:
        return messages.OTHER_COST.given(gap=gap)

    p = mesh.values(here.galerkin.series(linear.p), nodes.points).T

    def H(tried: Floats) -> Floats:
        return problem.hamiltonian(t, *own, *tried, *p)

    found, gains = H(controls), np.zeros(len(t))
    for change in np.kron(_OTHER_CONTROLS[:, None], np.diag(linear.u_sizes))[..., None]:
        with suppress(ArithmeticError, ValueError):  # that control is not allowed
            gains = np.fmax(gains, found - H(problem.inside(controls + change)))
    if nodes.weights @ gains > _ROUTE_GAP * tol * linear.size:
        return messages.LOWER_HAMILTONIAN.given(t=t[(nodes.weights * gains).argmax()])
    return None
