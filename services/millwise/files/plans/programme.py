"""One line's work by campaign, with subtotals, from a plan's document."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, TypedDict

from millwise.files.plans.plan_csv import csv_bytes
from millwise.files.plans.plan_out import FORMATS as PLAN_FORMATS
from millwise.files.plans.work_lists import Document, Value, columns_of, sheet_titles, work_lists
from millwise.plant.errors import Fault, InputError

GRADES = ("family", "alloy", "recipe")
Row = dict[str, Value]


class Subtotal(TypedDict):
    orders: int
    weight_t: float
    unweighed: int
    max_width_mm: float | None
    min_width_mm: float | None
    grades: list[str]


class Run(TypedDict):
    """Neighbours of one campaign. A roll set that is swapped out and in again has several."""

    campaign: str | None
    total: Subtotal
    operations: list[Row]


class Programme(TypedDict):
    line: str
    stage: str
    version: int
    now: str
    columns: list[str]
    total: Subtotal
    campaigns: list[Run]


def programme_of(document: Document, line: str, now: datetime, *, with_finished: bool = False) -> Programme:
    """Raises `InputError` for a line that the plant lacks."""
    lists = {work.line: work for work in work_lists(document, only=line)}
    if not lists:
        lines = ", ".join(name for stage in document["plant"]["stages"] for name in stage["lines"])
        message = f"the plant has no line called {line[:60]!r}; there are {lines}"
        raise InputError(Fault(message, "line"))
    rows = [
        r for r in lists[line].rows if with_finished or (isinstance(r["end"], datetime) and r["end"] > now)
    ]
    names = columns_of(rows)
    runs = [list(run) for _, run in groupby(({n: row.get(n) for n in names} for row in rows), _campaign)]
    return {
        "line": line,
        "stage": lists[line].stage,
        "version": document["version"],
        "now": now.isoformat(timespec="seconds"),
        "columns": names,
        "total": _subtotal(rows),
        "campaigns": [{"campaign": _campaign(r[0]), "total": _subtotal(r), "operations": r} for r in runs],
    }


def _campaign(row: Row) -> str | None:
    return str(row.get("campaign") or "") or None


def _subtotal(rows: Sequence[Row]) -> Subtotal:
    """An order counts once, however many passes it has."""
    orders = {row["order"]: row for row in rows}.values()
    weights, widths = (
        [value for row in orders if isinstance(value := row.get(name), float)]
        for name in ("weight_t", "width_mm")
    )
    grades = (next(filter(None, map(row.get, GRADES)), None) for row in orders)
    return {
        "orders": len(orders),
        "weight_t": round(sum(weights), 3),
        "unweighed": len(orders) - len(weights),
        "max_width_mm": max(widths, default=None),
        "min_width_mm": min(widths, default=None),
        "grades": [str(grade) for grade in dict.fromkeys(grades) if grade],
    }


def _csv(programme: Programme) -> bytes:
    rows = [{"line": programme["line"], **row} for run in programme["campaigns"] for row in run["operations"]]
    return csv_bytes(["order", "line", *programme["columns"][1:]], rows)


def _xlsx(programme: Programme) -> bytes:
    """The line's sheet is as in a plan's workbook. The subtotals have their own, so that it can be sorted."""
    from millwise.files.plans.workbook import Book, Heading

    def subtotals() -> Iterator[Sequence[Value] | Heading]:
        yield Heading(("campaign", "start", "end", *programme["total"]))
        for run in programme["campaigns"]:
            times = run["operations"][0]["start"], run["operations"][-1]["end"]
            yield run["campaign"], *times, *_cells(run["total"])
        yield "Total", None, None, *_cells(programme["total"])

    book, line = Book(programme), programme["line"]
    rows = [row for run in programme["campaigns"] for row in run["operations"]]
    book.add_table(sheet_titles([line])[line], programme["columns"], rows)
    book.add_sheet("Campaigns", list(subtotals()))
    return book.close()


def _cells(total: Mapping[str, Any]) -> list[Value]:
    return [", ".join(value) if isinstance(value, list) else value for value in total.values()]


FORMATS: Mapping[str, Callable[[Any], bytes]] = {".json": PLAN_FORMATS[".json"], ".csv": _csv, ".xlsx": _xlsx}
