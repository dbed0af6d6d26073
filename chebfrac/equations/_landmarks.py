"""Finding the points at which a mesh needs an edge, before anything is solved."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Points, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import merged
from chebfrac._discrete.integrals import order_edges
from chebfrac._discrete.witnesses import witnesses
from chebfrac._expressions.node import Node
from chebfrac._fitting.black_box import without_errors
from chebfrac._fitting.splitting import outline
from chebfrac.equations._problem import Landmarks, Term

WITNESSES = 2**15  # evenly spaced; a pulse that lies between two of them is not seen
_BESIDE = np.outer([-1, 1], 2.0 ** -np.arange(16, 46, 2)).ravel()  # more of them, next to a break
_DIFFERENCE = 6  # of this order, a difference of the witnesses is rounding on a smooth function
_STANDS_OUT = 1e3  # times the typical difference
_MOST_BRACKETS = 1000  # more than this is noise
_MOST_FITS = 2000  # bounds the time spent on a noisy function
_MOST_ECHOES = 300  # each echo of a break is smoother; later ones are left to the error control


def scanned(function: Callable[[Floats], Values], breaks: Floats) -> Landmarks:
    """The jumps, kinks and narrow features of a function of t, between its known `breaks`."""

    def finite(t: Floats) -> Floats:
        values = function(t)  # a NaN is the solver's to report, if it gets there
        return np.where(np.isfinite(values), values.real + values.imag / np.pi, 0.0)

    # The offset keeps the witnesses off round numbers.
    t = breaks[0] + (breaks[-1] - breaks[0]) * (np.arange(WITNESSES) + 1 / np.pi) / WITNESSES
    values = finite(t)
    beside = (breaks[:, None] + (breaks[-1] - breaks[0]) * _BESIDE).ravel()
    beside = beside[(beside > breaks[0]) & (beside < breaks[-1])]
    beside = np.append(beside, witnesses(breaks[0], breaks[-1], 1))  # those of a long domain
    if not np.ptp(values) and (finite(beside) == values[0]).all():
        return Landmarks(breaks, np.empty(0))
    given = merged(breaks[0], breaks[-1], breaks, _brackets(t, values, breaks))
    fit = outline(without_errors(finite), given, _MOST_FITS)
    found = np.setdiff1d(list(fit.breaks), given)
    edges = [part.start.real for part in fit.parts if isinstance(part, Cell)]
    return Landmarks(np.union1d(breaks, found), np.array(edges))


def _brackets(t: Floats, values: Floats, breaks: Floats) -> Floats:
    """Points on either side of each run of witnesses that stands out and holds no known break."""
    bends = np.abs(np.diff(values, _DIFFERENCE))
    rounding = 2**_DIFFERENCE * EPS * np.abs(values).max()
    odd = np.flatnonzero(bends > _STANDS_OUT * (np.median(bends) + rounding))
    runs = np.split(odd, np.flatnonzero(np.diff(odd) > _DIFFERENCE) + 1)
    if not odd.size or len(runs) > _MOST_BRACKETS:
        return np.empty(0)
    pairs = np.array([(t[run[0]], t[run[-1] + _DIFFERENCE]) for run in runs])
    spacing = t[1] - t[0]
    clear = breaks.searchsorted(pairs[:, 0] - spacing) == breaks.searchsorted(pairs[:, 1] + spacing)
    return np.asarray(pairs[clear].ravel())


def between_breaks(breaks: Floats, points: Points) -> tuple[Floats, Floats]:
    """The floats just inside the breaks around each point; a search may place one a float off."""
    after = breaks[1:-1].searchsorted(points) + 1
    start, stop = breaks[after - 1], breaks[after]
    return start + 2 * np.spacing(np.abs(start)), stop - 2 * np.spacing(np.abs(stop))


def of_function(node: Node) -> Landmarks:
    """The breaks of a function object, and the edges of its cells."""
    return Landmarks(node.breaks, node.pieces.plain_edges)


def gathered(
    breaks: Floats, found: Iterable[Landmarks], terms: Sequence[Term], history: Sequence[Node] = ()
) -> Landmarks:
    """All landmarks: the given `breaks`, those `found`, the orders', and their echoes by delays."""
    start, stop = float(breaks[0]), float(breaks[-1])
    marks = list(found)
    for survey in {term.survey for term in terms if term.survey is not None}:
        marks.append(Landmarks(survey.order.side * survey.breaks, order_edges(survey)))
    for term in terms:
        if term.lag:
            past = of_function(history[term.unknown])
            marks.append(Landmarks(past.breaks + term.lag, past.features + term.lag))
    breaks = _joined(breaks, merged(start, stop, *(mark.breaks for mark in marks)))

    lags, latest = sorted({term.lag for term in terms if term.lag}), breaks
    most = len(breaks) + _MOST_ECHOES
    while lags and latest.size and len(breaks) < most:
        wider = _joined(breaks, merged(start, stop, np.add.outer(latest, lags).ravel()))
        breaks, latest = wider, np.setdiff1d(wider, breaks)
    features = _joined(breaks, merged(start, stop, *(mark.features for mark in marks)))
    return Landmarks(breaks, np.setdiff1d(features, breaks))


def _joined(kept: Floats, others: Floats) -> Floats:
    """The `kept` points, with those of the `others` that are not one of them up to rounding."""
    after = kept.searchsorted(others).clip(1, len(kept) - 1)
    gap = np.minimum(np.abs(others - kept[after - 1]), np.abs(kept[after] - others))
    return np.union1d(kept, others[gap > 16 * EPS * np.abs(others)])
