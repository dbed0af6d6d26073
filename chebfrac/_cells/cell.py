"""One cell of a function: a Chebyshev series times a power of the distance to a point.

The error of a series is taken to be a multiple of its first doubtful term, ``T_N``. The k-th
derivative of that is ``prod((N**2 - j**2) / (2 j + 1) for j < k)`` at the ends (Markov), but only
about ``N**k / (1 - y**2)**(k / 2)`` between them (Bernstein). A derivative's cell keeps both.
"""

from itertools import pairwise
from math import inf, log
from typing import NamedTuple

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Values
from chebfrac._cells.points import distance, normalised

# A series whose next term would have been this far above its error was not chopped: it ended.
_CHOPPED_EARLY = 1e3


class Cell(NamedTuple):
    """``(d / far)**power * sum(coeffs[k] * T_k(y))`` between two points.

    ``d`` is the distance from `origin`, which is at or beyond an end of the cell. ``y`` runs from
    -1 at ``d = near`` to 1 at ``d = far``, linearly in ``d``, or in ``log(d)`` for a `logarithmic`
    cell. In ``log(d)`` every ``d**p * log(d)**m`` is entire, so a few cells reach ``d = 1e-150``.
    """

    start: complex
    stop: complex
    origin: complex
    coeffs: Values
    error: float = 0.0  # of the series, so it scales with the power too
    power: float = 0.0
    logarithmic: bool = False
    cap: float = inf  # a bound on the error that does not scale
    smooth: float = 0.0  # the part of `error` that the sampled function already had
    derivatives: int = 0  # taken since the series was fitted
    degree: int = 0  # the N of the fitted series; set by the first derivative
    chopped: bool = False  # whether that series goes on below its error, as no polynomial does
    central: float = inf  # the error of a derivative at y = 0
    taper: tuple[float, float] = (inf, inf)  # the error at y = -1 and 1; geometric between them

    @property
    def span(self) -> tuple[int, float, float]:
        """The direction from the origin to the cell, ``near`` and ``far``."""
        first, second = distance(self.start, self.origin), distance(self.stop, self.origin)
        if second > 0:
            return 1, first, second
        return -1, abs(second), -first

    @property
    def plain(self) -> bool:
        """Whether the cell is a series in t and nothing more."""
        return not (self.power or self.logarithmic)

    def derivative(self) -> "Cell":
        """The cell of d/dt."""
        cell = self if self.derivatives else self.with_degree()
        return cell._plain_derivative() if self.plain else cell._weighted_derivative()

    def with_degree(self) -> "Cell":
        """The cell with its `degree`, and whether it is `chopped`, read from the series."""
        size, last = len(self.coeffs), abs(self.coeffs[-1])
        before = max(map(abs, self.coeffs[-3:-1].tolist()), default=0.0)
        chopped = size > 1 and last * min(last / (before or inf), 1) < _CHOPPED_EARLY * self.error
        chopped = bool(chopped and before)
        degree = size - 1 + int(chopped) + max(int(self.power), 0)
        return self._replace(degree=degree, chopped=chopped, central=self.error, taper=(inf, inf))

    def _plain_derivative(self) -> "Cell":
        sign, near, far = self.span
        stretch, n, j = 2 / (far - near), self.degree, self.derivatives
        if j < n:
            markov, bernstein = (n * n - j * j) / (2 * j + 1), n
        elif self.chopped:  # all that is left comes from terms that were never seen
            markov = bernstein = 2 * (j + 1)
        else:
            markov = bernstein = 0
        smooth = self.smooth * min(2, markov) * stretch
        return self._replace(
            coeffs=chebyshev.derivative(self.coeffs) * (sign * stretch),
            error=(self.error - self.smooth) * markov * stretch + smooth,
            cap=inf,
            smooth=smooth,
            derivatives=j + 1,
            central=self.central * max(bernstein, min(2, markov)) * stretch,
        )

    def _weighted_derivative(self) -> "Cell":
        """``(d**p g)' = d**(p - 1) (p g + d g')``."""
        sign, near, far = self.span
        slope = chebyshev.derivative(self.coeffs)[: len(self.coeffs) - 1]
        coeffs = self.power * self.coeffs
        if self.logarithmic:
            stretch = 2 / log(far / near)
            coeffs[:-1] += stretch * slope
        else:
            stretch = 2 * far / (far - near)
            if len(slope):
                coeffs += chebyshev.times_y(slope)
                coeffs[:-1] += (stretch - 1) * slope
        markov = len(self.coeffs) ** 2 / (2 * self.derivatives + 1)
        smooth = self.smooth * (abs(self.power) + 2 * stretch) / far
        rough = (self.error - self.smooth) * (abs(self.power) + markov * stretch) / far
        cell = self._replace(
            coeffs=coeffs * (sign / far),
            error=rough + smooth,
            power=self.power - 1,
            cap=inf,
            smooth=smooth,
            derivatives=self.derivatives + 1,
            central=inf,
        )
        if cell.plain and sign < 0:  # a plain cell is measured from its start
            return cell._replace(origin=cell.start, coeffs=chebyshev.flipped(cell.coeffs))
        return cell

    def times(self, factor: complex) -> "Cell":
        """The cell of a multiple of the function, for a factor that is not 0."""
        size = abs(factor)
        return self._replace(
            coeffs=factor * self.coeffs,
            error=size * self.error,
            cap=size * self.cap,
            smooth=size * self.smooth,
            central=size * self.central,
            taper=(size * self.taper[0], size * self.taper[1]),
        )

    def mirrored(self) -> "Cell":
        """The cell of ``t -> f(-t)``."""
        start, stop = -self.stop, -self.start
        if not self.plain or self.origin != self.start:
            return self._replace(start=start, stop=stop, origin=-self.origin)
        coeffs = chebyshev.flipped(self.coeffs)
        return self._replace(
            start=start, stop=stop, origin=start, coeffs=coeffs, taper=self.taper[::-1]
        )

    def split(self, *shares: float, samples: int = 0) -> list["Cell"]:
        """A plain cell cut at these ascending shares of its width.

        If the parts are known to need fewer terms, so many `samples` will do, and show their noise.
        """
        inner = normalised(self.start + 1j * np.array(shares) * distance(self.stop, self.start))
        edges, bounds = [self.start, *inner.tolist(), self.stop], np.array([0, *shares, 1])
        nodes = chebyshev.nodes(samples or len(self.coeffs))
        y = 2 * (bounds[:-1, None] + np.diff(bounds)[:, None] * nodes) - 1
        parts = chebyshev.coefficients(chebyshev.clenshaw(self.coeffs, y))
        rounding = np.full(len(parts), EPS * np.abs(self.coeffs).sum())
        if samples:
            rounding = np.maximum(rounding, 8 * np.abs(parts[:, -samples // 4 :]).max(axis=1))
        return [
            Cell(start, stop, start, chebyshev.chopped(part, level / 4), self.error + level)
            for (start, stop), part, level in zip(pairwise(edges), parts, rounding, strict=True)
        ]
