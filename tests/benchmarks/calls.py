"""Time each public call at a usual size and at ten times that, and the calls that could be slow.

Run with ``make bench``. Every run builds its functions anew, so that nothing is cached.
"""

import argparse

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline
from timing import best, shown

import chebfrac as cf

matplotlib.use("Agg")
UNIT, T = [0, 1], np.linspace(0, 1, 1001)[1:]


def order(t, tau):
    return (t**2 + tau**2) / 4


def wave(size):
    return cf.chebfun(lambda t: np.sin(20 * size * t + 1), UNIT)


def kinked(size):
    return cf.chebfun(lambda t: abs(np.sin(20 * size * t + 1)) - 0.5, UNIT)


def spline(pieces):
    knots = np.sort(np.r_[0, np.random.default_rng(0).random(pieces - 1), 1])
    return CubicSpline(knots, np.sin(5 * knots))


def drawn(f):
    f.plot(plt.figure().add_subplot())
    plt.close()


CALLS = {
    "`chebfun`": lambda f: f,
    "1,000 values": lambda f: f(T),
    "`diff`": lambda f: f.diff()(T),
    "`cumsum`": lambda f: f.cumsum()(T),
    "`sum`": lambda f: f.sum(),
    "`norm`": lambda f: f.norm(),
    "`roots`": lambda f: f.roots(),
    "`max`": lambda f: f.max(),
    "`restrict`": lambda f: f.restrict([0.1, 0.8]).sum(),
    "`abs(f)`": lambda f: abs(f).sum(),
    "`exp(f) / (2 + f)`": lambda f: (np.exp(f) / (2 + f)).sum(),
    "`f > 0.2`": lambda f: (f > 0.2).sum(),
    "`g(f)`": lambda f: cf.chebfun(np.exp)(f).sum(),
    "`plot`": drawn,
    "`to_chebpy`": lambda f: f.to_chebpy(),
    "`left_fi`": lambda f: cf.left_fi(f, order)(T),
    "`right_caputo`": lambda f: cf.right_caputo(f, order)(T),
    "`left_rl`": lambda f: cf.left_rl(f, order)(T),
    "`combined_caputo`": lambda f: cf.combined_caputo(f, order, 0.5, 0.3, 0.7)(T),
    "`norm` of a result": lambda f: cf.left_caputo(f, order).norm(),
    "`max` of a result": lambda f: cf.left_caputo(f, order).max(),
    "an operator on a result": lambda f: cf.left_fi(cf.left_caputo(f, order), order)(T),
}


def growth():
    print("\n| Call | 3 periods | Factor for 30 | 6 kinks | Factor for 60 |\n|---|---|---|---|---|")
    for name, call in CALLS.items():
        cells = []
        for make in (wave, kinked):
            small, large = (best(lambda: call(make(size)), 0.2)[0] for size in (1, 10))  # noqa: B023
            cells += [shown(small), f"{large / small:.2g}"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def nested():
    inner = lambda y: cf.chebfun(lambda x: np.exp(x * y) * np.cos(x + y), UNIT).sum()
    return cf.chebfun(inner, UNIT).sum()


def hard():
    print("\n| Work | Time | Beside | Ratio |\n|---|---|---|---|")

    def row(name, work, beside="", base=None):
        seconds = best(work, 1)[0]
        ratio = "" if base is None else f"{seconds / base:.2g}"
        print(f"| {name} | {shown(seconds)} | {beside} | {ratio} |", flush=True)
        return seconds

    derivative = lambda k: lambda: np.exp(cf.chebfun(lambda t: t**2, UNIT)).diff(k)(T)
    third = row("`np.exp(f).diff(3)`, 1,000 values", derivative(3))
    row("`np.exp(f).diff(9)`", derivative(9), "the third", third)

    x = spline(1000)
    result = lambda: cf.left_caputo(x, order)
    values = row("variable-order Caputo of a 1,000-knot spline, 1,000 values", lambda: result()(T))
    for call in ("sum", "roots", "max", "norm"):
        row(f"its `{call}`", lambda call=call: getattr(result(), call)(), "the values", values)
    row("its `error_estimate`", lambda: result().error_estimate, "the values", values)

    knots, data = np.linspace(0, 1, 502), np.random.default_rng(0).normal(size=502)
    interpolant = lambda t: np.interp(t, knots, data)
    row("`chebfun` of `np.interp` with 500 kinks", lambda: cf.chebfun(interpolant, UNIT))
    row("`chebfun` of `tan` on `[0, 100]`", lambda: cf.chebfun(np.tan, [0, 100]))
    row("a double integral as nested `chebfun(...).sum()`", nested)


if __name__ == "__main__":
    parts = {"hard": hard, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    chosen = parser.parse_args().only
    for name, part in parts.items():
        if chosen in (None, name):
            part()
