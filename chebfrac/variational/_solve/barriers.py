"""Newton's method beside a barrier, such as ``-mu * log(d - low)``.

Where the full step leaves the domain of L, a shorter one is decided by a single node, and often by
one of tiny weight, so the steps jam. Instead each node gets a point of its own at which L is
replaced by its quadratic model. The curve minimises the sum of those models, and each point follows
its argument of that curve as far as L's domain allows. Circuit simulators limit the voltage of each
diode in the same way.
"""

from dataclasses import replace

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats
from chebfrac.variational._solve.discretised import Evaluation
from chebfrac.variational._solve.hessian import factorised
from chebfrac.variational._solve.objective import Objective

_MODEL_ROUNDS = 30  # each stiffens a logarithm a hundredfold, where it is needed
_TO_DOMAIN_EDGE = 0.9  # of the way to the edge of the domain, as in interior point methods
_EDGE_HALVINGS = 24  # in search of that edge


def lower_inside(
    objective: Objective, c: Floats, factors: Floats, rows: Floats, final: Floats
) -> Floats | None:
    """A curve in L's domain with a lower J than c has; None if none is found.

    `factors` are those of L and of the integral constraints, `rows` the constraints' gradients, and
    `final` the Hessian of the terminal cost.
    """
    discrete, value = objective.discrete, objective.value(c)[0]
    here = model = discrete.at(c)
    gradient = objective.gradient(c)
    try:
        for _ in range(_MODEL_ROUNDS):
            second = np.tensordot(factors, model.second, 1)
            change = np.tensordot(factors, model.first - here.first, 1)
            change += np.einsum("sirjp,rjp->sip", second, here.arguments - model.arguments)
            matrix = objective.hessian(second, final)
            hessian = factorised(matrix, np.abs(matrix.diagonal()), rows, objective.norms)
            if hessian.factors is None:
                break
            downhill = -hessian.tangent((gradient + objective.gradient_of(change)) / hessian.scale)
            y = hessian.tangent(scipy.linalg.cho_solve(hessian.factors, downhill))
            trial = c + objective.change(y / hessian.scale)
            if objective.value(trial)[0] < value and not objective.past_pole(here, trial):
                return trial
            model = _followed(model, discrete.at(trial).arguments)
    except (ArithmeticError, ValueError):  # L raises, and so does not say at which nodes
        pass
    return None


def _followed(model: Evaluation, arguments: Floats) -> Evaluation:
    """The model at new `arguments`; at a node that they take out of the domain, short of them."""
    move = arguments - model.arguments
    inside, step = np.zeros(len(model.t)), 1 / _TO_DOMAIN_EDGE
    for _ in range(_EDGE_HALVINGS):
        share = np.minimum(inside + step, 1 / _TO_DOMAIN_EDGE)
        values = replace(model, arguments=model.arguments + share * move).values
        inside, step = np.where(np.isfinite(values).all(axis=0), share, inside), step / 2
    return replace(model, arguments=model.arguments + _TO_DOMAIN_EDGE * inside * move)
