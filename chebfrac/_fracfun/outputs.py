"""Ufuncs with several outputs, such as ``scipy.special.airy``, taken one output at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np


def outputs(ufunc: np.ufunc) -> list[Callable[..., Any]]:
    """A function of values for each output."""
    if ufunc is np.divmod:  # the steps of these two are known, and need no search
        return [np.floor_divide, np.remainder]
    return [_Output(ufunc, k) for k in range(ufunc.nout)]


class _Output:
    """One output. Like the ufunc, it lists the `types` that it takes."""

    def __init__(self, ufunc: np.ufunc, index: int) -> None:
        self.ufunc, self.index = ufunc, index
        self.__name__, self.types = ufunc.__name__, ufunc.types

    def __call__(self, *values: Any) -> Any:
        return self.ufunc(*values)[self.index]
