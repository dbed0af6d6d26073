"""Expressions, compiled once into closures that take the frame of variables."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from chebfrac._errors import ChebfracError
from chebfrac._syntax import tree
from chebfrac.matlab import chebop
from chebfrac.mfiles._bridge import solved
from chebfrac.mfiles._frames import Frame
from chebfrac.mfiles._indexing import entry
from chebfrac.mfiles._operators import INFIX, PREFIX, colon, stacked
from chebfrac.mfiles._subscripts import last_index, read
from chebfrac.mfiles._values import (
    SCALARS,
    Handle,
    String,
    Value,
    cell_of,
    described,
    is_numeric,
    is_true,
    size_of,
)

One = Callable[[Frame], Value]
Many = Callable[[Frame, int], list[Value]]  # takes the number of outputs that are wanted
Arguments = Callable[[Frame, Value], list[Value]]  # takes what is being indexed, for ``end``
Call = Callable[[Frame, list[Value], int], list[Value]]


class Scope(Protocol):
    """The function that an expression stands in."""

    written: set[str]  # the variables that have parts assigned

    def function(self, name: str) -> Call:
        """What calls the function of this name; an error if there is none."""

    def is_function(self, name: str) -> bool:
        """Whether there is a function of this name."""

    def handle(self, node: tree.Anonymous | tree.NamedHandle) -> One:
        """What makes this handle."""


def one(node: tree.Expression, scope: Scope) -> One:
    """What gives the one value of an expression."""
    match node:
        case tree.Constant(constant):
            return lambda frame: constant
        case tree.Quoted(quoted):
            return lambda frame: String(quoted)
        case tree.Marker(marker):
            return _marker(marker)
        case tree.Unary(sign, operand):
            apply, inner = PREFIX[sign], one(operand, scope)
            return lambda frame: apply(inner(frame))
        case tree.Chain():
            return _chain(node, scope)
        case tree.Range(parts):
            limits = [one(part, scope) for part in parts]
            return lambda frame: colon(*[limit(frame) for limit in limits])
        case tree.Matrix():
            return _matrix(node, scope)
        case tree.Anonymous() | tree.NamedHandle():
            return scope.handle(node)
    return _variable_or_call(node, scope)


def many(node: tree.Expression, scope: Scope) -> Many:
    """What gives all values of an expression: the outputs of a call, or those of ``c{:}``."""
    if isinstance(node, tree.Name | tree.Indexed):
        return _Subscripted(node, scope)
    single = one(node, scope)
    if not (isinstance(node, tree.Chain) and [step[0] for step in node.steps] == ["\\"]):
        return lambda frame, nargout: [single(frame)]
    left, right = one(node.first, scope), one(node.steps[0][1], scope)  # type: ignore[arg-type]

    def unknowns(frame: Frame, nargout: int) -> list[Value]:
        if nargout > 1 and isinstance(operator := left(frame), chebop):
            return solved(operator, right(frame), nargout)
        return [single(frame)]

    return unknowns


def condition(node: tree.Expression, scope: Scope) -> Callable[[Frame], bool]:
    """The test of ``if`` or ``while``, in which ``|`` and ``&`` also skip what is not needed."""
    if isinstance(node, tree.Chain) and node.steps[0][0] in ("|", "&"):
        test = _chain(node, scope, lazy=True)
    else:
        test = one(node, scope)
    return lambda frame: is_true(test(frame))


def _marker(marker: str) -> One:
    def last(frame: Frame) -> Value:
        if marker == "~" or frame.end is None:
            raise ChebfracError(f"{marker} has no meaning here")
        return last_index(*frame.end)

    return (lambda frame: ":") if marker == ":" else last


def _chain(node: tree.Chain, scope: Scope, *, lazy: bool = False) -> One:
    first, operator = one(node.first, scope), node.steps[0][0]
    operands = [None if operand is None else one(operand, scope) for _, operand in node.steps]
    if operator in ("||", "&&"):
        return _short_circuit([first, *filter(None, operands)], operator == "||")
    steps: list[tuple[Callable[..., Value], Any]] = [
        (PREFIX[name] if operand is None else INFIX[name], operand)
        for (name, _), operand in zip(node.steps, operands, strict=True)
    ]
    if len(steps) == 1 and operands[0] is not None and not lazy:
        apply, second = steps[0]
        return lambda frame: apply(first(frame), second(frame))

    def folded(frame: Frame) -> Value:
        value = first(frame)
        for apply, operand in steps:
            if lazy and type(value) in SCALARS and is_true(value) == (operator == "|"):
                break
            value = apply(value) if operand is None else apply(value, operand(frame))
        return value

    return folded


def _short_circuit(operands: list[One], decisive: bool) -> One:
    def connected(frame: Frame) -> bool:
        for operand in operands:
            value = operand(frame)
            if type(value) is not bool and size_of(value) != (1, 1):
                raise ChebfracError(
                    f"|| and && need single truth values, not {described(value)}; use any or all"
                )
            if is_true(value) == decisive:
                return decisive
        return not decisive

    return connected


def _matrix(node: tree.Matrix, scope: Scope) -> One:
    rows = [listed(row, scope) for row in node.rows]
    if not node.is_cell:
        return lambda frame: stacked([stacked(row(frame), 1) for row in rows], 0)

    def cell(frame: Frame) -> Value:
        parts = [cell_of(row(frame)) for row in rows]
        return stacked(parts, 0) if parts else cell_of([])

    return cell


def _may_be_many(node: tree.Expression) -> bool:
    return isinstance(node, tree.Indexed) and node.subscripts[-1].kind != "("


def listed(nodes: list[tree.Expression], scope: Scope) -> Callable[[Frame], list[Value]]:
    """What gives the values of a list, in which ``c{:}`` stands for any number of them."""
    if any(map(_may_be_many, nodes)):
        groups = [_all_of(node, scope) for node in nodes]
        return lambda frame: [value for group in groups for value in group(frame)]
    singles = [one(node, scope) for node in nodes]
    if len(singles) == 1:
        (single,) = singles
        return lambda frame: [single(frame)]
    return lambda frame: [single(frame) for single in singles]


def _all_of(node: tree.Expression, scope: Scope) -> Callable[[Frame], list[Value]]:
    if not _may_be_many(node):
        return listed([node], scope)
    values = many(node, scope)
    return lambda frame: values(frame, 1)


def arguments(nodes: list[tree.Expression], scope: Scope) -> Arguments:
    """What gives the arguments of a subscript. In those of a call, ``end`` keeps its meaning."""
    if not any(isinstance(node, tree.Marker) and node.text == "end" for node in tree.walk(nodes)):
        values = listed(nodes, scope)
        return lambda frame, indexed: values(frame)
    groups = [_all_of(node, scope) for node in nodes]

    def with_end(frame: Frame, indexed: Value) -> list[Value]:
        outer, found = frame.end, []
        try:
            for position, group in enumerate(groups):
                if not (indexed is None or isinstance(indexed, Handle)):
                    frame.end = indexed, position, len(groups)
                found += group(frame)
        finally:
            frame.end = outer
        return found

    return with_end


def _variable_or_call(node: tree.Name | tree.Indexed, scope: Scope) -> One:
    """The one value of a name with any subscripts; ``x`` and ``x(k)`` have short ways."""
    values, name = _Subscripted(node, scope), tree.root_name(node) or ""

    def general(frame: Frame) -> Value:
        found = values(frame, 1)
        if len(found) != 1:
            raise ChebfracError(f"expected one value from {name}, but there are {len(found)}")
        return found[0]

    def variable(frame: Frame) -> Value:
        value = frame.get(name)
        return general(frame) if value is None else value

    if isinstance(node, tree.Name):
        return general if name in scope.written else variable
    if [subscript.kind for subscript in node.subscripts] != ["("]:
        return general
    indices = values.indices[0]

    def element(frame: Frame) -> Value:
        value = frame.get(name)
        if type(value) is np.ndarray and value.dtype.kind != "O":
            return entry(value, indices(frame, value))
        if value is None:
            return scope.function(name)(frame, indices(frame, None), 1)[0]
        return general(frame)

    return element


class _Subscripted:
    """What gives the values of a variable or a call, with its subscripts."""

    def __init__(self, node: tree.Name | tree.Indexed, scope: Scope) -> None:
        subscripts = node.subscripts if isinstance(node, tree.Indexed) else []
        self.name, self.scope = tree.root_name(node) or "", scope
        self.kinds = [subscript.kind for subscript in subscripts]
        self.indices = [arguments(subscript.arguments, scope) for subscript in subscripts]

    def __call__(self, frame: Frame, nargout: int) -> list[Value]:
        value, last = frame.get(self.name), len(self.kinds) - 1
        values, done = self._called(frame, nargout) if value is None else ([value], 0)
        for k in range(done, last + 1):
            if len(values) != 1:
                raise ChebfracError(f"a subscript needs one value, but there are {len(values)}")
            indices = self.indices[k](frame, values[0])
            values = read(values[0], self.kinds[k], indices, nargout if k == last else 1)
        if self.name in self.scope.written and not self._is_fresh(values):
            frame.writers.pop(self.name, None)  # something else may now hold its array
        return values

    def _is_fresh(self, values: list[Value]) -> bool:
        """Whether the values share nothing with the variable's own array."""
        copied = self.kinds[-1:] == ["("] and all(map(is_numeric, values))
        return copied or all(type(value) in SCALARS for value in values)

    def _called(self, frame: Frame, nargout: int) -> tuple[list[Value], int]:
        """The outputs of the function that the name stands for, and the subscripts that took."""
        name, used, given = self.name, 0, []
        if self.kinds[:1] == ["."]:  # as in chebfun.interp1
            dotted = f"{name}.{self.indices[0](frame, None)[0]}"
            if self.scope.is_function(dotted) or not self.scope.is_function(name):
                name, used = dotted, 1
        function = self.scope.function(name)
        if self.kinds[used : used + 1] == ["("]:
            given, used = self.indices[used](frame, None), used + 1
        return function(frame, given, nargout if used == len(self.kinds) else 1), used
