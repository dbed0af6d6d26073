"""Time `solve` and `conditions`, and print the rows behind a table of docs/performance.md.

Times are the least processor time of three runs. Errors are against closed forms.
"""

import sys
import time
from pathlib import Path

import numpy as np

from chebfrac.variational import Combined, Constraint, Problem

sys.path.insert(0, str(Path(__file__).parents[1] / "oracles"))
import control_problems
import variational_problems as problems
from variational_problems import Known


def cases():
    found = {f"Example 5.1, n = {n}": problems.example_5_1(n) for n in (1, 2, 3)}
    found["Example 5.2"] = problems.example_5_2()
    found |= {f"fixed ends, order {a}": problems.fixed_ends(a) for a in (0.6, 0.75, 0.95)}
    found |= {f"free state, order {a}": problems.free_state(a) for a in (0.1, 0.75)}
    found |= {f"free time, order {a}": problems.free_time(a) for a in (0.3, 0.75)}
    found |= {"order 1": problems.classical(), "nonlinear, `x = t^1.5`": problems.nonlinear()}

    long = Problem(
        lambda t, x, d: d**2 + (x - np.sin(t)) ** 2, Combined(1), (0, 100), [0], None, 100
    )
    found["tracking `sin(t)` on [0, 100]"] = Known(long, 25 - np.cos(100) ** 2 / 4, 100)
    beam = Problem(lambda t, x, d: d**2 / 2 - x, Combined(2, n=2), (0, 1), [0, 0], None, 1, [0, 0])
    found["clamped beam"] = Known(beam, -1 / 1440, 1, lambda t: (t - t**2) ** 2 / 24)
    norm = Constraint(lambda t, x, d: x**2, 1)
    string = Problem(lambda t, x, d: d**2, Combined(1), (0, 1), [0], None, 1, 0, constraints=norm)
    found["first eigenvalue"] = Known(string, np.pi**2, 1)
    return found


def timed(work, *arguments, runs=5):
    """The least time of some runs, and the last result."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times), result


def main():
    print("| Problem | `solve` | `conditions` | Error in J | Error in T | Error in x |")
    print("|---|---|---|---|---|---|")
    for name, known in cases().items():
        solving, s = timed(known.problem.solve)
        checking, conditions = timed(known.problem.conditions, s.x, s.T)
        assert s.converged, (name, s)
        assert conditions.satisfied(), (name, conditions)
        t = np.linspace(0, s.T, 200)
        x_error = "" if known.x is None else f"{np.abs(s.x(t) - known.x(t)).max():.0e}"
        T_error = f"{abs(s.T - known.T):.0e}" if "T free" in repr(known.problem) else ""
        errors = f"{abs(s.value - known.value):.0e} | {T_error} | {x_error}"
        print(f"| {name} | {solving:.2f} s | {checking:.2f} s | {errors} |", flush=True)


def control():
    print("\n| Problem | `solve` | Error in J | Estimate |\n|---|---|---|---|")
    for name, known in control_problems.KNOWN.items():
        seconds, s = timed(known.problem.solve, runs=2)
        assert s.converged, (name, s)
        errors = f"{abs(s.value - known.value):.0e} | {s.error_estimate:.0e}"
        print(f"| {name} | {seconds:.2f} s | {errors} |", flush=True)


if __name__ == "__main__":
    main()
    control()
