"""Definite integrals: the engine at order 1, with divergence told apart."""

from collections.abc import Sequence

import numpy as np

from chebfrac._cells.arrays import EPS
from chebfrac._cells.pieces import Pieces
from chebfrac._engine.integral import Integral
from chebfrac._engine.kernel import Kernel
from chebfrac._engine.orders import LEFT, Order
from chebfrac._engine.quadrature import integrate
from chebfrac._engine.scan import linear_terms, unrestricted
from chebfrac._engine.survey import Survey
from chebfrac._errors import ChebfracError
from chebfrac._expressions.combination import Combination, multiplied
from chebfrac._expressions.graph import bottom_up, fold
from chebfrac._expressions.node import SHALLOW, Node

ONE = Order(1.0, (), LEFT, "1", 0.0)
# Below this power, a small doubt in it leaves open whether the integral converges.
_NEARLY_DIVERGENT = -0.9
_UNDECIDED = 1e-2  # and an error above this share says that it does


def definite(node: Node) -> tuple[complex, float]:
    """The integral over the domain and its error; infinite with its sign where it diverges."""
    found = _without_sampling(node)
    if found is None and isinstance(node, Combination):
        found = _term_by_term(node)
    return _of_pieces(node) if found is None else found


def _without_sampling(node: Node) -> tuple[complex, float] | None:
    """The integral of a sum of results on splines with many knots; None for any other."""
    if (terms := linear_terms(node)) is None:
        return None
    try:
        found = [(c, _of_source(factors, *node.domain)) for c, factors in terms]
    except ChebfracError:  # the plain way says what is wrong, in the user's terms
        return None
    total, error = _weighted_sum(found)
    return (total, error) if np.isfinite(total) else None


def _of_source(factors: tuple[Node, ...], start: float, stop: float) -> tuple[complex, float]:
    if not factors:
        return stop - start, 0.0
    result = unrestricted(factors[0])
    if not isinstance(result, Integral):
        return definite(factors[0])
    if result.m:
        ends = ((stop, -1), (start, 1))
        limits = [result.antiderivative.limits(np.array([end]), side) for end, side in ends]
        upper, lower = ((values.item(), errors.item()) for values, errors in limits)
        return _weighted_sum([(1, upper), (-1, lower)])
    near, far = (start, stop) if result.side > 0 else (stop, start)
    parts = [(1, definite(result.swapped(far)))]
    if near not in result.domain:
        parts.append((-1, definite(result.swapped(near))))
    return _weighted_sum(parts)


def _weighted_sum(terms: Sequence[tuple[complex, tuple[complex, float]]]) -> tuple[complex, float]:
    total = sum(c * value for c, (value, _) in terms)
    return total, sum(abs(c) * (error + EPS * abs(value)) for c, (value, error) in terms)


def _term_by_term(node: Combination) -> tuple[complex, float] | None:
    """The integral of a sum with several poles, which have no one power to end in; else None."""
    if node.depth > SHALLOW or _poles(node) < 2:
        return None
    products = [factors for _, factors in node.terms if factors]
    parts = [factors[0] if len(factors) == 1 else multiplied(*factors) for factors in products]
    try:
        found = iter([definite(part) for part in parts])
    except ChebfracError:  # the poles may cancel
        return None
    length = (node.domain[1] - node.domain[0], 0.0)
    terms = [(c, next(found) if factors else length) for c, factors in node.terms]
    total, error = _weighted_sum(terms)
    return (total, error) if np.isfinite(total) else None


def _poles(node: Combination) -> int:
    """How many terms of a sum have a pole."""

    def count(step: Combination, of_inputs: list[int]) -> int:
        poles = {id(u): found for u, found in zip(step.inputs, of_inputs, strict=True)}
        terms = [[poles[id(u)] for u in factors] for _, factors in step.terms]
        return sum(term[0] if len(term) == 1 else any(term) for term in terms)

    steps = bottom_up(node, lambda step: (u for u in step.inputs if isinstance(u, Combination)))
    return fold(steps, lambda u: int((u.pieces.power[u.pieces.near == 0] < 0).any()), count)


def _of_series(f: Pieces) -> tuple[complex, float]:
    """Term by term: the mean of ``T_k`` is ``1 / (1 - k**2)`` for an even k, and else 0."""
    widths, even = f.far - f.near, f.coeffs[::2]
    terms = widths * ((1 / (1 - 4 * np.arange(len(even)) ** 2)) @ even)
    return terms.sum().item(), float(widths @ f.bound + 2 * EPS * np.abs(terms).sum())


def _of_pieces(node: Node) -> tuple[complex, float]:
    f = node.pieces
    if f.plain:
        return _of_series(f)
    if f.divergent.size:
        leading = [np.polynomial.chebyshev.chebval(-1, f.cells[k].coeffs) for k in f.divergent]
        signs = set(np.sign(leading).tolist())
        if signs in ({1}, {-1}):
            return signs.pop() * np.inf, 0.0
        raise ChebfracError(
            f"the integral diverges at t = {f.origin[f.divergent[0]].real:.6g}, with no definite "
            "sign; integrate over an interval that leaves out the singularity"
        )
    # Seen from far beyond the end, no cell is split for the kernel's sake.
    beyond = np.array([node.domain[1] + 4j * (node.domain[1] - node.domain[0])])
    kernel, cell = Kernel(Survey(ONE, *node.domain), beyond), np.arange(len(f.cells))
    values, errors = integrate(f, kernel, 0 * cell, cell, np.full(1, 2 * EPS))
    steep = (f.near == 0) & (f.power < _NEARLY_DIVERGENT) & f.coeffs.any(axis=0)
    if steep.any() and errors[0] > _UNDECIDED * abs(values[0]):
        raise ChebfracError(
            f"cannot tell whether the integral converges at t = {f.origin[steep][0].real:.6g}, "
            f"where the function grows like the distance to the power {f.power[steep][0]:.4f}; "
            "leave that point out"
        )
    return values[0].item(), float(errors[0])
