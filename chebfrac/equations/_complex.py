"""A complex problem as a real one: unknown k becomes 2k and 2k + 1, its real and imaginary parts.

Terms and equations are doubled in the same way. So the equation need not be analytic in y.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chebfrac._cells.arrays import Floats, Values
from chebfrac._expressions.node import Node
from chebfrac._fracfun import FracFun
from chebfrac.equations._problem import Problem, Relation, Term


def split(values: Values) -> Floats:
    """Twice the rows: the real part of each, then its imaginary part."""
    return np.stack([values.real, values.imag], axis=1).reshape(-1, *values.shape[1:])


def joined(parts: Floats) -> Values:
    """The inverse of `split`."""
    return np.asarray(parts[0::2] + 1j * parts[1::2])


def is_complex(node: Node) -> bool:
    """Whether a function has complex values."""
    return node.pieces.is_complex


def split_problem(problem: Problem) -> Problem:
    """The real problem for a complex one whose `pointwise` takes and gives parts already."""
    return replace(
        problem,
        terms=[part for term in problem.terms for part in _parts_of_term(term)],
        conditions=[
            condition._replace(unknown=2 * condition.unknown + k, value=value)
            for condition in problem.conditions
            for k, value in enumerate((condition.value.real, condition.value.imag))
        ],
        relations=[part for relation in problem.relations for part in _parts_of_relation(relation)],
        history=_parts_of_functions(problem.history),
        guess=_parts_of_functions(problem.guess),
        relaxed=[2 * equation + k for equation in problem.relaxed for k in (0, 1)],
        paired=True,
    )


def _parts_of_term(term: Term) -> tuple[Term, Term]:
    return term._replace(unknown=2 * term.unknown), term._replace(unknown=2 * term.unknown + 1)


def _parts_of_relation(relation: Relation) -> tuple[Relation, Relation]:
    real, imaginary = [], []
    for weight, term, t in relation.parts:
        u, v = _parts_of_term(term)
        real += [(weight.real, u, t), (-weight.imag, v, t)]
        imaginary += [(weight.imag, u, t), (weight.real, v, t)]
    return Relation(real, relation.value.real), Relation(imaginary, relation.value.imag)


def _parts_of_functions(nodes: Sequence[Node]) -> list[Node]:
    return [part._node for f in map(FracFun, nodes) for part in (f.real, f.imag)]
