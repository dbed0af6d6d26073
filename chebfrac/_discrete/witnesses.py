"""Times at which a problem is looked at, lest a short pulse in it be stepped over."""

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._cells.points import WITNESSES, even_witnesses, merged

_PER_DECADE = 12  # about 0 and the ends; a Gaussian is seen until 150 widths from 0
_LONG = 16  # on a shorter domain, the even ones are as close as any others would be


def witnesses(start: float, stop: float, count: int = WITNESSES) -> Floats:
    """`count` even times; on a long domain, more near 0 and the ends, down to steps of 0.1.

    Each may cost a call of the user's function, so they go no deeper than time scales near 1.
    """
    even = even_witnesses(start, stop, count)
    if stop - start <= _LONG:
        return even
    decades = np.arange(-1, min(np.log10(stop - start), 30), 1 / _PER_DECADE)
    steps = 10 ** (decades + 0.01 / np.pi)
    return merged(start, stop, even, steps, -steps, start + steps, stop - steps)[1:-1]
