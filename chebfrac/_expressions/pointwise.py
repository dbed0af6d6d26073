"""NumPy's ufuncs, and any other function of values, applied to functions.

What is known of a ufunc tells where the result is not smooth: nowhere new, or at the zeros of one
operand, its *pivot*. For any other function the breaks are searched for, as for a black box.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from chebfrac._cells.arrays import EPS, SMALLEST, Estimate, Floats, Mask, Values, cached
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among, merged
from chebfrac._cells.roots import roots
from chebfrac._cells.sampling import end_powers, sample, sample_checked
from chebfrac._errors import ChebfracError, inaccurate, warn
from chebfrac._expressions.combination import Operand as Operand
from chebfrac._expressions.combination import added, multiplied
from chebfrac._expressions.leaves import Indicator
from chebfrac._expressions.mittag_leffler import MITTAG_LEFFLER
from chebfrac._expressions.node import Leaf, Node
from chebfrac._expressions.root_checks import checked_roots
from chebfrac._expressions.stepwise import MAGNIFIES, SAME_BREAK, Stepwise
from chebfrac._expressions.ufunc_partials import PARTIALS
from chebfrac._fitting.splitting import outline

Function = Callable[..., Any]


def _angle(y: Values, x: Values) -> Values:
    """`arctan2` away from its cut, where it is smooth."""
    return np.asarray(np.arctan2(y, x))


def _sech_squared(u: Values) -> Values:
    """The slope of tanh, without the cancellation of ``1 - tanh(u)**2`` or the overflow of cosh."""
    small = np.exp(-2 * np.where(u.real < 0, -u, u))
    return np.asarray(4 * small / (1 + small) ** 2)


_SLOPE_RULES: dict[Function, tuple[Function, ...]] = {
    **PARTIALS,
    _angle: PARTIALS[np.arctan2],
    np.tanh: (lambda u: _NodeAlgebra.of(_sech_squared, u),),
    _sech_squared: (lambda u: -2 * np.tanh(u) * _NodeAlgebra.of(_sech_squared, u),),
}
_LINEAR = {np.conjugate, np.real, np.imag}
_NOT_ANALYTIC = {*_LINEAR, np.absolute, np.sign}
_ENTIRE = {*_LINEAR, np.square, np.exp, np.exp2, np.expm1, special.erf, special.erfc}
_ENTIRE |= {np.sin, np.cos, np.sinh, np.cosh, np.sinc, MITTAG_LEFFLER}
_SMOOTH = {*_ENTIRE, _angle, np.tanh, np.arctan, np.arcsinh, _sech_squared}  # on the real line
_TO_INTEGERS = {np.floor, np.ceil, np.rint, np.trunc}
_QUOTIENTS: dict[Function, Function] = {
    np.floor_divide: np.floor,
    np.mod: np.floor,
    np.fmod: np.trunc,
}
_STEP_FUNCTIONS = {np.sign, np.heaviside, *_TO_INTEGERS}
# Of these, the index of the pivot.
_BREAK_AT_ZERO: dict[Function, int] = {np.divide: 1} | dict.fromkeys(
    [np.absolute, np.fabs, np.sign, np.heaviside, np.power, np.sqrt, np.cbrt, np.reciprocal], 0
)
_BREAK_AT_ZERO |= dict.fromkeys([np.log, np.log2, np.log10], 0)
_EXPONENTS: dict[Function, float] = {
    np.square: 2,
    np.sqrt: 1 / 2,
    np.cbrt: 1 / 3,
    np.reciprocal: -1,
}
_AS_LARGE_AS_OPERANDS = {*_LINEAR, np.maximum, np.minimum, np.hypot, np.absolute, np.fabs}
_ALGEBRAIC = {*_AS_LARGE_AS_OPERANDS, *_BREAK_AT_ZERO, np.square}  # these hide no narrow pulse
# These are singular where the operand is not 0, so its distance from there is lost to rounding.
# Each has a form in which that distance is a pivot.
_BRANCH_FORMS: dict[Function, Function] = {
    np.arccos: lambda u: 2 * _NodeAlgebra.of(_angle, np.sqrt(1 - u), np.sqrt(1 + u)),
    np.arcsin: lambda u: _NodeAlgebra.of(_angle, u, np.sqrt(1 - u) * np.sqrt(1 + u)),
    np.arctanh: lambda u: (np.log(1 + u) - np.log(1 - u)) / 2,
    np.arccosh: lambda u: 2 * np.arcsinh(np.sqrt((u - 1) / 2)),
    np.log1p: lambda u: np.log(1 + u),
    np.tan: lambda u: np.sin(u) / np.cos(u),
}
_UNDERSTOOD = {*_SMOOTH, *_ALGEBRAIC}
_SLOPE_STEP = 2.0**-26  # of an operand: a difference quotient then has half the digits
_LOST_STRETCH = 2.0**-10  # of the domain: an operand that is lost in its error this far is no root
# Of an operand's size; two, as one may be a period of the function.
_TRIAL_MOVES = (1 / 3, 1 / np.e**2)
_ON_THE_SPOT = 64 * EPS  # of its size: an operand this near to a special value, if no surer, is it


def apply(function: Function, *operands: Operand) -> Node:
    """The node for ``function(*operands)``, of which one at least is a node."""
    first, last = operands[0], operands[-1]
    if function in (np.add, np.subtract):
        return added(first, last, 1 if function is np.add else -1)
    if function is np.multiply:
        return multiplied(first, last)
    if function in (np.positive, np.negative):
        return multiplied(first, 1 if function is np.positive else -1)
    if (
        function is np.divide
        and not isinstance(last, Node)
        and abs(last) > 0
        and abs(1 / last) < np.inf
    ):
        return multiplied(first, 1 / last)
    if function in _QUOTIENTS and isinstance(last, float) and 0 < abs(last) < np.inf:
        whole = Map(_QUOTIENTS[function], [apply(np.divide, first, last)])
        return whole if function is np.floor_divide else added(first, multiplied(last, whole), -1)
    if function is np.power and isinstance(first, Node) and last in (0, 1):
        return first if last == 1 else Leaf.constant(1.0, np.array(first.domain))
    return Map(function, [_as_taken(function, k, operand) for k, operand in enumerate(operands)])


def _is_ufunc(function: Function) -> bool:
    """Whether the function is a ufunc or one of its outputs: cheap, and of values near 1."""
    return hasattr(function, "types")


def _as_taken(function: Function, k: int, operand: Operand) -> Operand:
    """A whole number as an int where a ufunc takes nothing else, as for a Hermite degree."""
    whole = isinstance(operand, float) and operand.is_integer() and _is_ufunc(function)
    if whole and all(types[k] in "ilqp" for types in function.types):  # type: ignore[attr-defined]
        return int(operand.real)  # type: ignore[union-attr]
    return operand


class Map(Stepwise):
    """``function(*operands)``, point by point."""

    def __init__(self, function: Function, operands: Sequence[Operand]) -> None:
        self.function, self.operands = function, operands
        self.name = getattr(function, "__name__", "the function")
        self.made_from(*(operand for operand in operands if isinstance(operand, Node)))

    def _with_inputs(self, inputs: list[Node]) -> Node:
        return type(self)(self.function, self._arguments(inputs))

    def _arguments(self, inputs: Sequence[Any]) -> list[Any]:
        """The operands, with these in place of the functions among them."""
        given = iter(inputs)
        return [next(given) if isinstance(op, Node) else op for op in self.operands]

    def _call(self, inputs: Sequence[Values]) -> Values:
        return np.asarray(self.function(*self._arguments(inputs)) + 0.0)

    @property
    def _opaque(self) -> bool:
        """Whether only its values can tell where the function is not smooth."""
        return self.function not in _UNDERSTOOD

    @property
    def _exponent(self) -> float | None:
        """The p of ``u**p``, if the function is a real, constant power."""
        last = self.operands[-1]
        if self.function is np.power and not isinstance(last, Node) and not last.imag:
            return last.real
        return _EXPONENTS.get(self.function)

    @property
    def polynomial(self) -> bool:
        """Whether the function is a whole power."""
        return self._exponent is not None and self._exponent >= 0 and self._exponent % 1 == 0

    @cached
    def _pivot(self) -> Node | None:
        """The operand at whose zeros the result may be singular."""
        if self.polynomial or self.function not in _BREAK_AT_ZERO:
            return None
        pivot = self.operands[_BREAK_AT_ZERO[self.function]]
        return pivot if isinstance(pivot, Node) else None

    @cached
    def _branch_form(self) -> Node | None:
        """An equal function that stays accurate, if the operand reaches a branch point."""
        u = self.inputs[0]
        if self.function not in _BRANCH_FORMS or u.pieces.is_complex:
            return None
        if self.function is np.tan:
            pivots = [apply(np.cos, u)]
        else:
            pivots = [added(u, 1)] if self.function is np.log1p else [added(u, 1), added(u, -1)]
        if not any(roots(pivot.pieces).size for pivot in pivots):
            return None
        form: Node = _BRANCH_FORMS[self.function](_NodeAlgebra(u)).node
        return form

    def _breaks(self) -> Floats:
        known = super()._breaks()
        slack = SAME_BREAK * (known[-1] - known[0])
        found = self._new_breaks(known)
        after = known.searchsorted(found).clip(1, len(known) - 1)
        gaps = np.minimum(np.abs(known[after] - found), np.abs(known[after - 1] - found))
        return merged(*self.domain, known, found[gaps > slack])

    def _makes_pole(self) -> bool:
        with suppress(ChebfracError):  # the pivot may exist on a part of the domain only
            return self.function is np.tan or (
                self._pivot is not None and self._pivot.roots.size > 0
            )
        return False

    def _new_breaks(self, known: Floats) -> Floats:
        if self.function in (np.maximum, np.minimum):
            return roots(added(self.operands[0], self.operands[1], -1).pieces)
        if self._pivot is not None and not self._pivot.pieces.is_complex:
            if self.function in _STEP_FUNCTIONS:  # a misplaced step shows in no error estimate
                return _steps_of(self._pivot)
            return self._pivot.roots
        if self.function in _SMOOTH or (self._pivot is None and self.function in _BREAK_AT_ZERO):
            return np.empty(0)
        if self.function in _BRANCH_FORMS and not self.inputs[0].pieces.is_complex:
            return np.empty(0) if self._branch_form is None else self._branch_form.breaks
        # Nothing is known of the function, or it has a branch cut.
        return outline(lambda t: self._combine([u.probe(t) for u in self.inputs]), known).breaks

    @cached
    def _guides(self) -> Sequence[Pieces]:
        """The inputs, with the zeros of the pivot, and of a numerator, written as powers."""
        quotient = self.function is np.divide and self._pivot is not None
        return [
            u.factored_at(self.breaks) if quotient or u is self._pivot else u.pieces
            for u in self.inputs
        ]

    def _magnified(self, estimates: list[Estimate]) -> Mask:
        if self.function is not np.divide or len(self.inputs) < 2:
            return super()._magnified(estimates)
        return np.asarray(np.abs(estimates[1][0]) * MAGNIFIES < self.inputs[1].scale)

    @cached
    def _cells_know_more(self) -> bool:
        return self._makes_pole() or self._branch_form is not None

    def _pieces(self) -> Pieces:
        if self._branch_form is not None:
            return self._branch_form.pieces
        entire = self.function in _ENTIRE or self.polynomial
        regular = entire and not any(guide.singular.any() for guide in self._guides)
        known = _is_ufunc(self.function) or self.function in (_sech_squared, np.sinc)
        if known and not self._algebraic:
            cells = sample_checked(
                self._sample, self._from_cells, self.breaks, self._guides, regular
            )
        else:
            cells = sample(
                self._sample,
                self.breaks,
                self._guides,
                powers=self._expected_powers(),
                regular=regular,
                new_dips=self._exponent is None,
            )
        return Pieces.factored(cells, self.breaks, self.coarse)

    @property
    def _algebraic(self) -> bool:
        if self.function is np.power:
            return self._exponent is not None
        return self.function in _ALGEBRAIC

    def _expected_powers(self) -> set[float]:
        first, last = end_powers(self._guides[0]), end_powers(self._guides[-1])
        if self._exponent is not None:
            return {self._exponent * p for p in first}
        if self.function is np.divide:
            return {p - q for p in first for q in last}
        return first | last

    def _combine(self, estimates: list[Estimate]) -> Estimate:
        """The function of the inputs' values, and how far their errors can move it."""
        inputs = [values for values, _ in estimates]
        values = self._call(inputs)
        if np.isnan(values).any():  # rounding may have pushed an argument out of the domain
            for sign in (1, -1):
                nudged = [v + sign * e * np.isnan(values) for v, e in estimates]
                failed = np.isnan(self._call(nudged))
                inputs = [np.where(failed, *pair) for pair in zip(inputs, nudged, strict=True)]
                values = self._call(inputs)
        errors = np.maximum(EPS * np.abs(values), SMALLEST)
        for k, (_, error) in enumerate(() if self.function in _STEP_FUNCTIONS else estimates):
            step = np.maximum(error, np.spacing(np.abs(inputs[k])))  # less would be rounded away
            errors = errors + np.fmax(self._change(inputs, values, k, step) * (error / step), 0)
        return values, np.where(np.isinf(values), 0, errors)

    def slopes(self, estimates: list[Estimate]) -> Iterator[tuple[int, Values | complex]]:
        """Difference quotients, unless the function is not analytic in a complex operand."""
        inputs = [values for values, _ in estimates]
        values = self._call(inputs)
        for k, (u, errors) in enumerate(estimates):
            if u.dtype.kind != "c" or self.function not in _NOT_ANALYTIC:
                step = _SLOPE_STEP * np.abs(u) + errors
                slope = (self._call([*inputs[:k], u + step, *inputs[k + 1 :]]) - values) / step
                yield k, np.where(np.isfinite(slope), slope, 0)

    def _change(self, inputs: list[Values], values: Values, k: int, step: Floats) -> Floats:
        """How far the values move when one input moves by `step`, in any direction."""
        # An analytic function moves alike in all, and a step up or down could cross its cut.
        both = inputs[k].dtype.kind == "c" and self.function in (np.imag, np.absolute)
        directions = (1, -1, 1j, -1j) if both else (1, -1)
        moved = ([*inputs[:k], inputs[k] + way * step, *inputs[k + 1 :]] for way in directions)
        return np.asarray(reduce(np.fmax, (np.abs(self._call(u) - values) for u in moved)))

    def _exact(self, t: Floats, estimates: list[Estimate]) -> Estimate:
        """`_combine`, with an operand that is on a step, pole or branch point put exactly there."""
        for k, (u, (values, errors)) in enumerate(zip(self.inputs, estimates, strict=True)):
            if u is self._pivot and self.function not in (np.absolute, np.fabs):
                special = np.zeros(len(t))
            elif self.function in _TO_INTEGERS or self.function in _BRANCH_FORMS:
                special = np.round(2 * values.real) / 2
            else:
                continue
            off = np.abs(values - special)
            if (on := (off <= errors) & (errors > 0)).any():
                close = off[on] <= _ON_THE_SPOT * u.size(t[on])
                on[on] = close if close.all() else close | among(t[on], self.breaks)
                if self.function in _BRANCH_FORMS:
                    on &= np.abs(special) == 1
                if u is self._pivot and self.function not in _STEP_FUNCTIONS and on.any():
                    on[on] = ~self._stays_lost(u, t[on])
                estimates[k] = np.where(on, special, values), np.where(on, 0, errors)
        values, errors = self._combine(estimates)
        if self.function is np.power and len(estimates) == 2:  # 1**inf is for the limit to settle
            (base, doubt), (exponent, _) = estimates
            values[np.isinf(exponent) & (np.abs(base - 1) <= doubt)] = np.nan
        return values, errors

    def _stays_lost(self, u: Node, t: Floats) -> Mask:
        """Where `u` is rounding noise on a whole stretch, as an error curve is, and has no root."""
        start, stop = self.domain
        step = _LOST_STRETCH * (stop - start)
        values, errors = u.at(np.where(t + step < stop, t + step, t - step), len(t))
        return np.asarray((np.abs(values) <= errors) & (errors > 0))

    def _needs_limit(self, t: Floats, values: Values) -> Mask:
        open_ = ~np.isfinite(values)
        if self.function not in _TO_INTEGERS and (self.function in _STEP_FUNCTIONS or self._opaque):
            open_ |= among(t, np.array(self.domain))
        return np.asarray(open_)

    def _limits(self, points: Floats, side: int, estimates: list[Estimate]) -> Estimate:
        if self.function is np.tan and self._branch_form is not None:
            return self._branch_form.limits(points, side)
        values, errors = self._exact(points, estimates)
        open_ = np.isnan(values)
        if self.function not in _SMOOTH:  # a pole or a step depends on the side
            open_ |= np.isinf(values)
            if self.function in _STEP_FUNCTIONS:
                open_ |= np.any([np.abs(v) <= e for v, e in estimates], axis=0)
                # A step is a root rounded to a float, where the operand may have either sign.
                if not np.isin(points, self.domain).all():
                    open_ |= among(points, self.breaks[1:-1])
            settled = np.isin(points, self.domain) & ~inaccurate(values, errors, lambda: 1.0)
            if self._opaque and (self.function in _STEP_FUNCTIONS or not settled.all()):
                return self.pieces.limits(points, side)
        values, errors = self._completed(points, side, values, errors, open_)
        if self._pivot is not None and (pole := np.isinf(values)).any():
            errors[pole] = np.where(self._pivot_is_lost(self._pivot, points[pole], side), np.inf, 0)
        return values, errors

    def _pivot_is_lost(self, pivot: Node, points: Floats, side: int) -> Mask:
        """Where the pivot has no root, but is 0 on a stretch for want of digits."""
        start, stop = self.domain
        beside = (points + side * _LOST_STRETCH * (stop - start)).clip(start, stop)
        values, errors = self._guides[self.inputs.index(pivot)](beside)
        return np.asarray((np.abs(values) < errors) & (beside != points))

    def _derivative(self) -> Node:
        function, operands = self.function, self.operands
        if function in _LINEAR:
            return Map(function, [self.inputs[0].derivative])
        if function in _TO_INTEGERS:
            return Leaf.zero(self.breaks)
        rules = _SLOPE_RULES.get(function)
        of_modulus = function in (np.absolute, np.sign) and self.inputs[0].pieces.is_complex
        if rules is None or of_modulus:
            return self.sampled().derivative
        quotient = function is np.divide and len(self.inputs) == 2 and self._makes_pole()
        if quotient and (samples := self._cancelled(self.inputs[1:], 1)) is not None:
            return samples.derivative
        symbols = [_NodeAlgebra(op) if isinstance(op, Node) else op for op in operands]
        if (stretches := self._where_power_vanishes()) is not None:
            symbols[0] = _NodeAlgebra(added(self.inputs[0], stretches))
        terms = []
        for rule, operand in zip(rules, operands, strict=True):
            if not isinstance(operand, Node):
                continue
            factor = rule(*symbols)
            if isinstance(factor, _NodeAlgebra):
                terms.append(multiplied(self._or_itself(factor.node), operand.derivative))
            elif factor:
                terms.append(multiplied(factor, operand.derivative))
        if not terms:
            return Leaf.zero(self.breaks)
        return terms[0] if len(terms) == 1 else added(terms[0], terms[1])

    def _where_power_vanishes(self) -> Node | None:
        """1 on the pieces where the base of a power below 1 is exactly 0, if there are any.

        Added to the base, it keeps the rule for ``max(t, 0)**0.5`` from being ``inf * 0`` there.
        """
        if self._pivot is None or self._exponent is None or self._exponent >= 1:
            return None
        with suppress(ChebfracError):  # the base may exist on a part of the domain only
            f, breaks = self._pivot.pieces, self._pivot.breaks
            firsts = f.beside(breaks[:-1], 1)
            vanishes = ~np.logical_or.reduceat(f.coeffs.any(axis=0), firsts)
            if vanishes.any():
                return Indicator(breaks, vanishes)
        return None

    def _or_itself(self, node: Node) -> Node:
        """The node, or this one if they are equal, as in the rule for exp: then work is shared."""
        if isinstance(node, Map) and node.function is self.function:
            return self if list(node.operands) == list(self.operands) else node
        return node

    def _combined_size(self, values: list[Values], sizes: list[Floats]) -> Floats:
        operand_sizes = [np.abs(size) + np.zeros(len(sizes[0])) for size in self._arguments(sizes)]
        if self.function in _AS_LARGE_AS_OPERANDS:
            return np.asarray(np.max(operand_sizes, axis=0))
        if self.function is np.divide:
            return np.asarray(operand_sizes[0] / np.abs(self._arguments(values)[1]))
        if (exponent := self._exponent) is not None:
            return np.asarray((sizes[0] if exponent > 0 else np.abs(values[0])) ** exponent)
        # What the function does when an operand moves by its own size, as sin does by a root.
        own = self._call(values)
        steps = [(k, share * size) for k, size in enumerate(sizes) for share in _TRIAL_MOVES]
        change = np.fmax.reduce([self._change(values, own, k, step) for k, step in steps])
        return np.asarray(np.fmin(change, 1) if _is_ufunc(self.function) else change)

    def _scale(self) -> float:
        sizes = [op.scale if isinstance(op, Node) else abs(op) for op in self.operands]
        if self.function in _AS_LARGE_AS_OPERANDS:
            return max(sizes)
        if self.function is np.divide:
            size = np.float64(sizes[0]) / sizes[1]
        else:
            size = np.float64(sizes[0]) ** (self._exponent or 0)
        return float(size) if np.isfinite(size) else 0.0


def _steps_of(node: Node) -> Floats:
    """Where a function changes sign, with a warning if that is in doubt."""
    found, doubt = checked_roots(node)
    if doubt is not None:
        warn(
            f"a sign or comparison near t = {doubt[0]:.6g} may be wrong: the value that decides it "
            f"is smaller than its estimated error of {doubt[1]:.1e}"
        )
    return found


class _NodeAlgebra(NDArrayOperatorsMixin):
    """A node that formulas written for arrays can compute with."""

    def __init__(self, node: Node) -> None:
        self.node = node

    @classmethod
    def of(cls, function: Function, *operands: Any) -> "_NodeAlgebra":
        """The function of symbols and numbers."""
        return cls(
            apply(function, *(x.node if isinstance(x, _NodeAlgebra) else x for x in operands))
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> "_NodeAlgebra":
        return self.of(ufunc, *inputs)
