"""Time the models that people run, each in turns with what it is compared to.

Run with ``make bench``; ``--only WORD`` picks the rows whose name holds it.
"""

import argparse
import time

import chebpy
import numpy as np
from scipy import integrate, optimize
from scipy.interpolate import CubicSpline
from timing import shown

import chebfrac as cf
from chebfrac.equations import solve, solve_ivp
from chebfrac.matlab import legpoly

ZERO_ENDS = {"initial": [0], "final": [0]}
TIGHT = {"rtol": 1e-13, "atol": 1e-13}


def converged(s):
    assert s.converged, s
    return s


def chua(diode):
    def fun(t, state):
        x, y, z = state
        return [10.725 * (y - x - diode(x)), x - y + z, -10.593 * y - 0.268 * z]

    return lambda: solve_ivp(fun, [0, 25], [0.2, -0.1, 0.1], [0.93, 0.99, 0.92])


def by_lines(count):
    """Fisher's equation, by central differences."""
    x = np.arange(1, count + 1) / (count + 1)
    second = (np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)) * (count + 1) ** 2
    fun = lambda t, u: second @ u + u * (1 - u)
    return lambda: converged(solve_ivp(fun, [0, 1], np.sin(np.pi * x), lambda t: 0.5 + t / 4))


def sir_fit():
    days = np.linspace(1, 60, 30)

    def infected(days, contact, recovery, order, start):
        def fun(t, state):
            new_cases = contact * state[0] * state[1]
            return [-new_cases, new_cases - recovery * state[1]]

        return solve_ivp(fun, [0, 60], [1 - start, start], order).y(days)[:, 1]

    true = [0.5, 0.1, 0.85, 0.01]
    data, limits = infected(days, *true), ([0.1, 0.01, 0.5, 1e-4], [2, 1, 1, 0.1])
    found = optimize.curve_fit(infected, days, data, [0.4, 0.15, 0.75, 0.02], bounds=limits)[0]
    assert np.allclose(found, true, 1e-6)


def van_der_pol(t, state):
    x, y = state
    return [y, 4 * (1 - x**2) * y - x]


def two_sided(t, y):
    return cf.combined_rl(y, 0.5, 0.5, 0.5, 0.5) - 1


def on_a_spline(work):
    knots = np.linspace(0, 1, 1000)
    spline = CubicSpline(knots, np.sin(9 * knots) + np.cos(50 * knots) / 5)
    return lambda: work(cf.left_caputo(spline, 0.5))


def picard():
    y = t = cf.chebfun(lambda t: t, [0, 1])
    for _ in range(60):
        y = 1 + (t * y).cumsum()
    assert abs(y(1) - np.exp(0.5)) < 1e-12


def legendre_norm(degree):
    return chebpy.chebfun(np.polynomial.Legendre.basis(degree), [-1, 1]).norm


# The work, and what it is compared to.
ROWS = {
    "Chua's circuit with `abs`; with `tanh`": (
        chua(lambda x: -0.7872 * x - 0.1927 * (abs(x + 1) - abs(x - 1))),
        chua(lambda x: -0.7872 * x - 0.3854 * np.tanh(x)),
    ),
    "reaction and diffusion, 80 unknowns; 20": (by_lines(80), by_lines(20)),
    "a fit of four parameters of an SIR model": (sir_fit, None),
    "Van der Pol to t = 100; SciPy's DOP853 at 1e-13": (
        lambda: solve_ivp(van_der_pol, [0, 100], [2, 0], 1),
        lambda: integrate.solve_ivp(van_der_pol, [0, 100], [2, 0], "DOP853", **TIGHT),
    ),
    "`left_rl` of order 1.2 between two ends": (
        lambda: converged(solve(lambda t, y: cf.left_rl(y, 1.2) + 1, [0, 1], **ZERO_ENDS)),
        None,
    ),
    "`combined_rl` of order 0.5 with a constant load": (
        lambda: converged(solve(two_sided, [0, 1], **ZERO_ENDS)),
        None,
    ),
    "`norm` of a result on a 1,000-knot spline; 1,000 values": (
        on_a_spline(lambda f: f.norm()),
        on_a_spline(lambda f: f(np.linspace(0, 1, 1000))),
    ),
    "`norm` of a Legendre polynomial of degree 150; chebpy's": (
        lambda: legpoly(150).norm(),
        lambda: legendre_norm(150)(),
    ),
    "60 Picard steps with `cumsum`": (picard, None),
}


def in_turns(works, seconds):
    """The least time of each, from as many turns as fit into so many seconds."""
    best, stop = [np.inf] * len(works), time.perf_counter() + seconds
    while best[0] == np.inf or time.perf_counter() < stop:
        for k, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", default=[""])
    options = parser.parse_args()
    print("| Work | Time | Compared to | Ratio |\n|---|---|---|---|")
    for name, works in ROWS.items():
        if any(word in name for word in options.only):
            own, *other = in_turns([work for work in works if work], 3)
            beside = f"{shown(other[0])} | {own / other[0]:.1f}" if other else " | "
            print(f"| {name} | {shown(own)} | {beside} |", flush=True)
