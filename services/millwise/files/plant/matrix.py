"""Changeovers as a matrix: a row for each family before, a column for each family after."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from millwise.files.notices import notice, quoted
from millwise.files.spreadsheets.sheet import Row, Sheet
from millwise.files.tables.cells import Conventions, Placed, as_name, as_text, read_records
from millwise.files.tables.columns import Wanted
from millwise.files.tables.header import SEARCHED_ROWS
from millwise.files.tables.headings import Headings
from millwise.files.tables.names import folded
from millwise.files.tables.units import Unit, unit_called, words
from millwise.plant.errors import Fault, InputError

_BEFORE, _AFTER = ("from", "von", "de"), ("to", "nach", "para", "vers")
_BLANK_DIAGONAL = re.compile(r"[-–—xX/\\]+|n/a")


class Entry(NamedTuple):
    """What one row of a list, or one cell of a matrix, says of a pair."""

    before: str
    after: str
    values: Mapping[str, str]
    faults: Mapping[str, Fault]
    file: str
    row: int
    column: str | None = None
    """The heading above a matrix's cell."""

    def fault(self, message: str, field: str) -> Fault:
        if self.column is not None:
            return Fault(f"{field}: {message}", self.column, self.file, self.row)
        return Fault(message, field, self.file, self.row)


class _Block(NamedTuple):
    captions: Sequence[Row]
    """The rows between the matrix before and this one."""
    top: Row
    corner: int
    body: Sequence[Row]


def matrices_in(
    sheet: Sheet, headings: Headings, holds: str | None, path: Path, given: Conventions
) -> Iterator[Entry]:
    """The cells of every matrix in the sheet; they may stand one beneath the other."""
    for block in _blocks(sheet.rows):
        corner = " ".join(as_text(cell) for cell in block.top.cells[: block.corner + 1])
        captions = [" ".join(map(as_text, row.cells)) for row in reversed(block.captions)]
        labels = [corner, *captions, sheet.title or "", path.stem]
        quantity = _quantity(labels, headings, holds)
        if quantity is None:
            names = " or ".join(name for name, wanted in headings.wanted.items() if wanted.type != "text")
            setting = f"{headings.prefix.rstrip('.')}: {{minutes: {path.name}}}"
            message = f"does this matrix hold {names}? Say so in its corner cell, or as {setting}"
            raise InputError(sheet.fault(message, block.top.number))
        transposed = _rows_are_later(corner)
        if transposed:
            notice(
                sheet.fault(f"{quoted(corner)} is read as: rows are 'to', columns 'from'", block.top.number)
            )
        for entry in _entries(sheet, block, *quantity, given):
            yield entry._replace(before=entry.after, after=entry.before) if transposed else entry


def _blocks(rows: Sequence[Row]) -> Iterator[_Block]:
    """A matrix begins at a row whose names come back down the first column. The next one repeats that row."""
    found = next(filter(None, (_top_at(rows, n) for n in range(min(len(rows), SEARCHED_ROWS)))), None)
    if found is None:
        return
    first, corner = found
    names = _names(rows[first], corner)
    tops = [n for n in range(first, len(rows)) if n == first or _is_top(rows[n], corner, names)]
    captions = rows[:first]
    for top, following in zip(tops, [*tops[1:], len(rows)], strict=True):
        end = following
        while following < len(rows) and end > top + 1 and not _names(rows[end - 1], corner):
            end -= 1
        yield _Block(captions, rows[top], corner, rows[top + 1 : end])
        captions = rows[end:following]


def _names(row: Row, corner: int) -> set[str]:
    return {folded(as_text(cell)) for cell in row.cells[corner + 1 :] if cell != ""}


def _is_top(row: Row, corner: int, names: set[str]) -> bool:
    return folded(as_text(row.cell(corner))) not in names and _names(row, corner) == names


def _top_at(rows: Sequence[Row], index: int) -> tuple[int, int] | None:
    for corner in range(3):
        across = _names(rows[index], corner)
        if len(across) > 1 and rows[index].cell(corner + 1) != "":
            down = {folded(as_text(row.cell(corner))) for row in rows[index + 1 :]}
            if 2 * len(across & down) > min(len(across), len(down)):
                return index, corner
    return None


def _quantity(
    labels: Sequence[str], headings: Headings, holds: str | None
) -> tuple[Wanted, Unit | None] | None:
    """Which column the numbers belong to, and their unit: from the nearest label that names just one."""
    amounts = {name: wanted for name, wanted in headings.wanted.items() if wanted.type != "text"}
    barring = tuple(word for wanted in amounts.values() for word in wanted.words)
    named = next((found for label in labels if len(found := _named_in(label, amounts)) == 1), {})
    name = holds or next(iter(named), None)
    if name is None:
        return None
    unit = headings.files.source(headings.prefix + name).unit
    return amounts[name]._replace(words=barring), named.get(name) or (unit_called(unit) if unit else None)


def _named_in(label: str, amounts: Mapping[str, Wanted]) -> dict[str, Unit | None]:
    found: dict[str, Unit | None] = {}
    for word in words(label):
        unit = (
            unit_called(word) if len(word) > 1 or re.search(rf"[(\[]{word}[)\]]|in {word}\b", label) else None
        )
        for name, wanted in amounts.items():
            if unit and wanted.unit and unit.measures == wanted.unit.measures:
                found[name] = unit
            elif word.removesuffix("s") == words(name)[0]:
                found.setdefault(name, None)
    return found


def _rows_are_later(corner: str) -> bool:
    ends = [word for word in words(corner.replace("/", " ")) if word in _BEFORE + _AFTER]
    return len(ends) == 2 and ends[0] in _AFTER and ends[1] in _BEFORE


def _entries(
    sheet: Sheet, block: _Block, wanted: Wanted, unit: Unit | None, given: Conventions
) -> Iterator[Entry]:
    label = Placed(Wanted("", "text"), block.corner, "from")
    places = [place for place, cell in enumerate(block.top.cells) if place > block.corner and cell != ""]
    across = {place: _name(sheet, block.top, place) for place in places}
    # Records are keyed by name, so each column gets its place in front; the unit stays at the end.
    columns = [
        Placed(wanted._replace(name=f"{n}.{wanted.name}"), n, name, unit) for n, name in across.items()
    ]
    spelling = {folded(name): name for name in across.values()}
    body = [_without_blank_diagonal(row, block.corner, across) for row in block.body]
    for row, record in zip(
        body, read_records(sheet, body, [label, *columns], given, lenient=False), strict=True
    ):
        before = record.values.get("", "")
        before = before if before in across.values() else spelling.get(folded(before), before)
        if "" in record.faults:
            raise InputError(record.faults[""])
        if any(cell != "" for cell in row.cells[places[-1] + 1 :]):
            raise InputError(sheet.fault("has more cells than the matrix has columns", row.number))
        for column in columns:
            value, fault = record.values.get(column.wanted.name), record.faults.get(column.wanted.name)
            if value or fault:
                values, faults = {wanted.name: value} if value else {}, {wanted.name: fault} if fault else {}
                yield Entry(before, column.heading, values, faults, sheet.file, row.number, column.heading)


def _name(sheet: Sheet, top: Row, place: int) -> str:
    try:
        name = as_name(top.cells[place])
    except ValueError as error:
        raise InputError(sheet.fault(str(error), top.number)) from None
    if sheet.doubt and not name.isascii():
        raise InputError(sheet.doubt)
    return name


def _without_blank_diagonal(row: Row, corner: int, across: Mapping[int, str]) -> Row:
    own = as_text(row.cell(corner))
    cells = [
        "" if across.get(place) == own and _BLANK_DIAGONAL.fullmatch(as_text(cell)) else cell
        for place, cell in enumerate(row.cells)
    ]
    return Row(row.number, cells)
