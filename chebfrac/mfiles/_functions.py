"""Files, their functions, and handles: how a name is found, and what a call does."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from chebfrac._errors import AccuracyWarning, ChebfracError
from chebfrac._syntax import tree
from chebfrac._syntax.parser import parse_program
from chebfrac._syntax.tokens import BadSyntax
from chebfrac.mfiles._bridge import from_python, signature_of, to_python
from chebfrac.mfiles._builtins import BUILTINS, why_unknown
from chebfrac.mfiles._errors import Place, ScriptError, located
from chebfrac.mfiles._expressions import Call, Many, One, many
from chebfrac.mfiles._frames import Frame, Session
from chebfrac.mfiles._statements import block
from chebfrac.mfiles._values import Handle, Value, cell_of, entries_of, is_cell

MAX_CHARACTERS = 2_000_000  # of one file; it then takes about ten seconds to read


def load(path: Path, session: Session) -> "Function":
    """The code of a file."""
    if path.suffix == ".mlx":
        raise ScriptError(f"{path.name}: live scripts are out of scope; save it as a .m file", [])
    try:
        too_long = path.stat().st_size > 4 * MAX_CHARACTERS
        text = "" if too_long else path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise ScriptError(f"{path}: cannot read this file: {error.strerror}", []) from None
    if too_long:
        raise _too_long(path.name)
    return compiled(text, path.name, session)


def _too_long(file: str) -> ScriptError:
    return ScriptError(f"{file}:1: this is above the limit of {MAX_CHARACTERS} characters", [])


def compiled(text: str, file: str, session: Session) -> "Function":
    """The code of a text, as a function with no name."""
    if len(text) > MAX_CHARACTERS:
        raise _too_long(file)
    if "\0" in text:
        raise ScriptError(f"{file}:1: this is binary data or UTF-16; save it as UTF-8 text", [])
    lines = re.split(r"\r\n?|\n", text)

    def place(line: int) -> Place:
        return Place(file, line, lines[min(line, len(lines)) - 1])

    try:
        return Function(parse_program("\n".join(lines)), None, session, place)
    except BadSyntax as error:
        raise ScriptError(str(error), [place(error.line)]) from None


class Function:
    """A compiled function; or a whole file, whose statements are those of a script."""

    def __init__(
        self,
        node: tree.Function,
        parent: "Function | None",
        session: Session,
        place: Callable[[int], Place],
    ) -> None:
        self.node, self.parent, self.session, self.place = node, parent, session, place
        self.variables = tree.variables_of(node)
        assignments = [found for found in tree.walk(node.body) if isinstance(found, tree.Assign)]
        targets = [target for own in assignments for target in own.targets]
        self.written = {tree.root_name(t) or "" for t in targets if isinstance(t, tree.Indexed)}
        self.persistent: dict[str, Value] = {}
        self.functions = {own.name: Function(own, self, session, place) for own in node.functions}
        self._found: dict[str, Call] = {}
        self._body = block(node.body, self)

    @property
    def main(self) -> "Function":
        """What a file stands for: its first function, or else its script."""
        return self if self.node.body or not self.functions else next(iter(self.functions.values()))

    def defined(self, name: str) -> "Function | None":
        """The function of this name in the same file, or in a file beside it."""
        if name in self.functions:
            return self.functions[name]
        if self.parent is not None:
            return self.parent.defined(name)
        files, path = self.session.files, self.session.folder / f"{name}.m"
        if name not in files:
            # Not `is_file` alone, which takes Gamma.m for gamma.m on some systems.
            exists = name.isidentifier() and path.is_file() and path in path.parent.iterdir()
            files[name] = load(path, self.session).main if exists else None
        return files[name]  # type: ignore[no-any-return]

    def is_function(self, name: str) -> bool:
        """Whether there is a function of this name."""
        return self.defined(name) is not None or name in BUILTINS

    def function(self, name: str) -> Call:
        """What calls the function of this name. The user's own come before the built-in ones."""
        if name not in self._found:
            if not self.is_function(name):
                variable = name.partition(".")[0]
                raise ChebfracError(
                    why_unknown(variable if variable in self.variables else name, self.variables)
                )
            own = self.defined(name)
            self._found[name] = BUILTINS[name] if own is None else own.call
        return self._found[name]

    def new_frame(self, variables: Any = ()) -> Frame:
        """A frame for this code."""
        frame = Frame(variables)
        frame.scope, frame.writers = self, {}
        return frame

    def run_in(self, frame: Frame) -> None:
        """Run the statements on the variables of any frame, as a script does."""
        scope, frame.scope, frame.writers = frame.scope, self, {}
        try:
            self._body(frame)
        finally:
            frame.scope, frame.writers = scope, {}

    def call(self, caller: Frame, arguments: list[Value], nargout: int) -> list[Value]:
        """The outputs of a call."""
        if not self.node.name:
            if arguments or nargout:
                raise ChebfracError("a script takes no arguments and gives no value")
            _within(self.session, self.run_in, caller)
            return []
        outputs = self.node.outputs
        if nargout > len(outputs) and outputs[-1:] != ["varargout"]:
            raise ChebfracError(f"{self.node.name} has {len(outputs)} outputs, not {nargout}")
        frame = self.new_frame()
        _bind(frame, self.node.inputs, arguments, nargout, self.node.name)
        self._share_with_parent(frame, caller)
        _within(self.session, self._body, frame)
        return self._outputs(frame, nargout)

    def _share_with_parent(self, frame: Frame, caller: Frame | None) -> None:
        """A nested function sees the variables of the one around it."""
        if self.functions:
            frame.share("", {})  # so that no array of this frame is changed in place
        if self.parent is None or not self.parent.node.name:
            return
        while caller is not None and caller.scope is not self.parent:
            caller = caller.parent
        frame.parent, own = caller, {*self.node.inputs, *self.node.outputs}
        while caller is not None:
            for name in caller.scope.variables - own:
                frame.share(name, caller)
            own, caller = own | caller.scope.variables, caller.parent

    def _outputs(self, frame: Frame, nargout: int) -> list[Value]:
        found = []
        for name in self.node.outputs[: max(nargout, 1)]:
            value = frame.get(name)
            if value is not None:
                found += entries_of(value) if name == "varargout" and is_cell(value) else [value]
            elif nargout:
                raise ChebfracError(f"{self.node.name} has not set its output {name}")
        if len(found) < nargout:
            raise ChebfracError(f"{self.node.name} gave {len(found)} outputs, not {nargout}")
        return found[: max(nargout, 1)]

    def handle(self, node: tree.Anonymous | tree.NamedHandle) -> One:
        """What makes this handle."""
        if isinstance(node, tree.NamedHandle):
            return partial(NamedHandle, node.name, self.place(node.line))
        used = {found.name for found in tree.walk(node.body) if isinstance(found, tree.Name)}
        body, place = many(node.body, self), self.place(node.line)

        def made(frame: Frame) -> Handle:
            kept = {
                name: value
                for name in used - {*node.inputs}
                if (value := frame.get(name)) is not None
            }
            for name in kept:
                frame.writers.pop(name, None)  # the handle now holds the array too
            return AnonymousHandle(node, place, frame, kept, body)

        return made


def _bind(frame: Frame, inputs: list[str], given: list[Value], nargout: int, name: str) -> None:
    """Give the inputs their values. As in MATLAB, the last ones may be left without."""
    frame.nargin, frame.nargout = len(given), nargout
    if inputs and inputs[-1] == "varargin":
        inputs = inputs[:-1]
        frame["varargin"] = cell_of(given[len(inputs) :])
    elif len(given) > len(inputs):
        raise ChebfracError(f"{name} takes at most {len(inputs)} arguments, not {len(given)}")
    frame.update(zip(inputs, given, strict=False))


def _within(session: Session, run: Callable[..., Any], *arguments: Any) -> Any:
    """Run the code of a call. An error that leaves it waits for the caller's line."""
    session.enter()
    try:
        return run(*arguments)
    except ScriptError as error:
        error._awaits_caller = True
        raise
    finally:
        session.depth -= 1


class ScriptHandle(Handle):
    """A handle made by MATLAB code. Python can call it too, and ask for several outputs."""

    def __init__(self, place: Place, maker: Frame, inputs: list[str] | None) -> None:
        self._place, self._maker, self._session = place, maker, maker.scope.session
        self._scope: Function = maker.scope
        named = [name for name in inputs or ["x"] if name != "varargin"]
        self.__signature__ = signature_of(named, [] if named == inputs else ["y", "z"])

    def __repr__(self) -> str:
        return f"<MATLAB's {self.text}>"

    def __call__(self, *arguments: Any, nargout: int = 1) -> Any:
        try:
            given = list(map(from_python, arguments))
        except ChebfracError as error:
            raise located(error, self._place) from None
        results = tuple(map(to_python, self.invoke(given, nargout)))
        return results[:nargout] if nargout > 1 else results[0] if results else None

    def invoke(self, arguments: list[Value], nargout: int) -> list[Value]:
        """Its outputs. It may be called after the script has ended, by Python or by a result."""
        if self._session.is_running:
            return self._outputs(arguments, nargout)
        with self._session.running():
            try:
                found = self._outputs(arguments, nargout)
            except (ScriptError, AccuracyWarning):
                raise
            except Exception as error:
                raise located(error, self._place) from error
            self._session.report(self._place)
        return found

    def _outputs(self, arguments: list[Value], nargout: int) -> list[Value]:
        raise NotImplementedError


class NamedHandle(ScriptHandle):
    """``@name``."""

    def __init__(self, name: str, place: Place, maker: Frame) -> None:
        own = maker.scope.defined(name)
        super().__init__(place, maker, own and own.node.inputs)
        self.name, self.text = name, f"@{name}"

    def _outputs(self, arguments: list[Value], nargout: int) -> list[Value]:
        return self._scope.function(self.name)(self._maker, arguments, nargout)


class AnonymousHandle(ScriptHandle):
    """``@(x) ...``, with the values that its other variables had when it was made."""

    def __init__(
        self, node: tree.Anonymous, place: Place, maker: Frame, kept: dict[str, Value], body: Many
    ) -> None:
        super().__init__(place, maker, node.inputs)
        self.text, self._inputs, self._kept, self._body = node.text, node.inputs, kept, body

    def _outputs(self, arguments: list[Value], nargout: int) -> list[Value]:
        frame = self._scope.new_frame(self._kept)
        frame.parent = self._maker
        _bind(frame, self._inputs, arguments, nargout, self.text)
        found: list[Value] = _within(self._session, self._evaluated, frame, nargout)
        if len(found) < nargout:
            raise ChebfracError(f"{self.text} gave {len(found)} outputs, not {nargout}")
        return found

    def _evaluated(self, frame: Frame, nargout: int) -> list[Value]:
        try:
            return self._body(frame, nargout)
        except AccuracyWarning:
            raise
        except Exception as error:
            failure = located(error, self._place)
            raise failure from failure.__cause__
