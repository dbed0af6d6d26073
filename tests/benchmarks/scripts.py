"""Time MATLAB scripts: a scalar loop beside Octave, filling a vector, and operators in files.

Run with ``make bench``. Without Octave, its column is left empty.
"""

import shutil
import subprocess
from pathlib import Path

from timing import best, in_turn, shown

from chebfrac import mfiles
from chebfrac.matlab import chebfun, gamma, sum

LOOPS = {
    "`s = s + k*k`": "s = 0; for k = 1:1e6, s = s + k*k; end",
    "`s = s + sin(k)/k^2`": "s = 0; for k = 1:1e6, s = s + sin(k)/k^2; end",
    "`if mod(k, 3) == 0`": "s = 0; for k = 1:1e6, if mod(k, 3) == 0, s = s + 1; end, end",
    "`v(k) = v(k-1) + 1`": "v = zeros(1, 1e6); for k = 2:1e6, v(k) = v(k-1) + 1; end",
}
FILLS = {"`v(k) = k` after `zeros`": "v = zeros(1, n);", "`v(k) = k` from `[]`": "v = [];"}
T = [0.1 * k for k in range(1, 10)]


def in_octave(code):
    command = ["octave", "--no-window-system", "--quiet", "--eval", f"tic; {code}; disp(toc)"]
    return min(float(subprocess.run(command, capture_output=True).stdout) for _ in range(3))


def by_hand(x, order, start):
    """`direct/leftFI.m`, line for line."""
    kernel = lambda distance, mu: distance ** (mu - 1) / gamma(mu)
    integrand = lambda t: lambda s: x(s) * kernel(t - s, order(t, s))
    return lambda t: sum(chebfun(integrand(t), [start, t], "splitting", "on"))


def row(work, seconds, beside, other):
    compared = f"{beside}, {shown(other)} | {seconds / other:.2g}" if other else "|"
    print(f"| {work} | {shown(seconds)} | {compared} |", flush=True)


def main():
    print("| Work | Time | Beside | Ratio |\n|---|---|---|---|")
    for name, code in LOOPS.items():
        seconds = best(lambda code=code: mfiles.evaluate(code))[0]
        row(f"10^6 times {name}", seconds, "Octave", shutil.which("octave") and in_octave(code))
    for name, start in FILLS.items():
        code = f"{start} for k = 1:n, v(k) = k; end"
        small, large = (best(lambda c=code, n=n: mfiles.evaluate(c, n=n))[0] for n in (1e5, 1e6))
        row(f"10^6 times {name}", large, "ten runs of 10^5", 10 * small)
    x = chebfun("t.^2", [0, 1])
    in_file = mfiles.function(Path(__file__).parents[1] / "mfiles" / "direct" / "leftFI.m")
    integrals = [
        in_file(x, mfiles.evaluate("order = @(t, s) (t.^2 + s.^2)/4;")["order"], 0),
        by_hand(x, lambda t, s: (t**2 + s**2) / 4, 0),
    ]
    (ours, _), (port, _) = in_turn(*(lambda f=f: [f(t) for t in T] for f in integrals))
    row(
        "nine values of an integral, written as in the paper's appendix",
        ours,
        "its hand port",
        port,
    )


if __name__ == "__main__":
    main()
