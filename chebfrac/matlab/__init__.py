"""MATLAB and Chebfun spellings, for porting scripts line for line.

``from chebfrac.matlab import *`` hides Python's own ``sum``, ``max``, ``min`` and ``abs``.
"""

from numpy import (
    abs,
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atanh,
    ceil,
    conj,
    cos,
    cosh,
    exp,
    expm1,
    floor,
    imag,
    inf,
    linspace,
    log,
    log1p,
    log2,
    log10,
    pi,
    real,
    sign,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from scipy.special import beta, erf, erfc, gamma

from chebfrac._operators import combined_caputo as combinedCaputo
from chebfrac._operators import left_caputo as leftCaputo
from chebfrac._operators import left_fi as leftFI
from chebfrac._operators import right_caputo as rightCaputo
from chebfrac._operators import right_fi as rightFI
from chebfrac.matlab._calls import cumsum, diff, feval, max, min, norm, plot, roots, sum
from chebfrac.matlab._construct import chebfun, chebpoly, jacpoly, legpoly

fracInt, fracDiff = cumsum, diff

__all__ = [
    "abs", "acos", "acosh", "asin", "asinh", "atan", "atanh", "beta", "ceil", "chebfun", "chebpoly",
    "combinedCaputo", "conj", "cos", "cosh", "cumsum", "diff", "erf", "erfc", "exp", "expm1",
    "feval", "floor", "fracDiff", "fracInt", "gamma", "imag", "inf", "jacpoly", "leftCaputo",
    "leftFI", "legpoly", "linspace", "log", "log1p", "log2", "log10", "max", "min", "norm", "pi",
    "plot", "real", "rightCaputo", "rightFI", "roots", "sign", "sin", "sinh", "sqrt", "sum", "tan",
    "tanh",
]  # fmt: skip
