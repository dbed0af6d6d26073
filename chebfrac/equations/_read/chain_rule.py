"""Algebra on an equation's symbols: their derivative in t, and their weights if they are linear."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from chebfrac._expressions.graph import bottom_up
from chebfrac._expressions.ufunc_partials import PARTIALS
from chebfrac._fracfun import FracFun
from chebfrac.equations._model import Term
from chebfrac.equations._read.symbols import Affine, Applied, Given, Linear, Symbol, below, in_order

_REAL_LINEAR = (np.real, np.imag, np.conjugate)
_JUMPING = (np.sign, np.heaviside)  # their slope is 0, which says nothing of their jumps


class NotSmooth(Exception):
    """The chain rule would miss a jump, or has no derivative to go on."""


def differentiated(x: Symbol, of_term: Callable[[Term], Symbol | float]) -> Symbol:
    """The derivative of x by the chain rule, given those of its terms."""
    slopes: dict[int, Any] = {}
    for symbol in bottom_up(x, lambda symbol: below(symbol) if _has_rule(symbol) else []):
        if isinstance(symbol, Linear):
            slope = of_term(symbol.term)
        elif isinstance(symbol, Affine):
            slope = symbol.slope
        elif isinstance(symbol, Applied) and _has_rule(symbol):
            inner = [slopes[id(y)] if isinstance(y, Symbol) else 0.0 for y in symbol.operands]
            slope = _by_rule(symbol, inner)
        else:
            slope = 0.0 if symbol.constant else _of_known(symbol)
        slopes[id(symbol)] = slope
    result = slopes[id(x)]
    return result if isinstance(result, Symbol) else Given(x.record, result)


def _has_rule(symbol: Symbol) -> bool:
    if not isinstance(symbol, Applied) or symbol.constant:
        return False
    function = symbol.function
    if isinstance(function, FracFun):
        return not function._node.jumps(0)[0].any()
    return function in _REAL_LINEAR or (function in PARTIALS and function not in _JUMPING)


def _by_rule(symbol: Applied, slopes: list[Any]) -> Any:
    """The derivative of one step, from those of its operands."""
    function, operands = symbol.function, symbol.operands
    if all(map(_is_zero, slopes)):
        return 0.0
    if isinstance(function, FracFun):
        return function.diff()(operands[0]) * slopes[0]
    if function in _REAL_LINEAR:
        return function(slopes[0])
    if function is np.absolute:  # of a complex operand too
        return np.real(np.conjugate(np.sign(operands[0])) * slopes[0])
    pairs = zip(PARTIALS[function], slopes, strict=True)
    parts = [partial(*operands) * slope for partial, slope in pairs if not _is_zero(slope)]
    return sum(parts[1:], start=parts[0])


def _is_zero(slope: Any) -> bool:
    return not isinstance(slope, Symbol) and slope == 0


def _of_known(symbol: Symbol) -> Symbol | float:
    if not symbol.known:
        raise NotSmooth
    node = symbol.as_function()._node
    if node.jumps(0)[0].any():
        raise NotSmooth
    slope = node.diff(1)
    return Given(symbol.record, FracFun(slope)) if slope.pieces.coeffs.any() else 0.0


class LinearForm(NamedTuple):
    """A constant, plus terms with constant weights."""

    weights: dict[Term, Any]
    constant: Any = 0.0


def linear_form(x: Symbol) -> LinearForm | None:
    """The symbol in that form, if it is made of sums and of products with numbers alone."""
    forms: dict[int, LinearForm] = {}
    for symbol in in_order([x], into_forcing=False):
        if isinstance(symbol, Linear):
            forms[id(symbol)] = LinearForm({symbol.term: 1.0})
            continue
        if symbol.known or not isinstance(symbol, Applied):
            return None
        parts = [
            forms[id(y)] if isinstance(y, Symbol) else LinearForm({}, y) for y in symbol.operands
        ]
        factors = _factors(symbol.function, parts[0], parts[-1])
        if factors is None:
            return None
        weights: dict[Term, Any] = {}
        for factor, part in zip(factors, parts, strict=True):
            weights |= {t: weights.get(t, 0) + factor * w for t, w in part.weights.items()}
        forms[id(symbol)] = LinearForm(weights, symbol.function(*(p.constant for p in parts)))
    return forms[id(x)]


def _factors(function: Callable[..., Any], first: LinearForm, last: LinearForm) -> list[Any] | None:
    """What a step multiplies the terms of each operand by; None if it is not linear in them."""
    if function in (np.add, np.subtract):
        return [1, 1 if function is np.add else -1]
    if function is np.negative:
        return [-1]
    if function is np.multiply and not (first.weights and last.weights):
        return [last.constant, first.constant]
    if function is np.divide and not last.weights:
        return [np.divide(1, last.constant), 0]
    return None


def with_one_forcing(residual: Symbol) -> Symbol:
    """The residual with its summands that are free of the unknowns made into one function object.

    That writes a zero at an end as a power, and so keeps the digits of ``sqrt(1 + t) - 1`` there,
    however it was spelled.
    """
    pending: list[tuple[int, Any]] = [(1, residual)]
    forcing: Any = 0.0
    rest: Any = 0.0
    while pending:
        sign, x = pending.pop()
        if not isinstance(x, Symbol) or x.known:
            forcing = forcing + sign * x
        elif isinstance(x, Applied) and x.function in (np.add, np.subtract):
            signs = (sign, sign if x.function is np.add else -sign)
            pending += zip(signs, x.operands, strict=True)
        else:
            rest = rest + sign * x
    result: Symbol = rest + forcing.as_function() if isinstance(forcing, Applied) else residual
    return result
