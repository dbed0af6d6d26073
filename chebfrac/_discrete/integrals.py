"""Whole and fractional integrals of the Legendre polynomials on a mesh.

Each pair of a point t and a cell before it takes one of four routes:

- t is in the cell or just past it, and the order is free of tau: DLMF 18.17.9, a recurrence;
- the cell is distant: the engine's rule is one panel of Gauss nodes, which needs no bisection, and
  four nodes do for a remote one;
- the cell is nearer: the same panel on parts of the cell that shrink toward t;
- else, or if those panels do not follow the user's own kernel, the engine's adaptive `rules`.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from math import comb

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from chebfrac._cells.arrays import EPS, Floats, Indices, Mask, Points, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance, normalised
from chebfrac._discrete.mesh import Mesh, gauss_transform
from chebfrac._engine.closed_form import MAX_MU
from chebfrac._engine.factor import JUST_INSIDE, last_terms, unseen
from chebfrac._engine.kernel import Kernel
from chebfrac._engine.panels import NODES, SIZE, WEIGHTS
from chebfrac._engine.quadrature import rules
from chebfrac._engine.survey import Noise, Survey

_PANEL_BATCH = 1024  # panels at a time, so that the work stays in the cache
_JUST_PAST = 2e-3  # of a cell's width; that far out a polynomial of degree 30 has grown by only 4
_REMOTE = 1e5  # widths from t, the kernel is a cubic on a cell, to rounding
_CUTS = 4  # the last part of a cell is then distant from any point that is not just past it
_PANEL_TERMS = 36  # that the panel integrates on the first part of a cell, to rounding
_OVERSTATED = 16  # an error bound, for the stand-in's size and for roundings that do not add up
_KERNEL_NOISE = 64 * EPS  # a series of the kernel that levels off below this has converged
# A gentle order has up to 32 terms on the whole domain, and so about 12 on this share of it.
_GENTLE_SHARE = 1 / 12
# Any other has up to 112 between its edges, which are not listed if there are over 100.
_PIECE_SHARE, _WAVY_SHARE = 1 / 48, 1 / 5000


def antiderivative(mesh: Mesh, series: Values, origin: int = 0) -> Values:
    """The integral from the edge `origin`. The last column of `series` must be zero."""
    flat = series.reshape(*series.shape[:2], -1)
    result = integration(series.shape[1]) @ flat * mesh.widths[:, None, None]
    totals = flat[:, 0] * mesh.widths[:, None]
    result[origin + 1 :, 0] += totals[origin:-1].cumsum(axis=0)
    result[:origin, 0] -= np.flip(np.flip(totals[:origin], axis=0).cumsum(axis=0), axis=0)
    return np.asarray(result.reshape(series.shape))


def on_antiderivative(mesh: Mesh, weights: Floats, origin: int) -> Floats:
    """The transpose: from `weights` on an `antiderivative` to weights on the series itself.

    Both are points by cells by degrees.
    """
    size, means = weights.shape[-1], weights[:, :, 0]
    result = (weights.reshape(-1, size) @ integration(size)).reshape(weights.shape)
    result[:, origin:-1, 0] += np.flip(means[:, :origin:-1].cumsum(axis=1), axis=1)
    result[:, :origin, 0] -= means[:, :origin].cumsum(axis=1)
    result *= mesh.widths[:, None]
    return np.asarray(result)


@cache
def integration(size: int) -> Floats:
    """The matrix that integrates a Legendre series from the start of a cell of width 1."""
    return np.asarray(legendre.legint(np.eye(size), lbnd=-1)[:-1] / 2)


def order_edges(survey: Survey) -> Floats:
    """The edges that a mesh needs for an order: its breaks, and brackets of narrow features."""
    return np.sort(survey.order.side * survey.layout.edges[1:-1])


def fractional_integrals(
    mesh: Mesh,
    survey: Survey,
    points: Points,
    size: int,
    m: int = 0,
    j: int = 0,
    mu: Floats | None = None,
) -> Floats:
    """Points by cells by `size` degrees: the integral of each polynomial, zero outside its cell.

    The side and the order are those of `survey`, and the mesh should have its `order_edges`.
    With `m`, the result is the factor of ``x^(j)`` in the Riemann-Liouville derivative of x with
    ``n = m``; that derivative is the sum over j from 0 to m, if x is smooth up to ``x^(m-1)``.
    """
    if survey.order.side > 0:
        return left_integrals(mesh, kernel_at(survey, normalised(points), m, j, mu), size)
    kernel = kernel_at(survey, -normalised(points), m, j, mu)
    mirrored = left_integrals(mesh.mirrored, kernel, size)
    mirrored *= (-1.0) ** (np.arange(size) + j)
    return np.flip(mirrored, axis=1)


def kernel_at(survey: Survey, t: Points, m: int, j: int, mu: Floats | None = None) -> Kernel:
    """The engine's kernel at normalised points, for a function without poles.

    With `mu`, it has those exponents there instead of the survey's.
    """
    if not m:
        kernel = Kernel(survey, t)
        if mu is not None:
            kernel.mu_of_t = mu[:, None]
        return kernel
    barriers = survey.layout.tau_breaks[:-1]
    return Kernel(survey, t, m, j, barriers[barriers[1:].searchsorted(t)])


def smooth_width(survey: Survey) -> float:
    """The width up to which the order is a short polynomial in tau on any cell."""
    if not survey.order.uses_tau:
        return np.inf
    layout, length = survey.order_layout, survey.stop - survey.start
    if layout.gentle:
        return _GENTLE_SHARE * length
    if layout.rough:
        return 0.0
    return float(min(_PIECE_SHARE * np.diff(layout.edges).min(), _WAVY_SHARE * length))


@cache
def distant_gap(size: int) -> float:
    """The gap, in widths of a cell, beyond which one panel integrates `size` terms to rounding."""
    # The panel is exact to degree 2 SIZE, and the kernel's series falls like rho**-k.
    rho = EPS ** (-1 / max(2 * SIZE - size, 1))
    return float((rho + 1 / rho) / 4 - 1 / 2)


def densities(kernel: Kernel, target: Indices, start: Points, steps: Floats) -> Floats:
    """The kernel of each target at a row of `steps` past its `start`."""
    s = distance(kernel.t[target], start)[:, None] - steps
    return kernel.jet(target, start, start, steps, s).density(s)


def panel_weights(size: int) -> Floats:
    """Nodes by degrees: the weights of the engine's panel times the Legendre polynomials."""
    return _graded_panels(size, 0)[1]


def _graded_edges(cuts: int) -> Floats:
    return np.append(1 - 0.25 ** np.arange(cuts + 1), 1)


@cache
def _graded_panels(size: int, cuts: int) -> tuple[Floats, Floats]:
    """The nodes of panels that shrink by 4 toward the end of (0, 1), and weights by degrees."""
    edges = _graded_edges(cuts)
    widths = np.diff(edges)[:, None]
    nodes, weights = (edges[:-1, None] + widths * NODES).ravel(), (widths * WEIGHTS).ravel()
    return nodes, weights[:, None] * legendre.legvander(2 * nodes - 1, size - 1)


@cache
def _short_rule(size: int) -> tuple[Floats, Floats]:
    """The same for a kernel that is a cubic on the cell, and so orthogonal to higher degrees."""
    nodes, transform = gauss_transform(4)
    weights = np.pad(transform / (2 * np.arange(4) + 1), ((0, 0), (0, size)))
    return nodes, weights[:, :size]


def left_integrals(mesh: Mesh, kernel: Kernel, size: int) -> Floats:
    """`fractional_integrals` where a right-sided order has had its mesh and points mirrored."""
    if kernel.m and kernel.survey.order.constant_mu is not None:
        return _of_constant_order(mesh, kernel, size)
    result = np.zeros((len(kernel.t), len(mesh), size))
    target, cell = np.nonzero(distance(kernel.t[:, None], mesh.edges[:-1]) > 0)
    gap, width = distance(kernel.t[target], mesh.edges[cell + 1]), mesh.widths[cell]

    smooth = width <= smooth_width(kernel.survey)
    if (factor := kernel.survey.factor) is not None:
        smooth &= width <= factor.shape.widest
    plain = not (kernel.m or kernel.survey.uses_tau)
    remote = plain & (gap >= _REMOTE * width)
    distant = smooth & ~remote & (gap >= distant_gap(size) * width)
    nearer = smooth & ~(remote | distant) & (gap > _JUST_PAST * width) & (size <= _PANEL_TERMS)
    # One cut leaves a last part a quarter as wide, from which t may be distant.
    one_cut = nearer & (4 * gap >= distant_gap(size) * width)
    nearer &= ~one_cut
    for chosen, cuts in (remote, None), (distant, 0), (one_cut, 1), (nearer, _CUTS):
        nodes, weights = _short_rule(size) if cuts is None else _graded_panels(size, cuts)
        pairs, batch = np.flatnonzero(chosen), _PANEL_BATCH * SIZE // len(nodes)
        for first in range(0, len(pairs), batch):
            k = pairs[first : first + batch]
            values = densities(kernel, target[k], mesh.edges[cell[k]], width[k, None] * nodes)
            if factor is not None and cuts is not None:
                by_kernel, chosen[k] = _factor_on(kernel, target[k], mesh, cell[k], cuts)
                values *= by_kernel * chosen[k, None]
            result[target[k], cell[k]] = values @ weights * width[k, None]

    closed: Mask = np.zeros(len(target), bool)
    if plain:
        mu = kernel.mu_of_t[target, 0]
        closed = (gap <= _JUST_PAST * width) & (mu <= MAX_MU)
        d = distance(kernel.t[target[closed]], mesh.edges[cell[closed]])
        found = _closed_form(d, gap[closed], width[closed], mu[closed], size)
        result[target[closed], cell[closed]] = found

    near = ~(remote | distant | one_cut | nearer | closed)
    if near.any():
        _add_by_rules(result, mesh, kernel, target[near], cell[near])
    return result


def _of_constant_order(mesh: Mesh, kernel: Kernel, size: int) -> Floats:
    """The parts of a derivative, from the plain integral of ``(tau - a)**j`` times each polynomial.

    Their factors are those of Leibniz's rule for ``d**mu`` times an integral over (0, 1).
    """
    survey, m, j, mu = kernel.survey, kernel.m, kernel.j, kernel.survey.order.constant_mu or 0
    weights = left_integrals(mesh, Kernel(survey, kernel.t), size + j)
    d = distance(kernel.t, survey.start)
    falling = np.prod(mu - np.arange(m - j))
    weights *= (comb(m, j) * falling / np.where(d > 0, d, np.inf) ** m)[:, None, None]
    middles = distance(mesh.edges[:-1], survey.start) + mesh.widths / 2
    product = np.eye(size + j, size)
    for _ in range(j):
        product = middles[:, None, None] * product + mesh.widths[:, None, None] / 2 * (
            _times_y(size + j) @ product
        )
    return (weights.swapaxes(0, 1) @ product).swapaxes(0, 1) if j else weights


@cache
def _times_y(size: int) -> Floats:
    """The matrix that multiplies a Legendre series by its variable, but for the last term."""
    k = np.arange(1, size)
    return np.diag(k / (2 * k - 1), -1) + np.diag(k / (2 * k + 1), 1)


def _factor_on(
    kernel: Kernel, target: Indices, mesh: Mesh, cell: Indices, cuts: int
) -> tuple[Floats, Mask]:
    """The user's kernel at the nodes of graded panels, and in which cells they all follow it."""
    assert kernel.survey.factor is not None
    edges, start = _graded_edges(cuts), mesh.edges[cell]
    shares = edges[:-1, None] + np.diff(edges)[:, None] * np.append(NODES, JUST_INSIDE)
    floats = kernel.floats(target, start, start, mesh.widths[cell, None] * shares.ravel())
    both = kernel.survey.factor(*floats).reshape(len(cell), *shares.shape)
    values, at_ends = both[..., :SIZE], both[..., SIZE:]
    doubts = last_terms(values) + unseen(values, at_ends).max(axis=-1)
    resolved = doubts <= _KERNEL_NOISE * np.abs(values).max(axis=-1)
    return values.reshape(len(cell), -1), resolved.all(axis=1)


def _closed_form(d: Floats, gap: Floats, width: Floats, mu: Floats, size: int) -> Floats:
    """The integral from the cell's start, `d` before t, less that from its end if t is past it."""
    y = 2 * d / width - 1
    levels, mu = np.append(d**mu, np.where(gap > 0, np.abs(gap) ** mu, 0)), np.append(mu, mu)
    both = np.array(list(_polynomials(levels * special.rgamma(1 + mu), np.append(y, -y), size, mu)))
    return np.asarray(both[:, : len(y)].T - both[:, len(y) :].T * (-1.0) ** np.arange(size))


def _add_by_rules(
    result: Floats, mesh: Mesh, kernel: Kernel, target: Indices, cell: Indices
) -> None:
    size, survey = result.shape[-1], kernel.survey
    # The engine adapts its rules to this stand-in, as oscillatory as each cell's series.
    stand_ins = []
    for (start, stop), degree in zip(pairwise(mesh.edges.tolist()), mesh.degrees, strict=True):
        coeffs = np.zeros(max(degree + 1 + size - mesh.size, 1))
        coeffs[0], coeffs[-1] = 2, 1
        stand_ins.append(Cell(start, stop, start, coeffs))
    noise = np.full(len(kernel.t), _KERNEL_NOISE + survey.layout.noise)
    panels, errors = [], np.zeros(len(kernel.t))
    for rule, done in rules(Pieces(stand_ins), kernel, target, cell, noise):
        owner = rule.panels.target[done]
        panels.append((owner, rule.panels.cell[done], rule.d[done], rule.weights[done]))
        errors += np.bincount(owner, (rule.inherited + rule.truncation)[done], len(errors))
    if survey.factor is not None and survey.factor.scale:
        mu = kernel.mu_of_t[:, 0]
        whole = survey.factor.scale * (survey.stop - survey.start) ** mu * special.rgamma(1 + mu)
        found = np.max([errors, errors / whole], axis=1) / _OVERSTATED
        survey.unresolved = Noise(*np.fmax(survey.unresolved, found).tolist())
    rows, columns, d, weights = map(np.concatenate, zip(*panels, strict=True))
    y, ones = 2 * d / mesh.widths[columns, None] - 1, np.ones(SIZE)
    for first in range(0, len(rows), _PANEL_BATCH):
        k = slice(first, first + _PANEL_BATCH)
        sums = [terms @ ones for terms in _polynomials(weights[k], y[k], size)]
        np.add.at(result, (rows[k], columns[k]), np.array(sums).T)


def _polynomials(
    factor: Floats, y: Floats, size: int, mu: Floats | float = 0.0
) -> Iterator[Floats]:
    """``factor * k! / (1 + mu)_k * P_k^(-mu, mu)(y)`` for each k; Legendre's if mu is 0."""
    k = np.arange(size).reshape(-1, *[1] * np.ndim(mu))
    ahead, behind = (2 * k + 1) / (k + 1 + mu), np.where(k, k - mu, mu) / (k + 1 + mu)
    previous, current = factor, factor
    for of_current, of_previous in zip(ahead, behind, strict=True):
        yield current
        following = y * current
        following *= of_current
        following -= previous * of_previous
        previous, current = current, following
