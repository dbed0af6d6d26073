"""Sums and products: ``c + sum(c_k u_k) + sum(c_jk u_j u_k)``.

The derivative of such a sum is another, in which like terms merge as in Leibniz's rule. So a k-th
derivative has about k terms and not 2**k, and a long sum stays one step deep.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import prod
from typing import NamedTuple, cast

import numpy as np

from chebfrac._cells.arrays import EPS, SMALLEST, Estimate, Floats, Points, Values, cached
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.sampling import end_powers, sample, sample_checked
from chebfrac._expressions.graph import fold
from chebfrac._expressions.node import SHALLOW, Leaf, Node
from chebfrac._expressions.noise import estimated
from chebfrac._expressions.stepwise import Stepwise

Operand = Node | complex

_MAX_SUMMANDS = 64  # a longer sum is one term of the next, so that adding to it never costs more
_LOW_DEGREE = 256  # so few factors cannot make a pulse that falls between all samples


class Product(NamedTuple):
    """A number times up to two functions."""

    coefficient: complex
    factors: tuple[Node, ...]


def added(first: Operand, second: Operand, sign: int = 1) -> Node:
    """``first + sign * second``."""
    return Combination([*_terms(first, 1), *_terms(second, sign)])


def multiplied(first: Operand, second: Operand) -> Node:
    """``first * second``."""
    if not isinstance(first, Node):
        return Combination(_terms(second, first))
    if not isinstance(second, Node):
        return Combination(_terms(first, second))
    (one, u), (other, v) = unscaled(first), unscaled(second)
    return Combination([Product(one * other, (u, v))])


def unscaled(node: Node) -> tuple[complex, Node]:
    """The function as a number times a function that is no multiple itself."""
    if isinstance(node, Combination) and len(node.terms) == len(node.terms[0].factors) == 1:
        return node.terms[0].coefficient, node.terms[0].factors[0]
    return 1, node


def _terms(operand: Operand, factor: complex) -> list[Product]:
    if not isinstance(operand, Node):
        return [Product(factor * operand, ())]
    # A sum that is scaled keeps its brackets: its terms may cancel exactly, or be 0 * inf.
    if isinstance(operand, Combination):
        count = len(operand.terms)
        if count == 1 or (count < _MAX_SUMMANDS and factor in (1, -1)):
            return [
                Product(factor * coefficient, factors) for coefficient, factors in operand.terms
            ]
    return [Product(factor, (operand,))]


def _without_cancelled_pole(u: Node, v: Node) -> tuple[Node, ...]:
    """The two factors, or the samples of their product if a zero of one meets a pole."""
    if not (u.may_have_pole or v.may_have_pole):
        return u, v
    whole = Combination([Product(1, (u, v))])
    samples = whole._cancelled([node for node in (u, v) if node.may_have_pole], -1)
    return (u, v) if samples is None else (samples,)


class Combination(Stepwise):
    """The sum of `terms`, of which one at least has a factor."""

    name = "the sum or product"

    def __init__(self, terms: Iterable[Product], derived: bool = False) -> None:
        self.terms, self._derived = list(terms), derived  # whether the product rule made it
        distinct = {id(node): node for term in self.terms for node in term.factors}
        self.made_from(*distinct.values())
        place = {key: k for k, key in enumerate(distinct)}
        self._places = [[place[id(node)] for node in term.factors] for term in self.terms]

    def _combine(self, estimates: list[Estimate]) -> Estimate:
        total: Values = np.zeros(len(estimates[0][0]))
        errors, magnitude = np.zeros(len(total)), np.zeros(len(total))
        for (coefficient, _), places in zip(self.terms, self._places, strict=True):
            if not places:
                total, magnitude = total + coefficient, magnitude + abs(coefficient)
                continue
            value, error = estimates[places[0]]
            if len(places) == 2:
                other, other_error = estimates[places[1]]
                error = np.abs(value) * other_error + (np.abs(other) + other_error) * error
                value, error = value * other, np.maximum(error, SMALLEST)
            if coefficient != 1:
                value, error = coefficient * value, abs(coefficient) * error
            total = total + value
            errors += error
            magnitude += np.abs(value)
        return total, np.where(np.isinf(total), 0, np.fmax(errors, 0) + EPS * magnitude)

    def slopes(self, estimates: list[Estimate]) -> Iterator[tuple[int, Values | complex]]:
        """The coefficients, each times the other factor of its term."""
        for (coefficient, _), places in zip(self.terms, self._places, strict=True):
            for k, other in zip(places, places[::-1], strict=True):
                yield k, coefficient * estimates[other][0] if len(places) == 2 else coefficient

    def _exact(self, t: Floats, estimates: list[Estimate]) -> Estimate:
        """`_combine`, but a pole times what may be 0 is left open, for the limit to settle."""
        values, errors = self._combine(estimates)
        if np.isinf(values).any():
            for places in (places for places in self._places if len(places) == 2):
                factors = [estimates[k] for k in places]
                pole = np.any([np.isinf(value) for value, _ in factors], axis=0)
                zero = np.any([np.abs(value) <= error for value, error in factors], axis=0)
                values[pole & zero] = np.nan
        return values, errors

    def _combined_size(self, values: list[Values], sizes: list[Floats]) -> Floats:
        largest = np.zeros(len(sizes[0]))
        for (coefficient, _), places in zip(self.terms, self._places, strict=True):
            largest = np.fmax(largest, abs(coefficient) * prod(sizes[k] for k in places))
        return largest

    def _with_inputs(self, inputs: list[Node]) -> Node:
        pairs = zip(self.terms, self._places, strict=True)
        return Combination(Product(t.coefficient, tuple(inputs[k] for k in at)) for t, at in pairs)

    @cached
    def _guides(self) -> Sequence[Pieces]:
        """The inputs; one that multiplies a pole has its zeros at the breaks written as powers."""
        guides = [node.pieces for node in self.inputs]
        for places in (places for places in self._places if len(places) == 2):
            for k, other in (places, places[::-1]):
                if (self.inputs[other].pieces.power < 0).any():
                    guides[k] = self.inputs[k].factored_at(self.breaks)
        return guides

    @cached
    def _arithmetic(self) -> list[Stepwise]:
        """The sums and products that lead here, which need no cells of their own.

        They go back a bounded number of steps, so that a loop which samples each stays linear.
        """

        def stop(u: Node) -> bool:
            far = u.depth // SHALLOW < self.depth // SHALLOW
            return far or not isinstance(u, Combination) or "pieces" in vars(u)

        # What another kind of step is made from has cells anyway.
        others = (u for step in self._steps(stop) for u in step.inputs if stop(u))
        sampled = {v for u in others if not isinstance(u, Combination) for v in u.inputs}
        return self._steps(lambda u: stop(u) or u in sampled)

    def needs(self) -> Sequence[Node]:
        """The functions that the sums and products start from."""
        steps = set(self._arithmetic)
        inputs = (u for step in self._arithmetic for u in step.inputs if u not in steps)
        return list(dict.fromkeys(inputs))

    @cached
    def _regular(self) -> bool:
        """Whether all of them are polynomial pieces; powers must be followed step by step."""
        return not any(u.pieces.singular.any() for u in self.needs())

    def _degree(self, degrees: list[int]) -> int:
        return max(sum(degrees[k] for k in places) for places in self._places)

    def _from_cells(self, t: Points) -> Estimate:
        if not self._regular:
            return super()._from_cells(t)
        return estimated(self._arithmetic, lambda u: u.probe(t), lambda u, found: u._combine(found))

    def _pieces(self) -> Pieces:
        factor, node = unscaled(self)
        if node is not self and factor:
            scaled = Pieces([cell.times(factor) for cell in node.pieces.cells])
            if np.isfinite(scaled.coeffs).all():
                return scaled
        if self._regular:
            guides = [u.pieces for u in self.needs()]
            if fold(self._arithmetic, lambda u: 1, Combination._degree) <= _LOW_DEGREE:
                sums = any(len(cast(Combination, u).terms) > 1 for u in self._arithmetic)
                cells = sample(self._sample, self.breaks, guides, regular=True, new_dips=sums)
            else:
                cells = sample_checked(self._sample, self._from_cells, self.breaks, guides, True)
        else:
            powers = [end_powers(guide) for guide in self._guides]
            expected = {sum(ps) for at in self._places for ps in product(*(powers[k] for k in at))}
            cells = sample(self._sample, self.breaks, self._guides, powers=expected)
        return Pieces.factored(cells, self.breaks, self.coarse)

    def _derivative(self) -> Node:
        merged: dict[tuple[int, ...], Product] = {}
        for coefficient, factors in self.terms:
            if len(factors) == 2 and not self._derived:
                factors = _without_cancelled_pole(*factors)
            for k, node in enumerate(factors):
                scale, slope = unscaled(node.derivative)
                if isinstance(slope, Leaf) and slope.is_zero:
                    continue
                new = (*factors[:k], slope, *factors[k + 1 :])
                key = tuple(sorted(map(id, new)))
                earlier = merged[key].coefficient if key in merged else 0
                merged[key] = Product(earlier + coefficient * scale, new)
        terms = [term for term in merged.values() if term.coefficient]
        # The breaks stay, though the terms that brought them may have gone.
        if not terms or len(Combination(terms).breaks) < len(self.breaks):
            terms.append(Product(1, (Leaf.zero(self.breaks),)))
        factor, node = unscaled(result := Combination(terms, derived=True))
        return node if factor == 1 else result

    def _scale(self) -> float:
        return max(abs(c) * prod(node.scale for node in factors) for c, factors in self.terms)
