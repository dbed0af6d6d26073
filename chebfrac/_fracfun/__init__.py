"""The function objects that users hold: `FracFun`, its constructor, and `Quasimatrix`."""

from chebfrac._fracfun.function import FracFun, chebfun
from chebfrac._fracfun.quasimatrix import Quasimatrix

__all__ = ["FracFun", "Quasimatrix", "chebfun"]
