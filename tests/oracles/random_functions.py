"""Random plain functions, put through what users do with them, against independent answers.

Run with ``make accuracy``, or ``python tests/random_functions.py --seed 1 --cases 10000``. A case
is a function, a domain, a way of passing the function, and one call. Each function knows its own
derivative, antiderivative, roots and turning points in closed form. An operator is compared with
QUADPACK's rule for an algebraic weight, or with itself on a longer, shifted, scaled, mirrored or
split domain. Exits with 1 if a result is wrong without a warning.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import chebpy
import numpy as np
from numpy.polynomial import Polynomial
from scipy import integrate, interpolate, optimize, special, stats

import chebfrac as cf

WRONG = 1e-9  # an error above this share of the local size must come with a warning
RIGHT = 1e-11  # and a warning on an error below this share is needless
LENGTHS = [0.01, 0.5, 1, 1, 1, 2, 3, 5, 10, 20, 50, 100, 1000]


@dataclass
class Subject:
    """A function on [a, b], with what is known of it."""

    name: str
    a: float
    b: float
    f: Callable
    slope: Callable
    area: Callable  # from one point to another
    roots: list | None = field(default_factory=list)  # None: not known
    turns: list = field(default_factory=list)
    kinks: list = field(default_factory=list)
    size: Callable | None = None  # of things near a point; |f| unless there are roots
    slope_size: Callable | None = None
    expression: bool = True  # whether `f` also takes a function object
    native: object = None  # a NumPy or SciPy object for the same function
    smooth: bool = True  # whether chebpy can resolve it

    def __post_init__(self):
        self.size = self.size or (lambda t: abs(self.f(t)))
        self.slope_size = self.slope_size or (lambda t: abs(self.slope(t)))
        # A point that is off an end only by the rounding of that end is on it.
        low, high = self.a - 4e-16 * abs(self.a), self.b + 4e-16 * abs(self.b)
        inside = lambda points: sorted(
            {float(np.clip(p, self.a, self.b)) for p in points if low <= p <= high}
        )
        self.roots = None if self.roots is None else inside(self.roots)
        self.turns, self.kinks = inside(self.turns), inside(self.kinks)


def pick(rng, options):
    return options[rng.integers(len(options))]


def interval(rng, longest=1000, starts=(0, 0, 0, -0.5, -0.3)):
    length = pick(rng, [length for length in LENGTHS if length <= longest])
    start = length * pick(rng, starts) + pick(rng, [0, 0, 0, 0, 1, -2]) * (min(starts) < 0)
    return float(start), float(start + length)


def between(antiderivative):
    return lambda c, d: antiderivative(d) - antiderivative(c)


def real_roots(p):
    """The real roots of a NumPy polynomial, or None if some are too close to tell apart."""
    found = p.trim().roots()
    if len(found) > 1 and np.abs(np.subtract.outer(found, found) + np.eye(len(found))).min() < 1e-3:
        return None
    return [round(root.real, 13) for root in found if abs(root.imag) < 1e-9]


def polynomial(rng):
    a, b = interval(rng)
    if rng.random() < 0.4:
        roots = (rng.integers(-20, 21, rng.integers(1, 5)) / pick(rng, [2, 4, 10])).tolist()
        p = Polynomial.fromroots(roots)
        f = lambda t: _product(t - root for root in roots)
    else:
        p = Polynomial([*rng.integers(-5, 6, rng.integers(1, 7)), pick(rng, [-4, -1, 1, 2, 0.5])])
        f, roots = (lambda t: sum(c * t**k for k, c in enumerate(p.coef) if c)), real_roots(p)
    terms = lambda q: lambda t: Polynomial(np.abs(q.coef))(max(abs(t), min(b - a, 1) / 16))
    exact = lambda t: sum(
        Fraction(c) * Fraction(t) ** (k + 1) / (k + 1) for k, c in enumerate(p.coef)
    )
    return Subject(
        f"polynomial {p.coef.tolist()}",
        a,
        b,
        f,
        p.deriv(),
        lambda c, d: float(exact(d) - exact(c)),
        roots,
        p.deriv().roots().real,
        size=terms(p),
        slope_size=terms(p.deriv()),
        native=p,
    )


def _product(factors):
    result = 1.0
    for factor in factors:
        result = result * factor
    return result


def exponential(rng):
    rate, level = pick(rng, [-3, -1, -0.5, 0.1, 1, 2]), pick(rng, [0, 0, 2, 0.5, -1])
    a, b = interval(rng, 300 / abs(rate))
    return Subject(
        f"exp({rate} t) - {level}",
        a,
        b,
        lambda t: np.exp(rate * t) - level,
        lambda t: rate * np.exp(rate * t),
        lambda c, d: np.exp(rate * c) * np.expm1(rate * (d - c)) / rate - level * (d - c),
        [np.log(level) / rate] if level > 0 else [],
        size=lambda t: np.exp(rate * t) + abs(level),
    )


def wave(rng):
    decay, speed = pick(rng, [0, 0, 0.2, 1, -0.5]), pick(rng, [1, 1, 2, 3, np.pi, 10, 25])
    phase = pick(rng, [0, 0, 0.3, 1, np.pi / 2])
    a, b = interval(rng, min(300 / speed, 100))
    rate = complex(-decay, speed)
    zeros = lambda shift: (np.pi * np.arange(-200, 200) - phase - shift) / speed
    return Subject(
        f"exp(-{decay} t) sin({speed} t + {phase})",
        a,
        b,
        lambda t: np.exp(-decay * t) * np.sin(speed * t + phase),
        lambda t: (rate * np.exp(rate * t + 1j * phase)).imag,
        lambda c, d: (np.exp(rate * c + 1j * phase) * np.expm1(rate * (d - c)) / rate).imag,
        zeros(0).round(14),
        zeros(np.angle(rate)),
        size=lambda t: np.exp(-decay * t),
        slope_size=lambda t: abs(rate) * np.exp(-decay * t),
    )


def textbook(rng):
    c, w = pick(rng, [0, 0, 0.3, 1, 2.5]), pick(rng, [1, 1, 2, 5, 0.5])
    one = lambda u: 1.0
    name, g, slope, primitive, roots, turns, size, longest = pick(
        rng,
        [
            ("cosh", np.cosh, np.sinh, np.sinh, [], [0], np.cosh, 300),
            ("sinh", np.sinh, np.cosh, np.cosh, [0], [], np.cosh, 300),
            (
                "runge",
                lambda u: 1 / (1 + u**2),
                lambda u: -2 * u / (1 + u**2) ** 2,
                np.arctan,
                [],
                [0],
                None,
                5000,
            ),
            (
                "tanh",
                np.tanh,
                lambda u: np.cosh(u) ** -2.0,
                lambda u: np.logaddexp(u, -u),
                [0],
                [],
                one,
                300,
            ),
            (
                "arctan",
                np.arctan,
                lambda u: 1 / (1 + u**2),
                lambda u: u * np.arctan(u) - np.log1p(u**2) / 2,
                [0],
                [],
                one,
                5000,
            ),
            (
                "erf",
                special.erf,
                lambda u: 2 * np.exp(-u * u) / np.pi**0.5,
                lambda u: u * special.erf(u) + np.exp(-u * u) / np.pi**0.5,
                [0],
                [],
                one,
                500,
            ),
            (
                "hypot",
                lambda u: np.sqrt(1 + u**2),
                lambda u: u / np.hypot(1, u),
                lambda u: (u * np.hypot(1, u) + np.arcsinh(u)) / 2,
                [],
                [0],
                None,
                5000,
            ),
            (
                "u exp(-u^2)",
                lambda u: u * np.exp(-(u**2)),
                lambda u: (1 - 2 * u * u) * np.exp(-u * u),
                lambda u: -np.exp(-u * u) / 2,
                [0],
                [-(0.5**0.5), 0.5**0.5],
                lambda u: (1 + abs(u)) * np.exp(-u * u),
                500,
            ),
            (
                "abs",
                abs,
                np.sign,
                lambda u: u * abs(u) / 2,
                [0],
                [0],
                lambda u: 0.01 + abs(u),
                5000,
            ),
        ],
    )
    a, b = interval(rng, longest / w)
    u = lambda t: w * (t - c)
    size = size or g
    return Subject(
        f"{name}({w} (t - {c}))",
        a,
        b,
        lambda t: g(u(t)),
        lambda t: w * slope(u(t)),
        between(lambda t: primitive(u(t)) / w),
        c + np.array(roots) / w,
        c + np.array(turns) / w,
        [c] if name == "abs" else [],
        lambda t: size(u(t)),
        lambda t: w * (abs(slope(u(t))) + size(u(t)) * (abs(u(t)) < 2)),
        smooth=name != "abs",
    )


def power(rng):
    p, level = pick(rng, [0.5, 0.5, 1.5, 2.5, 1 / 3, 0.8, 4, 7, 12]), pick(rng, [0, 0, 1, -1, 3])
    a, b = interval(rng, starts=[0])
    return Subject(
        f"t**{p} - {level}",
        a,
        b,
        lambda t: t**p - level,
        lambda t: p * t ** (p - 1),
        between(lambda t: t ** (p + 1) / (p + 1) - level * t),
        [level ** (1 / p)] if level >= 0 else [],
        size=lambda t: t**p + abs(level),
        smooth=p % 1 == 0,
    )


def logarithm(rng):
    shift = pick(rng, [1, 1, 0.5, 0.01, 2])
    a, b = interval(rng, starts=[0])
    return Subject(
        f"log(t + {shift})",
        a,
        b,
        lambda t: np.log(t + shift),
        lambda t: 1 / (t + shift),
        between(lambda t: (t + shift) * (np.log(t + shift) - 1)),
        [1 - shift],
        size=lambda t: 1 + abs(np.log(t + shift)),
    )


def quotient(rng):
    """A formula that is 0/0 at 0."""
    w = pick(rng, [1, 1, 2, 0.5])
    if rng.random() < 0.5:
        a, b = interval(rng, 50, starts=(0, -0.5, -0.3))
        f = lambda t: np.sin(w * t) / t if not np.isscalar(t) or t else w
        slope = lambda t: -(w**2) * special.spherical_jn(1, abs(w * t)) * np.sign(t)
        turns = [optimize.brentq(slope, k * np.pi / w, (k + 0.5) * np.pi / w) for k in range(1, 34)]
        return Subject(
            f"sin({w} t) / t",
            a,
            b,
            f,
            slope,
            between(lambda t: special.sici(w * t)[0]),
            [k * np.pi / w for k in range(-34, 35) if k],
            [0, *turns, *np.negative(turns)],
            size=lambda t: w / (1 + w * abs(t)),
            slope_size=lambda t: w**2 / (1 + w * abs(t)),
            smooth=False,
        )
    a, b = interval(rng, 20, starts=(0, -0.5, -0.3))
    f = lambda t: np.expm1(w * t) / t if not np.isscalar(t) or t else w
    return Subject(
        f"expm1({w} t) / t",
        a,
        b,
        f,
        lambda t: w**2 * special.hyp1f1(2, 3, w * t) / 2,
        lambda c, d: integrate.fixed_quad(lambda t: w * special.exprel(w * t), c, d, n=60)[0],
        smooth=False,
    )


def density(rng):
    k, s = pick(rng, [1.5, 2, 3, 4.5]), pick(rng, [0.25, 0.5, 1, 1.25])
    # The distribution, the slope of its logarithm, its mode, and whether it starts at 0.
    name, law, log_slope, mode, positive = pick(
        rng,
        [
            (f"norm({k}, {s})", stats.norm(k, s), lambda t: (k - t) / s**2, k, False),
            ("norm()", stats.norm(), lambda t: -t, 0, False),
            ("cauchy()", stats.cauchy(), lambda t: -2 * t / (1 + t * t), 0, False),
            (f"t({k})", stats.t(k), lambda t: -(k + 1) * t / (k + t * t), 0, False),
            ("logistic()", stats.logistic(), lambda t: -np.tanh(t / 2), 0, False),
            ("gumbel_r()", stats.gumbel_r(), lambda t: np.expm1(-t), 0, False),
            (f"expon(0, {s})", stats.expon(0, s), lambda t: -1 / s, 0, True),
            (f"gamma({k})", stats.gamma(k), lambda t: (k - 1) / t - 1, k - 1, True),
            (
                f"lognorm({s})",
                stats.lognorm(s),
                lambda t: -(1 + np.log(t) / s**2) / t,
                np.exp(-s * s),
                True,
            ),
            (
                f"weibull_min({k})",
                stats.weibull_min(k),
                lambda t: (k - 1) / t - k * t ** (k - 1),
                (1 - 1 / k) ** (1 / k),
                True,
            ),
            (f"invgamma({k})", stats.invgamma(k), lambda t: (1 / t - k - 1) / t, 1 / (k + 1), True),
            ("levy()", stats.levy(), lambda t: (0.5 / t - 1.5) / t, 1 / 3, True),
        ],
    )
    a, b = interval(rng, starts=[0] if positive else (0, -0.5, -0.3))
    area = lambda c, d: law.cdf(d) - law.cdf(c) if c < mode else law.sf(c) - law.sf(d)
    return Subject(
        f"stats.{name}.pdf",
        a,
        b,
        law.pdf,
        lambda t: law.pdf(t) and law.pdf(t) * log_slope(t),
        area,
        None,
        [mode],
        slope_size=lambda t: law.pdf(t) and law.pdf(t) * (abs(log_slope(t)) + (abs(t - mode) < 1)),
        expression=False,
        smooth=not positive,
    )


def spline(rng):
    a, b = interval(rng, 100)
    count = pick(rng, [4, 6, 11, 30])
    knots = np.linspace(a, b, count)
    data = pick(
        rng, [rng.normal(size=count), np.sin(3 * knots / (b - a) + 1), knots - 0.37 * (a + b)]
    )
    kind = pick(rng, ["CubicSpline", "PchipInterpolator", "Akima1DInterpolator"])
    s = getattr(interpolate, kind)(knots, data)
    turns, size = s.derivative().roots(extrapolate=False), np.abs(data).max()
    roots = s.roots(extrapolate=False).round(13)
    return Subject(
        f"{kind} of {count}",
        a,
        b,
        s,
        s.derivative(),
        s.integrate,
        roots if np.abs(data).min() > 1e-9 * size and "Cubic" in kind else None,
        [*turns[np.isfinite(turns)], *knots],
        [*knots, *roots[np.isfinite(roots)]],  # the roots are kinks of |s|
        lambda t: size,
        lambda t: size * count / (b - a),
        expression=False,
        native=s,
        smooth=False,
    )


FAMILIES = (
    [polynomial] * 4
    + [exponential, wave, power, textbook, density] * 2
    + [logarithm, quotient, spline]
)


def forms(s):
    """The ways in which a user may pass the function."""
    found = {"callable": lambda: cf.chebfun(lambda t: s.f(t), [s.a, s.b])}
    if s.expression:
        found["expression"] = lambda: s.f(cf.chebfun(lambda t: t, [s.a, s.b]))
    if s.native is not None:
        found["native"] = lambda: cf.chebfun(s.native, [s.a, s.b])
    # A chebpy function is accurate for its largest value only, and flushes small ones to 0.
    sizes = [s.size(t) for t in np.linspace(s.a, s.b, 41)[1:]]
    if s.smooth and s.b - s.a <= 100 and max(sizes) > 1e-3 and max(sizes) < 1e3 * min(sizes):
        found["chebpy"] = lambda: cf.chebfun(chebpy.chebfun(s.f, [s.a, s.b]))
    return found


def point(rng, s):
    """Anywhere, or near the start, where a long domain should make no difference."""
    reach = pick(rng, [s.b - s.a, s.b - s.a, min(s.b - s.a, 2)])
    return s.a + reach * rng.uniform(0.02, 1)


def quadpack(f, s, c, d, order=1.0, at=None):
    """The integral of ``f(tau) |at - tau|**(order - 1)`` from c to d, and its error."""
    edges = np.unique([c, d, *(p for p in [*s.kinks, *s.turns, *(s.roots or [])] if c < p < d)])
    steps = [p + side * 4.0**k for p in edges for side in (-1, 1) for k in range(-1, 5)]
    edges = np.unique([*edges, *(p for p in steps if c + 0.1 < p < d - 0.1 and len(edges) < 9)])
    total = error = 0.0
    for low, high in pairwise(edges):
        options = {"epsabs": 0, "epsrel": 1e-12, "full_output": 1, "limit": 100}
        if at in (low, high):
            powers = (order - 1, 0) if at == low else (0, order - 1)
            found = integrate.quad(f, low, high, weight="alg", wvar=powers, **options)
        else:
            g = f if at is None else lambda tau: f(tau) * abs(at - tau) ** (order - 1)
            found = integrate.quad(g, low, high, **options)
        total, error = total + found[0], error + found[1]
    return total, error


def mass(size, s, c, d, order=1.0, at=0.0):
    """About the integral of a size times the kernel, by the midpoint rule on graded steps."""
    shares = np.append(np.geomspace(1e-6, 0.05, 12), np.linspace(0.1, 0.5, 6))
    edges = np.unique([c, d, *(c + (d - c) * shares), *(d - (d - c) * shares)])
    near = [p + step for p in s.turns[:3] for step in (-2, -1, -0.3, 0, 0.3, 1, 2)]
    edges = np.unique([*edges, *(p for p in near if c < p < d)])
    weights = np.abs(np.diff(np.abs(at - edges) ** order)) / order if order != 1 else np.diff(edges)
    return float(weights @ [size(t) for t in (edges[1:] + edges[:-1]) / 2])


# Each call gives a function of x to run, the true result, and the size that its error is judged by.


def values(rng, s):
    t = point(rng, s)
    return (lambda x: x(t)), s.f(t), s.size(t)


def diff(rng, s):
    t = point(rng, s)
    # Where the slope is far below the value, as for tanh, the values do not hold its digits.
    return (lambda x: x.diff()(t)), s.slope(t), s.slope_size(t) + s.size(t) / min(s.b - s.a, 10)


def total(rng, s):
    c, d = (s.a, s.b) if rng.random() < 0.6 else sorted([point(rng, s), point(rng, s)])
    if d - c < (s.b - s.a) / 100:  # the closed form would cancel
        c, d = s.a, s.b
    return (lambda x: x.sum(c, d)), s.area(c, d), mass(s.size, s, c, d)


def cumsum(rng, s):
    t = point(rng, s)
    return (lambda x: x.cumsum()(t)), s.area(s.a, t), mass(s.size, s, s.a, t)


def norm(rng, s):
    p, largest = pick(rng, [1, 2, 2, np.inf]), max(abs(s.f(t)) for t in [s.a, s.b, *s.turns])
    if p == np.inf or not largest:
        return (lambda x: x.norm(p)), largest, largest
    value, error = quadpack(lambda t: abs(s.f(t) / largest) ** p, s, s.a, s.b)
    true = largest * value ** (1 / p)
    return (lambda x: x.norm(p)), true, max(true, true * error / value / RIGHT)


def roots(rng, s):
    if s.roots is None:
        return extremum(rng, s)
    return (lambda x: x.roots()), np.array(s.roots), min(s.b - s.a, 1) + np.abs(s.roots)


def extremum(rng, s):
    sign = pick(rng, [1, -1])
    t = max([s.a, s.b, *s.turns], key=lambda t: sign * s.f(t))
    size = s.size(t) or s.size(t + min(s.b - s.a, 1) / 100)
    return (lambda x: x.max() if sign > 0 else x.min()), s.f(t), size


def operator(rng, s):
    kind, side = pick(rng, ["fi", "caputo", "rl"]), pick(rng, ["left", "left", "right"])
    order, t = pick(rng, [0.5, 0.5, 0.25, 0.9, round(rng.uniform(0.05, 0.95), 2)]), point(rng, s)
    t = t if side == "left" else s.b - (t - s.a) * 0.98
    (c, d), sign = ((s.a, t), 1) if side == "left" else ((t, s.b), -1)
    if kind == "fi":
        order += pick(rng, [0, 0, 1])
        (true, error), size = quadpack(s.f, s, c, d, order, t), mass(s.size, s, c, d, order, t)
        factor = special.rgamma(order)
    else:
        slope = lambda tau: s.slope(np.clip(tau, s.a + 1e-300, s.b))
        true, error = quadpack(slope, s, c, d, 1 - order, t)
        # As for a derivative, the digits are limited by those of the values.
        slope_size = lambda tau: s.slope_size(tau) + s.size(tau) / min(s.b - s.a, 10)
        true, size = sign * true, mass(slope_size, s, c, d, 1 - order, t)
        if kind == "rl":
            start = s.f(c if side == "left" else d) * (d - c) ** -order
            true, size = true + start, size + abs(start)
        factor = special.rgamma(1 - order)
    given = pick(rng, [order, order, lambda t: order, lambda t, tau: order])
    call = lambda x: getattr(cf, f"{side}_{kind}")(x, given)(t)
    return call, true * factor, max(size, error / RIGHT) * factor


def invariance(rng, s):
    """A left operator of variable order, against the same on a changed domain."""
    kind, change = (
        pick(rng, ["fi", "caputo", "rl"]),
        pick(rng, ["longer", "shift", "scale", "mirror", "split"]),
    )
    left, right, t = getattr(cf, f"left_{kind}"), getattr(cf, f"right_{kind}"), point(rng, s)
    a, b, swing = s.a, s.b, 0 if change == "scale" else 0.2
    order = lambda u, v: 0.5 + swing * np.tanh((u - a) / 3 - (v - a) / 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if change == "longer":
            other = left(lambda u: s.f(u), order, domain=[a, t]), t
        elif change == "shift":
            moved = lambda u, v: order(u + a, v + a)
            other = left(lambda u: s.f(u + a), moved, domain=[0, b - a]), t - a
        elif change == "scale":
            scaled = left(lambda u: s.f(4 * u), 0.5, domain=[a / 4, b / 4])
            other = scaled * (2 if kind == "fi" else 0.5), t / 4
        elif change == "mirror":
            other = right(lambda u: s.f(-u), lambda u, v: order(-v, -u), domain=[-b, -a]), -t
        else:
            other = left(lambda u: s.f(u), order, domain=[a, a + (t - a) * 0.6, b]), t
        true, error = other[0](other[1]), other[0].error_at(other[1])
    size = mass(s.size, s, a, t, 0.5, t)
    if kind != "fi":
        size = size / min(b - a, 10) + mass(s.slope_size, s, a, t, 0.5, t)
    return (lambda x: left(x, order)(t)), true, max(size, abs(true), min(error / RIGHT, 10 * size))


CALLS = [values, diff, total, cumsum, norm, roots, roots, extremum, extremum]
CALLS += [operator, operator, operator, invariance]


class Outcome(NamedTuple):
    call: str
    text: str
    error: float  # for the local size; infinite if the call raised or the count of roots is wrong
    warned: bool

    @property
    def silent(self):
        return not (self.error <= WRONG or self.warned)

    @property
    def needless(self):
        return self.warned and self.error <= RIGHT


def outcome(key):
    rng = np.random.default_rng(key)
    s, call = pick(rng, FAMILIES)(rng), pick(rng, CALLS)
    with np.errstate(all="ignore"):
        form, make = pick(rng, list(forms(s).items()))
        run, true, size = call(rng, s)
    text = f"{key}: {call.__name__} of {form} {s.name} on [{s.a:g}, {s.b:g}]"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = run(make())
        except cf.ChebfracError as error:
            return Outcome(call.__name__, f"{text} raised {error}", np.inf, False)
    error = np.inf
    if np.shape(found) == np.shape(true):
        # Below this, floats themselves lose digits.
        error = float(np.max(np.abs(found - true) / (size + 1e-180), initial=0))
    text += f" gave {found} for {true}" + "".join(f"; {w.message}" for w in caught[:1])
    return Outcome(call.__name__, text, error, bool(caught))


def report(outcomes):
    groups = defaultdict(list)
    for found in outcomes:
        groups[found.call].append(found)
    print("| Call | Cases | Median | 99% | Worst | Warned | Needlessly | Silently wrong |")
    print("|---|---|---|---|---|---|---|---|")
    for name, group in [*sorted(groups.items()), ("all", outcomes)]:
        levels = np.percentile([min(o.error, 1) for o in group if not o.warned], [50, 99, 100])
        counts = [sum(getattr(o, key) for o in group) for key in ("warned", "needless", "silent")]
        cells = [len(group), *(f"{level:.0e}" for level in levels), *counts]
        print(f"| {name} | {' | '.join(map(str, cells))} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--warned", action="store_true", help="list the cases that warned too")
    arguments = parser.parse_args()
    keys = [(arguments.seed, k) for k in range(arguments.cases)]
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, keys, chunksize=20))
    for found in outcomes:
        if found.silent or (arguments.warned and found.warned):
            print("SILENT" if found.silent else "warned", f"{found.error:.0e}", found.text)
    report(outcomes)
    return int(any(found.silent for found in outcomes))


if __name__ == "__main__":
    raise SystemExit(main())
