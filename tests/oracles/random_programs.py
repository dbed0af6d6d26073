"""Random programs of many steps on function objects, against the same programs in mpmath.

Run with ``make accuracy``, or ``python tests/random_programs.py --seed 1 --cases 5000``; add
``--case K`` to print one case as a script. A case is a program from ``programs.py`` that ends in a
value, an integral, a norm, the roots or an extremum. Its error is judged by the size of things
nearby, and by what NumPy loses there with the same program. Exits with 1 if a result is wrong
without a warning, or raises.
"""

import argparse
import signal
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
from program_oracle import MARGIN, Oracle, Unsettled
from programs import KINDS, in_units, pick

import chebfrac as cf

WRONG = 1e-9  # an error above this share of the local size needs a warning, or NumPy's excuse
RIGHT = 1e-11  # and a warning is needless if the error and NumPy's are below this share
SECONDS = 20  # a case that takes longer is stopped and reported as slow
HEADER = """\
import math
import numpy as np
import chebfrac as cf
"""
COMPOSE = """\
def compose(f, domain, g, sampled):
    return (cf.chebfun(f, domain) if sampled else f(cf.chebfun(lambda s: s, domain)))(g)
"""


# Each ending gives the call on y, as source, and its truth.


def value(rng, oracle):
    program = oracle.program
    special = [program.a, program.b, *(centre for centre, _ in program.features * 4)]
    t = float(pick(rng, special if rng.random() < 0.3 else oracle.t))
    return f"y({t})", oracle.value(t)


def integral(rng, oracle):
    oracle.survey()
    return "y.sum()", oracle.integral()


def norm(rng, oracle):
    oracle.survey()
    name, p = pick(rng, [("1", 1), ("2", 2), ("2", 2), ("np.inf", np.inf)])
    return f"y.norm({name})", oracle.norm(p)


def roots(rng, oracle):
    oracle.survey()
    return "y.roots()", oracle.roots()


def extremum(rng, oracle):
    oracle.survey()
    if rng.random() < 0.5:
        return "y.max()", oracle.peak()
    truth = oracle.peak(np.negative)
    return "y.min()", truth._replace(value=-truth.value)


ENDINGS = [value, integral, norm, roots, extremum]


def draw(key):
    """The kind of a case, a script that leaves its answer in ``result``, and the truth."""
    rng = np.random.default_rng(key)
    kind, ending = pick(rng, KINDS), pick(rng, ENDINGS)
    while True:
        try:
            with np.errstate(all="ignore"):
                program = in_units(rng, kind(rng))
                call, truth = ending(rng, Oracle(program))
        except Unsettled:
            continue
        header = HEADER + COMPOSE * ("compose" in program.source)
        return kind.__name__.replace("_", " "), f"{header}{program.source}\nresult = {call}", truth


class Outcome(NamedTuple):
    kind: str
    text: str
    error: float  # for the local size; infinite if the call raised or the count of roots is wrong
    noise: float = 0.0  # NumPy's error, for the same size
    warned: bool = False
    slow: bool = False

    @property
    def silent(self):
        return not (self.error <= max(WRONG, MARGIN * self.noise) or self.warned or self.slow)

    @property
    def needless(self):
        return self.warned and max(self.error, self.noise) <= RIGHT

    @property
    def excused(self):
        """Inaccurate without a warning, where NumPy is too."""
        return self.error > WRONG and not (self.silent or self.warned or self.slow)


class Slow(BaseException):
    """Not an ``Exception``, so that no handler in the library takes it for its own."""


@contextmanager
def time_limit(seconds):
    """Raise ``Slow`` after this much processor time, where the system has a timer for that."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def stop(number, frame):
        raise Slow

    handler = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)


def compared(found, truth):
    """The error and NumPy's, for the size; of several roots, those of the worst."""
    if np.shape(found) != np.shape(truth.value) or not np.isfinite(found).all():
        return np.inf, 0.0
    if not np.size(found):
        return 0.0, 0.0
    errors = np.atleast_1d(np.abs(found - truth.value) / truth.size)
    noises = np.atleast_1d(truth.noise / truth.size)
    excess = errors / np.maximum(WRONG, MARGIN * noises)
    if excess.max() > 1:
        return float(errors[excess.argmax()]), float(noises[excess.argmax()])
    return float(errors.max()), float(noises.max())


def outcome(key, seconds=SECONDS):
    kind, script, truth = draw(key)
    text, names = f"{key}: {kind}, {script.rpartition('result = ')[2]}", {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with time_limit(seconds):
                exec(script, names)
        except Slow:
            return Outcome(kind, f"{text} took over {seconds:g} s", np.inf, slow=True)
        except Exception as error:
            return Outcome(kind, f"{text} raised {error!r}", np.inf)
    caught = [w.message for w in caught if issubclass(w.category, cf.AccuracyWarning)]
    found, true = names["result"], truth.value
    if np.size(found) != np.size(true):
        text += f" gave {np.size(found)} roots for {np.size(true)}"
    elif np.size(true):
        worst = np.argmax(np.abs(found - true) / truth.size)
        text += f" gave {np.ravel(found)[worst]} for {np.ravel(true)[worst]}"
    text += "".join(f"; {message}" for message in caught[:1])
    return Outcome(kind, text, *compared(found, truth), warned=bool(caught))


def describe(found):
    verdicts = {"SILENT": found.silent, "slow": found.slow, "warned": found.warned}
    verdicts |= {"excused": found.excused, "right": True}
    verdict = next(name for name, holds in verdicts.items() if holds)
    return f"{verdict} {found.error:.0e} (NumPy {found.noise:.0e}) {found.text}"


def report(outcomes):
    groups = defaultdict(list)
    for found in outcomes:
        groups[found.kind].append(found)
    print(
        "| Program | Cases | Median | 99% | Worst | Warned | Needlessly | As poor in NumPy | Slow "
        "| Silently wrong |"
    )
    print("|---" * 10 + "|")
    for name, group in [*sorted(groups.items()), ("all", outcomes)]:
        errors = [min(o.error, 1) for o in group if not (o.warned or o.slow or o.excused)]
        levels = np.percentile(errors or [np.nan], [50, 99, 100])
        keys = ("warned", "needless", "excused", "slow", "silent")
        counts = [sum(getattr(o, key) for o in group) for key in keys]
        cells = [len(group), *(f"{level:.0e}" for level in levels), *counts]
        print(f"| {name} | {' | '.join(map(str, cells))} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--case", type=int, help="run this case alone, and print it as a script")
    parser.add_argument("--warned", action="store_true", help="list warned and excused cases too")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="the limit for one case")
    parser.add_argument("--jobs", type=int, help="processes; by default, one for each core")
    arguments = parser.parse_args()
    judge = partial(outcome, seconds=arguments.seconds)
    if arguments.case is not None:
        key = (arguments.seed, arguments.case)
        _, script, truth = draw(key)
        print(f"{script}\nprint(result)  # true: {np.asarray(truth.value).tolist()}", flush=True)
        found = judge(key)
        print("#", describe(found))
        return int(found.silent)
    keys, outcomes = [(arguments.seed, k) for k in range(arguments.cases)], []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for found in pool.map(judge, keys, chunksize=5):
            outcomes.append(found)
            if found.silent or found.slow or (arguments.warned and (found.warned or found.excused)):
                print(describe(found), flush=True)
    report(outcomes)
    return int(any(found.silent for found in outcomes))


if __name__ == "__main__":
    raise SystemExit(main())
