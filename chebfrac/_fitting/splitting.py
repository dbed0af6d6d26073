"""From a black box that takes floats to cells, breakpoints and series at singular ends.

Every pending interval is fitted (`interval_fits`), and then takes one of these ways:

- it has a singular end, which is covered (`singular_ends`), and the rest is pending again;
- it has converged, and is kept or else cut to the local size (`local_size`);
- it has not, and the reason is sought (`rough_points`): an edge becomes a breakpoint, noise is
  accepted, and mere detail is bisected.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._cells.cell import Cell
from chebfrac._cells.dips import Dips
from chebfrac._cells.end_series import Series
from chebfrac._cells.envelope import DEEP_ZERO
from chebfrac._cells.points import WITNESSES, End
from chebfrac._cells.spans import Sampler
from chebfrac._fitting import singular_ends
from chebfrac._fitting.black_box import OFF_CENTRE, BlackBox, not_finite
from chebfrac._fitting.cancellation import cancelling_cell
from chebfrac._fitting.interval_fits import CHECKS, Fit, Interval, decays_slowly, fit_intervals
from chebfrac._fitting.local_size import examined_dips, size_cuts, zero_power
from chebfrac._fitting.placing import shortest_decimal
from chebfrac._fitting.rough_points import Finding, locate

MAX_FITS = 5000  # on top of one per given piece; a kink takes two
_MAX_CUTS = 20_000  # for size; exp needs 300 to run through all floats
_SPLIT_ULPS = 256  # an interval with fewer floats than samples is not split
_LEAST_INTERVAL = 1e-60  # of the domain; next to 0, bisection would otherwise go on to underflow
_VANISHES = 1e-10  # of its size: a series this small at an end may hide a high power there
# A function that changes by less, 1e-7 of the way from an end, has settled there.
_SETTLED_END = 1e-5
_POLE_POWER = -0.5  # a power below this is singular even if whole
_WHOLE_POWER, _ROUGHLY_WHOLE = 1e-9, 1e-3  # for a measured power; the second beside a found break
_DOUBTS = 1000  # times its doubt from a break, values are sure to belong to their side of it
_STEPS_NEAR = 1e-10  # of the interval: a step this near to an end may be one of many from rounding
_EDGE_FLANK = 1e-8  # of the interval: an edge this near to one that was found is only its flank
_SKIPPED = 2.0**-20  # of the interval beside a singular end, when only breakpoints are wanted
_NAN_REACH = 1e-12  # of the domain; a function that is NaN this near to an edge ends there
_FAINT_STEP = 1e-12  # of the largest values: a smaller step may be the trace of their rounding, ...
_STEP_ROUNDINGS = 32  # ... and is, if it is within so many times the error of the cell next door
# Of the interval: a rough spot this near to a round number may come from 0/0 there.
_NEAR_ROUND = 1e-6
_NOISE_NEAR = 1e-3  # the like for noise, where the zoom stops as soon as it meets any


class Split(NamedTuple):
    """A black box as parts that adjoin in ascending order."""

    parts: list[Cell | Series]
    breaks: Floats
    doubts: dict[float, float]  # for each breakpoint that was found, how far it may be off
    weak: set[float]  # those of them that may be no more than steep fronts
    zeros: dict[float, int]  # roots inside cells that can be divided out, and their multiplicities


def split(
    function: Sampler,
    breaks: Floats,
    *,
    splitting: bool = True,
    powers: Mapping[End, float] | None = None,
    closest: float = 0.0,
    witnesses: Callable[[], int] = lambda: WITNESSES,
) -> Split:
    """Resolve `function`, which is finite inside its pieces, to the local size.

    Without `splitting` no new breakpoints are sought. `powers` are hints for singular ends. Values
    closer to an end than `closest` times the length of the domain are not asked for.
    """
    start, stop = breaks[[0, -1]].tolist()
    box = BlackBox(function, start, stop, closest * (stop - start), witnesses)
    return _Splitter(box, set(breaks.tolist()), splitting, powers or {}).run(MAX_FITS)


def outline(function: Sampler, breaks: Floats, fits: int = MAX_FITS) -> Split:
    """Like `split`, but only to find breakpoints: singular ends are skipped, and sizes ignored."""
    box = BlackBox(function, float(breaks[0]), float(breaks[-1]))
    return _Splitter(box, set(breaks.tolist()), breaks_only=True).run(fits)


@dataclass
class _Splitter:
    """What has been found so far. Each step returns the intervals that it leaves pending."""

    box: BlackBox
    breaks: set[float]
    splitting: bool = True
    powers: Mapping[End, float] = field(default_factory=dict)
    breaks_only: bool = False
    doubts: dict[float, float] = field(default_factory=dict)
    weak: set[float] = field(default_factory=set)
    zeros: dict[float, int] = field(default_factory=dict)
    parts: list[Cell | Series] = field(default_factory=list)
    examined: set[End] = field(default_factory=set)  # singular ends that have been covered
    even: list[Fit] = field(default_factory=list)  # converged, and yet to be searched for dips
    faint: list[tuple[Fit, Finding]] = field(default_factory=list)  # edges that may be rounding
    scale: float = 0.0  # the largest mean over an interval so far
    failures: int = 0

    def run(self, allowed: int) -> Split:
        """Work through the intervals, round by round, for about `allowed` fits."""
        pending = [Interval(*pair) for pair in pairwise(sorted(self.breaks))]
        most_parts = _MAX_CUTS + len(pending)
        most_failures = allowed // 2 + len(pending)  # each failure brings two more fits
        while pending:
            fits, pending, rough = fit_intervals(self.box, pending), [], []
            for fit in fits:
                if self.failures > most_failures or len(self.parts) > most_parts or _too_short(fit):
                    self.parts.append(fit.best_cell)
                elif (covered := self._with_end_power(fit)) is not None:
                    pending += covered
                elif fit.converged and not self._weakly_singular(fit):
                    pending += self._accept(fit)
                else:
                    rough.append(fit)
            pending += self._examine(rough)
            pending += self._settle_dips()
            if not pending:
                pending = self._settle_faint_edges()
                pending += self._settle_dips()
        self.parts.sort(key=_left_edge)
        return Split(self.parts, np.array(sorted(self.breaks)), self.doubts, self.weak, self.zeros)

    def _fresh_ends(self, fit: Fit) -> list[End]:
        """The ends of an interval that are breakpoints, and have not been covered."""
        ends = ((fit.interval.start, 1), (fit.interval.stop, -1))
        return [end for end in ends if end[0] in self.breaks and end not in self.examined]

    def _closest(self, end: End) -> float:
        """How near to an end the values can be trusted to belong to it."""
        return max(self.box.closest, _DOUBTS * self.doubts.get(end[0], 0.0))

    def _weakly_singular(self, fit: Fit) -> bool:
        return self.splitting and bool(self._fresh_ends(fit)) and decays_slowly(fit.cell.coeffs)

    def _accept(self, fit: Fit) -> list[Interval]:
        start, stop = fit.interval[:2]
        self.scale = max(self.scale, abs(fit.cell.coeffs[0]))
        if not self.breaks_only:
            cuts = size_cuts(self.box, fit, (start in self.breaks, stop in self.breaks))
            if cuts.size:
                return _intervals(start, *cuts.tolist(), stop)
        self.even.append(fit)
        return []

    def _settle_dips(self) -> list[Interval]:
        """Keep the series whose samples asked for no cut, unless they hide a dip between those."""
        fits, self.even, pending = self.even, [], []
        found = [Dips([], [])] * len(fits) if self.breaks_only else examined_dips(self.box, fits)
        for fit, (cuts, zeros) in zip(fits, found, strict=True):
            if cuts:
                pending += _intervals(fit.interval.start, *cuts, fit.interval.stop)
            else:
                self.parts.append(fit.cell)
                self.zeros |= dict(zeros)
        return pending

    def _with_end_power(self, fit: Fit) -> list[Interval] | None:
        """Cover an end that is known or measured to go like a power; None if there is none."""
        for end in self._fresh_ends(fit):
            if (power := self._power(end, fit)) is not None:
                # Where exp(t) is 1 in floats, (exp(t) - 1 - t) / t**2 is a perfect pole.
                measured = end not in self.powers and not fit.converged
                rest = self._around_cancellation(end[0], fit) if measured else None
                return self._cover(end, fit.interval, power) if rest is None else rest
        return None

    def _power(self, end: End, fit: Fit) -> float | None:
        """The power to take out at an end: a given one, a deep zero, or a measured singular one."""
        if end in self.powers:
            return self.powers[end]
        in_doubt = self._closest(end) > 0  # then the values nearest to the end tell nothing
        if fit.converged:
            if in_doubt or not _vanishes(fit, end[1]):
                return None
            zero = zero_power(fit, end[1])
            if zero >= DEEP_ZERO and zero % 1 == 0 and not self.breaks_only:
                return zero
        if not self.splitting or _is_level(fit, end[1]):
            return None
        power = singular_ends.leading_power(self.box, end, fit.interval.width, self._closest(end))
        if power is None or power < _POLE_POWER:
            return power
        whole = abs(power - round(power)) < (
            _ROUGHLY_WHOLE if end[0] in self.doubts or in_doubt else _WHOLE_POWER
        )
        return None if whole else power

    def _cover(self, end: End, interval: Interval, power: float | None) -> list[Interval]:
        """Take a singular end off the interval, and leave the rest in growing steps."""
        self.examined.add(end)
        point, side = end
        other = interval.stop if side > 0 else interval.start
        pending = []
        if self.breaks_only:
            skipped = max(interval.width * _SKIPPED, abs(point) * _SKIPPED**2 * 16)
            edge = point + side * skipped if skipped < interval.width / 2 else other
        else:
            part, edge = singular_ends.cover(self.box, end, other, power, self._closest(end))
            if part is None:
                pending = _intervals(min(point, edge), max(point, edge))
            else:
                self.parts.append(part)
        if edge == other:
            return pending
        if power is not None and power >= 0 and power % 1 == 0:  # a zero is no singular point
            return pending + _intervals(min(edge, other), max(edge, other))
        return pending + _intervals(*singular_ends.growing_steps(point, edge, other).tolist())

    def _examine(self, fits: list[Fit]) -> list[Interval]:
        """Find why each series fails, and act on it."""
        if not fits:
            return []
        self.failures += len(fits)
        self.scale = max(self.scale, *(abs(fit.cell.coeffs[0]) for fit in fits))
        findings = locate(self.box, [fit.interval[:2] for fit in fits], [4 * f.noise for f in fits])
        self._require_finite_beside([found.point for found in findings if found.kind == "edge"])
        pending = []
        for fit, finding in zip(fits, findings, strict=True):
            if (rest := self._without_cancellation(fit, finding)) is not None:
                pending += rest
            elif self._is_faint_step(fit, finding):
                self.faint.append((fit, finding))
            else:
                pending += self._act_on(fit, finding)
        return pending

    def _is_faint_step(self, fit: Fit, finding: Finding) -> bool:
        """Whether an edge is small enough to be the rounding of larger values elsewhere."""
        inside = fit.interval.start < finding.point < fit.interval.stop  # not just a steep decay
        return finding.kind == "edge" and inside and fit.misfit <= _FAINT_STEP * self.scale

    def _without_cancellation(self, fit: Fit, finding: Finding) -> list[Interval] | None:
        """Cover a point where the formula is 0/0; None if the finding is not of that kind."""
        start, stop = fit.interval[:2]
        if finding.kind == "smooth" or fit.converged or not fit.misfit > 0:
            return None
        share = _NEAR_ROUND if finding.kind == "edge" else _NOISE_NEAR
        reach = max(share * (stop - start), 4 * finding.reach)
        spare = 1 if finding.kind == "edge" else -1  # kinks are common, and trying each is slow
        near = [end for end in (start, stop) if abs(end - finding.point) <= reach]
        point = (
            near[0]
            if near
            else shortest_decimal(finding.point - reach, finding.point + reach, spare)
        )
        return None if point is None else self._around_cancellation(point, fit)

    def _around_cancellation(self, point: float, fit: Fit) -> list[Interval] | None:
        start, stop = fit.interval[:2]
        if (cell := cancelling_cell(self.box, point, start, stop)) is None:
            return None
        self.parts.append(cell)
        return _intervals(start, cell.start.real) + _intervals(cell.stop.real, stop)

    def _act_on(self, fit: Fit, finding: Finding) -> list[Interval]:
        start, stop = fit.interval[:2]
        if self.splitting and (end := self._rounded_end(fit, finding)) is not None:
            return self._cover(end, fit.interval, None)
        may_split = finding.kind == "edge" and self.splitting
        if may_split and (pending := self._at_edge(fit, finding)) is not None:
            return pending
        if fit.converged:
            return self._accept(fit)
        unsplit = finding.kind == "edge" and not self.splitting
        noisy = finding.kind == "noise" and fit.tail <= finding.size
        if unsplit or noisy or stop - start < _LEAST_INTERVAL * self.box.length:
            self.parts.append(fit.best_cell)
            return []
        return _intervals(start, start + OFF_CENTRE * (stop - start), stop)

    def _rounded_end(self, fit: Fit, finding: Finding) -> End | None:
        """A singular end that shows as steps or noise, since the formula rounds ``1 + t``."""
        if finding.kind == "smooth":
            return None
        reach = fit.interval.width * (_STEPS_NEAR if finding.kind == "edge" else _NEAR_ROUND)
        return next((e for e in self._fresh_ends(fit) if abs(finding.point - e[0]) < reach), None)

    def _at_edge(self, fit: Fit, finding: Finding) -> list[Interval] | None:
        """Split at an edge, or cover it if it is an end; None if neither applies."""
        (start, stop), point = fit.interval[:2], finding.point
        ends = self._fresh_ends(fit)
        for near, _ in ends:
            if near in self.doubts and abs(point - near) < _EDGE_FLANK * (stop - start):
                point = near
        if start < point < stop:
            self.breaks.add(point)
            self.doubts[point] = finding.size
            if finding.weak:
                self.weak.add(point)
            return _intervals(start, point, stop)
        if (end := (point, 1 if point == start else -1)) in ends:
            return self._cover(end, fit.interval, None)
        return None

    def _settle_faint_edges(self) -> list[Interval]:
        """Tell the steps of a rounded tail, as in ``1 - tanh(t)``, from real ones.

        Rounding is inherited from the cell next door, and so spreads from where values are large.
        """
        errors: dict[float, float] = {}
        for part in self.parts if self.faint else ():
            if isinstance(part, Cell) and part.plain:
                for edge in {part.start.real, part.stop.real} - self.breaks:
                    errors[edge] = max(errors.get(edge, 0.0), part.error)
        faint, self.faint = sorted(self.faint, key=lambda pair: -np.nanmax(pair[0].sizes)), []
        pending = []
        for fit, finding in faint:
            start, stop = fit.interval[:2]
            beside = max(errors.get(start, 0.0), errors.get(stop, 0.0))
            if fit.misfit <= _STEP_ROUNDINGS * beside:
                self.parts.append(fit.best_cell)
                errors |= {edge: beside for edge in (start, stop) if edge not in self.breaks}
            else:
                pending += self._act_on(fit, finding)
        return pending

    def _require_finite_beside(self, edges: list[float]) -> None:
        """Refuse a function whose edge is where its values stop."""
        box, points = self.box, np.repeat([p for p in edges if p not in self.breaks], 2)
        gaps = _NAN_REACH * np.maximum(np.abs(points), box.length)
        beside = points + gaps * np.resize([-1, 1], len(points))
        inside = (beside > box.start) & (beside < box.stop)
        if inside.any() and (undefined := np.isnan(box.probe(beside[inside]))).any():
            box.function(beside[inside])  # lets the user's own error through, if it was one
            raise not_finite(points[inside][undefined.argmax()])


def _intervals(*edges: float) -> list[Interval]:
    return [Interval(start, stop) for start, stop in pairwise(edges) if start < stop]


def _vanishes(fit: Fit, side: int) -> bool:
    """Whether the series is 0 at its start (`side` 1) or its stop (-1)."""
    coeffs = fit.cell.coeffs
    at_end = coeffs[::2].sum() - side * coeffs[1::2].sum()
    return bool(abs(at_end) <= _VANISHES * np.abs(coeffs).max())


def _is_level(fit: Fit, side: int) -> bool:
    """Whether the function settles on a value other than 0 toward an end, and so has no power."""
    from_end = fit.sizes if side > 0 else fit.sizes[::-1]
    inner, outer = from_end[CHECKS - 3 : CHECKS - 1].tolist()
    return bool(abs(inner - outer) < _SETTLED_END * outer)


def _too_short(fit: Fit) -> bool:
    start, stop = fit.interval[:2]
    return stop - start <= _SPLIT_ULPS * EPS * max(abs(start), abs(stop))


def _left_edge(part: Cell | Series) -> float:
    return part.start.real if isinstance(part, Cell) else min(part.origin, part.edge)
