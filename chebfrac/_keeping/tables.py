"""`table`: functions side by side at some points."""

import csv
import io
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from chebfrac._errors import ChebfracError
from chebfrac._inputs.functions import carries_domain
from chebfrac._inputs.numbers import as_count, describe
from chebfrac._inputs.on_arrays import Vectorised
from chebfrac._keeping import layouts
from chebfrac._keeping.files import PathLike, as_path, replace

Digits = int | str

_DIGITS = 10
_MOST_DIGITS = 17  # these tell any two floats apart
_PLAIN = (1e-3, 1e6)  # a column whose entries all lie in this range is shown without exponents
_LONGEST_NAME = 28  # of a variable in a .mat file is 31, which leaves room to tell two apart


def table(
    t: ArrayLike,
    columns: Mapping[str, Callable[[Any], Any] | ArrayLike],
    *,
    name: str = "t",
    digits: Digits | Mapping[str, Digits] = _DIGITS,
) -> "Table":
    """The values of some functions at the points `t`, to print or to save.

    Parameters
    ----------
    t : array
        The first column.
    columns : dict
        For each name, a function object, a callable, or an array with an entry for each point.
    name : str
        That of the first column.
    digits : int, str or dict of them
        The significant digits to show, or a format such as ``".4f"``; in a dict, by column.

    Examples
    --------
    >>> print(table([0, 0.5, 1], {"exp": np.exp, "error": [0, 2e-16, 4e-16]}, digits=4))
      t    exp      error
    0.0  1.000  0.000e+00
    0.5  1.649  2.000e-16
    1.0  2.718  4.000e-16
    """
    if not isinstance(columns, Mapping):
        raise TypeError(f"columns must be a dict from names to functions, not {describe(columns)}")
    points = _vector(t, "t")
    values = {str(name): points}
    for key, column in columns.items():
        label = f"the column {str(key)!r}"
        if str(key) in values:
            raise ChebfracError(f"{label} comes twice; the first column's name is set by name=")
        if callable(column):
            column = (column if carries_domain(column) else Vectorised(column, label))(points + 0.0)
        values[str(key)] = _vector(column, label)
        if len(values[str(key)]) != len(points):
            raise ChebfracError(f"{label} has {np.size(column)} entries for {len(points)} points")
    return Table(values, _formats(values, digits))


def _vector(given: Any, label: str) -> NDArray[Any]:
    values = np.atleast_1d(np.array(given))
    if values.dtype.kind not in "biufc" or values.ndim != 1:
        raise TypeError(
            f"{label} must be one row of numbers, not {describe(given)}; give each column of a "
            "quasimatrix a name of its own, and write nan for a gap"
        )
    return np.asarray(values + 0)  # truth values become 0 and 1


def _formats(values: dict[str, NDArray[Any]], digits: Any) -> dict[str, str]:
    (first, points), *_ = values.items()
    by_name = {str(k): own for k, own in digits.items()} if isinstance(digits, Mapping) else None
    wanted = dict.fromkeys(list(values)[1:], digits) if by_name is None else by_name
    if unknown := wanted.keys() - values.keys():
        raise ChebfracError(f"digits names {min(unknown)!r}, which is no column")
    formats = {key: _format(column, wanted.get(key, _DIGITS)) for key, column in values.items()}
    if first not in wanted:  # the points get as many digits as they have
        shorter = (_format(points, count) for count in range(1, _DIGITS))
        exact = lambda form: np.allclose(
            [complex(format(x, form)) for x in points], points, 1e-12, 0
        )
        formats[first] = next(filter(exact, shorter), formats[first])
    return formats


def _format(column: NDArray[Any], digits: Any) -> str:
    """One format for a whole column, so that its decimal points line up."""
    if isinstance(digits, str):
        if not re.fullmatch(r"\.\d\d?[efg]", digits):
            raise ChebfracError(f"digits = {digits!r} must be a number, or a format such as '.4f'")
        return digits
    count = max(as_count(digits, "digits", _MOST_DIGITS), 1)
    if column.dtype.kind in "iu":
        return "d"
    sizes = np.abs(column[np.isfinite(column) & (column != 0)])
    if not ((sizes >= _PLAIN[0]) & (sizes < _PLAIN[1])).all():
        return f".{count - 1}e"
    exponent = int(np.floor(np.log10(sizes.min()))) if sizes.size else 0
    return f".{max(count - 1 - exponent, 0)}f"


class Table:
    """What `table` returns. It prints as a table, and shows as one in a notebook.

    ``T["error"]`` is a column, and ``np.asarray(T)`` a matrix with the points in its first column.
    """

    def __init__(self, columns: dict[str, NDArray[Any]], formats: dict[str, str]) -> None:
        self._columns, self._formats = columns, formats

    def keys(self) -> list[str]:
        """The names of the columns; with it, ``dict(T)`` works."""
        return list(self._columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            raise KeyError(f"there is no column {name!r}; the names are {self.keys()}")
        return self._columns[name].copy()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(np.column_stack(list(self._columns.values())), dtype)

    def _cells(self) -> layouts.Columns:
        return [
            [name, *(format(value, self._formats[name]) for value in column.tolist())]
            for name, column in self._columns.items()
        ]

    def __repr__(self) -> str:
        return layouts.plain(self._cells())

    def _repr_html_(self) -> str:
        return layouts.in_html(self._cells())

    def save(self, path: PathLike) -> None:
        """Write it to a file, in the form that the name's ending stands for.

        Parameters
        ----------
        path : str or Path
            ``.tex`` and ``.md`` have the digits shown; ``.csv`` and ``.mat`` have all.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table([1, 2], {"square": np.square}).save(f"{folder}/t.csv")
        ...     pathlib.Path(folder, "t.csv").read_text().split()
        ['t,square', '1,1.0', '2,4.0']
        """
        target = as_path(path)
        writers = {
            ".tex": lambda: layouts.in_latex(self._cells()).encode(),
            ".md": lambda: layouts.in_markdown(self._cells()).encode(),
            ".csv": self._csv,
            ".mat": self._mat,
        }
        if target.suffix.lower() not in writers:
            raise ChebfracError(f"path = {str(path)!r} must end in one of {', '.join(writers)}")
        replace(target, writers[target.suffix.lower()]())

    def _csv(self) -> bytes:
        # The quote keeps a spreadsheet from running a name as a formula.
        names = [re.sub(r"^(?=\s*[-=+@])", "'", name) for name in self._columns]
        columns = ([repr(x).strip("()") for x in own.tolist()] for own in self._columns.values())
        text = io.StringIO()
        csv.writer(text).writerows([names, *zip(*columns, strict=True)])
        return text.getvalue().encode()

    def _mat(self) -> bytes:
        variables: dict[str, Any] = {"column_names": np.array(self.keys(), object)}
        for k, (name, column) in enumerate(self._columns.items(), 1):
            word = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
            word = (word if word[:1].isalpha() else f"x{word}")[:_LONGEST_NAME]
            while word in variables:
                word += f"_{k}"
            variables[word] = column + 0.0
        contents = io.BytesIO()
        scipy.io.savemat(contents, variables, oned_as="column")
        return contents.getvalue()
