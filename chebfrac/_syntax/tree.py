"""The syntax tree: expressions, statements, functions and programs."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias


class Constant(NamedTuple):
    """A number, or text in single quotes."""

    value: float | complex | str


class Quoted(NamedTuple):
    """Text in double quotes."""

    text: str


class Name(NamedTuple):
    """A variable or a function; only running the code can tell which."""

    name: str
    line: int


class Marker(NamedTuple):
    """``:`` or ``end`` in a subscript, or ``~`` for an output that is not wanted."""

    text: str


class Unary(NamedTuple):
    """A sign or a negation."""

    operator: str
    operand: "Expression"


class Chain(NamedTuple):
    """Operators of one precedence, applied from left to right. A transpose has no operand.

    A long sum is thus one node, and the depth of a tree is that of its brackets.
    """

    first: "Expression"
    steps: list[tuple[str, "Expression | None"]]


class Range(NamedTuple):
    """``start:stop`` or ``start:step:stop``."""

    parts: list["Expression"]


class Subscript(NamedTuple):
    """``(...)``, ``{...}``, or ``.`` with the field's name as its one argument."""

    kind: str
    arguments: list["Expression"]


class Indexed(NamedTuple):
    """A value with subscripts, or a call."""

    base: "Expression"
    subscripts: list[Subscript]


class Matrix(NamedTuple):
    """``[...]`` or ``{...}``."""

    rows: list[list["Expression"]]
    is_cell: bool


class Anonymous(NamedTuple):
    """``@(inputs) body``."""

    inputs: list[str]
    body: "Expression"
    text: str
    line: int


class NamedHandle(NamedTuple):
    """``@name``."""

    name: str
    line: int


Expression: TypeAlias = (
    Constant | Quoted | Name | Marker | Unary | Chain | Range | Indexed | Matrix | Anonymous
    | NamedHandle
)  # fmt: skip


class Assign(NamedTuple):
    """``targets = value``; with no targets, an expression on its own."""

    targets: list[Expression]
    value: Expression
    prints: bool
    line: int


class Branch(NamedTuple):
    """A condition or a case, and what it leads to; ``else`` and ``otherwise`` have no test."""

    test: Expression | None
    body: list["Statement"]
    line: int


class Choice(NamedTuple):
    """``switch subject``; or ``if``, which has no subject."""

    subject: Expression | None
    branches: list[Branch]
    line: int


class Loop(NamedTuple):
    """``for variable = head``; or ``while head``, which has no variable."""

    variable: str | None
    head: Expression
    body: list["Statement"]
    line: int


class Try(NamedTuple):
    """``try ... catch variable ... end``."""

    body: list["Statement"]
    variable: str | None
    handler: list["Statement"]
    line: int


class Keyword(NamedTuple):
    """``break``, ``continue`` or ``return``; or ``global`` or ``persistent`` with their names."""

    word: str
    names: list[str]
    line: int


class Unsupported(NamedTuple):
    """Valid MATLAB that is out of scope, with the reason."""

    reason: str
    line: int


Statement: TypeAlias = Assign | Choice | Loop | Try | Keyword | Unsupported


class Function(NamedTuple):
    """A function, with those nested in it. A whole file is one with no name."""

    name: str
    inputs: list[str]
    outputs: list[str]
    body: list[Statement]
    functions: list["Function"]
    line: int


def walk(node: Any) -> Iterator[Any]:
    """A node, or each in a list, and all that lie below."""
    pending = [node]
    while pending:
        node = pending.pop()
        if hasattr(node, "_fields"):
            yield node
        if isinstance(node, tuple | list):
            pending += reversed(node)


def root_name(target: Expression) -> str | None:
    """The variable that ``x`` or ``x(1).y`` starts from."""
    base = target.base if isinstance(target, Indexed) else target
    return base.name if isinstance(base, Name) else None


def variables_of(function: Function) -> set[str]:
    """The names that a function takes, returns, assigns or declares."""
    names: set[str | None] = {*function.inputs, *function.outputs}
    for node in walk(function.body):
        if isinstance(node, Assign):
            names.update(map(root_name, node.targets))
        elif isinstance(node, Loop | Try):
            names.add(node.variable)
        elif isinstance(node, Keyword):
            names.update(node.names)
    return {name for name in names if name}
