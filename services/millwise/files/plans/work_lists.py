"""A plan's document as rows: for each line, what it runs and in which order."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

Document = Mapping[str, Any]
Value = str | int | float | datetime | None

SUMMARY, CAMPAIGNS = "Summary", "Campaigns"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_OWN_PLACE = ("order", "stage", "line", "start", "end", "number", "line_ready", "order_ready")


class WorkList(NamedTuple):
    stage: str
    line: str
    rows: list[dict[str, Value]]


def work_lists(document: Document) -> list[WorkList]:
    """One for every line and furnace, even an idle one: a planner may want to move work there."""
    operations, activities = _by_line(document["operations"]), _by_line(document["activities"])
    orders = {order["id"]: order for order in document.get("orders", ())}
    last_end = _last_ends(document["operations"])
    lists = []
    for stage in document["plant"]["stages"]:
        numbered = any("number" in op for line in stage["lines"] for op in operations.get(line, ()))
        for line in stage["lines"]:
            on_line = operations.get(line, [])
            rows = [_row(op, numbered) for op in on_line]
            for row, setups in zip(rows, _setups(on_line, activities.get(line, [])), strict=True):
                row["setup_before"] = setups
                if order := orders.get(row["order"]):
                    extra = _of_order(order, stage, last_end[order["id"]])
                    row |= {name: value for name, value in extra.items() if name not in row}
                if document.get("from_done"):
                    row["from_done"] = "yes"
            lists.append(WorkList(stage["name"], line, rows))
    return lists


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


def _last_ends(operations: Iterable[Document]) -> dict[str, datetime]:
    ends: dict[str, datetime] = {}
    for op in operations:
        end = datetime.fromisoformat(op["end"])
        ends[op["order"]] = max(end, ends.get(op["order"], end))
    return ends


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


def _of_order(order: Document, stage: Document, end: datetime) -> dict[str, Value]:
    due = datetime.fromisoformat(order["due"]) if order["due"] else None
    late_h = round((end - due).total_seconds() / 3600, 2) if due and end > due else None
    row: dict[str, Value] = {"due": due, "order_late_h": late_h}
    for name, kind in stage["columns"].items():
        text = order["fields"].get(f"{stage['name']}.{name}") or order["fields"].get(name)
        row[name] = float(text) if text and kind == "number" and re.fullmatch(r"\d+\.?\d*", text) else text
    return row
