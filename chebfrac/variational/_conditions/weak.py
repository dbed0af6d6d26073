"""The necessary conditions in weak form: the first variation of J along test functions h.

    ∫_a^T Σ (∂L / ∂argument) * (that argument of h) dt + ∂phi/∂x h(T)

That takes no derivative of the momenta, so an error in the curve is not magnified. The test
functions are B-splines of three widths: bumps for the Euler-Lagrange equation, and for each
boundary term one that changes just that end value.

Each residual has a *scale*: what it would be if x moved by its own size, in the shape of h, plus
the size of its terms. A residual of `tol` times its scale so says that the curve is about `tol`
away from an extremal, for its size, however L and x are scaled.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats, Indices, Mask
from chebfrac._discrete.mesh import Mesh, gauss_transform
from chebfrac._errors import ACCURATE, warn
from chebfrac.variational._conditions.residuals import EndValue
from chebfrac.variational._features import Features
from chebfrac.variational._functional import Curve, Functional, amplitudes
from chebfrac.variational._integrand import Integrand
from chebfrac.variational._second_integration import Integration, integrated
from chebfrac.variational._solve.discretised import slot_matrices

_CELLS = (2, 8, 32)  # of the splines: wide ones see a smooth error best, narrow ones a local one
_QUADRATURE = 1e-12  # the tolerance of each panel
_FLOOR = 1e-11  # of a residual's terms, which the cusps of the test functions leave in doubt
_MOST_SCALE = 1e3  # times the terms of a residual that has a load
_TYPICAL_TOL = 1e-8  # at which the worst of several test functions is chosen


class Check(NamedTuple):
    """A residual, and what it is measured by."""

    violation: float
    scale: float
    floor: float = 0.0  # the error of the residual itself

    def allowance(self, tol: float) -> float:
        """What a curve with a relative error of `tol` may leave."""
        return tol * self.scale + self.floor

    def passes(self, tol: float = _TYPICAL_TOL) -> bool:
        """Whether the residual is finite and within its allowance."""
        return self.violation <= self.allowance(tol) and self.violation < np.inf


class _Tests(NamedTuple):
    """Test functions, the widest first."""

    mesh: Mesh
    series: list[Floats]  # for h and each derivative, cells by degrees by functions
    places: np.typing.NDArray[np.str_]  # "inside" or "beyond" for a bump, else "a", "T" or "b"
    orders: Indices  # the derivative that is 1 at that end

    def chosen(self, place: str, order: int = 0) -> Mask:
        return np.asarray((self.places == place) & (self.orders == order))


class WeakForm(NamedTuple):
    """The residuals of one curve."""

    inside: Check
    beyond: Check
    ends: dict[EndValue, Check]
    terms: dict[EndValue, float]  # the boundary terms, if the Euler-Lagrange equation holds
    multipliers: Floats
    integration: Integration


def weak_form(
    problem: Functional, features: Features, curve: Curve, T: float, state: Floats
) -> WeakForm:
    """The first variation along the test functions, with the multipliers that make it least."""
    tests = _tests(problem, T)
    along = integrated(problem, features, curve, T, _QUADRATURE, tests.mesh.edges)
    if along.error > ACCURATE:
        warn(f"the conditions have an estimated relative error of {along.error:.1e}")
    matrices = np.array(slot_matrices(problem, tests.mesh, tests.series, along.rule.points))
    heights = amplitudes(along.arguments[0])
    tall = np.abs(tests.series[0]).sum(axis=1).max(axis=0)
    parts = np.array([_variation(f, along, matrices, heights) for f in problem.integrands])

    at_T = tests.chosen("T")
    pull = problem.cost_gradient(T, state)
    stiffness = np.abs(problem.cost_hessian(T, state)) @ heights
    parts[0][..., at_T] += np.array([pull, np.abs(pull), stiffness])[..., None]

    # A constraint that the end values imply has no variation, and its rounding must not be fitted.
    parts[1:, 0] *= np.abs(parts[1:, 0]) > _FLOOR * parts[1:, 1]
    multipliers = _multipliers(problem, tests, parts[:, 0], along.rule.weights @ np.abs(matrices))
    residuals = parts[0, 0] - np.tensordot(multipliers, parts[1:, 0], 1)
    sizes, stiffness = parts[0, 1:] + np.tensordot(np.abs(multipliers), parts[1:, 1:], 1)
    # A bump gives a local mean of the Euler-Lagrange residual.
    bumps = tests.chosen("inside") | tests.chosen("beyond")
    units = np.where(bumps, tests.mesh.widths @ tests.series[0][:, 0], 1)
    scales, loads = sizes + stiffness / tall, _loads(problem.lagrangian, along, matrices)
    # A huge x that the derivatives annihilate has a huge scale, beside which any load would pass.
    scales = np.where(loads > 0, np.minimum(scales, _MOST_SCALE * (sizes + loads)), scales)
    table = np.array([np.abs(residuals), scales, _FLOOR * sizes]) / units

    ends, terms = {}, {}
    for end in end_values(problem, T):
        chosen = tests.chosen(end.where, end.order)
        ends[end] = _worst(table[:, end.component, chosen])
        terms[end] = float(residuals[end.component, chosen][0]) if chosen.any() else 0.0
    inside, beyond = (_worst(table[..., tests.chosen(place)]) for place in ("inside", "beyond"))
    return WeakForm(inside, beyond, ends, terms, multipliers, along)


def end_values(problem: Functional, T: float) -> list[EndValue]:
    """All the values of x and its derivatives that have a boundary term."""
    places = ["a", "T", "b"] if problem.domain[1] > T else ["a", "T"]
    return [
        EndValue(component, order, where)
        for where in places
        for component in range(problem.components)
        for order in range(problem.n)
    ]


def given_value(problem: Functional, end: EndValue) -> float | None:
    """What the problem fixes that value to; None if it is free."""
    given = {"a": problem.initial, "T": problem.final}.get(end.where)
    if given is None or np.isnan(given[end.component, end.order]):
        return None
    return float(given[end.component, end.order])


def _variation(f: Integrand, along: Integration, matrices: Floats, heights: Floats) -> Floats:
    """The variation of an integral, its terms' size and its stiffness: components by functions."""
    (_, t, weights), sizes = along.rule, np.abs(matrices)
    first = f.partials(t, along.arguments)[0] * weights
    curvatures = np.abs(f.second_partials(t, along.arguments))
    terms = (
        np.abs(first) + np.einsum("sirjp,rjp->sip", curvatures, np.abs(along.arguments)) * weights
    )
    second = np.einsum("sirjp,j->sirp", curvatures, heights)
    stiffness = np.zeros((len(heights), matrices.shape[2]))
    for slot, other in zip(*np.nonzero(second.any(axis=(1, 3))), strict=True):
        stiffness += (second[slot, :, other] * weights) @ (sizes[slot] * sizes[other])
    return np.array([(first @ matrices).sum(axis=0), (terms @ sizes).sum(axis=0), stiffness])


def _loads(f: Integrand, along: Integration, matrices: Floats) -> Floats:
    """Components by functions: the variation at x = 0, if its largest load acted all over."""
    (_, t, weights), zero = along.rule, np.zeros_like(along.arguments)
    try:
        first = np.nan_to_num(np.abs(f.partials(t, zero)[0]), posinf=0)
    except (ArithmeticError, ValueError):
        first = zero
    loads, masses = (first * weights @ np.abs(matrices)).sum(axis=0), weights @ np.abs(matrices[0])
    return np.outer(np.divide(loads, masses, where=masses > 0, out=0 * loads).max(axis=1), masses)


def _multipliers(problem: Functional, tests: _Tests, variations: Floats, norms: Floats) -> Floats:
    """By least squares over the admissible test functions."""
    admissible = np.ones(variations.shape[1:], bool)
    for where, given in (("a", problem.initial), ("T", problem.final)):
        for component, order in zip(*np.nonzero(~np.isnan(given)), strict=True):
            admissible[component, tests.chosen(where, order)] = False
    rows = np.nan_to_num(variations / norms.sum(axis=0), posinf=0, neginf=0)[:, admissible]
    lengths = np.linalg.norm(rows[1:], axis=1)
    lengths[lengths == 0] = 1
    return np.asarray(np.linalg.lstsq(rows[1:].T / lengths, rows[0])[0] / lengths)


def _worst(table: Floats) -> Check:
    """The check that takes most of its allowance, from rows of violations, scales and floors."""
    violations, scales, floors = table.reshape(3, -1)
    if not violations.any():
        return Check(0.0, float(scales.min()) if scales.size else 0.0)
    shares = np.where(violations == 0, 0, violations / (_TYPICAL_TOL * scales + floors))
    k = np.nan_to_num(shares, nan=np.inf).argmax()
    return Check(float(violations[k]), float(scales[k]), float(floors[k]))


def _tests(problem: Functional, T: float) -> _Tests:
    """The splines on ``[a, T]``, and on ``[T, b]`` if J looks there; joined smoothly at T."""
    (a, b), cells = problem.domain, _CELLS[-1]
    unit_series, ends, orders = _splines(problem.n)

    def on(length: float) -> Floats:
        powers = orders - np.arange(problem.n + 1)[:, None]
        return np.asarray(unit_series * (length**powers)[:, None, None])

    edges, series = np.linspace(a, T, cells + 1), on(T - a)
    places = np.array(["a", "inside", "T"])[ends + 1]
    if not problem.looks_beyond(T):
        return _Tests(Mesh.of(edges, 1), list(series), places, orders)
    later, own = on(b - T), ends >= 0
    joined = np.zeros((len(series), 2 * cells, series.shape[2], len(ends) + own.sum()))
    joined[:, :cells, :, : len(ends)] = series
    joined[:, cells:, :, np.flatnonzero(ends > 0)] = later[..., ends < 0]
    joined[:, cells:, :, len(ends) :] = later[..., own]
    return _Tests(
        Mesh.of(np.append(edges, np.linspace(T, b, cells + 1)[1:]), 1),
        list(joined),
        np.append(places, np.where(ends[own] > 0, "b", "beyond")),
        np.append(orders, orders[own]),
    )


@cache
def _splines(n: int) -> tuple[Floats, Indices, Indices]:
    """The test functions on (0, 1), whose n-th derivative is continuous and piecewise linear.

    Returns their series, as derivatives by cells by degrees by functions; the end that each
    belongs to, -1 or 1, or 0 for a bump; and the derivative that is 1 at that end.
    """
    degree, mesh = n + 1, Mesh.of(np.linspace(0, 1, _CELLS[-1] + 1), 1)
    shares, transform = gauss_transform(degree + 1)
    points = mesh.edges.real[:-1, None] + mesh.widths[:, None] * shares
    series, ends, orders = [], [], []
    for cells in _CELLS:
        knots, count = np.pad(np.linspace(0, 1, cells + 1), degree, "edge"), cells + degree
        if count < 2 * n:  # too few splines to keep the two ends apart
            continue
        mixture = np.eye(count)
        basis = scipy.interpolate.BSpline(knots, np.eye(count), degree)
        for end, own in ((0.0, slice(0, n)), (1.0, slice(count - n, count))):
            mixture[own, own] = np.linalg.inv([basis(end, k)[own] for k in range(n)])
        values = np.array([basis(points, k) @ mixture for k in range(n + 1)])
        series.append(np.einsum("kcpf,pd->kcdf", values, transform))
        ends += [-1] * n + [0] * (count - 2 * n) + [1] * n
        orders += [*range(n), *[0] * (count - 2 * n), *range(n)]
    return np.concatenate(series, axis=-1), np.array(ends), np.array(orders)
