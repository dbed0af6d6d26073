"""The eight fractional operators."""

from chebfrac._operators.definitions import (
    between,
    combined_caputo,
    combined_rl,
    left_caputo,
    left_fi,
    left_rl,
    right_caputo,
    right_fi,
    right_rl,
)
from chebfrac._operators.kernels import fredholm, volterra

__all__ = [
    "between",
    "combined_caputo",
    "combined_rl",
    "fredholm",
    "left_caputo",
    "left_fi",
    "left_rl",
    "right_caputo",
    "right_fi",
    "right_rl",
    "volterra",
]
