"""Variational problems with combined Caputo derivatives, and optimal control."""

from chebfrac._discrete.verdict import Status
from chebfrac.variational._combined import Combined
from chebfrac.variational._conditions.conditions import Conditions
from chebfrac.variational._control.problem import ControlProblem, ControlSolution
from chebfrac.variational._problem import Constraint, Problem
from chebfrac.variational._solve.solver import Solution

__all__ = [
    "Combined",
    "Conditions",
    "Constraint",
    "ControlProblem",
    "ControlSolution",
    "Problem",
    "Solution",
    "Status",
]
