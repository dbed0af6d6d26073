"""Choosing the cells of a march, one after the other.

A cell is kept if its residual at the check points is small enough. Next to a break the solution
behaves like a power of the distance d from it, so the first cell shrinks by the power that its
errors show, and later ones keep their width in proportion to d while the error allows.
"""

from dataclasses import dataclass
from math import frexp, ldexp, log

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Mask
from chebfrac._cells.points import distance
from chebfrac._discrete.mesh import Mesh, stepped
from chebfrac._errors import ChebfracError
from chebfrac.equations._check.growth import unseen_growth
from chebfrac.equations._drive.kinks import APART
from chebfrac.equations._drive.stepper import SolvedCell, Stepper
from chebfrac.equations._drive.watch import STALLED, WINDOW, Watch
from chebfrac.equations._model import (
    MISJUDGED,
    Approximation,
    Model,
    Progress,
    size_of,
    sizes_of_halves,
)

_OFFSET_DIGITS = 1e-29  # a point with an offset resolves this share of its distance from a break
_LEAST_STEP = 8 * EPS  # of an offset; a shorter step is lost in its rounding
# An error within this factor of the target, which does not halve in a cell of this share of the
# width, comes from rounding in a derivative that is unbounded at the cell's start.
_NEAR_MISS, _FAR_SHORTER = 10, 1e-3
_TOLERABLE = 1e-3  # an error that no shorter cell can remove is lived with up to this
# A cell's rounding is that of its largest values, and growth carries it on undiminished. So an
# unknown may change in size by only this factor from one half of a cell to the other.
_SWING = 8.0
_SAFETY, _MOST_GROWTH = 0.93, 4.0  # of a width, against what the error predicts and the last one
_SECOND_CELL = 8.0  # times the first after a break, whose error is of another kind
_MOST_EXTRA = 20  # steps that may be spent on small unknowns, for each cell that the others need
_DISAGREES = 1e4  # times the target: a gap between two marches that their errors do not explain
_LEAST_TRACE = 1e-10  # of an initial slope, even in a stiff equation
_SLIVER = 1e-8  # of the domain: no smooth start needs a first cell this narrow
_DROPPED = (
    "a derivative jumps at {}: the highest one is missing from the equation there, and its initial "
    "condition does not fit the others"
)
_KINK_STEPS = 8  # to place a kink; more would not settle either
_ON_KINK = 1e-14  # of its cell, by which a kink may be off: rounding
_POWER_AT_KINK = 3  # of the width, which the error of the next cell follows: 1 + twice the order
_PATIENCE = 5  # cells after a rejection before a longer one is tried without evidence


def march(
    model: Model, count: int, sizes: Floats, target: float, progress: Progress, budget: float
) -> tuple[Approximation, Floats]:
    """The solution with `count` points a cell, each with a relative error below `target`.

    `sizes` are a guess at those of the unknowns. Where it proves wrong the march is repeated, and
    the sizes that were used are returned too. Each march may take `budget` steps.
    """
    curve = _march(Stepper(model, count, sizes), target, progress, budget)
    if not curve.trouble and _forgets_its_start(model, curve, target):
        place = model.place(model.domain[0])
        trouble = f"a derivative jumps at {place}: the Riemann-Liouville term needs it to be zero"
        return curve._replace(defect=np.inf, trouble=trouble), sizes
    too_large = not curve.trouble and 0 < curve.sizes.max() * MISJUDGED < sizes.max()
    too_small = curve.defect > target and any(curve.sizes > MISJUDGED * sizes)
    if too_large or too_small:
        largest = curve.sizes.max()
        sizes = np.minimum(sizes, largest) if too_large else np.maximum(sizes, curve.sizes)
        curve = _march(Stepper(model, count, sizes), target, progress, budget)

    if curve.trouble:
        return curve, sizes
    return _with_small_parts(model, curve, count, sizes, target, progress, budget)


def _forgets_its_start(model: Model, curve: Approximation, target: float) -> bool:
    """Whether an initial slope left no trace, as the first cell shrank until it did not matter."""
    trace = min(target, _LEAST_TRACE)
    return model.differentiates_integrals and any(
        curve.sizes[unknown] < trace * abs(value) * min(model.length, 1) ** derivative
        for unknown, derivative, _, value in model.conditions
    )


def _with_small_parts(
    model: Model,
    curve: Approximation,
    count: int,
    sizes: Floats,
    target: float,
    progress: Progress,
    budget: float,
) -> tuple[Approximation, Floats]:
    """The march again, if an unknown is small, fades away, or hardly leaves its start.

    Such a part may matter: it can grow, or drive another unknown, and a wide cell damps it. But it
    may also be mere noise, which no march resolves, so this one has a small budget.
    """
    small, fading = (curve.sizes > 0) & (curve.sizes * MISJUDGED < sizes), _fading(curve, target)
    movement = _least_movement(curve)
    hardly_moves = movement < np.sqrt(target)
    if not (any(small | fading) or hardly_moves):
        return curve, sizes
    own_sizes = np.where(small, curve.sizes, sizes)
    aim = max(target * movement, min(EPS, target)) if hardly_moves else target
    small_budget = min(WINDOW / 2 + _MOST_EXTRA * len(curve.mesh), budget)
    closer = _march(Stepper(model, count, own_sizes, fading), aim, progress, small_budget)
    if not closer.trouble and closer.defect <= target:
        return closer, own_sizes
    if closer.defect > target or _gap(closer, curve) < _DISAGREES * target * curve.sizes.max():
        return curve, sizes
    return _march(Stepper(model, count, own_sizes, fading), aim, progress, budget), own_sizes


def _least_movement(curve: Approximation) -> float:
    """Of the unknowns that move at all, the least movement as a share of the size."""
    shares = [1.0]
    for own, size in zip(curve.series, curve.sizes, strict=True):
        start = np.eye(1, own.shape[-1]) * curve.mesh.values(own[0], curve.mesh.edges[:1])
        if movement := size_of(own[0] - start):
            shares.append(movement / size)
    return min(shares)


def _gap(part: Approximation, whole: Approximation) -> float:
    """How far two curves are apart at the edges of the first."""
    t, pairs = part.mesh.edges, zip(part.series, whole.series, strict=True)
    return float(
        np.abs([part.mesh.values(a[0], t) - whole.mesh.values(b[0], t) for a, b in pairs]).max()
    )


def _fading(curve: Approximation, target: float) -> Mask:
    """Which unknowns fall so far below their earlier size that half of their digits are lost."""
    sizes = np.array([sizes_of_halves(own[0]).T.ravel() for own in curve.series])
    return np.asarray((sizes < np.sqrt(target) * np.maximum.accumulate(sizes, axis=1)).any(axis=1))


def _march(stepper: Stepper, target: float, progress: Progress, budget: float) -> Approximation:
    model, sizes = stepper.model, stepper.sizes
    breaks, features = model.landmarks
    origin, trouble = model.domain[0], ""
    control, watch = _Control(model.length, stepper.count, target), Watch(budget, sizes)
    for landmark in np.union1d(breaks[1:], features).tolist():
        trouble = _advance(stepper, control, watch, (origin, landmark), progress)
        if trouble:
            break
        if landmark in breaks:
            origin = landmark
    curve = stepper.curve(trouble)
    if curve is None:
        return _unresolved_start(model, stepper.count, sizes, trouble)
    return curve._replace(work=watch.cost)


def march_again(
    model: Model, curve: Approximation, count: int, sizes: Floats, pushes: Floats | None = None
) -> Approximation | None:
    """The solution on the mesh of `curve` with as many points or more; None if a cell has none.

    `pushes`, cells by unknowns, are those of `Stepper.attempt`. A pushed march is only compared
    with `curve`, so it is not searched for growth.
    """
    stepper = Stepper(model, count, sizes)
    guesses = np.zeros((len(curve.mesh), len(sizes), count))
    for unknown, series in enumerate(curve.series):
        guesses[:, unknown, : curve.mesh.size] = series[-1, :, : curve.mesh.size]
    linearised, kinks = [], set(curve.kinks)
    for cell, stop in enumerate(curve.mesh.edges[1:].tolist()):
        attempt = stepper.attempt(
            stop, guesses[cell], push=None if pushes is None else pushes[cell]
        )
        if attempt.error == np.inf:
            return None
        if not stepper.cells and _drops_a_condition(model, attempt):
            return curve._replace(
                defect=np.inf, trouble=_DROPPED.format(model.place(model.domain[0]))
            )
        stepper.accept(attempt)
        if pushes is None:
            linearised.append(stepper.frozen(attempt))
        stepper.nudge(stop in kinks)
    again = stepper.curve()
    if again is None or pushes is not None:
        return again
    return again._replace(growth=unseen_growth(model, linearised, count))


def _drops_a_condition(model: Model, first: SolvedCell) -> bool:
    """Whether an unknown starts with a lower order than it has conditions for, and breaks the last.

    The first cell then shrinks until the jump from that condition to the truth does no harm.
    """
    assert first.equations is not None
    acting = np.abs(first.equations.partials).sum(axis=(0, 2))
    held = {term[:2] for term, acts in zip(model.terms, acting, strict=True) if acts}
    return any(
        m and (k, m) not in held and first.equations.widths[0] < _SLIVER * model.length
        for k, m in enumerate(model.highest)
    )


@dataclass
class _Control:
    """The width to try next."""

    width: float
    count: int
    target: float
    accepted_in_a_row: int = 0
    failure: tuple[float, float] | None = None  # the width and excess of the latest rejection
    solvable: bool = False  # whether a rejected cell from the present edge had a solution at all
    past_kink: float = np.inf  # the width to try after a kink, which is likely to be like the last

    def excess(self, attempt: SolvedCell) -> float:
        """The error, as a multiple of what is allowed."""
        # The logarithm of the swing goes with the width, and the error with its power `count`.
        swing = (log(max(attempt.swing, 1)) / log(_SWING)) ** self.count
        return max(attempt.error / (self.target + attempt.rounding), swing)

    def is_stuck(self, attempt: SolvedCell, width: float) -> bool:
        """Whether a near miss has not changed in a far shorter cell, and so is rounding."""
        if self.failure is None or width > _FAR_SHORTER * self.failure[0]:
            return False
        excess = self.excess(attempt)
        return 1 < excess < _NEAR_MISS and excess > self.failure[1] / 2

    def after_success(self, attempt: SolvedCell, width: float, d: float) -> None:
        """Widen after a cell that started a distance `d` from the last break."""
        self.accepted_in_a_row, self.solvable = self.accepted_in_a_row + 1, False
        factor = min(_SAFETY * max(self.excess(attempt), 1e-30) ** (-1 / self.count), _MOST_GROWTH)
        rounding_alone = attempt.rounding > attempt.error / 2 and attempt.swing**2 < _SWING
        if rounding_alone and self.accepted_in_a_row > _PATIENCE:
            factor = max(factor, 1.5)  # rounding hides how much room there is
        wider = width * max(factor * (1 + width / d), 1) if d else width * _SECOND_CELL
        cut_short = width < self.width / 2 and d > 0
        self.width, self.failure = max(wider, self.width) if cut_short else wider, None

    def note_first_past_kink(self, attempt: SolvedCell, width: float) -> None:
        """Keep the width at which a cell that started on a kink would just have passed."""
        self.past_kink = width / max(self.excess(attempt), EPS) ** (1 / _POWER_AT_KINK)

    def after_failure(self, attempt: SolvedCell, width: float, d: float) -> None:
        """Narrow after a rejected cell."""
        excess, self.solvable = self.excess(attempt), self.solvable or attempt.error < np.inf
        factor = max(_SAFETY * excess ** (-1 / self.count), 1 / _MOST_GROWTH)
        if self.failure is not None and (not d or excess < np.inf):
            shrunk = width / self.failure[0]
            gain = self.failure[1] / excess if excess < np.inf else 1.0
            power = log(gain) / -log(shrunk) if 1 < gain < np.inf else 0.0
            # A stiff equation shows its power only in short cells, so the cuts deepen by degrees.
            deepest = max(shrunk**2, 1e-30) if not d else 1 / _MOST_GROWTH
            predicted = (2 * excess) ** -min(1 / power, 100) if power else 0.0
            factor = min(factor, max(predicted, deepest))
        self.width, self.failure, self.accepted_in_a_row = width * factor, (width, excess), 0


def _advance(
    stepper: Stepper,
    control: _Control,
    watch: Watch,
    span: tuple[float, float],
    progress: Progress,
) -> str:
    """March through a `span` from the last break to a landmark; the reason if that fails."""
    origin, landmarks, attempt = max([span[0], *stepper.kinks[-1:]]), [span[1]], None
    while (start := stepper.edges[-1]) != span[1]:
        if start == landmarks[-1]:
            landmarks.pop()
        landmark = landmarks[-1]
        d, remaining = distance(start, origin), distance(landmark, start)
        floor = max(stepper.model.smallest_width, _OFFSET_DIGITS * min(d, remaining))
        floor = max(floor, _LEAST_STEP * abs(start.imag))
        width = _on_ladder(max(control.width, floor / 2))
        stop = complex(landmark if remaining <= width else stepped(start, width))
        attempt = stepper.attempt(stop, stepper.continuation(stop, attempt), control.target)
        attempt, at_kink = _up_to_kink(stepper, attempt, (origin, landmark), control.target)
        stop, width = attempt.stop, distance(attempt.stop, start)
        if (width <= floor and attempt.error < _TOLERABLE) or control.is_stuck(attempt, width):
            control.target = max(control.target, attempt.error)  # the estimate will show it
        if attempt.missed is not None:
            landmarks.append(attempt.missed)
        elif control.excess(attempt) <= 1:
            stepper.accept(attempt)
            control.after_success(attempt, width, d)
            progress(stop.real)
            if stepper.kinks and start == stepper.kinks[-1]:
                control.note_first_past_kink(attempt, width)
            if at_kink:
                origin, control.width = stop.real, min(control.width, control.past_kink)
                stepper.kinks.append(origin)
        elif width <= floor or (attempt.undefined and width < STALLED * d):
            return _why_stuck(attempt, control.solvable, stepper.model.place(start))
        else:
            control.after_failure(attempt, width, d)
        watch.note(attempt, control.target)
        if trouble := watch.verdict(stepper, control.width, d, distance(span[1], stop)):
            return trouble
    return ""


def _up_to_kink(
    stepper: Stepper, attempt: SolvedCell, span: tuple[float, float], target: float
) -> tuple[SolvedCell, bool]:
    """The cell, solved again so as to end on its first kink, if it has one; and whether it does.

    A kink inside spoils the cell, and with it the root of the switch, but less each time.
    """
    cell, start = attempt, stepper.edges[-1]
    for _ in range(_KINK_STEPS):
        kink = stepper.kink(cell, span[0])
        if kink is None or not start.real < kink < span[1] - APART * stepper.model.length:
            break
        if abs(distance(cell.stop, kink)) <= _ON_KINK * distance(kink, start) + 4 * EPS * abs(kink):
            return cell, not cell.stop.imag
        cell = stepper.attempt(complex(kink), stepper.continuation(complex(kink), cell), target)
    return attempt, False


def _on_ladder(width: float) -> float:
    """The width rounded down to 1 or 1.5 times a power of 2, so that proportions repeat."""
    fraction, exponent = frexp(width)
    return ldexp(0.75 if fraction >= 0.75 else 0.5, exponent)


def _why_stuck(attempt: SolvedCell, solvable: bool, place: str) -> str:
    if solvable or attempt.error < np.inf:
        return (
            f"the solution is unbounded, jumps or is too steep to resolve at {place}, or the "
            "equation switches without end there"
        )
    if attempt.undefined:
        return f"the equation gives NaN or infinity beyond {place}"
    return f"the equation is singular or has no solution beyond {place}"


def _unresolved_start(model: Model, count: int, sizes: Floats, trouble: str) -> Approximation:
    """What a fixed mesh gives when no first cell is good enough; an error if that is nothing."""
    mesh = Mesh.of(np.union1d(*model.landmarks), count - 1)
    stepper = Stepper(model, count, sizes)
    for stop in mesh.graded(model.domain[0], 1, 40, 0.5).edges[1:].tolist():
        attempt = stepper.attempt(stop, stepper.continuation(stop))
        if attempt.error == np.inf:
            break
        stepper.accept(attempt)
    curve = stepper.curve(trouble)
    if curve is None:
        advice = "try another guess" if model.guess else "pass a guess"
        raise ChebfracError(f"{trouble}; check the equation and its conditions, or {advice}")
    return curve._replace(defect=np.inf)
