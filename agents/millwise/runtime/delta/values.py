"""Plain values and columns as bytes. Floats stay exact."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgpack
import numpy as np

from millwise.delta.v1 import delta_pb2 as pb
from millwise.plant.table import Columns, Row, Table, column_types


def pack_value(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, default=_plain)
    return packed


def unpack_value(packed: bytes) -> Any:
    return msgpack.unpackb(packed, strict_map_key=False)


def pack_columns(kind: type[Row], count: int, columns: Mapping[str, Iterable[Any]]) -> pb.Columns:
    """Of some or all of the kind's fields."""
    types = column_types(kind)
    values = {
        name: pack_value(list(column)) if types[name].hasobject else np.asarray(column, types[name]).tobytes()
        for name, column in columns.items()
    }
    return pb.Columns(count=count, values=values)


def unpack_columns(kind: type[Row], message: pb.Columns) -> Columns:
    types = column_types(kind)
    return {
        name: np.fromiter(unpack_value(packed), object, message.count)
        if types[name].hasobject
        else np.frombuffer(packed, types[name])
        for name, packed in message.values.items()
    }


def pack_table(table: Table[Row]) -> pb.Columns:
    if not table:
        return pb.Columns()
    return pack_columns(
        table.kind, len(table), fields_of(table.kind, table.rows) if table.has_rows else table.columns
    )


def unpack_table(kind: type[Row], message: pb.Columns) -> Table[Row]:
    """A field that was added since the rows were stored gets its default."""
    if not message.count:
        return Table(kind)
    columns, named = dict(unpack_columns(kind, message)), column_types(kind)
    for name in named.keys() - columns.keys():
        default = kind._field_defaults[name]  # type: ignore[attr-defined]
        columns[name] = np.fromiter([default] * message.count, named[name])
    return Table.of_columns(kind, columns)


def fields_of(kind: type[Row], rows: Sequence[Row]) -> dict[str, tuple[Any, ...]]:
    """The columns of at least one row."""
    return dict(zip(column_types(kind), zip(*rows, strict=True), strict=True))


def _plain(value: Any) -> Any:
    """Read-only mappings and NumPy's scalars."""
    return dict(value) if isinstance(value, Mapping) else value.item()
