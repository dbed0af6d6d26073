"""The size of a pointwise expression: what its operands' sizes give, step by step.

Left alone, such sizes multiply up along a product or a loop until they excuse any error. So each
step's size stops at its *ceiling*, the largest value that the step has without cancelling. A
residual has no such value, and keeps the size of its operands.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import Estimate, Floats, Points
from chebfrac._errors import ChebfracError
from chebfrac._expressions.graph import fold
from chebfrac._expressions.leaves import Line
from chebfrac._expressions.node import Node
from chebfrac._expressions.noise import estimated

Step = Any  # a `Stepwise` node, whose module builds on this one

_SURVEY = 48  # points at which a function's largest value is sought; even, so none is central
# A value has not cancelled if it has kept ten digits and a little of its operands' size nearby, ...
_KEPT_DIGITS, _KEPT_NEARBY = 1e-10, 1e-6
_KEPT_SHARE = 1e-2  # ... or this share of their largest size.
_WITH_POLES = 10  # where poles cancel, error estimates are at least this much too high


def survey_points(start: float, stop: float) -> Floats:
    """A few points all over an interval."""
    return start + (stop - start) * chebyshev.nodes(_SURVEY)


def sizes_at(
    steps: Sequence[Step], t: Points, ceiling: Callable[[Step, Estimate, Floats], float]
) -> Floats:
    """The size of the last of `steps`; `ceiling` is told each step's values and uncapped sizes."""
    sizes: dict[Node, Floats] = {}

    def source(node: Node) -> Estimate:
        sizes[node] = node.size(t)
        sampled = t.dtype.kind == "c" or "pieces" in vars(node)
        return node.probe(t) if sampled else node.at(t, len(t))

    def step(node: Step, found: list[Estimate]) -> Estimate:
        values, errors = node._combine(found)
        size = node._combined_size([v for v, _ in found], [sizes[u] for u in node.inputs])
        size = np.fmax(np.minimum(size, ceiling(node, (values, errors), size)), np.abs(values))
        sizes[node] = np.where(np.isfinite(size), size, 0)
        return values, errors

    estimated(steps, source, step)
    return sizes[steps[-1]]


def ceilings(steps: Sequence[Step]) -> dict[Step, float]:
    """The ceiling of each step that is no residual."""
    found: dict[Step, float] = {}
    polynomials = _non_zero_polynomials(steps)

    def ceiling(step: Step, estimate: Estimate, sizes: Floats) -> float:
        values, errors = estimate
        heights = np.where(np.isfinite(values), np.abs(values), 0)
        kept = (errors < _KEPT_DIGITS * heights) & (heights > _KEPT_NEARBY * sizes)
        kept |= heights > _KEPT_SHARE * sizes.max(where=np.isfinite(sizes), initial=0)
        if kept.any() or step in polynomials:
            found[step] = float(heights[kept].max() if kept.any() else heights.max())
            found[step] *= _WITH_POLES if step.may_have_pole else 1
        return found.get(step, np.inf)

    with suppress(ChebfracError):  # the function may exist on a part of the domain only
        sizes_at(steps, survey_points(*steps[-1].domain), ceiling)
    return found


def _non_zero_polynomials(steps: Sequence[Step]) -> set[Step]:
    """The steps that are polynomials in t, and have their digits halfway from the domain to 0.

    A polynomial that is expanded about a distant 0 may cancel all over, yet is no residual.
    """
    halfway, found = np.clip([0.0], *steps[-1].domain) / 2, set()

    def step(node: Step, inputs: list[Estimate | None]) -> Estimate | None:
        if not node.polynomial or any(estimate is None for estimate in inputs):
            return None
        values, errors = node._combine(inputs)
        if errors < _KEPT_DIGITS * np.abs(values):
            found.add(node)
        return values, errors

    if halfway:
        fold(steps, lambda u: u.probe(halfway) if isinstance(u, Line) else None, step)
    return found
