"""The built-in functions, as a table for each topic; `registry` says what an entry is."""

import re
from difflib import get_close_matches

from chebfrac.mfiles._builtins import (  # noqa: F401  (each fills the registry)
    approximation,
    arrays,
    chebfuns,
    graphics,
    language,
    linear_algebra,
    mathematics,
    plots,
    reductions,
    routines,
    strings,
)
from chebfrac.mfiles._builtins.registry import BUILTINS

__all__ = ["BUILTINS", "why_unknown"]

_OUT_OF_SCOPE = {
    "several variables": r"chebfun[23].*|chebop2|(sphere|disk|ball)funv?|pde\w+|spin\w*",
    "trigonometric approximation": r"trig\w+|fourier|circconv",
    "rational approximation": r"aaa\w*|ratinterp|chebpade|padeapprox|cf",
    "delta functions": r"dirac",
    "a toolbox": r"syms?|vpa|fsolve|fmincon|lsq\w+|linprog|quadprog|tf|gpuArray",
    "the shell, the network or data files": r"system|unix|web\w*|url\w+|cd|delete|fopen|load|save",
    "classes": r"containers\.Map|inputParser|table|datetime|u?int(8|16|32|64)|single",
}


def why_unknown(name: str, variables: set[str]) -> str:
    """The message for a name that has no value, and is no function."""
    if name in variables:
        return f"the variable {name} has no value here"
    for topic, names in _OUT_OF_SCOPE.items():
        if re.fullmatch(names, name):
            return f"{name} needs {topic}, which is out of scope"
    close = get_close_matches(name, [*variables, *BUILTINS], 1, 0.8)
    return f"{name} is no variable and no known function" + "".join(
        f"; did you mean {own}?" for own in close
    )
