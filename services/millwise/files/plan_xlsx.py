"""A plan as a workbook: a summary, a work list for each line, and the campaigns."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from millwise.files.work_lists import (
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

_ILLEGAL_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"
_HEADING_FONT, _HEADING_FILL = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F3A52")


class _Heading(NamedTuple):
    names: Sequence[str]


Rows = Sequence[Sequence[Value] | _Heading]


def plan_workbook(document: Document) -> bytes:
    book = Workbook(write_only=True)
    lists = work_lists(document)
    titles = sheet_titles(its.line for its in lists)
    _add_sheet(book, SUMMARY, list(_summary(document, lists)))
    columns = {
        stage: columns_of(row for its in lists if its.stage == stage for row in its.rows)
        for stage in {its.stage for its in lists}
    }
    for its in lists:
        # The lines of a stage share their columns, so that a row can be moved from one sheet to another.
        names = columns[its.stage]
        rows: Rows = [_Heading(names), *([row.get(name) for name in names] for row in its.rows)]
        _add_sheet(book, titles[its.line], rows, is_table=True)
    if campaigns := list(_campaigns(document)):
        _add_sheet(book, CAMPAIGNS, campaigns)
    data = io.BytesIO()
    book.save(data)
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
        ("Line", "Stage", "Operations"), [(its.line, its.stage, len(its.rows)) for its in lists]
    )
    yield from _section(("Not planned", "Reason"), [(u["order"], u["reason"]) for u in document["unplanned"]])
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


def _add_sheet(book: Workbook, title: str, rows: Rows, *, is_table: bool = False) -> None:
    sheet: Any = book.create_sheet(title)
    widths: dict[int, int] = {}
    for row in rows[:200]:
        for column, value in enumerate(row.names if isinstance(row, _Heading) else row, 1):
            length = len(_TIME_FORMAT if isinstance(value, datetime) else str(value or ""))
            widths[column] = max(widths.get(column, 8), min(length + 3, 48))
    for column, width in widths.items():
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    if is_table:
        sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(rows)}"
    for row in rows:
        if isinstance(row, _Heading):
            sheet.append([_heading(sheet, name) for name in row.names])
        else:
            sheet.append([_cell(sheet, value) for value in row])


def _heading(sheet: Any, name: str) -> Any:
    cell = _text(sheet, name)
    cell.font, cell.fill = _HEADING_FONT, _HEADING_FILL
    return cell


def _cell(sheet: Any, value: Value) -> Any:
    if isinstance(value, datetime):
        cell = WriteOnlyCell(sheet, value.replace(tzinfo=None))
        cell.number_format = _TIME_FORMAT
        return cell
    return _text(sheet, value) if isinstance(value, str) else value


def _text(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, _ILLEGAL_IN_XML.sub("", text))
    cell.data_type = "s"
    if text.startswith(FORMULA_STARTS):
        cell.quotePrefix = True  # it stays text even after the planner edits the cell
    return cell
