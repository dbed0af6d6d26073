"""The user's Lagrangian, constraints and terminal cost, as functions of stacked arguments.

*Arguments* are everything that such a function takes after t, as one array of slots by components
by points. The slots are x, each derivative, and the delayed x.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats
from chebfrac._discrete.partials import Differentiable
from chebfrac._errors import ChebfracError, NoSuchEntry
from chebfrac._inputs.callables import Function, frozen
from chebfrac._inputs.on_arrays import OfVectors


@dataclass(frozen=True)
class Integrand:
    """A weighted sum of the user's functions."""

    terms: tuple[tuple[float, Differentiable], ...]

    @classmethod
    def of(cls, function: Function, name: str, size: int | None) -> "Integrand":
        """One function, whose arguments are vectors if there is a `size`."""
        if size is not None:
            function = OfVectors(frozen(function), size)
        return cls(((1.0, Differentiable(function, name)),))

    def plus(self, weights: Floats, others: Sequence["Integrand"]) -> "Integrand":
        """The function with multiples of others added."""
        pairs = zip(weights.tolist(), others, strict=True)
        added = [(weight * own, f) for weight, other in pairs for own, f in other.terms]
        return Integrand((*self.terms, *added))

    def __call__(self, t: Floats, arguments: Floats) -> Floats:
        """Values."""
        rows = arguments.reshape(-1, len(t))
        try:
            return np.asarray(sum(weight * f(t, *rows) for weight, f in self.terms))
        except IndexError as error:
            raise NoSuchEntry(
                f"an index is out of range ({error}); to index x and each d, pass size=, the "
                "number of components"
            ) from error

    def partials(self, t: Floats, arguments: Floats) -> Estimate:
        """The derivatives by the arguments, in their shape, and the errors beyond rounding."""
        rows = arguments.reshape(-1, len(t))
        values, errors = np.zeros(rows.shape), np.zeros(rows.shape)
        for weight, f in self.terms:
            value, error = f.partials([t, *rows], range(1, len(rows) + 1))
            if np.iscomplexobj(value) and value.imag.any():
                raise ChebfracError("the lagrangian, terminal_cost and constraints must be real")
            values += weight * value.real
            errors += abs(weight) * error
        return values.reshape(arguments.shape), errors.reshape(arguments.shape)

    def second_partials(self, t: Floats, arguments: Floats) -> Floats:
        """Slots by components by slots by components by points."""
        rows = arguments.reshape(-1, len(t))
        wanted = range(1, len(rows) + 1)
        total = sum(weight * f.second_partials([t, *rows], wanted) for weight, f in self.terms)
        return np.reshape(total, (*arguments.shape[:2], *arguments.shape))

    def time_partial(self, t: Floats, arguments: Floats) -> Floats:
        """The derivative by t."""
        rows = [t, *arguments.reshape(-1, len(t))]
        return np.asarray(sum(weight * f.partials(rows, [0])[0][0] for weight, f in self.terms))


class WhereDefined(Integrand):
    """An integrand that is 0 outside its domain."""

    def __call__(self, t: Floats, arguments: Floats) -> Floats:
        """Values."""
        values = super().__call__(t, arguments)
        return np.where(np.isnan(values), 0, values)
