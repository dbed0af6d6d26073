"""Finding the points at which a mesh needs an edge, before anything is solved."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import binom

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats, Mask, Points, Values, batches
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import even_witnesses, merged
from chebfrac._errors import warn
from chebfrac._expressions.node import Node
from chebfrac._fitting.black_box import without_errors
from chebfrac._fitting.pulses import TOO_SHORT, shortest_pulse
from chebfrac._fitting.splitting import outline

SEARCH_POINTS = 2**15  # evenly spaced; a pulse that lies between two of them is not seen
_FINER, _MORE_LOOKS = 4, 3  # a search that is too coarse is repeated, with up to 2 million points
_LIKE_SPIKE = 1e-2  # differences this near to the binomial pattern come from a single value
# More of them, next to a break.
_NEXT_TO_BREAK = np.outer([-1, 1], 2.0 ** -np.arange(16, 46, 2)).ravel()
_DIFFERENCE = 6  # of this order, a difference of the witnesses is rounding on a smooth function
_EVENT_HEIGHT = 1e3  # times the typical difference
_MOST_BRACKETS = 1000  # more than this is noise
_MOST_FITS = 2000  # that fail; bounds the time spent on a noisy function
_PER_DECADE = 12  # witnesses about 0 and the ends; a Gaussian is seen until 150 widths from 0
_LONG_DOMAIN = 16  # on a shorter domain, the even witnesses are as close as any others would be
_TRIAL_TIMES = 24  # at which a function is tried, to find a state for which it is defined
_MOST_ECHOES = 300  # each echo of a break is smoother; later ones are left to the error control

Probe = Callable[[Floats], Values]  # a function of t alone
Echo = Callable[[Floats], Floats]  # where an operator repeats what happens at some points


class Landmarks(NamedTuple):
    """Points at which a mesh must have an edge."""

    breaks: Floats  # where the solution may be singular; the ends are among them
    features: Floats  # these keep a cell from stepping over a narrow pulse


class Outline(NamedTuple):
    """What a search has found of a function of t."""

    breaks: Floats  # those that were known, and its jumps and kinks
    cells: list[Cell]  # series that follow it; none if it is constant
    values: Floats  # at evenly spaced points

    @property
    def landmarks(self) -> Landmarks:
        """The breaks, and the edges of the cells."""
        return Landmarks(self.breaks, np.array([cell.start.real for cell in self.cells]))


def witnesses(start: float, stop: float, count: int) -> Floats:
    """`count` even times; on a long domain, more near 0 and the ends, down to steps of 0.1.

    Each may cost a call of the user's function, so they go no deeper than time scales near 1.
    """
    even = even_witnesses(start, stop, count)
    if stop - start <= _LONG_DOMAIN:
        return even
    decades = np.arange(-1, min(np.log10(stop - start), 30), 1 / _PER_DECADE)
    steps = 10 ** (decades + 0.01 / np.pi)
    return merged(start, stop, even, steps, -steps, start + steps, stop - steps)[1:-1]


def along_t(
    function: Callable[[Floats, Values], Values], states: Sequence[Values], breaks: Floats
) -> Probe:
    """``function(t, state)`` with the state held still, as one number for each t.

    The state is the first of the `states` at which the function is defined most often. Its points
    run along the last axis. Several rows of values are added up with irrational weights, so that a
    pulse cannot cancel. Where the function raises for lack of a value, the result is NaN.
    """

    def probe(state: Values, t: Floats) -> Values:
        if len(parts := batches(len(t), state.size)) > 1:
            return np.concatenate([probe(state, t[part]) for part in parts])
        try:
            rows = np.atleast_2d(function(t, state[..., None].repeat(len(t), axis=-1)))
        except (ArithmeticError, ValueError):
            return np.full(len(t), np.nan)
        return np.asarray(np.sqrt(np.arange(len(rows)) + np.pi) @ rows)

    t, defined = breaks[0] + np.ptp(breaks) * chebyshev.nodes(_TRIAL_TIMES), []
    for state in states:
        defined.append(np.isfinite(probe(state, t)).sum())
        if defined[-1] == len(t):
            break
    return partial(probe, states[int(np.argmax(defined))])


def outlined(function: Probe, breaks: Floats) -> Outline:
    """The jumps, kinks and narrow features of a function of t, between its known `breaks`.

    It is fitted as any callable is. Where many more samples show a pulse that the fit has passed
    over, it is fitted again, with an edge on either side of the pulse.
    """

    def finite(t: Floats) -> Floats:
        values = function(t)  # a NaN is the solver's to report, if it gets there
        return np.where(np.isfinite(values), values.real + values.imag / np.pi, 0.0)

    def fitted(known: Floats, brackets: Floats) -> tuple[Outline, float]:
        given = merged(start, stop, known, brackets)
        fit = outline(without_errors(finite), given, _MOST_FITS)
        found = np.union1d(known, np.setdiff1d(list(fit.breaks), given))
        cells = [part for part in fit.parts if isinstance(part, Cell)]
        return Outline(found, cells, values), shortest_pulse(without_errors(finite), fit)

    start, stop = breaks[[0, -1]].tolist()
    t = even_witnesses(start, stop, SEARCH_POINTS)
    values = finite(t)
    beside = (breaks[:, None] + (stop - start) * _NEXT_TO_BREAK).ravel()
    beside = beside[(beside > start) & (beside < stop)]
    beside = np.append(beside, witnesses(start, stop, 1))  # those of a long domain
    if not np.ptp(values) and (finite(beside) == values[0]).all():
        return Outline(breaks, [], values)
    first, shortest = fitted(breaks, np.empty(0))
    events, spacing = _searched(finite, t, values, breaks, shortest)
    if not _clear_of(np.union1d(*first.landmarks), events, spacing).any():
        return first
    # The second fit has other samples, and must not lose what the first found by luck.
    return fitted(first.breaks, events.ravel())[0]


def _searched(
    function: Callable[[Floats], Floats], t: Floats, values: Floats, known: Floats, shortest: float
) -> tuple[Floats, float]:
    """The ends of each event that the witnesses see, and how far apart those had to be.

    They are too far apart while the `shortest` pulse so far fits between them, or while a single
    one sees an event that is at no `known` break. Others like it could then be missed.
    """
    for look in range(_MORE_LOOKS + 1):
        (events, is_spike), spacing = _events(t, values), float(t[1] - t[0])
        if shortest > spacing and not (is_spike & _clear_of(known, events, 0)).any():
            break
        if look == _MORE_LOOKS:
            warn(f"the problem {TOO_SHORT}")
            break
        t = np.linspace(t[0], t[-1], _FINER * (len(t) - 1) + 1)  # the old witnesses are among them
        values = np.concatenate(
            [function(part) for part in np.array_split(t, len(t) // SEARCH_POINTS)]
        )
    return events, spacing


def _events(t: Floats, values: Floats) -> tuple[Floats, Mask]:
    """The ends of each run of witnesses that stands out, and whether one witness is its cause."""
    bends = np.abs(np.diff(values, _DIFFERENCE))
    rounding = 2**_DIFFERENCE * EPS * np.abs(values).max()
    odd = np.flatnonzero(bends > _EVENT_HEIGHT * rounding)
    if odd.size:
        odd = np.flatnonzero(bends > _EVENT_HEIGHT * (np.median(bends) + rounding))
    runs = np.split(odd, np.flatnonzero(np.diff(odd) > _DIFFERENCE) + 1)
    if not odd.size or len(runs) > _MOST_BRACKETS:
        return np.empty((0, 2)), np.empty(0, bool)
    spike = binom(_DIFFERENCE, np.arange(_DIFFERENCE + 1)) / binom(_DIFFERENCE, _DIFFERENCE // 2)
    is_spike = [
        len(run) == len(spike) and np.abs(bends[run] / bends[run].max() - spike).max() < _LIKE_SPIKE
        for run in runs
    ]
    return np.array([(t[run[0]], t[run[-1] + _DIFFERENCE]) for run in runs]), np.array(is_spike)


def _clear_of(points: Floats, events: Floats, margin: float) -> Mask:
    """Which events have none of the points within `margin`."""
    first, last = points.searchsorted([events[:, 0] - margin, events[:, 1] + margin])
    return np.asarray(first == last)


def between_breaks(breaks: Floats, points: Points) -> tuple[Floats, Floats]:
    """The floats just inside the breaks around each point; a search may place one a float off."""
    after = breaks[1:-1].searchsorted(points) + 1
    start, stop = breaks[after - 1], breaks[after]
    return start + 2 * np.spacing(np.abs(start)), stop - 2 * np.spacing(np.abs(stop))


def of_function(node: Node) -> Landmarks:
    """The breaks of a function object, and the edges of its cells."""
    return Landmarks(node.breaks, node.pieces.plain_edges)


def gathered(breaks: Floats, found: Iterable[Landmarks], echoes: Sequence[Echo] = ()) -> Landmarks:
    """All landmarks: the given `breaks`, those `found`, and their `echoes` through operators."""
    start, stop, marks = float(breaks[0]), float(breaks[-1]), list(found)
    breaks = _joined(breaks, merged(start, stop, *(mark.breaks for mark in marks)))
    breaks = with_echoes(breaks, echoes, _MOST_ECHOES)
    own = merged(start, stop, *(mark.features for mark in marks))
    features = _joined(breaks, merged(start, stop, own, *(echo(own[1:-1]) for echo in echoes)))
    return Landmarks(breaks, np.setdiff1d(features, breaks))


def with_echoes(breaks: Floats, echoes: Sequence[Echo], most: int) -> Floats:
    """The breaks, their echoes, the echoes of those, and so on, until the `most` are added."""
    latest, limit = breaks, len(breaks) + most
    while echoes and latest.size and len(breaks) < limit:
        wider = _joined(breaks, merged(breaks[0], breaks[-1], *(echo(latest) for echo in echoes)))
        breaks, latest = wider, np.setdiff1d(wider, breaks)
    return breaks


def _joined(kept: Floats, others: Floats) -> Floats:
    """The `kept` points, with those of the `others` that are not one of them up to rounding."""
    after = kept.searchsorted(others).clip(1, len(kept) - 1)
    gap = np.minimum(np.abs(others - kept[after - 1]), np.abs(kept[after] - others))
    return np.union1d(kept, others[gap > 16 * EPS * np.abs(others)])
