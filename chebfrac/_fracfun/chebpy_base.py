"""What lets a chebpy function stand to the left of a `FracFun` or a `Quasimatrix`.

chebpy's operators never return ``NotImplemented``, so ``x - f`` would not reach ``f.__rsub__``.
Python does ask a subclass first, though. So ours descend from chebpy's class, through one that
hides everything they would inherit: those methods read fields that ours do not have. The classes
below it define the names anew.
"""

from typing import TYPE_CHECKING, NoReturn

import numpy as np
from chebpy.chebfun import Chebfun


class _Hidden:
    """An inherited attribute that behaves as if it were not there."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type) -> NoReturn:
        if self.name == "funs" and hasattr(instance, "columns"):  # taken for one chebpy function
            raise TypeError("expected one function, not a Quasimatrix; pass a column")
        raise AttributeError(
            f"a {owner.__name__} has no attribute {self.name!r}; it belongs to chebpy's functions, "
            "so call to_chebpy() first"
        )


if TYPE_CHECKING:

    class AheadOfChebpy:
        """A base that adds nothing."""

else:

    class AheadOfChebpy(Chebfun):
        """A chebpy function in name only."""

        __iter__ = None  # or NumPy and Matplotlib would take a function for a list of its pieces
        __hash__, __str__ = object.__hash__, object.__str__

        def __eq__(self, other):
            # Left undecided, the question would pass to these types, which compare values.
            return self is other if isinstance(other, Chebfun | np.generic) else NotImplemented

        def __dir__(self):
            names = filter(str.isidentifier, super().__dir__())
            return [name for name in names if name in vars(self) or hasattr(type(self), name)]

    for _name in [*vars(Chebfun), "funs"]:
        if not _name.startswith("__") and _name not in vars(AheadOfChebpy):
            setattr(AheadOfChebpy, _name, _Hidden(_name))
