"""Run MATLAB and Chebfun files as they stand.

A statement has MATLAB's meaning, or is a `ScriptError` that names the file and the line. In a
notebook, ``%load_ext chebfrac.mfiles`` gives a ``%%chebfun`` cell.
"""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from chebfrac._errors import ChebfracError
from chebfrac._inputs.numbers import describe
from chebfrac.mfiles._bridge import from_python, to_python
from chebfrac.mfiles._errors import ScriptError
from chebfrac.mfiles._frames import Session
from chebfrac.mfiles._functions import Function, NamedHandle, compiled, load
from chebfrac.mfiles._notebook import Cells

__all__ = ["ScriptError", "evaluate", "function", "run"]


def run(path: str | PathLike[str], /, **variables: Any) -> dict[str, Any]:
    """Run a MATLAB script, and return its variables.

    A function in a file beside the script comes before a built-in one of that name. A file that
    holds only functions has its first one called, with no arguments.

    Parameters
    ----------
    path : str or path
        The ``.m`` file.
    **variables
        Those that the script starts with. A 1-D array goes in as a row.

    Returns
    -------
    dict
        All variables, ``ans`` among them. A 1-by-1 array is a scalar, a row or column a 1-D array,
        text a `str`, a chebfun a `FracFun` or `Quasimatrix`, a handle a callable, a cell a list
        and a struct a dict.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "squares.m").write_text("v = (1:n).^2;")
    ...     run(Path(folder, "squares.m"), n=3)["v"]
    array([1., 4., 9.])
    """
    path = Path(path)
    return _variables_after(load(path, Session(path.absolute().parent)), variables)


def evaluate(code: str, /, **variables: Any) -> dict[str, Any]:
    """Run MATLAB code that is given as text, and return its variables as `run` does.

    Parameters
    ----------
    code : str
        The statements. Function files are looked for in the current folder.
    **variables
        Those that the code starts with.

    Examples
    --------
    >>> from chebfrac import chebfun
    >>> s = evaluate("s = sum(f.^2);", f=chebfun(lambda t: t, [0, 3]))["s"]
    >>> print(f"{s:.12f}")
    9.000000000000
    """
    if not isinstance(code, str):
        raise TypeError(f"code must be text, not {describe(code)}; for a file, use run")
    return _variables_after(compiled(code, "<text>", Session(Path.cwd())), variables)


def function(path: str | PathLike[str], /) -> Callable[..., Any]:
    """The first function of a MATLAB file, as a Python callable.

    Parameters
    ----------
    path : str or path
        The ``.m`` file.

    Returns
    -------
    callable
        It takes and returns values as `run` does. ``nargout=2`` asks for a tuple of two outputs.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "both.m").write_text("function [s, p] = both(a, b), s = a+b; p = a*b;")
    ...     function(Path(folder, "both.m"))(2, 3, nargout=2)
    (5.0, 6.0)
    """
    path = Path(path)
    code = load(path, Session(path.absolute().parent))
    if code.main is code:
        raise ScriptError("this file is a script, not a function; use run", [code.place(1)])
    return NamedHandle(code.main.node.name, code.place(code.main.node.line), code.new_frame())


def load_ipython_extension(shell: Any) -> None:
    """Give a notebook the ``%%chebfun`` cell."""
    cells = Cells(shell.user_ns)
    shell.register_magic_function(cells.run, "cell", "chebfun")


def _variables_after(code: Function, variables: dict[str, Any]) -> dict[str, Any]:
    frame = code.new_frame()
    for name, given in variables.items():
        try:
            frame[name] = from_python(given)
        except ChebfracError as error:
            raise ScriptError(f"the variable {name}: {error}", []) from None
    with code.session.running():
        if code.main is code:
            code.run_in(frame)
        else:
            frame.update(zip(["ans"], code.main.call(frame, [], 0), strict=False))
    return {name: to_python(frame.get(name)) for name in frame.names()}
