"""What an order looks like over the triangle ``start <= tau <= t <= stop``, and where it breaks.

A break in t, in tau or at a slant crosses one of four lines: the triangle's sides, and the line
from its right angle to the middle of the diagonal. So the order is examined along those.
"""

from math import nextafter
from typing import Literal, NamedTuple

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats, Points, Values, cached
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import WITNESSES, merged
from chebfrac._engine.factor import Factor
from chebfrac._engine.order_slopes import OrderSlopes
from chebfrac._engine.orders import Order
from chebfrac._errors import ChebfracError, OrderError
from chebfrac._fitting.black_box import STENCIL, without_errors
from chebfrac._fitting.splitting import Split, outline
from chebfrac._inputs.on_arrays import Vectorised

Transect = Literal["diagonal", "t", "tau", "across"]
_LINES: tuple[Transect, ...] = ("diagonal", "t", "tau", "across")

_FINE = (np.arange(WITNESSES) + 0.5) / WITNESSES
# Shares of the domain at which a later change of the order would show. The first two are next to
# the anchor, where it is sure to be needed; the others are all over, as t and as tau.
_PROBE_T = np.append([1e-3, 1e-2], _FINE[63::128].repeat(2))
_PROBE_TAU = np.append([1e-3, 1e-3], np.outer(_FINE[63::128], [0.382, 0.999]))
_CHANGED = 1e-13  # an order that has moved by more than rounding reads something that changed
# An order of so few terms needs no search for breaks; with half as many, one panel follows it.
_ORDER_SAMPLES, _SMOOTH_TERMS, _GENTLE_TERMS = 128, 64, 32
_THIN_PIECE = 1e-5  # of the domain
_MAX_FEATURES = 300  # more edges than this cost more than the quadrature's own bisection
_MAX_BREAKS = 500  # each is a singular point of the result, so more would take minutes


class Layout(NamedTuple):
    """Where an order is not smooth; each array includes the two ends."""

    t_breaks: Floats
    tau_breaks: Floats
    edges: Floats  # all breaks, and points that bracket narrow features
    gentle: bool  # whether a short polynomial follows it everywhere
    noise: float = 0.0  # the error of an order that could not be resolved
    rough: bool = False  # whether it has breaks, which may run at a slant between those listed


class Noise(NamedTuple):
    """The largest error of an integral of a function of size 1."""

    absolute: float = 0.0
    relative: float = 0.0  # for the integral of the kernel's size over the whole domain


class Survey:
    """An order on an interval, in the engine's coordinates, and the user's `kernel` if any."""

    def __init__(
        self, order: Order, start: float, stop: float, kernel: Vectorised | None = None
    ) -> None:
        self.order, self.start, self.stop, self.kernel = order, start, stop, kernel
        self.factor = None if kernel is None else Factor(kernel, order.side, start, stop)
        self.uses_tau = order.uses_tau or kernel is not None
        self.unresolved = Noise()  # of the weights that a solver has taken with the kernel
        self._witness = self._probe()

    @classmethod
    def over(
        cls, order: Order, domain: tuple[float, float], kernel: Vectorised | None = None
    ) -> "Survey":
        """The survey of an interval in the user's coordinates."""
        return cls(order, *order.oriented(domain), kernel)

    def _probe(self) -> list[Values]:
        """Some values of the order and, if there is one, of the kernel."""
        if not (self.order.arguments or self.factor):
            return []
        t, tau = (self.start + (self.stop - self.start) * own for own in (_PROBE_T, _PROBE_TAU))

        def first(count: int) -> list[Values]:
            of_kernel = [self.factor.raw(t[1:count], tau[1:count])] if self.factor else []
            return [self.order.raw(t[:count], tau[:count]), *of_kernel]

        try:
            return first(len(t))
        except (ArithmeticError, LookupError, ValueError):  # it need not exist where it is unused
            return first(2)

    @property
    def varies(self) -> bool:
        """Whether the order varies next to the anchor."""
        return bool(self._witness and self._witness[0][0] != self._witness[0][1])

    def require_unchanged(self) -> None:
        """Refuse an order that has changed since, through a dict or an attribute that it reads."""
        for of_kernel, (now, then) in enumerate(zip(self._probe(), self._witness, strict=True)):
            allowed = _CHANGED * (np.abs(then) if of_kernel else 1)
            if now.shape != then.shape or np.count_nonzero(np.abs(now - then) > allowed):
                raise (ChebfracError if of_kernel else OrderError)(
                    f"{'kernel' if of_kernel else self.order.name} no longer gives the values it "
                    "gave when the operator was made; it must not be random, or read a dict or an "
                    "attribute that changes afterwards"
                )

    def _line(self, line: Transect, u: Floats) -> tuple[Floats, Floats]:
        """The t and tau along a line, for a variable that runs from start to stop."""
        if line == "diagonal":
            return u, u
        if line == "t":
            return u, np.full(u.shape, nextafter(self.start, self.stop))
        if line == "tau":
            return np.full(u.shape, self.stop), u
        half = (u - self.start) / 2
        return self.stop - half, self.start + half

    @cached
    def layout(self) -> Layout:
        """That of the order, with the breaks and features of the kernel."""
        if self.factor is None:
            return self.order_layout
        own, shape, ends = self.order_layout, self.factor.shape, (self.start, self.stop)
        t_breaks, tau_breaks = (merged(*ends, own[k], shape[k]) for k in (0, 1))
        edges = merged(*ends, own.edges, t_breaks, tau_breaks, shape.features)
        return Layout(t_breaks, tau_breaks, edges, False, own.noise, own.rough)

    @cached
    def order_layout(self) -> Layout:
        """Breaks, found along the three sides of the triangle and across its middle."""
        ends = np.array([self.start, self.stop])
        if not self.order.arguments:
            return Layout(ends, ends, ends, True)
        lines = _LINES if len(self.order.arguments) == 2 else _LINES[:1]
        terms = self._terms_needed(lines)
        if terms <= _SMOOTH_TERMS:
            return Layout(ends, ends, ends, terms <= _GENTLE_TERMS)
        found = {line: self._split(line, merged(*ends, self.order.joints)) for line in lines}
        t_breaks, tau_breaks = self._assigned({line: s.breaks for line, s in found.items()})
        cells = [part for s in found.values() for part in s.parts if isinstance(part, Cell)]
        # What stays unresolved beside a break is the break itself.
        wide = [cell for cell in cells if cell.span[2] > _THIN_PIECE * (self.stop - self.start)]
        noise = max((cell.error for cell in wide), default=0.0)
        features = [cell.start.real for cell in cells] if len(cells) < _MAX_FEATURES else []
        edges = merged(*ends, t_breaks, tau_breaks, features)
        rough = any(len(found[line].breaks) > 2 for line in lines[1:])
        return Layout(t_breaks, tau_breaks, edges, False, noise, rough)

    def _terms_needed(self, lines: tuple[Transect, ...]) -> float:
        """The length of the series that follows the order on all lines; infinite for a pulse."""
        length = self.stop - self.start
        nodes, fine = (
            self.start + length * chebyshev.nodes(_ORDER_SAMPLES),
            self.start + length * _FINE,
        )
        points = [*(self._line(line, nodes) for line in lines), (fine, fine)]
        values = self.order.defined(*map(np.concatenate, zip(*points, strict=True)))
        on_lines, on_diagonal = values[:-WITNESSES].reshape(-1, _ORDER_SAMPLES), values[-WITNESSES:]
        largest = np.abs(chebyshev.coefficients(on_lines)).max(axis=0)
        noise = 8 * EPS * largest.max() * self.coarseness
        # A narrow pulse in t or in tau could hide between the nodes, but not on this diagonal.
        bends = np.convolve(on_diagonal, STENCIL, "valid")
        return len(chebyshev.chopped(largest, noise)) if np.abs(bends).max() <= noise else np.inf

    def _assigned(self, breaks: dict[Transect, Floats]) -> tuple[Floats, Floats]:
        """The breaks in t and those in tau; one that only the diagonal shows may be either."""
        ends, diagonal = np.array([self.start, self.stop]), breaks["diagonal"]
        if len(breaks) == 1:
            diagonal = merged(*ends, diagonal)
            return (diagonal, ends) if self.order.uses_t else (ends, diagonal)
        unexplained = np.setdiff1d(diagonal, np.union1d(breaks["t"], breaks["tau"]))
        return merged(*ends, breaks["t"], unexplained), merged(*ends, breaks["tau"], unexplained)

    def _split(self, line: Transect, ends: Floats) -> Split:
        along = without_errors(lambda u: self.order.defined(*self._line(line, u)))
        found = outline(along, ends, 3 * _MAX_BREAKS)
        if len(found.breaks) > _MAX_BREAKS:
            raise ChebfracError(
                f"{self.order.name} has over {_MAX_BREAKS} jumps or kinks; if it is noisy, smooth "
                "it first"
            )
        return found

    @property
    def coarseness(self) -> float:
        """By how much the spacing of floats exceeds that on an interval that starts at 0."""
        return max(1.0, max(abs(self.start), abs(self.stop)) / (self.stop - self.start))

    @cached
    def breaks(self) -> Floats:
        """The breaks in either variable."""
        t_breaks, tau_breaks = self.layout[:2]
        return (
            t_breaks
            if len(tau_breaks) == 2
            else merged(self.start, self.stop, t_breaks, tau_breaks)
        )

    def floats(self, points: Points) -> Floats:
        """Normalised points as floats, none of which is rounded onto a break or across it."""
        t = points.real
        if len(self.breaks) == 2:
            return t
        onto = np.isin(t, self.breaks) & (points.imag != 0)
        return np.where(onto, np.nextafter(t, np.copysign(np.inf, points.imag)), t)

    @cached
    def slopes(self) -> OrderSlopes:
        """The order's derivatives."""
        return OrderSlopes(self.order, self.breaks, self.coarseness, self.layout.rough)
