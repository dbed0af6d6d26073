"""Strings such as ``exp(x).*x.^2``, which act point by point and have a fixed vocabulary."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._errors import ChebfracError
from chebfrac._formulas.elementary import BINARY, UNARY, power
from chebfrac._formulas.special import mittag_leffler
from chebfrac._syntax import tree
from chebfrac._syntax.parser import parse_expression
from chebfrac._syntax.tokens import BadSyntax

MAX_LENGTH = 10_000

_CONSTANTS = {"pi": np.pi, "eps": EPS, "i": 1j, "j": 1j}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "|": np.logical_or, "&": np.logical_and, "<": np.less, "<=": np.less_equal, ">": np.greater,
    ">=": np.greater_equal, "==": np.equal, "~=": np.not_equal, "+": np.add, "-": np.subtract,
    "*": np.multiply, ".*": np.multiply, "/": np.divide, "./": np.divide, "^": power, ".^": power,
}  # fmt: skip
_PREFIXES = {"+": np.positive, "-": np.negative, "~": np.logical_not}


class Expression:
    """A function held as a list of steps for a stack.

    It takes the given `variables`, or else one variable of any name. `used` holds those that occur.
    """

    def __init__(self, text: str, variables: tuple[str, ...] = ()) -> None:
        if len(text) > MAX_LENGTH:
            raise ChebfracError(
                f"the expression has {len(text)} characters, above the limit of {MAX_LENGTH}; "
                "pass a Python function instead"
            )
        self._text = text
        try:
            node = parse_expression(text.replace("\n", " "))
        except BadSyntax as error:
            raise self._fail(str(error)) from None
        if not variables and isinstance(node, tree.Anonymous) and len(node.inputs) == 1:
            variables, node = (node.inputs[0],), node.body
        self._variables, self._declared = variables, bool(variables)
        self.used: set[str] = set()
        self._steps: list[tuple[int, Any]] = []  # (number of operands, function, number or name)
        self._add(node)

    def __call__(self, t: Floats | float, *others: Floats | float) -> Values:
        """Values, with an argument for each variable."""
        named = dict(zip(self._variables, (t, *others), strict=False))
        return np.asarray(self.applied(named) + np.zeros(np.shape(t)))

    def applied(self, named: dict[str, Any]) -> Any:
        """The result for variables that may be functions too."""
        stack: list[Any] = []
        for count, item in self._steps:
            if not count:
                stack.append(named[item] if isinstance(item, str) else item)
                continue
            try:
                stack[-count:] = [item(*stack[-count:]) * 1.0]
            except TypeError:
                raise self._fail(f"{item.__name__} does not take such an argument") from None
        return stack[0]

    def _fail(self, problem: str) -> ChebfracError:
        shown = self._text if len(self._text) <= 60 else self._text[:57] + "..."
        return ChebfracError(f"cannot read the expression {shown!r}: {problem}")

    def _add(self, node: tree.Expression | None) -> None:
        """Append the steps that leave the node's value on the stack."""
        match node:
            case tree.Constant(float() | complex() as number):
                self._steps.append((0, number))
            case tree.Name(name):
                self._steps.append((0, self._named(name)))
            case tree.Unary(sign, operand):
                self._add(operand)
                self._steps.append((1, _PREFIXES[sign]))
            case tree.Chain(first, steps) if all(operator in _OPERATORS for operator, _ in steps):
                self._add(first)
                for operator, other in steps:
                    self._add(other)
                    self._steps.append((2, _OPERATORS[operator]))
            case tree.Indexed(tree.Name(name), [tree.Subscript("(", arguments)]):
                function = self._function(name, len(arguments))
                for argument in arguments:
                    self._add(argument)
                self._steps.append((len(arguments), function))
            case _:
                raise self._fail(
                    "expected the end of a formula, which holds only numbers, a variable, "
                    "arithmetic, comparisons and elementary functions"
                )

    def _named(self, name: str) -> Any:
        """The name itself for a variable, or the value of a constant."""
        is_function = name in UNARY or name in BINARY
        if not (self._variables or is_function or name in _CONSTANTS):
            self._variables = (name,)
        if name in self._variables:
            self.used.add(name)
            return name
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if is_function:
            raise self._fail(f"expected '(' after {name}")
        if self._declared:
            known = ", ".join(self._variables)
            raise self._fail(f"{name[:20]!r} is not one of its variables, {known}")
        raise self._fail(f"it has two variables, {self._variables[0]} and {name[:20]}; use one")

    def _function(self, name: str, count: int) -> Callable[..., Any]:
        if name == "mittag_leffler" and count in (2, 3):
            return mittag_leffler
        if function := {1: UNARY, 2: BINARY}.get(count, {}).get(name):
            return function
        if name in (*UNARY, *BINARY, "mittag_leffler"):
            raise self._fail(f"{name} does not take {count} arguments")
        close = get_close_matches(name[:20], [*UNARY, *BINARY, *_CONSTANTS], 1, 0.5)
        advice = f"did you mean {close[0]}? Otherwise" if close else "for other names,"
        raise self._fail(f"{name[:20]!r} is not a known name; {advice} pass a Python function")
