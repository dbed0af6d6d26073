"""Pulses that a fit has found, which tell how closely to look for others like them."""

import numpy as np

from chebfrac._cells.spans import Sampler
from chebfrac._fitting.splitting import Split

TOO_SHORT = (
    "has a pulse that is too short to search for, so others like it may be missed; list the ends "
    "of each in the domain"
)
# Shares of the way from one break to the next: two just before it, its middle, and one just after.
_PULSE_SHARES = np.array([-1 / 8, -1 / 64, 1 / 2, 1 + 1 / 64])
_SHORT_PULSE = 1e-3  # of the domain; every search sees a longer pulse
# Of its distance from 0 or an end: the closer witnesses often see a longer pulse.
_CLOSE_PULSE = 1e-2


def shortest_pulse(function: Sampler, fit: Split) -> float:
    """The least width between two jumps that had to be found, of which one undoes the other."""
    if len(fit.doubts) < 2:
        return np.inf
    breaks, widths = fit.breaks, np.diff(fit.breaks)
    found = np.isin(breaks, list(fit.doubts))
    short = found[:-1] & found[1:] & (widths < _SHORT_PULSE * widths.sum())
    # Beside 0 and the ends the search is finer, so a pulse that it finds there is no lucky one.
    short &= widths < _CLOSE_PULSE * np.abs(breaks[:-1, None] - [0, breaks[0], breaks[-1]]).min(
        axis=1
    )
    t = breaks[:-1, None] + widths[:, None] * _PULSE_SHARES
    short &= (t[:, 0] > breaks[0]) & (t[:, -1] < breaks[-1])
    if not short.any():
        return np.inf
    earlier, before, inside, after = function(t[short].ravel())[0].reshape(-1, len(_PULSE_SHARES)).T
    height = np.abs(inside - before)
    is_pulse = (np.abs(earlier - before) < height / 4) & (np.abs(after - before) < height / 2)
    return float(widths[short][is_pulse].min(initial=np.inf))
