"""Refusals where a method of a chebpy function `x` would get a wrong answer from our `f`.

These methods never hand over to their argument, and nothing in chebpy is patched. So the guards
sit in what the methods ask of `f`, and look at who is asking.
"""

import sys
from typing import Any

import numpy as np

from chebfrac._cells.arrays import EPS
from chebfrac._errors import ChebfracError

_NO_SIGN = 100 * EPS  # of the largest difference: chebpy's own bound for one that has no sign


def asked_by(module: str) -> bool:
    """Whether the function that calls this one was itself called from `module`."""
    return sys._getframe(2).f_globals.get("__name__") == module


def check_switches(x: Any, f: Any, difference: Any) -> None:
    """Refuse ``x.maximum(f)`` and ``x.minimum(f)`` where they would choose the wrong function.

    chebpy compares the two at the left end, and from there switches at roots of ``x - f`` only. So
    it may be misled by a tie at that end, and it misses a jump of one past the other.
    """
    roots, start = difference.roots(), f.domain[0]
    edges = np.union1d(difference.breakpoints, roots)
    middles = (edges[:-1] + edges[1:]) / 2
    values = difference(middles)
    clear = np.abs(values) > _NO_SIGN * difference.vscale
    above, middles = values[clear] > 0, middles[clear]
    misses_jump = (np.diff(above) & (np.diff(roots.searchsorted(middles)) == 0)).any()
    if misses_jump or (above.size and above[0] != (x(start) > f(start))):
        raise ChebfracError(
            "chebpy's x.maximum(f) and x.minimum(f) would choose the wrong function here, as the "
            "two are equal at the left end or jump past each other; write f.maximum(x) or "
            "f.minimum(x)"
        )
