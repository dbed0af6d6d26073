"""Recording an equation that needs numbers for t, as ``math.cos(t)``, a spline or an if do.

It is called with a number for t and with listeners for the unknowns. Every number that meets a
listener may depend on t, so it is recorded as forcing, whose values come from calling the equation
again at other t. The steps taken with the unknowns must be the same at every call.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import zip_longest
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete.landmarks import WITNESSES
from chebfrac._discrete.operators import Operator
from chebfrac._discrete.witnesses import witnesses
from chebfrac._fracfun import FracFun
from chebfrac._inputs.callables import Vectorised
from chebfrac._inputs.numbers import slack
from chebfrac.equations._conditions import as_list
from chebfrac.equations._record import Record
from chebfrac.equations._symbols import Affine, Applied, NotAnEquation, Symbol

_SOMEWHERE = (1 / np.e, 2 / np.pi)  # of the domain: places that are special for no equation
_FEW_CHECKS = 8
_NUMBERS = (int, float, complex, np.number, np.bool_, np.ndarray)


def replayed(equation: Callable[..., Any], record: Record) -> list[Any]:
    """The residuals of ``equation(t, *unknowns)``, as symbols."""
    (start, stop), unknowns = record.domain, list(enumerate(record.unknowns))
    rounding = slack(record.domain)
    is_point: list[bool] = []  # for each call of an unknown: is it y(c), rather than y(t - lag)?

    def run(t: Floats | float, forcing: Callable[[int], Symbol] | None) -> tuple[_Call, list[Any]]:
        call = _Call(record, t, forcing, is_point)
        residuals = as_list(equation(t, *(_Listener(call, ("unknown", k), y) for k, y in unknowns)))
        call.steps.append([getattr(residual, "serial", None) for residual in residuals])
        return call, [getattr(residual, "symbol", residual) for residual in residuals]

    def numbers(t: Floats | float) -> list[Any]:
        call = run(t, None)[0]
        if call.steps != first.steps or any(
            np.abs(own - known - (0 if fixed else t - first.t)).max() > rounding
            for own, known, fixed in zip(call.arguments, first.arguments, is_point, strict=True)
        ):
            raise NotAnEquation(
                "what is done to an unknown changes with t; write an order as a function, keep a "
                "lag constant, and choose between branches with np.where"
            )
        return call.numbers

    at_point = lru_cache(2 * WITNESSES)(numbers)  # one call serves all the parts of the forcing

    def part(k: int, t: Floats | float) -> Any:
        return numbers(t)[k] if isinstance(t, np.ndarray) else at_point(t)[k]

    def forcing(k: int) -> Symbol:
        values = Vectorised(partial(part, k), "a function of t in the equation")
        return Applied(record, values, [Affine(record, 1.0, 0.0)])

    here, there = (np.float64(start + share * (stop - start)) for share in _SOMEWHERE)
    first, other = (run(t, None)[0] for t in (here, there))
    is_point += [a == b for a, b in zip_longest(first.arguments, other.arguments)]
    numbers(there)
    residuals = run(here, forcing)[1]
    # Any forcing is scanned later, and that checks the steps at many more points.
    for t in witnesses(start, stop, _FEW_CHECKS if first.numbers else WITNESSES):
        numbers(t)
    record.is_complex |= any(np.iscomplexobj(number) for number in first.numbers)
    return residuals


@dataclass
class _Call:
    """What one call of the equation did. Only the first, which has `forcing`, builds symbols."""

    record: Record
    t: Floats | float
    forcing: Callable[[int], Symbol] | None
    is_point: list[bool]
    steps: list[Any] = field(default_factory=list)
    numbers: list[Any] = field(default_factory=list)
    arguments: list[Any] = field(default_factory=list)  # on which an unknown was called


class _Listener(Symbol):
    """An unknown, or the result of a `step` with one. In the first call it has a `symbol`."""

    known = False

    def __init__(self, call: _Call, step: tuple[Any, ...], symbol: Any) -> None:
        self.record, self.call, self.symbol = call.record, call, symbol
        self.serial = len(call.steps)
        call.steps.append(step)

    def _then(self, step: tuple[Any, ...], build: Callable[[], Any]) -> "_Listener":
        return _Listener(self.call, step, build() if self.call.forcing else None)

    def _function(self, function: Any, inputs: Sequence[Any]) -> "_Listener":
        if not isinstance(function, np.ufunc) and function not in (np.where, np.real, np.imag):
            raise NotAnEquation(f"np.{function.__name__} cannot be followed")
        call, sources, operands = self.call, [], []
        for given in inputs:
            sources.append(given.serial if isinstance(given, _Listener) else None)
            if isinstance(given, _Listener):
                given = given.symbol
            elif isinstance(given, _NUMBERS):
                call.numbers.append(given)
                given = call.forcing and call.forcing(len(call.numbers) - 1)
            operands.append(given)
        return self._then((function, *sources), lambda: function(*operands))

    def _ufunc(self, ufunc: np.ufunc, inputs: Sequence[Any]) -> Symbol:
        return self._function(ufunc, inputs)

    def _composed_into(self, function: FracFun) -> Symbol:
        return self._then((function, self.serial), lambda: function(self.symbol))

    def _has_columns(self, given: Any) -> bool:
        of_t = isinstance(given, np.ndarray) and given.shape == np.shape(self.call.t)
        return not of_t and super()._has_columns(given)

    def _operated(self, operator: Callable[..., Any], args: Any, kwargs: Any) -> Symbol:
        given = (*args, *kwargs.values())
        if any(isinstance(x, Symbol) for x in given):
            raise NotAnEquation("an order depends on an unknown")
        step = (operator, self.serial, *(repr(x) for x in given if isinstance(x, _NUMBERS)))
        return self._then(step, lambda: self.symbol._operated(operator, args, kwargs))

    def under(self, operator: Operator) -> Symbol:
        return self._then((type(operator), self.serial), lambda: self.symbol.under(operator))

    def diff(self, k: int | None = None, *, n: int | None = None) -> Symbol:
        return self._then(("diff", self.serial, k, n), lambda: self.symbol.diff(k, n=n))

    def __call__(self, t: Any) -> Symbol:
        if isinstance(t, Symbol):
            raise NotAnEquation("an unknown is called on something that depends on an unknown")
        call, k = self.call, len(self.call.arguments)
        call.arguments.append(t)

        def build() -> Any:
            return self.symbol(
                t if call.is_point[k] else Affine(self.record, 1.0, float(call.t - t))
            )

        return self._then(("call", self.serial), build)
