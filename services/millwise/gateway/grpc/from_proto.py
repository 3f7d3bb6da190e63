"""Events from their messages to their JSON. The fields of the two have the same names."""

from collections.abc import MutableSequence
from datetime import UTC, datetime
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from millwise.plant.errors import Fault, InputError
from millwise.v1 import events_pb2


def event_document(event: events_pb2.Event) -> dict[str, Any]:
    kind = event.WhichOneof("kind")
    if kind is None:
        raise InputError(Fault("an event needs one of its kinds, such as line_down", "kind"))
    document: dict[str, Any] = {"id": event.id, "kind": kind}
    if event.HasField("at"):
        document["at"] = moment(event.at, "at")
    details = getattr(event, kind)
    for field, value in details.ListFields():
        given = list(value) if isinstance(value, MutableSequence) else value
        document[field.name] = moment(value, field.name) if isinstance(value, Timestamp) else given
    if "fields" in details.DESCRIPTOR.fields_by_name:
        document["fields"] = dict(sorted(details.fields.items()))
    if kind == "book_replaced":
        document["orders"] = _rows(event.book_replaced)
    return document


def moment(stamp: Timestamp, field: str) -> datetime:
    try:
        return stamp.ToDatetime(UTC)
    except (ValueError, OverflowError):
        raise InputError(Fault("is not a valid time; are its seconds milliseconds?", field)) from None


def _rows(book: events_pb2.BookReplaced) -> dict[str, dict[str, str]]:
    rows = {}
    for row in book.orders:
        if row.id.strip() in rows:
            raise InputError(Fault(f"the id {row.id[:60]!r} is given twice", "orders"))
        rows[row.id.strip()] = dict(sorted(row.fields.items()))
    return rows
