"""The *switches* of an equation: the quantities at whose zeros it changes its formula.

That of ``np.maximum(u, v)`` is ``u - v``. Where one changes sign, the equation kinks or jumps.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from chebfrac._discrete.partials import COMPARISONS

_AT_ZERO = (np.absolute, np.fabs, np.sign, np.heaviside)
_OF_A_PAIR = (*COMPARISONS[:4], np.maximum, np.minimum, np.fmax, np.fmin)
# ``y.clip(...)`` on an array calls a ufunc that NumPy does not export.
_CLIPS = (np.clip, np._core.umath.clip)  # type: ignore[attr-defined]


def switches_of(function: Callable[..., Any], operands: Sequence[Any]) -> list[Any]:
    """The quantities at whose zeros one pointwise step changes its formula."""
    if any(map(np.iscomplexobj, operands)):
        return []
    if function in _AT_ZERO:
        return [operands[0]]
    if function in _OF_A_PAIR:
        return [operands[0] - operands[1]]
    if function in _CLIPS:
        return [operands[0] - bound for bound in operands[1:] if bound is not None]
    return []
