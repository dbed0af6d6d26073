"""Fractional differential and integral equations, of constant or variable order."""

from chebfrac._discrete.verdict import Status
from chebfrac.equations._calls import solve, solve_ivp
from chebfrac.equations._solution import Solution
from chebfrac.equations._spectrum import Spectrum, eigs

__all__ = ["Solution", "Spectrum", "Status", "eigs", "solve", "solve_ivp"]
