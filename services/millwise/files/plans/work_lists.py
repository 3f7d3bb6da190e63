"""A plan's document as rows: for each line, what it runs and in which order."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import Any, NamedTuple

Document = Mapping[str, Any]
Value = str | int | float | date | None

SUMMARY, CAMPAIGNS = "Summary", "Campaigns"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_OWN_PLACE = ("order", "stage", "line", "start", "end", "number", "line_ready", "order_ready")
_OF_EVERY_ORDER = ("route", "release", "due", "priority")
_IN_EVERY_LIST = {"family": "text", "width_mm": "number", "weight_t": "number"}
_LIKE_OURS = re.compile(
    r"\W*(id|order|stage|line|start|end|campaign|step|group|temperature|speed|tanks|unplanned|from.?done)"
    r"[\W_]*(no|nr|id|number|c|[(\[].*)?\W*|order_late_h|setup_before|paused_min|reported|scrapped|heat|tanks\..*",
    re.IGNORECASE,
)
"""A column of the plant's own with such a heading would be taken for ours when the list is read back."""


class WorkList(NamedTuple):
    stage: str
    line: str
    rows: list[dict[str, Value]]


def work_lists(document: Document, only: str | None = None) -> list[WorkList]:
    """One for every line and furnace, even an idle one: a planner may want to move work there."""
    operations, activities = _by_line(document["operations"]), _by_line(document["activities"])
    orders = {order["id"]: order for order in (*document.get("cancelled", ()), *document.get("orders", ()))}
    own, last_end = _own_columns(document), _order_ends(document)
    lists = []
    for stage in document["plant"]["stages"]:
        numbered = any("number" in op for line in stage["lines"] for op in operations.get(line, ()))
        for line in (name for name in stage["lines"] if only in (None, name)):
            on_line = operations.get(line, [])
            rows = [_row(op, numbered) for op in on_line]
            for row, setups in zip(rows, _setups(on_line, activities.get(line, [])), strict=True):
                row["setup_before"] = setups
                if order := orders.get(row["order"]):
                    extra = _of_order(order, last_end, own, stage["name"], stage["columns"])
                    row |= {name: value for name, value in extra.items() if name not in row}
                if document.get("from_done"):
                    row["from_done"] = "yes"
            lists.append(WorkList(stage["name"], line, rows))
    return lists


def order_list(document: Document) -> list[dict[str, Value]]:
    """A row for each order, with its start and end in the plan."""
    own, ends = _own_columns(document), _order_ends(document)
    reasons = {entry["order"]: entry["reason"] for entry in document["unplanned"]}
    starts: dict[str, datetime] = {}
    for op in document["operations"]:
        start = datetime.fromisoformat(op["start"])
        starts[op["order"]] = min(start, starts.get(op["order"], start))
    return [
        {
            "order": order["id"],
            "start": starts.get(order["id"]),
            "end": ends.get(order["id"]),
            "route": " > ".join(order["route"]),
            "priority": order["priority"],
            "unplanned": reasons.get(order["id"]),
            **_of_order(order, ends, own),
        }
        for order in document.get("orders", ())
    ]


def due_of(order: Document) -> date | None:
    """A date without a time means the end of that day, and is shown as it was given."""
    with suppress(KeyError, ValueError):
        return date.fromisoformat(_cells(order)["due"])
    return datetime.fromisoformat(order["due"]) if order["due"] else None


def columns_of(rows: Iterable[Mapping[str, Value]]) -> list[str]:
    """The columns that hold anything, in the order in which they first appear."""
    seen: dict[str, bool] = {"order": True, "start": True, "end": True}
    for row in rows:
        for name, value in row.items():
            seen[name] = seen.get(name, False) or value is not None
    return [name for name, filled in seen.items() if filled]


def sheet_titles(lines: Iterable[str]) -> dict[str, str]:
    """A title for each line that a spreadsheet accepts: short, unique, and without some signs."""
    titles, taken = {}, {SUMMARY.lower(), CAMPAIGNS.lower(), "history"}
    for line in lines:
        title = stem = re.sub(r"[\[\]:*?/\\']", "_", line)[:31]
        count = 1
        while title.lower() in taken:
            count += 1
            title = f"{stem[:25]} ({count})"
        taken.add(title.lower())
        titles[line] = title
    return titles


def _by_line(entries: Iterable[Document]) -> dict[str, list[Document]]:
    lines: dict[str, list[Document]] = {}
    for entry in sorted(entries, key=lambda entry: datetime.fromisoformat(entry["start"])):
        lines.setdefault(entry["line"], []).append(entry)
    return lines


def _order_ends(document: Document) -> dict[str, datetime]:
    """Of the orders that are wholly planned."""
    ends: dict[str, datetime] = {}
    for op in document["operations"]:
        end = datetime.fromisoformat(op["end"])
        ends[op["order"]] = max(end, ends.get(op["order"], end))
    lacking = {entry["order"] for entry in document["unplanned"]}
    lacking.update(order["id"] for order in document.get("cancelled", ()))
    return {order: end for order, end in ends.items() if order not in lacking}


def _cells(order: Document) -> dict[str, str]:
    return {**order["fields"], **order.get("derived", {})}


def _own_columns(document: Document) -> dict[str, str]:
    """The columns of the book that no stage reads, each with its heading in a list."""
    stages = document["plant"]["stages"]
    read = {*_OF_EVERY_ORDER, *_IN_EVERY_LIST, *(name for stage in stages for name in stage["columns"])}
    read |= {f"{stage['name']}.{name}" for stage in stages for name in read}
    read |= {f"{line}.minutes" for stage in stages for line in stage["lines"]}
    names = dict.fromkeys(name for order in document.get("orders", ()) for name in _cells(order))
    return {
        name: f"book.{name}" if _LIKE_OURS.fullmatch(name) else name for name in names if name not in read
    }


def _row(op: Document, numbered: bool) -> dict[str, Value]:
    row: dict[str, Value] = {
        "order": op["order"],
        "start": datetime.fromisoformat(op["start"]),
        "end": datetime.fromisoformat(op["end"]),
        "campaign": None,
        "step_no": op.get("number", 0) + 1 if numbered else None,
    }
    for name, value in op.items():
        if isinstance(value, Mapping):
            row |= {f"{name}.{key}": member for key, member in value.items()}
        elif name not in _OWN_PLACE:
            row[name] = ("yes" if value else "no") if isinstance(value, bool) else value
    return row


def _setups(operations: Sequence[Document], activities: Iterable[Document]) -> Iterator[str | None]:
    """For each operation, the setup work that prepares it."""
    starts = [datetime.fromisoformat(op["start"]) for op in operations]
    found: list[list[str]] = [[] for _ in operations]
    for activity in activities:
        start, end = datetime.fromisoformat(activity["start"]), datetime.fromisoformat(activity["end"])
        later = range(bisect_left(starts, start), len(operations))
        prepared = next((n for n in later if activity.get("order") in (None, operations[n]["order"])), None)
        if prepared is not None:
            where = f" {activity['coater']} tank {activity['tank']}" if "coater" in activity else ""
            minutes = round((end - start).total_seconds() / 60, 1)
            found[prepared].append(f"{activity['kind'].replace('_', ' ')}{where} {minutes:g} min")
    return ("; ".join(setups) or None for setups in found)


def _of_order(
    order: Document,
    ends: Mapping[str, datetime],
    own: Mapping[str, str],
    stage: str = "",
    read: Mapping[str, str] | None = None,
) -> dict[str, Value]:
    """Its due date and lateness, the columns that the stage reads, and the plant's own as text."""
    cells, end = _cells(order), ends.get(order["id"])
    late_s = (end - datetime.fromisoformat(order["due"])).total_seconds() if end and order["due"] else 0
    row: dict[str, Value] = {
        "due": due_of(order),
        "order_late_h": round(late_s / 3600, 2) if late_s > 0 else None,
    }
    for name, kind in {**(read or {}), **_IN_EVERY_LIST}.items():
        text = cells.get(f"{stage}.{name}") or cells.get(name)
        row[name] = float(text) if text and kind == "number" and re.fullmatch(r"\d+\.?\d*", text) else text
    return row | {heading: cells.get(name) for name, heading in own.items()}
