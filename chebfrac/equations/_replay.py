"""Recording an equation that needs numbers for t, as ``math.cos(t)``, a spline or an if do.

It is called with a number for t and with listeners for the unknowns. Every number that meets a
listener may depend on t, so it is recorded as forcing, whose values come from calling the equation
again at other t. The steps taken with the unknowns must be the same at every call.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete.witnesses import witnesses
from chebfrac._fracfun import FracFun
from chebfrac._inputs.callables import Vectorised
from chebfrac._inputs.numbers import slack
from chebfrac.equations._conditions import as_list
from chebfrac.equations._landmarks import WITNESSES
from chebfrac.equations._tracing import Applied, Line, Linear, NotAnEquation, Record, Symbol

_SOMEWHERE = 1 / np.e  # of the domain: a place that is special for no equation
_FEW_CHECKS = 8
_NUMBERS = (int, float, complex, np.number, np.bool_, np.ndarray)


def replayed(equation: Callable[..., Any], record: Record) -> list[Any]:
    """The residuals of ``equation(t, *unknowns)``, as symbols."""
    count, (start, stop) = len(record.terms), record.domain

    def run(t: Floats | float, forcing: Callable[[int], Symbol] | None) -> tuple[_Call, list[Any]]:
        call = _Call(record, t, forcing)
        unknowns = [_Listener(call, ("unknown", k), Linear(record, k)) for k in range(count)]
        residuals = as_list(equation(t, *unknowns))
        call.steps.append([getattr(residual, "serial", None) for residual in residuals])
        return call, [getattr(residual, "symbol", residual) for residual in residuals]

    def numbers(t: Floats | float) -> list[Any]:
        call = run(t, None)[0]
        if call.steps != first.steps or any(
            np.max(np.abs(lag - known)) > slack(record.domain)
            for lag, known in zip(call.lags, first.lags, strict=True)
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
        return Applied(record, values, [Line(record, 1.0, 0.0)])

    first, residuals = run(np.float64(start + _SOMEWHERE * (stop - start)), forcing)
    # Any forcing is scanned later, and that checks the steps at many more points.
    for t in witnesses(start, stop, _FEW_CHECKS if first.numbers else WITNESSES):
        numbers(t)
    record.is_complex |= any(np.iscomplexobj(number) for number in first.numbers)
    return residuals


class _Call:
    """What one call of the equation did. Only the first, which has `forcing`, builds symbols."""

    def __init__(
        self, record: Record, t: Floats | float, forcing: Callable[[int], Symbol] | None
    ) -> None:
        self.record, self.t, self.forcing = record, t, forcing
        self.steps: list[Any] = []
        self.numbers: list[Any] = []
        self.lags: list[Any] = []


class _Listener(Symbol):
    """An unknown, or the result of a `step` with one. In the first call it has a `symbol`."""

    known = False

    def __init__(self, call: _Call, step: tuple[Any, ...], symbol: Any) -> None:
        self.record, self.call, self.symbol = call.record, call, symbol
        self.serial = len(call.steps)
        call.steps.append(step)

    def _then(self, step: tuple[Any, ...], build: Callable[[], Any]) -> "_Listener":
        return _Listener(self.call, step, build() if self.call.forcing else None)

    def _pointwise(self, function: Any, inputs: Sequence[Any]) -> "_Listener":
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

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # ``r += x`` takes what is returned
        if method != "__call__" or options:
            raise NotAnEquation(f"this use of {ufunc.__name__} is not pointwise")
        return self._pointwise(ufunc, inputs)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if options or function not in (np.where, np.real, np.imag):
            raise NotAnEquation(f"np.{function.__name__} cannot be followed")
        return self._pointwise(function, inputs)

    def _composed_into(self, function: FracFun) -> Symbol:
        return self._then((function, self.serial), lambda: function(self.symbol))

    def _apply_operator(self, operator: Callable[..., Any], *args: Any, **kwargs: Any) -> Symbol:
        constants = [repr(x) for x in (*args, *kwargs.values()) if isinstance(x, _NUMBERS)]
        step = (operator, self.serial, *constants)
        return self._then(step, lambda: operator(self.symbol, *args, **kwargs))

    def diff(self, k: int = 1) -> Symbol:
        return self._then(("diff", self.serial, k), lambda: self.symbol.diff(k))

    def __call__(self, t: Any) -> Symbol:
        lag = self.call.t - t
        self.call.lags.append(lag)
        return self._then(
            ("delay", self.serial), lambda: self.symbol(Line(self.record, 1.0, float(lag)))
        )
