"""Other definitions of fractional integrals and derivatives, each made from the operators.

They take functions and orders as the operators do, and stand in equations.

Examples
--------
>>> import numpy as np
>>> hadamard = psi_integral(1, 0.5, np.log, domain=[1, 3])
>>> print(f"{hadamard(np.e):.12f}")  # 2 / sqrt(pi)
1.128379167096
"""

from chebfrac.families._memories import (
    atangana_baleanu,
    caputo_fabrizio,
    tempered_caputo,
    tempered_integral,
)
from chebfrac.families._psi import psi_caputo, psi_integral, psi_rl
from chebfrac.families._variants import caputo_type, riesz

__all__ = [
    "atangana_baleanu",
    "caputo_fabrizio",
    "caputo_type",
    "psi_caputo",
    "psi_integral",
    "psi_rl",
    "riesz",
    "tempered_caputo",
    "tempered_integral",
]
