"""Random equations with kernels, arguments, orders and parameters, and random eigenvalue problems.

Forcings come from the power rule or from Gauss's rule, never from the terms under test. Eigenvalues
are closed forms, or roots of the Mittag-Leffler function. Exits with 1 on a silent error.
"""

import mpmath as mp
import numpy as np
from random_equations import (
    LARGE,
    MONOTONE,
    Case,
    Shape,
    any_order,
    judged,
    main,
    pick,
)
from scipy.special import gamma, rgamma, roots_jacobi

import chebfrac as cf
from chebfrac.equations import Spectrum, eigs, solve


class Powers:
    """A constant plus three powers of the distance from the start, with any derivative."""

    def __init__(self, rng, domain, lowest):
        self.start, self.length = domain[0], domain[1] - domain[0]
        self.constant, self.weights = rng.uniform(-1, 1), rng.uniform(-1, 1, 3) / 2
        self.powers = [rng.uniform(lowest, lowest + 1), *rng.integers(np.ceil(lowest), 6, 2)]

    def __call__(self, t):
        return self.constant + self.caputo(t, 0)

    def caputo(self, t, a):
        d, pairs = (t - self.start) / self.length, zip(self.weights, self.powers, strict=True)
        terms = (c * gamma(p + 1) * rgamma(p + 1 - a) * d ** (p - a) for c, p in pairs)
        return sum(terms) / self.length**a


def plain_domain(rng):
    start = pick(rng, [0.0, 0.0, rng.uniform(-2, 2)])
    return start, start + pick(rng, [1.0, 10 ** rng.uniform(-1, 0.7)])


def by_gauss(integrand, t, end, order):
    """The integral between t and `end` of ``|t - tau|**(order - 1)`` times a smooth function."""
    nodes, weights = roots_jacobi(64, 0, order - 1)
    t = np.asarray(t, float)[..., None]
    values = integrand(t, t + (end - t) * (1 + nodes) / 2)
    return (values * np.abs((end - t) / 2) ** order) @ weights * rgamma(order)


def kernels(rng):
    domain, order = plain_domain(rng), pick(rng, [1, rng.uniform(0.5, 1.6)])
    (a, b), shape, g = domain, Shape(rng, domain), pick(rng, MONOTONE)
    k, c, length = rng.uniform(0, 4) / (b - a), rng.uniform(-0.15, 0.15, 2), b - a
    left = pick(rng, [lambda t, s: np.exp(k * (s - t)), lambda t, s: np.cos(k * (t + s))])
    whole = pick(
        rng, [lambda t, s: np.exp(-k * abs(t - s)), lambda t, s: np.sign(t - s) * left(t, t)]
    )
    c = c * [length**-order, pick(rng, [0, 1]) / length]

    def load(t):
        both = sum(by_gauss(lambda t, s: whole(t, s) * shape(s), t, end, 1) for end in domain)
        memory = by_gauss(lambda t, s: left(t, s) * np.sin(shape(s)), t, a, order)
        return shape(t) + g(shape(t)) + c[0] * memory + c[1] * both

    known = cf.chebfun(load, domain)

    def equation(t, y):
        own = y + g(y) + c[0] * cf.volterra(np.sin(y), left, order) - known
        return own + c[1] * cf.fredholm(y, whole) if c[1] else own

    return Case(lambda: solve(equation, domain), shape)


def arguments(rng):
    domain = plain_domain(rng)
    (a, b), y, order = domain, Powers(rng, domain, 1), any_order(rng, domain, 0.4, 1, (0, 1))
    q, lag, c = rng.uniform(0.1, 0.9), rng.uniform(0.1, 0.8) * (b - a), rng.uniform(-0.5, 0.5)
    g = pick(
        rng,
        [
            lambda t: a + q * (t - a),
            lambda t: a + b - t,
            lambda t: a + (t - a) ** 2 / (b - a),
            lambda t: t - lag * (1 + q * np.sin(5 * (t - a) / (b - a))),
        ],
    )
    whole = lambda t: y(np.maximum(t, a))
    load = lambda t: y.caputo(t, order(t) if callable(order) else order) + y(t) + c * whole(g(t))
    equation = lambda t, u: cf.left_caputo(u, order) + u + c * u(g(t)) - load(t)
    return Case(lambda: solve(equation, domain, history=y.constant), y)


def state_orders(rng):
    domain, n = (0.0, 10 ** rng.uniform(-0.7, 0.3)), pick(rng, [1, 1, 2])
    y, middle, swing = Powers(rng, domain, n), n - rng.uniform(0.3, 0.6), rng.uniform(-0.2, 0.2)
    order = lambda u: middle + swing * np.tanh(u)
    load = lambda t: y.caputo(t, order(y(t))) + 3 * y(t)
    equation = lambda t, u: cf.left_caputo(u, order(u)) + 3 * u - load(t)
    return Case(lambda: solve(equation, domain, initial=[y.constant, 0][:n]), y)


def crossings(rng):
    domain = plain_domain(rng)
    y, k, phase = Powers(rng, domain, 2), rng.uniform(3, 9), rng.uniform(0, 6)
    order = lambda t: 1 + 0.4 * np.sin(k * (t - domain[0]) / y.length + phase)
    inertia, g = pick(rng, [0, 1]), pick(rng, MONOTONE)
    load = lambda t: inertia * y.caputo(t, 2) + y.caputo(t, order(t)) + g(y(t))

    def equation(t, u):
        own = cf.left_caputo(u, order) + g(u) - load(t)
        return own + u.diff(2) if inertia else own

    return Case(lambda: solve(equation, domain, initial=[y.constant, 0]), y)


def parameters(rng):
    """An unknown level of the load, and maybe its slope, from later values."""
    domain, order, count = plain_domain(rng), rng.uniform(0.4, 1), pick(rng, [1, 2])
    y, g, true = Powers(rng, domain, 1), pick(rng, MONOTONE), rng.uniform(-2, 2, count)
    points = [domain[1], sum(domain) / 2][:count]
    extra = lambda t, p: sum(c * (t - domain[0]) ** k for k, c in enumerate(p))

    def equation(t, u, *p):
        load = y.caputo(t, order) + g(y(t)) + extra(t, true)
        return cf.left_caputo(u, order) + g(u) + extra(t, p) - load

    def solved():
        conditions = lambda u, *p: [u(c) - y(c) for c in points]
        s = solve(equation, domain, initial=y.constant, conditions=conditions, parameters=0 * true)
        assert not s.converged or np.abs(s.parameters - true).max() < 1e-9
        return s

    return Case(solved, y)


def sturm_liouville(rng):
    """Euler's equation, or constant coefficients with any of four kinds of condition."""
    (a, b), k, n = plain_domain(rng), int(rng.integers(1, 25)), np.arange(400)
    scale, shift = 10 ** rng.uniform(-3, 3), pick(rng, [0, rng.uniform(-20, 20)])
    periodic = lambda y: [y(a) - y(b), y.diff()(a) - y.diff()(b)]
    given, waves = pick(
        rng,
        [
            ({"initial": [0], "final": [0]}, n + 1),
            ({"initial": [None, 0], "final": [0]}, n + 0.5),
            ({"initial": [None, 0], "final": [None, 0]}, n),
            ({"conditions": periodic}, 2 * ((n + 1) // 2)),
        ],
    )
    operator, values = lambda t, y: scale * (shift * y - y.diff(2)), (waves * np.pi / (b - a)) ** 2
    values = scale * (shift + values)
    if rng.random() < 0.3:
        a, b = 1.0, 1 + b - a
        given = {"initial": [0], "final": [0], "weight": lambda t: 1 / t}
        operator, values = lambda t, y: -(t * y.diff()).diff(), ((n + 1) * np.pi / np.log(b)) ** 2
    sigma = pick(rng, [0, rng.uniform(0, values[30])])
    return Case(lambda: eigs(operator, [a, b], k, sigma=sigma, **given), (values, sigma))


def fractional_eigenvalues(rng):
    """``-D y = value * y`` with zero ends: the roots of ``E(order, 2)(-value * length**order)``."""
    (a, b), order, k = plain_domain(rng), rng.uniform(1.4, 2), int(rng.integers(1, 6))
    caputo = pick(rng, [cf.left_caputo, cf.right_caputo])
    with mp.workdps(50):  # the smallest roots of its series, each polished by Newton's method
        series = [mp.rgamma(mp.mpf(order) * j + 2) * (-300) ** j for j in range(100)]
        rough = np.polynomial.Polynomial(np.array(series, float)).roots()
        function = lambda z: mp.fsum(c * z**j for j, c in enumerate(series))
        smallest = sorted(rough.tolist(), key=abs)[: k + 1]
        roots = 300 * np.array(
            [mp.findroot(function, (z, z * 1.000001)) for z in smallest], complex
        )
    operator, values = lambda t, y: -caputo(y, order), roots / (b - a) ** order
    return Case(lambda: eigs(operator, [a, b], k, initial=[0], final=[0]), (values, 0))


KINDS = [
    kernels, arguments, state_orders, crossings, parameters, sturm_liouville,
    fractional_eigenvalues,
]  # fmt: skip


def case(seed, number):
    kind = KINDS[number % len(KINDS)]
    return kind.__name__, kind(np.random.default_rng([seed, number]))


def verdict_on(known, s):
    """As `judged`. Eigenvalues must be true ones, as near to sigma as the nearest true ones."""
    if not isinstance(s, Spectrum):
        return judged(known, s)
    values, sigma = known.answer
    nearest = np.sort(np.abs(values - sigma))
    size = np.abs(values[np.abs(values - sigma) <= nearest[len(s.values)]]).max()
    spurious = np.abs(s.values[:, None] - values).min(axis=1).max()
    missed = np.abs(np.abs(s.values - sigma) - nearest[: len(s.values)]).max()
    error, estimate = max(spurious, missed) / size, s.error_estimate / size
    if not error <= 10 * estimate + 1e-14 or (s.converged and error > LARGE):
        return "wrong", error, estimate
    return "right" if s.converged else "flagged", error, estimate


if __name__ == "__main__":
    main(__doc__, case, verdict_on, 175)
