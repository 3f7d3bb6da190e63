"""A plan as a workbook: a summary, a work list for each line, and the campaigns."""

import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from xlsxwriter import Workbook  # type: ignore[import-untyped]

from millwise.files.plans.work_lists import (
    CAMPAIGNS,
    FORMULA_STARTS,
    SUMMARY,
    Document,
    Value,
    WorkList,
    columns_of,
    sheet_titles,
    work_lists,
)

_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"


class _Heading(NamedTuple):
    names: Sequence[str]


Rows = Sequence[Sequence[Value] | _Heading]


def plan_workbook(document: Document) -> bytes:
    data = io.BytesIO()
    book = _Book(data)
    lists = work_lists(document)
    titles = sheet_titles(work.line for work in lists)
    book.add_sheet(SUMMARY, list(_summary(document, lists)))
    columns = {
        stage: columns_of(row for work in lists if work.stage == stage for row in work.rows)
        for stage in {work.stage for work in lists}
    }
    for work in lists:
        # The lines of a stage share their columns, so that a row can be moved from one sheet to another.
        names = columns[work.stage]
        rows: Rows = [_Heading(names), *([row.get(name) for name in names] for row in work.rows)]
        book.add_sheet(titles[work.line], rows, is_table=True)
    if campaigns := list(_campaigns(document)):
        book.add_sheet(CAMPAIGNS, campaigns[1:])
    book.close()
    return data.getvalue()


def _summary(document: Document, lists: Iterable[WorkList]) -> Iterator[Sequence[Value] | _Heading]:
    plant, kpis = document["plant"], document["kpis"]
    yield _Heading(("Plan", plant["name"]))
    yield "Version", document["version"]
    yield "As of", datetime.fromisoformat(document["now"])
    yield "Times are in", plant["timezone"]
    yield "Cost", round(kpis["cost"], 2)
    if "lower_bound" in kpis:
        yield "Lower bound", round(kpis["lower_bound"], 2)
    yield "Hours late", round(kpis["tardiness_h"], 2)
    yield "Late orders", kpis["late_orders"]
    yield "Makespan in hours", round(kpis["makespan_h"], 2)
    yield from (("Warning", warning) for warning in document["warnings"])
    figures = [
        (stage, name, round(value, 2))
        for stage, report in document["reports"].items()
        for name, value in {"cost": report["cost"], **report["figures"]}.items()
    ]
    yield from _section(("Stage", "Figure", "Value"), figures)
    yield from _section(
        ("Line", "Stage", "Operations"), [(work.line, work.stage, len(work.rows)) for work in lists]
    )
    yield from _section(("Not planned", "Reason"), [(u["order"], u["reason"]) for u in document["unplanned"]])
    customers = [
        (
            c["id"],
            len(c["pieces"]),
            *(c[k] and datetime.fromisoformat(c[k]) for k in ("due", "end")),
            round(c["late_min"] / 60, 2),
        )
        for c in sorted(document.get("customer_orders", ()), key=lambda customer: -customer["late_min"])
    ]
    yield from _section(("Customer order", "Pieces", "Due", "Ends", "Hours late"), customers)
    alternatives = [
        (n, *(round(value, 2) for value in (k["tardiness_h"], sum(k["stage_cost"].values()), k["cost"])))
        for n, k in enumerate((plan["kpis"] for plan in document.get("alternatives", ())), 1)
    ]
    yield from _section(("Alternative", "Hours late", "Stage costs", "Cost"), alternatives)
    yield ()
    yield "Your own order", "Reorder a line's rows or move them to another line, then run millwise check."


def _campaigns(document: Document) -> Iterator[Sequence[Value] | _Heading]:
    for report in document["reports"].values():
        names = list(dict.fromkeys(name for campaign in report["campaigns"] for name in campaign))
        yield from _section(names, [[_plain(row.get(name)) for name in names] for row in report["campaigns"]])


def _plain(value: Any) -> Value:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return round(value, 3) if isinstance(value, int | float) else None if value is None else str(value)


def _section(names: Sequence[str], rows: Rows) -> Rows:
    return [(), _Heading(names), *rows] if rows else []


class _Book:
    def __init__(self, data: io.BytesIO) -> None:
        self._book = Workbook(data, {"in_memory": True, "remove_timezone": True, "nan_inf_to_errors": True})
        self._heading = self._book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F3A52"})
        self._time = self._book.add_format({"num_format": _TIME_FORMAT})
        self._kept_as_text = self._book.add_format({"quote_prefix": True})  # even once the cell is edited

    def add_sheet(self, title: str, rows: Rows, *, is_table: bool = False) -> None:
        sheet = self._book.add_worksheet(title)
        widths = _widths(rows)
        for column, width in widths.items():
            sheet.set_column(column, column, width)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_header("&L&A&RPage &P of &N")
        if is_table:
            sheet.freeze_panes(1, 1)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, len(rows) - 1, len(widths) - 1)
        for number, row in enumerate(rows):
            if isinstance(row, _Heading):
                for column, name in enumerate(row.names):
                    sheet.write_string(number, column, name, self._heading)
            else:
                self._write(sheet, number, row)

    def _write(self, sheet: Any, number: int, row: Sequence[Value]) -> None:
        """Each kind of value by its own method: the general one would make formulas and links of text."""
        for column, value in enumerate(row):
            if isinstance(value, str):
                style = self._kept_as_text if value.startswith(FORMULA_STARTS) else None
                sheet.write_string(number, column, value, style)
            elif isinstance(value, datetime):
                sheet.write_datetime(number, column, value, self._time)
            elif value is not None:
                sheet.write_number(number, column, value)

    def close(self) -> None:
        self._book.close()


def _widths(rows: Rows) -> dict[int, int]:
    widths: dict[int, int] = {}
    for row in rows[:200]:
        for column, value in enumerate(row.names if isinstance(row, _Heading) else row):
            length = len(_TIME_FORMAT if isinstance(value, datetime) else str(value or ""))
            widths[column] = max(widths.get(column, 8), min(length + 3, 48))
    return widths
