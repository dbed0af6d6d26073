"""Random cases, and their values from the definitions in 80-digit arithmetic.

Nothing here shares a method with chebfrac: integrals use a fixed tanh-sinh rule, and
Riemann-Liouville derivatives are finite differences of them.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import mpmath as mp
import numpy as np

DOMAINS = [(0, 1), (0, 1), (-1, 1), (2, 3), (-3, -0.5), (0, 1e-9), (0, 1e6), (1000, 1003)]
SHAPES = ["smooth", "smooth", "wavy", "power at start", "power at end", "kink", "cusp", "jump"]


@dataclass(frozen=True)
class Case:
    """x is ``size * (background * wave + rough * |u - centre|**power)``, for u on [0, 1]."""

    kind: str
    side: int
    n: int
    arguments: int
    shape: str
    domain: tuple
    size: float
    wave: tuple  # amplitude, growth, frequency, phase
    centre: float
    power: float
    order_terms: tuple  # mean, amplitude, two frequencies, phase
    points: tuple

    @property
    def name(self):
        return f"{'left' if self.side > 0 else 'right'}_{self.kind}"

    def x(self, t):
        a, b = self.domain
        amplitude, growth, frequency, phase = self.wave
        u, d = (t - a) / (b - a), (t - self.centre) / (b - a)
        rough = np.sign(d) if self.shape == "jump" else np.abs(d) ** self.power
        smooth = amplitude * np.exp(growth * u) * np.sin(frequency * u + phase)
        return self.size * (smooth + (self.shape not in ("smooth", "wavy")) * rough)

    def exact_x(self, base, offset, k):
        """The k-th derivative at base + offset."""
        a, b = map(mp.mpf, self.domain)
        amplitude, growth, frequency, phase = self.wave
        rate, u = mp.mpc(growth, frequency), (base + offset - a) / (b - a)
        value = amplitude * mp.im(rate**k * mp.exp(rate * u + 1j * mp.mpf(phase)))
        d = ((base - self.centre) + offset) / (b - a)
        if self.shape == "jump":
            value += mp.sign(d) * (k == 0)
        elif self.shape not in ("smooth", "wavy"):
            value += mp.ff(self.power, k) * abs(d) ** (mp.mpf(self.power) - k) * mp.sign(d) ** k
        return self.size * value / (b - a) ** k

    def order_at(self, first, second, sin):
        (a, b), (mean, amplitude, one, two, phase) = self.domain, self.order_terms
        return mean + amplitude * sin((one * (first - a) + two * (second - a)) / (b - a) + phase)

    @property
    def order(self):
        return [
            self.order_terms[0],
            lambda t: self.order_at(t, t, np.sin),
            lambda t, tau: self.order_at(t, tau, np.sin),
        ][self.arguments]

    def mu(self, t, tau):
        pair = (t, tau)[:: self.side] if self.arguments == 2 else (t, t)
        order = self.order_at(*pair, mp.sin) if self.arguments else mp.mpf(self.order_terms[0])
        return order if self.kind == "fi" else self.n - order


def draw(seed):
    rng = np.random.default_rng(seed)
    kind, shape = str(rng.choice(["fi", "caputo", "rl"])), str(rng.choice(SHAPES))
    n, side = int(rng.choice([1, 1, 2, 3])), int(rng.choice([1, -1]))
    a, b = map(float, DOMAINS[rng.integers(len(DOMAINS))])
    if kind == "caputo" and shape in ("kink", "jump"):
        shape, n = "kink", 1
    centre = {"power at start": a, "power at end": b}.get(
        shape, a + (b - a) * rng.uniform(0.2, 0.8)
    )
    lowest = n - 1 if kind == "caputo" else -1 if "power" in shape else -0.5
    power = 1.0 if shape == "kink" else rng.uniform(lowest + 0.2, lowest + 2.8)
    background = rng.uniform(0.5, 2) * (shape in ("smooth", "wavy") or rng.random() < 0.6)
    frequency = rng.uniform(15, 50) if shape == "wavy" else rng.uniform(0, 5)
    mean = rng.uniform(0.02, 0.98)
    swing = rng.uniform(0, 1) * (min(mean, 1 - mean) - 0.01)
    gap = (b - a) * 10 ** rng.uniform(-9, -2)
    edge = [a + gap, b - gap, centre + gap * (1 if centre < b else -1)][rng.integers(3)]
    return Case(
        kind,
        side,
        n,
        int(rng.integers(3)),
        shape,
        (a, b),
        10.0 ** rng.choice([0, 0, 0, -30, 30]),
        (background, rng.uniform(-2, 2), frequency, rng.uniform(0, 6)),
        centre,
        power,
        (n - 1 + mean, swing, *rng.uniform(-4, 4, 2).tolist(), rng.uniform(0, 6)),
        (a + (b - a) * rng.uniform(0.02, 0.98), edge),
    )


@cache
def _rule(density):
    """Tanh-sinh nodes and weights on (0, 1)."""
    steps = [mp.mpf(k) / density for k in range(-4 * density, 4 * density + 1)]
    nodes = [1 / (1 + mp.exp(-mp.pi * mp.sinh(s))) for s in steps]
    return [
        (v, mp.pi * mp.cosh(s) * v * (1 - v) / density) for s, v in zip(steps, nodes, strict=True)
    ]


def _integral(case, t, k, density):
    anchor, centre = mp.mpf(case.domain[case.side < 0]), mp.mpf(case.centre)
    crosses = case.shape not in ("smooth", "wavy") and min(t, anchor) < centre < max(t, anchor)
    stops = [t, centre, anchor] if crosses else [t, anchor]
    total = 0
    for pair in pairwise(stops):
        for base, other in (pair, pair[::-1]):
            # Each half is measured from its own end, with that end's singularity mapped away.
            strength = case.mu(t, t) if base == t else case.power - k + 1 if base == centre else 1
            stretch = 1 / min(mp.mpf(strength), 1) if strength > 0.005 else 1
            for v, weight in _rule(density):
                offset = (other - base) / 2 * v**stretch
                s, mu = abs((t - base) - offset), case.mu(t, base + offset)
                kernel = s ** (mu - 1) * mp.rgamma(mu)
                total += weight * stretch * abs(offset) / v * kernel * case.exact_x(base, offset, k)
    return total


def exact(case, point):
    with mp.workdps(80):
        t, n = mp.mpf(point), case.n
        gap = min(abs(t - mark) for mark in (*case.domain, case.centre))
        hard = gap < 0.01 * np.ptp(case.domain) or case.shape == "wavy"
        density = 100 if hard or case.mu(t, t) < 0.1 else 36
        if case.kind == "fi":
            return float(_integral(case, t, 0, density))
        if case.kind == "caputo":
            return float(case.side**n * _integral(case, t, n, density))
        h = gap * mp.mpf(10) ** -9
        values = [_integral(case, t + (j - mp.mpf(n) / 2) * h, 0, density) for j in range(n + 1)]
        difference = sum((-1) ** (n - j) * mp.binomial(n, j) * v for j, v in enumerate(values))
        return float(case.side**n * difference / h**n)
