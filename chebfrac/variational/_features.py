"""How the problem depends on t: its breaks, weights and detail, found before anything is solved.

A mesh sees only what falls on its quadrature points. So the Lagrangian is first followed along t
alone, with its other arguments held at values that no formula is likely to single out.
"""

from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import Floats
from chebfrac._cells.points import End, merged
from chebfrac._discrete.landmarks import Landmarks, Probe, along_t, outlined
from chebfrac._discrete.mesh import Mesh
from chebfrac._fitting.black_box import BlackBox, without_errors
from chebfrac._fitting.singular_ends import leading_power
from chebfrac.variational._functional import Functional
from chebfrac.variational._integrand import Integrand

_OUTLINE = 1e-3  # the terms above this share of a cell's variation give it its first degree
_FAINT_DETAIL = 1e-9  # detail below this share of the variation over the whole domain gives it none
_OUTLINE_TERMS = 20  # a cell with more is cut, so that refinement has room to raise its degree
_BESIDE_BREAK = 1 / 100  # within this share of the domain, grading is left to refinement
_RANGE_STRIDE = 8  # one sample in so many tells the range of values
_MOST_BREAKS = 64  # more are the knots of data, which refinement follows at less cost
_LEAST_POWER = 1e-3  # a measured power below this is that of a smooth function
_HUGE_SLOPE = 1e30  # times the usual derivatives, at which their terms outweigh all others
_OFFSETS = (0.137, -0.137, 1.37, 0.00137, 13.7)  # tried in turn, until L is defined there


class Features(NamedTuple):
    """What is known along t before solving."""

    breaks: Floats  # the ends, and where L, phi, an order or the history is not smooth
    mesh: Mesh  # cells that show every detail, with the degree of its outline
    powers: dict[End, float]  # of the distance, where L vanishes or blows up beside a break

    def length_at(self, t: float) -> float:
        """The distance over which the problem changes near t."""
        cell = self.mesh.cell_of(np.array([t]))[0]
        return float(self.mesh.widths[cell] / max(self.mesh.degrees[cell] / 4, 1))


def features_of(problem: Functional, stop: float, *, with_cost: bool = False) -> Features:
    """The features from a to `stop`; `with_cost`, those of phi as a function of T too."""
    a = problem.domain[0]
    weights = np.sqrt(np.arange(2, len(problem.constraints) + 2))  # irrational, not to cancel
    running = problem.lagrangian.plus(weights, problem.constraints)
    probes = [_probe(problem, running, stop)]
    if with_cost:
        probes.append(_probe(problem, problem.terminal_cost, stop, slots=1))

    def probe(t: Floats) -> Floats:
        return np.asarray(sum(np.nan_to_num(part(t), posinf=0, neginf=0) for part in probes))

    of_orders = [
        marks
        for slot in problem.operators[: len(problem.derivatives) + 1]
        for _, operator, _ in slot
        for marks in operator.landmarks(None)
    ]
    breaks, mesh = _with_degrees(probe, merged(a, stop, _listed_breaks(problem, of_orders)))
    mesh = mesh.with_edges(merged(a, stop, *(marks.features for marks in of_orders)) + 0j)
    # A weight that vanishes matters only where a derivative is huge, and its term is all of L.
    steep = _probe(problem, running, stop, steepness=_HUGE_SLOPE)
    return Features(breaks, mesh, _powers(steep, breaks) | _powers(probes[0], breaks))


def _listed_breaks(problem: Functional, of_orders: list[Landmarks]) -> Floats:
    found = [problem.breaks, *(marks.breaks for marks in of_orders)]
    found += [
        node.breaks + (problem.delay or 0.0)
        for node in problem.history
        if len(node.breaks) <= _MOST_BREAKS
    ]
    return np.concatenate(found)


def _probe(
    problem: Functional, function: Integrand, stop: float, slots: int = 0, steepness: float = 1.0
) -> Probe:
    """The function along t, with x near its given values and the other arguments near 0."""
    shape = (slots or problem.slots, problem.components)
    given = np.stack([problem.initial[:, 0], problem.final[:, 0]])
    states = np.multiply.outer(_OFFSETS, 1 + np.sin(np.arange(np.prod(shape))).reshape(shape) / 4)
    states[:, 0] += np.nan_to_num(np.nansum(given, axis=0) / np.isfinite(given).sum(axis=0))
    states[:, 1 : len(problem.derivatives) + 1] *= steepness
    return along_t(function, list(states), np.array([problem.domain[0], stop]))


def _with_degrees(probe: Probe, listed: Floats) -> tuple[Floats, Mesh]:
    """The breaks that the search finds, and its cells with the degrees of their outlines."""
    a, b = listed[[0, -1]].tolist()
    found = outlined(probe, listed)
    breaks = found.breaks if len(found.breaks) - len(listed) <= _MOST_BREAKS else listed
    low, high = np.quantile(found.values[::_RANGE_STRIDE], [0.01, 0.99])  # whatever poles do
    degrees = dict.fromkeys(breaks[:-1].tolist(), 0)  # by the start of the cell
    for cell in found.cells:
        start, stop = cell.start.real, cell.stop.real
        gap = min(np.abs(breaks - start).min(), np.abs(breaks - stop).min())
        if gap < stop - start < _BESIDE_BREAK * (b - a):
            continue
        level = _OUTLINE * np.abs(cell.coeffs[1:]).sum() + _FAINT_DETAIL * (high - low) + cell.error
        degree = len(chebyshev.chopped(cell.coeffs, level)) - 1
        parts = degree // _OUTLINE_TERMS + 1
        starts = np.linspace(start, stop, parts, endpoint=False)
        degrees |= dict.fromkeys(starts.tolist(), ceil(degree / parts))
    edges = sorted(degrees)
    return breaks, Mesh.of([*edges, b], np.array([degrees[edge] for edge in edges]))


def _powers(probe: Probe, breaks: Floats) -> dict[End, float]:
    box = BlackBox(without_errors(probe), float(breaks[0]), float(breaks[-1]))
    powers = {}
    for start, stop in pairwise(breaks.tolist()):
        for end in ((start, 1), (stop, -1)):
            power = leading_power(box, end, stop - start, 0.0)
            if power is not None and -np.inf < power < 1 and abs(power) > _LEAST_POWER:
                powers[end] = power
    return powers
