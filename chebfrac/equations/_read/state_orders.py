"""An order that depends on the state: which n it has, and whether it has kept within its range."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np

from chebfrac._discrete.operators import IDENTITY
from chebfrac._engine.orders import MAX_N
from chebfrac._errors import OrderError
from chebfrac._inputs.numbers import as_count
from chebfrac.equations._model import Approximation, Model, Term
from chebfrac.equations._read.symbols import Symbol, evaluated

_RANGE_SHARES = np.linspace(0, 1, 33)  # of each cell
_OVERSHOOT = 1e-7  # by which the series of an order may pass a bound that the order only touches


def whole_derivatives(order: Symbol, n: Any, starts: Mapping[tuple[int, int], Any]) -> int:
    """The given n, or the order's ceiling where the unknowns' derivatives have their `starts`."""
    if n is not None:
        return as_count(n, "n", MAX_N, OrderError, least=1)

    def at_start(term: Term) -> Any:
        plain = getattr(term.operator, "operator", term.operator) == IDENTITY
        return np.asarray(starts.get(term[:2], 0.0) if plain else 0.0)

    value = evaluated(order, at_start, lambda f: f.as_function()(order.record.domain[0]))
    return ceil(float(np.nan_to_num(np.real(value)).clip(1, MAX_N)))


def require_in_range(model: Model, solution: Approximation, error: float) -> None:
    """Refuse a solution, of this relative `error`, that takes an order out of its range."""
    t, slack = solution.mesh.points(_RANGE_SHARES).ravel(), max(_OVERSHOOT, 100 * min(error, 1e-5))
    for _, source, operator in model.state_orders:
        orders, (low, high) = solution.mesh.values(solution.series[source][0], t), operator.range
        outside = (orders < low - slack) | (orders > high + slack)
        if outside.any():
            k = int(outside.argmax())
            advice = "bound it, as with np.clip, or end the domain before that"
            if operator.n is not None and orders[k] > 0 and (orders[:k] >= high - slack).all():
                advice = f"pass n={ceil(orders[k])} to the operator, and the conditions for that"
            raise OrderError(
                f"the solution takes an order to {orders[k]:.6g} by {model.place(t[k])}, outside "
                f"its range [{low:g}, {high:g}]; {advice}"
            )
        if model.paired and np.abs(solution.series[source + 1][0]).max() > slack:
            raise OrderError("the solution makes an order complex; take its abs or its real part")
