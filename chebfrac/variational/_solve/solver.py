"""`solve` from start to end: find a minimum, confirm its J, and report it."""

from dataclasses import dataclass, field, replace
from math import factorial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._discrete import messages
from chebfrac._discrete.verdict import Status, Verdict, summary
from chebfrac._fracfun import Quasimatrix
from chebfrac._inputs.functions import as_node
from chebfrac.variational._features import features_of
from chebfrac.variational._functional import Curve, Functional
from chebfrac.variational._integrand import WhereDefined
from chebfrac.variational._second_integration import integrated
from chebfrac.variational._solve.failures import Unbounded, Unsolvable
from chebfrac.variational._solve.fixed_time import X_ALLOWANCE, Attempt, Search
from chebfrac.variational._solve.flatness import softened, tested_for_flatness
from chebfrac.variational._solve.free_time import best_time, placed
from chebfrac.variational._solve.minimise import Minimum, crosses_a_jump, zigzags

_CONFIRMATIONS = 3  # each failed one shows where the mesh missed something
_WORTH_CONFIRMING = 1e-4  # with a larger error in J, for its size, the result is flagged anyway
_SINGULAR_CELL = 1e-4  # of the interval: a narrower cell shows that x is singular
_SINGULAR_MARGIN = 10  # for x = sqrt(t), two more degrees change J and x by a third of the error
_PANEL_SHARE = 1e-3  # of the tolerance for each panel of the confirmation


@dataclass(frozen=True, repr=False)
class Solution:
    """The result of `Problem.solve`.

    Attributes
    ----------
    x : FracFun or Quasimatrix
        The curve on ``[a, b]``, with a column for each component if the problem has a `size`.
        Beyond `T` it is one of many that do as well.
    T, value : float
        The final time, and ``J(x, T)``.
    error_estimate, T_error, x_error : float
        The estimated errors of `value`, of `T`, and of `x` on ``[a, T]``.
    converged : bool
        Whether those met the tolerance, and a second route confirmed `value`. If not, the result
        is the most accurate one that was found.
    message : str
        Why it did not converge, or what to know about the result.
    status : Status
        The same for a program to read, such as ``Status.CONVERGED``.
    multipliers : numpy.ndarray
        One for each constraint, such that `x` is an extremal of ``L - sum(multiplier * g)``. Each
        is the derivative of the minimum by the value of its constraint.
    """

    x: Any  # a FracFun or a Quasimatrix, which only the problem's `size` decides
    T: float
    value: float
    error_estimate: float
    T_error: float
    x_error: float
    converged: bool
    message: str
    multipliers: Floats = field(default_factory=lambda: np.empty(0), compare=False)
    status: Status = Status.CONVERGED

    def __repr__(self) -> str:
        verdict = summary(self.converged, self.message)
        return (
            f"<Solution: J = {self.value:.12g} ± {self.error_estimate:.0e}, T = {self.T:.10g}; "
            f"{verdict}>"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw x up to T, mark its end, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        """
        columns = {"x": self.x}
        if isinstance(self.x, Quasimatrix):
            columns = {f"x[{k}]": column for k, column in enumerate(self.x)}
        a = self.x.domain[0]
        for label, x in columns.items():
            ax = (x.restrict([a, self.T]) if a < self.T else x).plot(ax, label=label)
            ax.plot(self.T, x(self.T), "o", color=ax.lines[-1].get_color())
        assert ax is not None
        ax.set(xlabel="t", ylabel="x", title=f"J = {self.value:.10g}, T = {self.T:.8g}")
        if len(columns) > 1:
            ax.legend()
        return ax


def solve(
    problem: Functional, guess: Curve | None, T: float | None, tol: float, progress: bool
) -> Solution:
    """The minimiser, or the best attempt with the reason why it is none."""
    fixed = problem.final_time
    stop = problem.domain[1] if fixed is None else fixed
    features = features_of(problem, stop, with_cost=fixed is None)
    search = Search(problem, features, guess, tol, progress)
    try:
        if fixed is not None:
            attempt: Attempt | None = search.resolved(search.roughly(fixed)[0])
        else:
            attempt = best_time(search, T)
        if attempt is None:
            if search.work.refused:
                raise Unsolvable(messages.OUT_OF_WORK)
            a = problem.domain[0]
            return _without_curve(
                problem, a, problem.cost(a, problem.initial[:, 0]), messages.T_AT_START
            )
        if not attempt.objection and (softer := softened(search, attempt.minimum)) is not None:
            attempt = _finished(search, softer)
        attempt = _confirmed(search, attempt)
        if not attempt.objection and zigzags(attempt.minimum, attempt.size):
            attempt = attempt._replace(objection=messages.ZIGZAG)
        if not attempt.objection and crosses_a_jump(attempt.minimum, attempt.size):
            attempt = attempt._replace(objection=messages.L_JUMPS)
        attempt = tested_for_flatness(search, attempt)
        if search.work.refused:
            attempt = attempt._replace(objection=messages.OUT_OF_WORK)
        return _solution(problem, _widened(search, attempt))
    except Unsolvable as failure:
        value = -np.inf if isinstance(failure, Unbounded) else np.nan
        return _without_curve(problem, stop, value, failure.verdict)


def _finished(search: Search, minimum: Minimum) -> Attempt:
    attempt = search.resolved(minimum)
    return placed(search, attempt) if search.problem.final_time is None else attempt


def _confirmed(search: Search, attempt: Attempt) -> Attempt:
    """The attempt, once the integrals along its curve agree with it; refined where they do not."""
    # Between the solver's nodes a curve may stray over a barrier. Leaving those stretches out makes
    # them show as a gap in J, and gives them panels, and so nodes on the next mesh.
    problem = replace(search.problem, lagrangian=WhereDefined(search.problem.lagrangian.terms))
    tol = search.tol
    for remaining in reversed(range(_CONFIRMATIONS)):
        minimum, T = attempt.minimum, attempt.T
        rough = attempt.objection and not attempt.error <= _WORTH_CONFIRMING * attempt.size
        if attempt.hopeless or rough:
            break
        discrete = minimum.discrete
        along = integrated(
            problem, search.features, discrete.curve(minimum.c), T, _PANEL_SHARE * tol
        )
        value = along.integrals[0] + problem.cost(T, discrete.state(minimum.c))
        gap = abs(value - minimum.value) + along.error * along.sizes[0]
        gap += np.abs(minimum.multipliers) @ np.abs(along.integrals[1:] - problem.targets)
        checked = attempt._replace(error=float(np.nan_to_num(attempt.error + gap, nan=np.inf)))
        if gap <= tol * attempt.size + 16 * EPS * along.sizes[0] < np.inf:
            return checked
        finer = None
        if remaining and np.isfinite(gap) and minimum.settled:
            finer = search.attempted(minimum, discrete.mesh.with_edges(along.edges))
        if finer is None:
            objection = messages.OTHER_INTEGRAL.given(value=value)
            return checked._replace(objection=attempt.objection or objection)
        attempt = _finished(search, finer)
    return attempt


def _widened(search: Search, attempt: Attempt) -> Attempt:
    """The attempt with wider estimates if x is singular, though no wider than they were allowed.

    They come from raising the degrees, which gains little in the cell at a singular point. So the
    change that it makes may be a small part of the error.
    """
    discrete = attempt.minimum.discrete
    if discrete.mesh.widths.min() > _SINGULAR_CELL * discrete.mesh.widths.sum():
        return attempt
    height = float(np.abs(discrete.changes(attempt.minimum.c)[0]).max())
    errors = np.array([attempt.error, attempt.x_error])
    allowed = search.tol * np.array([attempt.size, X_ALLOWANCE * height])
    error, x_error = np.maximum(errors, np.minimum(_SINGULAR_MARGIN * errors, allowed)).tolist()
    return attempt._replace(error=error, x_error=x_error)


def _solution(problem: Functional, attempt: Attempt) -> Solution:
    minimum, T, objection = attempt.minimum, attempt.T, attempt.objection
    if problem.looks_beyond(T):
        remark = messages.RARELY_A_MINIMISER if objection else messages.X_HARDLY_SEEN
    elif problem.domain[1] > T:
        remark = "" if objection else messages.X_UNSEEN
    else:
        remark = messages.T_AT_END if problem.final_time is None and not objection else ""
    status, message = (objection or messages.MINIMISED.adding(attempt.remark)).adding(remark)
    # Meshes that agree say nothing of J if the steps, x or T have not come to rest.
    adrift = objection and not (minimum.settled and attempt.x_error + attempt.T_error < np.inf)
    errors = np.inf if adrift else float(attempt.error), float(attempt.T_error), attempt.x_error
    x = problem.public(minimum.discrete.curve(minimum.c), "minimiser")
    return Solution(
        x, T, minimum.value, *errors, not objection, message, minimum.multipliers, status
    )


def _without_curve(problem: Functional, T: float, value: float, verdict: Verdict) -> Solution:
    """The result when T is a, or no curve was found: x is the initial values' Taylor polynomial."""
    (a, b), (status, message) = problem.domain, verdict
    coeffs = np.nan_to_num(problem.initial) / [factorial(k) for k in range(problem.n)]
    curve = [as_node(np.polynomial.Polynomial(row, [a, b], [0, b - a])) for row in coeffs]
    converged = status is Status.CONVERGED
    errors = (EPS * abs(value), 0.0, 0.0) if converged else (np.inf, np.inf, np.inf)
    multipliers = np.full(len(problem.constraints), 0.0 if converged else np.nan)
    return Solution(
        problem.public(curve, ""), T, value, *errors, converged, message, multipliers, status
    )
