"""Values at a point that are limits, such as ``left_caputo(y, 0.5)(0)``.

The true solution goes like a power there, and its derivative tends to a number. On a first cell
that is a polynomial, the derivative is 0 at the anchor however small the cell. It is right only at
the collocation points, where the equation holds. So the nearest of those stands in for the point,
and the term's change across the cell counts as an error of the cell, which grading then removes.
A value of the highest whole derivative is treated alike, since nothing else bounds its error.
"""

from collections.abc import Sequence

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._cells.points import distance
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import IDENTITY, ValueAt
from chebfrac.equations._model import Term


def is_limit(term: Term, highest: Sequence[int], domain: tuple[float, float]) -> bool:
    """Whether the term is a value at a point that the series cannot be trusted for."""
    if not isinstance(at := term.operator, ValueAt):
        return False
    inner, is_highest = at.operator, term.derivative == highest[term.unknown]
    if inner == IDENTITY:
        return is_highest and term.derivative > 0
    at_anchor = inner.side != 0 and at.point == domain[inner.side < 0]
    singular = is_highest or inner.outer_derivatives > 0
    return at_anchor and inner.reaches_t and singular and order_of_limit(term) > 0


def order_of_limit(term: Term) -> float:
    """The order of the derivative whose value is taken."""
    at = term.operator
    assert isinstance(at, ValueAt)
    return term.derivative + float(np.max(at.operator.order_at(np.array([at.point.real]))))


def limit_points(
    terms: Sequence[Term], highest: Sequence[int], domain: tuple[float, float]
) -> Floats:
    """Where the limits among `terms` are taken; the mesh must be graded toward them."""
    limits = [term.operator for term in terms if is_limit(term, highest, domain)]
    return np.array([at.point.real for at in limits if isinstance(at, ValueAt)])


def stand_ins(term: Term, mesh: Mesh, solved: Points) -> tuple[int, Term, Term]:
    """The cell of a limit, and the term at the nearest and the farthest `solved` point in it."""
    at = term.operator
    assert isinstance(at, ValueAt)
    cell = int(mesh.cell_of(np.array([at.point]))[0])
    own = solved[mesh.cell_of(solved) == cell]
    ordered = own[np.abs(distance(own, at.point)).argsort()]
    near, far = (term._replace(operator=ValueAt(at.operator, ordered[k])) for k in (0, -1))
    return cell, near, far
