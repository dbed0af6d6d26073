"""Eigenvalues that a mesh is too coarse to show.

Residuals tell that the modes found are true, but not that none is missing: a mode with more waves
than the cells have points is simply absent. With the coefficients frozen at a point, the wave
``exp(i omega t)`` has the eigenvalues of a small matrix, the operator's symbol. So a cell is too
coarse if a wave that it cannot follow has an eigenvalue among the wanted ones. Next to an end or a
break, a mode may also be a layer, whose frequency is imaginary.
"""

import numpy as np

from chebfrac._cells.arrays import Mask, Values
from chebfrac._discrete.fractional import FractionalIntegral
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import IDENTITY
from chebfrac.equations._check.growth import FROZEN_AT
from chebfrac.equations._model import Model

_FOLLOWED = 1.2  # radians a point: with five points a wave, a mode shows near its true value
_FREQUENCY_RATIO, _FREQUENCIES = 1.1, 100  # of the frequencies tried, which so span four decades
_FAR = 1e30  # stands for a symbol that is singular for every value, and so says nothing
_FREQUENCY_STEP = 1e-5  # of a frequency, for the slope of its eigenvalue


def too_coarse(model: Model, mesh: Mesh, weights: Values, sigma: complex, radius: float) -> Mask:
    """The cells in which a mode within `radius` of `sigma` could hide.

    The `weights` are points by equations by unknowns, for the points at `FROZEN_AT`.
    """
    points, step = mesh.points(FROZEN_AT).ravel(), 1 + model.paired
    values = np.zeros((len(model.terms), len(points)))
    partials = model.pointwise(points).linearised(values, np.ones(len(values)))[1]
    if model.paired:
        partials = partials[::2, ::2] + 1j * partials[1::2, ::2]
    lowest = (_FOLLOWED * (mesh.degrees + 1) / mesh.widths).repeat(len(FROZEN_AT))
    omega = lowest * np.outer(
        [1, -1, 1j, -1j], _FREQUENCY_RATIO ** np.arange(_FREQUENCIES)
    ).reshape(-1, 1)
    at_break = np.isin(mesh.edges, model.landmarks.breaks)
    possible = (omega.imag == 0) | (at_break[:-1] | at_break[1:]).repeat(len(FROZEN_AT))

    def gaps(omega: Values) -> Values:
        """Frequencies by points by unknowns: the symbol's eigenvalues, less sigma."""
        symbol = np.zeros((*omega.shape, *weights.shape[1:]), complex) - sigma * weights
        for own, (unknown, derivative, operator) in zip(
            partials.swapaxes(0, 1), model.terms[::step], strict=True
        ):
            # Any other term is bounded and smoothing, or has a kernel that the mesh follows.
            if operator == IDENTITY or isinstance(operator, FractionalIntegral):
                factor = operator.on_exponential((operator.side or 1) * 1j * omega, points.real)
                symbol[..., unknown // step] += ((1j * omega) ** derivative * factor)[
                    ..., None
                ] * own.T
        symbol[~np.isfinite(np.linalg.slogdet(symbol)[1])] = (
            np.eye(symbol.shape[-1]) * _FAR * radius
        )
        return np.asarray(1 / np.linalg.eigvals(np.linalg.solve(symbol, weights)))

    here, beside = gaps(omega), gaps(omega * (1 + _FREQUENCY_STEP))
    moves = (
        np.abs(here[..., None] - beside[..., None, :]).min(axis=-1)
        / _FREQUENCY_STEP
        * (_FREQUENCY_RATIO - 1)
    )
    hides = possible & (np.abs(here) < radius + moves).any(axis=2)
    return np.asarray(hides.any(axis=0).reshape(len(mesh), -1).any(axis=1))
