"""Compare random cases with the oracle, and print the table of docs/accuracy.md.

Run with ``make accuracy``. Exits with 1 if a value is wrong without a warning.
"""

import argparse
import json
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import oracle

import chebfrac as cf

POLE_MARGIN = 2.0**-20


class Outcome(NamedTuple):
    relative: float  # the error, over the larger of the value and the function's typical size
    excess: float  # the error, over its estimate
    warned: bool

    @property
    def silently_wrong(self):
        return not (self.excess <= 10 or self.warned)


def truth(seed):
    case = oracle.draw(seed)
    return [oracle.exact(case, point) for point in case.points]


def outcomes(seed, exact):
    """One for each point, covering both the direct and the interpolating route."""
    case = oracle.draw(seed)
    a, b = case.domain
    with warnings.catch_warnings(record=True) as at_creation:
        warnings.simplefilter("always", cf.AccuracyWarning)
        f = getattr(cf, case.name)(case.x, case.order, domain=case.domain)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cf.AccuracyWarning)
        typical = np.median(np.abs(f(a + (b - a) * np.linspace(0.03, 0.97, 20))))
    for point, value in zip(case.points, exact, strict=True):
        routes = []
        for t in (np.full(2, point), np.full(2000, point)):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", cf.AccuracyWarning)
                error = abs(f(t)[0] - value)
            estimate = f.error_at(t)[0]
            if np.abs(f.breakpoints - point).min() > POLE_MARGIN * (b - a):
                estimate = min(estimate, f.error_estimate)
            # The oracle's own rounding to a float is no error of ours.
            excess = error / (estimate + np.spacing(abs(value)))
            warned = bool(caught or at_creation)
            routes.append(Outcome(error / max(abs(value), typical), excess, warned))
        yield max(routes, key=lambda outcome: (outcome.silently_wrong, outcome.relative))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--cache", type=Path, help="a file that keeps the oracle's values")
    arguments = parser.parse_args()
    cache, seeds = arguments.cache, range(arguments.cases)
    exact = json.loads(cache.read_text()) if cache and cache.exists() else []
    with ProcessPoolExecutor() as pool:
        exact += pool.map(truth, seeds[len(exact) :])
    if cache:
        cache.parent.mkdir(exist_ok=True)
        cache.write_text(json.dumps(exact))

    groups, failures = {}, 0
    for seed in seeds:
        case = oracle.draw(seed)
        kind = {"fi": "Integral", "caputo": "Caputo", "rl": "Riemann-Liouville"}[case.kind]
        name = kind if case.kind == "fi" else f"{kind}, n = {case.n}"
        for outcome in outcomes(seed, exact[seed]):
            groups.setdefault(name, []).append(outcome)
            if outcome.silently_wrong:
                failures += 1
                print(f"seed {seed}: {outcome}, {case}")
    print("| Operator | Values | Median | 90% | 99% | Worst | Warned | Worst error / estimate |")
    print("|---|---|---|---|---|---|---|---|")
    for name, found in sorted(groups.items()):
        quiet = [outcome for outcome in found if not outcome.warned]
        levels = np.percentile([outcome.relative for outcome in quiet], [50, 90, 99, 100])
        cells = [len(found), *(f"{level:.0e}" for level in levels), len(found) - len(quiet)]
        worst = max(outcome.excess for outcome in quiet)
        print(f"| {name} | {' | '.join(map(str, cells))} | {worst:.1f} |")
    print(f"\n{arguments.cases} cases, {failures} values silently wrong")
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main())
