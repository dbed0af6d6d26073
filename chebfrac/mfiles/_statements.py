"""Statements, compiled once into closures. One returns "break", "continue", "return" or None."""

from collections.abc import Callable, Iterable
from itertools import count, repeat
from typing import Any, Protocol

import numpy as np

from chebfrac._errors import AccuracyWarning, ChebfracError
from chebfrac._syntax import tree
from chebfrac.matlab._basics import range_length
from chebfrac.mfiles._display import display
from chebfrac.mfiles._errors import Interrupted, Place, ScriptError, located
from chebfrac.mfiles._expressions import One, Scope, arguments, condition, many, one
from chebfrac.mfiles._frames import Frame, Session, SharingFrame
from chebfrac.mfiles._operators import colon, range_limits
from chebfrac.mfiles._subscripts import DELETE, Step, Writer, read
from chebfrac.mfiles._values import (
    EMPTY,
    Value,
    described,
    entries_of,
    is_cell,
    is_numeric,
    is_text,
    size_of,
)

Run = Callable[[Frame], str | None]
Store = Callable[[Frame, Value], None]


class Body(Scope, Protocol):
    """The function that a statement stands in."""

    session: Session
    persistent: dict[str, Value]

    def place(self, line: int) -> Place:
        """That line of its file."""


def block(statements: list[tree.Statement], scope: Body) -> Run:
    """What runs statements in turn, and gives each error and warning its line."""
    steps = [(_statement(node, scope), scope.place(node.line)) for node in statements]
    return _in_turn(steps, scope.session)


def _in_turn(steps: list[tuple[Callable[[Frame], Any], Place]], session: Session) -> Run:
    messages = session.messages

    def run(frame: Frame) -> Any:
        for step, place in steps:
            try:
                signal = step(frame)
            except AccuracyWarning:  # the user has made warnings fatal, and it has its line
                raise
            except (Exception, KeyboardInterrupt) as error:
                failure = located(error, place)
                raise failure from failure.__cause__
            if messages:
                session.report(place)
            if signal:
                return signal
        return None

    return run


def _statement(node: tree.Statement, scope: Body) -> Run:
    match node:
        case tree.Assign(targets=[]):
            return _expression(node, scope)
        case tree.Assign():
            return _assignment(node, scope)
        case tree.Choice():
            return _choice(node, scope)
        case tree.Loop():
            return _loop(node, scope)
        case tree.Try():
            return _try(node, scope)
        case tree.Keyword(word, []):
            return lambda frame: word
        case tree.Keyword(word, names):
            home = scope.session.globals if word == "global" else scope.persistent
            return lambda frame: _declare(frame, names, home)

    def refuse(frame: Frame) -> None:
        raise ChebfracError(node.reason)

    return refuse


def _declare(frame: Frame, names: list[str], home: dict[str, Value]) -> None:
    for name in names:
        home.setdefault(name, EMPTY)
        frame.share(name, home)


def _expression(node: tree.Assign, scope: Body) -> Run:
    values = many(node.value, scope)
    name = node.value.name if isinstance(node.value, tree.Name) else ""

    def run(frame: Frame) -> None:
        label = name if frame.get(name) is not None else "ans"
        for value in values(frame, 0):
            frame[label] = value
            if node.prints:
                display(label, value)

    return run


def _assignment(node: tree.Assign, scope: Body) -> Run:
    stores, (first, *others) = [_store(target, scope) for target in node.targets], node.targets
    shown = [name for name in map(tree.root_name, node.targets) if name and node.prints]
    if isinstance(first, tree.Name) and not (others or shown):
        name, value = first.name, _first_value(node.value, scope)
        return lambda frame: frame.__setitem__(name, value(frame))
    if not (others or shown or _is_deletion(node)):
        (store,), value = stores, _first_value(node.value, scope)
        return lambda frame: store(frame, value(frame))
    values = (lambda frame, nargout: [DELETE]) if _is_deletion(node) else many(node.value, scope)

    def run(frame: Frame) -> None:
        found = values(frame, len(stores))
        if len(found) < len(stores):
            raise ChebfracError(f"{len(stores)} values are asked for, but there are {len(found)}")
        for store, value in zip(stores, found, strict=False):
            store(frame, value)
        for name in shown:
            display(name, frame.get(name))

    return run


def _is_deletion(node: tree.Assign) -> bool:
    is_brackets = isinstance(node.value, tree.Matrix) and node.value == ([], False)
    return is_brackets and isinstance(node.targets[0], tree.Indexed)


def _first_value(node: tree.Expression, scope: Body) -> One:
    """As in MATLAB, ``a = c{:}`` takes the first."""
    if not (isinstance(node, tree.Indexed) and node.subscripts[-1].kind != "("):
        return one(node, scope)
    values = many(node, scope)

    def first(frame: Frame) -> Value:
        if not (found := values(frame, 1)):
            raise ChebfracError("the right side has no value")
        return found[0]

    return first


def _store(target: tree.Expression, scope: Body) -> Store:
    name = tree.root_name(target)
    if name is None:
        return lambda frame, value: None
    if not isinstance(target, tree.Indexed):
        return lambda frame, value: frame.__setitem__(name, value)
    subscripts = [(kind, arguments(given, scope)) for kind, given in target.subscripts]

    def store(frame: Frame, value: Value) -> None:
        old = frame.get(name)
        steps: list[Step] = []
        for kind, indices in subscripts:
            steps.append(Step(kind, indices(frame, _reached(old, steps))))
        writer = frame.writers.get(name) or frame.writers.setdefault(name, Writer())
        if isinstance(frame, SharingFrame):  # other frames may hold the same array
            writer = Writer()
        frame[name] = writer.written(old, steps, value)

    return store


def _reached(value: Value | None, steps: list[Step]) -> Value:
    """The part that the next subscript indexes, for its ``end``; ``[]`` if it is yet to be made."""
    try:
        for kind, indices in steps:
            (value,) = read(value, kind, indices)
    except ValueError:
        return EMPTY
    return EMPTY if value is None else value


def _choice(node: tree.Choice, scope: Body) -> Run:
    subject = node.subject and one(node.subject, scope)
    branches = []
    for test, body, line in node.branches:
        compiled = test and (one if subject else condition)(test, scope)
        branches.append((compiled, block(body, scope), scope.place(line)))

    def run(frame: Frame) -> str | None:
        value = subject(frame) if subject else None
        for test, body, place in branches:
            try:
                chosen = not test or (_matches(value, test(frame)) if subject else test(frame))
            except Exception as error:
                failure = located(error, place)
                raise failure from failure.__cause__
            if chosen:
                return body(frame)
        return None

    return run


def _matches(subject: Value, case: Value) -> bool:
    if not (isinstance(subject, str) or (is_numeric(subject) and size_of(subject) == (1, 1))):
        raise ChebfracError(f"switch needs one number or a text, not {described(subject)}")
    if is_cell(case):
        return any(_matches(subject, entry) for entry in entries_of(case))
    return isinstance(case, str | float | complex | bool) and bool(subject == case)


def _loop(node: tree.Loop, scope: Body) -> Run:
    body, name = block(node.body, scope), node.variable
    if name is None:
        holds = condition(node.head, scope)
        passes: Callable[[Frame], Iterable[Value]] = lambda frame: iter(lambda: holds(frame), False)
    else:
        passes = _loop_values(node.head, scope)

    def run(frame: Frame) -> str | None:
        value = None
        for value in passes(frame):
            if name:
                frame[name] = value
            if (signal := body(frame)) and signal != "continue":
                return signal if signal == "return" else None
        if name and value is None:
            frame[name] = EMPTY
        return None

    return run


def _loop_values(head: tree.Expression, scope: Body) -> Callable[[Frame], Iterable[Value]]:
    """What gives the columns that a ``for`` runs through. A range is never stored."""
    is_range = isinstance(head, tree.Range)
    parts = [one(part, scope) for part in (head.parts if isinstance(head, tree.Range) else [head])]

    def values(frame: Frame) -> Iterable[Value]:
        given = [part(frame) for part in parts]
        if not is_range or is_text(given[0]):
            return _columns(colon(*given) if is_range else given[0])
        start, step, stop = range_limits(given)
        length = range_length(start, step, stop)
        return (start + step * k for k in (count() if length == np.inf else range(int(length))))

    return values


def _columns(array: Value) -> Iterable[Value]:
    rows, columns = size_of(array)
    if columns == 1:
        return repeat(array, 1)
    return (read(array, "(", [":", k + 1.0])[0] for k in range(int(columns) if rows else 0))


def _try(node: tree.Try, scope: Body) -> Run:
    body, handler = block(node.body, scope), block(node.handler, scope)

    def run(frame: Frame) -> str | None:
        try:
            return body(frame)
        except Interrupted:
            raise
        except ScriptError as error:
            if node.variable:
                frame[node.variable] = {"message": error.problem, "identifier": error.identifier}
        return handler(frame)

    return run
