"""Partial derivatives of NumPy ufuncs, written so that arrays and nodes both can follow them."""

from collections.abc import Callable
from math import log, pi, sqrt
from typing import Any

import numpy as np
from scipy import special

from chebfrac._expressions import mittag_leffler

Partial = Callable[..., Any]

# For each ufunc, one rule per argument.
PARTIALS: dict[Callable[..., Any], tuple[Partial, ...]] = {
    np.add: (lambda u, v: 1, lambda u, v: 1),
    np.subtract: (lambda u, v: 1, lambda u, v: -1),
    np.multiply: (lambda u, v: v, lambda u, v: u),
    np.divide: (lambda u, v: v**-1.0, lambda u, v: -u * v**-2.0),
    np.power: (lambda u, v: v * u ** (v - 1), lambda u, v: np.log(u) * u**v),
    np.negative: (lambda u: -1,),
    np.positive: (lambda u: 1,),
    np.square: (lambda u: 2 * u,),
    np.reciprocal: (lambda u: -(u**-2.0),),
    np.sqrt: (lambda u: 0.5 * u**-0.5,),
    np.cbrt: (lambda u: np.cbrt(u) ** -2.0 / 3,),
    np.absolute: (np.sign,),
    np.fabs: (np.sign,),
    np.sign: (lambda u: 0,),
    np.heaviside: (lambda u, v: 0, lambda u, v: 0),
    np.maximum: (lambda u, v: np.heaviside(u - v, 0.5), lambda u, v: np.heaviside(v - u, 0.5)),
    np.minimum: (lambda u, v: np.heaviside(v - u, 0.5), lambda u, v: np.heaviside(u - v, 0.5)),
    np.hypot: (lambda u, v: u / np.hypot(u, v), lambda u, v: v / np.hypot(u, v)),
    np.exp: (np.exp,),
    np.exp2: (lambda u: log(2) * np.exp2(u),),
    np.expm1: (np.exp,),
    np.log: (lambda u: 1 / u,),
    np.log2: (lambda u: 1 / log(2) / u,),
    np.log10: (lambda u: 1 / log(10) / u,),
    np.log1p: (lambda u: 1 / (1 + u),),
    np.sin: (np.cos,),
    np.cos: (lambda u: -np.sin(u),),
    np.tan: (lambda u: np.cos(u) ** -2.0,),
    np.sinh: (np.cosh,),
    np.cosh: (np.sinh,),
    np.tanh: (lambda u: 1 - np.tanh(u) ** 2,),
    np.arcsin: (lambda u: (1 - u**2) ** -0.5,),
    np.arccos: (lambda u: -((1 - u**2) ** -0.5),),
    np.arctan: (lambda u: 1 / (1 + u**2),),
    np.arctan2: (lambda u, v: v / (u**2 + v**2), lambda u, v: -u / (u**2 + v**2)),
    np.arcsinh: (lambda u: (1 + u**2) ** -0.5,),
    np.arccosh: (lambda u: (u**2 - 1) ** -0.5,),
    np.arctanh: (lambda u: 1 / (1 - u**2),),
    # Its alpha and beta are numbers, so their rules are never used.
    mittag_leffler.MITTAG_LEFFLER: (mittag_leffler.slope,) * 3,
    special.erf: (lambda u: 2 / sqrt(pi) * np.exp(-(u**2)),),
    special.erfc: (lambda u: -2 / sqrt(pi) * np.exp(-(u**2)),),
}
