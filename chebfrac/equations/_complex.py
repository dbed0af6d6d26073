"""A complex problem as a real one: unknown k becomes 2k and 2k + 1, its real and imaginary parts.

Terms and equations are doubled in the same way. So the equation need not be analytic in y.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats, Values
from chebfrac._expressions.node import Node
from chebfrac._fracfun import FracFun
from chebfrac.equations._model import Model, Relations, Term


def split(values: Values) -> Floats:
    """Twice the rows: the real part of each, then its imaginary part."""
    return np.stack([values.real, values.imag], axis=1).reshape(-1, *values.shape[1:])


def joined(parts: Floats) -> Values:
    """The inverse of `split`."""
    return np.asarray(parts[0::2] + 1j * parts[1::2])


def each_joined(parts: Sequence[Any]) -> list[Any]:
    """`joined`, for a list of functions, or of arrays that differ in shape."""
    return [real + 1j * imag for real, imag in zip(parts[::2], parts[1::2], strict=True)]


def is_complex(node: Node) -> bool:
    """Whether a function has complex values."""
    return node.pieces.is_complex


def split_model(model: Model) -> Model:
    """The real problem for a complex one whose `pointwise` takes and gives parts already."""
    relations = model.relations
    return replace(
        model,
        terms=_parts_of_terms(model.terms),
        conditions=[
            condition._replace(unknown=2 * condition.unknown + k, value=value)
            for condition in model.conditions
            for k, value in enumerate((condition.value.real, condition.value.imag))
        ],
        relations=relations and Relations(_parts_of_terms(relations.terms), relations.function),
        definitions=_parts_of_terms(model.definitions),
        history=_parts_of_functions(model.history),
        guess=_parts_of_functions(model.guess),
        relaxed=[2 * equation + k for equation in model.relaxed for k in (0, 1)],
        parameters={
            2 * unknown + k: value
            for unknown, guess in model.parameters.items()
            for k, value in enumerate((guess.real, guess.imag))
        },
        paired=True,
    )


def _parts_of_terms(terms: Sequence[Term]) -> list[Term]:
    return [term._replace(unknown=2 * term.unknown + k) for term in terms for k in (0, 1)]


def _parts_of_functions(nodes: Sequence[Node]) -> list[Node]:
    return [part._node for f in map(FracFun, nodes) for part in (f.real, f.imag)]
