"""The equations on a whole mesh at once, for conditions at both ends and right-sided operators."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._cells.points import distance, normalised
from chebfrac._discrete.integrals import fractional_integrals, whole_integrals
from chebfrac._discrete.mesh import Mesh
from chebfrac.equations._collocation import Collocation, check_points, gauss, lobatto, radau
from chebfrac.equations._problem import Curve, Problem, Term, size_of

_STEPS, _HALVINGS = 60, 20  # of Newton's method; there is no shorter cell to fall back on


def solve_on(
    problem: Problem, mesh: Mesh, earlier: Curve | None, target: float = -1.0
) -> tuple[Curve, Floats]:
    """The solution on one mesh, and each cell's error. It starts from `earlier` or the guess."""
    system = System(problem, mesh, problem.stated_sizes if earlier is None else earlier.sizes)
    return system.solve(system.start(earlier), target)


class System:
    """The equations on a mesh, for unknowns that are expected to have these `sizes`, or 1."""

    def __init__(self, problem: Problem, mesh: Mesh, sizes: Floats) -> None:
        self.problem, self.mesh = problem, mesh
        self._middle = _middle_edge(problem, mesh)
        self.maps = _maps(problem, mesh, self._middle)
        self.constraints = _constraints(problem, mesh, self.maps)
        solved, checked = _points(problem, mesh)
        points = np.concatenate([solved, checked])
        self._checked_cells = mesh.cell_of(checked)
        matrices, offsets = _terms(problem, problem.terms, mesh, self.maps, points)
        imposed = np.ones((len(self.maps), len(solved)), bool)
        imposed[list(problem.relaxed), -1] = False
        # Next to an end, a Riemann-Liouville derivative forgets a residual as fast as it is made.
        horizon = 0.0 if any(term.m for term in problem.terms) else problem.length
        self.equations = Collocation(
            problem, points, len(solved), mesh.widths, matrices, offsets,
            np.where(sizes > 0, sizes, 1), horizon, imposed, self.constraints,
        )  # fmt: skip

    def solve(self, start: Floats, target: float = -1.0) -> tuple[Curve, Floats]:
        """The solution that Newton's method finds from `start`, and each cell's error.

        If all are below `target`, the cells are also searched for what their points have missed.
        """
        equations = self.equations
        z, settled = equations.solve(start, _STEPS, _HALVINGS)
        errors, rounding, trouble = np.zeros(len(self.mesh)), 0.0, ""
        if settled:
            defect = equations.defect(z)
            np.maximum.at(errors, self._checked_cells, defect.excess)
            rounding = float(defect.rounding.max())
        if equations.undefined_at is not None:
            place = self.problem.place(equations.undefined_at)
            trouble = f"the equation gives NaN or infinity at {place}"
        elif not settled and equations.is_linear(start, np.cos(np.indices(start.shape).sum(0))):
            trouble = "the problem is singular: it has no bounded solution, or many"
        elif not settled:
            trouble = (
                "Newton's method did not converge: the problem is singular, has no solution, or "
                f"needs {'another' if self.problem.guess else 'a'} guess"
            )
        series = self.series(z if np.isfinite(z).all() else start)
        # Errors were judged against the sizes expected, which may have been far too large.
        largest = max(size_of(own[0]) for own in series)
        errors *= max(1, equations.least_sizes.max() / (largest or np.inf))
        if not trouble and errors.max() <= target:
            for cell, rows in enumerate(pairwise(np.append(0, np.cumsum(self.mesh.degrees + 1)))):
                if equations.outlier(z, cell, slice(*rows)) is not None:
                    errors[cell] = 1  # of unknown size, until a finer cell sees it
        worst = np.inf if trouble else float(errors.max())
        return Curve(self.mesh, series, worst, rounding, trouble), errors

    def series(self, z: Floats) -> list[Floats]:
        """For each unknown, the series of its derivatives."""
        pairs = zip(self.maps, z, strict=True)
        return [np.array([part @ row for part in own]) for own, row in pairs]

    def start(self, earlier: Curve | None) -> Floats:
        """The coefficients of an earlier curve, the guess, or a polynomial that fits the ends."""
        problem, mesh = self.problem, self.mesh
        if earlier is None and not problem.guess:
            return self._polynomial()

        def profile(unknown: int, derivative: int) -> Callable[[Points], Floats]:
            if earlier is None:
                return lambda t: problem.guess[unknown].diff(derivative).pieces(t)[0]
            return lambda t: earlier.mesh.values(earlier.series[unknown][derivative], t)

        used = mesh.used(mesh.size)
        count = int(used.sum())
        z = np.zeros((len(problem.highest), count + max(problem.highest)))
        for unknown, m in enumerate(problem.highest):
            z[unknown, :count] = mesh.project(profile(unknown, m))[used]
            for k in range(m):
                z[unknown, count + k] = profile(unknown, k)(mesh.edges[[self._middle]])[0]
        return z

    def _polynomial(self) -> Floats:
        # The constants of integration, and a constant highest derivative for a spare condition.
        degrees = np.nonzero(self.mesh.used(self.mesh.size))[1]
        most = max(self.problem.highest)
        shapes = np.eye(most, len(degrees) + most, len(degrees))
        if self.problem.relaxed:
            shapes = np.vstack([shapes, np.pad(degrees == 0, (0, most))])
        basis = np.kron(np.eye(len(self.maps)), shapes).T
        matrix, right = self.constraints
        return np.reshape(basis @ np.linalg.lstsq(matrix @ basis, right)[0], (len(self.maps), -1))


def _middle_edge(problem: Problem, mesh: Mesh) -> int:
    """Where the integrals start: well inside, since a derivative may be unbounded at an end."""
    middle = int(mesh.cell_of(np.array([sum(problem.domain) / 2]))[0])
    if mesh.widths[middle] < mesh.widths.max() / 16:
        middle = int(mesh.widths.argmax())
    return max(middle, min(1, len(mesh) - 1))


def _maps(problem: Problem, mesh: Mesh, middle: int) -> list[list[Floats]]:
    """For each unknown, its `whole_integrals`, padded with zeros to the same shape."""
    most, maps = max(problem.highest), {}
    for m in set(problem.highest):
        padding = [(0, 0), (0, most - m), (0, most - m)]
        maps[m] = [np.pad(part, padding) for part in whole_integrals(mesh, m, middle)]
    return [maps[m] for m in problem.highest]


def _points(problem: Problem, mesh: Mesh) -> tuple[Points, Points]:
    """The points at which the equations are imposed, and those at which they are checked."""
    side = _side_of_first_kind(problem)
    rule = lobatto if problem.relaxed else radau if side else gauss
    solved, checked = [], []
    for start, width, degree in zip(mesh.edges, mesh.widths, mesh.degrees, strict=False):
        shares = rule(int(degree) + 1)
        checks = check_points(shares)
        if side < 0 and rule is radau:
            shares, checks = 1 - shares, 1 - checks
        solved.append(start + 1j * width * shares)
        checked.append(start + 1j * width * checks)
    return normalised(np.concatenate(solved)), normalised(np.concatenate(checked))


def _side_of_first_kind(problem: Problem) -> int:
    """The side, if the highest derivatives stand only under integrals from one side; else 0.

    At Gauss's points such an equation hands each cell's error on to the next, hardly damped.
    """
    sides = {
        term.side for term in problem.terms if term.derivative == problem.highest[term.unknown]
    }
    return sides.pop() if len(sides) == 1 else 0


def _terms(
    problem: Problem,
    terms: Sequence[Term],
    mesh: Mesh,
    maps: Sequence[Sequence[Floats]],
    points: Points,
) -> tuple[Floats, Floats]:
    """The matrix and the offset of each term at the points."""
    matrices = np.empty((len(terms), len(points), maps[0][0].shape[-1]))
    offsets = np.zeros(matrices.shape[:2])
    for k, term in enumerate(terms):
        series = maps[term.unknown][term.derivative]
        if term.survey is not None:
            matrices[k] = _integral(problem, term, mesh, series, points)
        elif term.lag:
            earlier, offsets[k] = problem.delayed(term, points)
            matrices[k] = mesh.values(series, earlier)
            matrices[k, distance(earlier, problem.domain[0]) < 0] = 0
        else:
            matrices[k] = mesh.values(series, points)
    return matrices, offsets


def _integral(problem: Problem, term: Term, mesh: Mesh, series: Floats, points: Points) -> Floats:
    assert term.survey is not None
    size, low = series.shape[1], problem.highest[term.unknown] - term.derivative
    integrals = fractional_integrals(mesh, term.survey, points, size, term.m, term.j)
    # Of an antiderivative, only the `low` degrees depend on other cells' coefficients.
    result = np.tensordot(integrals[:, :, :low], series[:, :low])
    columns = np.append(0, np.cumsum(mesh.degrees + 1))
    for cell, (first, last) in enumerate(pairwise(columns)):
        result[:, first:last] += integrals[:, cell, low:] @ series[cell, low:, first:last]
    return np.asarray(result)


def _constraints(
    problem: Problem, mesh: Mesh, maps: Sequence[Sequence[Floats]]
) -> tuple[Floats, Floats]:
    """The conditions as linear equations, and those that set the padding of `_maps` to zero."""
    columns = maps[0][0].shape[-1]
    rows, values = [], []
    for unknown, derivative, end, value in problem.conditions:
        rows.append(np.zeros((len(maps), columns)))
        rows[-1][unknown] = mesh.values(maps[unknown][derivative], np.array([problem.domain[end]]))
        values.append(value)
    for parts, value in problem.relations:
        rows.append(np.zeros((len(maps), columns)))
        for weight, term, t in parts:
            matrix = _terms(problem, [term], mesh, maps, np.array([t], complex))[0]
            rows[-1][term.unknown] += weight * matrix[0, 0]
        values.append(value)
    for unknown, m in enumerate(problem.highest):
        for column in range(columns - max(problem.highest) + m, columns):
            rows.append(np.zeros((len(maps), columns)))
            rows[-1][unknown, column] = 1
            values.append(0.0)
    return np.reshape(rows, (len(rows), len(maps) * columns)), np.array(values)
