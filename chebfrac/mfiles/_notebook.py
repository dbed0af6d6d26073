"""The ``%%chebfun`` cell, which shares its variables with the notebook's Python."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from chebfrac._errors import ChebfracError
from chebfrac._inputs.functions import carries_domain
from chebfrac.mfiles._bridge import from_python, to_python
from chebfrac.mfiles._builtins import BUILTINS
from chebfrac.mfiles._builtins.language import equal
from chebfrac.mfiles._frames import Session
from chebfrac.mfiles._functions import Function, compiled
from chebfrac.mfiles._values import Handle, Value


class Cells:
    """The cells of one notebook. They keep their functions, formats and random numbers."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace, self._session = namespace, Session(Path())
        self._functions: dict[str, Function] = {}
        self._given_out: dict[str, Value] = {}

    def run(self, line: str, cell: str) -> None:
        """Run a cell of MATLAB, on the notebook's variables."""
        self._session.files = dict(self._functions)  # a file may have been edited since
        code = compiled(cell, "<cell>", self._session)
        self._functions |= code.functions
        before: dict[str, Value] = {}
        for name in set(re.findall(r"[A-Za-z]\w*", cell)) & self._namespace.keys():
            with suppress(ChebfracError):  # such as a module
                before |= self._variable(name)
        frame = code.new_frame(before)
        try:
            with self._session.running():
                code.run_in(frame)
        finally:
            for name in before.keys() - frame.keys():  # it has been cleared
                del self._namespace[name]
            changed = {name: own for name, own in frame.items() if own is not before.get(name)}
            self._given_out |= changed
            self._namespace.update({name: to_python(own) for name, own in changed.items()})

    def _variable(self, name: str) -> dict[str, Value]:
        """The Python variable as MATLAB's; nothing for the likes of NumPy's ``sin``."""
        given, last = self._namespace[name], self._given_out.get(name)
        is_plain_function = callable(given) and not (
            carries_domain(given) or isinstance(given, Handle)
        )
        if name in BUILTINS and is_plain_function and last is None:
            return {}
        # Python holds a column as a 1-D array. If that is as it was, it is still a column.
        value = from_python(given)
        same = last is not None and equal(from_python(to_python(last)), value)
        return {name: last if same else value}
