"""Fractional differential and integral equations, of constant or variable order."""

from chebfrac.equations._calls import solve, solve_ivp
from chebfrac.equations._eigenvalues import Spectrum, eigs
from chebfrac.equations._solution import Solution

__all__ = ["Solution", "Spectrum", "eigs", "solve", "solve_ivp"]
