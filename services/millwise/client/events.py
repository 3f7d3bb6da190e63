"""Events from their JSON to their messages. The fields of the two have the same names."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from difflib import get_close_matches
from typing import Any
from zoneinfo import ZoneInfo

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from millwise.plant.errors import Fault, InputError
from millwise.plant.timeline import localise
from millwise.v1 import events_pb2

KINDS = tuple(field.name for field in events_pb2.Event.DESCRIPTOR.oneofs_by_name["kind"].fields)
_TIMES = ("at", "start", "end", "until", "instead_of", "promised")
_YES_OR_NO = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def event_message(document: Mapping[str, Any], zone: Callable[[], ZoneInfo]) -> events_pb2.Event:
    """Raises `InputError` for faults of form. `zone` is called only for a time without an offset."""
    kind = document.get("kind")
    if kind not in KINDS:
        raise InputError(Fault(f"no kind of event is called {kind!r}{_advice(kind, KINDS)}", "kind"))
    event = events_pb2.Event()
    details = getattr(event, kind)
    details.SetInParent()
    known, faults = ("id", "at", *details.DESCRIPTOR.fields_by_name), []
    for name, value in document.items():
        if name == "kind" or value is None or value == "":
            continue
        if name not in known:
            faults.append(Fault(f"{kind} has no such field{_advice(name, known)}", name))
            continue
        try:
            _fill(event if name in ("id", "at") else details, name, value, zone)
        except (ValueError, OverflowError) as error:
            faults.append(Fault(str(error), name))
    for name in ("fields", "orders"):  # on the wire, a forgotten book would be an empty one
        if name in known and document.get(name) in (None, ""):
            faults.append(Fault("a value is needed", name))
    if faults:
        raise InputError(*faults)
    return event


def read_time(value: datetime | str, zone: Callable[[], ZoneInfo]) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{str(value)[:60]!r} is not a time such as 2026-01-05T14:30") from None
    return moment if moment.tzinfo else localise(moment, zone())


def as_cells(fields: Any) -> dict[str, str]:
    """A row of the order book, as text."""
    if not isinstance(fields, Mapping):
        raise ValueError("must map the names of columns to their values")
    return {str(name): _cell(value) for name, value in fields.items()}


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "|".join(map(str, value))
    return value.isoformat() if isinstance(value, datetime) else "" if value is None else str(value)


def _fill(message: Message, name: str, value: Any, zone: Callable[[], ZoneInfo]) -> None:
    if name in _TIMES:
        getattr(message, name).FromDatetime(read_time(value, zone))
    elif name == "fields":
        getattr(message, name).update(as_cells(value))
    elif isinstance(message, events_pb2.Resequence) and name in ("orders", "numbers"):
        if not isinstance(value, list | tuple):
            raise ValueError("must be a list")
        wire_type = message.DESCRIPTOR.fields_by_name[name].type
        getattr(message, name).extend(_scalar(wire_type, str(member)) for member in value)
    elif name == "orders":
        if not isinstance(value, Mapping):
            raise ValueError("must map the ids of orders to their rows")
        for order, row in value.items():
            getattr(message, name).add(id=str(order), fields=as_cells(row))
    else:
        setattr(message, name, _scalar(message.DESCRIPTOR.fields_by_name[name].type, str(value)))


def _scalar(wire_type: int, text: str) -> str | float | bool:
    if wire_type == FieldDescriptor.TYPE_STRING:
        return text
    if wire_type == FieldDescriptor.TYPE_BOOL:
        if text.lower() not in _YES_OR_NO:
            raise ValueError(f"{text[:60]!r} is neither true nor false")
        return _YES_OR_NO[text.lower()]
    try:
        number = float(text)
    except ValueError:
        raise ValueError(f"{text[:60]!r} is not a number") from None
    if wire_type == FieldDescriptor.TYPE_DOUBLE:
        return number
    if not (number.is_integer() and 0 <= number < 2**32):
        raise ValueError(f"{text[:60]!r} is not a whole number from 0")
    return int(number)


def _advice(word: object, known: Iterable[str]) -> str:
    nearest = get_close_matches(str(word)[:200], list(known), 1)
    return f"; did you mean {nearest[0]}?" if nearest else f"; there are {', '.join(known)}"
