"""Variable-order fractional calculus on Chebyshev function objects."""

from chebfrac._errors import AccuracyWarning, ChebfracError, DomainError, OrderError
from chebfrac._fracfun import FracFun, chebfun
from chebfrac._operators import *

__version__ = "0.1.0"
