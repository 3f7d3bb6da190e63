"""Writes sheets in which users' text stays text."""

import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from xlsxwriter import Workbook  # type: ignore[import-untyped]

from millwise.files.plans.work_lists import FORMULA_STARTS, Document, Value

_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"


class Heading(NamedTuple):
    names: Sequence[str]


Rows = Sequence[Sequence[Value] | Heading]


class Book:
    def __init__(self, document: Document) -> None:
        """Each printed page names the document's `version` and `now`."""
        self._data = io.BytesIO()
        self._dated = (
            f"Version {document['version']}, {datetime.fromisoformat(document['now']):%Y-%m-%d %H:%M}"
        )
        self._book = Workbook(
            self._data, {"in_memory": True, "remove_timezone": True, "nan_inf_to_errors": True}
        )
        self._heading = self._book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F3A52"})
        self._time = self._book.add_format({"num_format": _TIME_FORMAT})
        self._day = self._book.add_format({"num_format": "yyyy-mm-dd"})
        self._kept_as_text = self._book.add_format({"quote_prefix": True})  # even once the cell is edited

    def add_table(self, title: str, names: Sequence[str], rows: Iterable[Mapping[str, Value]]) -> None:
        """A sheet that can be sorted and filtered."""
        self.add_sheet(title, [Heading(names), *([row.get(n) for n in names] for row in rows)], is_table=True)

    def add_sheet(self, title: str, rows: Rows, *, is_table: bool = False) -> None:
        sheet = self._book.add_worksheet(title)
        widths = _widths(rows)
        for column, width in widths.items():
            sheet.set_column(column, column, width)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_header(f"&L&A&C{self._dated}&RPage &P of &N")
        if is_table:
            sheet.freeze_panes(1, 1)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, len(rows) - 1, len(widths) - 1)
        for number, row in enumerate(rows):
            if isinstance(row, Heading):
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
            elif isinstance(value, date):
                sheet.write_datetime(
                    number, column, value, self._time if isinstance(value, datetime) else self._day
                )
            elif value is not None:
                sheet.write_number(number, column, value)

    def close(self) -> bytes:
        self._book.close()
        return self._data.getvalue()


def _widths(rows: Rows) -> dict[int, int]:
    widths: dict[int, int] = {}
    for row in rows[:200]:
        for column, value in enumerate(row.names if isinstance(row, Heading) else row):
            length = len(_TIME_FORMAT if isinstance(value, datetime) else str(value or ""))
            widths[column] = max(widths.get(column, 8), min(length + 3, 48))
    return widths
