"""Time the equation solvers, against pycaputo and on long runs, and print the tables.

Run with ``make bench``. ``--plot FILE`` also draws error against time. Times are processor time.
"""

import argparse
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from chebfrac._discrete import power_memory
from chebfrac.equations import solve_ivp

sys.path.insert(0, str(Path(__file__).parents[1] / "oracles"))
from equation_problems import BRUSSELATOR_AT_5, KNOWN, brusselator, long_run
from published_problems import PROBLEMS

START, ORDER, STOP = np.array([1.2, 2.8]), 0.7, 5.0
TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
STEPS = (100, 300, 1000, 3000, 4400, 10_000)
PEER_ERROR = 1e-7  # the error at which pycaputo's time is compared


def best(work, runs):
    """The shortest time, and the last result. No run finds the matrices of the one before."""
    times = []
    for _ in range(runs):
        power_memory._unit_integrals.cache_clear()
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def ours(tol):
    seconds, s = best(lambda: solve_ivp(brusselator, [0, STOP], START, ORDER, tol=tol), 15)
    return seconds, np.abs(s.y(STOP) - BRUSSELATOR_AT_5).max()


def pycaputo(steps):
    from pycaputo.controller import make_graded_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode.caputo import PECE
    from pycaputo.stepping import evolve

    def work():
        method = PECE(
            ds=(CaputoDerivative(ORDER),) * 2,
            control=make_graded_controller(tfinal=STOP, nsteps=steps, alpha=ORDER),
            source=lambda t, y: np.array(brusselator(t, y)),
            y0=(START,),
            corrector_iterations=2,  # ten times as accurate as 1; more gain nothing
        )
        events = evolve(method, dtinit=method.control.dtinit)  # its own first step is too long
        return [event for event in events if isinstance(event, StepCompleted)][-1]

    seconds, last = best(work, 3)
    # Its last step may miss the stop, so it is judged where it lands.
    reference = solve_ivp(brusselator, [0, STOP + 1], START, ORDER, tol=1e-13).y
    assert np.abs(reference(STOP) - BRUSSELATOR_AT_5).max() < 1e-13
    return seconds, np.abs(last.y - reference(last.t)).max()


def against_pycaputo(path):
    own, peer = [ours(tol) for tol in TOLERANCES], [pycaputo(steps) for steps in STEPS]
    print("| Brusselator to t = 5 | Time | Error at the end |\n|---|---|---|")
    names = [f"chebfrac, `tol={tol:g}`" for tol in TOLERANCES]
    names += [f"pycaputo `PECE`, {steps:,} graded steps" for steps in STEPS]
    for name, (seconds, error) in zip(names, own + peer, strict=True):
        print(f"| {name} | {seconds * 1e3:.0f} ms | {error:.0e} |")
    seconds, errors = np.log(peer).T
    assert errors.min() < np.log(PEER_ERROR) < errors.max()
    needed = np.exp(np.interp(-np.log(PEER_ERROR), -errors, seconds))
    print(f"\npycaputo needs {needed:.2f} s for {PEER_ERROR:g}, by interpolation:", end=" ")
    print(
        f"{needed / own[-1][0]:.0f} times chebfrac's time at the default tolerance.\n", flush=True
    )
    if path:
        picture(own, peer, path)


def picture(own, peer, path):
    from matplotlib.figure import Figure

    ax = Figure(figsize=(6.4, 4), layout="constrained").subplots()
    ax.loglog(*np.maximum(own, 1e-16).T, "o-", label="chebfrac (tol 1e-2 to 1e-12)")
    ax.loglog(*np.transpose(peer), "s-", label="pycaputo PECE (100 to 10,000 steps)")
    ax.set(xlabel="time (s)", ylabel="error at t = 5", title="Brusselator, order 0.7")
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right", fontsize="small")
    ax.figure.savefig(path, dpi=100)


def one_long_run(stop):
    known = long_run(stop)
    seconds, s = best(known.solve, 3)
    unit = 1 if sys.platform == "darwin" else 1024
    print(seconds, known.error(s), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)


def growth():
    print("| Five terms, order 3 | Time | Factor | Error | Peak memory of the process |")
    print("|---|---|---|---|---|")
    before = None
    for stop in 500, 5000, 50_000:
        command = [sys.executable, __file__, "--long-run", str(stop)]
        seconds, error, megabytes = map(float, subprocess.check_output(command).split())
        factor, before = f"{seconds / before:.1f}" if before else "", seconds
        print(
            f"| to t = {stop:,} | {seconds:.2f} s | {factor} | {error:.0e} | {megabytes:.0f} MB |"
        )
    print(flush=True)


def known_problems():
    print("| Problem | Time | Error | Estimate |\n|---|---|---|---|")
    for name, known in KNOWN.items():
        seconds, s = best(known.solve, 3)
        print(f"| {name} | {seconds:.2f} s | {known.error(s):.0e} | {s.error_estimate:.0e} |")


def published_problems():
    print("\n| Problem | Time | Error |\n|---|---|---|")
    for name, (problem, _) in PROBLEMS.items():
        seconds, (converged, found, true) = best(problem, 2)
        flag = "" if converged else ", not converged"
        print(f"| {name} | {seconds:.2f} s | {np.abs(found - true).max():.0e}{flag} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["growth", "pycaputo", "known", "published"])
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--long-run", type=float, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.long_run:
        one_long_run(options.long_run)
        raise SystemExit
    if options.only in (None, "growth"):  # first, as a child's peak memory counts its parent's
        growth()
    if options.only in (None, "pycaputo"):
        against_pycaputo(options.plot)
    if options.only in (None, "known"):
        known_problems()
    if options.only in (None, "published"):
        published_problems()
