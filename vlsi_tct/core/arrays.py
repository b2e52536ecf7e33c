"""Array types that mypy can check, and the helpers for ranges that lie end to end in one array."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]

# The types of a record's fields: what Python sees, and how NumPy stores it.
Flag = Annotated[bool, "?"]
Int8 = Annotated[int, "i1"]
Int16 = Annotated[int, "i2"]
Int32 = Annotated[int, "i4"]
Int64 = Annotated[int, "i8"]
Bits64 = Annotated[np.uint64, "u8"]
Float32 = Annotated[float, "f4"]
Float64 = Annotated[float, "f8"]
FloatPair = Annotated[Floats, ("f8", (2,))]  # by RISE and FALL


class Record:
    """A subclass declares the fields of one row of a record array. It is never instantiated.

    Kernels read a field of a row as an attribute, `nets[3].load`, and Python reads a column by name, `nets["load"]`.
    """

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        hints = inspect.get_annotations(cls, eval_str=True)
        cls.dtype = np.dtype([(name, typing.get_args(hint)[1]) for name, hint in hints.items()], align=True)

    if TYPE_CHECKING:

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...
        def item(self) -> tuple[Any, ...]: ...


Row = TypeVar("Row", bound=Record)


class Records(Generic[Row]):
    """The type of a NumPy array whose rows are one kind of `Record`. It is never instantiated either."""

    if TYPE_CHECKING:
        dtype: np.dtype[np.void]

        @overload
        def __getitem__(self, key: int | np.integer[Any]) -> Row: ...
        @overload
        def __getitem__(self, key: str | list[str]) -> NDArray[Any]: ...
        @overload
        def __getitem__(self, key: slice | Ints | Bools) -> Records[Row]: ...
        def __getitem__(self, key: Any) -> Any: ...
        def __setitem__(self, key: Any, value: Any) -> None: ...
        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator[Row]: ...
        def __array__(self) -> NDArray[np.void]: ...
        def take(self, indices: ArrayLike) -> Records[Row]: ...
        def copy(self) -> Records[Row]: ...
        def tolist(self) -> list[tuple[Any, ...]]: ...


def new_records(kind: type[Row], count: int) -> Records[Row]:
    """`count` rows of zeros."""
    return cast(Records[Row], np.zeros(count, kind.dtype))


def records_of(kind: type[Row], rows: Any) -> Records[Row]:
    """From tuples of fields, or from an array that has them already."""
    return cast(Records[Row], np.asarray(rows, kind.dtype))


def as_blocks(rows: ArrayLike) -> NDArray[np.void]:
    """A view without the fields. NumPy copies records field by field, which takes ten times as long."""
    array = np.asarray(rows)
    return array.view(f"V{array.itemsize}")


def joined(*parts: Records[Row]) -> Records[Row]:
    assert all(part.dtype == parts[0].dtype for part in parts)
    return cast(Records[Row], np.concatenate([as_blocks(part) for part in parts]).view(parts[0].dtype))


def copied(rows: Records[Row]) -> Records[Row]:
    return joined(rows)


def offsets(counts: ArrayLike) -> NDArray[np.int64]:
    """Where each range starts if ranges of `counts` items lie end to end, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def starts(owners: Ints, count: int) -> NDArray[np.int32]:
    """The `offsets` of each of `count` owners, once items are sorted by their `owners`."""
    return offsets(np.bincount(owners, minlength=count)).astype(np.int32)


def spans(first: Ints, counts: Ints) -> Ints:
    """The ranges `first[i]` to `first[i] + counts[i] - 1`, one after another."""
    ends = np.cumsum(counts)
    return np.repeat(first - (ends - counts), counts) + np.arange(ends[-1] if len(ends) else 0)


def connected_components(count: int, joins: Ints) -> NDArray[np.int32]:
    """The component of each of `count` items, in the order of their first items. `joins` has rows of two items.

    Each round hooks every tree onto a lower neighbour, then shortens the paths to the roots.
    """
    root = np.arange(count, dtype=np.int32)
    while len(joins := (ends := root[joins])[ends[:, 0] != ends[:, 1]]):
        np.minimum.at(root, joins.max(axis=1), joins.min(axis=1))
        while not np.array_equal(higher := root[root], root):
            root = higher
    return (np.cumsum(root == np.arange(count), dtype=np.int32) - 1)[root]
