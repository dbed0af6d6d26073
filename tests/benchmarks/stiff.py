"""Time `solve_ivp` on stiff and on large systems, and print the tables.

Run with ``make bench``. With ``--against COMMIT``, that commit is timed too, in turns with the
working tree. Each timing has a process of its own, whose peak memory is reported.
"""

import argparse
import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests" / "oracles"))
from stiff_problems import STIFF, heat, second_differences  # noqa: E402

SPARSE = {f"sparse `jac`, `tol=1e-8`, {n:,} unknowns": n for n in (100, 1000, 2000)}
LONG = 1.0  # seconds; a solve that takes longer is not repeated
TURNS = 2


def measure(name):
    """Print the best processor time, the error and the peak memory in MB."""
    known, options = STIFF.get(name), {}
    if name in SPARSE:
        known = heat(SPARSE[name], sparse=True)
        options = {"jac": second_differences(SPARSE[name])[0], "tol": 1e-8}
    STIFF["a stiff pair"].solve(tol=1e-3)  # loads the parts of SciPy that are used
    times = []
    while sum(times) < LONG:
        start = time.process_time()
        s = known.solve(**options)
        times.append(time.process_time() - start)
    assert s.converged, s.message
    unit = 1 if sys.platform == "darwin" else 1024
    print(
        min(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6, known.error(s)
    )


def measured(name, tree):
    environment = os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, __file__, "--one", name], env=environment)
    return tuple(map(float, output.split()))


def table(other):
    print("| Problem | Time | Error | Peak memory | Times faster than the other commit |")
    print("|---|---|---|---|---|")
    for name in [*STIFF, *SPARSE]:
        trees, runs = [ROOT, other] if other and name in STIFF else [ROOT], []
        while len(runs) < TURNS and not (runs and runs[0][-1][0] > 3 * LONG):
            runs.append([measured(name, tree) for tree in trees])
        (seconds, megabytes, error), *before = np.min(runs, axis=0)
        gain = f"{before[0][0] / seconds:.1f}" if before else ""
        print(
            f"| {name} | {seconds:.2f} s | {error:.0e} | {megabytes:.0f} MB | {gain} |", flush=True
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        measure(options.one)
        raise SystemExit
    with tempfile.TemporaryDirectory() as folder:
        if options.against:
            archive = subprocess.check_output(["git", "-C", ROOT, "archive", options.against])
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(folder, filter="data")
        table(options.against and folder)
