"""A recorded equation as a function of arrays.

What is free of the unknowns, the *forcing*, is evaluated once for each set of points. The rest is
run again at each of Newton's steps, on dual numbers for its partials.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Points
from chebfrac._cells.points import SAME_POINT, distance, merged
from chebfrac._discrete.landmarks import Landmarks, between_breaks, of_function, outlined
from chebfrac._discrete.partials import COMPARISONS, Differentiable
from chebfrac.equations._model import Term
from chebfrac.equations._read.switches import switches_of
from chebfrac.equations._read.symbols import Affine, Applied, Given, Linear, Symbol, below, in_order

_ARITHMETIC = (np.add, np.subtract, np.multiply, np.negative)
# Of a line, these are powers of the distance from its zero, with no scale at which to hide.
_PLAIN_OF_A_LINE = (
    *COMPARISONS, np.power, np.sqrt, np.square, np.absolute, np.sign, np.heaviside, np.log,
)  # fmt: skip
_ONE_AT_ZERO = (np.exp, np.cos, np.cosh)  # their rounding is all that is left of ``cosh(t) - 1``
_TYPICAL_ERROR = 1 / 16  # of the bound that a function object gives for its values


class Formula:
    """The residuals that an equation returned for its symbols, as functions of the `terms`.

    If `paired`, each term and each equation is complex, and stands as its two parts.
    """

    def __init__(self, residuals: Sequence[Symbol], terms: Sequence[Term], paired: bool) -> None:
        indices = {term: k for k, term in enumerate(terms)}
        parts = (np.real, np.imag) if paired else (None,)
        self.equations = [_Equation(r, indices, part) for r in residuals for part in parts]
        self.forcing = [symbol for symbol in in_order(residuals) if symbol.known]
        self._residuals = residuals

    @property
    def has_switches(self) -> bool:
        """Whether any step with an unknown has a kink or a jump."""
        steps = [s for s in in_order(self._residuals) if isinstance(s, Applied) and not s.known]
        return any(switches_of(step.function, [0.0] * len(step.operands)) for step in steps)

    def landmarks(self, breaks: Floats) -> Iterator[Landmarks]:
        """What the forcing asks of a mesh."""
        zeros = [symbol.zero for symbol in self.forcing if isinstance(symbol, Affine)]
        given = [of_function(symbol.node) for symbol in self.forcing if isinstance(symbol, Given)]
        breaks = merged(breaks[0], breaks[-1], breaks, zeros, *(marks.breaks for marks in given))
        yield Landmarks(breaks, np.empty(0))
        yield from given
        for factor in _factors(self._residuals):
            yield outlined(partial(_last_value, in_order([factor])), breaks).landmarks

    def at(self, breaks: Floats, points: Points) -> "FormulaAt":
        """The equations at some points."""
        inside = points.real.clip(*between_breaks(breaks, points))
        clear = np.where(inside == points.real, points, inside)
        exact, jittered = (_forcing(self.forcing, points, clear, jitter) for jitter in (0, 1))
        return FormulaAt(self.equations, exact, jittered)


class _Equation:
    """One residual, as a function of its terms and then the parts of the forcing that it takes."""

    def __init__(
        self, residual: Symbol, indices: dict[Term, int], part: Callable[[Any], Any] | None
    ) -> None:
        symbols = in_order([residual], into_forcing=False)
        self._linear = {id(s): indices[s.term] for s in symbols if isinstance(s, Linear)}
        self._part, self.terms = part, sorted(set(self._linear.values()))
        if part is not None:
            self.terms = [2 * index + k for index in self.terms for k in (0, 1)]
        self.forcing = [id(symbol) for symbol in symbols if symbol.known]
        self._steps = [s for s in symbols if isinstance(s, Applied) and not s.known]
        self._residual = residual
        self.differentiable = Differentiable(self, "the equation")

    def __call__(self, *arrays: Any) -> Any:
        residual = self._values(arrays)[id(self._residual)]
        return self._part(residual) if self._part else residual

    def switches(self, *arrays: Any) -> list[Floats]:
        values = self._values(arrays)
        return [
            s for step in self._steps for s in switches_of(step.function, _operands(step, values))
        ]

    def _values(self, arrays: Sequence[Any]) -> dict[int, Any]:
        terms = dict(zip(self.terms, arrays, strict=False))
        values = dict(zip(self.forcing, arrays[len(terms) :], strict=True))
        for key, k in self._linear.items():
            values[key] = terms[2 * k] + 1j * terms[2 * k + 1] if self._part else terms[k]
        for step in self._steps:
            values[id(step)] = _applied(step, values)
        return values

    def arguments(self, values: Floats, forcing: dict[int, Floats]) -> list[Floats]:
        return [*values[self.terms], *(forcing[key] for key in self.forcing)]


@dataclass(frozen=True)
class FormulaAt:
    """The `Pointwise` of a formula."""

    equations: Sequence[_Equation]
    forcing: dict[int, Floats]
    jittered_forcing: dict[int, Floats]

    def __call__(self, values: Floats) -> Floats:
        return np.array([f(*f.arguments(values, self.forcing)) for f in self.equations])

    def jittered(self, values: Floats) -> Floats:
        """The equations with the forcing moved by its rounding."""
        return np.array([f(*f.arguments(values, self.jittered_forcing)) for f in self.equations])

    def switches(self, values: Floats) -> Floats:
        """Those of all the equations."""
        found = [s for f in self.equations for s in f.switches(*f.arguments(values, self.forcing))]
        return np.reshape(found, (len(found), values.shape[1]))

    def linearised(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The equations and their partials."""
        partials = np.zeros((len(self.equations), *values.shape))
        for rows, f in zip(partials, self.equations, strict=True):
            arguments = f.arguments(values, self.forcing)
            rows[f.terms] = f.differentiable.partials(arguments, range(len(f.terms)))[0]
        return self(values), partials


def _factors(residuals: Sequence[Symbol]) -> list[Applied]:
    """The smallest parts of the forcing, between sums and products, that may hold surprises."""
    pending, seen, factors = list(residuals), set(), []
    while pending:
        symbol = pending.pop()
        if id(symbol) in seen or not isinstance(symbol, Applied):
            continue
        seen.add(id(symbol))
        inner = below(symbol)
        by_number = symbol.function is np.divide and isinstance(symbol.operands[1], float)
        of_one_line = len(inner) == 1 and isinstance(symbol.operands[0], Affine)
        if not symbol.known or symbol.function in _ARITHMETIC or by_number:
            pending += inner
        elif not (symbol.function in _PLAIN_OF_A_LINE and of_one_line):
            factors.append(symbol)
    return factors


def _last_value(symbols: Sequence[Symbol], t: Floats) -> Floats:
    return _forcing(symbols, t, t, 0)[id(symbols[-1])]


def _forcing(
    symbols: Sequence[Symbol], points: Points, clear: Points, jitter: float
) -> dict[int, Floats]:
    """The values of known symbols, by their ids; with `jitter`, off by about their rounding.

    A line is exact next to its own zero. Next to any other break it is taken at the `clear` points,
    since a function of it would round a point onto the wrong side.
    """
    values: dict[int, Floats] = {}
    for symbol in symbols:
        if isinstance(symbol, Affine):
            d = distance(points, symbol.zero)
            at_zero = np.abs(d) <= SAME_POINT * abs(symbol.zero)
            d = np.where(at_zero, d, distance(clear, symbol.zero))
            value = symbol.slope * d * (1 + jitter * EPS)
        elif isinstance(symbol, Given):
            value, error = symbol.node.pieces(points)
            value = value + jitter * _TYPICAL_ERROR * np.nan_to_num(error, posinf=0)
        else:
            assert isinstance(symbol, Applied)
            value = _applied(symbol, values)
            if symbol.function in _ONE_AT_ZERO:
                value = value * (1 + jitter * EPS)
        values[id(symbol)] = value
    return values


def _operands(symbol: Applied, values: dict[int, Any]) -> list[Any]:
    return [values[id(x)] if isinstance(x, Symbol) else x for x in symbol.operands]


def _applied(symbol: Applied, values: dict[int, Any]) -> Any:
    result = symbol.function(*_operands(symbol, values))
    is_truth = isinstance(result, np.ndarray) and result.dtype.kind == "b"
    return result.astype(float) if is_truth else result
