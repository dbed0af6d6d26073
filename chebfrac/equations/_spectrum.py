"""`eigs`: from what the user writes to a `Spectrum`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from chebfrac._cells.arrays import Values, quiet
from chebfrac._cells.points import even_witnesses
from chebfrac._discrete import messages
from chebfrac._discrete.verdict import Status, summary
from chebfrac._errors import ChebfracError
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._inputs.functions import as_node, carries_domain, covering
from chebfrac._inputs.numbers import as_breaks, as_count, as_number, as_tolerance, describe
from chebfrac._inputs.types import Columns, DomainLike, FunctionLike
from chebfrac.equations._calls import Conditions, count_unknowns, require_callable
from chebfrac.equations._check.as_functions import as_functions
from chebfrac.equations._check.confirmation import objection
from chebfrac.equations._check.estimate import allowance
from chebfrac.equations._eigs.modes import Wanted, modes_of
from chebfrac.equations._eigs.pencil import Mass
from chebfrac.equations._model import Model, Pointwise
from chebfrac.equations._read.conditions import as_list
from chebfrac.equations._read.stated import Stated, one_for_each, stated_model

MAX_VALUES = 200  # each needs about ten of the coefficients that one mesh may have
_TEST_POINTS = 64  # points at which the operator is tested for linearity
_LINEAR_GAP = 1e-12  # of the terms


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum:
    """The result of `eigs`.

    Attributes
    ----------
    values : numpy.ndarray
        The eigenvalues, nearest to `sigma` first; real if all are.
    functions : Quasimatrix
        A column of norm 1 for each. For a system, a list with one such quasimatrix for each
        unknown; the squares of their norms add up to 1.
    error_estimate : float
        The largest absolute error of the `values`.
    converged : bool
        Whether all values and their functions met the tolerance.
    message : str
        What was reached, or why not.
    status : Status
        The same for a program to read, such as ``Status.CONVERGED``.
    """

    values: Values
    functions: Any
    error_estimate: float
    converged: bool
    message: str
    status: Status = Status.CONVERGED

    def __repr__(self) -> str:
        verdict = summary(self.converged, self.message)
        return f"<Spectrum: error estimate {self.error_estimate:.0e}; {verdict}>"

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw each eigenfunction's real part, labelled with its value, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        **style
            Matplotlib's line properties. For a system, the first unknown is drawn.
        """
        functions = self.functions[0] if isinstance(self.functions, list) else self.functions
        style.setdefault("label", [f"{value:.6g}" for value in self.values])
        ax = Quasimatrix([f.real for f in functions]).plot(ax, **style)
        ax.set(xlabel="t", ylabel="y")
        ax.legend(title="eigenvalue")
        if not self.converged:
            ax.set_title("not converged")
        return ax


def eigs(
    operator: Callable[..., Any],
    domain: DomainLike,
    k: int = 6,
    *,
    initial: Conditions | None = None,
    final: Conditions | None = None,
    conditions: Callable[..., Any] | None = None,
    weight: FunctionLike | Columns = 1,
    sigma: complex = 0,
    tol: float = 1e-10,
) -> Spectrum:
    r"""Eigenvalues and eigenfunctions of a linear operator.

    .. math:: (L y)(t) = \lambda\, w(t)\, y(t)

    Parameters
    ----------
    operator : callable
        ``operator(t, y)``, written as an equation of `solve` is, and linear in y. For a system,
        ``operator(t, u, v)`` returns a list.
    domain : sequence of float
        ``[a, ..., b]``, with any known breakpoints.
    k : int
        How many values to find, up to 200.
    initial, final, conditions : optional
        As for `solve`, but linear and homogeneous: each value is 0 or None.
    weight : function or number, or a list of them
        The weight w; for a system, maybe one for each equation.
    sigma : float or complex
        The values nearest to this are found. ``np.inf`` gives the largest of an integral operator.
    tol : float
        The relative error to aim for.

    Returns
    -------
    Spectrum
        With `values` and `functions`. A multiple value is listed as often as it is repeated.

    Notes
    -----
    With all conditions at one end there are no eigenvalues, and the result says so. The coefficient
    of the highest derivative must not vanish at an end, as it does in Legendre's equation.

    Examples
    --------
    >>> from chebfrac import left_caputo
    >>> s = eigs(lambda t, y: -left_caputo(y, 1.8), [0, 1], 3, initial=[0], final=[0])
    >>> print(s.converged, s.values.round(8))
    True [ 9.45685689 28.47687912 62.20037776]
    """
    breaks, count = as_breaks(domain), count_unknowns(operator, 0, [initial, final])
    require_callable(operator, "operator", count)
    if (target := as_number(sigma)) is None:
        raise TypeError(f"sigma must be a number, not {describe(sigma)}")
    if np.isnan(target):
        raise ChebfracError("sigma is NaN; pass the number near which the values should lie")
    with quiet():
        ends = (float(breaks[0]), float(breaks[-1]))
        given = one_for_each(weight, count, "weight")
        fitted = [w if carries_domain(w) else FracFun(as_node(w, breaks, "weight")) for w in given]
        weights = [covering(w, ends, "weight") for w in fitted]
    stated = Stated(operator, count, breaks, initial, final, conditions, None, None)
    wanted = Wanted(k, np.inf if np.isinf(target) else target)
    return spectrum(stated, [Mass(j, j, w) for j, w in enumerate(weights)], wanted, tol)


def spectrum(
    given: Stated, masses: list[Mass], wanted: Wanted, tol: float, allowed: float = 0
) -> Spectrum:
    """The `Spectrum` of an operator that is `given` as an equation; it may err by `allowed`."""
    tol = as_tolerance(tol)
    wanted = wanted._replace(k=as_count(wanted.k, "k", MAX_VALUES, least=1))

    def equation(t: Any, *unknowns: Any) -> list[Any]:
        residuals = as_list(given.equation(t, *unknowns))
        if len(residuals) == len(unknowns):
            for row, unknown, weight in masses:  # so that the mesh follows the weight too
                residuals[row] = residuals[row] + 0 * unknowns[unknown] * FracFun(weight)
        return residuals

    with quiet():
        stated = given._replace(equation=equation)
        model, reading = stated_model(stated)
        _require_linear(model)
        _require_isolated(model, wanted.sigma)
        values, errors, functions, first, trouble = modes_of(
            model, masses, wanted, tol, max(allowed, allowance(tol))
        )
        verdict = trouble or messages.EIGENVALUES_FOUND.given(
            count=len(values), cells=len(first.mesh)
        )
        if not trouble:
            columns = as_functions(model, first, tol * first.sizes[model.shown])
            # The terms are as large as the value makes them, and not as the domain suggests.
            waves = 1 + np.abs(values).max() * model.length ** max(model.highest)
            verdict = verdict.after(objection(stated, reading, model, first, columns, tol * waves))
    by_unknown = [Quasimatrix(list(columns)) for columns in zip(*functions, strict=True)]
    shown, (status, message) = by_unknown if given.unknowns > 1 else by_unknown[0], verdict
    return Spectrum(values, shown, float(errors.max()), status is Status.CONVERGED, message, status)


def _require_linear(model: Model) -> None:
    t = even_witnesses(*model.domain, _TEST_POINTS) + 0j
    if model.state_orders or not _is_linear(model.pointwise(t), len(model.terms), len(t)):
        raise ChebfracError(
            "operator must be linear in y, and every term must contain y; otherwise use solve, "
            "with the eigenvalue among its parameters"
        )
    others = model.relations
    if any(condition.value for condition in model.conditions) or (
        others and not _is_linear(others.function, len(others.terms), 1)
    ):
        raise ChebfracError(
            "the conditions of eigs must be linear and homogeneous, as initial=[0] and "
            "y.diff()(1) + y(1) are; eigs itself scales each eigenfunction to the norm 1"
        )


def _is_linear(function: Pointwise, terms: int, points: int) -> bool:
    """Whether it is its partials at one state times any other, of any size and sign."""
    random = np.random.default_rng(0)
    partials = function.linearised(random.standard_normal((terms, points)), np.ones(terms))[1]
    for size in (0, 1e-9, 1, -1, 1e9):
        values = size * np.abs(random.standard_normal((terms, points)))
        parts = partials * values
        if not (
            np.abs(function(values) - parts.sum(1)) <= _LINEAR_GAP * np.abs(parts).sum(1)
        ).all():
            return False
    return True


def _require_isolated(model: Model, sigma: complex | None) -> None:
    """Refuse a `sigma` at which the eigenvalues pile up."""
    t = even_witnesses(*model.domain, _TEST_POINTS)
    values = np.zeros((len(model.terms), len(t)))
    acting = model.pointwise(t + 0j).linearised(values, np.ones(len(values)))[1][model.shown]
    reaching = acting.any(axis=0) & model.reaching_t[:, None]
    highest = model.orders_at(t, values).max(where=reaching, initial=-np.inf)
    if sigma == np.inf and max(model.highest):
        raise ChebfracError(
            "the largest eigenvalues exist only for an integral operator on y itself; pass a "
            "finite sigma"
        )
    if sigma == 0 and highest < 0 and not max(model.highest):
        raise ChebfracError(
            "the eigenvalues of an integral operator pile up at sigma = 0; pass sigma=np.inf for "
            "the largest, or another number"
        )
