"""Variable-order fractional calculus on Chebyshev function objects.

Examples
--------
>>> import chebfrac as cf
>>> derivative = cf.left_caputo(lambda t: t**4, lambda t, tau: t**2 / 2, domain=[0, 1])
>>> print(f"{derivative(0.6):.14f}")
0.18565103600312
"""

from importlib import import_module
from typing import TYPE_CHECKING

from chebfrac._errors import AccuracyWarning, ChebfracError, DomainError, OrderError
from chebfrac._explore import Explorer, explore, fan
from chebfrac._formulas.special import mittag_leffler
from chebfrac._fracfun import FracFun, Quasimatrix, chebfun
from chebfrac._keeping import Table, load, save, table
from chebfrac._operators import (
    combined_caputo,
    combined_rl,
    fredholm,
    left_caputo,
    left_fi,
    left_rl,
    right_caputo,
    right_fi,
    right_rl,
    volterra,
)
from chebfrac._operators.by_parts import ByParts, integration_by_parts

if TYPE_CHECKING:
    from chebfrac import equations, families, matlab, mfiles, variational
    from chebfrac import typing as typing
else:

    def __getattr__(name: str) -> object:
        """Load a subpackage when it is first used, which keeps the import quick."""
        if name in ("equations", "families", "matlab", "mfiles", "typing", "variational"):
            return import_module(f"chebfrac.{name}")
        raise AttributeError(f"module 'chebfrac' has no attribute {name!r}")


__version__ = "0.3.0"

__all__ = [
    "AccuracyWarning",
    "ByParts",
    "ChebfracError",
    "DomainError",
    "Explorer",
    "FracFun",
    "OrderError",
    "Quasimatrix",
    "Table",
    "chebfun",
    "combined_caputo",
    "combined_rl",
    "equations",
    "explore",
    "families",
    "fan",
    "fredholm",
    "integration_by_parts",
    "left_caputo",
    "left_fi",
    "left_rl",
    "load",
    "matlab",
    "mfiles",
    "mittag_leffler",
    "right_caputo",
    "right_fi",
    "right_rl",
    "save",
    "table",
    "variational",
    "volterra",
]
