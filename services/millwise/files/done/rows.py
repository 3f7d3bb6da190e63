"""The rows of the file in plain spelling, with the stage and line that each is about."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

from millwise.files.done.columns import done_columns
from millwise.files.notices import did_you_mean, notice, quoted
from millwise.files.order_book import order_rows
from millwise.files.spreadsheets.opening import candidates, read_sheets
from millwise.files.spreadsheets.sheet import Sheet
from millwise.files.tables.cells import Conventions, read_records
from millwise.files.tables.header import Header, find_header, overflowing
from millwise.files.tables.headings import Headings
from millwise.files.tables.names import Names, by_folded, folded
from millwise.files.tables.units import squashed
from millwise.plant.errors import Fault, InputError
from millwise.plant.plant import Plant

_KEYS = ("id", "line", "stage")
_DASHES = ("-", "–", "—")


@dataclass(frozen=True)
class Row:
    header: Header
    number: int
    cells: Mapping[str, str]
    times: Mapping[str, float]
    stage: str | None
    line: str | None

    def fault(self, message: str, column: str | None) -> Fault:
        placed = self.header.by_name.get(column or "")
        heading = placed.heading if placed else "order" if column == "id" else column
        return self.header.sheet.fault(message, self.number, heading)

    def placed(self, error: InputError) -> list[Fault]:
        return [self.fault(fault.message, fault.field) for fault in error.faults]

    @property
    def remaining_min(self) -> float | None:
        return float(self.cells["remaining_min"]) if "remaining_min" in self.cells else None


class Spellings:
    """Finds a name that is written in other letters, or has lost its leading zeros."""

    def __init__(self, names: Iterable[str], fold: Callable[[str], str] = folded) -> None:
        self._names, self._fold = dict.fromkeys(names), fold
        self._folded = by_folded(self._names, fold)

    def find(self, text: str) -> str | None:
        return text if text in self._names else self._folded.get(self._fold(text))

    def nearest(self, text: str) -> str:
        return did_you_mean(text, list(self._names)[:2000])


def read_rows(plant: Plant, data: bytes, file: str, faults: list[Fault]) -> Iterator[Row]:
    """Of every sheet that has such rows. A row at fault is left out, and adds to `faults`."""
    headings = Headings(done_columns(plant), plant.files)
    sheets = candidates(read_sheets(data, file, plant.files.encoding, headings.knows), None, file)
    headers = [_header(sheet, headings) for sheet in sheets]
    if not any(headers):
        message = "no row names the columns; one of order, line and stage is needed"
        raise InputError(sheets[0].fault(message, sheets[0].rows[0].number))
    for sheet, header in zip(sheets, headers, strict=True):
        if header is None:
            notice(sheet.fault("is not read, since it has no column order, line or stage"))
        else:
            yield from _rows(plant, header, faults)


def _header(sheet: Sheet, headings: Headings) -> Header | None:
    needs = (keys for size in (3, 2, 1) for keys in combinations(_KEYS, size))
    return next(filter(None, (find_header(sheet, headings, keys) for keys in needs)), None)


def _rows(plant: Plant, header: Header, faults: list[Fault]) -> Iterator[Row]:
    sheet, shifted, names = header.sheet, overflowing(header), Names(plant, header.sheet)
    faults += shifted.values()
    for heading in header.unread:
        similar = did_you_mean(heading, done_columns(plant).keys() - header.by_name.keys())
        notice(sheet.fault(f"is not read{similar}", header.row, heading))
    rows = [row for row in order_rows(header) if row.number not in shifted]
    conventions = Conventions(plant.files, plant.timeline.zone)
    for record in read_records(sheet, rows, header.columns, conventions, lenient=True):
        cells = {name: text for name, text in record.values.items() if text not in _DASHES}
        row = Row(header, record.row, names.respelled(cells, record.row), {}, None, None)
        found = list(record.faults.values())
        times = dict(_times(plant, row, found))
        stage, line = _place(plant, row, found)
        if not 0 <= (row.remaining_min or 0.0) <= 525_600:
            found.append(row.fault("must be from 0 to a year", "remaining_min"))
        if len(campaign := cells.get("campaign", "")) > 200 or not campaign.isprintable():
            found.append(row.fault("must be a name of up to 200 printable characters", "campaign"))
        faults += found
        if cells and not found:
            yield Row(header, record.row, row.cells, times, stage, line)


def _times(plant: Plant, row: Row, faults: list[Fault]) -> Iterator[tuple[str, float]]:
    for name, text in row.cells.items():
        if row.header.by_name[name].wanted.type == "time":
            try:
                yield name, plant.timeline.parse(text)
            except ValueError as error:
                faults.append(row.fault(str(error), name))


def _place(plant: Plant, row: Row, faults: list[Fault]) -> tuple[str | None, str | None]:
    def named(column: str, known: Mapping[str, object]) -> str | None:
        if (text := row.cells.get(column)) is None or text in known:
            return text
        alike = [name for name in known if squashed(name) == squashed(text) or folded(name) == folded(text)]
        if len(alike) != 1:
            faults.append(
                row.fault(f"no {column} is called {quoted(text)}; there are {', '.join(known)}", column)
            )
        return next(iter(alike), None)

    stage, line = named("stage", plant.stages), named("line", plant.stage_of)
    if stage and line and plant.stage_of[line] != stage:
        faults.append(row.fault(f"{line} is a line of {plant.stage_of[line]}, not of {stage}", "line"))
    return plant.stage_of[line] if line else stage, line
