"""A callable as a leaf, with a warning where it could not be resolved."""

from collections.abc import Mapping
from contextvars import ContextVar
from functools import partial
from itertools import pairwise

import numpy as np

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._cells.cell import Cell
from chebfrac._cells.end_series import Series
from chebfrac._cells.points import WITNESSES, End, merged
from chebfrac._cells.spans import Sampler
from chebfrac._errors import NEGLIGIBLE, warn
from chebfrac._expressions.leaves import Line, Sharpened, ThroughZero
from chebfrac._expressions.node import Leaf
from chebfrac._fitting.black_box import ORDER, without_errors
from chebfrac._fitting.pulses import TOO_SHORT, shortest_pulse
from chebfrac._fitting.splitting import Split, split
from chebfrac._inputs.callables import Function
from chebfrac._inputs.on_arrays import Vectorised

_NOISY_INPUT = 1e-10  # an input rougher than this, for its size, is reported when it is built
_FAR_OUT = 1e3  # lengths from 0; beyond, the rounding of t alone makes a function that rough
_SMALL_PART = 1e-4  # of the domain: an error on less than this counts in proportion
# More jumps than this, each below this share of the function, are likely to be rounded values.
_MANY_JUMPS, _SMALL_JUMP = 50, 1 / 200
_NESTED_WITNESSES = 32  # where each value is a fit or an integral, 4,096 more would take seconds
_MOST_WITNESSES = 2**21  # take about a second
_NESTED_CALLS = 128  # of those, in the first samples; a few may merely set something up
_TOWARD_ZERO = np.array([0.9, 0.3, 1e-3, 1e-9, 1e-100])  # of the way from 0 to an end

_work_inside: ContextVar[list[int] | None] = ContextVar("work_inside", default=None)


def note_heavy_work() -> None:
    """Count a fit, an integral or the like, if the user's callable is doing it while sampled."""
    if (count := _work_inside.get()) is not None:
        count[0] += 1


def from_callable(
    function: Function,
    breaks: Floats,
    name: str,
    *,
    splitting: bool = True,
    powers: Mapping[End, float] | None = None,
    closest: float = 0.0,
) -> Leaf:
    """The leaf of a black box; the options are those of `split`."""
    note_heavy_work()
    inner = [0]
    token = _work_inside.set(inner)
    try:
        sampler = without_errors(Vectorised(function, name))
        witnesses = lambda: _NESTED_WITNESSES if inner[0] > _NESTED_CALLS else WITNESSES
        fit = partial(
            split, sampler, splitting=splitting, powers=powers, closest=closest, witnesses=witnesses
        )
        found = fit(breaks)
        # Pulses as short as one that was found by luck may lie between the witnesses.
        needed = int(2 * (breaks[-1] - breaks[0]) / shortest_pulse(sampler, found))
        if needed > _MOST_WITNESSES:
            warn(f"{name} {TOO_SHORT}")
        elif needed > 2 * WITNESSES:
            fit = partial(fit, witnesses=lambda: needed)
            found = fit(breaks)
        leaf = _as_line(sampler, found) or _without_false_breaks(found)
        if max(found.zeros.values(), default=0) > 1:
            sharp = fit(merged(*leaf.domain, breaks, list(found.zeros)))
            leaf = Sharpened(leaf, _without_false_breaks(sharp))
        elif found.zeros and not isinstance(leaf, Line):
            leaf = ThroughZero(leaf.parts, leaf.breaks, doubts=leaf.doubts)
    finally:
        _work_inside.reset(token)
    _report_roughness(leaf, name)
    return leaf


def _as_line(function: Sampler, found: Split) -> Line | None:
    """The function as ``c * t``, if that is what it is."""
    (cell, *others), (start, stop) = found.parts, found.breaks[[0, -1]].tolist()
    if others or not (isinstance(cell, Cell) and cell.plain and len(cell.coeffs) == 2):
        return None
    nearest = min(max(start, 0.0), stop)  # to 0
    t = nearest + np.outer([start - nearest, stop - nearest], _TOWARD_ZERO).ravel()
    t = t[(t > start) & (t < stop) & (t != 0)]
    slopes = function(t)[0] / t
    if not (t.size and (np.abs(slopes - slopes[0]) <= 2 * EPS * np.abs(slopes)).all()):
        return None
    # Far from 0, a short stretch of another line has nearly constant ratios too.
    is_own = abs(slopes[0] * (stop - start) / 2 - cell.coeffs[1]) <= 8 * cell.error
    return Line(slopes[0].item(), start, stop) if is_own else None


def _without_false_breaks(found: Split) -> Leaf:
    """A steep but smooth front can look like an edge; then the two sides turn out to match."""
    parts, breaks, doubts, weak, _ = found
    leaf = Leaf(parts, breaks, doubts=doubts)
    if not weak:
        return leaf
    singular = {part.origin for part in parts if isinstance(part, Series) or part.power}
    smooth = np.isin(breaks, list(weak - singular))
    for order in range(ORDER - 1):
        if smooth.any():
            smooth[1:-1] &= leaf.jumps(order)[0] == 0
    return Leaf(parts, breaks[~smooth], doubts=doubts) if smooth.any() else leaf


def _steps(leaf: Leaf) -> Floats:
    """The sizes of the steps between adjoining plain cells."""
    steps = []
    for before, after in pairwise(leaf.parts):
        if isinstance(before, Cell) and isinstance(after, Cell) and before.plain and after.plain:
            terms = after.coeffs.tolist()
            steps.append(abs(sum(terms[0::2]) - sum(terms[1::2]) - sum(before.coeffs.tolist())))
    return np.array(steps)


def _report_roughness(leaf: Leaf, name: str) -> None:
    start, stop = leaf.domain
    allowed = _NOISY_INPUT * max(1, max(abs(start), abs(stop)) / (stop - start) / _FAR_OUT)
    worst = 0.0, start
    for part in leaf.parts:
        if isinstance(part, Cell) and part.error > allowed * np.abs(part.coeffs).sum():
            share = min(1, part.span[2] / (stop - start) / _SMALL_PART)
            worst = max(worst, (part.error * share, (part.start + part.stop).real / 2))
    if worst[0] > NEGLIGIBLE and worst[0] > allowed * leaf.scale:
        warn(
            f"{name} could not be resolved around t = {worst[1]:.6g}: estimated error "
            f"{worst[0]:.1e}. It is noisy, rounded or too oscillatory, or it has a kink and "
            "splitting is off. For measured data, pass a smoothing spline"
        )
    elif len(leaf.doubts) > _MANY_JUMPS:
        jumps = _steps(leaf)
        jumps = jumps[(jumps > allowed * leaf.scale) & (jumps < _SMALL_JUMP * leaf.scale)]
        if len(jumps) > _MANY_JUMPS and (np.abs(jumps - np.round(jumps)) > _NOISY_INPUT).any():
            warn(
                f"{name} has {len(jumps)} small jumps; if its values are rounded, the estimated "
                f"error is {jumps.max():.1e}. If the jumps are meant, list them in the domain"
            )
