"""The equations on a whole mesh at once, for conditions at both ends and right-sided operators."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats, Mask, Points
from chebfrac._cells.gauss import gauss
from chebfrac._cells.points import normalised
from chebfrac._discrete import messages
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.newton import Iterate
from chebfrac._discrete.space import Space
from chebfrac._discrete.state_order import StateOrder
from chebfrac.equations._drive.collocation import Collocation
from chebfrac.equations._drive.constraints import Constraints
from chebfrac.equations._drive.defect import Residuals
from chebfrac.equations._drive.nodes import check_points, lobatto, radau
from chebfrac.equations._limits import is_limit, order_of_limit, stand_ins
from chebfrac.equations._model import MISJUDGED, Approximation, Model, Term, size_of

_MESH_STEPS, _MESH_DAMPINGS = 60, 20  # of Newton's method; there is no shorter cell to fall back on
_START_STEPS = 12  # of Gauss and Newton's, toward a polynomial that meets nonlinear conditions
_FITTING_STEPS, _FIRM = 3, 1e3  # the like for the equations, and the weight of the conditions
_NEARLY_MET = 1e-6  # of its first size, a residual is small enough for a start
_ROOMY = 16  # a cell that is at most this many times narrower than the widest is not graded


def solve_on(
    model: Model, mesh: Mesh, earlier: Approximation | None, target: float = -1.0
) -> tuple[Approximation, Floats]:
    """The solution on one mesh, and each cell's error. It starts from `earlier` or the guess."""
    system = System(
        model, mesh, model.stated_sizes if earlier is None else model.pooled(earlier.sizes)
    )
    return system.solve(system.start(earlier), target)


@dataclass(frozen=True)
class _Terms:
    """Terms as matrices. Apart from `System`, as a cycle of references would keep those alive."""

    model: Model
    spaces: Sequence[Space]
    solved: Points
    columns: int

    def at(self, terms: Sequence[Term], points: Points) -> tuple[Floats, Floats]:
        """The matrix and the offset of each term at the points."""
        matrices = np.zeros((len(terms), len(points), self.columns))
        offsets = np.zeros(matrices.shape[:2])
        first: dict[tuple[Any, ...], int] = {}
        for k, term in enumerate(terms):
            space = self.spaces[term.unknown]
            if is_limit(term, self.model.highest, self.model.domain):
                term = stand_ins(term, space.mesh, self.solved)[1]
            twin = first.setdefault((space.count, *term[1:]), k)
            if twin < k:  # the same operator on another unknown
                matrices[k] = matrices[twin]
            else:
                space.fill(matrices[k], term.operator, term.derivative, points)
            offsets[k] = self.model.from_history(term, points)
        return matrices, offsets

    def with_mu(self, points: Points, k: int, mu: Floats) -> tuple[Floats, Floats]:
        """Those of a term whose order depends on the state, for these exponents."""
        term = self.model.terms[k]
        assert isinstance(term.operator, StateOrder)
        fixed = term._replace(operator=term.operator.with_mu(points, mu))
        matrices, offsets = self.at([fixed], points)
        return matrices[0], offsets[0]


class System:
    """The equations on a mesh, for unknowns that are expected to have these `sizes`, or 1."""

    def __init__(self, model: Model, mesh: Mesh, sizes: Floats) -> None:
        self.model, self.mesh = model, mesh
        origin = _middle_edge(model, mesh)
        spaces = {m: Space(mesh, m, origin) for m in set(model.highest)}
        self.spaces = [spaces[m] for m in model.highest]
        self.shape = (len(self.spaces), mesh.terms + max(model.highest))
        solved, checked = _points(model, mesh)
        self._solved, self.checked_cells = solved, mesh.cell_of(checked)
        self.outermost = np.sort(solved)[:2], np.sort(solved)[:-3:-1]
        terms = _Terms(model, self.spaces, solved, self.shape[1])
        self.constraints = Constraints(model, self.shape[1], terms.at)
        points = np.concatenate([solved, checked])
        matrices, offsets = terms.at(model.terms, points)
        imposed = np.ones((len(self.spaces), len(solved)), bool)
        imposed[list(model.relaxed), -1] = False
        # A parameter is a function whose series is left at zero, so its equation holds anyway.
        imposed[list(model.parameters)] = False
        self._constant = first = self.shape[1] - max(model.highest)  # the column of each value
        columns = [
            slice(first * (k in model.parameters), first + m) for k, m in enumerate(model.highest)
        ]
        # Next to an end, a Riemann-Liouville derivative forgets a residual as fast as it is made.
        horizon = 0.0 if model.differentiates_integrals or model.loose_slopes else model.length
        self.equations = Collocation(
            model, points, len(solved), mesh.widths, matrices, offsets,
            np.where(sizes > 0, sizes, 1), horizon, imposed, self.constraints, columns,
            partial(terms.with_mu, points),
        )  # fmt: skip

    def solve(self, start: Floats, target: float = -1.0) -> tuple[Approximation, Floats]:
        """The solution that Newton's method finds from `start`, and each cell's error.

        If all are below `target`, the cells are also searched for what their points have missed.
        """
        equations = self.equations
        z, settled = self._newton(start)
        errors: Floats = np.zeros(len(self.mesh))
        rounding, trouble = 0.0, None
        if settled:
            check = Residuals(equations, z)
            defect = check.defect()
            errors = self._errors_of_limits(z)
            np.maximum.at(errors, self.checked_cells, defect.excess)
            rounding = float(defect.rounding.max())
        if equations.undefined_at is not None:
            trouble = messages.UNDEFINED_AT.given(place=self.model.place(equations.undefined_at))
        elif not settled and equations.is_linear(start, np.cos(np.indices(start.shape).sum(0))):
            trouble = messages.SINGULAR_PROBLEM
        elif not settled:
            trouble = messages.NEWTON_FAILED.given(which="another" if self.model.guess else "a")
        series = self.series(z if np.isfinite(z).all() else start)
        # Errors were judged against the sizes expected, which may have been far too large.
        largest = max(size_of(own[0]) for own in series[self.model.shown])
        errors *= max(1, equations.least_sizes[self.model.shown].max() / (largest or np.inf))
        if not trouble and errors.max() <= target:
            for cell, rows in enumerate(pairwise(np.append(0, np.cumsum(self.mesh.degrees + 1)))):
                if check.outlier(cell, slice(*rows)) is not None:
                    errors[cell] = 1  # of unknown size, until a finer cell sees it
        worst = np.inf if trouble else float(errors.max())
        curve = Approximation(self.mesh, series, worst, rounding, trouble, outermost=self.outermost)
        return curve, errors

    def _newton(self, start: Floats) -> Iterate:
        """Newton's method; once more if the sizes by which it judged were far too large."""
        equations, shown = self.equations, self.model.shown
        first = equations.solve(start, _MESH_STEPS, _MESH_DAMPINGS)
        if not first.settled:
            return first
        sizes = np.abs(equations.values(first.point)[: len(self.spaces)]).max(axis=1)
        sizes = self.model.pooled(sizes)
        sizes[shown] = sizes[shown].max()
        misjudged = (sizes > 0) & (MISJUDGED * sizes < equations.least_sizes)
        if not misjudged.any():
            return first
        equations.least_sizes = np.where(misjudged, sizes, equations.least_sizes)
        return equations.solve(first.point, _MESH_STEPS, _MESH_DAMPINGS)

    def _errors_of_limits(self, z: Floats) -> Floats:
        """For each cell, the relative change across it of any limit that is taken there."""
        model, errors = self.model, np.zeros(len(self.mesh))
        for term in [*model.terms, *(model.relations.terms if model.relations else ())]:
            if is_limit(term, model.highest, model.domain):
                cell, near, far = stand_ins(term, self.mesh, self._solved)
                first, last = self.constraints.rows([near, far])[0] @ z.ravel()
                order = order_of_limit(term)
                size = abs(first) + self.equations.sizes[term.unknown] / model.length**order
                errors[cell] = max(errors[cell], abs(last - first) / size)
        return errors

    def series(self, z: Floats) -> list[Floats]:
        """For each unknown, the series of its derivatives."""
        pairs = zip(self.spaces, z, strict=True)
        return [space.series(row[: self._constant + space.count]) for space, row in pairs]

    def start(self, earlier: Approximation | None) -> Floats:
        """The coefficients of an earlier solution, the guess, or a polynomial with the ends."""
        model = self.model
        if earlier is None and not model.guess:
            z = self.equations.with_hidden(self._polynomial())
            return self._fitted_to_parameters(z) if model.parameters else z

        def profile(unknown: int, derivative: int) -> Callable[[Points], Floats]:
            if earlier is None:
                return lambda t: model.guess[unknown].diff(derivative).pieces(t)[0]
            return lambda t: earlier.mesh.values(earlier.series[unknown][derivative], t)

        z = self._with_parameters(np.zeros(self.shape))
        for unknown, space in enumerate(self.spaces if earlier else self.spaces[model.shown]):
            origin = self.mesh.edges[[space.origin]]
            lower = [profile(unknown, k)(origin)[0] for k in range(space.count)]
            row = space.coefficients(profile(unknown, space.count), lower)
            z[unknown, : len(row)] = row
        return z if earlier else self.equations.with_hidden(z)

    def _with_parameters(self, z: Floats) -> Floats:
        z[list(self.model.parameters)] = 0
        for unknown, guess in self.model.parameters.items():
            z[unknown, self._constant] = guess
        return z

    @property
    def of_functions(self) -> Mask:
        """Which coefficients are solved for, and are no parameters."""
        chosen = self.equations.free.copy()
        chosen[list(self.model.parameters)] = False
        return chosen

    def _fitted_to_parameters(self, z: Floats) -> Floats:
        """The functions that come nearest to a solution while the parameters keep their guesses.

        From any others, Newton's first step would throw the parameters far from those.
        """
        equations, chosen = self.equations, self.of_functions
        for _ in range(_FITTING_STEPS):
            misses, jacobian = equations.misses(z, equations.linearise(z)), equations.jacobian(z)
            typical = equations.typical(z)
            weights = 1 / (np.abs(jacobian) @ typical)
            weights[len(misses) - len(self.constraints.residual(z)) :] *= _FIRM
            matrix = (weights[:, None] * jacobian)[:, chosen[equations.free]]
            if not (np.isfinite(matrix).all() and np.isfinite(misses).all()):
                break
            z[chosen] -= scipy.linalg.lstsq(matrix, weights * misses, lapack_driver="gelsy")[0]
        return z

    def _polynomial(self) -> Floats:
        """The polynomials of least degree and size that meet the conditions, or come nearest."""
        # The constants of integration, and a constant highest derivative for a spare condition.
        degrees = np.nonzero(self.mesh.used(self.mesh.size))[1]
        most = max(self.model.highest)
        shapes = np.eye(most, len(degrees) + most, len(degrees))
        if self.model.relaxed:
            shapes = np.vstack([shapes, np.pad(degrees == 0, (0, most))])
        basis = np.kron(np.eye(len(self.spaces)), shapes).T * self.of_functions.reshape(-1, 1)
        # At 0 a condition such as y(1)**2 - 1 has no slope, so the second try starts from 1.
        ones = np.zeros(self.shape)
        for row, m in zip(ones, self.model.highest, strict=True):
            row[len(degrees) if m else np.flatnonzero(degrees == 0)] = 1
        for start in (np.zeros(self.shape), ones):
            z, met = self._nearest(self.equations.with_hidden(self._with_parameters(start)), basis)
            if met or self.model.relations is None:
                break
        return z

    def _nearest(self, z: Floats, basis: Floats) -> tuple[Floats, bool]:
        """Gauss and Newton's method on the conditions along a `basis`; and if it met them."""
        first = residual = self.constraints.residual(z)
        for _ in range(_START_STEPS):
            if not np.isfinite(residual).all():
                break
            step = np.linalg.lstsq(self.constraints.jacobian(z) @ basis, -residual)[0]
            z = self.equations.with_hidden(z + np.reshape(basis @ step, z.shape))
            residual = self.constraints.residual(z)
            if np.linalg.norm(residual) <= _NEARLY_MET * np.linalg.norm(first):
                return z, True
        return z, False


def _middle_edge(model: Model, mesh: Mesh) -> int:
    """Where the integrals start: well inside, since a derivative may be unbounded at an end."""
    middle = int(mesh.cell_of(np.array([sum(model.domain) / 2]))[0])
    if mesh.widths[middle] < mesh.widths.max() / _ROOMY:
        middle = int(mesh.widths.argmax())
    return max(middle, min(1, len(mesh) - 1))


def _points(model: Model, mesh: Mesh) -> tuple[Points, Points]:
    """The points at which the equations are imposed, and those at which they are checked."""
    # At Gauss's points, an equation of the first kind hands each cell's error on, hardly damped.
    side = model.radau_side
    rule = lobatto if model.relaxed else radau if side else lambda count: gauss(count)[0]
    solved, checked = [], []
    for start, width, degree in zip(mesh.edges, mesh.widths, mesh.degrees, strict=False):
        shares = rule(int(degree) + 1)
        checks = check_points(shares)
        if side < 0 and rule is radau:
            shares, checks = 1 - shares, 1 - checks
        solved.append(start + 1j * width * shares)
        checked.append(start + 1j * width * checks)
    return normalised(np.concatenate(solved)), normalised(np.concatenate(checked))
