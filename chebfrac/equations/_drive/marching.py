"""Marching: solving one cell after the other, from the initial values on.

A cell is kept if its residual at the check points is small enough, and else tried again with a
smaller width. `stepper` solves a cell, `widths` sizes the next, and `watch` ends a hopeless march.
"""

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Mask
from chebfrac._cells.points import distance
from chebfrac._discrete import messages
from chebfrac._discrete.mesh import Mesh, stepped
from chebfrac._discrete.verdict import Verdict
from chebfrac._errors import ChebfracError
from chebfrac.equations._drive.kinks import APART
from chebfrac.equations._drive.stepper import SolvedCell, Stepper
from chebfrac.equations._drive.watch import STALLED, WINDOW, Watch
from chebfrac.equations._drive.widths import Widths, on_ladder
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
_TOLERABLE = 1e-3  # an error that no shorter cell can remove is lived with up to this
_MOST_EXTRA = 20  # steps that may be spent on small unknowns, for each cell that the others need
# Times the target: a gap between two marches that their errors do not explain.
_MARCHES_DIFFER = 1e4
_LEAST_TRACE = 1e-10  # of an initial slope, even in a stiff equation
_KINK_STEPS = 8  # to place a kink; more would not settle either
_ON_KINK = 1e-14  # of its cell, by which a kink may be off: rounding


def march(
    model: Model, count: int, sizes: Floats, target: float, progress: Progress, budget: float
) -> tuple[Approximation, Floats]:
    """The solution with `count` points a cell, each with a relative error below `target`.

    `sizes` are a guess at those of the unknowns. Where it proves wrong the march is repeated, and
    the sizes that were used are returned too. Each march may take `budget` steps.
    """
    curve = _march(Stepper(model, count, sizes), target, progress, budget)
    if not curve.trouble and _forgets_its_start(model, curve, target):
        trouble = messages.SLOPE_MUST_VANISH.given(place=model.place(model.domain[0]))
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
    """A more careful march, if an unknown is small, decays far, or hardly leaves its start.

    Errors are relative to an unknown's largest value, so such a part has not been resolved. It may
    matter, as it can grow later or drive another unknown. But it may also be mere noise, which no
    march resolves. So the new march first gets a small budget, and the full one only if it has
    already departed from the `curve` when that runs out.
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
    if closer.defect > target or _gap(closer, curve) < _MARCHES_DIFFER * target * curve.sizes.max():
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
    origin, trouble = model.domain[0], None
    control, watch = Widths(model.length, stepper.count, target), Watch(budget, sizes)
    for landmark in np.union1d(breaks[1:], features).tolist():
        trouble = _advance(stepper, control, watch, (origin, landmark), progress)
        if trouble:
            trouble = trouble.given(place=model.place(stepper.edges[-1]))
            break
        if landmark in breaks:
            origin = landmark
    curve = stepper.curve(trouble)
    if curve is None:
        assert trouble is not None
        return _unresolved_start(model, stepper.count, sizes, trouble)
    return curve._replace(work=watch.cost)


def _advance(
    stepper: Stepper,
    control: Widths,
    watch: Watch,
    span: tuple[float, float],
    progress: Progress,
) -> Verdict | None:
    """March through a `span` from the last break to a landmark; the reason if that fails."""
    origin, landmarks, attempt = max([span[0], *stepper.kinks[-1:]]), [span[1]], None
    while (start := stepper.edges[-1]) != span[1]:
        if start == landmarks[-1]:
            landmarks.pop()
        landmark = landmarks[-1]
        d, remaining = distance(start, origin), distance(landmark, start)
        floor = max(stepper.model.smallest_width, _OFFSET_DIGITS * min(d, remaining))
        floor = max(floor, _LEAST_STEP * abs(start.imag))
        width = on_ladder(max(control.width, floor / 2))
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
            if control.solvable or attempt.error < np.inf:
                return messages.STUCK
            return messages.UNDEFINED_BEYOND if attempt.undefined else messages.NO_SOLUTION_BEYOND
        else:
            control.after_failure(attempt, width, d)
        watch.note(attempt, control.target)
        if trouble := watch.verdict(stepper, control.width, d, distance(span[1], stop)):
            return trouble
    return None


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


def _unresolved_start(model: Model, count: int, sizes: Floats, trouble: Verdict) -> Approximation:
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
        raise ChebfracError(
            f"{trouble.message}; check the equation and its conditions, or {advice}"
        )
    return curve._replace(defect=np.inf)
