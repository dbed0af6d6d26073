"""Random equations with known solutions. Exits with 1 on a silent error.

Most are made to order: the forcing is what the chosen solution leaves in the equation, by a closed
form or by the operator engine. The nonlinear terms are monotone, so there is no other solution.
An error is silent if it is over ten times the estimate, or if the solver converged and it is large.
"""

import argparse
import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.special import erf, erfcx, gamma, rgamma

import chebfrac as cf
from chebfrac.equations import solve, solve_ivp

# Each as a share of the solution's size: what the forcing's own rounding may cause, and the most
# that a converged solution may be off at the default tolerance.
FORCING_ERROR, LARGE = 1e-13, 1e-10
MONOTONE = [lambda y: y, lambda y: y + y**3, np.tanh, np.arcsinh, lambda y: y + np.sin(y) / 2]


class Case(NamedTuple):
    solve: object
    answer: object


class Shape:
    """``height * (a wave + c d**power)``, d being the distance from one end in lengths."""

    def __init__(self, rng, domain, power=None, side=1, height=1.0):
        self.domain, self.side, self.height = domain, side, height
        self.length, self.end = domain[1] - domain[0], domain[0] if side > 0 else domain[1]
        self.mean, self.phase, self.waves = rng.uniform([-1, 0, 0.3], [1, 6, 12])
        self.power, self.c = (0, 0) if power is None else (power, rng.uniform(-1, 1))

    def __call__(self, t, k=0):
        """The k-th derivative."""
        d = self.side * (t - self.end) / self.length
        value = self.waves**k * np.sin(self.waves * d + self.phase + k * np.pi / 2)
        if self.c:
            factor = self.c * gamma(self.power + 1) * rgamma(self.power + 1 - k)
            value = value + factor * d ** (self.power - k)
        return self.height * (value + (0 if k else self.mean)) * (self.side / self.length) ** k

    def function(self):
        return self(cf.chebfun(np.polynomial.Polynomial([0, 1]), self.domain))

    def at(self, end, count):
        return [self(self.domain[end], k) for k in range(count)]


def pick(rng, options):
    return options[rng.integers(len(options))]


def any_domain(rng):
    length = pick(rng, [1.0, 10 ** rng.uniform(-1, 1.5), 10 ** rng.uniform(-4, 4)])
    start = pick(rng, [0.0, 0.0, length * rng.uniform(-3, 3)])
    return start, start + length


def any_height(rng):
    return pick(rng, [1.0, 1.0, 10 ** rng.uniform(-12, 12)])


def any_order(rng, domain, low, high, arguments=(0, 1, 2)):
    """An order between `low` and `high`."""
    middle, k, phase = rng.uniform(low, high), rng.uniform(0.5, 4), rng.uniform(0, 6)
    swing = min(middle - low, high - middle) * rng.uniform(0.3, 1)
    share = lambda t: (t - domain[0]) / (domain[1] - domain[0])
    return [
        middle,
        lambda t: middle + swing * np.sin(k * share(t) + phase),
        lambda t, tau: middle + swing * np.sin(k * share(t) + phase) * np.cos(2 * share(tau)),
    ][pick(rng, arguments)]


def any_damping(rng, height):
    rate, g = 10 ** rng.uniform(-1, pick(rng, [1, 1, 4])), pick(rng, MONOTONE)
    return lambda y: rate * height * g(y / height)


def maybe(rng, low, high):
    """A power, or None for a smooth solution."""
    return pick(rng, [None, rng.uniform(low, high)])


def made_to_order(left_side, shape, **conditions):
    load = left_side(shape.function())
    return Case(lambda: solve(lambda t, y: left_side(y) - load, shape.domain, **conditions), shape)


def power_sum(rng, domain, n, height):
    """An order, a sum of powers of the distance from the start, and its derivative."""
    order, length = any_order(rng, domain, n - 0.85, n, (0, 1)), domain[1] - domain[0]
    lowest = n if domain[0] else n - 0.7  # away from 0, floats cannot follow an unbounded forcing
    powers = [*rng.uniform(lowest, lowest + 1, 1), *rng.uniform(n, 7, 2)]
    weights, constant = height * rng.uniform(-1, 1, 3), height * pick(rng, [0, rng.uniform(-1, 1)])
    pairs = list(zip(weights, powers, strict=True))

    def y(t):
        return constant + sum(c * ((t - domain[0]) / length) ** p for c, p in pairs)

    def derivative(t):
        a, d = order(t) if callable(order) else order, (t - domain[0]) / length
        return (
            sum(c * gamma(p + 1) * rgamma(p + 1 - a) * d ** (p - a) for c, p in pairs) / length**a
        )

    return order, y, derivative


def powers(rng):
    domain, height, n = any_domain(rng), any_height(rng), pick(rng, [1, 1, 2])
    order, y, derivative = power_sum(rng, domain, n, height)
    damping, unit = any_damping(rng, height), (domain[1] - domain[0]) ** (0.5 - n)
    fun = lambda t, u: derivative(t) + unit * (damping(y(t)) - damping(u))
    return Case(lambda: solve_ivp(fun, domain, y(domain[0]), order, dy0=0), y)


def systems(rng):
    domain, count = (0.0, 10 ** rng.uniform(-1, 1)), rng.integers(2, 5)
    parts = [power_sum(rng, domain, pick(rng, [1, 1, 2]), 1.0) for _ in range(count)]
    orders, ys, derivatives = zip(*parts, strict=True)
    y = lambda t: np.array([f(t) for f in ys])
    matrix = rng.uniform(-0.5, 0.5, (count, count)) / domain[1] + np.eye(count)
    field = lambda u: -matrix @ u - u**3
    fun = lambda t, u: np.array([f(t) for f in derivatives]) + field(u) - field(y(t))
    return Case(lambda: solve_ivp(fun, domain, y(0.0), list(orders), dy0=0), lambda t: y(t).T)


def relaxation(rng):
    """Orders 1/2, 1 and 2, with real or complex rates: decaying, stiff or growing."""
    domain, height, order = any_domain(rng), any_height(rng), pick(rng, [0.5, 0.5, 1, 2])
    stiff = -(10 ** rng.uniform(0, 8 if order < 2 else 3))
    rate = pick(rng, [stiff, rng.uniform(-5, 5), complex(*rng.uniform(-5, 5, 2))])
    z = lambda t: rate * ((t - domain[0]) / (domain[1] - domain[0])) ** order
    function = {0.5: lambda z: erfcx(-z), 1: np.exp, 2: lambda z: np.cosh(np.sqrt(z + 0j))}[order]
    fun = lambda t, y: rate / (domain[1] - domain[0]) ** order * y
    return Case(
        lambda: solve_ivp(fun, domain, height, order, dy0=0), lambda t: height * function(z(t))
    )


def pulses(rng):
    """Boxes written with an if, or a Gaussian written with math, down to 1e-4 of the domain."""
    stop, width = 10 ** rng.uniform(-1, 2), 10 ** rng.uniform(-4, -1)
    on, width = stop * rng.uniform(0.05, 0.85), stop * width
    off, background = on + width, pick(rng, [0, 1])
    if rng.random() < 0.5:
        fun = lambda t, y: -y + (1 if on < t < off else 0)
        step = lambda d: 1 - erfcx(np.sqrt(np.maximum(d, 0)))
        answer = lambda t: background * erfcx(np.sqrt(t)) + step(t - on) - step(t - off)
        return Case(lambda: solve_ivp(fun, [0, stop], background, 0.5), answer)
    fun = lambda t, y: background * math.cos(t) + math.exp(-(((t - on) / width) ** 2)) / width
    rise = lambda t: np.sqrt(np.pi) / 2 * (erf((t - on) / width) + erf(on / width))
    return Case(lambda: solve_ivp(fun, [0, stop], 0, 1), lambda t: background * np.sin(t) + rise(t))


def several_terms(rng, side=1):
    domain, height, n = any_domain(rng), any_height(rng), pick(rng, [1, 2, 2, 3])
    shape = Shape(rng, domain, maybe(rng, n - 0.5, n + 1), side, height)
    caputo, fi = (cf.left_caputo, cf.left_fi) if side > 0 else (cf.right_caputo, cf.right_fi)
    top = pick(rng, [n, any_order(rng, domain, n - 0.6, n - 0.02)])
    lower, integral = any_order(rng, domain, 0.05, 0.35), any_order(rng, domain, 0.2, 1.8)
    (b, c), g, length = rng.uniform(0, 2, 2), pick(rng, MONOTONE), shape.length

    def left_side(y):
        memory = b * length**0.2 * caputo(y, lower) + c / length * fi(y, integral)
        return length**n * caputo(y, top) + memory + height * g(y / height)

    if side > 0:
        return made_to_order(left_side, shape, initial=shape.at(0, n))
    return made_to_order(left_side, shape, final=shape.at(1, n))


def right_sided(rng):
    return several_terms(rng, -1)


def riemann_liouville(rng):
    domain, side = (0.0, 10 ** rng.uniform(-1, 1)), pick(rng, [1, -1])
    shape, g = Shape(rng, domain, maybe(rng, 0.6, 2), side), pick(rng, MONOTONE)
    rl, order = cf.left_rl if side > 0 else cf.right_rl, any_order(rng, domain, 0.1, 0.7)
    given = {"initial": shape.at(0, 1)} if side > 0 else {"final": shape.at(1, 1)}
    return made_to_order(lambda y: rl(y, order) + g(y), shape, **given)


def boundary_values(rng):
    domain, height, side = any_domain(rng), any_height(rng), pick(rng, [1, -1])
    shape = Shape(rng, domain, maybe(rng, 1.5, 3), side, height)
    top, lower = pick(rng, [2, any_order(rng, domain, 1.6, 1.95)]), any_order(rng, domain, 0.1, 0.9)
    first, second = (pick(rng, [cf.left_caputo, cf.right_caputo]) for _ in range(2))
    b, g, length = rng.uniform(0, 1), pick(rng, MONOTONE), shape.length

    def left_side(y):
        return (
            b * length**0.5 * second(y, lower)
            + height * g(y / height)
            - length**1.8 * first(y, top)
        )

    final = pick(rng, [shape.at(1, 1), [None, shape(domain[1], 1)]]) if top == 2 else shape.at(1, 1)
    return made_to_order(left_side, shape, initial=shape.at(0, 1), final=final)


def layers(rng):
    width, height = 10 ** rng.uniform(-6, -1), any_height(rng)
    equation, answer = pick(
        rng,
        [
            (lambda t, y: width * y.diff(2) + y.diff(), lambda t: np.exp(-t / width)),
            (lambda t, y: width**2 * y.diff(2) - y, lambda t: np.exp(-t / width)),
            (
                lambda t, y: width * y.diff(2) + 2 * (t - 0.4) * y.diff(),
                lambda t: erf((t - 0.4) / width**0.5),
            ),
        ],
    )
    ends = {"initial": height * answer(0), "final": height * answer(1)}
    return Case(lambda: solve(equation, [0, 1], **ends), lambda t: height * answer(t))


def combined(rng):
    domain = (0.0, 10 ** rng.uniform(-0.5, 0.5))
    shape, g, weight = Shape(rng, domain), pick(rng, MONOTONE), rng.uniform(0.2, 0.8)
    alpha, beta = (any_order(rng, domain, 0.1, 0.9) for _ in range(2))
    left_side = lambda y: cf.combined_caputo(y, alpha, beta, weight, 1 - weight) + g(y)
    return made_to_order(left_side, shape, initial=shape.at(0, 1), final=shape.at(1, 1))


def integral_equations(rng):
    domain, side = (0.0, 10 ** rng.uniform(-1, 0.3)), pick(rng, [1, -1])
    shape, g = Shape(rng, domain, maybe(rng, 0.5, 2), side), pick(rng, MONOTONE)
    alpha, beta = (any_order(rng, domain, 0.2, 1.5) for _ in range(2))
    b = pick(rng, [0, 0.3])

    def left_side(y):
        volterra = y + g(y) + cf.left_fi(y, alpha)
        return volterra + b * cf.right_fi(y, beta) if b else volterra

    return made_to_order(left_side, shape)


def delays(rng):
    domain = (0.0, 10 ** rng.uniform(0, 1))
    shape, order = Shape(rng, domain), any_order(rng, domain, 0.3, 1)
    lags, weights = domain[1] * rng.uniform(0.1, 1.2, 2), rng.uniform(-0.5, 0.5, 2)
    load = cf.left_caputo(shape.function(), order)

    def rest(t, now, y):
        return now + weights[0] * y(t - lags[0]) + weights[1] * np.sin(y(t - lags[1]))

    equation = lambda t, y: (
        cf.left_caputo(y, order) + rest(t, y, y) - load - rest(t, shape(t), shape)
    )
    return Case(lambda: solve(equation, domain, history=lambda t: shape(t)), shape)


def expressions(rng):
    """Operators on a nonlinear expression, in a flux, and as functionals."""
    domain, height, side = any_domain(rng), any_height(rng), pick(rng, [1, -1])
    shape, g = Shape(rng, domain, maybe(rng, 1.5, 3), side, height), pick(rng, MONOTONE)
    caputo, fi = (cf.left_caputo, cf.left_fi) if side > 0 else (cf.right_caputo, cf.right_fi)
    order, b, length = any_order(rng, domain, 0.3, 0.9), rng.uniform(0, 1), shape.length
    t = cf.chebfun(np.polynomial.Polynomial([0, 1]), domain)
    p, G = 1 + b * ((t - domain[0]) / length) ** 2, lambda y: y + height * g(y / height)
    anchored = {"initial": shape.at(0, 1)} if side > 0 else {"final": shape.at(1, 1)}
    ends = {"initial": shape.at(0, 1), "final": shape.at(1, 1)}
    left_side, conditions = pick(
        rng,
        [
            (lambda y: length**0.6 * caputo(p * G(y), order) + y, anchored),
            (lambda y: y + fi(p * G(y), order) / max(length, 1), {}),
            (lambda y: y - length**2 * (p * G(y).diff()).diff(), ends),
            (lambda y: G(y) + b * p * (p * y).sum() / length + b * y(domain[1]) / 4, {}),
        ],
    )
    return made_to_order(left_side, shape, **conditions)


def any_conditions(rng):
    """One condition of any kind on ``D y + rate * y = load``; fractional ones at either end."""
    domain, side = (0.0, 10 ** rng.uniform(-1, 1)), pick(rng, [1, -1])
    order, rate = rng.uniform(0.4, 0.95), rng.uniform(0.3, 2) / domain[1] ** 0.7
    shape, c = Shape(rng, domain, order, side), domain[1] * rng.uniform(0.1, 0.9)
    caputo = cf.left_caputo if side > 0 else cf.right_caputo
    near, far = domain[::side]
    functional = pick(
        rng,
        [
            lambda y: caputo(y, order)(near),
            lambda y: caputo(y, order)(far),
            lambda y: y(near) - caputo(y, order)(near),
            lambda y: y(near) + y(far),
            lambda y: y.sum(),
            lambda y: y(c) + y(c) ** 3,
        ],
    )
    value = functional(shape.function())
    conditions = lambda y: functional(y) - value
    return made_to_order(lambda y: caputo(y, order) + rate * y, shape, conditions=conditions)


def spellings(rng):
    """A varying rate and two steps in the load, each written in one of several ways."""
    stop, order, k = (
        10 ** rng.uniform(-0.5, 1),
        pick(rng, [1, rng.uniform(0.3, 0.9)]),
        rng.uniform(1, 5),
    )
    first, second = np.sort(rng.uniform(0.1, 0.9, 2)) * stop
    rate = lambda t: 1 + np.cos(k * t / stop) / 2
    known, one = cf.chebfun(rate, [0, stop]), CubicSpline([0, stop], [1, 1])
    coefficient = pick(
        rng,
        [
            rate,
            lambda t: 1 + math.cos(k * t / stop) / 2,
            lambda t: known,
            lambda t: known(t),
            lambda t: rate(t) * one(t),
            lambda t: rate(t) if t < first else known(t),
        ],
    )
    steps = pick(
        rng,
        [
            lambda t: (t > first) + (t > second),
            lambda t: np.where(t > first, 1, 0) + np.heaviside(t - second, 0.5),
            lambda t: 2 if t > second else 1 if t > first else 0,
            lambda t: 2 - ~(t > first) - (t <= second),
        ],
    )
    ramp = lambda t, c: np.maximum(t - c, 0) ** order / gamma(1 + order)
    y = lambda t: 1 + ramp(t, first) + ramp(t, second)
    equation = lambda t, u: (
        cf.left_caputo(u, order) + coefficient(t) * u - rate(t) * y(t) - steps(t)
    )
    return Case(lambda: solve(equation, [0, stop], initial=1), y)


def kinks(rng):
    """A monotone term with a kink, marched or between two ends."""
    domain = (0.0, 10 ** rng.uniform(-0.5, 0.5))
    shape, order, c = Shape(rng, domain), any_order(rng, domain, 0.4, 1), rng.uniform(-0.5, 0.5)
    g = pick(
        rng,
        [
            lambda y: np.maximum(y, c),
            lambda y: y + abs(y - c) / 2,
            lambda y: np.clip(y, c - 0.3, c + 0.3),
            lambda y: np.where(y > c, 2 * (y - c), 0),
        ],
    )
    if rng.random() < 0.5:
        return made_to_order(
            lambda y: cf.left_caputo(y, order) + g(y), shape, initial=shape.at(0, 1)
        )
    ends = {"initial": shape.at(0, 1), "final": shape.at(1, 1)}
    return made_to_order(lambda y: g(y) - y.diff(2), shape, **ends)


def many_unknowns(rng):
    """Diffusion, advection and a cubic reaction on a line, with a solution like a power of t."""
    n, order, T = int(pick(rng, [16, 30, 60, 240])), rng.uniform(0.3, 1), 10 ** rng.uniform(-1, 1)
    wind, rate, power = rng.uniform(-5, 5) / n, rng.uniform(0, 10), order * pick(rng, [1, 1.5, 2])
    A = n**2 * sparse.diags_array([1 + wind, -2, 1 - wind], offsets=[-1, 0, 1], shape=(n, n))
    start, shape = np.sin(np.outer(rng.uniform(1, 6, 2), np.linspace(0.1, 1, n)))
    true = lambda t: start + np.multiply.outer((t / T) ** power, shape)
    scale = gamma(power + 1) / gamma(power + 1 - order) / T**power

    def fun(t, y):
        derivative = np.multiply.outer(shape, scale * t ** (power - order))
        return derivative + A @ (y - true(t).T) - rate * (y**3 - true(t).T ** 3)

    jac = lambda t, y: A - sparse.diags_array(3 * rate * y**2)
    given = jac if n > 200 or rng.random() < 0.5 else None
    return Case(lambda: solve_ivp(fun, [0, T], start, order, jac=given), true)


KINDS = [
    powers, systems, relaxation, pulses, several_terms, right_sided, riemann_liouville,
    boundary_values, layers, combined, integral_equations, delays, expressions, any_conditions,
    spellings, kinks, many_unknowns,
]  # fmt: skip


def case(seed, number):
    kind = KINDS[number % len(KINDS)]
    return kind.__name__, kind(np.random.default_rng([seed, number]))


def judged(known, s):
    """The verdict, and the error and its estimate as shares of the solution's size."""
    start, stop = s.y.domain[0], s.y.domain[-1]
    near = (stop - start) * np.geomspace(1e-14, 1e-2, 25)
    t = np.concatenate([np.linspace(start, stop, 1001), start + near, stop - near])
    answer = known.answer(t)
    size = np.abs(answer).max()
    error, estimate = np.abs(s.y(t) - answer).max() / size, s.error_estimate / size
    if not error <= 10 * estimate + FORCING_ERROR or (s.converged and error > LARGE):
        return "wrong", error, estimate
    return "right" if s.converged else "flagged", error, estimate


class Outcome(NamedTuple):
    kind: str
    verdict: str
    error: float  # of a converged solution, else 0
    seconds: float


def tried(seed, number, case, judged):
    """The outcome of one case. Any fault is printed at once."""
    kind, known = case(seed, number)
    start = time.process_time()
    s = known.solve()
    seconds = time.process_time() - start
    verdict, error, estimate = judged(known, s)
    if verdict != "right":
        figures = f"error {error:.0e}, estimate {estimate:.0e}"
        print(f"case {number} ({kind}) is {verdict}: {figures}; {s.message}\n", flush=True)
    return Outcome(kind, verdict, error if s.converged else 0.0, seconds)


def table(outcomes):
    """In Markdown, the counts and the worst error and time of each kind."""
    rows = ["| Kind | Right | Flagged | Wrong | Worst error | Longest |", "|---" * 6 + "|"]
    for kind in dict.fromkeys(outcome.kind for outcome in outcomes):
        _, verdicts, errors, seconds = zip(*(o for o in outcomes if o.kind == kind), strict=True)
        counts = " | ".join(str(verdicts.count(v)) for v in ("right", "flagged", "wrong"))
        name = kind.replace("_", " ")
        rows.append(f"| {name} | {counts} | {max(errors):.0e} | {max(seconds):.1f} s |")
    return "\n".join(rows)


def main(description, case, judged, count):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=count)
    options = parser.parse_args()
    outcomes = [tried(options.seed, number, case, judged) for number in range(options.cases)]
    print(table(outcomes))
    raise SystemExit(any(outcome.verdict == "wrong" for outcome in outcomes))


if __name__ == "__main__":
    main(__doc__, case, judged, 400)
