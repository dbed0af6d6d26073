"""The least of ``g v + v H v / 2`` within bounds, for a positive H.

SciPy's bounded least squares moves one variable at a time, and here hundreds meet their bounds. So
this is Mehrotra's interior point method (SIAM J. Optim. 2, 1992). Each variable stands for a share
of the domain, its `weight`, and the products of slacks and multipliers are kept in that proportion.
"""

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats

_BOX_STEPS = 60
_GAP = 1e-17  # then a control is within its root of a bound that it only touches
_TO_BOUND = 0.995  # of the way to a bound


def least_in_box(H: Floats, g: Floats, low: Floats, high: Floats, weights: Floats) -> Floats:
    """The minimiser. The bounds lie on either side of 0, and the variables have sizes near 1."""
    v: Floats = scipy.linalg.cho_solve(
        scipy.linalg.cho_factor(H, check_finite=False), -g, check_finite=False
    )
    if not ((v < low) | (v > high)).any():
        return v
    bounds, signs = np.array([low, high]), np.array([[1], [-1]])
    bounded, room = np.isfinite(bounds), np.minimum((high - low) / 2, 1)
    v = np.clip(0, low + room, high - room)
    slacks = np.where(bounded, signs * (v - bounds), 1)
    forces = bounded * (np.abs(g + H @ v) + weights)
    total, diagonal = (bounded * weights).sum(), np.diag_indices(len(v))
    for _ in range(_BOX_STEPS):
        if (slacks * forces / weights).max() < _GAP:
            break
        matrix, gradient = H.copy(), g + H @ v
        matrix[diagonal] += (forces / slacks).sum(axis=0)
        factors = scipy.linalg.cho_factor(matrix, overwrite_a=True, check_finite=False)
        gap, wanted = (slacks * forces).sum(), np.zeros(slacks.shape)
        for _ in "predictor", "corrector":
            right = (signs * wanted / slacks).sum(axis=0) - gradient
            move = scipy.linalg.cho_solve(factors, right, check_finite=False)
            by_slacks = bounded * signs * move
            by_forces = (wanted - forces * by_slacks) / slacks - forces
            fall = max((-by_slacks / slacks).max(), (-by_forces[bounded] / forces[bounded]).max())
            share = _TO_BOUND / max(fall, _TO_BOUND)
            after = ((slacks + share * by_slacks) * (forces + share * by_forces)).sum()
            centre = max((after / gap) ** 3 * gap / total, _GAP / 10)
            wanted = bounded * (centre * weights - by_slacks * by_forces)
        v, slacks, forces = v + share * move, slacks + share * by_slacks, forces + share * by_forces
    return np.asarray(v.clip(low, high))
