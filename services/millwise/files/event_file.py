"""Reads an event file: one JSON object, an array of them, or one on each line.

It loads no models, so that `millwise event` starts at once; the service validates what it is sent.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from millwise.files import limits
from millwise.files.notices import quoted
from millwise.files.text import decode_surely
from millwise.plant.errors import Fault, InputError

_BETWEEN = re.compile(r"[\s,]*")
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_COMMENT_OR_LAST_COMMA = re.compile(rf"({_STRING})|//[^\n]*|,(?=\s*+[}}\]])|\xa0")
_LISTS = {"orders": '["W1", "W2"]', "numbers": "[0, 1]"}
_NUMBERS = ("factor", "remaining_min")


class _Number(str):
    """A JSON number as it was written: an id of 1.10 or of twenty digits must not be rounded."""


class _Object(dict[str, Any]):
    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__((key.strip(), value) for key, value in pairs)
        counts = Counter(key.strip() for key, _ in pairs) if len(self) < len(pairs) else {}
        self.repeated = [key for key, count in counts.items() if count > 1]


def load_events(path: str | Path) -> list[dict[str, Any]]:
    """The events in the file's order. Raises `InputError` with every fault in their form."""
    return parse_events(limits.read_limited(path, limits.EVENT_BYTES), str(path))


def parse_events(data: bytes, file: str) -> list[dict[str, Any]]:
    """As `load_events`, for standard input. `file` stands in the messages."""
    text = _COMMENT_OR_LAST_COMMA.sub(lambda found: found[1] or " ", decode_surely(data, file)).rstrip()
    events = []
    faults: list[Fault] = []
    for row, value in _values(text, file):
        found: list[Fault] = []
        events.append(_event(value, found))
        faults += (fault._replace(file=file, row=row) for fault in found)
    if faults or not events:
        raise InputError(*faults or [Fault("holds no event", file=file)])
    return events


def _values(text: str, file: str) -> Iterator[tuple[int, Any]]:
    """Each value with the row in which it begins. An outer array is opened, so its members have rows too."""
    decoder = json.JSONDecoder(
        object_pairs_hook=_Object, parse_int=_Number, parse_float=_Number, parse_constant=float
    )
    position, row, counted = len(text) - len(text.lstrip()), 1, 0
    if text.startswith("[", position):
        if not text.endswith("]"):
            raise InputError(Fault("the array is not closed with ]", file=file, row=text.count("\n") + 1))
        position, text = position + 1, text[:-1]
    while (position := _skip(text, position)) < len(text):
        row, counted = row + text.count("\n", counted, position), position
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            advice = '; JSON needs straight "double quotes"' if text[error.pos :][:1] in tuple("'“”„") else ""
            message = f"is not valid JSON: {error.msg} (column {error.colno}){advice}"
            raise InputError(Fault(message, file=file, row=error.lineno)) from None
        except RecursionError:
            raise InputError(Fault("is nested far deeper than an event", file=file, row=row)) from None
        yield row, value


def _skip(text: str, position: int) -> int:
    found = _BETWEEN.match(text, position)
    return found.end() if found else position


def _event(value: Any, faults: list[Fault]) -> dict[str, Any]:
    if not isinstance(value, _Object):
        faults.append(Fault('an event is an object, as {"id": "e1", "kind": "line_down", "line": "HSM"}'))
        return {}
    faults += (Fault("is given twice", key) for key in value.repeated)
    faults += (Fault("a value is needed", key) for key in ("id", "kind") if value.get(key) in (None, ""))
    event: dict[str, Any] = {}
    kind = re.sub(r"[ -]", "_", str(value.get("kind")).strip().lower())
    for key, member in value.items():
        levels = {"fields": 1, "orders": 2}.get(key, 0)
        if key in _NUMBERS and isinstance(member, _Number):
            event[key] = float(member)
        elif member is not None and key in _LISTS and kind == "resequence":
            event[key] = _list(member, key, faults)
        elif member is not None:
            event[key] = _texts(member, levels, key, faults)
    if event.get("kind"):
        event["kind"] = kind
    return event


def _list(value: Any, field: str, faults: list[Fault]) -> list[str]:
    if not isinstance(value, list):
        faults.append(Fault(f"must be a list, as {_LISTS[field]}", field))
        return []
    return [_texts(member, 0, f"{field}.{n}", faults) for n, member in enumerate(value)]


def _texts(value: Any, levels: int, field: str, faults: list[Fault]) -> Any:
    """Text beneath so many levels of objects. An order's row is text, even where JSON has numbers."""
    if re.search("[\ud800-\udfff]", field + value if isinstance(value, str) else field):
        faults.append(Fault("holds half of a character", ascii(field)))
    elif levels and isinstance(value, _Object):
        faults += (Fault("is given twice", f"{field}.{key}") for key in value.repeated)
        return {key: _texts(member, levels - 1, f"{field}.{key}", faults) for key, member in value.items()}
    elif levels:
        faults.append(Fault('must be an object, as {"due": "2026-01-06"}', field))
    elif isinstance(value, bool):
        return "yes" if value else "no"
    elif isinstance(value, str | None):
        return str(value or "").strip()
    elif isinstance(value, list) and all(isinstance(member, _Number) for member in value):
        return "|".join(value)
    else:
        found = f", not {quoted(value)}" if isinstance(value, float) else ""
        faults.append(Fault(f"must be a text or a number{found}", field))
    return ""
