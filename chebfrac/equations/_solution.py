"""From a problem to a solution with an error estimate.

The adaptive solver keeps each cell's residual small at points that it did not solve at. That
does not say how errors grow, so the problem is solved again on the same mesh at other points and
with higher degrees. The second answer is returned; the estimate is its distance from the first,
plus what its own residual implies.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil, log10
from typing import Any, Generic, TypeVar

import numpy as np
from matplotlib.axes import Axes

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._discrete.mesh import Mesh
from chebfrac._errors import ChebfracError
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac.equations._check.as_functions import as_functions
from chebfrac.equations._check.rests import PUSH, pushes
from chebfrac.equations._drive.adaptive import solve_at_once
from chebfrac.equations._drive.all_at_once import solve_on
from chebfrac.equations._drive.marching import march, march_again
from chebfrac.equations._drive.watch import MAX_STEPS, WINDOW
from chebfrac.equations._mirror import mirrored_model
from chebfrac.equations._model import NEAR_ROUNDING, Approximation, Model, Progress
from chebfrac.equations._read.state_orders import require_in_range

MAX_UNKNOWNS = 200  # the partials of every cell are dense, and are kept
_FEWEST_POINTS, _MOST_POINTS = 8, 24  # a cell; more would need adaptive rules for more pairs
EXTRA_POINTS = 4  # in the second solution, which then has about two more digits
CELL_SHARE = 1 / 20  # of the tolerance, for one cell's error
_RETRIES = 3
_MOST_MORE_WORK = 10  # for a retry; one that needs more is chasing the noise of the equation
_FINEST_TOLERANCE = 4 * EPS  # a smaller one asks for the same: all that rounding allows
_ROUNDING_ALLOWANCE = 100  # a tolerance below `NEAR_ROUNDING` is met to within this factor
_OWN_ERROR = 100  # an error within this factor of a single cell's has not been amplified
_NOT_CONFIRMED = "a second solution, at other points, did not confirm the first"

# Takes the solution, its functions and its relative error; gives an objection, or nothing.
LastCheck = Callable[[Model, Approximation, list[FracFun], float], str]
Y = TypeVar("Y", covariant=True)


@dataclass(frozen=True, repr=False)
class Solution(Generic[Y]):
    """The result of `solve` or `solve_ivp`.

    Attributes
    ----------
    y : FracFun or Quasimatrix
        The solution; for a system, one column for each unknown. After a blow-up or a NaN it
        covers only the part of the domain that was reached.
    error_estimate : float
        The largest absolute error of `y`, over its domain and its columns.
    converged : bool
        Whether the whole domain was covered and the estimate met the tolerance.
    message : str
        What was reached, or why and where the solver stopped.
    parameters : numpy.ndarray
        The values found for the unknown `parameters` of `solve`. For the larger of itself and its
        guess, each has at most the relative error that `error_estimate` gives `y`.
    """

    y: Y
    error_estimate: float
    converged: bool
    message: str
    parameters: Values = field(default_factory=lambda: np.empty(0), compare=False)

    def __repr__(self) -> str:
        verdict = self.message if self.converged else f"NOT converged: {self.message}"
        return f"<Solution: error estimate {self.error_estimate:.0e}; {verdict}>"

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw each unknown against t, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        **style
            Matplotlib's line properties. For a system, `label` may be a list.
        """
        assert isinstance(self.y, FracFun | Quasimatrix)
        if isinstance(self.y, Quasimatrix):
            style.setdefault("label", [f"y[{k}]" for k in range(len(self.y))])
        ax = self.y.plot(ax, **style)
        ax.set(xlabel="t", ylabel="y")
        if "label" in style:
            ax.legend()
        if not self.converged:
            ax.set_title("not converged")
        return ax


def solved(
    model: Model, tol: float, progress: bool, system: bool, check: LastCheck | None = None
) -> Solution[Any]:
    """The best solution found, with the verdict on it."""
    if len(model.highest) > MAX_UNKNOWNS:
        hint = ", where an expression under an operator counts as one" if model.definitions else ""
        raise ChebfracError(
            f"there are {len(model.highest[model.shown])} real unknowns; the limit is "
            f"{MAX_UNKNOWNS}{hint}"
        )
    if not model.marches:
        model = mirrored_model(model) or model
    bar = _Bar(model.domain) if progress else None
    curve, errors = _best(model, tol, bar or (lambda t: None))
    if bar is not None:
        bar.finish(curve.mesh.edges[-1].real)
    size, tol = float(curve.sizes[model.shown].max()), max(tol, _FINEST_TOLERANCE)
    allowed = size * allowance(tol)
    if curve.trouble and not size:  # it stopped before there was anything to judge by
        errors = errors + np.inf
    require_in_range(model, curve, float(errors.max()) / (size or 1))
    estimate, columns = float(errors.max()), as_functions(model, curve, errors)
    converged = bool(estimate <= allowed) and _is_whole(model, curve)
    if converged and check and (trouble := check(model, curve, columns, estimate / (size or 1))):
        curve, estimate, converged = curve._replace(trouble=trouble), np.inf, False
        columns = as_functions(model, curve, errors + np.inf)
    if converged:
        message = f"solved on {len(curve.mesh)} cells"
        if estimate > tol * size:
            message += ", as closely as rounding allows"
    else:
        message = curve.trouble or (
            f"the error may be {estimate:.1e}, which is above the tolerance: "
            + _cause(model, curve, estimate / (size or 1))
        )
        if model.crossings:
            message += (
                f". An order crosses a whole number at t = {min(model.crossings):.6g}; if it is "
                "the highest, the solution may lack the derivative that its higher side takes"
            )
    y = Quasimatrix(columns) if system else columns[0]
    return Solution(y, estimate, converged, message, curve.parameters(model))


def _cause(model: Model, curve: Approximation, error: float) -> str:
    """Why a curve that covers the domain has too large a relative `error`."""
    narrowest = int(curve.mesh.widths.argmin())
    if curve.mesh.widths[narrowest] <= model.smallest_width and error < _OWN_ERROR * curve.defect:
        return (
            f"the solution is too steep at {model.place(curve.mesh.edges[narrowest])} for the "
            "smallest cell, as with a very small order"
        )
    if error < _OWN_ERROR * model.noise:
        return "a kernel is noisy, unbounded or too steep on the diagonal; rewrite it or raise tol"
    if error < _OWN_ERROR * curve.rounding:
        return "the equation is noisy or cancels, or is ill-conditioned; rewrite it or raise tol"
    return "the problem amplifies small errors or is singular, or the equation is noisy"


def points_for(tol: float) -> int:
    """The number of points a cell that reaches a tolerance with the least work."""
    return min(max(ceil(-2 * log10(tol)), _FEWEST_POINTS), _MOST_POINTS)


def allowance(tol: float) -> float:
    """The relative error that still counts as converged."""
    tol = max(tol, _FINEST_TOLERANCE)
    return max(tol, min(_ROUNDING_ALLOWANCE * tol, NEAR_ROUNDING))


def _best(model: Model, tol: float, progress: Progress) -> tuple[Approximation, Floats]:
    """Solve, and tighten the cells' errors for as long as the estimate asks for it and gains."""
    count = points_for(tol)
    target, sizes, tightened = max(tol * CELL_SHARE, EPS), model.stated_sizes, 1.0
    best: tuple[Approximation, Floats] | None = None
    budget: float = MAX_STEPS
    for _ in range(_RETRIES + 1):
        if model.marches:
            first, sizes = march(model, count, sizes, target, progress, budget)
            if best is not None and not _is_whole(model, first):
                break  # a retry that did not arrive is not worth confirming
            budget = min(budget, WINDOW + _MOST_MORE_WORK * first.work)
            second = march_again(model, first, count + EXTRA_POINTS, sizes)
        else:
            first = solve_at_once(model, count, target, progress)
            second = _richer(model, first)
        curve, errors = _compared(model, first, second)
        estimate, size = errors.max(), curve.sizes[model.shown].max()
        allowed = size * allowance(tol)
        # Tighter cells can mend an instability, unless it makes too much of mere rounding.
        mendable = _is_whole(model, curve) and 0 < curve.growth[0] <= allowed
        failed = curve.trouble and not mendable
        if best is not None and (failed or not estimate < best[1].max() / 2):
            if not failed and best[1].max() > allowed:
                # Both estimates are draws of amplified rounding, and the smaller may be luck.
                best = best[0], np.fmax(best[1], errors)
            break
        # Another try cannot do better than the sum of the cells' rounding.
        enough = size * max(tol, max(curve.rounding, EPS) * len(curve.mesh))
        # An error that falls far less than the cells' own is rounding, amplified.
        levels_off = best is not None and estimate > best[1].max() * np.sqrt(tightened)
        best = curve, errors
        if failed or estimate <= enough or (levels_off and estimate <= allowed):
            break
        tightened = max(enough / estimate / 10, 1e-6)
        target, count = target * tightened, min(count + EXTRA_POINTS, _MOST_POINTS)
    assert best is not None
    curve, errors = best
    if model.marches and _is_whole(model, curve) and np.isfinite(errors).all():
        errors = np.maximum(errors, _grown_from_rests(model, curve, sizes))
    return curve, errors


def _is_whole(model: Model, curve: Approximation) -> bool:
    return bool(curve.mesh.edges[-1] == model.domain[1])


def _grown_from_rests(model: Model, curve: Approximation, sizes: Floats) -> Floats | float:
    """For each unknown, the error that comes of one rounding in each cell where one rests."""
    drifts = pushes(curve)
    pushed = march_again(model, curve, curve.mesh.size, sizes, drifts) if drifts.any() else None
    return 0.0 if pushed is None else _changes(model, curve, pushed) / PUSH


def _richer(model: Model, curve: Approximation) -> Approximation | None:
    if curve.defect == np.inf:
        return None
    mesh = Mesh(curve.mesh.edges, curve.mesh.degrees + EXTRA_POINTS)
    richer = solve_on(model, mesh, curve, np.inf)[0]
    return None if richer.trouble else richer


def _compared(
    model: Model, first: Approximation, second: Approximation | None
) -> tuple[Approximation, Floats]:
    """The better of two solutions on one mesh, and the error of each unknown that is not hidden."""
    shown = model.shown
    if second is None or first.defect == np.inf or second.trouble:
        trouble = first.trouble or (second and second.trouble) or _NOT_CONFIRMED
        return first._replace(trouble=trouble), np.full(len(first.series[shown]), np.inf)
    # The two solutions may share their rounding.
    rounding = 8 * EPS * np.sqrt(len(second.mesh)) + model.noise
    errors = 2 * _changes(model, first, second) + (second.defect + rounding) * second.sizes[shown]
    # A relative error of a parameter counts as one of the unknowns.
    if numbers := list(model.parameters):
        moves = np.abs([first.series[k][0, 0, 0] - second.series[k][0, 0, 0] for k in numbers])
        sizes = model.pooled(np.maximum(second.sizes, model.stated_sizes))[numbers]
        errors = np.maximum(errors, 2 * (moves / sizes).max() * second.sizes[shown].max())
    (growth, onset), trouble = second.growth, first.trouble
    if growth > max(errors.max(), NEAR_ROUNDING * second.sizes[shown].max()):
        trouble = trouble or (
            f"the solution is unstable from about {model.place(onset)}: the problem amplifies "
            "small errors there, faster than the cells can follow"
        )
    # What the cells leave unresolved may be such a mode, and then grows as the rounding does.
    errors = errors + growth * max(second.defect / EPS, 1)
    return second._replace(trouble=trouble, kinks=first.kinks), errors


def _changes(model: Model, first: Approximation, second: Approximation) -> Floats:
    """A bound on the difference of each unknown that is not hidden; `first` may be shorter."""
    changes = []
    for coarse, fine in zip(first.series[model.shown], second.series[model.shown], strict=True):
        difference = fine[0].copy()
        difference[:, : coarse.shape[-1]] -= coarse[0]
        changes.append(np.abs(difference).sum(axis=1).max())
    return np.array(changes)


class _Bar:
    """A line on the standard error stream that shows how much of the domain is done."""

    WIDTH = 40

    def __init__(self, domain: tuple[float, float]) -> None:
        self.domain, self.shown = domain, -1

    def __call__(self, t: float) -> None:
        percent = int(100 * (t - self.domain[0]) / (self.domain[1] - self.domain[0]))
        if percent != self.shown:
            self.shown, done = percent, "#" * (percent * self.WIDTH // 100)
            print(f"\r[{done:<{self.WIDTH}}] {percent:3d}%", end="", file=sys.stderr, flush=True)

    def finish(self, t: float) -> None:
        self(t)
        print(file=sys.stderr)
