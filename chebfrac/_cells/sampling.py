"""Adaptive sampling of a function that can be evaluated arbitrarily close to its breakpoints.

Away from singular points the cells are plain Chebyshev series, bisected until they converge and
cut until each is accurate for the size of things throughout it. Toward a singular point they are
series in ``log(d)``, and the last stretch, down to ``d = 0``, is a pure power.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from chebfrac._cells import dips, tails
from chebfrac._cells.arrays import EPS, Floats
from chebfrac._cells.cancelled import noisy_ends, without_cancelled_poles
from chebfrac._cells.cell import Cell
from chebfrac._cells.envelope import cuts, envelope, power_at_end
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import End, among, distance, merged, normalised, witnesses
from chebfrac._cells.spans import Sampler, Span, SpanFit, fit_spans
from chebfrac._errors import NotFinite

# The edges of the logarithmic cells, as shares of the span that is graded.
_DEPTHS = (2.0**-2, 2.0**-5, 2.0**-12, 2.0**-36, 2.0**-128)
_DEEPEST = 2.0**-512  # used only where 2^-128 has not reached a pure power
_MAX_SPLITS = 8000  # per function, on top of one per initial cell: about a second's work
_MAX_HALVINGS, _MAX_LOG_HALVINGS = 52, 12  # then a span is as short as its samples can tell
_SINGULAR_AFTER = 2  # failed halvings in a row next to a breakpoint, after which it is graded
_STEEP_SPAN = 1e6  # a function that varies by more across a span needs no singularity to fail there
_FEW_FLOATS = 2.0**10 * EPS  # of its position: a narrower cell holds too few floats to be of use
_RANGE = 128  # of the noise within a cell; low, as every step of an expression may lose this much
# Between an end and the samples.
_END_PROBES = 2.0 ** np.array([-60.0, -52, -44, -36, -28, -20, -14])
_WITNESS_GAP = 16  # times the two error estimates: a witness that is further off saw something new
_MAX_PASSES = 4  # each narrows a pulse down to a few gaps between witnesses


def sample(
    function: Sampler,
    breaks: Floats,
    guides: Sequence[Pieces] = (),
    rough: Collection[End] = (),
    edges: ArrayLike = (),
    powers: Collection[float] = (),
    regular: bool = False,
    new_dips: bool = True,
) -> list[Cell]:
    """Cells for `function`, which is smooth between its `breaks`.

    `guides` are the functions it is made of: their cells show where narrow features and
    singular points lie. `rough` and `edges` add to those; what is still missing is found.
    `powers` are those that it is expected to have at singular points; a `regular` one has none.
    Without `new_dips` it is small only where a guide is, which spares the search for those.
    """
    rough = {*rough, *(end for guide in guides for end in singular_ends(guide))}
    seeds = merged(breaks[0], breaks[-1], edges, *(guide.plain_edges for guide in guides))
    spans = []
    for start, stop in pairwise(breaks.tolist()):
        inner = seeds[seeds.searchsorted(start, "right") : seeds.searchsorted(stop)]
        # A seed that is a break rounded in another way would leave a sliver of pure noise.
        inner = inner[np.minimum(inner - start, stop - inner) > _FEW_FLOATS * np.abs(inner)]
        spans += _first_spans(start, stop, inner.tolist(), rough)
    ends = set(breaks.tolist())
    cells = _refined(function, spans, ends, regular, new_dips)
    innermost = tails.innermost(cells)
    deeper = [
        _log_span(end, cell.span[1] * _DEEPEST / _DEPTHS[-1], cell.span[1])
        for end, cell in innermost.items()
        if tails.needs_depth(cell)
    ]
    if deeper:
        cells += _refined(function, deeper, ends, regular, new_dips)
        innermost = tails.innermost(cells)
    cells.sort(key=lambda cell: (cell.start.real, cell.start.imag))
    noisy = noisy_ends(cells)
    cells = tails.with_tails(cells, innermost, powers)
    return without_cancelled_poles(function, cells, noisy, breaks)


def sample_checked(
    function: Sampler, witness: Sampler, breaks: Floats, guides: Sequence[Pieces], regular: bool
) -> list[Cell]:
    """`sample`, repeated with more edges until the cells agree with the function all over.

    `witness` is the same function, by a way that is quick for many points.
    """
    checks = witnesses(*breaks[[0, -1]].tolist())
    values, errors = witness(checks)
    edges: Floats = np.empty(0)
    for _ in range(_MAX_PASSES):
        cells = sample(function, breaks, guides, edges=edges, regular=regular)
        fitted, doubts = Pieces(cells)(checks)
        missed = np.flatnonzero(np.abs(fitted - values) > _WITNESS_GAP * (errors + doubts))
        if not missed.size:
            break
        # Each run of witnesses that disagree is set apart, along with a neighbour on either side.
        runs = np.split(missed, np.flatnonzero(np.diff(missed) > 1) + 1)
        outer = np.array([(run[0] - 1, run[len(run) // 2], run[-1] + 1) for run in runs])
        edges = np.append(edges, checks.take(outer, mode="clip"))
    return cells


def resampled(pieces: Pieces, breaks: Floats, coarse: bool = False) -> Pieces:
    """The same function on ``[breaks[0], breaks[-1]]``, with an edge at each break."""
    edges = pieces.edges
    if edges[0] == breaks[0] and edges[-1] == breaks[-1] and among(breaks, edges).all():
        return pieces
    singular = [point for point, _ in singular_ends(pieces)]
    breaks = np.union1d(breaks, merged(breaks[0], breaks[-1], singular))
    cells = sample(pieces, breaks, [pieces], powers=end_powers(pieces))
    return Pieces.factored(cells, breaks, coarse)


def singular_ends(pieces: Pieces) -> set[End]:
    """Where the function is not a polynomial up to the end of a cell."""
    chosen = pieces.singular
    return set(zip(pieces.origin[chosen].real.tolist(), pieces.sign[chosen].tolist(), strict=True))


def end_powers(pieces: Pieces) -> set[float]:
    """The powers of the distance with which the function reaches its breakpoints."""
    return {0.0, *pieces.power[pieces.near == 0].tolist()}


def _first_spans(
    start: float, stop: float, seeds: list[float], rough: Collection[End]
) -> list[Span]:
    edges: list[complex] = [start, *seeds, stop]
    left, right = (start, 1) in rough, (stop, -1) in rough
    if left and right and not seeds:
        edges.insert(1, normalised(start + 0.5j * (stop - start)))
    spans = [Span(*pair) for pair in pairwise(edges)]
    if right:
        spans[-1:] = _graded(spans[-1], (stop, -1))
    if left:
        spans[:1] = _graded(spans[0], (start, 1))
    return spans


def _graded(span: Span, end: End) -> list[Span]:
    width = distance(span.stop, span.start)
    spans = [_log_span(end, width * near, width * far) for far, near in pairwise(_DEPTHS)]
    if end[1] > 0:
        return [*spans, Span(spans[0].stop, span.stop)]
    return [Span(span.start, spans[0].start), *spans]


def _log_span(end: End, near: float, far: float) -> Span:
    point, side = end
    inner, outer = normalised(complex(point, side * near)), normalised(complex(point, side * far))
    return Span(inner, outer, end) if side > 0 else Span(outer, inner, end)


def _refined(
    function: Sampler, spans: list[Span], ends: set[float], regular: bool, new_dips: bool
) -> list[Cell]:
    even: list[tuple[Span, Cell]] = []  # converged, and yet to be searched for dips
    last: list[tuple[Span, Cell]] = []
    budget = _MAX_SPLITS + len(spans)
    while spans:
        batch, spans = spans, []
        for span, fit in zip(batch, fit_spans(function, batch), strict=True):
            if fit.cell is None and span.logarithmic:
                spans += _halves(span, ends)  # overflow: keep only the part that stays finite
                continue
            if fit.cell is None:
                raise NotFinite(
                    f"the function is not finite near t = {_first_not_finite(span, fit):.6g}; "
                    "restrict it to an interval where it is"
                )
            if budget <= 0:
                parts = []
            elif fit.converged:
                parts = _evened(function, span, fit, ends, regular)
            else:
                smooth = regular or _merely_steep(function, span, fit, ends)
                parts = _halves(span, () if smooth else ends)
            if not parts:
                may_dip = new_dips and fit.converged and budget > 0
                (even if may_dip else last).append((span, fit.cell))
            spans += parts
            budget -= len(parts) // 2
        # The search for dips costs a call of the function, so all cells share one.
        if even and not spans:
            found = _dips(function, [cell for _, cell in even])
            for (span, cell), (points, _) in zip(even, found, strict=True):
                if not (parts := _cut(span, points, span.splits)):
                    last.append((span, cell))
                spans += parts
                budget -= len(parts) // 2
            even = []
    return [cell for _, cell in last]


def _first_not_finite(span: Span, fit: SpanFit) -> float:
    t = span.origin + 1j * (1 if span.end is None else span.end[1]) * fit.d
    return float(distance(t[np.isfinite(fit.noise).argmin()], 0))


def _merely_steep(function: Sampler, span: Span, fit: SpanFit, ends: set[float]) -> bool:
    """Whether a span at a break fails for a growth or decay that is no power, as exp's is."""
    if (
        span.end is not None
        or span.splits < _SINGULAR_AFTER
        or fit.noise.max() < _STEEP_SPAN * fit.noise.min()
    ):
        return False
    sides = [(edge.real, side) for edge, side in ((span.start, 1), (span.stop, -1)) if edge in ends]
    return not any(_power_at(function, end, distance(span.stop, span.start)) for end in sides)


def _halves(span: Span, ends: Collection[float]) -> list[Span]:
    """The parts of a span that has not converged; none if it is too short to split."""
    start, stop, end, splits, _ = span
    if span.logarithmic and end is not None:
        near, far = sorted(abs(distance(edge, end[0])) for edge in (start, stop))
        middle = normalised(complex(end[0], end[1] * sqrt(near) * sqrt(far)))
        return _cut(span, [middle], splits + 1) if splits < _MAX_LOG_HALVINGS else []
    if splits >= _SINGULAR_AFTER and (start in ends) != (stop in ends):
        return _graded(span, (start.real, 1) if start in ends else (stop.real, -1))
    middle = normalised(start + 0.5j * distance(stop, start))
    return _cut(span, [middle], splits + 1) if splits < _MAX_HALVINGS else []


def _cut(span: Span, points: Sequence[complex], splits: int) -> list[Span]:
    """The span cut at ascending points; only the part at its end keeps a power.

    There are no parts if the span is so short that every point falls on one of its ends.
    """
    inner = [point for point in dict.fromkeys(points) if point not in (span.start, span.stop)]
    parts = []
    for start, stop in pairwise([span.start, *inner, span.stop] if inner else []):
        if span.logarithmic or span.origin in (start, stop):
            parts.append(Span(start, stop, span.end, splits, span.power))
        else:
            parts.append(Span(start, stop, None, splits))
    return parts


def _evened(
    function: Sampler, span: Span, fit: SpanFit, ends: set[float], regular: bool
) -> list[Span]:
    """The parts of a span whose noise varies too much for one series; none if it does not.

    The noise includes rounding, so it follows the size of the function, or of what cancels in it.
    """
    largest, width = fit.noise.max(), distance(span.stop, span.start)
    if largest <= _RANGE * fit.noise.min():
        return []
    sizes = envelope(fit.noise)
    if span.end is None:
        breaks, ends = ends, ends | {0.0}  # t has no rounding at 0, so a zero there has no bottom
        left = span.start in ends and sizes[0] * _RANGE < largest
        right = span.stop in ends and sizes[-1] * _RANGE < largest
        for side, vanishes in ((1, left), (-1, right)):
            end = (span.start.real if side > 0 else span.stop.real, side)
            at_break = (span.start if side > 0 else span.stop) in ends
            peaks = at_break and not regular and fit.noise[0 if side > 0 else -1] == largest
            power = _power_at(function, end, width) if vanishes or peaks else 0.0
            if (power % 1 or power < 0) and (regular or end[0] not in breaks):
                continue
            if power % 1 or power < 0:
                return _graded(span, end)
            if power and left and right:
                return _halves(span._replace(splits=0), ends)
            if power:
                return [Span(span.start, span.stop, end, span.splits, power)]
    if largest <= _RANGE * sizes.min():
        return []
    side = 1 if span.end is None else span.end[1]
    offsets = np.sort(side * fit.d[cuts(np.minimum(sizes, largest), _RANGE)])
    points = normalised(span.origin + 1j * offsets)
    return _cut(span, points.tolist(), span.splits)


def _dips(function: Sampler, cells: list[Cell]) -> list[dips.Dips]:
    def noise(t: Floats, reach: Floats) -> Floats:
        values, errors = function(t)
        return errors + EPS * np.abs(values)

    return dips.examined(cells, function, noise, _RANGE)


def _power_at(function: Sampler, end: End, width: float) -> float:
    """The power with which the function's noise falls toward an end, or grows as in 0/0."""
    d = width * _END_PROBES
    values, errors = function(end[0] + 1j * end[1] * d)
    noise = errors + EPS * np.abs(values)
    return power_at_end(d, noise) or -power_at_end(d, np.where(noise > 0, 1 / noise, 0))
