"""Orders: their conventions and their ranges.

The engine knows left integrals only. A right operator is the left one of ``t -> x(-t)``, so the
points that an `Order` receives are the user's times `side`.
"""

from dataclasses import dataclass, replace
from math import ceil, isfinite
from typing import Any

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Mask, Values, cached
from chebfrac._errors import ChebfracError, OrderError
from chebfrac._inputs.callables import frozen, parameters
from chebfrac._inputs.functions import carries_domain
from chebfrac._inputs.numbers import as_count, as_number, describe
from chebfrac._inputs.on_arrays import Vectorised

LEFT, RIGHT = 1, -1
MAX_N, MAX_INTEGRAL = 20, 150.0  # Gamma overflows at 171
_T, _TAU = 0, 1
_ORDER_SHARES = np.linspace(0.001, 0.999, 24) ** 2  # from the anchor on, to infer n
_WHOLE_ORDER = 4 * EPS  # an order this near to a whole number, for its size, is that number rounded


@dataclass(frozen=True)
class Order:
    """An order, seen as the exponent ``mu`` of the kernel ``s**(mu - 1) / Gamma(mu)``."""

    source: float | Vectorised
    arguments: tuple[int, ...]  # what the source receives: the point t, the variable tau, or both
    side: int
    name: str
    anchor: float  # where the user's operator starts
    n: int | None = None  # mu = n - order for a derivative; None for an integral
    n_was_given: bool = False
    # For one stretch of an order that crosses whole numbers, in the engine's coordinates: the t
    # beyond which it keeps its last value, and the breaks, which are those to a few roundings.
    held: tuple[float, float] | None = None
    joints: tuple[float, ...] = ()

    @classmethod
    def of(cls, order: Any, side: int, name: str, domain: tuple[float, float]) -> "Order":
        """The order of an integral, from what the user passed; an `Order` stays as it is."""
        if isinstance(order, Order):
            return order
        number = as_number(order)
        if isinstance(number, complex) or (number is not None and not isfinite(number)):
            raise OrderError(f"{name} = {number} is not allowed; an order is a finite real number")
        anchor = domain[0] if side == LEFT else domain[1]
        if number is not None:
            return cls(number, (), side, name, anchor)
        if not callable(order):
            raise TypeError(
                f"{name} must be a number or a function of (t) or (t, tau), not {describe(order)}"
            )
        arguments: tuple[int, ...] = (_T,)
        if _arity(order, name, sum(domain) / 2) == 2:
            arguments = (_T, _TAU) if side == LEFT else (_TAU, _T)
        return cls(Vectorised(frozen(order, entries=True), name), arguments, side, name, anchor)

    def oriented(self, domain: tuple[float, float]) -> tuple[float, float]:
        """An interval in the engine's coordinates."""
        start, stop = domain
        return (start, stop) if self.side == LEFT else (0.0 - stop, 0.0 - start)

    def with_mu(self, mu: float) -> "Order":
        """The constant order of an integral from the same side."""
        return Order(mu, (), self.side, self.name, self.anchor)

    @property
    def uses_t(self) -> bool:
        """Whether the order depends on the evaluation point."""
        return _T in self.arguments

    @property
    def uses_tau(self) -> bool:
        """Whether the order depends on the integration variable."""
        return _TAU in self.arguments

    @property
    def takes_arrays(self) -> bool:
        """Whether many values cost about as much as one, as far as calls have shown."""
        return isinstance(self.source, float) or self.source.takes_arrays

    def of_derivative(self, n: Any, domain: tuple[float, float]) -> "Order":
        """The same order for a derivative; `n` is inferred where the operator starts if None."""
        if n is not None:
            return replace(self, n=as_count(n, "n", MAX_N, OrderError), n_was_given=True)
        if isinstance(self.source, float):
            values = [self.source]
        else:
            start, stop = self.oriented(domain)
            t = start + (stop - start) * _ORDER_SHARES
            values = self.raw(np.tile(t, 2), np.append(t, np.full(len(t), t[0]))).real.tolist()
        values = [value for value in values if isfinite(value)] or [0.5]
        fractional = (v for v in values if abs(v - round(v)) > _WHOLE_ORDER * abs(v))
        first = next(fractional, None)
        n = max(round(max(values)), 0) if first is None else max(ceil(first), 1)
        return replace(self, n=as_count(n, f"n, inferred from {self.name},", MAX_N, OrderError))

    def adjoint(self) -> "Order":
        """The order of the adjoint integral, in which t and tau change places."""
        return replace(self, arguments=tuple(1 - k for k in self.arguments), side=-self.side)

    def raw(self, t: Floats, tau: Floats) -> Values:
        """The user's order, unchecked, in a shape that broadcasts against `t` and `tau`."""
        if isinstance(self.source, float):
            return np.full(t.shape, self.source)
        if self.held is not None:
            t = t.clip(*self.held)
        given = [t if k == _T else tau for k in self.arguments]
        if self.side == RIGHT:
            given = [0.0 - array for array in given]
        if len(given) == 2 and t.shape != tau.shape:
            shape = np.broadcast(t, tau).shape
            given = [array if array.shape == shape else array + np.zeros(shape) for array in given]
        return self.source(*given)

    def defined(self, t: Floats, tau: Floats) -> Floats:
        """`raw`, with -1 for NaN: an order is judged only where it is used."""
        values = self.raw(t, tau).real
        return np.where(np.isfinite(values), values, -1.0)

    def mu(self, t: Floats, tau: Floats) -> Floats:
        """The kernel's exponent, after a check of the order's range."""
        values = self.raw(t, tau)
        low, high = (0.0, MAX_INTEGRAL) if self.n is None else (max(self.n - 1, 0), self.n)
        if values.dtype.kind == "c" or not (
            values.min(initial=low) >= low and values.max(initial=high) <= high
        ):
            slack = 2 * _WHOLE_ORDER * max(1, self.n or 0)
            bad = ~(
                (values.real >= low - slack) & (values.real <= high + slack) & (values.imag == 0)
            )
            if bad.any():
                values, bad, t, tau = np.broadcast_arrays(values, bad, t, tau)
                raise self._complaint(values, bad, t, tau, low, high)
            values = values.real.clip(low, high)
        return values if self.n is None else self.n - values

    @cached
    def constant_mu(self) -> float | None:
        """The exponent, checked, if the order is a number."""
        return None if self.arguments else float(self.mu(np.zeros(1), np.zeros(1))[0])

    def _complaint(
        self, values: Values, bad: Mask, t: Floats, tau: Floats, low: float, high: float
    ) -> OrderError:
        k = bad.argmax()
        value, point = values.flat[k], [self.side * axis.flat[k] + 0.0 for axis in (t, tau)]
        where = ", ".join(f"{('t', 'tau')[i]} = {point[i]:.6g}" for i in sorted(self.arguments))
        found = f"{self.name} = {value:.12g}" + (f" at {where}" if where else "")
        if value.imag or not np.isfinite(value):
            return OrderError(f"{found}; an order is a finite real number")
        if value.real < 0 and self.n is None:
            return OrderError(f"{found} is negative; for a derivative use left_rl or left_caputo")
        if value.real < 0:
            side = "left" if self.side > 0 else "right"
            return OrderError(f"{found} is negative; for an integral use {side}_fi")
        if self.n is None:
            return OrderError(f"{found} is above the limit of {high:g} for an integral")
        if self.n_was_given and not where:
            advice = f"use n = {ceil(value.real)}, or leave n out"
        else:
            crossing = self._crossing(t.item(k), tau.item(k), low, high)
            remedies = "it, the interval or n" if self.n_was_given else "it or the interval"
            rule = "with n given, an order may not cross a whole number"
            if not self.n_was_given:
                rule = "an order may cross a whole number only if it is a function of t alone"
            if not (self.n_was_given or self.uses_tau):
                rule = "an order may not cross whole numbers so often, or so briefly"
            advice = f"{crossing}{rule}: change {remedies}"
        return OrderError(
            f"{found} is outside [{low:g}, {high:g}], the range for n = {self.n}; {advice}"
        )

    def _crossing(self, t: float, tau: float, low: float, high: float) -> str:
        """Where the order first leaves its range on the way from the anchor to a point."""
        start, shares = self.side * self.anchor, np.array([0.0, 1.0])
        for _ in range(5):
            shares = np.linspace(shares[0], shares[1], 101)
            ts, taus = start + (t - start) * shares, start + (tau - start) * shares
            values = self.raw(ts, taus).real
            k = int(((values < low) | (values > high)).argmax())
            if not k:
                return ""
            shares = shares[k - 1 : k + 1]
        point = (ts if self.uses_t else taus)[k] * self.side
        return f"it crosses {low if values[k] < low else high:g} at t = {point:.6g}, and "


def side_of(word: Any) -> int:
    """`LEFT` or `RIGHT`, from what the user passed."""
    if not (isinstance(word, str) and word in ("left", "right")):
        raise ChebfracError(f"side must be 'left' or 'right', not {describe(word)}")
    return LEFT if word == "left" else RIGHT


def _arity(order: Any, name: str, point: float) -> int:
    if carries_domain(order):
        return 1
    names = parameters(order)
    if names is None:
        try:
            order(np.float64(point), np.float64(point))
        except TypeError:
            return 1
        return 2
    required, optional = names
    if len(required) > 2 or not required + optional:
        raise TypeError(
            f"{name} takes {len(required)} arguments but must take (t) or (t, tau); "
            "fix the others with functools.partial"
        )
    # ``lambda t, tau=None`` is how a MATLAB order that is also called with one argument ports.
    return 2 if len(required) == 2 or (required + optional)[1:2] == ["tau"] else 1
