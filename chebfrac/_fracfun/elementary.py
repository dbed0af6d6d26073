"""chebpy's elementary methods, such as ``f.exp()``, each handed to the ufunc of its name."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from chebfrac._fracfun.chebpy_base import AheadOfChebpy

Same = TypeVar("Same")


def _method(ufunc: np.ufunc) -> Callable[[Same], Same]:
    def method(self: Any) -> Any:
        return ufunc(self)

    method.__name__ = method.__qualname__ = ufunc.__name__
    method.__doc__ = f"The function ``np.{ufunc.__name__}(f)``."
    return method


class ElementaryMethods(AheadOfChebpy):
    """The elementary functions as methods.

    Examples
    --------
    >>> from chebfrac import chebfun
    >>> round(chebfun(lambda t: t, [0, 1]).sqrt().log().sum(), 12)
    -0.5
    """

    abs = _method(np.absolute)
    absolute = _method(np.absolute)
    arccos = _method(np.arccos)
    arccosh = _method(np.arccosh)
    arcsin = _method(np.arcsin)
    arcsinh = _method(np.arcsinh)
    arctan = _method(np.arctan)
    arctanh = _method(np.arctanh)
    ceil = _method(np.ceil)
    cos = _method(np.cos)
    cosh = _method(np.cosh)
    exp = _method(np.exp)
    exp2 = _method(np.exp2)
    expm1 = _method(np.expm1)
    floor = _method(np.floor)
    log = _method(np.log)
    log10 = _method(np.log10)
    log1p = _method(np.log1p)
    log2 = _method(np.log2)
    sign = _method(np.sign)
    sin = _method(np.sin)
    sinh = _method(np.sinh)
    sqrt = _method(np.sqrt)
    tan = _method(np.tan)
    tanh = _method(np.tanh)
