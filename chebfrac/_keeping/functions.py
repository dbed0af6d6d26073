"""`save` and `load`. The format is described in docs/results.md, and version 1 never changes."""

import io
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats, Points, quiet
from chebfrac._cells.cell import Cell
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among, normalised
from chebfrac._errors import ChebfracError, silenced
from chebfrac._expressions.node import Leaf, Node
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._inputs.numbers import describe
from chebfrac._keeping.files import PathLike, as_path, replace

VERSION = 1
# Samples of 1 + d**0.3 do not hold its derivatives near d = 0, so these many are stored as well.
_DERIVATIVES = 3
_MANY_BREAKS = 20  # with more, as from a spline, each derivative takes seconds, and one is stored
_ACROSS_A_CELL = np.array([-0.9, 0, 0.9])  # where the size of things is looked at

_CELL = np.dtype([
    ("start", "<f8", 2), ("stop", "<f8", 2), ("origin", "<f8", 2), ("power", "<f8"),
    ("logarithmic", "?"), ("count", "<i8"), ("error", "<f8"), ("largest_error", "<f8"),
    ("end_errors", "<f8", 2), ("central_error", "<f8"), ("growth", "<i8"), ("size", "<f8"),
])  # fmt: skip
_BREAK = np.dtype([("t", "<f8"), ("doubt", "<f8"), ("values", "<c16", 3), ("errors", "<f8", 3)])
_OVERALL = np.dtype([("size", "<f8"), ("added_error", "<f8"), ("coarse", "?")])


def save(path: PathLike, f: FracFun | Quasimatrix) -> None:
    """Write a function to a file, which holds arrays of numbers and no code.

    Parameters
    ----------
    path : str or Path
        The file, in NumPy's ``.npz`` form. If saving fails, an older one stays as it was.
    f : FracFun or Quasimatrix
        The function. Of a solution ``s``, save ``s.y``.

    Examples
    --------
    >>> import tempfile
    >>> from chebfrac import left_fi
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(f"{folder}/f.npz", left_fi(1, 0.5, domain=[0, 1]))
    ...     print(f"{load(f'{folder}/f.npz')(1):.12f}")
    1.128379167096
    """
    target = as_path(path)
    if not isinstance(f, FracFun | Quasimatrix):
        raise TypeError(
            f"f must be a FracFun or a Quasimatrix, not {describe(f)}; pass chebfun(f, domain), or "
            "the function that a solution holds"
        )
    several = isinstance(f, Quasimatrix)
    arrays: dict[str, Any] = {
        "chebfrac_format": VERSION,
        "shape": np.array([len(f)] * several, int),
    }
    with quiet():
        for j, column in enumerate(f.columns if isinstance(f, Quasimatrix) else [f]):
            arrays |= _as_arrays(column._node, f"{j}_0")
            with suppress(ChebfracError), silenced():  # a function need not have them all
                count = _DERIVATIVES if len(column._node.breaks) <= _MANY_BREAKS else 1
                for k in range(1, count + 1):
                    arrays |= _as_arrays(column._node.diff(k), f"{j}_{k}")
    contents = io.BytesIO()
    np.savez_compressed(contents, allow_pickle=False, **arrays)
    replace(target, contents.getvalue())


def load(path: PathLike) -> Any:
    """Read the `FracFun` or `Quasimatrix` that `save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        The file.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(f"{folder}/F.npz", Quasimatrix([1, np.exp], [0, 1]))
    ...     load(f"{folder}/F.npz")
    <Quasimatrix on [0, 1]: 2 columns>
    """
    contents = io.BytesIO(as_path(path).read_bytes())
    foreign = ChebfracError(f"{path} is no file of chebfrac.save, or has been cut short")
    if not zipfile.is_zipfile(contents):
        raise foreign
    try:
        contents.seek(0)
        with np.load(contents, allow_pickle=False) as file, quiet():
            if "chebfrac_format" not in file:
                raise foreign
            if (version := int(file["chebfrac_format"])) > VERSION:
                raise ChebfracError(f"{path} has the format {version}; upgrade chebfrac to read it")
            shape = file["shape"].tolist()
            columns = [FracFun(_Stored(file, j, 0)) for j in range(shape[0] if shape else 1)]
    except ChebfracError:
        raise
    except Exception as error:  # damage shows as anything from a checksum to a missing array
        raise ChebfracError(f"{path} is damaged: {error}") from error
    return Quasimatrix(columns) if shape else columns[0]


def _as_arrays(node: Node, suffix: str) -> dict[str, Any]:
    f, t = node.pieces, node.breaks
    index = np.arange(len(f.cells)).repeat(len(_ACROSS_A_CELL))
    inside = f.position(index, np.tile(_ACROSS_A_CELL, len(f.cells)))
    sizes = np.nan_to_num(node.size(inside), posinf=0).reshape(len(f.cells), -1).min(axis=1)
    cells = [
        (
            *((point.real, point.imag) for point in (cell.start, cell.stop, cell.origin)),
            *(cell.power, cell.logarithmic, len(cell.coeffs), cell.error, cell.cap, cell.taper),
            *(cell.central if cell.derivatives else np.inf, cell.derivatives, size),
        )
        for cell, size in zip(f.cells, sizes, strict=True)
    ]
    breaks = np.zeros(len(t), _BREAK)
    breaks["t"], breaks["doubt"] = t, [node.doubts.get(point, 0) for point in t.tolist()]
    for name, left, here, right in zip(
        ("values", "errors"),
        node.limits(t[1:], -1),
        node.at(t, len(t)),
        node.limits(t[:-1], 1),
        strict=True,
    ):
        breaks[name] = np.column_stack(
            [np.append(right[0], left), here, np.append(right, left[-1])]
        )
    return {
        f"cells_{suffix}": np.array(cells, _CELL),
        f"coefficients_{suffix}": np.concatenate([cell.coeffs for cell in f.cells]),
        f"breaks_{suffix}": breaks,
        f"overall_{suffix}": np.array((node.scale, node.bias, node.coarse), _OVERALL),
    }


def _as_cell(row: Any, coeffs: Any) -> Cell:
    start, stop, origin = (complex(*row[name]) for name in ("start", "stop", "origin"))
    growth = int(row["growth"])
    return Cell(
        *(start, stop, origin, coeffs, float(row["error"]), float(row["power"])),
        logarithmic=bool(row["logarithmic"]),
        cap=float(row["largest_error"]),
        taper=(float(row["end_errors"][0]), float(row["end_errors"][1])),
        central=float(row["central_error"]),
        derivatives=growth,
        degree=len(coeffs) + growth if growth else 0,
        chopped=growth > 0,
    )


class _Stored(Leaf):
    """The `k`-th derivative of a `column`, from the arrays of a file."""

    def __init__(self, file: Mapping[str, Any], column: int, k: int) -> None:
        names = ("cells", "coefficients", "breaks", "overall")
        rows, coeffs, self._at_breaks, overall = (file[f"{name}_{column}_{k}"] for name in names)
        if rows["count"].sum() != len(coeffs):
            raise ValueError("its cells do not fit its coefficients")
        cells = list(map(_as_cell, rows, np.split(coeffs, rows["count"].cumsum()[:-1])))
        t = self._at_breaks["t"].copy()
        doubts = {row["t"]: row["doubt"] for row in self._at_breaks if row["doubt"]}
        super().__init__(cells, t, doubts=doubts, coarse=bool(overall["coarse"]))
        self.pieces, self.scale = Pieces(cells), float(overall["size"])
        self.bias, self._sizes = float(overall["added_error"]), rows["size"]
        if f"cells_{column}_{k + 1}" in file:
            self.derivative = _Stored(file, column, k + 1)

    def size(self, t: Points) -> Floats:
        """At least that of the function which was saved, whose terms may have cancelled."""
        cell = self.pieces.edges[1:-1].searchsorted(normalised(t + 0j), "right")
        return np.asarray(np.maximum(super().size(t), self._sizes[cell]))

    def at(self, t: Points, count: int) -> Estimate:
        """Values."""
        return self._with_stored(t, 0, *self.pieces(t))

    def limits(self, points: Floats, side: int) -> Estimate:
        """Limits."""
        return self._with_stored(points, side, *self.pieces.limits(points, side))

    def _with_stored(self, t: Points, side: int, values: Any, errors: Floats) -> Estimate:
        hits = among(t, self.breaks)
        rows = self._at_breaks[self.breaks.searchsorted(t[hits].real)]
        stored = rows["values"][:, 1 + side]
        values[hits] = stored if self.pieces.is_complex else stored.real
        errors[hits] = rows["errors"][:, 1 + side]
        return values, errors
