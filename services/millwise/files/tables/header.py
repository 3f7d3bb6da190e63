"""Finds a table's header, and which of its columns are the wanted ones."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from millwise.files.notices import did_you_mean, notice, quoted
from millwise.files.spreadsheets.sheet import Row, Sheet
from millwise.files.tables.cells import Placed, as_text
from millwise.files.tables.columns import Wanted
from millwise.files.tables.headings import (
    EXACT,
    MAPPED,
    RESPELLED,
    Headings,
    lookalike,
)
from millwise.files.tables.units import unit_called
from millwise.plant.errors import Fault, InputError
from millwise.plant.file_format import FileFormat

SEARCHED_ROWS = 50


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int
    headings: Sequence[str]
    columns: Sequence[Placed]
    body: Sequence[Row]
    files: FileFormat

    @cached_property
    def by_name(self) -> Mapping[str, Placed]:
        return {column.wanted.name: column for column in self.columns}

    @cached_property
    def others(self) -> Mapping[int, str]:
        """The headings that stand for no wanted column, by place."""
        taken = {column.place for column in self.columns if not column.parts}
        return {place: text for place, text in enumerate(self.headings) if text and place not in taken}

    @property
    def unread(self) -> list[str]:
        """The `others` that are no part of the id either."""
        parts = {part.place for column in self.columns for part in column.parts}
        return [text for place, text in self.others.items() if place not in parts]

    def missing(self, name: str, prefix: str = "") -> Fault:
        if heading := self.files.source(prefix + name).column:
            advice = did_you_mean(heading, self.others.values())
            message = f"this column is needed, and none is called {quoted(heading)} as files.columns says"
            return self.sheet.fault(message + advice, self.row, name)
        similar = lookalike(name, self.unread)
        advice = (
            f"; if {quoted(similar)} is meant, rename it, or" if similar else "; if it has another heading,"
        )
        message = f"this column is needed{advice} name that as files.columns.{prefix}{name} in the plant file"
        return self.sheet.fault(message, self.row, name)

    def mention_unread(self, wanted: Iterable[str], prefix: str) -> None:
        """A misspelt heading of an optional column would otherwise pass unnoticed."""
        for name in wanted if self.unread else ():
            if name not in self.by_name:
                message = f"is not read; if it means {name}, rename it or set files.columns.{prefix}{name}"
                notice(self.sheet.fault(message, self.row, lookalike(name, self.unread) or self.unread[0]))


def find_header(sheet: Sheet, headings: Headings, needed: Iterable[str]) -> Header | None:
    """Among the first rows, the one with the needed headings and the most others."""
    best, most, needed = None, 0, set(needed)
    for index, row in enumerate(sheet.rows[:SEARCHED_ROWS]):
        names = headings.names_in(row)
        if needed <= names and len(names) > most:
            best, most = index, len(names)
    if best is None:
        return None
    row, body = sheet.rows[best], sheet.rows[best + 1 :]
    texts = [" ".join(as_text(cell).split()) for cell in row.cells]
    units = body[0] if body and _holds_units(body[0], texts, headings, needed) else None
    columns = _place(sheet, row.number, texts, units, headings)
    rows = [other for other in body if other is not units and other.cells != row.cells]
    return Header(sheet, row.number, texts, columns, rows, headings.files)


def _holds_units(row: Row, texts: Sequence[str], headings: Headings, needed: set[str]) -> bool:
    """A row beneath the header with a unit or a dash for each column, and nothing that names an order."""
    cells = [as_text(cell) for cell in row.cells]
    for text, cell in zip(texts, cells, strict=False):
        is_key = text in headings.id_parts or any(match.name in needed for match in headings.matches(text))
        if is_key and cell.strip("-–[]()"):
            return False
    return not any(re.match(r"[+-]?[.,]?\d", cell) for cell in cells) and any(
        unit_called(cell) or cell == "-" for cell in cells
    )


def _place(
    sheet: Sheet, row: int, texts: Sequence[str], units: Row | None, headings: Headings
) -> list[Placed]:
    found: dict[str, list[tuple[int, Placed]]] = {}
    faults = []
    for place, text in enumerate(texts):
        below = as_text(units.cell(place)) if units else ""
        for match in (headings.matches(text) or headings.matches(f"{text} {below}")) if text else ():
            wanted, stated = headings.wanted[match.name], unit_called(below)
            unit = match.unit or (stated if match.rank == MAPPED else None) or wanted.unit
            if wanted.unit and unit and unit.measures != wanted.unit.measures:
                faults.append(sheet.fault(f"{quoted(below)} is no unit for {match.name}", row, text))
            elif unit and stated and stated.measures == unit.measures and stated != unit:
                faults.append(sheet.fault(f"is in another unit than the {below} beneath it", row, text))
            found.setdefault(match.name, []).append((match.rank, Placed(wanted, place, text, unit)))
    if (places := headings.id_places(texts)) and all(places):
        twice = (texts[own[1]] for own in places if own[1:])
        faults += (
            sheet.fault("stands twice, and is part of the id; rename one", row, text) for text in twice
        )
        parts = tuple(Placed(Wanted(f"\0{own[0]}", "text"), own[0], texts[own[0]]) for own in places)
        heading = " + ".join(part.heading for part in parts)
        found["id"] = [(MAPPED, Placed(headings.wanted["id"], parts[0].place, heading, parts=parts))]
    columns = []
    for name, rivals in found.items():
        (rank, first), *rest = sorted(rivals, key=lambda rival: rival[0])
        if rest and (rest[0][0] == rank or (rank, rest[0][0]) == (EXACT, RESPELLED)):
            message = (
                f"both {quoted(first.heading)} and {quoted(rest[0][1].heading)} stand for {name}; rename one"
            )
            faults.append(sheet.fault(message, row, name))
        columns.append(first)
    if faults:
        raise InputError(*faults)
    return columns


def overflowing(header: Header) -> dict[int, Fault]:
    """Rows of separated text with more cells than the header: an unquoted comma has shifted their values."""
    separator, width = header.sheet.separator, len(header.headings)
    if separator is None:
        return {}
    longer = [row for row in header.body if len(row.cells) > width]
    if 2 * len(longer) > len(header.body):  # a separator ends every row but the header
        longer = [row for row in longer if any(row.cells[width:]) or len(row.cells) > width + 1]
    advice = f"put a text or number that holds a {separator!r} in quotation marks"
    return {
        row.number: header.sheet.fault(
            f"has {len(row.cells)} cells for {width} columns; {advice}", row.number
        )
        for row in longer
        if any(row.cells[width:]) or (separator == "," and _has_split_number(row))
    }


def _has_split_number(row: Row) -> bool:
    return bool(re.search(r"(?:^|,)\d+,\d+(?:\.\d+)?(?:,|$)", ",".join(map(str, row.cells))))
