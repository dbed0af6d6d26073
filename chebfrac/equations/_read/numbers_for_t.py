"""Recording an equation that needs numbers for t, as ``math.cos(t)``, a spline or an if do.

It is called with a number for t and with listeners for the unknowns. Every number that meets a
listener may depend on t, so it is recorded as forcing, whose values come from calling the equation
again at other t. So may a function that meets one, as ``f * spline(t)`` does, or an order. Those
count with their value at t if they differ between calls. The steps taken with the unknowns must be
the same at every call.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from chebfrac._discrete.landmarks import SEARCH_POINTS, witnesses
from chebfrac._discrete.operators import Operator
from chebfrac._engine.integral import Integral
from chebfrac._engine.orders import LEFT, RIGHT, Order
from chebfrac._errors import silenced
from chebfrac._expressions.graph import bottom_up
from chebfrac._fracfun import FracFun
from chebfrac._inputs.callables import parameters
from chebfrac._inputs.functions import carries_domain
from chebfrac._inputs.numbers import slack
from chebfrac._inputs.on_arrays import Vectorised
from chebfrac.equations._read.arguments import STATE_DEPENDENT
from chebfrac.equations._read.conditions import as_list
from chebfrac.equations._read.plain_t import OVER_THE_DOMAIN, plain_t, unwrapped
from chebfrac.equations._read.record import Record
from chebfrac.equations._read.symbols import Affine, Applied, NotAnEquation, Symbol, SymbolRow

_SOMEWHERE = 1 / np.e  # of the domain: a place that is special for no equation
_CLOSE_CALLS = (0.0, 1e-6)  # of the domain: calls that are unlikely to take two branches of an if
_FEW_CHECKS = 8
_COMPARED_CALLS = 512  # these tell whether a function, built anew in each, is always the same
_NUMBERS = (int, float, complex, np.number, np.bool_, np.ndarray)
_SINGLE = (float, int, Symbol)


class Reading(Enum):
    """What stood for t, and so what must for the equation to mean the same on functions."""

    SYMBOLS = auto()
    NUMBERS = auto()
    # Neither would do. With a number for t, forcing under an operator is a mere constant; and
    # between functions, == asks whether they are one object.
    OTHER = auto()


def replayed(equation: Callable[..., Any], record: Record) -> tuple[list[Any], Reading]:
    """The residuals of ``equation(t, *unknowns)``, as symbols."""
    replay = _Replay(equation, record)
    start, stop = record.domain
    # Any forcing is scanned later, and that checks the steps at many more points.
    for t in witnesses(start, stop, _FEW_CHECKS if replay.first.numbers else SEARCH_POINTS):
        replay.at(t)
    call = replay.run(replay.first.t, replay)
    values = [*call.numbers, *(_value_at(call.functions[k], call.t) for k in replay.varying)]
    record.is_complex |= any(map(np.iscomplexobj, values))
    symbols = [getattr(residual, "symbol", residual) for residual in call.residuals]
    return symbols, Reading.OTHER if call.operates_on_t else Reading.NUMBERS


def _value_at(function: Any, t: Any) -> Any:
    """The value of a function, or of an order on the diagonal."""
    names = parameters(function) if not carries_domain(function) else None
    return function(t, t) if names and len(names[0]) == 2 else function(t)


@dataclass
class _Call:
    """What one call of the equation did. Only that which has a `replay` builds symbols."""

    record: Record
    t: Any
    replay: "_Replay | None"
    steps: list[Any] = field(default_factory=list)
    numbers: list[Any] = field(default_factory=list)
    functions: list[Any] = field(default_factory=list)  # operands and orders
    arguments: list[Any] = field(default_factory=list)  # on which an unknown was called
    residuals: list[Any] = field(default_factory=list)
    operates_on_t: bool = False


class _Replay:
    """An equation that can be called at any t, with what its calls have in common."""

    def __init__(self, equation: Callable[..., Any], record: Record) -> None:
        self._equation, self._record, self._rounding = equation, record, slack(record.domain)
        start, stop = record.domain
        self.first = self.run(start + _SOMEWHERE * (stop - start))
        self.at = lru_cache(2 * SEARCH_POINTS)(self._checked)  # one call serves all of the forcing
        self._fixed: set[int] = set()  # of the functions: those that are one object in all calls
        self.varying: set[int] = set()
        # For each call of an unknown: 0 for y(c), 1 for y(t - lag), and None for any other.
        self.slopes: list[int | None] = [None] * len(self.first.arguments)
        some = witnesses(start, stop, _COMPARED_CALLS) if self.slopes else np.empty(0)
        arguments = np.reshape([self.at(t)[2] for t in some], (len(some), len(self.slopes)))
        for k, moves in enumerate((arguments - self.first.arguments).T):
            fits = [self._is_line(moves, some, slope) for slope in (0, 1)]
            self.slopes[k] = fits.index(True) if any(fits) else None
        rebuilt = set()
        for t in witnesses(start, stop, _COMPARED_CALLS) if self.first.functions else ():
            for k, pair in enumerate(zip(self.at(t)[1], self.first.functions, strict=True)):
                if k not in self.varying and pair[0] is not pair[1]:
                    rebuilt.add(k)
                    if _differ(*pair, t):
                        self.varying.add(k)
        for k in self.varying:
            _require_pointwise(
                *(self.at(self.first.t + h * (stop - start))[1][k] for h in _CLOSE_CALLS)
            )
        self._fixed = set(range(len(self.first.functions))) - rebuilt

    def run(self, t: Any, replay: "_Replay | None" = None) -> _Call:
        """One call."""
        t = t if isinstance(t, np.ndarray) else np.float64(t)
        call = _Call(self._record, t, replay)
        symbols = [*self._record.unknowns, *self._record.parameters]
        unknowns = [_Listener(call, ("y", k), y) for k, y in enumerate(symbols)]
        call.residuals = as_list(self._equation(plain_t(t), *unknowns))
        call.steps.append([getattr(residual, "serial", None) for residual in call.residuals])
        return call

    def _is_line(self, move: Any, t: Any, slope: int) -> bool:
        """Whether an argument has moved from that of the first call along a line."""
        return bool(np.abs(move - slope * (t - self.first.t)).max() <= self._rounding)

    def _checked(self, t: Any) -> tuple[list[Any], list[Any], list[Any]]:
        """The numbers, functions and arguments of a call, which must take the first's steps."""
        call, first = self.run(t), self.first
        if call.steps != first.steps or any(
            slope is not None and not self._is_line(own - known, call.t, slope)
            for own, known, slope in zip(call.arguments, first.arguments, self.slopes, strict=True)
        ):
            raise NotAnEquation(
                "what is done to an unknown changes with t, as with an if on t; write a changing "
                "order as a function of t, and choose between branches with np.where"
            )
        if any(call.functions[k] is not first.functions[k] for k in self._fixed):
            raise NotAnEquation(
                "the equation takes a branch for only a very brief time; choose between branches "
                "with np.where"
            )
        return call.numbers, call.functions, call.arguments

    def number(self, k: int, of_arguments: bool = False) -> Symbol:
        """The symbol of the k-th number, or of the k-th argument."""

        def values(t: Any) -> Any:
            at_once = isinstance(t, np.ndarray)
            if at_once and self.varying:
                raise TypeError("a function times an array is a quasimatrix; go point by point")
            return (self._checked if at_once else self.at)(t)[2 * of_arguments][k]

        return self._forcing(values)

    def operand(self, k: int) -> Any:
        """The k-th function, or the symbol of its value at t if it varies."""
        if k not in self.varying:
            return self.first.functions[k]

        def values(t: Any) -> Any:
            functions = [self.at(point)[1][k] for point in np.ravel(t)]
            runs = [list(run) for _, run in groupby(functions, id)]  # as from ``f if t < 1 else g``
            parts = np.split(np.ravel(t), np.cumsum([len(run) for run in runs[:-1]], dtype=int))
            found = [Vectorised(run[0], "")(part) for run, part in zip(runs, parts, strict=True)]
            return np.concatenate(found).reshape(np.shape(t))

        return self._forcing(values)

    def order(self, k: int, side: int) -> Any:
        """The k-th function, an order; if it varies, that of the call at the evaluation point."""
        function = self.first.functions[k]
        if k not in self.varying:
            return function
        if len(Order.of(function, side, "the order", self._record.domain).arguments) == 1:
            return lambda t: self.at(t)[1][k](t)
        return lambda t, tau: self.at(t if side > 0 else tau)[1][k](t, tau)

    def _forcing(self, values: Callable[[Any], Any]) -> Symbol:
        function = Vectorised(values, "a function of t in the equation")
        return Applied(self._record, function, [Affine(self._record, 1.0, 0.0)])


def _require_pointwise(one: Any, other: Any) -> None:
    """Refuse a function from two close calls if it holds an operator on something that varies.

    In ``left_fi(f * spline(t), 0.5)`` the operator would take the spline's value for a constant.
    """

    def integrands(function: Any) -> list[Any]:
        nodes = (
            bottom_up(function._node, lambda node: node.inputs)
            if isinstance(function, FracFun)
            else []
        )
        return [
            FracFun(n.f)(n.domain[0] + np.ptp(n.domain) * _SOMEWHERE)
            for n in nodes
            if isinstance(n, Integral)
        ]

    with silenced():
        if integrands(one) != integrands(other):
            raise NotAnEquation(OVER_THE_DOMAIN)


def _differ(one: Any, other: Any, t: float) -> bool:
    with silenced():
        return not np.array_equal(_value_at(one, t), _value_at(other, t), equal_nan=True)


def _is_function(given: Any) -> bool:
    return callable(given) and not isinstance(given, Symbol)


def _direct(ufunc: np.ufunc) -> tuple[Any, Any]:
    """Python's operator for a ufunc, and its reflection."""

    def step(self: "_Listener", other: Any, order: int) -> Any:
        inputs = (self, other)[::order]
        return self._function(ufunc, inputs) if isinstance(other, _SINGLE) else ufunc(*inputs)

    return (lambda self, other: step(self, other, 1)), (lambda self, other: step(self, other, -1))


class _Listener(Symbol):
    """An unknown, or the result of a `step` with one. In the first call it has a `symbol`."""

    known = False

    def __init__(self, call: _Call, step: tuple[Any, ...], symbol: Any, of_t: bool = False) -> None:
        self.record, self.call, self.symbol = call.record, call, symbol
        self.serial, self.of_t = len(call.steps), of_t  # whether it holds any forcing
        call.steps.append(step)

    def _then(self, step: tuple[Any, ...], build: Callable[[], Any]) -> "_Listener":
        """The result of a step that is not pointwise."""
        self.call.operates_on_t |= self.of_t
        return _Listener(self.call, (self.serial, *step), self.call.replay and build())

    def _function(self, function: Any, inputs: Sequence[Any]) -> "_Listener":
        call, replay, sources, operands, of_t = self.call, self.call.replay, [], [], False
        if function is np.interp or function is np.polyval:  # their tables are no forcing
            raise NotAnEquation(f"np.{function.__name__} cannot be followed; use a chebfun")
        for given in inputs:
            if isinstance(given, _Listener):
                source, given, of_t = given.serial, given.symbol, of_t or given.of_t
            elif isinstance(given, _NUMBERS):
                call.numbers.append(unwrapped(given))
                source, given, of_t = -1, replay and replay.number(len(call.numbers) - 1), True
            else:
                call.functions.append(self._function_of_t(given))
                source, given, of_t = -2, replay and replay.operand(len(call.functions) - 1), True
            sources.append(source)
            operands.append(given)
        return _Listener(call, (function, *sources), replay and function(*operands), of_t)

    # The commonest steps skip NumPy's dispatch, as the equation is called at every witness.
    __add__, __radd__ = _direct(np.add)
    __sub__, __rsub__ = _direct(np.subtract)
    __mul__, __rmul__ = _direct(np.multiply)

    def _ufunc(self, ufunc: np.ufunc, inputs: Sequence[Any]) -> Symbol:
        return self._function(ufunc, inputs)

    def _composed_into(self, function: FracFun) -> Symbol:
        symbol = self.call.replay and function(self.symbol)
        return _Listener(self.call, (function, self.serial), symbol, self.of_t)

    def _has_columns(self, given: Any) -> bool:
        of_t = isinstance(given, np.ndarray) and given.shape == np.shape(self.call.t)
        return not of_t and super()._has_columns(given)

    def _operated(self, operator: Any, args: Any, kwargs: Any) -> Symbol:
        given, first = [*args, *kwargs.values()], len(self.call.functions)
        of_state = [x for x in given if isinstance(x, _Listener)]
        self.call.functions += (x for x in given if _is_function(x))

        def build() -> Any:
            assert self.call.replay is not None
            names = [*list(inspect.signature(operator).parameters)[1 : len(args) + 1], *kwargs]
            values = [x.symbol if isinstance(x, _Listener) else x for x in given]
            named = dict(zip(names, values, strict=True))
            for k, name in enumerate([name for name in names if _is_function(named[name])], first):
                is_right = name == "beta" or operator.meaning.sides == (RIGHT,)
                named[name] = self.call.replay.order(k, RIGHT if is_right else LEFT)
            return self.symbol._operated(operator, (), named)

        numbers = [x for x in given if isinstance(x, _NUMBERS[:-1])]
        return self._then((operator, *numbers, *(x.serial for x in of_state)), build)

    def _beside(self, x: Any) -> Symbol:
        with_x: Symbol = 0.0 * self + x
        return with_x

    def under(self, operator: Operator) -> Symbol:
        return self._then((type(operator),), lambda: self.symbol.under(operator))

    def diff(self, k: int | None = None, *, n: int | None = None) -> Symbol:
        return self._then(("diff", k, n), lambda: self.symbol.diff(k, n=n))

    def __call__(self, t: Any) -> Any:
        if isinstance(t, Symbol):
            raise NotAnEquation(STATE_DEPENDENT)
        if self._has_columns(t):
            return SymbolRow.of(self, t)
        call, k, t = self.call, len(self.call.arguments), unwrapped(t)
        call.arguments.append(t)

        def build() -> Any:
            assert call.replay is not None
            if (slope := call.replay.slopes[k]) is None:
                return self.symbol(call.replay.number(k, of_arguments=True))
            return self.symbol(Affine(self.record, 1.0, float(call.t - t)) if slope else t)

        return self._then(("call",), build)
