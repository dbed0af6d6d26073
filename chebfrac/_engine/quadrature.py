"""Adaptive quadrature of ``kernel(t, tau) * f(tau)`` over ``tau < t``, for many t at once.

Each panel gets Gauss's rule. On one that touches a singularity, of the kernel or of f, the leading
power is integrated exactly and only the remainder by the rule. The last Legendre coefficients of
the integrand tell the rule's error, and a panel is bisected while that error is above the rounding
of its target's whole integral, unless the coefficients have stalled at the level of noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import EPS, Estimate, Floats, Indices, Mask, Points, Values
from chebfrac._cells.gauss import gauss_error
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance
from chebfrac._engine.factor import JUST_INSIDE, unseen
from chebfrac._engine.kernel import Jet, Kernel
from chebfrac._engine.panels import NODES, SIZE, Panels, first_panels

# Where a noisy order makes bisection give up.
_ROUNDS, _PANELS_PER_TARGET, _PANELS_PER_CELL = 60, 1000, 20
_BATCH = 512  # panels at a time, so that the work stays in the cache
_STALLED = 0.1  # coefficients that fall by less than this in eight degrees have met noise
_GENTLE_POWER = 4  # above this power of f, the graded nodes need no help
_SMOOTH_ORDER = 64 * EPS  # an order that is further from its extrapolation to an end has jumped

_TO_ENDS = np.linalg.solve(
    legendre.legvander(2 * NODES - 1, SIZE - 1).T, legendre.legvander([-1, 1], SIZE - 1).T
)
_ONES = np.ones(SIZE)  # a product with this sums rows faster than `sum` does


class Rule(NamedTuple):
    """Panels with nodes, as distances from the cells' origins, and the kernel in the weights."""

    panels: Panels
    d: Floats
    weights: Floats
    value: Values
    size: Floats  # the integral of the absolute value
    inherited: Floats  # the error that comes from f
    truncation: Floats
    stalled: Mask  # whether the series of the integrand has stopped falling


class _Nodes(NamedTuple):
    """Where the nodes of some panels lie, a row for each: at ``tau = base + direction * r``."""

    r: Floats
    lengths: Floats
    base: Points
    direction: Floats
    s: Floats  # from the target
    d: Floats  # from the cell's origin
    touching: Mask


def integrate(f: Pieces, kernel: Kernel, target: Indices, cell: Indices, noise: Floats) -> Estimate:
    """For each target, the integral over the cells paired with it; `noise` is the kernel's."""
    count = len(kernel.t)
    values, errors = np.zeros(count, f.coeffs.dtype), np.zeros(count)
    for rule, done in rules(f, kernel, target, cell, noise):
        owner = rule.panels.target
        np.add.at(values, owner[done], rule.value[done])
        error = rule.inherited + rule.truncation + noise[owner] * rule.size
        errors += np.bincount(owner[done], error[done], count)
    return values, errors


def rules(
    f: Pieces, kernel: Kernel, target: Indices, cell: Indices, noise: Floats
) -> Iterator[tuple[Rule, Mask]]:
    """Rules, each with a mask of its converged panels; together those cover every pair once."""
    count = len(kernel.t)
    panels = first_panels(f, kernel.t, target, cell)
    if kernel.survey.factor is not None:
        panels = panels.no_wider_than(kernel.survey.factor.shape.widest, f)
    batch = _batch(f, kernel, panels)
    total = sum(np.bincount(rule.panels.target, rule.size, count) for rule in batch)
    rounding = EPS * np.asarray(total)
    allowance = _PANELS_PER_TARGET + _PANELS_PER_CELL * np.bincount(target, minlength=count)
    for round_ in range(_ROUNDS if batch else 0):
        failed = [_needs_bisection(rule, rounding, noise) for rule in batch]
        if any(mask.any() for mask in failed):
            allowance -= np.bincount(panels.target, minlength=count)
            may_go_on = (allowance > 0) & (round_ < _ROUNDS - 1)
            failed = [m & may_go_on[r.panels.target] for m, r in zip(failed, batch, strict=True)]
        for rule, mask in zip(batch, failed, strict=True):
            yield rule, ~mask
        if not (all_failed := np.concatenate(failed)).any():
            return
        panels = panels.only(all_failed).bisected(f)
        batch = _batch(f, kernel, panels)


def _batch(f: Pieces, kernel: Kernel, panels: Panels) -> list[Rule]:
    count = len(panels.target)
    if 0 < count <= _BATCH:
        return [_rule(f, kernel, panels)]
    return [_rule(f, kernel, panels.only(slice(k, k + _BATCH))) for k in range(0, count, _BATCH)]


def _needs_bisection(rule: Rule, rounding: Floats, noise: Floats) -> Mask:
    """Whether a panel's error shows in its target's integral, and is not mere noise."""
    owner = rule.panels.target
    from_noise = np.where(rule.stalled, rule.inherited + 4 * noise[owner] * rule.size, 0)
    return np.asarray(rule.truncation > np.maximum(rounding[owner], from_noise))


def _rule(f: Pieces, kernel: Kernel, panels: Panels) -> Rule:
    """Gauss's rule on each panel, with its error."""
    nodes = _place_nodes(f, kernel, panels)
    steps = nodes.direction * nodes.r
    jet = kernel.jet(panels.target, f.edges[panels.cell], nodes.base, steps, nodes.s)
    weights = nodes.lengths * jet.density(nodes.s)
    values, errors = _values_of(f, panels, nodes.d)
    if (factor := kernel.survey.factor) is not None:
        floats = kernel.floats(panels.target, f.edges[panels.cell], nodes.base, steps)
        own, by_kernel = values, factor(*floats)
        noise = factor.noise(*floats, by_kernel)
        values, errors = own * by_kernel, errors * np.abs(by_kernel) + np.abs(own) * noise

    # Both steps change the weights, and take what they have dealt with out of the remainder.
    remainder = weights * values
    _integrate_kernel_singularity(panels, nodes, jet, values, weights, remainder)
    if f.singular.any():
        _integrate_power_of_f(f, kernel, panels, nodes, jet, weights, remainder)

    truncation, decay = gauss_error(remainder, trusted=3)
    stalled = decay > _STALLED
    if kernel.survey.order.uses_tau and kernel.survey.layout.rough:
        truncation += _unseen_jumps(f, kernel, panels, nodes, jet, values)
    terms = weights * values
    sums = (terms @ _ONES, np.abs(terms) @ _ONES, (np.abs(weights) * errors) @ _ONES)
    if factor is not None:
        truncation += _unseen_by_factor(f, kernel, panels, nodes, by_kernel, weights * own)
        weights *= by_kernel
    return Rule(panels, nodes.d, weights, *sums, truncation, stalled)


def _values_of(f: Pieces, panels: Panels, d: Floats) -> Estimate:
    """Those of f at the nodes. All targets that take a cell as one panel share its values."""
    cell = panels.cell
    if len(f.cells) == 1 or len(cell) < _BATCH / 4:
        return f.values(cell[:, None], d)
    whole = ~panels.from_target & (panels.low == f.near[cell]) & (panels.high == f.far[cell])
    names = np.where(whole, cell, -1 - np.arange(len(cell)))
    _, first, copies = np.unique(names, return_index=True, return_inverse=True)
    values, errors = f.values(cell[first, None], d[first])
    return values[copies], errors[copies]


def _place_nodes(f: Pieces, kernel: Kernel, panels: Panels) -> _Nodes:
    from_target, touching = panels.from_target, panels.touching(f)
    r, lengths = panels.nodes(touching)
    at, origin = kernel.t[panels.target], f.origin[panels.cell]
    to_origin = distance(at, origin)
    direction = np.where(from_target, -1.0, f.sign[panels.cell])[:, None]
    steps = direction * r
    s = np.where(from_target, 0, to_origin)[:, None] - steps
    d = np.abs(np.where(from_target, to_origin, 0)[:, None] + steps)
    return _Nodes(r, lengths, np.where(from_target, at, origin), direction, s, d, touching)


def _integrate_kernel_singularity(
    panels: Panels, nodes: _Nodes, jet: Jet, values: Values, weights: Floats, remainder: Values
) -> None:
    """On panels that reach t, integrate ``f(t) * kernel`` with the order frozen at t exactly.

    The first node, 1e-23 of the way along, stands for t itself.
    """
    at_target = nodes.touching & panels.from_target
    if not at_target.any():
        return
    rows = slice(None) if at_target.all() else np.flatnonzero(at_target)
    frozen = jet.at_first_node(rows)
    by_rule = nodes.lengths[rows] * frozen.density(nodes.s[rows])
    remainder[rows] -= by_rule * values[rows, :1]
    weights[rows, 0] += frozen.primitive(panels.high[rows, None])[:, 0] - by_rule @ _ONES


def _integrate_power_of_f(
    f: Pieces,
    kernel: Kernel,
    panels: Panels,
    nodes: _Nodes,
    jet: Jet,
    weights: Floats,
    remainder: Values,
) -> None:
    """On panels that reach a singular point of f, integrate the leading power there exactly."""
    steep = f.power[panels.cell] < _GENTLE_POWER
    rows = np.flatnonzero(nodes.touching & ~panels.from_target & steep)
    if not rows.size:
        return
    cell, target, high = panels.cell[rows], panels.target[rows], panels.high[rows]
    at_target = distance(kernel.t[target], f.origin[cell]) == 0  # the two singularities meet
    power = f.power[cell] + np.where(at_target, jet.mu[0][rows, 0] - 1, 0)
    if kernel.barrier is not None:  # the velocity vanishes at the barrier
        power += np.where(
            (f.origin[cell] == kernel.barrier[target]) & (f.sign[cell] > 0), kernel.j, 0
        )
    r, lengths = nodes.r[rows], nodes.lengths[rows]
    # Both are measured in units of the first node's term.
    by_rule = (lengths / lengths[:, :1]) * (r / r[:, :1]) ** power[:, None]
    exact = high / lengths[:, 0] * (high / r[:, 0]) ** power / (power + 1)
    remainder[rows] -= by_rule * remainder[rows, :1]
    weights[rows, 0] *= 1 + np.where(power > -1, exact - by_rule @ _ONES, 0)


def _unseen_jumps(
    f: Pieces, kernel: Kernel, panels: Panels, nodes: _Nodes, jet: Jet, values: Values
) -> Floats:
    """The error from a jump of the order between the outermost node and the panel's end."""
    steps = nodes.direction * np.column_stack([panels.low, panels.high])
    at_ends = kernel.exponent(panels.target, f.edges[panels.cell], nodes.base, steps)
    missed = np.maximum(np.abs(jet.mu[0] @ _TO_ENDS - at_ends) - _SMOOTH_ORDER, 0)
    outermost = np.abs(nodes.lengths * values / nodes.s * nodes.s ** jet.mu[0])[:, [0, -1]]
    errors = 10 * outermost * missed  # the kernel moves by |log(s)| times as much as the order
    return np.asarray(np.where(nodes.touching, 0, errors[:, 0]) + errors[:, 1])


def _unseen_by_factor(
    f: Pieces, kernel: Kernel, panels: Panels, nodes: _Nodes, by_kernel: Floats, terms: Values
) -> Floats:
    """The like for a jump or a layer of the user's kernel; the `terms` are without it."""
    assert kernel.survey.factor is not None
    r = panels.low[:, None] + (panels.high - panels.low)[:, None] * JUST_INSIDE
    r = np.where(nodes.r[:, :1] < nodes.r[:, -1:], r, np.flip(r, axis=1))
    floats = kernel.floats(panels.target, f.edges[panels.cell], nodes.base, nodes.direction * r)
    missed = unseen(by_kernel, kernel.survey.factor(*floats))
    missed[nodes.touching, 0] = 0
    return np.asarray((missed * np.abs(terms[:, [0, -1]])).sum(axis=1))
