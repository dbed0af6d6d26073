"""Minimising J for one final time: refine until J and x settle."""

import sys
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._discrete import messages
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.trials import best_trial
from chebfrac._discrete.verdict import Verdict
from chebfrac.variational._features import Features
from chebfrac.variational._functional import Curve, Functional, amplitudes
from chebfrac.variational._solve.discretised import Discretised
from chebfrac.variational._solve.failures import Unbounded, Unsolvable, Work
from chebfrac.variational._solve.meshes import first_mesh
from chebfrac.variational._solve.minimise import Minimum, minimise, zigzags
from chebfrac.variational._solve.objective import Objective
from chebfrac.variational._solve.start import first_curve, pulled_inside, with_ends
from chebfrac.variational._solve.tails import Tails, finer_mesh, lopsided, tails_of

X_ALLOWANCE = 1000  # times the tolerance for the last change of x, which is far above its error
_STEP_TOLERANCE = 1e-11  # a Newton step this short is the last
_ROUGH = 1e-4  # the tolerance for comparing final times, and for the steps there
_ROUGH_MESHES = 3  # for each of those times, of which there are dozens
_MOST_UNKNOWNS = 2600  # a mesh this large takes several seconds and a gigabyte
_MOST_MESHES = 40  # enough to halve a cell down to rounding
_PATIENCE = 5  # meshes in a row that do not halve the error, before refinement is given up
_STILL_FALLING = 1e-2  # a fall of J by this share on a finer mesh is more than a correction
_X_SAMPLES = np.linspace(0, 1, 202)[1:-1]


class Attempt(NamedTuple):
    """A minimum with its errors."""

    minimum: Minimum
    tails: Tails
    error: float  # in J
    x_error: float
    objection: Verdict | None  # why it has not converged
    hopeless: bool = False  # whether refinement cannot lead to a minimiser
    stalled: bool = False  # whether descent has failed on this mesh and the last, with no gain
    T_error: float = 0.0
    remark: str = ""

    @property
    def T(self) -> float:
        """The final time."""
        return self.minimum.discrete.T

    @property
    def size(self) -> float:
        """That of J, which the tolerance multiplies."""
        return self.tails.size

    @property
    def is_final(self) -> bool:
        """Whether no finer mesh is to be tried."""
        return self.hopeless or not self.objection


@dataclass(frozen=True)
class Search:
    """A problem with the settings of one call of `solve`."""

    problem: Functional
    features: Features
    guess: Curve | None
    tol: float
    progress: bool
    work: Work = field(default_factory=Work)

    def roughly(self, T: float) -> tuple[Minimum, float]:
        """A minimum that is good enough to compare with others, and its error."""
        mesh = first_mesh(self.problem, self.features, T)
        if self.too_large(mesh):
            affordable = _MOST_UNKNOWNS // (2 * self.problem.components * len(mesh))
            mesh = Mesh(mesh.edges, mesh.degrees.clip(max=max(affordable, 2)))
        discrete = Discretised(self.problem, self.features, mesh, self.work)
        start = first_curve(discrete, self._guess_on(discrete))
        minimum = minimise(discrete, start, _ROUGH, test=True)
        tails = tails_of(minimum, _ROUGH)
        for _ in range(_ROUGH_MESHES - 1):
            if tails.error <= _ROUGH * tails.size or not minimum.settled:
                break
            finer = self.attempted(minimum, finer_mesh(minimum, tails), _ROUGH)
            if finer is None:
                break
            minimum = finer
            tails = tails_of(minimum, _ROUGH)
        self._report(minimum, tails.error)
        return minimum, tails.error

    def _guess_on(self, discrete: Discretised) -> Floats | None:
        return None if self.guess is None else discrete.fitted(self.guess)

    def continued(
        self, near: Minimum, discrete: Discretised, tolerance: float = _STEP_TOLERANCE
    ) -> Minimum:
        """The minimum on another mesh, from one that is near it."""
        start = discrete.carried(near.discrete, near.c)
        found = None
        if abs(Objective(discrete, start).value(start)[0] - near.value) <= near.size:
            found = minimise(discrete, start, tolerance, test=False)
            if near.value - found.value <= near.size:
                return found
        # J has changed beyond recognition, at once or on the way down. Between the old nodes the
        # curve may have left the Lagrangian's domain, or crossed a pole.
        inside = pulled_inside(discrete, start, with_ends(discrete, self._guess_on(discrete)))
        if found is not None and np.array_equal(inside, start):
            return found
        return minimise(discrete, first_curve(discrete, inside), tolerance, test=False)

    def attempted(
        self, coarse: Minimum, mesh: Mesh, tolerance: float = _STEP_TOLERANCE
    ) -> Minimum | None:
        """The same; None if that is too much work, or J is not finite at the new nodes."""
        if self.too_large(mesh):
            return None
        try:
            return self.continued(coarse, coarse.discrete.on(mesh), tolerance)
        except Unbounded:
            raise
        except Unsolvable:
            return None

    def resolved(self, coarse: Minimum) -> Attempt:
        """The best of ever finer minima: the first to converge, or else the most accurate."""
        tails = tails_of(coarse, self.tol)
        unchecked = Attempt(coarse, tails, tails.error, np.inf, messages.UNCHECKED)
        if (first := self._finer(unchecked)) is None:
            return unchecked

        def patience(last: Attempt) -> int:  # no error can fall until a lopsided cell has been cut
            return _MOST_MESHES if lopsided(last.minimum) else _PATIENCE

        return best_trial(first, self._finer, _MOST_MESHES, lambda last: last.error, patience)

    def _finer(self, last: Attempt) -> Attempt | None:
        coarse = last.minimum
        fine = None if last.stalled else self.attempted(coarse, finer_mesh(coarse, last.tails))
        return fine and self._judged(coarse, fine)

    def _judged(self, coarse: Minimum, fine: Minimum) -> Attempt:
        """The fine minimum, with the errors that its tails and its distance from `coarse` show."""
        tails = tails_of(fine, self.tol)
        error = abs(fine.value - coarse.value) + tails.error + 16 * EPS * fine.size
        self._report(fine, error)
        moves = sampled(fine.discrete, fine.c) - sampled(coarse.discrete, coarse.c)
        x_errors = np.abs(moves).max(axis=1)
        x_error, heights = float(x_errors.max()), amplitudes(fine.discrete.changes(fine.c)[0])
        falling, pole = coarse.value - fine.value > _STILL_FALLING * fine.size, _pole_at_end(fine)
        objection: Verdict | None = None
        if tails.jump is not None:
            objection = messages.TENDS_TO_JUMP.given(t=tails.jump)
        elif pole:
            objection = messages.POLE_AT_END
        elif not fine.settled:
            sinking = (fine.flat or falling) and fine.value < 0
            objection = messages.STILL_FALLING if sinking else messages.UNSETTLED
        elif not (
            error <= self.tol * tails.size
            and (x_errors <= X_ALLOWANCE * self.tol * heights).all()
            and (tails.cells <= 1).all()
        ):
            objection = messages.ERRORS_LEFT.given(error=error, x_error=x_error)
        hopeless = pole or tails.jump is not None
        if objection and not hopeless and all(zigzags(m, tails.size) for m in (fine, coarse)):
            objection, hopeless = messages.ZIGZAG, True
        stalled = not (fine.settled or coarse.settled or falling)
        return Attempt(fine, tails, error, x_error, objection, hopeless, stalled)

    def too_large(self, mesh: Mesh) -> bool:
        """Whether the mesh has more unknowns than can be afforded."""
        return self.problem.components * mesh.terms > _MOST_UNKNOWNS

    def _report(self, minimum: Minimum, error: float) -> None:
        if self.progress:
            print(
                f"{len(minimum.discrete.mesh):3} cells, {minimum.c.size:4} unknowns: "
                f"J = {minimum.value:.14g}, T = {minimum.discrete.T:.10g}, error {error:.0e}",
                file=sys.stderr,
            )


def sampled(discrete: Discretised, c: Floats) -> Floats:
    """Components by the points up to T at which x is judged."""
    a = discrete.problem.domain[0]
    return np.column_stack([discrete.x_at(c, a + (discrete.T - a) * _X_SAMPLES), discrete.state(c)])


def _pole_at_end(minimum: Minimum) -> bool:
    """Whether L is infinite at a given x(a) or x(T), as for the brachistochrone from rest.

    Second partials are differences, which reach across such a pole. Descent then stalls short of
    the minimum, on a curve whose series look resolved.
    """
    problem, along = minimum.discrete.problem, minimum.discrete.at(minimum.c)
    t, arguments = along.t[[0, -1]], along.arguments[..., [0, -1]]
    given = np.column_stack([problem.initial[:, 0], problem.final[:, 0]])
    arguments[0] = np.where(np.isnan(given), arguments[0], given)
    try:
        return bool(np.isinf(problem.lagrangian(t, arguments)).any())
    except (ArithmeticError, ValueError) as failure:
        return isinstance(failure, ArithmeticError)
