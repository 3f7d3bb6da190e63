"""Rows of one kind, held as named tuples, as NumPy columns, or both. Each form is made when first read."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import compress, count
from operator import is_not
from typing import Any, Generic, Self, TypeVar, get_type_hints
from weakref import ref

import numpy as np
from numpy.typing import NDArray

Row = TypeVar("Row", bound=tuple[Any, ...])
Columns = Mapping[str, NDArray[Any]]


@cache
def column_types(kind: type[tuple[Any, ...]]) -> dict[str, np.dtype[Any]]:
    """By field. Texts and details are columns of objects."""
    numeric = {float: "<f8", int: "<i4", bool: "?"}
    return {name: np.dtype(numeric.get(hint, "O")) for name, hint in get_type_hints(kind).items()}


class Table(Generic[Row]):
    """Never changed in place, and neither are its rows or columns."""

    origin: "tuple[ref[Table[Row]], Any] | None" = None
    """An earlier table, and how this one differs from it, once that has been worked out."""

    def __init__(self, kind: type[Row], rows: Iterable[Row] = ()) -> None:
        self.kind = kind
        self.rows = list(rows)

    @classmethod
    def of_columns(cls, kind: type[Row], columns: Columns) -> Self:
        table = cls.__new__(cls)
        table.kind, table.columns = kind, columns
        return table

    @cached_property
    def rows(self) -> list[Row]:
        fields = (self.columns[name].tolist() for name in column_types(self.kind))
        return list(map(partial(tuple.__new__, self.kind), zip(*fields, strict=True)))

    @cached_property
    def columns(self) -> Columns:
        types = column_types(self.kind)
        fields = zip(*self.rows, strict=True) if self.rows else [()] * len(types)
        return {
            name: np.fromiter(values, dtype, len(self.rows))
            for (name, dtype), values in zip(types.items(), fields, strict=True)
        }

    @property
    def has_rows(self) -> bool:
        return "rows" in vars(self)

    def __len__(self) -> int:
        return len(self.rows if self.has_rows else next(iter(self.columns.values())))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table):
            return NotImplemented
        if self.has_rows or other.has_rows:
            return self is other or (len(self) == len(other) and self.rows == other.rows)
        return all(np.array_equal(column, other.columns[name]) for name, column in self.columns.items())

    def __getstate__(self) -> dict[str, Any]:
        """Ray copies a problem for a search on another node, where the earlier table does not exist."""
        return {**vars(self), "origin": None}

    def __repr__(self) -> str:
        return f"<{len(self)} × {self.kind.__name__}>"


def shared_ends(old: Sequence[object], new: Sequence[object]) -> tuple[int, int]:
    """How many rows at the head, and how many more at the tail, are the same objects in both."""
    most = min(len(old), len(new))
    head = next(compress(count(), map(is_not, old, new)), most)
    tail = next(compress(count(), map(is_not, reversed(old), reversed(new))), most)
    return head, min(tail, most - head)
