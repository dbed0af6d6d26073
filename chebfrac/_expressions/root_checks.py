"""The roots of a function, checked against the function itself, and the doubt that is left."""

from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats, Mask
from chebfrac._cells.dips import lowest
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among
from chebfrac._cells.roots import Zeros, denoised, zeros
from chebfrac._errors import ACCURATE, inaccurate
from chebfrac._expressions.node import Node

# Rounding spreads a root of multiplicity m over eps**(1 / m) of its cell: this much for m = 5.
_ROOT_SPREAD = 2e-3
# A derivative places a root of up to this multiplicity to nearly all digits.
_SHARP_MULTIPLICITY = 3
_MOST_FLAT = 50  # more stretches than this are a tail or a residual, and are not searched
_ABOVE_ERROR = 1 / 8  # of its error estimate: a function that keeps above this is not mere noise
_NOT_ZERO = 8  # a value this many times its error is not 0


class CheckedRoots(NamedTuple):
    """Isolated roots, and the worst place at which some may be missing or misplaced."""

    roots: Floats
    doubt: tuple[float, float] | None  # the place, and the function's error there


def checked_roots(node: Node) -> CheckedRoots:
    """The roots of the function's cells that the function bears out."""
    f = node.pieces
    found, exact = _with_flat_roots(node, zeros(f))
    unsure = np.append(found.roots[_vague(node, found)], found.stretches[_blind(node, found)])
    doubt = None
    if found.stretches.size and not unsure.size and not is_noise(f):
        # An error estimate is a bound, and a function that stays just below it may still cross 0.
        closer = zeros(f, _ABOVE_ERROR)
        if not closer.stretches.size and len(closer.roots) > len(found.roots) + len(exact):
            place = found.stretches[:1]
            return CheckedRoots(closer.roots, (float(place[0]), float(f(place)[1][0])))
    if unsure.size:
        errors = f(unsure)[1]
        doubt = float(unsure[errors.argmax()]), float(errors.max())
        if not (node.coarse or exact.size):  # the error bound may hide what the real noise does not
            found = zeros(denoised(f))
    return CheckedRoots(np.union1d(_without_false_ends(node, found.roots), exact), doubt)


def _with_flat_roots(node: Node, found: Zeros) -> tuple[Zeros, Floats]:
    """What the cells found, less the roots of high multiplicity that the function itself places."""
    flat = (found.multiplicities == 0) | (found.multiplicities > _SHARP_MULTIPLICITY)
    t = np.append(found.roots, found.stretches)
    chosen = np.append(flat, np.ones(len(found.stretches), bool)) & ~among(t, node.breaks)
    chosen &= ~node.pieces.singular[node.pieces.beside(t, 1)]
    if not chosen.any() or chosen.sum() > _MOST_FLAT:
        return found, np.empty(0)
    gaps = np.abs(t[chosen, None] - found.roots)
    to_next_root = gaps.min(axis=1, where=gaps > 0, initial=np.inf)
    widths = np.maximum(_widths(node.pieces, t[chosen]), _ROOT_SPREAD * np.ptp(node.domain))
    reach = np.minimum(widths, to_next_root) / 2
    bracket = ((t[chosen] + side * reach).clip(*node.domain) for side in (-1, 1))
    bottoms = lowest(lambda t: node.at(t, len(t)), *bracket)
    values, errors = node.at(_beside(node, bottoms, _ROOT_SPREAD * reach), 2 * len(bottoms))
    rim = (
        np.where(np.abs(values) > _NOT_ZERO * errors, np.abs(values), 0).reshape(2, -1).min(axis=0)
    )
    values, errors = node.at(bottoms, len(bottoms))
    sure = np.abs(values) + errors < ACCURATE * rim
    chosen[chosen] = sure
    rest, other = np.split(~chosen, [len(found.roots)])
    left = Zeros(found.roots[rest], found.multiplicities[rest], found.stretches[other])
    order = bottoms[sure].argsort()  # several stretches may have led to one root
    bottoms, reach = bottoms[sure][order], reach[sure][order]
    return left, bottoms[np.diff(bottoms, prepend=-np.inf) > _ROOT_SPREAD * reach]


def _widths(f: Pieces, t: Floats) -> Floats:
    return np.asarray((f.far - f.near)[f.beside(t, 1)])


def _beside(node: Node, t: Floats, reach: Floats) -> Floats:
    """A point on either side of each `t`; at an end, both lie inside."""
    start, stop = node.domain
    before, after = t - reach, t + reach
    sides = np.where(before > start, before, after), np.where(after < stop, after, before)
    return np.concatenate(sides).clip(start, stop)


def _lost(estimate: Estimate, margin: float = 1.0) -> Mask:
    """For pairs of points from `_beside`, whether both values are below `margin` errors."""
    return np.asarray((np.abs(estimate[0]) < margin * estimate[1]).reshape(2, -1).all(axis=0))


def _pinned(node: Node, t: Floats, margin: float = 1.0) -> Mask:
    """Where the cells rise above their error within the accuracy that is promised for t."""
    reach = ACCURATE * np.maximum(np.abs(t), _widths(node.pieces, t))
    return ~_lost(node.pieces(_beside(node, t, reach)), margin)


def _vague(node: Node, found: Zeros) -> Mask:
    """The roots whose place rounding leaves in doubt."""
    t = found.roots
    if not t.size:
        return np.zeros(0, bool)
    vague = ~among(t, node.breaks) & ~_pinned(node, t)
    # A multiple root is placed by a derivative, so it need only be narrow enough to be one root.
    if (multiple := vague & (found.multiplicities != 1)).any():
        points = _beside(node, t[multiple], _ROOT_SPREAD * _widths(node.pieces, t[multiple]))
        wide = _lost(node.at(points, len(points)))
        noisy = inaccurate(0.0, node.pieces(t[multiple])[1], lambda: node.size(t[multiple] + 0j))
        vague[multiple] = wide | noisy
    return np.asarray(vague)


def _blind(node: Node, found: Zeros) -> Mask:
    """The stretches on which the function is below its error, and is not meant to be 0."""
    t, f = found.stretches, node.pieces
    if not t.size:
        return np.zeros(0, bool)
    large = inaccurate(0.0, f(t)[1], lambda: np.minimum(node.size(t + 0j), _largest(f)))
    return np.asarray(large & ~among(t, node.breaks) & ~_pinned(node, t, _NOT_ZERO))


def is_noise(f: Pieces) -> bool:
    """Whether a function is nowhere clear of its error."""
    return _largest(f) == np.inf


def _largest(f: Pieces) -> float:
    """The largest value that is clear of its error; infinite for a residual, which has none."""
    heights = np.abs(f.coeffs).sum(axis=0)
    return float(heights.max(where=heights > _NOT_ZERO * f.bound, initial=0)) or np.inf


def _without_false_ends(node: Node, roots: Floats) -> Floats:
    """The roots, without those at a break that rest on a power measured from noisy samples."""
    f = node.pieces
    noisy = f.singular & (f.near == 0) & (f.error > ACCURATE * np.abs(f.coeffs[0]))
    for k in np.flatnonzero(noisy & np.isin(f.origin.real, roots)):
        point = f.origin.real[k : k + 1]
        sides = [s for s, end in zip((-1, 1), node.domain, strict=True) if point[0] != end]
        if all(abs(v[0]) > _NOT_ZERO * e[0] for v, e in (node.limits(point, s) for s in sides)):
            roots = roots[roots != point[0]]
    return roots
