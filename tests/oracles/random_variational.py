"""Random variational problems with known minimisers. Exits with 1 on a wrong `converged`.

Most are made to order: for a chosen curve and a chosen momentum p, the terms ``p d + q x`` with
``q = -dual(p)`` integrate to a constant, so adding them to a convex distance from the curve leaves
it the minimiser, although no partial of L vanishes there.
"""

import argparse
import time
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, gamma, rgamma
from variational_problems import fixed_ends

from chebfrac import chebfun
from chebfrac.variational import Combined, Constraint, Problem

J_TOLERANCE, T_TOLERANCE, X_TOLERANCE = 1e-9, 1e-7, 1e-6  # each for its size, if that is above 1
CONVEX = [np.square, lambda e: np.cosh(e) - 1, lambda e: e**2 + e**4, lambda e: np.hypot(1, e) - 1]


class Known(NamedTuple):
    problem: Problem
    value: float
    T: float
    x: object = None
    multipliers: list | None = None


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def interval(rng):
    a = float(rng.choice([0, 0, -1, 2.5]))
    return a, a + log_uniform(rng, 0.3, 4)


class Powers:
    """``sum(c * s**p)``, with ``s`` running from 0 to 1 away from `start`."""

    def __init__(self, start, stop, coeffs, powers):
        self.start, self.stop, self.coeffs, self.powers = start, stop, coeffs, np.array(powers)

    def __call__(self, t, order=0.0):
        """The Riemann-Liouville derivative from `start`, which is an integral if negative."""
        length = abs(self.stop - self.start)
        s = np.abs(t - self.start) / length
        pairs = zip(self.coeffs, self.powers, strict=True)
        terms = [c * gamma(p + 1) * rgamma(p + 1 - order) * s ** (p - order) for c, p in pairs]
        return sum(terms) / length**order


def made_to_order(rng, a, b, order, n=1):
    """L, the initial values, the curve, and the minimum, for a left derivative and a free end."""
    start = rng.normal(size=n)
    rise = Powers(a, b, rng.normal(size=2) / n**2, order + rng.uniform(0.1, [1.5, 4]))
    p = Powers(b, a, rng.normal(size=2) / (2 * n**2), order + rng.uniform(0.1, [1.5, 4]))
    f, g = CONVEX[rng.integers(len(CONVEX))], CONVEX[rng.integers(len(CONVEX))]
    weight, wave = log_uniform(rng, 0.1, 30), rng.uniform(0, 8)

    def curve(t):
        return np.polynomial.polynomial.polyval(t - a, start) + rise(t)

    def lagrangian(t, x, d):
        distance = (2 + np.sin(wave * t)) * f(d - rise(t, order)) + weight * g(x - curve(t))
        return distance + p(t) * d - p(t, order) * x

    # The linear terms cancel on the rise, and leave -q times the polynomial part.
    value = -sum(start[k] * p(a, order - 1 - k) for k in range(n))
    return lagrangian, start.tolist(), curve, float(value)


def left(rng):
    (a, b), order = interval(rng), float(rng.choice([rng.uniform(0.1, 1), rng.uniform(0.6, 1), 1]))
    lagrangian, initial, curve, value = made_to_order(rng, a, b, order)
    end = curve(b) if order > 0.6 and rng.random() < 0.5 else None
    problem = Problem(lagrangian, [Combined(order)], (a, b), initial, None, b, end)
    return Known(problem, value, b, curve)


def beam(rng):
    (a, b), order = interval(rng), float(rng.choice([rng.uniform(1.2, 2), 2]))
    lagrangian, initial, curve, value = made_to_order(rng, a, b, order, n=2)
    end = [curve(b), None] if rng.random() < 0.5 else None
    problem = Problem(lagrangian, [Combined(order, n=2)], (a, b), initial, None, b, end)
    return Known(problem, value, b, curve)


def system(rng):
    """Two such problems, mixed by a rotation."""
    (a, b), order, angle = interval(rng), float(rng.choice([rng.uniform(0.5, 1), 1])), rng.random()
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    own, initial, curves, values = zip(
        *(made_to_order(rng, a, b, order) for _ in "12"), strict=True
    )

    def lagrangian(t, x, d):
        return sum(part(t, y, e) for part, y, e in zip(own, turn @ x, turn @ d, strict=True))

    problem = Problem(lagrangian, [Combined(order)], (a, b), turn.T @ initial, final_time=b, size=2)
    return Known(problem, sum(values), b, lambda t: np.stack([x(t) for x in curves], -1) @ turn)


def isoperimetric(rng):
    """With ``multiplier * g`` added to L, the curve is the minimiser only under the constraint."""
    (a, b), order = interval(rng), float(rng.choice([rng.uniform(0.4, 1), 1]))
    own, initial, curve, value = made_to_order(rng, a, b, order)
    multiplier, bend = rng.normal(), rng.choice([0, 0.3])

    def g(t, x, d):
        return 1 + (x - curve(t)) - bend * np.sign(multiplier) * (x - curve(t)) ** 2 / 10

    # Only the linear part goes into L if g is not linear, so that L - multiplier * g is convex.
    def lagrangian(t, x, d):
        return own(t, x, d) + multiplier * (x - curve(t))

    constraints = [Constraint(g, b - a)]
    problem = Problem(
        lagrangian, [Combined(order)], (a, b), initial, None, b, constraints=constraints
    )
    return Known(problem, value, b, curve, [multiplier])


def eigenvalue(rng):
    (a, b), stiffness, potential = interval(rng), log_uniform(rng, 0.01, 100), rng.normal()
    initial, final, halves = [(0, 0, 1), (0, None, 0.5), (None, 0, 0.5)][rng.integers(3)]
    mass, lowest = log_uniform(rng, 0.01, 100), stiffness * (halves * np.pi / (b - a)) ** 2
    problem = Problem(
        lambda t, x, d: stiffness * d**2 + potential * x**2,
        [Combined(1)],
        (a, b),
        [initial],
        final_time=b,
        final_state=final,
        constraints=[Constraint(lambda t, x, d: x**2, mass)],
    )
    return Known(problem, (lowest + potential) * mass, b, None, [lowest + potential])


def two_sided(rng):
    """Orders that vary with t on both sides, and a polynomial."""
    a, b = interval(rng)
    x = np.polynomial.Polynomial(rng.normal(size=4), [a, b], [0, 1])
    rise = Powers(a, b, x.coef[1:], [1, 2, 3])
    fall = Powers(b, a, x.convert([b, a], window=[0, 1]).coef[1:], [1, 2, 3])
    low, change, weights = rng.uniform(0.2, 0.6, 2), rng.uniform(0, 0.35, 2), rng.uniform(0.1, 1, 2)
    alpha, beta = (lambda t, k=k: low[k] + change[k] * (t - a) / (b - a) for k in (0, 1))
    f = CONVEX[rng.integers(len(CONVEX))]

    def lagrangian(t, y, d):
        target = weights[0] * rise(t, alpha(t)) + weights[1] * fall(t, beta(t))
        return f(d - target) + (y - x(t)) ** 2 + 1

    derivative = Combined(alpha, beta, tuple(weights))
    return Known(Problem(lagrangian, [derivative], (a, b), [x(a)], final_time=b), b - a, b, x)


def delayed(rng):
    (a, b), order, wave = interval(rng), rng.uniform(0.3, 1), rng.uniform(0.5, 3)
    delay, rise = rng.uniform(0.15, 1.1) * (b - a), Powers(a, b, rng.normal(size=2), [1, 2.5])

    def curve(t):
        return np.where(t < a, np.cos(wave * (t - a)), 1 + rise(t))

    def lagrangian(t, x, d, y):
        return (d - rise(t, order) + y - curve(t - delay)) ** 2 + (x - curve(t)) ** 2 + 1

    problem = Problem(lagrangian, [Combined(order)], (a, b), None, None, b, None, delay, curve)
    return Known(problem, b - a, b, curve)


def pulse(rng):
    """A narrow force on a long string, or on a short one."""
    length = log_uniform(rng, 1, 1000)
    width, centre = length * log_uniform(rng, 1e-4, 3e-2), length * rng.uniform(0.25, 0.75)
    level, height = rng.choice([0, 1]), log_uniform(rng, 1e-2, 3)

    def bump(t):
        return height * np.exp(-(((t - centre) / width) ** 2))

    def lagrangian(t, x, d):
        force = bump(t) * (3 - 4 * ((t - centre) / width) ** 2)
        return (width * d) ** 2 + (x - level) ** 2 - 2 * force * (x - level)

    problem = Problem(lagrangian, [Combined(1)], (0, length), [level], final_time=length)
    value = -(height**2) * width * np.sqrt(2 * np.pi) * erf(0.25 * length / width)
    return Known(problem, value, length, lambda t: level + bump(t))


def layer(rng):
    (a, b), ends = interval(rng), rng.normal(size=2)
    width = (b - a) * log_uniform(rng, 1e-6, 1e-2)
    problem = Problem(
        lambda t, x, d: width * d**2 + x**2 / width,
        [Combined(1)],
        (a, b),
        [ends[0]],
        None,
        b,
        ends[1],
    )
    return Known(
        problem, ends @ ends, b, lambda t: ends @ np.exp([(a - t) / width, (t - b) / width])
    )


def weighted(rng):
    """A weight that vanishes or blows up at an end, or inside."""
    (a, b), power, rise = interval(rng), rng.uniform(-0.8, 0.6), rng.normal()
    point = float(rng.choice([a, b, round(rng.uniform(a + 0.1, b - 0.1), 2)]))
    problem = Problem(
        lambda t, x, d: np.abs(t - point) ** power * d**2, [Combined(1)], (a, b), [0], None, b, rise
    )
    compliance = ((point - a) ** (1 - power) + (b - point) ** (1 - power)) / (1 - power)
    return Known(problem, rise**2 / compliance, b)


def many_times(rng):
    """A free T among many local minima, whose values differ little."""
    b, order, wave = rng.uniform(5, 30), rng.uniform(0.3, 1), rng.uniform(0.5, 3)
    tilt, best = log_uniform(rng, 1e-4, 3e-2), rng.uniform(0.2, 0.9) * b
    in_cost = rng.random() < 0.3

    def slope(t):
        return np.cos(wave * t) + tilt * (t - best)

    def value(T):
        return np.sin(wave * T) / wave + tilt * (T**2 / 2 - best * T)

    def lagrangian(t, x, d):
        target = t ** (1 - order) * rgamma(2 - order) / b
        return (d - target) ** 2 + (x - t / b) ** 2 + (0 if in_cost else slope(t))

    grid = np.linspace(0, b, 2001)
    rising = np.flatnonzero((slope(grid[:-1]) < 0) & (slope(grid[1:]) >= 0))
    T = min([0, b, *(brentq(slope, grid[k], grid[k + 1], xtol=1e-14) for k in rising)], key=value)
    cost = (lambda T, xT: value(T)) if in_cost else None
    return Known(
        Problem(lagrangian, [Combined(order)], (0, b), [0], cost), value(T), T, lambda t: t / b
    )


def arrival(rng):
    """A fixed x(T) with a price on time: the momentum is unbounded at the free T."""
    order, T = rng.uniform(0.7, 1), log_uniform(rng, 0.05, 2.5)
    energy = fixed_ends(order).value * T ** (1 - 2 * order)
    price = (2 * order - 1) * energy / T
    problem = Problem(lambda t, x, d: d**2 + price, [Combined(order)], (0, 3), [0], final_state=1)
    return Known(problem, energy + price * T, T)


def unbounded(rng):
    """Each has a vanishing gradient at the first curve tried."""
    (a, b), scale = interval(rng), log_uniform(rng, 1e-3, 1e3)
    lagrangian = [
        lambda t, x, d: scale * d**3,
        lambda t, x, d: scale * (d**2 - 12 * x**2 / (b - a) ** 2),
        lambda t, x, d: scale * (1 - x**4),
    ][rng.integers(3)]
    order = 1 if rng.random() < 0.5 else rng.uniform(0.9, 1)
    return Known(Problem(lagrangian, [Combined(order)], (a, b), [0], None, b), -np.inf, b)


KINDS = [left, left, beam, system, isoperimetric, eigenvalue, two_sided, delayed, pulse, layer]
KINDS += [weighted, many_times, arrival, unbounded]


def case(seed, number):
    kind = KINDS[number % len(KINDS)]
    return kind.__name__, kind(np.random.default_rng([seed, number]))


def relative(found, true):
    return float(np.max(np.abs(found - true) / np.maximum(np.max(np.abs(true)), 1)))


def faults(known, s):
    """What is wrong with a converged solution, or with the conditions at it."""
    problem, a = known.problem, s.x.domain[0]
    found = []
    if not relative(s.value, known.value) <= J_TOLERANCE:
        found.append(f"J = {s.value!r}, not {known.value!r}")
    if relative(s.T, known.T) > T_TOLERANCE:
        found.append(f"T = {s.T!r}, not {known.T!r}")
    t = np.linspace(a, s.T, 101)
    if known.x is not None and relative(s.x(t), known.x(t)) > X_TOLERANCE:
        found.append(f"x is off by {relative(s.x(t), known.x(t)):.0e}")
    if known.multipliers and relative(s.multipliers, np.array(known.multipliers)) > T_TOLERANCE:
        found.append(f"multipliers = {s.multipliers}, not {known.multipliers}")
    if a < s.T:
        if not problem.conditions(s.x, s.T).satisfied():
            found.append("the conditions are not satisfied")
        height = 1e-4 * max(np.abs(s.x(t)).max(), 1)
        bump = chebfun(lambda t: height * np.sin(2 * np.pi * (t - a) / (s.T - a)) ** 2, s.x.domain)
        if problem.conditions(s.x + bump, s.T).satisfied():
            found.append("the conditions are satisfied 1e-4 away")
    return found


def run(seed, numbers):
    """The counts and the worst error and time of each kind, and a line for each fault."""
    counts, worst, lines = defaultdict(Counter), defaultdict(lambda: [0.0, 0.0]), []
    for number in numbers:
        name, known = case(seed, number)
        start = time.process_time()
        s = known.problem.solve()
        worst[name][1] = max(worst[name][1], time.process_time() - start)
        if s.converged:
            found = faults(known, s)
            counts[name]["wrong" if found else "right"] += 1
            worst[name][0] = max(worst[name][0], relative(s.value, known.value))
            lines += [f"case {number} ({name}) is wrong: {fault}" for fault in found]
        elif s.value == known.value == -np.inf:
            counts[name]["right"] += 1
        else:
            counts[name]["flagged"] += 1
            lines.append(f"case {number} ({name}) is flagged: {s.message}")
    return counts, worst, lines


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=280)
    options = parser.parse_args()
    counts, worst, lines = run(options.seed, range(options.cases))
    print(
        "| Kind | Right | Flagged | Wrong | Worst error in J | Longest |\n|---|---|---|---|---|---|"
    )
    for name, count in counts.items():
        tally = " | ".join(str(count[verdict]) for verdict in ("right", "flagged", "wrong"))
        error, seconds = worst[name]
        print(f"| {name.replace('_', ' ')} | {tally} | {error:.0e} | {seconds:.1f} s |")
    print(*lines, sep="\n")
    return int(any(count["wrong"] for count in counts.values()))


if __name__ == "__main__":
    raise SystemExit(main())
