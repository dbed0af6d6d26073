"""The numbers that users get from a function, each with a warning if it is not accurate.

Accurate means for the size of things near the point (`Node.size`), not for the largest value.
"""

from typing import Any, NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Points, Values
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among, even_witnesses
from chebfrac._cells.roots import critical_points
from chebfrac._engine.between_knots import power_integral
from chebfrac._engine.definite import definite
from chebfrac._engine.scan import Scan
from chebfrac._errors import NEGLIGIBLE, ChebfracError, inaccurate, warn
from chebfrac._expressions.node import Node
from chebfrac._expressions.noise import surer
from chebfrac._expressions.pointwise import apply
from chebfrac._expressions.root_checks import checked_roots, is_noise
from chebfrac._expressions.sizes import NEARBY
from chebfrac._expressions.stepwise import Stepwise
from chebfrac._inputs.black_boxes import note_heavy_work

_POLE_MARGIN = 2.0**-20  # the share of the domain next to a pole that no one bound can cover
_NEAR_POLE = 100  # a size may be this many times that nearby, before it is put down to a pole
_POOR_EXTREME = 1e-13  # of an extreme value: with a larger error, the function itself is asked
_NOISE_POINTS = 1000  # as many as a plot has, so the extremum of noise is about the one drawn
_CHUNK = 16384  # points at a time: bounds the memory, and keeps the work in the cache


class _Valued(NamedTuple):
    """One value of a function, with its error."""

    error: float
    t: float
    value: complex


def values(node: Node, points: Floats) -> Any:
    """Values at floats of the domain, in their shape; NaN gives NaN."""
    flat = points.ravel()
    if len(flat) <= _CHUNK:
        found, doubt = _judged(node, flat, len(flat))
    else:
        found, doubt = np.empty(len(flat)), None
        for k in range(0, len(flat), _CHUNK):
            chunk, worst = _judged(node, flat[k : k + _CHUNK], len(flat))
            found = found.astype(np.result_type(found, chunk), copy=False)
            found[k : k + _CHUNK] = chunk
            if worst is not None and (doubt is None or worst.error > doubt.error):
                doubt = worst
    if doubt is not None and inaccurate(doubt.value, doubt.error, lambda: _asked_size(node, found)):
        _warn_of(f"the value at t = {doubt.t:.6g}", doubt.value, doubt.error, node)
    return found.reshape(points.shape) if points.ndim else found[0]


def _judged(node: Node, t: Floats, count: int) -> tuple[Values, _Valued | None]:
    """The values, and the worst of those that are not accurate."""
    if not t.size or np.count_nonzero(t != t):
        known = ~np.isnan(t)
        inner, doubt = _judged(node, t[known], count) if known.any() else (np.empty(0), None)
        found = np.full(len(t), np.nan, inner.dtype)
        found[known] = inner
        return found, doubt
    found, errors = node.at(t, count)
    poor = inaccurate(found, errors, lambda: _asked_size(node, found))
    if np.count_nonzero(poor):
        poor[poor] = inaccurate(found[poor], errors[poor], lambda: _size_of_values(node, t[poor]))
    if not np.count_nonzero(poor):
        return found, None
    k = np.flatnonzero(poor)[errors[poor].argmax()]
    return found, _Valued(errors[k], t[k], found[k])


def _size_of_values(node: Node, t: Floats) -> Floats:
    """The local size; where poles cancel, not theirs but that a little way off."""
    size = node.size(t)
    if not (isinstance(node, Stepwise) and node.may_have_pole):
        return size
    start, stop = node.domain
    reach = NEARBY * (stop - start)
    aside = [node.size(np.where((start < u) & (u < stop), u, t)) for u in (t - reach, t + reach)]
    return np.asarray(np.minimum(size, _NEAR_POLE * np.minimum(*aside)))


def _asked_size(node: Node, found: Values) -> float:
    """The largest value asked for, poles aside.

    Where an input never had the digits, as in the tail of a chebpy function, a plot of the whole
    is still right, and so passes without a warning.
    """
    sizes = np.abs(found)
    return min(float(sizes.max(where=np.isfinite(sizes), initial=0)), node.scale)


def errors(node: Node, points: Floats) -> Any:
    """The estimated errors of `values`."""
    known, found = ~np.isnan(points), np.full(points.shape, np.nan)
    if known.any():
        chunks = np.array_split(points[known], points.size // _CHUNK + 1)
        found[known] = np.concatenate([node.at(c, points.size)[1] for c in chunks])
    return (found + node.bias)[()]


def largest_error(node: Node) -> float:
    """The largest error of the cells, leaving out what is closer to a pole than the margin."""
    margin = _POLE_MARGIN * (node.domain[1] - node.domain[0])
    if (scan := Scan.of(node)) is None:
        return _largest_error(node.pieces, margin) + node.bias
    return max(scan.largest_error, *(_largest_error(part.pieces, margin) for part in scan.ends()))


def _largest_error(f: Pieces, margin: float) -> float:
    closest = np.where(f.singular, np.maximum(f.near, margin), f.near)
    bounds = np.minimum(f.error * np.maximum((closest / f.far) ** f.power, 1), f.cap)
    return float(bounds[closest < f.far].max(initial=0))


def integral(node: Node) -> complex:
    """The integral over the domain."""
    note_heavy_work()
    value, error = definite(node)
    if inaccurate(value, error, lambda: node.size_profile.integral()):
        _warn_of("the integral", value, error, node)
    return value


def roots(node: Node) -> Floats:
    """The isolated zeros."""
    note_heavy_work()
    scan = Scan.of(node)
    parts = [node] if scan is None else scan.around_roots()
    return np.concatenate([_roots(part) for part in parts])


def _roots(node: Node) -> Floats:
    found, doubt = checked_roots(node)
    if doubt is not None:
        warn(
            f"roots near t = {doubt[0]:.6g} may be missing or misplaced: the function has an "
            f"estimated error of {doubt[1]:.1e} there; {_cause(node)}"
        )
    return found


def extremum(node: Node, sign: int) -> tuple[float, float]:
    """The position and value of the maximum (`sign` 1) or minimum (-1)."""
    note_heavy_work()
    best = _best(node, Scan.of(node), sign)
    _check_extreme(node, best)
    return best.t, best.value.real


def _best(node: Node, scan: Scan | None, sign: int) -> _Valued:
    parts = [node] if scan is None else scan.around_extremum(sign)
    return max((_best_of_part(part, sign) for part in parts), key=lambda v: sign * v.value.real)


def _best_of_part(node: Node, sign: int) -> _Valued:
    pieces, breaks = node.pieces, node.breaks
    if pieces.coeffs.imag.any():
        raise ChebfracError("a complex function has no max or min; take abs(f), f.real or f.imag")
    inner, ends = _candidates(node, sign), np.array(node.domain)
    t = np.concatenate([breaks[:-1], breaks[1:], ends, inner.real])
    found = [node.limits(breaks[:-1], 1), node.limits(breaks[1:], -1), node.at(ends, 2)]
    heights, errors = (
        np.concatenate(part).real for part in zip(*found, pieces(inner), strict=True)
    )
    # A breakpoint wins over a point beside it that is better only by rounding.
    margin = np.where(np.isfinite(heights), np.minimum(errors, 4 * EPS * np.abs(heights)), 0)
    margin[len(t) - len(inner) :] *= -1
    k = np.nanargmax(sign * heights + margin)
    best = heights[k : k + 1], errors[k : k + 1]
    if errors[k] > _POOR_EXTREME * abs(heights[k]):
        if is_noise(pieces):
            return _best_of_noise(node, sign, _Valued(errors[k], t[k], heights[k]))
        side = 1 if k < len(breaks) - 1 else -1
        if k >= len(t) - len(inner):  # as in a deep dip
            best = surer(best, node.at(t[k : k + 1], 1))
        elif breaks[0] < t[k] < breaks[-1] and not pieces.singular[pieces.beside(t[k], side)]:
            # At a break that is a root rounded to a float, only the cells know the exact zero.
            best = surer(best, pieces.limits(t[k : k + 1], side))
    return _Valued(float(best[1][0]), float(t[k]), float(best[0][0].real))


def _best_of_noise(node: Node, sign: int, of_cells: _Valued) -> _Valued:
    """The extremum of an error curve. Its cells have dropped the noise, so values must tell."""
    t = even_witnesses(*node.domain, _NOISE_POINTS)
    heights, errors = node.at(t, len(t))
    k = (sign * heights.real).argmax()
    best = max(
        of_cells, _Valued(errors[k], t[k], heights[k].real), key=lambda v: sign * v.value.real
    )
    return _Valued(float(best.error), float(best.t), float(best.value.real))


def _check_extreme(node: Node, best: _Valued) -> None:
    def size() -> Floats:
        if is_noise(node.pieces):  # the place of a residual's extremum means nothing
            return np.asarray(node.size_profile.sizes.max())
        return _size_of_values(node, np.array([best.t]))

    if np.any(inaccurate(best.value, best.error, size)):
        _warn_of("the extreme value", best.value, best.error, node)


def _candidates(node: Node, sign: int) -> Points:
    """The critical points and edges of the cells that could hold the extremum."""
    f = node.pieces
    series = sign * f.coeffs.real
    at_far_edge = series.sum(axis=0)
    highest = series[0] + np.abs(series[1:]).sum(axis=0) + f.bound
    cells = np.flatnonzero((f.power != 0) | (highest >= at_far_edge.max()))
    return np.append(critical_points(f, cells), f.edges[~among(f.edges, node.breaks)])


def norm(node: Node, p: float) -> float:
    """The L^p norm."""
    note_heavy_work()
    scan = Scan.of(node)
    real = scan is not None or not node.pieces.is_complex
    if p == np.inf and real:
        return _largest_modulus(node, scan)
    scale = (scan or node.pieces).scale or 1.0  # keeps a high power from overflowing
    if p == np.inf:
        return float(scale * extremum(_squared_modulus(apply(np.divide, node, scale)), 1)[1] ** 0.5)
    value, error, parts = (0.0, 0.0, [node]) if scan is None else _between_knots(node, scan, p)
    for part in parts:
        unit = apply(np.divide, part, scale)
        if real:
            base, power = (unit if p % 2 == 0 else apply(np.absolute, unit)), p
        else:
            base, power = _squared_modulus(unit), p / 2
        of_part, doubt = definite(apply(np.power, base, power))
        value, error = value + abs(of_part), error + doubt
    total = np.float64(value)
    result, upper = scale * total ** (1 / p), scale * (total + error) ** (1 / p)
    size = lambda: scale * apply(np.divide, node, scale).size_profile.integral(p) ** (1 / p)
    if result < np.inf and error > NEGLIGIBLE and inaccurate(result, upper - result, size):
        _warn_of("the norm", result, upper - result, node)
    return float(result)


def _squared_modulus(node: Node) -> Node:
    return apply(np.real, apply(np.multiply, node, apply(np.conjugate, node)))


def _between_knots(node: Node, scan: Scan, p: float) -> tuple[float, float, list[Node]]:
    """The integral of ``|f / scale|**p`` where a rule will do, its error, and the other parts."""
    smooth = scan.plain if p % 2 == 0 else scan.plain & ~scan.near_roots
    if smooth.mean() < 1 / 2:  # samples of the whole are kept for the next call
        return 0.0, 0.0, [node]
    value, error, covered = power_integral(node, p, scan.scale or 1.0, smooth)
    return value, error, scan.parts(~covered)


def _largest_modulus(node: Node, scan: Scan | None) -> float:
    best = max((_best(node, scan, sign) for sign in (1, -1)), key=lambda found: abs(found.value))
    _check_extreme(node, best)
    return abs(best.value)


def _cause(node: Node) -> str:
    if node.coarse:
        return (
            "the error of a chebpy function, a spline or a convolution is relative to its largest "
            "value, and grows with each derivative; pass the formula itself if there is one"
        )
    return "the input is noisy, too rough for this derivative, or loses digits by cancellation here"


def _warn_of(what: str, value: complex, error: float, node: Node) -> None:
    warn(f"{what} is {value:.6g} with an estimated error of {error:.1e}; {_cause(node)}")
