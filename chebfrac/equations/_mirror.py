"""A problem in the variable ``s = -t``, where right-sided operators and final values can march.

With ``Y(s) = y(-s)``, each operator gives its own mirror image, and each derivative a sign.
"""

from dataclasses import replace

import numpy as np

from chebfrac._discrete.landmarks import Landmarks
from chebfrac._fracfun import FracFun, chebfun
from chebfrac.equations._model import Adjusted, Approximation, Condition, Model


def mirrored_model(model: Model) -> Model | None:
    """The model for Y, if the solution from each t on is free of what comes earlier."""
    images = [term.operator.mirrored() for term in model.terms]
    if model.relations or None in images or not all(c.end for c in model.conditions):
        return None
    pairs = list(zip(model.terms, filter(None, images), strict=True))
    signs = np.array([[sign * (-1.0) ** term.derivative] for term, (sign, _) in pairs])
    domain = (-model.domain[1], -model.domain[0])
    return replace(
        model,
        domain=domain,
        terms=[term._replace(operator=operator) for term, (_, operator) in pairs],
        pointwise=lambda points: Adjusted(model.pointwise(-points), signs),
        conditions=[
            Condition(c.unknown, c.derivative, 0, (-1) ** c.derivative * c.value)
            for c in model.conditions
        ],
        landmarks=Landmarks(*(-np.flip(points) for points in model.landmarks)),
        guess=[FracFun(node)(chebfun(np.negative, domain))._node for node in model.guess],
        direction=-1,
    )


def mirrored_curve(curve: Approximation) -> Approximation:
    """The curve y from the curve Y."""
    series = []
    for own in curve.series:
        derivative, degree = np.arange(len(own))[:, None, None], np.arange(own.shape[-1])
        series.append(np.flip(own, axis=1) * (-1.0) ** (derivative + degree))
    return curve._replace(mesh=curve.mesh.mirrored, series=series, kinks=[-t for t in curve.kinks])
