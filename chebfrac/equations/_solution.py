"""`Solution`, and the way from a model to one: solve, check, and give the verdict."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from matplotlib.axes import Axes

from chebfrac._cells.arrays import Values
from chebfrac._discrete import messages
from chebfrac._discrete.verdict import Status, Verdict, summary
from chebfrac._errors import ChebfracError
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac.equations._check.as_functions import as_functions
from chebfrac.equations._check.estimate import FINEST_TOLERANCE, allowance, best_solution
from chebfrac.equations._mirror import mirrored_model
from chebfrac.equations._model import Approximation, Model
from chebfrac.equations._read.state_orders import require_in_range

MAX_UNKNOWNS = 200  # the partials of every cell are dense, and are kept
_OWN_ERROR = 100  # an error within this factor of a single cell's has not been amplified

# Takes the solution, its functions and its relative error; gives an objection or a remark, if any.
LastCheck = Callable[[Model, Approximation, list[FracFun], float], Verdict | None]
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
    status : Status
        The same for a program to read, such as ``Status.CONVERGED``.
    parameters : numpy.ndarray
        The values found for the unknown `parameters` of `solve`. For the larger of itself and its
        guess, each has at most the relative error that `error_estimate` gives `y`.

    Notes
    -----
    The breakpoints of `y` are the ends, the jumps and kinks of the equation, and their repetitions
    through a delay. Its own ``error_at`` includes the solver's error, but that of a function
    computed from it does not.

    At a singular end `y` has its true power, so a fractional derivative has the right limit there.
    Just beside that end, until `y` has moved by about 1,000 times `tol`, derivatives may have only
    two digits. A derivative of a fractional derivative has few digits anywhere, and warns.
    """

    y: Y
    error_estimate: float
    converged: bool
    message: str
    parameters: Values = field(default_factory=lambda: np.empty(0), compare=False)
    status: Status = Status.CONVERGED

    def __repr__(self) -> str:
        verdict = summary(self.converged, self.message)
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
    model: Model,
    tol: float,
    progress: bool,
    system: bool,
    check: LastCheck = lambda *solution: None,
) -> Solution[Any]:
    """The best solution found, with the verdict on it."""
    if len(model.highest) > MAX_UNKNOWNS and not model.is_large:
        hint = ", where an expression under an operator counts as one" if model.definitions else ""
        raise ChebfracError(
            f"there are {len(model.highest[model.shown])} real unknowns; the limit is "
            f"{MAX_UNKNOWNS}{hint}"
        )
    if not model.marches:
        model = mirrored_model(model) or model
    bar = _Bar(model.domain) if progress else None
    curve, errors = best_solution(model, tol, bar or (lambda t: None))
    if bar is not None:
        bar.finish(curve.mesh.edges[-1].real)
    size = float(curve.sizes[model.shown].max())
    if curve.trouble and not size:  # it stopped before there was anything to judge by
        errors = errors + np.inf
    share = float(errors.max()) / (size or 1)
    require_in_range(model, curve, share)
    columns = as_functions(model, curve, errors)
    if errors.max() <= size * allowance(tol) and curve.covers(model):
        verdict = (
            messages.SOLVED_TO_ROUNDING if share > max(tol, FINEST_TOLERANCE) else messages.SOLVED
        )
        verdict = verdict.given(cells=len(curve.mesh)).after(check(model, curve, columns, share))
        if verdict.status is not Status.CONVERGED:
            errors = errors + np.inf
            columns = as_functions(model, curve, errors)
    else:
        place = model.place(curve.mesh.edges[curve.mesh.widths.argmin()])
        verdict = curve.trouble or _cause(model, curve, share).given(
            error=errors.max(), place=place
        )
        if model.crossings:
            verdict = verdict.adding(messages.ORDER_CROSSES.format(t=min(model.crossings)))
    y, (status, message) = Quasimatrix(columns) if system else columns[0], verdict
    converged = status is Status.CONVERGED
    return Solution(y, float(errors.max()), converged, message, curve.parameters(model), status)


def _cause(model: Model, curve: Approximation, error: float) -> Verdict:
    """Why a curve that covers the domain has too large a relative `error`."""
    if curve.mesh.widths.min() <= model.smallest_width and error < _OWN_ERROR * curve.defect:
        return messages.SMALLEST_CELL
    if error < _OWN_ERROR * model.noise:
        return messages.NOISY_KERNEL
    return messages.NOISY_EQUATION if error < _OWN_ERROR * curve.rounding else messages.AMPLIFIED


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
