"""The roots of a function, checked against the function itself, and the doubt that is left."""

from typing import NamedTuple

import numpy as np

from chebfrac._arrays import Estimate, Floats, Mask
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among
from chebfrac._cells.roots import Zeros, denoised, zeros
from chebfrac._errors import ACCURATE, inaccurate
from chebfrac._expressions.node import Node

# Rounding spreads a root of multiplicity m over eps**(1 / m) of its cell: this much for m = 5.
_SPREAD = 1e-3
_CLEAR = 8  # a value this many times its error is not 0


class CheckedRoots(NamedTuple):
    """Isolated roots, and the worst place at which some may be missing or misplaced."""

    roots: Floats
    doubt: tuple[float, float] | None  # the place, and the function's error there


def checked_roots(node: Node) -> CheckedRoots:
    """The roots of the function's cells that the function bears out."""
    f = node.pieces
    found = zeros(f)
    unsure = np.append(found.roots[_vague(node, found)], found.stretches[_blind(node, found)])
    if not unsure.size:
        return CheckedRoots(_without_false_ends(node, found.roots), None)
    errors = f(unsure)[1]
    if not node.coarse:  # the bound on the error may hide roots that the real noise does not
        found = zeros(denoised(f))
    doubt = float(unsure[errors.argmax()]), float(errors.max())
    return CheckedRoots(_without_false_ends(node, found.roots), doubt)


def _widths(f: Pieces, t: Floats) -> Floats:
    return np.asarray((f.far - f.near)[f.beside(t, 1)])


def _beside(node: Node, t: Floats, reach: Floats) -> Floats:
    """A point on either side of each `t`; at an end, both lie inside."""
    start, stop = node.domain
    before, after = t - reach, t + reach
    sides = np.where(before > start, before, after), np.where(after < stop, after, before)
    return np.concatenate(sides).clip(start, stop)


def _lost(estimate: Estimate) -> Mask:
    """For pairs of points from `_beside`, whether the function is below its error at both."""
    return np.asarray((np.abs(estimate[0]) < estimate[1]).reshape(2, -1).all(axis=0))


def _pinned(node: Node, t: Floats) -> Mask:
    """Where the cells rise above their error within the accuracy that is promised for t."""
    reach = ACCURATE * np.maximum(np.abs(t), _widths(node.pieces, t))
    return ~_lost(node.pieces(_beside(node, t, reach)))


def _vague(node: Node, found: Zeros) -> Mask:
    """The roots whose place rounding leaves in doubt."""
    t = found.roots
    if not t.size:
        return np.zeros(0, bool)
    vague = ~among(t, node.breaks) & ~_pinned(node, t)
    # A multiple root is placed by a derivative, so it need only be narrow enough to be one root.
    if (multiple := vague & ~found.simple).any():
        points = _beside(node, t[multiple], _SPREAD * _widths(node.pieces, t[multiple]))
        wide = _lost(node.at(points, len(points)))
        noisy = inaccurate(0.0, node.pieces(t[multiple])[1], lambda: node.size(t[multiple] + 0j))
        vague[multiple] = wide | noisy
    return np.asarray(vague)


def _blind(node: Node, found: Zeros) -> Mask:
    """The stretches on which the function is below its error, and is not meant to be 0."""
    t, f = found.stretches, node.pieces
    if not t.size:
        return np.zeros(0, bool)
    heights = np.abs(f.coeffs).sum(axis=0)
    largest = heights.max(where=heights > _CLEAR * f.bound, initial=0) or np.inf  # of a residual
    large = inaccurate(0.0, f(t)[1], lambda: np.minimum(node.size(t + 0j), largest))
    return np.asarray(large & ~among(t, node.breaks) & ~_pinned(node, t))


def _without_false_ends(node: Node, roots: Floats) -> Floats:
    """The roots, without those at a break that rest on a power measured from noisy samples."""
    f = node.pieces
    noisy = f.singular & (f.near == 0) & (f.error > ACCURATE * np.abs(f.coeffs[0]))
    for k in np.flatnonzero(noisy & np.isin(f.origin.real, roots)):
        point = f.origin.real[k : k + 1]
        sides = [s for s, end in zip((-1, 1), node.domain, strict=True) if point[0] != end]
        if all(abs(v[0]) > _CLEAR * e[0] for v, e in (node.limits(point, s) for s in sides)):
            roots = roots[roots != point[0]]
    return roots
