"""The condition on a free final time: that the slope of J in T vanishes.

    L(T) + ∂phi/∂T + Σ pull * x^(j + 1)(T)

The pull on a free x(T) is ∂phi/∂x. Holding ``x^(j)(T)`` fixed while T moves takes the variation
``h^(j)(T) = -x^(j + 1)(T) dT``, so then its boundary term joins the pull.

Where the momenta are unbounded at T these terms are infinite, or for a computed curve merely large
and inaccurate. At an extremal the slope is the same along every admissible family of curves, so it
is then taken along the curve stretched in t.
"""

from collections.abc import Mapping

import numpy as np

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._cells.points import distance
from chebfrac._discrete.mesh import Mesh
from chebfrac._operators.by_parts import total
from chebfrac.variational._conditions.residuals import Along, EndValue
from chebfrac.variational._conditions.weak import Check, WeakForm, given_value
from chebfrac.variational._features import Features
from chebfrac.variational._functional import at_one_point
from chebfrac.variational._solve.discretised import Discretised
from chebfrac.variational._solve.failures import Work
from chebfrac.variational._solve.meshes import HIGHEST_DEGREE, marks
from chebfrac.variational._solve.objective import Objective

_FLOATS_FROM_T = 4  # floats from T, to be on one side of a jump there
_COST_JUMP = 1e-8  # of phi over those floats, for the size of J; no slope gives that much
_T_DIFFERENCE = 2.0**-17  # of second-order differences in T, for the length over which J changes
_DIFFERENCE_ERROR = 2e-10  # theirs, for the size of J over that length


def pointwise_terms(along: Along, boundary: Mapping[EndValue, float]) -> list[float]:
    """The terms of the condition, from the `boundary` terms of the values that are fixed at T."""
    problem, T = along.problem, along.T
    terms = _explicit_terms(along, -1)
    pulls = np.zeros((problem.components, problem.n))
    pulls[:, 0] = problem.cost_gradient(T, along.state)
    for (i, order), pull in np.ndenumerate(pulls):
        end = EndValue(i, order, "T")
        if given_value(problem, end) is not None:
            pull -= boundary[end]
        if pull:
            terms.append(pull * along.curve[i].diff(order + 1).limits(np.array([T]), -1)[0][0])
    return [float(term) for term in terms]


def _explicit_terms(along: Along, side: int) -> list[float]:
    """L and the slope of phi in T, on one side of T."""
    T = along.T
    t = T + side * _FLOATS_FROM_T * np.spacing(abs(T))
    ends = [[node.limits(np.array([T]), -1)[0][0] for node in slot] for slot in along.arguments]
    running = along.integrand(*at_one_point(t, np.array(ends)))
    cost = along.problem.terminal_cost.time_partial(*at_one_point(t, along.state))
    return [float(running[0]), float(cost[0])]


def time_condition(
    along: Along, features: Features, weak: WeakForm, *, extremal: bool
) -> tuple[float, Check]:
    """The slope of J as T is approached from below, and the check of it."""
    problem, T = along.problem, along.T
    terms, jump = pointwise_terms(along, weak.terms), _jump(along)
    size = weak.integration.sizes[0] + abs(problem.cost(T, along.state))
    length = min(T - problem.domain[0], features.length_at(T))

    # A side on which phi jumps up bars T from moving that way, as b does.
    own, reach = problem.cost(T, along.state), _FLOATS_FROM_T * np.spacing(abs(T))
    before, after = (
        problem.cost(t, along.state) - own > _COST_JUMP * size
        for t in (T - reach, min(T + reach, problem.domain[1]))
    )
    jump = np.inf if after else jump

    def check(slope: float, scale: float, floor: float) -> Check:
        # At a kink of J, or at b, it is enough that J rises on both sides.
        violation = (
            np.inf if np.isinf(slope) else max(0.0 if before else slope, -(slope + jump), 0.0)
        )
        return Check(violation, scale, floor)

    slope, scale = total(terms), size / length + np.nan_to_num(np.abs(terms[:2]).sum(), posinf=0)
    pointwise = check(slope, scale, 64 * EPS * scale)
    if not extremal or (pointwise.violation <= _DIFFERENCE_ERROR * size / length and jump < np.inf):
        return slope, pointwise
    stretched = _stretched_slope(along, features, weak, length)
    error = _DIFFERENCE_ERROR * size / length
    if abs(stretched - slope) <= error:
        return slope, pointwise
    return stretched, check(stretched, size / length, error)


def _jump(along: Along) -> float:
    """By how much the slope of J is larger just after T."""
    if along.problem.domain[1] == along.T:
        return np.inf
    jump = sum(_explicit_terms(along, 1)) - sum(_explicit_terms(along, -1))
    return jump if np.isfinite(jump) else 0.0


def _stretched_slope(along: Along, features: Features, weak: WeakForm, length: float) -> float:
    T = along.T
    discrete = Discretised(along.problem, features, _mesh_of(along, features, weak), Work())
    c = discrete.fitted(along.curve)
    step = T - (T - _T_DIFFERENCE * length)
    values = []
    for earlier in (discrete, discrete.until(T - step), discrete.until(T - 2 * step)):
        start = earlier.carried(discrete, c)
        values.append(Objective(earlier, start).value(start)[0])
    return float(np.dot([3, -4, 1], np.subtract(values, values[0]))) / (2 * step)


def _mesh_of(along: Along, features: Features, weak: WeakForm) -> Mesh:
    """A mesh that holds the curve: its own cells, or the integration's panels if it is singular."""
    all_pieces = [node.pieces for node in along.curve]
    if any(pieces.singular.any() for pieces in all_pieces):
        return Mesh.of(weak.integration.edges, HIGHEST_DEGREE // 2)
    edges = np.concatenate([pieces.edges for pieces in all_pieces])
    edges = np.union1d(edges[distance(edges, along.T) < 0], marks(along.problem, features, along.T))
    degrees: Floats = np.ones(len(edges) - 1)
    for pieces in all_pieces:
        cell = pieces.beside(edges[:-1], 1)
        degrees = np.maximum(degrees, (pieces.sizes + pieces.power)[cell] - 1 - along.problem.n)
    return Mesh.of(edges, degrees.astype(np.intp))
