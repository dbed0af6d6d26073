"""What the programs of ``programs.py`` should give, and how well NumPy does with them.

A program is run in mpmath and in NumPy at a few points. If the two agree, NumPy does the work on
dense grids and mpmath polishes the roots and extrema. If not, mpmath does it all, on a coarser
grid. Whatever is in doubt raises ``Unsettled``.
"""

import math
import operator
from collections import defaultdict
from types import SimpleNamespace
from typing import NamedTuple

import mpmath
import numpy as np
from scipy import ndimage, optimize, special

mp = mpmath.MPContext()
mp.dps = 60

EPS = np.finfo(float).eps
MARGIN = 100  # how many times NumPy's error a result may have
CLEAN = 1e-11  # with errors below this share of the size, NumPy may stand in for mpmath
HOPELESS = 1e25  # with errors above this many times the size, mpmath is short of digits too
FAINT = 1e-7  # an end value below this share of the size may or may not be a root
SETTLED = 1e-14  # a panel or a search for a peak is done at this share of the size
DENSE, COARSE = (
    2000,
    200,
)  # grid points: ten or more to an oscillation of the programs that get them
NEARBY = 0.01  # the share of the grid, on each side of a point, that sets the size there
PROBES = 16  # points at which NumPy is compared with mpmath
MOST_TURNS = 200  # a hundred oscillations
MOST_PANELS = 2000  # in floats; a fortieth as many in mpmath
RULES = [np.polynomial.legendre.leggauss(n) for n in (14, 21)]
PARTS = 10  # powers and orders are whole numbers of tenths
TAYLOR_TERMS = 40  # enough for 28 digits of exp on [0, 3]


class Unsettled(Exception):
    """The truth is in doubt, so the case is to be drawn again."""


class Truth(NamedTuple):
    value: object
    size: object  # of things nearby
    noise: object  # NumPy's absolute error nearby


class Series:
    """A sum of powers of ``t / length``, each a whole number of parts, for operators on results."""

    def __init__(self, terms, length, gamma):
        self.terms, self.length, self.gamma = terms, length, gamma

    def like(self, pairs):
        terms = defaultdict(int)
        for power, c in pairs:
            terms[power] += c
        return Series({power: c for power, c in terms.items() if c}, self.length, self.gamma)

    def number(self, value):
        return type(self.length)(value)

    def pairs(self, other):
        return other.terms.items() if isinstance(other, Series) else [(0, self.number(other))]

    def __add__(self, other):
        return self.like([*self.terms.items(), *self.pairs(other)])

    def __mul__(self, other):
        return self.like(
            (p + q, c * d) for p, c in self.terms.items() for q, d in self.pairs(other)
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __truediv__(self, number):
        return self.like((p, c / number) for p, c in self.terms.items())

    def __pow__(self, exponent):
        ((p, c),) = self.terms.items()
        return self.like([(round(p * exponent), c**exponent)])

    def taylor(self, derivatives):
        """A function of this single power, from the cycle of its derivatives at 0."""
        ((p, c),) = self.terms.items()
        return self.like(
            (p * k, derivatives[k % len(derivatives)] * c**k / math.factorial(k))
            for k in range(TAYLOR_TERMS)
        )

    def integral(self, order):
        """Of a negative order down to -1, this is Caputo's derivative."""
        shift = round(order * PARTS)
        terms = {p: c for p, c in self.terms.items() if p or shift > 0}
        if any(p + shift < 0 for p in terms):
            raise Unsettled("unbounded")
        factorial = lambda p: self.gamma(self.number(p) / PARTS + 1)
        scale = self.length ** (self.number(shift) / PARTS)
        return self.like(
            (p + shift, c * (factorial(p) / factorial(p + shift)) * scale) for p, c in terms.items()
        )

    def cumsum(self):
        return self.integral(1)

    def diff(self):
        return self.integral(-1)

    def __call__(self, t):
        powers = sorted({0, *self.terms}, reverse=True)
        gaps = [0, *(-np.diff(powers)).tolist()]
        factors = {gap: (t / self.length) ** (self.number(gap) / PARTS) for gap in set(gaps)}
        total = 0 * t
        for power, gap in zip(powers, gaps, strict=True):
            total = total * factors[gap] + self.terms.get(power, 0)
        return total


SERIES_FUNCTIONS = SimpleNamespace(
    exp=lambda s: s.taylor([1]),
    sin=lambda s: s.taylor([0, 1, 0, -1]),
    cos=lambda s: s.taylor([1, 0, -1, 0]),
)
MP_FUNCTIONS = SimpleNamespace(
    **{name: getattr(mp, name) for name in ("sin", "cos", "exp", "tanh", "sqrt", "log", "sign")},
    arctan=mp.atan,
    maximum=lambda u, v: mp.mpf(max(u, v)),
    minimum=lambda u, v: mp.mpf(min(u, v)),
    where=lambda condition, u, v: u if condition else v,
)


def run(code, t, functions):
    """The program's variables, with ``t`` and ``functions`` in place of chebfrac's and NumPy's."""
    cf = SimpleNamespace(
        chebfun=lambda f, domain: f(t),
        left_fi=Series.integral,
        left_caputo=lambda y, order: y.integral(-order),
    )
    compose = lambda f, domain, g, sampled: f(g)
    names = {"np": functions, "math": math, "cf": cf, "compose": compose}
    exec(code, names)
    return names


def grid(program, count):
    """Points that crowd towards the ends, as roots of polynomials do, and at narrow features."""
    a, b = program.a, program.b
    parts = [a + (b - a) * np.sin(np.linspace(0, np.pi / 2, count)[1:-1]) ** 2, [a, b]]
    for centre, width in program.features:
        reach = np.arcsinh((b - a) / width)
        parts.append(centre + width * np.sinh(np.linspace(-reach, reach, count)))
    points = np.unique(np.concatenate(parts))
    points = points[(a <= points) & (points <= b)]
    # Of two points that differ by rounding, one is enough.
    return points[np.append(np.diff(points) > 1e-12 * (b - a), True)]


def envelope(values):
    return ndimage.maximum_filter1d(np.abs(values), 2 * round(NEARBY * len(values)) + 1)


def brackets(values):
    """The indices after which the values change sign, if no other root can be hiding."""
    heights, signs = np.abs(values), np.sign(values)
    left, middle, right = heights[:-2], heights[1:-1], heights[2:]
    dips = (signs[:-2] == signs[1:-1]) & (signs[1:-1] == signs[2:])
    dips &= (middle <= left) & (middle <= right) & (middle < left + right - 2 * middle)
    ends = heights[[0, -1]]
    faint = (ends > 0) & (ends < FAINT * envelope(values)[[0, -1]])
    if dips.any() or faint.any() or not middle.all():
        raise Unsettled("nearly a root")
    return np.flatnonzero(signs[:-1] * signs[1:] < 0)


def crossing(f, low, high):
    return optimize.brentq(f, low, high, xtol=EPS * (high - low), rtol=4 * EPS, maxiter=500)


class Oracle:
    def __init__(self, program):
        self.program, self.code = program, compile(program.source, "<program>", "exec")
        self.ulp = EPS * max(abs(program.a), abs(program.b))
        if program.operators:
            self.in_floats = self.series(program.b, special.gamma)
            self.in_mpmath = self.series(mp.mpf(program.b), mp.gamma)
        else:
            self.in_floats = lambda t: run(self.code, t, np)["y"]
            self.in_mpmath = lambda t: run(self.code, t, MP_FUNCTIONS)["y"]
        self.t = grid(program, DENSE)
        self.y = self.floats(self.t)
        if not (np.isfinite(self.y).all() and self.y.any()):
            raise Unsettled("no function in floats")
        self.breaks = np.unique([t for switch in program.switches for t in self.changes(switch)])

    def series(self, length, gamma):
        return run(self.code, Series({PARTS: length}, length, gamma), SERIES_FUNCTIONS)["y"]

    def floats(self, t):
        return self.in_floats(np.asarray(t, float)[()])

    def exact(self, t):
        return np.vectorize(lambda t: float(self.in_mpmath(mp.mpf(float(t)))), otypes=[float])(t)

    def changes(self, switch):
        f = lambda t: eval(switch, run(self.code, t, np))
        values = f(self.t)
        if not values[[0, -1]].all():
            raise Unsettled("a break at an end")
        return [crossing(f, *self.t[i : i + 2]) for i in brackets(values)]

    def survey(self):
        """Choose between floats and mpmath, and find the size and the noise along the grid."""
        probes = np.linspace(0, len(self.t) - 1, PROBES).astype(int)
        errors = np.abs(self.y[probes] - self.exact(self.t[probes]))
        share = np.max(errors / envelope(self.y)[probes], where=errors > 0, initial=EPS)
        self.clean = share < CLEAN
        self.f = self.floats if self.clean else self.exact
        # Each break gets a point on either side, clear of its rounding.
        sides = np.add.outer(self.breaks, [-1e3 * self.ulp, 1e3 * self.ulp])
        self.t = np.union1d(self.t if self.clean else grid(self.program, COARSE), sides)
        self.y = self.f(self.t)
        self.size = envelope(self.y)
        self.noise = share * self.size if self.clean else envelope(self.floats(self.t) - self.y)
        rises = np.diff(self.y)
        rises = np.sign(rises[np.abs(rises) > CLEAN * self.size[1:]])
        turns = np.count_nonzero(np.diff(rises))
        if turns > MOST_TURNS * len(self.t) / DENSE or (self.noise > HOPELESS * self.size).any():
            raise Unsettled("too wild")

    def value(self, t):
        reach, at = round(NEARBY * len(self.t)), np.searchsorted(self.t, t)
        around = np.clip(at + np.linspace(-reach, reach, 8).astype(int), 0, len(self.t) - 1)
        points = np.append(t, self.t[around])
        true = self.exact(points)
        size = np.abs(true).max() or np.abs(self.y).max()
        noise = np.abs(self.floats(points) - true).max()
        if noise > HOPELESS * size or (np.abs(self.breaks - t) < 1e3 * self.ulp).any():
            raise Unsettled("no digits, or on a break")
        return Truth(true[0], size, noise)

    def integral(self, of=operator.pos, cuts=()):
        """The integral of ``of(y)``, on panels that are halved until two Gauss rules agree."""
        edges = np.unique([*self.t[::50], self.t[-1], *self.breaks, *cuts])
        low, high = edges[:-1], edges[1:]
        total = size = noise = 0.0
        budget = MOST_PANELS if self.clean else MOST_PANELS // 40
        while len(low):
            budget -= len(low)
            if budget < 0:
                raise Unsettled("the rules disagree")
            half, sums = (high - low) / 2, []
            for nodes, weights in RULES:
                t = (low + half)[:, None] + half[:, None] * nodes
                values = of(self.f(t))
                sums.append(half * (values @ weights))
            masses = half * (np.abs(values) @ weights)
            errors = half * (np.abs(of(self.floats(t)) - values) @ weights)
            # Rounding the nodes moves a sum by the spacing of floats times the rise.
            slack = EPS * np.maximum(np.abs(low), np.abs(high)) * np.ptp(values, axis=1)
            done = np.abs(sums[1] - sums[0]) <= SETTLED * (size + masses.sum()) + slack
            total += sums[1][done].sum()
            size += masses[done].sum()
            noise += errors[done].sum()
            low, middle, high = low[~done], (low + half)[~done], high[~done]
            low, high = np.append(low, middle), np.append(middle, high)
        if not 0 < size < np.inf:
            raise Unsettled("out of the range of floats")
        return Truth(total, size, noise)

    def norm(self, p):
        if p == np.inf:
            return self.peak(np.abs)
        if p == 1:
            changes = np.flatnonzero(np.sign(self.y[:-1]) * np.sign(self.y[1:]) < 0)
            return self.integral(np.abs, [crossing(self.f, *self.t[i : i + 2]) for i in changes])
        largest = self.size.max()
        square, _, noise = self.integral(lambda y: (y / largest) ** 2)
        true = largest * square**0.5
        return Truth(true, true, largest * (square + noise) ** 0.5 - true)

    def roots(self):
        """The roots; the size for each is the distance to the next, or the length of the domain."""
        t, y, length = self.t, self.y, self.program.b - self.program.a
        ends = t[[0, -1]]
        if ((self.exact(ends) == 0) != (y[[0, -1]] == 0)).any():
            raise Unsettled("a root at an end, by rounding")
        found = [(end, 0.0) for end in ends[y[[0, -1]] == 0]]
        for i in brackets(y):
            if np.searchsorted(self.breaks, t[i]) != np.searchsorted(self.breaks, t[i + 1]):
                if np.abs(y[i : i + 2]).min() < FAINT**0.5 * self.size[i]:
                    raise Unsettled("a root on a break")
                continue
            root = crossing(self.f, t[i], t[i + 1])
            step = 1e-8 * (t[i + 1] - t[i]) + 8 * EPS * abs(root)
            before, after = self.exact([root - step, root + step])
            slope = (after - before) / (2 * step)
            if np.sign(before) == np.sign(after) or abs(slope) * (t[i + 1] - t[i]) < 0.1 * abs(
                y[i]
            ):
                raise Unsettled("a multiple root")
            found.append((root - step - before / slope, self.noise[i] / abs(slope)))
        roots, noise = np.reshape(sorted(found), (-1, 2)).T
        gaps = np.diff(roots, prepend=-np.inf, append=np.inf)
        size = np.minimum(np.minimum(gaps[:-1], gaps[1:]), length)
        return Truth(roots, size, noise + EPS * np.abs(roots))

    def peak(self, of=operator.pos):
        """The largest value of ``of(y)``, by closing in from each grid point that may be near."""
        y = of(self.y)
        padded = np.pad(y, 1, mode="reflect")
        left, right = padded[:-2], padded[2:]
        hopeful = (y >= left) & (y >= right) & (y + 4 * (2 * y - left - right) >= y.max())
        at = np.flatnonzero(hopeful & (2 * y - left - right > SETTLED * self.size))
        at = np.union1d(at, [y.argmax()])
        low, high = self.t[np.maximum(at - 1, 0)], self.t[np.minimum(at + 1, len(y) - 1)]
        best, rows = self.t[at], np.arange(len(at))
        while True:
            # The best point so far stays in, so that a sliver beside a jump is not lost.
            t = np.hstack([np.linspace(low, best, 4).T[:, :-1], np.linspace(best, high, 4).T])
            values = of(self.f(t))
            top = values.argmax(axis=1)
            best = t[rows, top]
            low = np.where(t < best[:, None], t, t[:, :1]).max(axis=1)
            high = np.where(t > best[:, None], t, t[:, -1:]).min(axis=1)
            flat = np.ptp(values, axis=1) <= SETTLED * self.size[at]
            if (flat | (t[:, -1] - t[:, 0] <= 4 * self.ulp)).all():
                break
        where = best[values.max(axis=1).argmax()]
        beside = where + self.ulp * np.array([-32, 0, 32])
        beside = of(self.exact(np.clip(beside, self.program.a, self.program.b)))
        i = min(np.searchsorted(self.t, where), len(y) - 1)
        size, true = self.size[i] or self.size.max(), beside.max()
        if max(true - np.median(beside), abs(true - values.max())) > CLEAN * size:
            raise Unsettled("a cusp, whose tip lies between floats")
        # Noise anywhere counts, as far as it could lift a lower value above this one.
        return Truth(true, size, max(self.noise[i], np.max(self.noise - (true - y) / MARGIN)))
