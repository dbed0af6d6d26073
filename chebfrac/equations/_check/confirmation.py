"""The last check of `solve`: the user's own equation and conditions, called on the solution.

All other checks run on the recorded model, and would pass if that were another equation than the
one written. Here function objects and the operator engine give the residual at a few points, and it
must agree with the model's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats, Values
from chebfrac._discrete import messages
from chebfrac._discrete.verdict import Verdict
from chebfrac._errors import ChebfracError, silenced
from chebfrac._expressions.joined import Joined
from chebfrac._expressions.node import Node
from chebfrac._fracfun import FracFun, chebfun
from chebfrac._fracfun.algebra import NO_ARGUMENT, columns_of
from chebfrac.equations._complex import each_joined, split
from chebfrac.equations._model import Approximation, Model
from chebfrac.equations._read.conditions import called, identity_for
from chebfrac.equations._read.numbers_for_t import Reading
from chebfrac.equations._read.plain_t import plain_t
from chebfrac.equations._read.stated import Stated

_CHECK_SHARES = np.array([0.1373, 0.4142, 0.6931, 0.9549])  # of the domain; special for no equation
# Of the terms. The solver and the engine agree far better; a misreading is off by far more.
_AGREE = 1e-7
# A derivative in the equation or in a condition may magnify the solution's error by this factor.
_BY_THE_EQUATION = 1e4
# Of the solution: a change whose effect on a condition gives the size of its terms.
_TRIAL_CHANGE = 1e-3
# What function objects raise for a step that only symbols can take: a value outside the domain or
# an unbounded one (`ChebfracError`), a NumPy call that they do not support, or a missing method.
_REFUSALS = (ChebfracError, TypeError, AttributeError)


def objection(
    stated: Stated,
    reading: Reading,
    model: Model,
    solution: Approximation,
    functions: Sequence[FracFun],
    error: float,
) -> Verdict | None:
    """Why the `functions`, of this relative `error`, do not solve what was stated; or None.

    If a check cannot be made, the verdict is one of success that says so.
    """
    share, remark = max(_AGREE, _BY_THE_EQUATION * error), None
    unknowns = [*_with_history(model, functions), *solution.parameters(model)]
    t = stated.breaks[0] + np.ptp(stated.breaks) * _CHECK_SHARES
    with silenced():
        try:
            own, errors = _residuals(stated, reading, unknowns, t)
        except _REFUSALS:
            remark = messages.NOT_CALLED_AGAIN.given(what="the equation")
        else:
            recorded, sizes = _of_model(model, solution, model.direction * t)
            gaps = np.abs((split(own) if model.paired else own) - recorded[model.shown])
            allowed = share * sizes[model.shown] + errors.repeat(1 + model.paired, axis=0)
            if (wrong := (gaps > allowed).any(axis=0)).any():
                return messages.EQUATION_MISREAD.given(gap=gaps[:, wrong].max(), t=t[wrong][0])
        try:
            if stated.conditions is not None and _misses_a_condition(stated, unknowns, share):
                return messages.CONDITIONS_MISREAD
        except _REFUSALS:
            remark = messages.NOT_CALLED_AGAIN.given(what="the conditions")
    return remark


def _residuals(stated: Stated, reading: Reading, unknowns: Sequence[Any], t: Floats) -> Estimate:
    """Equations by points, with the engine's errors."""

    def at(given: Any, points: Floats) -> Values:
        found = stated.equation(given, *unknowns)
        residuals = [chebfun(r, unknowns[0].domain) for r in columns_of(found) or [found]]
        return np.array([r._node.at(points, len(points)) for r in residuals])

    if reading is Reading.OTHER:
        raise TypeError("the equation means something else on function objects")
    if reading is Reading.SYMBOLS:
        both = at(identity_for(unknowns[0]), t)
    else:
        both = np.concatenate([at(plain_t(point), np.array([point])) for point in t], axis=-1)
    return both[:, 0], both[:, 1].real


def _of_model(model: Model, solution: Approximation, t: Floats) -> tuple[Floats, Floats]:
    """Equations by points: the model's residual, and the size of its terms."""
    values, sizes = solution.terms_at(model, t + 0j), model.pooled(solution.sizes)
    sizes[model.shown] += _AGREE * sizes[model.shown].max()  # an unknown may be mere rounding
    usual = [
        sizes[term.unknown] / model.length ** (term.order_at(t) + 0 * t) for term in model.terms
    ]
    residuals, partials = model.pointwise(t + 0j).linearised(values, sizes)
    terms = (np.abs(partials) * (np.abs(values) + usual)).sum(axis=1)
    return residuals, np.where(np.isfinite(terms), terms, np.inf)


def _misses_a_condition(stated: Stated, unknowns: Sequence[Any], share: float) -> bool:
    def residuals(given: Sequence[Any]) -> Values:
        return np.array(called(stated.conditions, given), complex)

    functions, parameters = unknowns[: stated.unknowns], unknowns[stated.unknowns :]
    (start, stop), size = unknowns[0].domain, max(y._node.scale for y in functions)
    bump = chebfun(lambda t: np.exp((t - start) / (stop - start)), (start, stop))
    own = residuals(unknowns)
    moved = [y + _TRIAL_CHANGE * (y + size * (k + 1) * bump) for k, y in enumerate(functions)]
    nudged = residuals([*moved, *(p * (1 + _TRIAL_CHANGE / np.pi) for p in parameters)])
    terms = np.abs(nudged - own) / _TRIAL_CHANGE
    return bool(((np.abs(own) > share * terms) & (terms > share * terms.max(initial=0))).any())


class _WithHistory(FracFun):
    """An unknown that can be called before the start."""

    _whole: FracFun

    def __call__(self, t: Any = NO_ARGUMENT) -> Any:
        return self._whole(t)


def _with_history(model: Model, functions: Sequence[FracFun]) -> list[FracFun]:
    if not any(term.operator.history_length for term in model.terms):
        return list(functions)
    parts = [FracFun(node) for node in model.history]
    if model.paired:
        parts = each_joined(parts)
    unknowns: list[FracFun] = []
    for past, y in zip(parts, functions, strict=True):
        nodes: list[Node] = [past._node, y._node]
        unknowns.append(_WithHistory(y._node))
        whole = FracFun(Joined(nodes, np.array([past.domain[0], *y.domain])))
        object.__setattr__(unknowns[-1], "_whole", whole)
    return unknowns
