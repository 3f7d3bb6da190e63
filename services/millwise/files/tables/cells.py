"""From a sheet's cells to plain spelling: ISO times, decimal points, our units, yes and no."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from millwise.files import limits
from millwise.files.notices import notice, quoted
from millwise.files.spreadsheets.sheet import Cell, Row, Sheet, Unreadable
from millwise.files.tables.columns import Wanted
from millwise.files.tables.number_cells import (
    NumberStyle,
    is_hours_and_minutes,
    marks_shown,
    plain_number,
    settle_mark,
)
from millwise.files.tables.time_cells import TimeStyle, is_serial, orders_shown
from millwise.files.tables.units import SECONDS, Unit
from millwise.plant.errors import Fault
from millwise.plant.file_format import DecimalMark, FileFormat
from millwise.plant.placeholder_dates import is_placeholder

_YES = "yes y true t on 1 1.0 -1 x ✓ ✔ ja j wahr oui vrai si sí sì sim verdadero verdadeiro vero tak да 是"
_NO = "no n false f off 0 0.0 nein nee falsch non faux não nao falso nie нет 否"
_FLAGS = {word: flag for flag, words in (("yes", _YES), ("no", _NO)) for word in words.split()}
_NOTHING = frozenset({"-", "–", "—", "n/a", "na", "n.a.", "null", "none", "\\n"})
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|[A-ZÄÖÜ/0]{3,8}[!?]|#{3,})")
_LIST_SEPARATOR = re.compile(r"\s*[|;]\s*")

Reader = Callable[[Cell], str]


class Placed(NamedTuple):
    """A wanted column, found in a sheet."""

    wanted: Wanted
    place: int
    heading: str
    unit: Unit | None = None
    parts: "tuple[Placed, ...]" = ()
    """Of an id that is made of several columns. `place` is that of the first."""


class Conventions(NamedTuple):
    """What the plant file says of how its files are read."""

    files: FileFormat
    zone: ZoneInfo


class Record(NamedTuple):
    row: int
    values: dict[str, str]
    """By our names. An empty cell, or one at fault, is left out."""
    faults: Mapping[str, Fault]


def read_records(
    sheet: Sheet, rows: Sequence[Row], columns: Sequence[Placed], conventions: Conventions, *, lenient: bool
) -> list[Record]:
    """With `lenient`, a dash or n/a counts as an empty cell."""
    styles = _Styles(sheet, rows, columns, conventions)
    simple = (part for column in columns for part in column.parts or [column])
    readers = [(column, _guarded(styles.reader(column), column, sheet, lenient)) for column in simple]
    joined = [column for column in columns if column.parts]
    records = []
    for row in rows:
        values, faults = {}, {}
        for column, read in readers:
            if (cell := row.cell(column.place)) != "":
                try:
                    if text := read(cell):
                        values[column.wanted.name] = text
                except ValueError as error:
                    faults[column.wanted.name] = sheet.fault(str(error), row.number, column.heading)
        for column in joined:
            texts = {part: values.pop(part.wanted.name, "") for part in column.parts}
            found = [faults.pop(part.wanted.name) for part in column.parts if part.wanted.name in faults]
            if all(texts.values()):
                values[column.wanted.name] = conventions.files.id_separator.join(texts.values())
            elif found or any(texts.values()):
                empty = next(part.heading for part, text in texts.items() if not text)
                found.append(sheet.fault("a value is needed, since it is part of the id", row.number, empty))
                faults[column.wanted.name] = found[0]
        records.append(Record(row.number, values, faults))
    return records


def _guarded(read: Reader, column: Placed, sheet: Sheet, lenient: bool) -> Reader:
    is_text = column.wanted.type == "text"

    @lru_cache(maxsize=4096, typed=True)
    def guarded(cell: Cell) -> str:
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        if isinstance(cell, str):
            if len(cell) > limits.CELL_CHARACTERS:
                raise ValueError(f"is longer than the limit of {limits.CELL_CHARACTERS:,} characters")
            if _SPREADSHEET_ERROR.fullmatch(cell):
                raise ValueError(f"holds the spreadsheet's error {cell}")
            if sheet.doubt and not cell.isascii():
                raise ValueError(sheet.doubt.message)
            if lenient and (cell == "NULL" or (not is_text and cell.lower() in _NOTHING)):
                return ""
        try:
            return read(cell)
        except OverflowError:
            raise ValueError(f"{quoted(cell)} is out of range") from None

    return guarded


class _Styles:
    """Gathers what a sheet shows of its decimal mark and its order of day and month."""

    def __init__(
        self, sheet: Sheet, rows: Sequence[Row], columns: Sequence[Placed], given: Conventions
    ) -> None:
        self._sheet, self._rows, self._given = sheet, rows, given
        self._cells = {
            c.place: {row.cell(c.place) for row in rows} for c in columns if c.wanted.type != "text"
        }
        numbers = [c for c in columns if c.wanted.type in ("number", "whole", "numbers")]
        self._marks = {column.place: marks_shown(self._number_texts(column)) for column in numbers}
        self._all_marks = frozenset(mark for marks in self._marks.values() for mark in marks)
        times = [column for column in columns if column.wanted.type == "time"]
        shown = orders_shown(
            text for column in times for text in self._texts(column) if not is_placeholder(text)
        )
        order = given.files.date_order or (next(iter(shown)) if len(shown) == 1 else None)
        self._times = TimeStyle(given.zone, order, given.files.clock_change)

    def _texts(self, column: Placed) -> Iterable[str]:
        return (cell for cell in self._cells[column.place] if isinstance(cell, str) and cell)

    def _number_texts(self, column: Placed) -> Iterable[str]:
        if column.wanted.type != "numbers":
            return self._texts(column)
        # A lone 40,48 may be two passes, so it proves no decimal comma.
        lists = (text for text in self._texts(column) if "|" in text or "," not in text)
        return (part for text in lists for part in _LIST_SEPARATOR.split(text))

    def _mark(self, column: Placed) -> DecimalMark | None:
        setting = self._given.files.decimal_mark
        if self._sheet.separator == "," and not self._all_marks:
            return setting or "point"  # where the comma is the decimal mark, it does not part the cells
        return settle_mark(setting, [self._marks[column.place], self._all_marks])

    def reader(self, column: Placed) -> Reader:
        if column.wanted.type == "text":
            return as_name
        if column.wanted.type == "flag":
            return as_flag
        if column.wanted.type == "time":
            return self._time_reader(column)
        style = NumberStyle(column.wanted, self._mark(column), column.unit)
        if style.takes_durations:
            self._mention_clock_times(column)
        read = _as_numbers if column.wanted.type == "numbers" else _as_number
        return lambda cell: read(cell, style)

    def _mention_clock_times(self, column: Placed) -> None:
        if any(map(is_hours_and_minutes, self._texts(column))):
            row = next(row for row in self._rows if is_hours_and_minutes(str(row.cell(column.place))))
            message = (
                f"{row.cell(column.place)} is read as hours:minutes; write minutes and seconds as 0:02:30"
            )
            notice(self._sheet.fault(message, row.number, column.heading))

    def _time_reader(self, column: Placed) -> Reader:
        texts = (as_text(cell) for cell in self._cells[column.place])
        with_clock = any(
            is_serial(text) and not text.isdigit() and not is_placeholder(text) for text in texts
        )

        def read(cell: Cell) -> str:
            text = as_text(cell)
            if is_placeholder(text):
                return ""
            if is_serial(text):
                seconds = round(float(text.replace(",", ".")) * 86_400)
                moment = self._sheet.day_zero + timedelta(seconds=seconds)
                return self._times.local(moment) if with_clock else moment.date().isoformat()
            return self._times.read(text)

        return read


def as_text(cell: Cell) -> str:
    """Any cell, much as a spreadsheet shows it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if isinstance(cell, Unreadable) else str(cell)


def as_name(cell: Cell) -> str:
    if isinstance(cell, date | time | timedelta):
        raise ValueError(f"the spreadsheet has made a date of this name ({cell}); format the column as text")
    text = as_text(cell)
    if re.fullmatch(r"\d(?:[.,]\d+)?[eE]\+\d\d", text):
        raise ValueError(f"the spreadsheet has rounded this name to {text}; format the column as text")
    return text


def as_flag(cell: Cell) -> str:
    if (flag := _FLAGS.get(as_text(cell).casefold())) is None:
        raise ValueError(f"{quoted(cell)} is neither yes nor no")
    return flag


def _as_number(cell: Cell, style: NumberStyle) -> str:
    if isinstance(cell, str):
        return cell.lower() if cell.lower() in style.wanted.words else style.read(cell)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return style.converted(float(cell))
    if style.takes_durations and (duration := _duration(cell)) is not None:
        return style.converted(duration.total_seconds(), SECONDS)
    raise ValueError(f"the spreadsheet holds {cell} here, which is not a number")


def _duration(cell: Cell) -> timedelta | None:
    if isinstance(cell, time):
        return datetime.combine(date.min, cell) - datetime.combine(date.min, time())
    if isinstance(cell, datetime) and cell.year == 1900 and cell.month == 1:
        return timedelta(days=cell.day) + (cell - datetime.combine(cell, time()))  # 24 hours or more, as h:mm
    return cell if isinstance(cell, timedelta) else None


def _as_numbers(cell: Cell, style: NumberStyle) -> str:
    if not isinstance(cell, str):
        return _as_number(cell, style)
    parts = [part for part in _LIST_SEPARATOR.split(cell) if part]
    if any(re.search(r"\d +\d", part) or ("," in part and style.mark != "comma") for part in parts):
        raise ValueError(f"{quoted(cell)} is not a list of numbers such as 40|48|55.5")
    return "|".join(plain_number(float(style.read(part))) for part in parts)
