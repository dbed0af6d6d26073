"""Random optimal control problems with known answers. Exits with 1 on a silent error.

Each is convex, or has a closed form. A converged result is wrong if J is off by ten times its
estimate or by 1e-9, or if the control is off by 1e-5 away from the ends and the junctions.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from random_equations import any_order, main, pick
from random_terms import Powers
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.special import ellipe, ellipk, gamma

import chebfrac as cf
from chebfrac.variational import ControlProblem


class Case(NamedTuple):
    problem: ControlProblem
    value: float
    u: object = None

    def solve(self):
        return self.problem.solve()


def any_domain(rng):
    start = pick(rng, [0.0, 0.0, rng.uniform(-2, 2)])
    return start, start + pick(rng, [1.0, 10 ** rng.uniform(-1, 1)])


def integral(f, edges):
    pieces = (quad(f, *pair, epsabs=1e-13, epsrel=1e-13, limit=200)[0] for pair in pairwise(edges))
    return sum(pieces)


class Wave:
    """A sine across the domain, with the places at which it takes some values."""

    def __init__(self, rng, domain):
        self.domain, self.phase = domain, rng.uniform(0, 6)
        self.k = rng.uniform(2, 7) / (domain[1] - domain[0])

    def __call__(self, t):
        return np.sin(self.k * (t - self.domain[0]) + self.phase)

    def edges(self, *values):
        angles = [angle for v in values for angle in (np.arcsin(v), np.pi - np.arcsin(v))]
        t = self.domain[0] + (np.add.outer(angles, 2 * np.pi * np.arange(4)) - self.phase) / self.k
        return np.union1d(self.domain, t[(t > self.domain[0]) & (t < self.domain[1])])


def made_to_order(rng, bounds=(None, None)):
    """x, u and the costate are chosen, and the loads and targets follow from Pontryagin's rule."""
    (a, T), k, r = any_domain(rng), rng.uniform(0, 2), 10 ** rng.uniform(-1, 1)
    order, x, wave = (
        any_order(rng, (a, T), 0.4, 1, (0, 0, 1)),
        Powers(rng, (a, T), 1),
        Wave(rng, (a, T)),
    )
    p = rng.uniform(-1, 1) * cf.chebfun(lambda t: ((T - t) / (T - a)) ** 2, [a, T])
    adjoint = cf.right_rl(p, (lambda t, tau: order(t)) if callable(order) else order)
    pull, u = adjoint + k * p, lambda t: np.clip(wave(t), *(bounds if any(bounds) else (-2, 2)))

    def cost(t, y, v):
        return (y - x(t) + pull(t)) ** 2 / 2 + r * (v - wave(t) - p(t) / r) ** 2 / 2

    def dynamics(t, y, v):
        return x.caputo(t, order(t) if callable(order) else order) - k * (y - x(t)) + v - u(t)

    value = integral(
        lambda t: cost(t, x(t), u(t)), wave.edges(*filter(None, bounds)) if any(bounds) else (a, T)
    )
    problem = ControlProblem(cost, dynamics, order, [a, T], x.constant, final_time=T, bounds=bounds)
    return Case(problem, value, u)


def bounded(rng):
    low, high = rng.uniform(-0.9, -0.1), rng.uniform(0.1, 0.9)
    return made_to_order(rng, pick(rng, [(low, None), (None, high), (low, high)]))


def hidden_kinks(rng):
    """With ``D x = u`` and a cost linear in x, the costate is a power, and no load has a kink."""
    (a, T), order, w = any_domain(rng), rng.uniform(0.3, 1), rng.uniform(-1, 1)
    wave, (low, high) = Wave(rng, (a, T)), rng.uniform([-0.9, 0.1], [-0.1, 0.9])
    p, u = lambda t: w * (T - t) ** order / gamma(1 + order), lambda t: np.clip(wave(t), low, high)
    cost = lambda t, x, v: w * x + v**2 / 2 - (wave(t) + p(t)) * v
    value = w * (T - a) + integral(lambda t: u(t) ** 2 / 2 - wave(t) * u(t), wave.edges(low, high))
    problem = ControlProblem(
        cost, lambda t, x, v: v, order, [a, T], 1, final_time=T, bounds=(low, high)
    )
    return Case(problem, value, u)


def bang_bang(rng):
    """The same with a cost that is linear in u, and the wave as the switching function."""
    (a, T), order, w = any_domain(rng), pick(rng, [1, rng.uniform(0.4, 1)]), rng.uniform(-1, 1)
    wave, (low, high) = Wave(rng, (a, T)), np.sort(rng.uniform(-2, 2, 2))
    p, u = (
        lambda t: w * (T - t) ** order / gamma(1 + order),
        lambda t: np.where(wave(t) > 0, low, high),
    )
    cost = lambda t, x, v: w * x + (wave(t) - p(t)) * v
    value = w * (T - a) + integral(lambda t: wave(t) * u(t), wave.edges(0))
    problem = ControlProblem(
        cost, lambda t, x, v: v, order, [a, T], 1, final_time=T, bounds=(low, high)
    )
    return Case(problem, value, u)


def tracking(rng):
    """Nonlinear dynamics in two states, each with its own order."""
    domain = 0.0, 10 ** rng.uniform(-0.5, 0.5)
    orders = [any_order(rng, domain, 0.4, 1, (0, 1)) for _ in range(2)]
    paths, u = [Powers(rng, domain, 1) for _ in range(2)], Wave(rng, domain)
    field = lambda x, v: [np.sin(x[1]) - x[0] * v, v - x[1] ** 3]
    cost = lambda t, x, v: (
        1 + (x[0] - paths[0](t)) ** 2 + (x[1] - paths[1](t)) ** 2 + (v - u(t)) ** 2
    )

    def dynamics(t, x, v):
        own = [y.caputo(t, a(t) if callable(a) else a) for y, a in zip(paths, orders, strict=True)]
        known, rates = field([y(t) for y in paths], u(t)), field(x, v)
        return [own[k] + rates[k] - known[k] for k in range(2)]

    start = [y.constant for y in paths]
    return Case(
        ControlProblem(cost, dynamics, orders, domain, start, final_time=domain[1]), domain[1], u
    )


def least_energy(rng):
    """``D x = u`` to a target, or with a cost for missing it; maybe with a price on time."""
    order, target, length = rng.uniform(0.65, 1), 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(-1, 1)
    energy = (2 * order - 1) * gamma(order) ** 2 * length ** (1 - 2 * order)  # for a target of 1
    price = (2 * order - 1) * energy * target**2 / length
    given, cost, value = pick(
        rng,
        [
            ({"final_time": length, "final_state": target}, 0, energy),
            (
                {"final_time": length, "terminal_cost": lambda T, x: (x - target) ** 2},
                0,
                1 / (1 + 1 / energy),
            ),
            ({"final_state": target}, price, 2 * order * energy),
        ],
    )
    domain = [0, length * rng.uniform(1.1, 5)]
    problem = ControlProblem(
        lambda t, x, u: cost + u**2, lambda t, x, u: u, order, domain, 0, **given
    )
    return Case(problem, value * target**2)


def least_time(rng):
    """``x'`` has the fractional derivative u, and must come to rest at a distance."""
    order, most, T = rng.uniform(0.5, 1), 10 ** rng.uniform(-1, 1), 10 ** rng.uniform(-0.5, 1)
    braking = T * 0.5 ** (1 / order)
    way = most * (T ** (order + 1) - 2 * braking ** (order + 1)) / gamma(order + 2)
    problem = ControlProblem(
        lambda t, x, u: 1, lambda t, x, u: [x[1], u], [1, order], [0, T * rng.uniform(1.2, 4)],
        [0, 0], final_state=[way, 0], bounds=(-most, most),
    )  # fmt: skip
    return Case(problem, T, lambda t: np.where(t < T - braking, most, -most))


def regulators(rng):
    """Linear and quadratic, of order 1, with up to three states and two controls."""
    n, m, T = rng.integers(2, 4), rng.integers(1, 3), rng.uniform(0.5, 3)
    A, B, start = rng.uniform(-1, 1, (n, n)), rng.uniform(-1, 1, (n, m)), rng.uniform(-1, 1, n)
    flow = expm(T * np.block([[A, -B @ B.T], [-np.eye(n), -A.T]]))
    value = -start @ np.linalg.solve(flow[n:, n:], flow[n:, :n] @ start)
    cost, dynamics = lambda t, x, u: x @ x + u @ u, lambda t, x, u: A @ x + B @ u
    return Case(
        ControlProblem(cost, dynamics, 1, [0, T], start, final_time=T, controls=int(m)), value
    )


def symmetric(rng):
    """A second state and its control start at exactly 0, and by symmetry have no slope there.

    In half of the cases they stay there. In the others that is a saddle, and the state buckles like
    a strut, into half a period of Jacobi's sn.
    """
    T, target = 10 ** rng.uniform(-0.5, 0.5), 10 ** rng.uniform(-1, 1)
    move, ends = lambda t, x, u: [u[0], u[1]], {"final_time": T, "controls": 2}
    if rng.random() < 0.5:
        order, k = rng.uniform(0.8, 1), rng.uniform(0.1, 3)
        cost = lambda t, x, u: u[0] ** 2 + u[1] ** 2 + k * x[1] ** 2
        value = (2 * order - 1) * gamma(order) ** 2 * T ** (1 - 2 * order) * target**2
        ends["final_state"] = [target, pick(rng, [0, None])]
        return Case(ControlProblem(cost, move, order, [0, T], [0, 0], **ends), value)
    m = rng.uniform(0.2, 0.9)
    K, E = ellipk(m), ellipe(m)
    w = 2 * K / T
    cost = lambda t, x, u: u[0] ** 2 + u[1] ** 2 - w**2 * (1 + m) * x[1] ** 2 + w**2 * m * x[1] ** 4
    # The integral of sn**4 over a half period, which J is a multiple of at a stationary point.
    fourth = 2 * ((2 + m) * K - 2 * (1 + m) * E) / (3 * m**2)
    problem = ControlProblem(cost, move, 1, [0, T], [0, 0], final_state=[target, 0], **ends)
    return Case(problem, target**2 / T - w * m * fourth)


KINDS = [
    made_to_order,
    bounded,
    hidden_kinks,
    bang_bang,
    tracking,
    least_energy,
    least_time,
    regulators,
    symmetric,
]


def case(seed, number):
    kind = KINDS[number % len(KINDS)]
    return kind.__name__, kind(np.random.default_rng([seed, number]))


def judged(known, s):
    """The verdict, and the error of J and its estimate, for J's size."""
    size = max(abs(known.value), 0.1)
    error, estimate = abs(s.value - known.value) / size, s.error_estimate / size
    if not s.converged:
        return "flagged", error, estimate
    off = 0
    if known.u is not None:
        t = s.u.domain[0] + np.ptp(s.u.domain) * (np.arange(1, 100) + 1 / np.pi) / 101
        off = np.abs(s.u(t) - known.u(t)).max()
    return (
        "right" if error <= min(10 * estimate + 1e-12, 1e-9) and off < 1e-5 else "wrong",
        error,
        estimate,
    )


if __name__ == "__main__":
    main(__doc__, case, judged, 117)
