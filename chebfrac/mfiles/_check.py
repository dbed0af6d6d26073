"""``--check``: what a file needs that is not here, found without running it."""

from collections.abc import Iterator
from pathlib import Path

from chebfrac._syntax import tree
from chebfrac.mfiles._builtins import BUILTINS, why_unknown
from chebfrac.mfiles._builtins.chebfuns import INFINITE, PERIODIC
from chebfrac.mfiles._errors import ScriptError
from chebfrac.mfiles._frames import Session
from chebfrac.mfiles._functions import Function, load


def problems_in(path: Path) -> list[str]:
    """A line for each unknown name and unsupported construct, also in the files that it calls."""
    return list(dict.fromkeys(_problems(load(path, Session(path.parent)), set(), set())))


def _problems(function: Function, outer: set[str], seen: set[Function]) -> Iterator[str]:
    """Those of a function, in which the `outer` variables are known too."""
    if function in seen:
        return
    seen.add(function)
    known, line, called = outer | function.variables | {"ans"}, function.node.line, []
    nodes = list(tree.walk(function.node.body))
    known.update(*(node.inputs for node in nodes if isinstance(node, tree.Anonymous)))
    dotted = {id(node.base): _dotted(node) for node in nodes if isinstance(node, tree.Indexed)}
    for node in nodes:
        line, reason = getattr(node, "line", line), _out_of_scope(node)
        if isinstance(node, tree.Name | tree.NamedHandle) and node.name not in known:
            name = dotted.get(id(node)) or node.name
            try:
                own = function.defined(name)
            except ScriptError as error:
                yield str(error).partition("\n")[0]
                continue
            if own is not None:
                called.append(own)
                known |= set() if own.node.name else own.variables  # a script sets variables here
            elif name not in BUILTINS:
                reason = why_unknown(name, set())
        if reason:
            yield f"{function.place(line)}: {reason}"
    for own in [*function.functions.values(), *called]:
        shares = not own.node.name or (own.parent is function and bool(function.node.name))
        yield from _problems(own, known if shares else set(), seen)


def _dotted(node: tree.Indexed) -> str | None:
    """The name of a static method, such as ``chebfun.interp1``."""
    match node:
        case tree.Indexed(tree.Name(name), [tree.Subscript(".", [tree.Constant(method)]), *_]):
            return f"{name}.{method!s}" if name.startswith("cheb") else None
    return None


def _out_of_scope(node: object) -> str:
    match node:
        case tree.Unsupported(reason):
            return reason
        case tree.Indexed(tree.Name("chebfun" | "chebop"), [tree.Subscript("(", [_, *given]), *_]):
            if (
                any(own in (("trig",), ("periodic",)) for own in given)
                and node.base[0] == "chebfun"
            ):
                return PERIODIC
            names = {own.name for own in tree.walk(given[:1]) if isinstance(own, tree.Name)}
            return INFINITE if names & {"inf", "Inf"} else ""
    return ""
