"""A control problem as the numerical code takes it.

*Rows* are the arguments of its functions as arrays over points: t, then each state, then each
control. The Hamiltonian ``H = cost + p . dynamics`` takes each costate p after those.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats, Mask, cached
from chebfrac._discrete.fractional import integral_of
from chebfrac._discrete.landmarks import Landmarks, along_t, gathered, outlined
from chebfrac._discrete.operators import Operator
from chebfrac._discrete.partials import Differentiable
from chebfrac._engine.orders import Order
from chebfrac._engine.survey import Survey
from chebfrac._inputs.callables import Function
from chebfrac._inputs.on_arrays import OfVectors, Vector

_ODD_SHARE = 0.6137  # no simple fraction, at which a function might vanish
_SAME_SLOPE = 1e-9  # slopes that differ by less agree to the error of differences


@dataclass(frozen=True, eq=False)
class Statement:
    """The checked arguments. NaN in `final` is free, and infinity in `low` or `high` no bound."""

    cost: Function
    dynamics: Function
    terminal_cost: Function
    sizes: tuple[int | None, int | None]  # of x and of u; None for a scalar
    given_orders: Sequence[Any]
    orders: Sequence[Order]
    breaks: Floats  # up to the final time, if that is fixed
    free_time: bool
    initial: Floats
    final: Floats
    low: Floats
    high: Floats

    @cached
    def fixed(self) -> Mask:
        """Which states have a final value."""
        return ~np.isnan(self.final)

    @cached
    def functions(self) -> list[Differentiable]:
        """The cost, and then each entry of the dynamics."""
        entries: list[Function] = [partial(self._entry, k) for k in range(len(self.initial))]
        return [
            Differentiable(OfVectors(function, self.sizes), "dynamics" if k else "cost")
            for k, function in enumerate([self.cost, *entries])
        ]

    @cached
    def hamiltonian(self) -> Differentiable:
        """H."""
        sizes = (*self.sizes, len(self.initial))
        return Differentiable(OfVectors(self._hamiltonian, sizes), "cost or dynamics")

    @cached
    def terminal(self) -> Differentiable:
        """The terminal cost, of T and each state."""
        return Differentiable(OfVectors(self.terminal_cost, self.sizes[:1]), "terminal_cost")

    def _rates(self, t: Any, x: Any, u: Any) -> list[Any]:
        if self.sizes[0] is None:
            return [self.dynamics(t, x, u)]
        try:
            return list(self.dynamics(t, x, u))
        except ValueError:  # in ``A @ x + B * u``, the points of u meet the entries of B
            if self.sizes[1] is not None or not isinstance(x, Vector):
                raise
        rates = list(self.dynamics(t, x, Vector.of([u] * len(x))))
        if any(isinstance(rate, Vector) for rate in rates):
            raise TypeError("the dynamics must be called point by point")
        return rates

    def _entry(self, k: int, t: Any, x: Any, u: Any) -> Any:
        return self._rates(t, x, u)[k]

    def _hamiltonian(self, t: Any, x: Any, u: Any, p: Any) -> Any:
        terms = (weight * rate for weight, rate in zip(p, self._rates(t, x, u), strict=True))
        return sum(terms, self.cost(t, x, u))

    @cached
    def integrals(self) -> list[Operator]:
        """For each state, the operator that takes its slope to its Caputo derivative."""
        domain = (float(self.breaks[0]), float(self.breaks[-1]))
        made = {id(order): integral_of(Survey.over(order, domain)) for order in self.orders}
        return [made[id(order)] for order in self.orders]

    @cached
    def _plain_point(self) -> Floats:
        """Each state and control at no special value."""
        shares = np.sqrt(np.arange(len(self.initial)) + 1 + np.pi) / 37
        x = self.initial + np.where(self.initial == 0, 1, self.initial) * shares
        low = np.fmax(self.low, np.fmin(self.high, 1) - 2)
        high = np.fmin(self.high, np.fmax(self.low, -1) + 2)
        return np.append(x, low + (high - low) * _ODD_SHARE)

    def _slopes(self, control: int, values: list[float]) -> Floats:
        """Functions by `values` of one control: their slopes in it, with all else held."""
        t, row = self.breaks[0] + np.ptp(self.breaks) * _ODD_SHARE, 1 + len(self.initial) + control
        rows = list(np.outer(np.append(t, self._plain_point), np.ones(len(values))))
        rows[row] = np.array(values)
        try:
            return np.array([function.partials(rows, [row])[0][0] for function in self.functions])
        except (ArithmeticError, ValueError):
            return np.full((len(self.functions), len(values)), np.nan)

    @cached
    def steep_at_bounds(self) -> Mask:
        """The low and the high bound by controls: whether a slope there is not finite."""
        return np.array(
            [
                [np.isfinite(b) and not np.isfinite(self._slopes(k, [b])).all() for k, b in pairs]
                for pairs in (enumerate(self.low), enumerate(self.high))
            ]
        )

    @cached
    def is_linear(self) -> Mask:
        """Which controls enter the cost and the dynamics linearly."""
        found = []
        for k, u in enumerate(self._plain_point[len(self.initial) :].tolist()):
            other = u + min(self.high[k] - u, 1) * _ODD_SHARE
            here, there = self._slopes(k, [u, other]).T
            found.append((np.abs(there - here) <= _SAME_SLOPE * np.abs(here)).all())
        return np.array(found)

    @cached
    def angles(self) -> Mask:
        """Which controls have no bounds, and enter with the period 2 pi."""
        found = np.isinf(self.low) & np.isinf(self.high)
        for k in np.flatnonzero(found).tolist():
            slopes = self._slopes(k, [_ODD_SHARE, _ODD_SHARE + 2 * np.pi, _ODD_SHARE + 1])
            turned, moved = np.abs(slopes[:, 1:] - slopes[:, :1]).max(axis=0)
            repeats = turned < _SAME_SLOPE * moved
            # A further term that is linear in u has the same slope after each turn.
            mean = self._slopes(k, (_ODD_SHARE + np.arange(64) * np.pi / 32).tolist()).mean(axis=1)
            found[k] = repeats and np.abs(mean).max() < _SAME_SLOPE * moved
        return np.asarray(found)

    @cached
    def landmarks(self) -> Landmarks:
        """Those of the orders, and of the functions with x and u held at no special values."""

        def rows(t: Floats, state: Floats) -> Floats:
            return np.array([function(t, *state) for function in self.functions])

        found = [marks for operator in self.integrals for marks in operator.landmarks(None)]
        probe = along_t(rows, [self._plain_point], self.breaks)
        return gathered(self.breaks, [*found, outlined(probe, self.breaks).landmarks])

    def lowest_order(self, t: Floats | float) -> float:
        """That of any state, at any of these times."""
        return min(1 + float(np.min(op.order_at(np.atleast_1d(t)))) for op in self.integrals)

    def breaks_until(self, T: float) -> Floats:
        """The breaks before T, and T."""
        breaks = self.landmarks.breaks
        return np.append(breaks[breaks < T], T)

    def inside(self, u: Floats) -> Floats:
        """Controls by points, brought within their bounds."""
        return np.asarray(u.clip(self.low[:, None], self.high[:, None]))
