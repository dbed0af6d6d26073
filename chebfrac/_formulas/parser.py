"""MATLAB expressions such as ``exp(x).*x.^2``, parsed against a fixed vocabulary and never run."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._errors import ChebfracError
from chebfrac._formulas.elementary import BINARY, UNARY, power

MAX_LENGTH, MAX_NESTING = 10_000, 100

_CONSTANTS = {"pi": np.pi, "eps": EPS, "i": 1j, "j": 1j}
# Operators, from the loosest binding to the tightest.
_LEVELS: tuple[dict[str, np.ufunc], ...] = (
    {"|": np.logical_or},
    {"&": np.logical_and},
    {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
    | {"==": np.equal, "~=": np.not_equal},
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, ".*": np.multiply, "/": np.divide, "./": np.divide},
)
_TOKEN = re.compile(
    r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eE][-+]?\d+)?[ij]?|[A-Za-z_]\w*|\.[*/^]|[<>=~]=|\*\*|\S",
    re.ASCII,
)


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
        self._text, self._tokens = text, ["", *reversed(_TOKEN.findall(text))]
        self._steps: list[tuple[int, Any]] = []  # (number of operands, function, number or name)
        self._variables, self._declared = variables, bool(variables)
        self.used: set[str] = set()
        self._nesting = 0
        if not variables and self._skip("@"):
            self._expect("(")
            self._variables, self._declared = (self._next(),), True
            self._expect(")")
        self._operation(0)
        self._expect("")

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

    def _next(self) -> str:
        return self._tokens.pop() if self._tokens[-1] else ""

    def _skip(self, *tokens: str) -> str:
        return self._next() if self._tokens[-1] in tokens else ""

    def _expect(self, token: str) -> None:
        if (found := self._next()) != token:
            wanted, seen = (repr(text[:20]) if text else "the end" for text in (token, found))
            hint = "; write powers with ^" if found == "**" else ""
            raise self._fail(f"expected {wanted} but found {seen}{hint}")

    def _operation(self, loosest: int) -> None:
        """Read operands joined by operators of level `loosest` or tighter."""
        self._signed(self._power)
        for level in reversed(range(loosest, len(_LEVELS))):
            while operator := self._skip(*_LEVELS[level]):
                self._operation(level + 1)
                self._steps.append((2, _LEVELS[level][operator]))

    def _signed(self, operand: Callable[[], None]) -> None:
        negative = False
        while sign := self._skip("+", "-"):
            negative ^= sign == "-"
        operand()
        if negative:
            self._steps.append((1, np.negative))

    def _power(self) -> None:
        """As in MATLAB, powers group to the left and bind tighter than a sign."""
        self._atom()
        while self._skip("^", ".^"):
            self._signed(self._atom)
            self._steps.append((2, power))

    def _atom(self) -> None:
        token = self._next()
        if token == "(":
            self._arguments()
        elif re.match(r"\.?[0-9]", token):
            self._steps.append((0, float(token[:-1]) * 1j if token[-1] in "ij" else float(token)))
        elif token in self._variables or self._is_first_variable(token):
            self._variables = self._variables or (token,)
            self.used.add(token)
            self._steps.append((0, token))
        elif token in _CONSTANTS:
            self._steps.append((0, _CONSTANTS[token]))
        elif token in UNARY or token in BINARY:
            self._expect("(")
            count = self._arguments(token in UNARY, token in BINARY)
            self._steps.append((count, UNARY[token] if count == 1 else BINARY[token]))
        else:
            raise self._fail(self._unknown(token))

    def _is_variable_name(self, token: str) -> bool:
        known = token in _CONSTANTS or token in UNARY or token in BINARY
        return token.isascii() and token.isidentifier() and not known and self._tokens[-1] != "("

    def _is_first_variable(self, token: str) -> bool:
        return not self._variables and self._is_variable_name(token)

    def _arguments(self, one: bool = True, two: bool = False) -> int:
        """Read `one` or `two` arguments and the closing bracket, and return their number."""
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise self._fail(f"brackets are nested more than {MAX_NESTING} deep")
        self._operation(0)
        second = two and (not one or self._tokens[-1] == ",")
        if second:
            self._expect(",")
            self._operation(0)
        self._expect(")")
        self._nesting -= 1
        return 2 if second else 1

    def _unknown(self, token: str) -> str:
        if not token.isidentifier():
            return f"expected a value but found {repr(token) if token else 'the end'}"
        if self._is_variable_name(token) and self._declared:
            return f"{token[:20]!r} is not one of its variables, {', '.join(self._variables)}"
        if self._is_variable_name(token):
            return f"it has two variables, {self._variables[0]} and {token[:20]}; use one"
        close = get_close_matches(token[:20], [*UNARY, *BINARY, *_CONSTANTS], 1, 0.5)
        advice = f"did you mean {close[0]}? Otherwise" if close else "for other names,"
        return f"{token[:20]!r} is not a known name; {advice} pass a Python function"
