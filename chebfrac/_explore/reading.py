"""From what a user passes or types to a function, and to an order that a slider moves."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from chebfrac._cells.arrays import quiet
from chebfrac._errors import OrderError
from chebfrac._formulas.expression import Expression
from chebfrac._fracfun import FracFun
from chebfrac._inputs.callables import accepts, parameters
from chebfrac._inputs.functions import as_node
from chebfrac._inputs.numbers import as_real

Range = Sequence[float]  # of a slider: its lowest value, its highest, and where it starts


class Orders(NamedTuple):
    """The order for each value of a slider; a fixed order has no `name` and no slider."""

    order: Callable[[float], Any]
    name: str | None = None
    range: Range = (0.0, 1.0, 0.5)


def function_from(x: Any, domain: Any) -> FracFun:
    """The function for an expression, or for anything that an operator takes."""
    with quiet():
        return FracFun(as_node(Expression(x) if isinstance(x, str) else x, domain))


def orders_from(alpha: Any, ends: Sequence[float] | None, kind: str, name: str = "alpha") -> Orders:
    """The orders for a number, a function, a family or an expression; `ends` are the slider's."""
    if isinstance(alpha, str):
        return _from_text(alpha, ends, kind)
    if not callable(alpha):
        start = as_real(alpha, name)
        low, high = ends or (0.0, max(np.ceil(start), 2.0 if kind == "integral" else 1.0))
        return Orders(float, "alpha", (low, high, min(max(start, low), high)))
    if ends is not None:
        return Orders(members(alpha), "c", (*ends, sum(ends) / 2))
    if not (accepts(alpha, 1) or accepts(alpha, 2)):
        raise TypeError(f"{name} is a family of orders; give its parameter a range, as c=(0, 1)")
    return Orders(lambda _: alpha)


def _from_text(text: str, ends: Sequence[float] | None, kind: str) -> Orders:
    formula = Expression(text, ("t", "tau", "c"))
    if not formula.used:
        with quiet():
            number = formula(0.0).item()
        if isinstance(number, complex) or not 0 <= number < np.inf:
            raise OrderError(f"the order {number:g} must be a finite real number, at least 0")
        fits = ends is not None and ends[0] <= number <= ends[1]
        return orders_from(number, ends if fits else None, kind)

    def order(c: float) -> Any:
        if "tau" in formula.used:
            return lambda t, tau: formula(t, tau, c)
        return (lambda t: formula(t, t, c)) if "t" in formula.used else formula(0.0, 0.0, c).item()

    if "c" not in formula.used:
        return Orders(order)
    low, high = ends or (0.0, 1.0)
    return Orders(order, "c", (low, high, (low + high) / 2))


def members(family: Callable[..., Any]) -> Callable[[float], Any]:
    """The order for each value of a family's last argument."""
    names = parameters(family)
    if accepts(family, 3) and not (names and len(names[0]) == 2 and names[0][1] != "tau"):
        return lambda c: lambda t, tau: family(t, tau, c)
    if accepts(family, 2):
        return lambda c: lambda t: family(t, c)
    raise TypeError("with a range for c, alpha must take (t, tau, c) or (t, c)")


def is_family(order: Any) -> bool:
    """Whether an order plainly has a parameter c."""
    if isinstance(order, str):
        return "c" in Expression(order, ("t", "tau", "c")).used
    names = parameters(order) if callable(order) else None
    return names is not None and (len(names[0]) == 3 or "c" in names[0])
