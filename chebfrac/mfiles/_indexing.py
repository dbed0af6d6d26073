"""Subscripts of arrays and cells: from 1, in column order, with growth and deletion."""

from typing import NamedTuple, cast

import numpy as np

from chebfrac._errors import ChebfracError
from chebfrac.mfiles._values import (
    EMPTY,
    Array,
    Structs,
    Value,
    as_array,
    cell_of,
    characters,
    described,
    is_cell,
    is_nothing,
    is_numeric,
    numbers,
    require_room,
    simple,
    truths,
)


def is_colon(index: Value) -> bool:
    """Whether an index is ``:``, which is passed as that character."""
    return type(index) is str and index == ":"


def places(index: Value, extent: int) -> Array:
    """An index as places from 0, in its shape. ``:`` gives a column of all `extent` of them."""
    if is_colon(index):
        return np.arange(extent)[:, None]
    given = as_array(index) if is_numeric(index) else numbers(index)
    if given.dtype.kind == "b":
        found = np.flatnonzero(given.ravel("F"))
        if given.size <= 1 and not found.size:
            return found.reshape(given.shape if not given.size else (0, 0))
        return found[None] if len(given) == 1 else found[:, None]
    if given.dtype.kind == "c" or not ((given >= 1) & (given % 1 == 0)).all():
        raise ChebfracError("an index must be a whole number from 1 on, or a truth value")
    require_room(given.max(initial=0))
    return given.astype(np.intp) - 1


def _inside(index: Value, extent: int, array: Array) -> Array:
    found = places(index, extent)
    if found.max(initial=-1) >= extent:
        raise ChebfracError(f"the index {found.max() + 1} is out of range for {described(array)}")
    return found


def _along(array: Array, index: Value, axis: int) -> Array:
    """The rows or columns that an index chooses, with a short way for all or one of them."""
    extent = array.shape[axis]
    if is_colon(index):
        return np.arange(extent)
    if type(index) is float and 1 <= index <= extent and index.is_integer():
        return np.array([int(index) - 1])
    return _inside(index, extent, array).ravel("F")


def _at_most_two(indices: list[Value]) -> list[Value]:
    if not all(is_colon(index) or (type(index) is float and index == 1) for index in indices[2:]):
        raise ChebfracError("arrays of more than two dimensions are not supported")
    return indices[:2]


def part(array: Array, indices: list[Value]) -> Array:
    """``array(indices)``, as a new array."""
    indices = _at_most_two(indices)
    if not indices:
        return array.copy()
    if len(indices) == 2:
        rows, columns = _along(array, indices[0], 0), _along(array, indices[1], 1)
        require_room(len(rows), len(columns))
        return array[rows[:, None], columns]
    found = _inside(indices[0], array.size, array)
    if 1 in array.shape and array.size != 1 and 1 in found.shape and not is_colon(indices[0]):
        found = found.reshape((1, -1) if len(array) == 1 else (-1, 1))  # a vector keeps its way
    return cast(Array, array[found % (len(array) or 1), found // (len(array) or 1)])


def entry(array: Array, indices: list[Value]) -> Value:
    """``array(indices)`` as a value, with a short way for one number."""
    if array.dtype.kind == "f" and (place := _one_place(array, indices)) is not None:
        return array.item(place)
    return simple(part(array, indices))


def _one_place(array: Array, indices: list[Value]) -> tuple[int, int] | None:
    """The row and column, if the indices are plain numbers inside the array."""
    rows, columns = array.shape
    if len(indices) == 1:
        (k,) = indices
        if type(k) is float and 1 <= k <= rows * columns and k.is_integer():
            return (int(k) - 1) % rows, (int(k) - 1) // rows
    elif len(indices) == 2:
        i, j = indices
        inside = type(i) is float is type(j) and 1 <= i <= rows and 1 <= j <= columns
        if inside and i.is_integer() and j.is_integer():
            return int(i) - 1, int(j) - 1
    return None


class Owned(NamedTuple):
    """An array that only one variable holds, so that it may be changed in place."""

    array: Array
    room: Array  # the array is its first rows and columns; growth uses up the rest


def assigned(old: Value | None, indices: list[Value], value: Value, owned: Owned | None) -> Owned:
    """The array after ``old(indices) = value``; `old` is None for a new variable."""
    if owned is not None and owned.array is old:
        is_number = type(value) is float and old.dtype.kind == "f"
        if is_number and (place := _one_place(old, indices)) is not None:
            old[place] = value
            return owned
        if is_number and (longer := _one_longer(owned, indices)) is not None:
            longer[-1, -1] = value
            return Owned(longer, owned.room)
    else:
        owned = None
    array, new = _of_one_class(old, value)
    indices = _at_most_two(indices)
    if not indices:
        raise ChebfracError("an assignment needs an index between its brackets")
    shape, where = (_by_one_index if len(indices) == 1 else _by_two_indices)(array, indices, new)
    count = np.broadcast(*where).shape
    sides = [[size for size in own if size != 1] for own in (count, new.shape)]
    fits = new.size == np.prod(count) and (
        len(indices) == 1 or sides[0] == sides[1] or not new.size
    )
    if new.size != 1 and not fits:
        raise ChebfracError(f"{described(value)} does not fit into {np.prod(count)} places")
    result = _grown(array, shape, owned if owned and owned.array is array else None)
    result.array[where] = new if new.size == 1 else new.reshape(count, order="F")
    return result


def _one_longer(owned: Owned, indices: list[Value]) -> Array | None:
    """The vector with one more entry, if the index is that entry's and there is room for it."""
    array, room = owned
    is_next = len(indices) == 1 and type(indices[0]) is float and indices[0] == array.size + 1
    if not (is_next and 1 in room.shape and 1 < array.size < room.size):
        return None
    return room[:, : array.size + 1] if len(room) == 1 else room[: array.size + 1]


def _of_one_class(old: Value, value: Value) -> tuple[Array, Array]:
    """Both as arrays of the class that the result has. As in MATLAB, the left side rules."""
    if is_cell(old):
        return old, value if is_cell(value) else cell_of([value])
    new = as_array(value)
    if old is None or (is_nothing(old) and new.dtype.kind == "O"):
        return new[:0, :0], new
    array = as_array(old)
    if isinstance(array, Structs) and isinstance(new, Structs):
        if array.size and new.size and array.item(0).keys() != new.item(0).keys():
            raise ChebfracError("the structs of an array must have the same fields")
        return array, new
    if "O" in (array.dtype.kind, new.dtype.kind):
        raise ChebfracError(f"{described(value)} cannot be put into {described(old)}")
    if array.dtype.kind == "b":
        return array, truths(value)
    if array.dtype.kind == "U":
        return array, characters(numbers(value))
    new = numbers(value)
    return array.astype(np.result_type(array, new), copy=False), new


_Target = tuple[tuple[int, int], tuple[Array, Array]]  # the new shape; the rows and columns to set


def _by_one_index(array: Array, indices: list[Value], new: Array) -> _Target:
    found, (rows, columns) = places(indices[0], array.size).reshape(-1, 1, order="F"), array.shape
    if (needed := int(found.max(initial=-1)) + 1) > array.size:
        if rows <= 1 and not (rows == 0 and columns == 1):
            rows, columns = 1, needed
        elif columns == 1:
            rows = needed
        else:
            raise ChebfracError(f"{described(array)} cannot grow by one index; give two")
    return (rows, columns), (found % (rows or 1), found // (rows or 1))


def _by_two_indices(array: Array, indices: list[Value], new: Array) -> _Target:
    extents = list(array.shape)
    for k, other in (0, 1), (1, 0):
        if is_colon(indices[k]) and array.shape == (0, 0):  # the right side tells how many
            is_single = not is_colon(indices[other]) and places(indices[other], 0).size == 1
            extents[k] = new.size if is_single and 1 in new.shape else new.shape[k]
    rows, columns = (places(*pair).ravel("F") for pair in zip(indices, extents, strict=True))
    height = max(len(array), int(rows.max(initial=-1)) + 1)
    width = max(array.shape[1], int(columns.max(initial=-1)) + 1)
    require_room(len(rows), len(columns))
    return (height, width), (rows[:, None], columns[None])


def _grown(array: Array, shape: tuple[int, int], owned: Owned | None) -> Owned:
    """An array of this shape that may be written to, with the old entries at its top left."""
    if owned is not None and shape == array.shape:
        return owned
    require_room(*shape)
    if owned is not None and shape[0] <= len(owned.room) and shape[1] <= owned.room.shape[1]:
        return Owned(owned.room[: shape[0], : shape[1]], owned.room)
    # An array that grows again and again gets half as much room again, so a step costs O(1).
    pairs = zip(shape, array.shape, strict=True)
    room = np.zeros_like(array, shape=[n + n // 2 * (bool(owned) and n > old) for n, old in pairs])
    if isinstance(array, Structs):
        room.fill(dict.fromkeys(array.item(0) if array.size else (), EMPTY))
    elif array.dtype.kind == "O":
        room.fill(EMPTY)
    if array.size:
        room[: len(array), : array.shape[1]] = array
    return Owned(room[: shape[0], : shape[1]], room)


def without(array: Array, indices: list[Value]) -> Array:
    """The array after ``array(indices) = []``."""
    indices = _at_most_two(indices)
    if len(indices) == 1:
        if is_colon(indices[0]):
            return array[:0, :0]
        if not (gone := _inside(indices[0], array.size, array)).size:
            return array
        rest = np.delete(array.ravel("F"), gone.ravel())
        return rest[:, None] if array.shape[1] == 1 and len(array) != 1 else rest[None]
    chosen = [_inside(*pair, array).ravel() for pair in zip(indices, array.shape, strict=True)]
    if not all(own.size for own in chosen) and not any(map(is_colon, indices)):
        return array
    colons = [k for k in (1, 0) if is_colon(indices[k])]
    complete = colons or [k for k in (1, 0) if len(np.unique(chosen[k])) == array.shape[k]]
    if not complete:
        raise ChebfracError("only whole rows or whole columns can be deleted")
    axis = 1 - complete[0]
    return np.delete(array, chosen[axis], axis)
