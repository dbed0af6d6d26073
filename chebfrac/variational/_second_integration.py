"""Integrals along any curve, by a route that shares neither matrices nor nodes with the solver.

The operator engine gives the derivatives of the curve at the nodes of panels. A panel is cut until
the series of every integrand has converged on it, and until a much denser rule, which takes the
arguments from that series, finds nothing between the nodes.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import Estimate, Floats, Mask, Points
from chebfrac._cells.gauss import gauss_error
from chebfrac._cells.points import distance, merged
from chebfrac._cells.sampling import singular_ends
from chebfrac._discrete.mesh import gauss_transform, stepped
from chebfrac._engine.evaluator import Evaluator
from chebfrac._engine.survey import Survey
from chebfrac._expressions.node import Node
from chebfrac.variational._features import Features
from chebfrac.variational._functional import Curve, Functional, amplitudes
from chebfrac.variational._quadrature import Quadrature, rule, with_delayed

_SIZE = 33  # odd, which no panel of the solver's is
_FLOATS = 16  # from a break; not the solver's 1, so that it shows if what lies closer matters
_DENSE_PANELS = 128  # the denser rule has at least this many on the interval
_GRADED_CUTS = 8.0 ** -np.arange(1, 4)  # the cuts toward a singular point, in one round
_CUTTING_ROUNDS, _MOST_NEW_PANELS = 48, 1500  # where noise or divergence makes cutting give up


class Integration(NamedTuple):
    """A rule that resolves the integrands along a curve, and the arguments at its nodes."""

    edges: Points
    rule: Quadrature
    arguments: Floats
    integrals: Floats  # of the Lagrangian, and of each constraint
    error: float  # the largest of any integral, for the size of its terms
    sizes: Floats  # of the terms of each


class _Sampled(NamedTuple):
    starts: Points
    stops: Points
    rule: Quadrature
    arguments: Floats

    def only(self, chosen: Mask) -> "_Sampled":
        nodes = np.repeat(chosen, _SIZE)
        own = Quadrature(*(part[nodes] for part in self.rule))
        return _Sampled(self.starts[chosen], self.stops[chosen], own, self.arguments[..., nodes])


def integrated(
    problem: Functional,
    features: Features,
    curve: Curve,
    T: float,
    tol: float,
    partials_at: Points | None = None,
) -> Integration:
    """The integrals to `tol`; for a weak form, with edges `partials_at` and the partials too."""
    a, partials = problem.domain[0], partials_at is not None
    singular = [point for node in curve for point, _ in singular_ends(node.pieces)]
    rough = with_delayed(merged(a, T, features.breaks, singular) + 0j, problem.delay)
    own = [rough, *(_plain_edges(node) for node in curve)]
    edges = np.unique(np.concatenate(own if partials_at is None else [*own, partials_at]))
    edges = with_delayed(edges[distance(edges, T) <= 0], problem.delay)
    arguments_at = _evaluator(problem, curve)

    def panels_of(starts: Points, stops: Points) -> _Sampled:
        nodes = rule(starts, stops, _SIZE, features, floats=_FLOATS)
        return _Sampled(starts, stops, nodes, arguments_at(nodes.points))

    panels = panels_of(edges[:-1], edges[1:])
    sizes = _sizes(problem, panels, partials=partials)
    kept, error, budget = [], 0.0, _MOST_NEW_PANELS
    for remaining in reversed(range(_CUTTING_ROUNDS)):
        missed, noise = _errors(problem, features, panels, T - a, partials=partials)
        failed = np.asarray((missed > tol * sizes[:, None] + noise).any(axis=0))
        failed &= remaining > 0 and budget > 0 and not np.isnan(missed).any()
        error += np.where(missed == 0, 0, missed / sizes[:, None]).max(axis=0)[~failed].sum()
        kept.append(panels.only(~failed))
        if not failed.any():
            break
        panels = panels_of(*_cut(panels.starts[failed], panels.stops[failed], rough))
        budget -= len(panels.starts)

    nodes = Quadrature(
        *(np.concatenate(part) for part in zip(*(p.rule for p in kept), strict=True))
    )
    arguments = np.concatenate([part.arguments for part in kept], axis=-1)
    edges = np.sort(np.concatenate([*(part.starts for part in kept), [T]]))
    integrals = np.array([f(nodes.t, arguments) @ nodes.weights for f in problem.integrands])
    return Integration(edges, nodes, arguments, integrals, error, sizes[: len(integrals)])


def _plain_edges(node: Node) -> Points:
    pieces = node.pieces
    plain: Mask = ~(pieces.logarithmic[1:] | pieces.logarithmic[:-1])
    return np.asarray(pieces.edges[1:-1][plain])


def _evaluator(problem: Functional, curve: Curve) -> Callable[[Points], Floats]:
    """The function that gives the arguments at points."""

    def integral(f: Node, survey: Survey) -> Callable[[Points], Floats]:
        if survey.order.constant_mu == 0:
            return lambda points: f.pieces(points)[0]
        if f.domain != problem.domain:
            survey = Survey.over(survey.order, f.domain)
        evaluate = Evaluator(f, survey, 0)
        return lambda points: evaluate(survey.order.side * points)[0]

    terms = [
        (slot, i, weight, integral(node.diff(derivative.n), survey))
        for slot, derivative in enumerate(problem.derivatives, 1)
        for weight, survey in problem.sides[slot - 1]
        for i, node in enumerate(curve)
    ]

    def arguments_at(points: Points) -> Floats:
        arguments = np.zeros((problem.slots, len(curve), len(points)))
        arguments[0] = [node.pieces(points)[0] for node in curve]
        for slot, i, weight, values in terms:
            arguments[slot, i] += weight * values(points)
        if problem.delay is not None:
            (earlier, started), past = problem.delayed.earlier(points), problem.from_history(points)
            earlier[~started] = problem.domain[0]
            arguments[-1] = np.where(started, [node.pieces(earlier)[0] for node in curve], past)
        return arguments

    return arguments_at


def _errors(
    problem: Functional, features: Features, panels: _Sampled, length: float, *, partials: bool
) -> Estimate:
    """Integrands, then their partials, by panels: the error, and how much of it noise explains."""
    (_, t, weights), shape = panels.rule, (-1, len(panels.starts), _SIZE)
    terms = np.reshape([f(t, panels.arguments) * weights for f in problem.integrands], shape)

    def truncation(terms: Floats) -> Floats:
        return gauss_error(terms.reshape(-1, _SIZE), trusted=3)[0].reshape(terms.shape[:2])

    missed = truncation(terms) + _between_nodes(problem, features, panels, terms, length)
    noise = np.zeros(missed.shape)
    for f in problem.integrands if partials else ():
        values, errors = (
            np.reshape(part * weights, shape) for part in f.partials(t, panels.arguments)
        )
        missed = np.vstack([missed, truncation(values)])
        noise = np.vstack([noise, 4 * errors.sum(axis=2)])
    return missed, noise


def _sizes(problem: Functional, panels: _Sampled, *, partials: bool) -> Floats:
    """For each row of `_errors`, the integral of its size and of what the arguments add to it.

    A Lagrangian that vanishes along the curve is a difference of larger terms, and is no more
    accurate than they are.
    """
    (_, t, weights), arguments = panels.rule, panels.arguments
    # A derivative that vanishes has the rounding of x all the same.
    reach = np.abs(arguments) + 1e-3 * amplitudes(arguments[0])[:, None] / max(weights.sum(), 1)
    own, derived = [], []
    for f in problem.integrands:
        first = np.abs(np.nan_to_num(f.partials(t, arguments)[0], posinf=0, neginf=0))
        second = np.einsum("sirjp,rjp->sip", np.abs(f.second_partials(t, arguments)), reach)
        added = ((first + 1e-3 * second) * reach).sum(axis=(0, 1))
        own.append((np.abs(f(t, arguments)) + added) @ weights)
        derived += ((first + second) @ weights).ravel().tolist()
    return np.array(own + derived if partials else own)


@cache
def _interpolation(parts: int) -> Floats:
    """The matrix from a panel's nodes to those of its equal parts."""
    shares, transform = gauss_transform(_SIZE)
    y = 2 * (np.arange(parts)[:, None] + shares).ravel() / parts - 1
    return np.asarray(transform @ legendre.legvander(y, _SIZE - 1).T)


def _between_nodes(
    problem: Functional, features: Features, panels: _Sampled, terms: Floats, length: float
) -> Floats:
    """Integrands by panels: how much the denser rule changes each integral."""
    changes = np.zeros(terms.shape[:2])
    counts = 2 ** np.ceil(np.log2(distance(panels.stops, panels.starts) / length * _DENSE_PANELS))
    for parts in np.unique(counts[counts > 1]).astype(int).tolist():
        chosen = counts == parts
        starts, stops, _, arguments = panels.only(chosen)
        _, t, weights = rule(starts, stops, _SIZE, features, parts=parts, floats=_FLOATS)
        between = arguments.reshape(-1, _SIZE) @ _interpolation(parts)
        between = between.reshape(*arguments.shape[:2], -1)
        try:
            finer = np.array([f(t, between) * weights for f in problem.integrands])
        except (ArithmeticError, ValueError):  # the series overshoots the Lagrangian's domain
            finer = np.full((len(terms), len(t)), np.nan)
        sums = finer.reshape(len(terms), len(starts), -1).sum(axis=2)
        changes[:, chosen] = np.abs(sums - terms[:, chosen].sum(axis=2))
    return np.nan_to_num(changes, nan=np.inf)


def _cut(starts: Points, stops: Points, rough: Points) -> tuple[Points, Points]:
    """The halves of the panels, graded further toward any rough end."""
    new_starts, new_stops = [], []
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        width = distance(stop, start)
        edges = [np.array([start, stop]), stepped(start, np.array([width / 2]))]
        if start in rough:
            edges.append(stepped(start, width * _GRADED_CUTS))
        if stop in rough:
            edges.append(stepped(stop, -width * _GRADED_CUTS))
        ordered = np.unique(np.concatenate(edges))
        new_starts.append(ordered[:-1])
        new_stops.append(ordered[1:])
    return np.concatenate(new_starts), np.concatenate(new_stops)
