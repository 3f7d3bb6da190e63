"""Finds a table's header, and which of its columns are the wanted ones."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from millwise.files.notices import notice, quoted
from millwise.files.spreadsheets.sheet import Row, Sheet
from millwise.files.tables.cells import Placed, as_text
from millwise.files.tables.columns import Wanted
from millwise.files.tables.units import Unit, split_name, squashed, unit_called, words
from millwise.plant.errors import Fault, InputError
from millwise.plant.file_format import FileFormat

SEARCHED_ROWS = 50
_MAPPED, _EXACT, _RESPELLED, _OTHER_UNIT, _ALIAS = range(5)
_BRACKETS = re.compile(r"\s*[(\[][^)\]]*[)\]]$")
_DURATIONS = ("", "time", "duration", "minutes")
"""What stands before the unit in another heading for `minutes`."""


class _Match(NamedTuple):
    rank: int
    name: str
    unit: Unit | None = None


@dataclass(frozen=True)
class Headings:
    """Knows the wanted columns by any spelling of their headings."""

    wanted: Mapping[str, Wanted]
    files: FileFormat
    prefix: str = ""
    """What stands before these columns' names in `files.columns`."""

    @cached_property
    def _by_spelling(self) -> Mapping[str, list[_Match]]:
        found: dict[str, list[_Match]] = {}
        for name, column in self.wanted.items():
            source = self.files.source(self.prefix + name)
            unit = unit_called(source.unit) if source.unit else None
            spellings = [(name, _Match(_RESPELLED, name, None if source.column else unit))]
            spellings += [(alias, _Match(_ALIAS, name)) for alias in column.aliases]
            if source.column:
                spellings.append((source.column, _Match(_MAPPED, name, unit)))
            for spelling, match in spellings:
                found.setdefault(_key(spelling), []).append(match)
        return found

    @cached_property
    def _by_stem(self) -> Mapping[str, list[Wanted]]:
        found: dict[str, list[Wanted]] = {}
        for column in self.wanted.values():
            if column.unit:
                stem = squashed(split_name(column.name)[0])
                for ending in _DURATIONS if column.name.endswith("minutes") else ("",):
                    found.setdefault(stem + ending, []).append(column)
        return found

    def matches(self, heading: str) -> list[_Match]:
        """What the heading may stand for. Only through `files.columns` can that be several columns."""
        found = self._by_spelling.get(_key(heading)) or list(self._in_other_units(heading))
        if not found:  # such as `Cost (EUR)` or `Tinplate (yes/no)`
            bare = self._by_spelling.get(_key(_BRACKETS.sub("", heading[:400])), ())
            found = [match._replace(rank=_ALIAS) for match in bare if not self.wanted[match.name].unit]
        if mapped := [match for match in found if match.rank == _MAPPED]:
            return mapped + [match for match in found if match.rank == _RESPELLED]
        return [match._replace(rank=_EXACT) for match in found if match.name == heading] or found[:1]

    def knows(self, heading: str) -> bool:
        return any(map(str.isalpha, heading[:400])) and bool(self.matches(heading))

    def _in_other_units(self, heading: str) -> Iterator[_Match]:
        """Such as `Width (in)` for `width_mm`, or `width_mm [mm]`."""
        parts = words(heading)
        for cut in range(max(0, len(parts) - 3), len(parts)):
            stem, unit = "".join(parts[:cut]), unit_called("".join(parts[cut:]))
            if unit is None or (not stem and len(heading) < 5 and heading.lower() not in ("min", "mins")):
                continue
            for column in self._by_stem.get(stem, ()):
                if column.unit and column.unit.measures == unit.measures:
                    yield _Match(_OTHER_UNIT, column.name, unit)
            for match in self._by_spelling.get(stem, ()):
                if self.wanted[match.name].unit == unit and match.rank == _RESPELLED:
                    yield _Match(_OTHER_UNIT, match.name, unit)

    def names_in(self, row: Row) -> set[str]:
        texts = (cell for cell in row.cells[:1000] if isinstance(cell, str) and cell)
        return {match.name for text in texts for match in self.matches(text)}


def _key(heading: str) -> str:
    return squashed(heading) or heading.strip()


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int
    headings: Sequence[str]
    columns: Sequence[Placed]
    body: Sequence[Row]

    @cached_property
    def by_name(self) -> Mapping[str, Placed]:
        return {column.wanted.name: column for column in self.columns}

    @cached_property
    def others(self) -> Mapping[int, str]:
        """The headings that stand for no wanted column, by place."""
        taken = {column.place for column in self.columns}
        return {place: text for place, text in enumerate(self.headings) if text and place not in taken}

    def lookalike(self, name: str) -> str | None:
        """A heading that is not read, but may be meant as this column."""
        others = {squashed(_BRACKETS.sub("", text[:400])): text for text in self.others.values()}
        stem, _ = split_name(name)
        near = get_close_matches(squashed(name), others, 1, 0.8) or get_close_matches(
            squashed(stem), others, 1, 0.85
        )
        return others[near[0]] if near and near[0] else None

    def missing(self, name: str, prefix: str = "") -> Fault:
        similar = self.lookalike(name)
        advice = (
            f"; if {quoted(similar)} is meant, rename it, or" if similar else "; if it has another heading,"
        )
        message = f"this column is needed{advice} name that as files.columns.{prefix}{name} in the plant file"
        return self.sheet.fault(message, self.row, name)

    def mention_lookalikes(self, wanted: Iterable[str], prefix: str = "", *, always: bool = False) -> None:
        """A misspelt heading of an optional column would otherwise pass as one that is carried along.

        With `always`, any heading that is not read counts as a lookalike.
        """
        unread = next(iter(self.others.values()), None)
        for name in wanted if unread else ():
            if name in self.by_name or "." in name:
                continue
            if similar := self.lookalike(name) or (unread if always else None):
                message = f"is not read; if it means {name}, rename it or set files.columns.{prefix}{name}"
                notice(self.sheet.fault(message, self.row, similar))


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
    return Header(sheet, row.number, texts, columns, rows)


def _holds_units(row: Row, texts: Sequence[str], headings: Headings, needed: set[str]) -> bool:
    """A row beneath the header with a unit or a dash for each column, and nothing that names an order."""
    cells = [as_text(cell) for cell in row.cells]
    for text, cell in zip(texts, cells, strict=False):
        if any(match.name in needed for match in headings.matches(text)) and cell.strip("-–[]()"):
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
            unit = match.unit or (stated if match.rank == _MAPPED else None) or wanted.unit
            if wanted.unit and unit and unit.measures != wanted.unit.measures:
                faults.append(sheet.fault(f"{quoted(below)} is no unit for {match.name}", row, text))
            elif unit and stated and stated.measures == unit.measures and stated != unit:
                faults.append(sheet.fault(f"is in another unit than the {below} beneath it", row, text))
            found.setdefault(match.name, []).append((match.rank, Placed(wanted, place, text, unit)))
    columns = []
    for name, rivals in found.items():
        (rank, first), *rest = sorted(rivals, key=lambda rival: rival[0])
        if rest and (rest[0][0] == rank or (rank, rest[0][0]) == (_EXACT, _RESPELLED)):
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
