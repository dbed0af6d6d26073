"""A problem in the variable ``s = -t``, where right-sided operators and final values can march.

With ``Y(s) = y(-s)``, a right integral of y is the left integral of Y, and each derivative changes
the sign. The engine keeps a right-sided order in this mirrored form already.
"""

from dataclasses import dataclass, replace

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._fracfun import FracFun, chebfun
from chebfrac.equations._problem import Condition, Curve, Landmarks, Pointwise, Problem


def marches_backward(problem: Problem) -> bool:
    """Whether the solution from each t on is free of what comes earlier."""
    looks_back = any(term.side > 0 or term.lag for term in problem.terms)
    return not (looks_back or problem.relations) and all(c.end for c in problem.conditions)


def mirrored_problem(problem: Problem) -> Problem:
    """The problem for Y, if that for y `marches_backward`."""
    signs = np.array([[(-1.0) ** (term.derivative + term.j)] for term in problem.terms])
    domain = (-problem.domain[1], -problem.domain[0])
    return replace(
        problem,
        domain=domain,
        pointwise=lambda points: _Signed(problem.pointwise(-points), signs),
        conditions=[
            Condition(c.unknown, c.derivative, 0, (-1) ** c.derivative * c.value)
            for c in problem.conditions
        ],
        landmarks=Landmarks(*(-np.flip(points) for points in problem.landmarks)),
        guess=[FracFun(node)(chebfun(np.negative, domain))._node for node in problem.guess],
        direction=-1,
    )


def mirrored_curve(curve: Curve) -> Curve:
    """The curve y from the curve Y."""
    series = []
    for own in curve.series:
        derivative, degree = np.arange(len(own))[:, None, None], np.arange(own.shape[-1])
        series.append(np.flip(own, axis=1) * (-1.0) ** (derivative + degree))
    return curve._replace(mesh=curve.mesh.mirrored, series=series)


@dataclass(frozen=True)
class _Signed:
    """A `Pointwise` whose terms are first multiplied by `signs`."""

    function: Pointwise
    signs: Floats

    def __call__(self, values: Floats) -> Floats:
        return self.function(self.signs * values)

    def jittered(self, values: Floats) -> Floats:
        return self.function.jittered(self.signs * values)

    def linearised(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        residual, partials = self.function.linearised(self.signs * values, sizes)
        return residual, self.signs * partials
