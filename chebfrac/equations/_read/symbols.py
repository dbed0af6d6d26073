"""The symbols on which an equation is called, and which note what is done to them.

Pointwise steps make a graph, whose leaves are functions of t and linear terms in the unknowns.
Operators, derivatives and values at a point go to the `Record`, which turns them into terms.
"""

import inspect
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from chebfrac._discrete.operators import Operator, ValueAt
from chebfrac._discrete.partials import COMPARISONS
from chebfrac._engine.orders import MAX_N
from chebfrac._errors import ChebfracError
from chebfrac._expressions.graph import bottom_up
from chebfrac._expressions.node import Node
from chebfrac._fracfun import FracFun, chebfun
from chebfrac._fracfun.algebra import broadcast, columns_of, one_spelling
from chebfrac._fracfun.chebpy_base import AheadOfChebpy
from chebfrac._inputs.functions import covering
from chebfrac._inputs.numbers import as_count, as_number, describe
from chebfrac._inputs.on_arrays import Vectorised
from chebfrac._operators import left_fi
from chebfrac._operators.dispatch import Meaning
from chebfrac.equations._complex import is_complex
from chebfrac.equations._model import Term

WHAT_CAN_BE_WRITTEN = (
    "An equation can apply the library's operators, diff and sum to any expression, call it on a "
    "number or a function of t, and combine these with t, numbers and functions point by point, "
    "by arithmetic, comparisons and NumPy ufuncs."
)
_ONLY_ON_ARRAYS = (np.interp,)
_OVER_THE_DOMAIN = (np.max, np.min, np.std, np.var, np.linalg.norm)
_WHICH_SUM = (
    "np.sum or np.mean could be over t or over columns; write y.sum() for the integral, and "
    "@ weights or axis=1 for columns"
)
_ORDERS = ("alpha", "beta", "order")
_LOGICAL: dict[np.ufunc, np.ufunc] = {
    np.bitwise_and: np.logical_and, np.bitwise_or: np.logical_or,
    np.bitwise_xor: np.logical_xor, np.invert: np.logical_not,
}  # fmt: skip
_POINTWISE_FUNCTIONS = (
    np.where, np.clip, np.interp, np.sinc, np.polyval, np.real, np.imag, np.ones_like,
    np.zeros_like, np.full_like,
)  # fmt: skip


class NotAnEquation(ChebfracError, TypeError):
    """Something that an equation cannot do with t or an unknown."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what}. {WHAT_CAN_BE_WRITTEN}")

    def __reduce__(self) -> tuple[Any, ...]:
        return ChebfracError, self.args


class NeedsNumber(NotAnEquation):
    """Something that cannot be done with t as a symbol, but can with a number."""


class _Recorder(Protocol):
    """What symbols need of the `Record` that they share, where each member is explained."""

    domain: tuple[float, float]
    unknowns: list["Linear"]
    state: list["Symbol"]
    is_complex: bool
    tests_equality: bool

    def operated(self, meaning: Meaning, x: "Symbol", given: dict[str, Any]) -> "Symbol": ...
    def under(self, operator: Operator, x: "Symbol") -> "Symbol": ...
    def derivative(self, x: "Symbol", count: int) -> "Symbol": ...
    def called_on(self, x: "Symbol", argument: Any) -> "Symbol": ...


class Symbol(NDArrayOperatorsMixin, AheadOfChebpy):
    """Something that an equation computes with."""

    known = True  # whether it is free of the unknowns
    constant = False  # whether it is free of t, as y(0) is
    operands: Sequence[Any] = ()
    key: Hashable = None  # with its type and its operands, what tells it from any other symbol

    def __init__(self, record: _Recorder) -> None:
        self.record = record

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # ``r += x`` names r as the output, and takes what is returned.
        in_place = all(isinstance(out, Symbol) for out in options.pop("out", ()))
        if method != "__call__" or options or not in_place or ufunc.nout != 1 or ufunc.signature:
            self._refuse(f"this use of {ufunc.__name__} is not pointwise", inputs)
        if self.known and any(isinstance(x, np.ndarray) and x.ndim for x in inputs):
            raise NeedsNumber("t meets an array")  # np.sum(np.sin(k * t)) is a sum over k, not t
        if any(map(self._has_columns, inputs)):
            return SymbolRow.of(ufunc, *inputs)
        return self._ufunc(_LOGICAL.get(ufunc, ufunc), inputs)

    def _ufunc(self, ufunc: np.ufunc, inputs: Sequence[Any]) -> Any:
        operands = [self._operand(given) for given in inputs]
        self.record.tests_equality |= ufunc in (np.equal, np.not_equal)
        if ufunc is np.power and isinstance(operands[1], float) and operands[1] == 1:
            return operands[0]  # the chain rule would go on to 0 * u**-1
        line = _as_line(self.record, ufunc, operands)
        if line is not None:
            return line
        exact = _without_cancellation(self.record, ufunc, operands)
        if exact is not None:
            return exact
        gap = _as_line(self.record, np.subtract, operands) if ufunc in COMPARISONS else None
        if gap is not None:
            operands = [gap, 0.0]  # so that the place of the step is known exactly
        return Applied(self.record, ufunc, operands)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.sum and not self.known:
            raise NotAnEquation(_WHICH_SUM)
        if function in (np.sum, np.mean) and len(inputs) == 1 and not options:
            return self.sum() / (1 if function is np.sum else np.ptp(self.record.domain))
        if function in _OVER_THE_DOMAIN and self.known and len(inputs) == 1 and not options:
            return function(self.as_function())
        if function not in _POINTWISE_FUNCTIONS or options:
            self._refuse(f"np.{function.__name__} cannot be followed", inputs)
        return self._function(function, inputs)

    def _refuse(self, what: str, inputs: Sequence[Any] = ()) -> NoReturn:
        known = self.known and all(x.known for x in inputs if isinstance(x, Symbol))
        raise (NeedsNumber if known else NotAnEquation)(what)

    def _function(self, function: Callable[..., Any], inputs: Sequence[Any]) -> "Symbol":
        if function is np.where:
            inputs = [self._operand(given) for given in inputs]
        return Applied(self.record, function, inputs)

    def _operand(self, given: Any) -> Any:
        if isinstance(given, np.ndarray) and given.size == 1:
            given = given.item()
        if isinstance(given, Symbol):
            return given
        number = as_number(given)
        if isinstance(number, complex):
            self.record.is_complex = True
        if number is not None:
            return number
        return Given(self.record, self._function_of_t(given))

    def _function_of_t(self, given: Any) -> Any:
        if isinstance(getattr(given, "__self__", None), Symbol):
            raise NotAnEquation(f"{given.__name__} is not called; write {given.__name__}()")
        if not callable(given):
            self._refuse(f"{describe(given)} is neither a number nor a function of t")
        return given

    def _composed_into(self, function: FracFun) -> "Symbol":
        self.record.is_complex |= is_complex(function._node)
        return Applied(self.record, function, [self])

    def _has_columns(self, given: Any) -> bool:
        if isinstance(given, np.ndarray):
            return given.ndim == 1 and given.size > 1
        return not isinstance(given, Symbol | float | int) and columns_of(given) is not None

    def _apply_operator(self, operator: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        orders = (*args, *map(kwargs.get, _ORDERS)) if kwargs else args
        if any(
            x is not None and type(x) is not float and columns_of(x) is not None for x in orders
        ):
            return SymbolRow([self])._apply_operator(operator, *args, **kwargs)
        return self._operated(operator, args, kwargs)

    def _operated(self, operator: Any, args: Any, kwargs: Any) -> "Symbol":
        """One of the library's operators, with one order a side."""
        given = inspect.signature(operator).bind(self, *args, **kwargs).arguments
        del given["x"]
        for name in (*_ORDERS, "psi"):
            if isinstance(argument := given.get(name), Symbol) and argument.known:
                given[name] = argument.as_function()
        if self.known and not any(isinstance(value, Symbol) for value in given.values()):
            return Given(self.record, operator(self.as_function(), **given))
        return self.record.operated(operator.meaning, self, given)

    def _beside(self, x: Any) -> "Symbol":
        """Any function or number as a symbol, for an operator whose order this is."""
        return Given(self.record, x)

    def under(self, operator: Operator) -> "Symbol":
        """Any linear operator, applied to this."""
        return self.record.under(operator, self)

    def diff(self, k: int | None = None, *, n: int | None = None) -> "Symbol":
        """The `k`-th derivative."""
        count = one_spelling(1, k=k, n=n)
        if isinstance(count, float) and not count.is_integer():
            raise NotAnEquation(
                f"diff takes a whole number; for the order {count:g} use left_caputo"
            )
        return self.record.derivative(self, as_count(count, "k", MAX_N))

    def cumsum(self) -> Any:
        """The integral from the start of the domain."""
        return self._apply_operator(left_fi, 1)

    def sum(self, a: Any = None, b: Any = None) -> Any:
        """The integral from `a` to `b`, by default the ends."""
        integral = self.cumsum()
        up_to_b = integral(self.record.domain[1] if b is None else b)
        return up_to_b if a is None else up_to_b - integral(a)

    @property
    def real(self) -> Any:
        """The real part."""
        return np.real(self)

    @property
    def imag(self) -> Any:
        """The imaginary part."""
        return np.imag(self)

    def conj(self) -> Any:
        """The complex conjugate."""
        return np.conjugate(self)

    def as_function(self) -> FracFun:
        """The function that a `known` symbol stands for."""
        raise NotImplementedError

    def __call__(self, t: Any) -> Any:
        if self.known:
            return self.as_function()(t)
        if self._has_columns(t):
            return SymbolRow.of(self, t)
        return self.record.called_on(self, t)

    def __repr__(self) -> str:
        return "<a symbol in an equation>"

    def __bool__(self) -> NoReturn:
        self._refuse("an if, min or max cannot be followed; write np.where or np.maximum")

    def __float__(self) -> NoReturn:
        self._refuse(
            "an unknown is passed to a function that takes only numbers; use NumPy's, or make that "
            "function a chebfun"
        )

    def __getitem__(self, index: Any) -> NoReturn:
        self._refuse("an unknown has no components; write equation(t, u, v) for a system")

    __iter__ = None  # so that NumPy takes a symbol for one item

    def __getattr__(self, name: str) -> Any:
        if name in ("norm", "max", "min", "argmax", "argmin", "roots", "restrict", "_node"):
            if self.known:
                return getattr(self.as_function(), name)
            raise NotAnEquation(
                "an equation cannot take the norm, extremum, roots or restriction of an unknown; "
                "for its norm, write np.sqrt((y**2).sum())"
            )
        raise AttributeError(f"there is no {name} here. {WHAT_CAN_BE_WRITTEN}")


class Affine(Symbol):
    """``slope * (t - zero)``, which keeps its digits next to `zero`. With 1 and 0 it is t."""

    def __init__(self, record: _Recorder, slope: float, zero: float) -> None:
        super().__init__(record)
        self.slope, self.zero = self.key = slope, zero

    def _composed_into(self, function: FracFun) -> Symbol:
        if (self.slope, self.zero) == (1, 0):
            return Given(self.record, function)
        return super()._composed_into(function)

    def as_function(self) -> FracFun:
        """The line as a function."""
        line = np.polynomial.Polynomial([-self.slope * self.zero, self.slope])
        return chebfun(line, self.record.domain)


class Given(Symbol):
    """A function of t that the user has built."""

    def __init__(self, record: _Recorder, function: Any) -> None:
        super().__init__(record)
        self.node: Node = covering(function, record.domain, "a function in the equation")
        record.is_complex |= is_complex(self.node)
        self.key = self.node

    def as_function(self) -> FracFun:
        """The function itself."""
        return FracFun(self.node)


class Applied(Symbol):
    """A pointwise function of symbols and numbers."""

    def __init__(self, record: _Recorder, function: Callable[..., Any], operands: Any) -> None:
        super().__init__(record)
        self.function, self.operands, self.key = function, operands, function
        self.known = all(x.known for x in below(self))
        self.constant = all(x.constant for x in below(self))

    def as_function(self) -> FracFun:
        """The same steps, done to function objects; a fit where they take only arrays."""
        if isinstance(self.function, Vectorised):  # forcing that is known only for numbers t
            return chebfun(self.function, self.record.domain)
        first, *others = [x.as_function() if isinstance(x, Symbol) else x for x in self.operands]
        if self.function in _ONLY_ON_ARRAYS:
            return chebfun(
                lambda t: self.function(first(np.asarray(t)), *others), self.record.domain
            )
        result: FracFun = self.function(first, *others)
        return result


class Linear(Symbol):
    """One operator on one unknown: a leaf of the graph, whose values the solver supplies."""

    known = False

    def __init__(self, record: _Recorder, term: Term) -> None:
        super().__init__(record)
        self.key = term
        self.term, self.constant = term, isinstance(term.operator, ValueAt)


class SymbolRow(NDArrayOperatorsMixin, Sequence[Any]):
    """Symbols side by side, as a list of orders gives: an equation's `Quasimatrix`."""

    def __init__(self, entries: list[Any]) -> None:
        self._entries = entries

    @classmethod
    def of(cls, function: Callable[..., Any], *inputs: Any) -> "SymbolRow":
        """The function, column by column."""
        return cls([function(*column) for column in broadcast(*inputs)])

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: Any) -> Any:
        return SymbolRow(self._entries[index]) if isinstance(index, slice) else self._entries[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._entries)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # ``r += x`` takes what is returned
        if method != "__call__" or options:
            raise NotAnEquation(f"this use of {ufunc.__name__} is not pointwise")
        if ufunc is not np.matmul:
            return SymbolRow.of(ufunc, *inputs)
        weights = np.asarray(inputs[1]).T if inputs[0] is self else np.asarray(inputs[0])
        if weights.ndim not in (1, 2) or weights.shape[-1] != len(self):
            raise ChebfracError(
                f"{len(self)} columns cannot be combined by {weights.shape[-1:]} coefficients; "
                "pass one for each"
            )
        return sum(self * weights) if weights.ndim == 1 else SymbolRow([self @ w for w in weights])

    def _apply_operator(
        self, operator: Callable[..., Any], *args: Any, **kwargs: Any
    ) -> "SymbolRow":
        given = inspect.signature(operator).bind(self, *args, **kwargs).arguments
        names = [name for name in ("x", *_ORDERS) if name in given]
        return SymbolRow.of(
            lambda *each: operator(**given | dict(zip(names, each, strict=True))),
            *(given[name] for name in names),
        )

    def __call__(self, t: Any) -> "SymbolRow":
        return SymbolRow([x(t) for x in self])

    def diff(self, k: int = 1) -> "SymbolRow":
        """The derivative of each column."""
        return SymbolRow([x.diff(k) for x in self])

    def cumsum(self) -> "SymbolRow":
        """The integral of each column from the start of the domain."""
        return SymbolRow([x.cumsum() for x in self])

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function not in (np.sum, np.mean):
            return SymbolRow.of(lambda *column: function(*column, **options), *inputs)
        if [*inputs[1:], *options.values()] in ([1], [-1]):  # across the columns
            return sum(self) / (1 if function is np.sum else len(self))
        raise NotAnEquation(_WHICH_SUM)

    def sum(self, a: Any = None, b: Any = None) -> "SymbolRow":
        """The integral of each column."""
        return SymbolRow([x.sum(a, b) for x in self])


def below(symbol: Symbol) -> list[Symbol]:
    """The operands that are symbols."""
    return [x for x in symbol.operands if isinstance(x, Symbol)]


def in_order(results: Sequence[Symbol], into_forcing: bool = True) -> list[Symbol]:
    """The symbols behind some results, each once and after its operands."""

    def operands(symbol: Symbol | Sequence[Symbol]) -> Sequence[Symbol]:
        if not isinstance(symbol, Symbol):
            return results
        return below(symbol) if into_forcing or not symbol.known else []

    ordered: list[Any] = bottom_up(results, operands)
    return ordered[:-1]


def terms_in(*results: Symbol) -> list[Term]:
    """The terms that some symbols hold, each once."""
    symbols = in_order(results, into_forcing=False)
    return list(dict.fromkeys(symbol.term for symbol in symbols if isinstance(symbol, Linear)))


def evaluated(
    x: Symbol,
    of_term: Callable[[Term], Any],
    of_known: Callable[[Symbol], Any],
    of_step: Callable[[Any, list[Any]], Any] = lambda function, operands: function(*operands),
) -> Any:
    """The pointwise steps of x, done to other things in place of its terms and functions of t."""
    new: dict[int, Any] = {}
    for symbol in in_order([x], into_forcing=False):
        if isinstance(symbol, Linear):
            new[id(symbol)] = of_term(symbol.term)
        elif isinstance(symbol, Applied) and not symbol.known:
            operands = [new[id(y)] if isinstance(y, Symbol) else y for y in symbol.operands]
            new[id(symbol)] = of_step(symbol.function, operands)
        else:
            new[id(symbol)] = of_known(symbol)
    return new[id(x)]


def rewritten(
    x: Symbol, of_term: Callable[[Term], Term], of_known: Callable[[Symbol], Any] = lambda f: f
) -> Symbol:
    """The symbol with other terms, and other functions of t."""
    as_symbol, step = lambda term: Linear(x.record, of_term(term)), partial(Applied, x.record)
    result: Symbol = evaluated(x, as_symbol, of_known, step)
    return result


def _without_cancellation(record: _Recorder, ufunc: np.ufunc, operands: Sequence[Any]) -> Any:
    """``exp(x) - 1``, ``1 - cos(x)`` or ``log(t)`` from 1 in a form that keeps its digits, or None.

    They are common where the rounding is magnified: over t, or as an unknown decays.
    """
    first, last = operands[0], operands[-1]
    if ufunc is np.log and isinstance(first, Affine):
        from_one = min(first.slope * (end - first.zero) for end in record.domain) == 1
        return np.log1p(first - 1) if from_one else None
    if ufunc in (np.add, np.subtract):
        signed = (first, 1), (last, 1 if ufunc is np.add else -1)
        for (term, sign), (one, its_sign) in signed, signed[::-1]:
            if isinstance(term, Applied) and isinstance(one, float) and one * its_sign == -sign:
                if term.function is np.exp:
                    return sign * np.expm1(term.operands[0])
                if term.function is np.cos:
                    return -2 * sign * np.sin(term.operands[0] / 2) ** 2
    return None


def _as_line(record: _Recorder, ufunc: np.ufunc, operands: Sequence[Any]) -> Affine | None:
    """The result of a ufunc if it is a line with a slope."""
    if not all(isinstance(x, Affine | float) for x in operands):
        return None
    first, last = operands[0], operands[-1]
    if ufunc in (np.add, np.subtract):
        signs = (1, 1 if ufunc is np.add else -1)
        slope = shift = 0.0
        for sign, x in zip(signs, operands, strict=True):
            slope += sign * x.slope if isinstance(x, Affine) else 0.0
            shift += sign * (-x.slope * x.zero if isinstance(x, Affine) else x)
        zero = -shift / slope + 0.0 if slope else 0.0
    elif ufunc is np.negative:
        slope, zero = -first.slope, first.zero
    elif ufunc is np.multiply and isinstance(first, float):
        slope, zero = first * last.slope, last.zero
    elif ufunc in (np.multiply, np.divide) and isinstance(last, float):
        slope, zero = float(ufunc(first.slope, last)), first.zero
    else:
        return None
    return Affine(record, slope, zero) if slope and np.isfinite([slope, zero]).all() else None
