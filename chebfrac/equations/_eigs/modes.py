"""Eigenvalues on ever finer meshes, and their functions.

The mesh is refined until the wanted modes all have small residuals between the collocation points,
which no spurious one has. They are then computed again with higher degrees, and must agree.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Indices, Mask, Values
from chebfrac._cells.points import even_witnesses
from chebfrac._discrete import messages
from chebfrac._discrete.landmarks import Landmarks, gathered
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.trials import best_trial
from chebfrac._discrete.verdict import Verdict
from chebfrac._errors import ChebfracError
from chebfrac._fracfun import FracFun
from chebfrac.equations._check.as_functions import as_functions
from chebfrac.equations._check.estimate import CELL_SHARE, EXTRA_POINTS, points_for
from chebfrac.equations._drive.adaptive import Refinement
from chebfrac.equations._eigs.pencil import Mass, Modes, Pencil
from chebfrac.equations._mirror import mirrored_model
from chebfrac.equations._model import Approximation, Model

_SPARE = 6  # modes beyond the wanted ones, among which a tie or a near miss is found
_MODES_A_CELL = 5  # of the first mesh, which has about 20 points in each
_MODE_RETRIES = 2
# A retry may have 2.5 times the coefficients of the mesh before, or 500. That is enough to double
# the digits of values that converge at all; any others would be refined up to the limit in vain.
_RETRY_GROWTH, _CHEAP = 2.5, 500
_INFINITE = 1e6  # times the nearest values: one this far comes from where the weight is 0
_MAY_HIDE = 1e-2  # the error that a cell is given if it could hide a mode
_PLAUSIBLE = 1e-3  # of a mode's energy, in the last third of its terms
_SHIFT_MOVES = 20  # toward the smoothest mode, in one search
_SMOOTHER = 0.99  # a move must gain this; the two modes of a double value would take turns
_SLOPE_POINTS = 1000  # more than the coefficients of a first mesh, so no wiggle is missed
_EQUAL_VALUES = 1e-9  # of the values' scale: nearer ones are one value, or equally near to sigma
_SMALL_VALUE = 1e-3  # of the largest: a smaller value, such as 0, is judged as if it had this size
_SIGN_PLACE = 0.500023981  # of the domain: there a function is positive, as in Chebfun


class Wanted(NamedTuple):
    """The `k` values nearest `sigma`, or with None, nearest that of the smoothest mode.

    With a `key`, such as the real part, the `k` values of the least key are wanted. They are chosen
    from about 2k candidates, which lie around the most extreme value that a first mesh shows.
    """

    k: int
    sigma: complex | None
    key: Callable[[Values], Floats] | None = None


class Found(NamedTuple):
    """The wanted modes."""

    values: Values
    errors: Floats
    functions: list[list[FracFun]]  # modes by unknowns
    first: Approximation  # the first mode, or its real part
    trouble: Verdict | None  # why they have not converged, if so


class _TooLarge(Exception):
    """A retry has asked for a larger mesh than it is worth."""


@dataclass
class _Search:
    """Solves on each mesh that the refinement asks for, and keeps what it found last."""

    masses: Sequence[Mass]
    wanted: Wanted
    sigma: complex
    most_terms: float = np.inf  # of one unknown
    moves: int = 0

    def __call__(
        self, model: Model, mesh: Mesh, earlier: Approximation | None, target: float
    ) -> tuple[Approximation, Floats]:
        if mesh.terms > self.most_terms:
            raise _TooLarge
        self.pencil = pencil = Pencil(model, self.masses, mesh, earlier)
        count, sigma, key = self.wanted
        candidates = 2 * (count + _SPARE) if key else count + _SPARE
        while sigma is None and self.moves < _SHIFT_MOVES:
            # The first mesh is small enough to look through all of its modes.
            some = pencil.nearest(self.sigma, candidates if earlier else len(mesh) * mesh.size)
            if not some.values.size:
                break
            gaps = np.abs(some.values - self.sigma)
            some = some.only(gaps <= _INFINITE * np.median(gaps[:_SPARE]))
            roughness = _roughness(pencil, some)
            best = int(roughness.argmin())
            self.sigma = some.values[best] if some.values[best].imag else some.values[best].real
            if not (earlier and roughness[best] < _SMOOTHER * roughness[0]):
                break
            self.moves += 1
        self.modes = modes = pencil.nearest(self.sigma, candidates)
        if len(modes.values) < count:
            raise ChebfracError(
                f"only {len(modes.values)} of {count} eigenvalues exist: either the weight is 0 "
                "nearly everywhere, or the conditions leave a solution for every value"
            )
        self.chosen = _ranked(modes.values, self.sigma, key)[:count]
        curve, errors = pencil.checked(modes.only(self.chosen))
        if self.sigma != np.inf and curve.defect <= target:
            radius = float(np.abs(modes.values[self.chosen] - self.sigma).max())
            errors[pencil.too_coarse(self.sigma, radius)] = _MAY_HIDE
        return curve._replace(defect=float(errors.max())), errors


def _roughness(pencil: Pencil, modes: Modes) -> Floats:
    """For each mode, about the norm of its slope for its own."""
    t = even_witnesses(*pencil.model.domain, _SLOPE_POINTS)
    series = np.moveaxis(pencil.series(modes.z) * pencil.unscaled, (2, 3), (0, 1))
    values = pencil.mesh.values(series, t)
    steps, sizes = (np.linalg.norm(v, axis=(0, 2)) for v in (np.diff(values, axis=0), values))
    return np.asarray(np.nan_to_num(steps / sizes, nan=np.inf))


def _more_extreme(search: _Search) -> complex | None:
    """A plausible value on this mesh whose key is below those of the chosen values, if any."""
    pencil, key = search.pencil, search.wanted.key
    if key is None:
        return None
    modes = pencil.nearest(
        search.sigma, len(pencil.mesh) * pencil.mesh.size * len(pencil.model.highest)
    )
    values, chosen = modes.values[_are_plausible(pencil, modes)], search.modes.values[search.chosen]
    better = values[key(values) < key(chosen).min() - _SMALL_VALUE * np.abs(chosen).max()]
    return np.real_if_close(better[key(better).argmin()]).item() if better.size else None


def _are_plausible(pencil: Pencil, modes: Modes) -> Mask:
    """Which modes the mesh follows well enough for them to be true ones."""
    squares = np.abs(pencil.series(modes.z)) ** 2
    late = np.arange(squares.shape[-1]) > 2 * pencil.mesh.degrees[:, None] / 3
    return np.asarray(
        (squares * late).sum(axis=(1, 2, 3)) < _PLAUSIBLE * squares.sum(axis=(1, 2, 3))
    )


def _ranked(values: Values, sigma: complex, key: Callable[[Values], Floats] | None) -> Indices:
    """The best first; of two that tie, the one with the larger imaginary, then real, part."""
    if key is not None:
        merit = key(values)
    else:
        merit = -np.abs(values) if sigma == np.inf else np.abs(values - sigma)
    order, least = merit.argsort(kind="stable"), _EQUAL_VALUES * _scales(values)
    ranks = np.append(0, (np.diff(merit[order]) > least[order][1:]).cumsum())
    return order[np.lexsort((-values[order].real, -np.round(values.imag / least)[order], ranks))]


def _scales(values: Values) -> Floats:
    return np.asarray(np.maximum(np.abs(values), _SMALL_VALUE * np.abs(values).max()))


class _Twice(NamedTuple):
    """The modes on a mesh, and on the same with higher degrees."""

    coarse: _Search
    fine: _Search
    target: float  # for the error of a cell of the mesh
    errors: Floats  # of the values
    excess: float  # the largest of those, as a multiple of what is allowed
    defect: float  # of the functions
    trouble: Verdict | None

    @property
    def is_final(self) -> bool:
        return self.excess <= 1 or self.trouble is not None


def modes_of(
    model: Model, masses: Sequence[Mass], wanted: Wanted, tol: float, allowed: float
) -> Found:
    """The best modes found, tightening the cells' errors until the values' are `allowed`."""
    even = np.linspace(*model.domain, 2 + wanted.k // _MODES_A_CELL)
    marks = [model.landmarks, Landmarks(np.empty(0), even)]
    model = replace(model, landmarks=gathered(model.landmarks.breaks, marks))

    def twice(target: float, most_terms: float = np.inf) -> _Twice:
        coarse = _Search(masses, wanted, wanted.sigma or 0, most_terms)
        curve = Refinement(model, points_for(tol), target, lambda t: None, coarse).solution()
        fine = _Search(masses, wanted._replace(sigma=coarse.sigma), coarse.sigma)
        check = fine(model, Mesh(curve.mesh.edges, curve.mesh.degrees + EXTRA_POINTS), curve, 0)[0]
        errors = _errors(coarse, fine)
        excess = float((errors / _scales(fine.modes.values)[fine.chosen]).max() / allowed)
        return _Twice(coarse, fine, target, errors, excess, check.defect, curve.trouble)

    def retried(before: _Twice) -> _Twice | None:
        most_terms = max(_RETRY_GROWTH * before.coarse.pencil.mesh.terms, _CHEAP)
        with suppress(_TooLarge):
            after = twice(before.target * max(0.1 / before.excess, 1e-4), most_terms)
            return after if after.excess < before.excess / 2 else None
        return None

    # An initial value problem has only spurious modes, which finer meshes would chase for ever.
    has_none = bool(model.conditions) and (mirrored_model(model) or model).marches
    first = twice(np.inf if has_none else max(tol * CELL_SHARE, EPS))
    if wanted.sigma is None and (extreme := _more_extreme(first.coarse)) is not None:
        return modes_of(model, masses, wanted._replace(sigma=extreme), tol, allowed)
    if has_none:
        first = first._replace(errors=first.errors + np.inf, trouble=messages.NO_EIGENVALUES)
    coarse, fine, _, errors, excess, defect, trouble = best_trial(first, retried, _MODE_RETRIES)
    if not (excess <= 1 and defect <= allowed):
        trouble = trouble or messages.SENSITIVE_VALUES.given(error=errors.max())
    at_the_rim = fine.chosen.max() >= len(fine.modes.values) - _SPARE // 2
    if wanted.key and (at_the_rim or _more_extreme(coarse) is not None):
        trouble = trouble or messages.NO_EXTREME_VALUES
    return _found(coarse, fine, errors, defect, trouble)


def _errors(coarse: _Search, fine: _Search) -> Floats:
    """How far each value has moved, and each of the coarse ones from those that are wanted now."""
    old, new = (search.modes.values[search.chosen] for search in (coarse, fine))
    gaps = np.abs(new[:, None] - old)
    errors = gaps.min(axis=1)
    np.maximum.at(errors, gaps.argmin(axis=0), gaps.min(axis=0))
    return np.asarray(2 * errors + 16 * EPS * _scales(fine.modes.values)[fine.chosen])


def _found(
    coarse: _Search, fine: _Search, errors: Floats, defect: float, trouble: Verdict | None
) -> Found:
    pencil, model, scales = fine.pencil, fine.pencil.model, _scales(fine.modes.values)
    values = fine.modes.values[fine.chosen]
    is_real = np.abs(values.imag) <= np.minimum(errors, _EQUAL_VALUES * scales[fine.chosen])
    z = fine.modes.z.copy()
    for own, real in zip(fine.chosen, is_real, strict=True):
        same = np.abs(fine.modes.values - fine.modes.values[own]) <= _EQUAL_VALUES * scales[own]
        if own == next(k for k in fine.chosen if same[k]):
            z[same] = _orthonormal(pencil, z[same], real and pencil.is_real)
    series, earlier = pencil.series(z[fine.chosen]), coarse.pencil.series(coarse.modes.z)
    earlier = np.pad(earlier, [(0, 0)] * 3 + [(0, EXTRA_POINTS)])
    functions, curves, unscaled = [], [], pencil.unscaled
    for k, own, error in zip(fine.chosen, series, errors, strict=True):
        near = (
            np.abs(coarse.modes.values - fine.modes.values[k]) <= error + _EQUAL_VALUES * scales[k]
        )
        span = earlier[near].reshape(-1, own.size).T
        gap = own - (span @ np.linalg.lstsq(span, own.ravel())[0]).reshape(own.shape)
        size, change = (np.abs(part * unscaled).sum(axis=-1).max() for part in (own, gap))
        bounds = np.full(len(model.highest[model.shown]), 2 * change + (defect + 64 * EPS) * size)
        mode = z[k] * _turn(pencil.mesh, own[0] * unscaled)
        curves.append(pencil.approximation(mode))
        columns = as_functions(model, curves[-1], bounds)
        if mode.imag.any() and not model.paired:
            others = as_functions(model, pencil.approximation(-1j * mode), bounds)
            columns = [real + 1j * imag for real, imag in zip(columns, others, strict=True)]
        functions.append(columns)
    values = values.real if is_real.all() else np.where(is_real, values.real, values)
    return Found(values, errors, functions, curves[0], trouble)


def _orthonormal(pencil: Pencil, z: Values, real: bool) -> Values:
    """An orthonormal basis of the modes of one value; a real one if asked for."""
    parts = np.concatenate([z.real, z.imag]) if real else z
    series = pencil.series(parts).reshape(len(parts), -1)
    vectors, sizes, _ = np.linalg.svd(series.real if real else series, full_matrices=False)
    return np.tensordot((vectors / sizes)[:, : len(z)].conj().T, parts, 1)


def _turn(mesh: Mesh, series: Values) -> complex:
    """The unit factor that makes a function real at its largest, and positive in the middle."""
    values = mesh.values(series, mesh.points(np.linspace(0, 1, 9)).ravel())
    turn = np.conj(np.sign(values[np.abs(values).argmax()])) or 1
    middle = mesh.edges[:1].real + _SIGN_PLACE * mesh.widths.sum()
    return complex(-turn if (turn * mesh.values(series, middle)[0]).real < 0 else turn)
