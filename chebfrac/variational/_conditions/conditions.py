"""`Conditions`: the residuals of a curve, and the verdict on them."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes

from chebfrac._cells.arrays import Floats, cached, quiet
from chebfrac._inputs.types import Real
from chebfrac._operators.by_parts import total
from chebfrac.variational._conditions.residuals import Along, EndValue, limit
from chebfrac.variational._conditions.time_condition import pointwise_terms, time_condition
from chebfrac.variational._conditions.weak import (
    Check,
    WeakForm,
    end_values,
    given_value,
    weak_form,
)
from chebfrac.variational._features import features_of
from chebfrac.variational._functional import Curve, Functional, amplitudes

Item = TypeVar("Item")


@dataclass(frozen=True, repr=False, eq=False)
class Conditions:
    """How far a curve is from the necessary conditions; all residuals vanish at a minimiser.

    `Problem.conditions` makes it. `satisfied`, `violations` and the printed table judge the
    conditions in weak form, which does not magnify the error of a computed curve.

    Attributes
    ----------
    constraints : dict
        By how much the curve misses what is given: values at the ends, ``"T"``, and the
        constraints, as ``"integral 0"``, ``"integral 1"``, ...
    multipliers : numpy.ndarray
        For each constraint, the multiplier that fits the curve best. All residuals are those of
        ``L - sum(multiplier * g)``.

    Notes
    -----
    Vary the curve by h and the final time by dT. The residuals have signs such that the derivative
    of J is the sum of each residual times its part of that variation. In `transversality`, the
    entry ``"x(T)"`` is thus the factor of ``h(T)``, and ``"x'(T)"`` that of ``h'(T)``. The same
    holds at a and b. When ``T = b``, the terms at b are added to those at T. With a `size`, the
    component follows the x, as in ``"x[0](T)"``.

    Boundary terms are limits. For ``n >= 2`` they are infinite, unless the derivative of L by each
    ``d_i`` vanishes at T.

    If ``x(T)`` is fixed and T is free, then ``h(T) = -x'(T) dT``, so ``"time"`` includes the term
    of ``h(T)``. The ``"time"`` residual need not always vanish. At ``T = b`` it only has to be at
    most 0, and at a jump of L it only has to change sign. If phi jumps up on one side of T, there
    is no condition on that side.

    A residual holds a derivative of twice the order, which magnifies any error in the curve.
    `satisfied` therefore tests the weak form: the derivative of J along B-splines h of three
    widths. `violations` gives the worst result for each condition. `allowances` gives the
    violation that a relative error of ``tol`` in the curve could cause, so the test does not
    depend on the units of L or x. If the equation has a load (a forcing term), the allowance is at
    most ``1000 * tol`` times the size of its terms, however large the curve is.

    The spline that tests a boundary term also picks up the Euler-Lagrange residual near that end.
    A curve that violates the Euler-Lagrange equation may therefore show a violation of ``"x(T)"``
    too. If the curve satisfies that equation, `transversality` is also taken from the weak form.

    The partial derivatives of L must be integrable. A term such as ``x * t**-1.1`` gives an
    `AccuracyWarning`, and `satisfied` may then reject a correct curve.
    """

    constraints: dict[str, float]
    multipliers: Floats
    _checks: dict[str, Check] = field(kw_only=True)
    _along: Along = field(kw_only=True)
    _weak_terms: dict[str, float] | None = field(kw_only=True)  # if they are the boundary terms

    @cached
    def euler_lagrange(self) -> Any:
        """The residual on ``[a, T]``. It is a `FracFun`, or with a `size` a `Quasimatrix`."""
        along = self._along
        with quiet():
            nodes = [along.euler_lagrange(i) for i in range(len(along.curve))]
        return along.problem.public(nodes, "Euler-Lagrange residual")

    @cached
    def beyond(self) -> Any:
        """The residual on ``[T, b]``, of the same kind; None when ``T = b``."""
        along = self._along
        if along.problem.domain[1] == along.T:
            return None
        with quiet():
            nodes = [along.beyond(i) for i in range(len(along.curve))]
        return along.problem.public(nodes, "Euler-Lagrange residual beyond T")

    @cached
    def transversality(self) -> dict[str, float]:
        """The boundary terms by name; one that diverges is infinite.

        ``"time"`` is that of a free T, and ``"x(T)"``, ``"x'(T)"``, ``"x(a)"``, ``"x[0](b)"`` and
        the like are those of the free values of x.
        """
        if self._weak_terms is not None:
            return self._weak_terms
        along, problem = self._along, self._along.problem
        ends = end_values(problem, along.T)
        with quiet():
            terms = {
                end: along.boundary_term(end)
                for end in ends
                if end.where == "T" or given_value(problem, end) is None
            }
            named = _of_free_values(problem, terms)
            if problem.final_time is None:
                return {"time": total(pointwise_terms(along, terms)), **named}
        return named

    def violations(self) -> dict[str, float]:
        """The size of every residual in weak form; of a function, that is a local mean."""
        return {name: check.violation for name, check in self._checks.items()}

    def allowances(self, tol: Real = 1e-8) -> dict[str, float]:
        """How large each of the `violations` may be.

        Parameters
        ----------
        tol : float
            The error that the curve may have, as a share of its size.
        """
        return {name: check.allowance(float(tol)) for name, check in self._checks.items()}

    def satisfied(self, tol: Real = 1e-8) -> bool:
        """Whether all `violations` are within their `allowances`.

        Parameters
        ----------
        tol : float
            The error that the curve may have, as a share of its size.
        """
        return all(check.passes(float(tol)) for check in self._checks.values())

    def __repr__(self) -> str:
        rows = [f"{'condition':<18}{'violation':>10}{'allowance':>11}"]
        for name, allowance in self.allowances().items():
            check = self._checks[name]
            verdict = "" if check.passes() else "  violated"
            rows.append(f"{name:<18}{check.violation:>10.1e}{allowance:>11.1e}{verdict}")
        return "\n".join(rows)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the residual functions, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        """
        axes: Axes = self.euler_lagrange.plot(ax, label="Euler-Lagrange")
        if self.beyond is not None:
            self.beyond.plot(axes, label="beyond T")
        axes.axvline(self._along.T, color="grey", linestyle=":")
        axes.set(xlabel="t", ylabel="residual")
        axes.legend()
        return axes


def conditions(problem: Functional, curve: Curve, T: float) -> Conditions:
    """The residuals at a curve."""
    features = features_of(problem, T)
    state = np.array([limit(x, T, -1) for x in curve])
    weak = weak_form(problem, features, curve, T, state)
    along = Along(problem, problem.augmented(weak.multipliers), curve, T)

    equations = {"Euler-Lagrange": weak.inside}
    if problem.domain[1] > T:
        equations["beyond T"] = weak.beyond
    ends, terms = _of_free_values(problem, weak.ends), _of_free_values(problem, weak.terms)
    misses = _misses(problem, curve, T, weak)
    given = {f"{name} given": Check(abs(miss), size) for name, (miss, size) in misses.items()}
    if problem.final_time is None:
        extremal = all(check.passes() for check in (equations | ends | given).values())
        slope, check = time_condition(along, features, weak, extremal=extremal)
        ends, terms = {"time": check, **ends}, {"time": slope, **terms}
    return Conditions(
        {name: miss for name, (miss, _) in misses.items()},
        weak.multipliers,
        _checks=equations | ends | given,
        _along=along,
        # Where the equations hold, nothing else is left of the first variation. The limits would
        # be slow, and for a computed curve, whose momenta are bounded, wrong.
        _weak_terms=terms if all(check.passes() for check in equations.values()) else None,
    )


def _name(problem: Functional, end: EndValue) -> str:
    component = "" if problem.size is None else f"[{end.component}]"
    primes = "".join("'" for _ in range(end.order))
    return f"x{component}{primes}({end.where})"


def _of_free_values(problem: Functional, by_end: dict[EndValue, Item]) -> dict[str, Item]:
    """The entries of the values that are not given, by name."""
    return {
        _name(problem, end): item
        for end, item in by_end.items()
        if given_value(problem, end) is None
    }


def _misses(
    problem: Functional, curve: Curve, T: float, weak: WeakForm
) -> dict[str, tuple[float, float]]:
    """For all that is given, by how much the curve misses it, and its size."""
    a, heights, misses = problem.domain[0], amplitudes(weak.integration.arguments[0]), {}
    for end in weak.ends:
        if (wanted := given_value(problem, end)) is not None:
            node = curve[end.component].diff(end.order)
            value = limit(node, a, 1) if end.where == "a" else limit(node, T, -1)
            size = abs(wanted) + heights[end.component] / (T - a) ** end.order
            misses[_name(problem, end)] = (value - wanted, float(size))
    if problem.final_time is not None:
        misses["T"] = (T - problem.final_time, T - a)
    for k, wanted in enumerate(problem.targets.tolist()):
        value, size = weak.integration.integrals[k + 1], weak.integration.sizes[k + 1]
        misses[f"integral {k}"] = (float(value - wanted), float(size))
    return misses
