"""From what the user passes to a `Problem`, to what the numerical code takes."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from chebfrac._cells.arrays import Floats
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import distance
from chebfrac._errors import ChebfracError, DomainError
from chebfrac._expressions.node import Leaf, Node
from chebfrac._fracfun.algebra import columns_of
from chebfrac._inputs.callables import accepts
from chebfrac._inputs.functions import as_node, as_node_for
from chebfrac._inputs.numbers import as_finite, describe, slack
from chebfrac._inputs.types import Real
from chebfrac.variational._functional import Curve, Functional
from chebfrac.variational._integrand import Integrand

#: x at an end, or x and its derivatives, with None for what is free; or that for each component.
EndValues: TypeAlias = Real | Sequence[Real | Sequence[Real | None] | None] | NDArray[Any] | None
Item = TypeVar("Item")

_HISTORY_MATCH = 1e-8  # initial values this close to the history's are taken for the same


class _SignatureError(ChebfracError, TypeError):
    """A function that does not fit the rest of the problem: a wrong type and a wrong value."""


def listed(given: Any, kind: type[Item], name: str, example: str) -> tuple[Item, ...]:
    """Objects of one kind; a single one may come without its list."""
    items = tuple(given) if isinstance(given, Sequence) else (given,)
    for item in items:
        if not isinstance(item, kind):
            found = describe(item) if item is given else f"one that holds {describe(item)}"
            raise TypeError(f"{name} must be a list such as {example}, not {found}")
    return items


def require_arguments(function: Any, name: str, arguments: list[str]) -> None:
    """Refuse anything but a function that takes these."""
    if not callable(function) or not accepts(function, len(arguments)):
        wanted = f"{len(arguments)} arguments here: ({', '.join(arguments)})"
        raise _SignatureError(f"{name} must be a function of {wanted}")


def integrand(function: Any, name: str, arguments: list[str], size: int | None) -> Integrand:
    """A function that must take these arguments."""
    require_arguments(function, name, arguments)
    return Integrand.of(function, name, size)


def _components(given: Any, size: int | None, name: str) -> dict[str, Any]:
    """The entry of each component, by the name that messages give it."""
    if size is None:
        return {name: given}
    entries = given.tolist() if isinstance(given, np.ndarray) and given.ndim else columns_of(given)
    if entries is None or len(entries) != size:
        found = describe(given) if entries is None else len(entries)
        raise ChebfracError(
            f"{name} needs one entry for each of the {size} components, not {found}"
        )
    return {f"{name}[{k}]": entry for k, entry in enumerate(entries)}


def history(given: Any, delay: float | None, a: float, size: int | None) -> Curve:
    """The components on ``[a - delay, a]``; none without a delay."""
    if delay is None:
        if given is not None:
            raise ChebfracError("a history is given but no delay; pass delay= too")
        return ()
    if delay <= 0:
        raise ChebfracError(f"delay = {delay:g} must be positive; leave it out for none")
    if given is None:
        raise ChebfracError(f"delay = {delay:g} needs a history: x on [{a - delay:g}, {a:g}]")
    entries = _components(given, size, "history")
    return [as_node(entry, [a - delay, a], name) for name, entry in entries.items()]


def _end_values(entry: Any, name: str) -> list[float]:
    """The values of one component, with NaN for the free ones."""
    values = np.array(entry, object).ravel().tolist()
    return [np.nan if value is None else as_finite(value, name, real=True) for value in values]


def _spelled(n: int, where: str) -> str:
    names = ["x"]
    while len(names) < n:
        names.append(names[-1] + "'")
    return f"[{', '.join(f'{name}({where})' for name in names)}]"


def initial(given: Any, n: int, size: int | None, past: Curve) -> Floats:
    """Components by derivatives."""
    implied = [_history_end(node, n) for node in past]
    if given is None and past:
        return np.array(implied)
    rows = []
    for name, entry in _components(given, size, "initial").items():
        values = [] if given is None else _end_values(entry, name)
        if len(values) != n:
            raise ChebfracError(
                f"{name} has {len(values)} values, but n = {n} needs {n}: {_spelled(n, 'a')}, "
                "with None for one that is free; for several components, pass size="
            )
        rows.append(values)
    for k, node in enumerate(past):
        rows[k] = np.where(np.isnan(rows[k]), implied[k], rows[k]).tolist()
        if not np.allclose(rows[k], implied[k], _HISTORY_MATCH, _HISTORY_MATCH * node.scale):
            raise ChebfracError(
                f"initial = {rows[k]} differs from the history's {implied[k]}; leave it out"
            )
    return np.array(rows)


def _history_end(node: Node, n: int) -> list[float]:
    end = np.array(node.domain[1:])
    return [as_finite(node.diff(k).limits(end, -1)[0][0], "history", real=True) for k in range(n)]


def final(given: Any, n: int, size: int | None) -> Floats:
    """Components by derivatives; those that are left out are free."""
    rows = np.full((size or 1, n), np.nan)
    if given is None:
        return rows
    for row, (name, entry) in zip(
        rows, _components(given, size, "final_state").items(), strict=True
    ):
        values = _end_values(entry, name)
        if len(values) > n:
            raise ChebfracError(
                f"{name} has {len(values)} values, but n = {n} allows only {_spelled(n, 'T')}; "
                "for several components, pass size="
            )
        row[: len(values)] = values
    return rows


def curve(problem: Functional, x: Any, T: float) -> Curve:
    """`x` as far as J depends on it."""
    a, b = problem.domain
    stop = b if problem.looks_beyond(T) or a == T else T
    nodes = []
    for name, entry in _components(x, problem.size, "x").items():
        node = as_node_for(entry, [*problem.breaks[problem.breaks < stop], stop], name)
        if node.domain[0] > a + slack((a, b)) or node.domain[1] < stop - slack((a, b)):
            why = ", as a right derivative looks ahead to b" if stop > T else ""
            raise DomainError(
                f"{name} lives on {list(node.domain)} but is needed on [{a:g}, {stop:g}]{why}"
            )
        if node.pieces.coeffs.dtype.kind == "c":
            raise ChebfracError(f"{name} is complex; a variational problem needs a real curve")
        nodes.append(_until(node, a, stop))
    return nodes


def _until(node: Node, a: float, stop: float) -> Node:
    """The curve on ``[a, stop]``. A computed one keeps its cells, some narrower than a float."""
    if not isinstance(node, Leaf) or node.domain[0] != a or stop not in node.breaks[:-1]:
        return node.restricted(a, stop)
    cells = [part for part in node.parts if isinstance(part, Cell) and part.plain]
    if len(cells) < len(node.parts) or node.doubts or node.coarse:
        return node.restricted(a, stop)
    kept = [cell for cell in cells if distance(cell.stop, stop) <= 0]
    return Leaf(kept, node.breaks[node.breaks <= stop])


def guess(problem: Functional, given: Any) -> Curve:
    """A curve to start from."""
    entries = _components(given, problem.size, "guess")
    return [as_node_for(entry, problem.domain, name) for name, entry in entries.items()]
