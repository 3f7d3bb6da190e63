"""Reads a planner's running order: our workbook or CSV with its rows moved, or any list of order ids."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from millwise.files.notices import did_you_mean, quoted
from millwise.files.order_book import find_book, order_rows
from millwise.files.plans.plan_in import NEEDS_DONE
from millwise.files.plans.work_lists import FORMULA_STARTS, sheet_titles
from millwise.files.spreadsheets.opening import read_sheets
from millwise.files.spreadsheets.sheet import Sheet
from millwise.files.tables.cells import Conventions, Record, read_records
from millwise.files.tables.columns import ORDER_ID, Wanted
from millwise.files.tables.header import SEARCHED_ROWS, Header, find_header
from millwise.files.tables.headings import Headings
from millwise.files.tables.names import by_folded, folded, id_folding
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order
from millwise.plant.plant import Plant

_PLACE = (
    ORDER_ID,
    Wanted("stage", "text"),
    Wanted("line", "text"),
    Wanted("unplanned", "text"),
    Wanted("scrapped", "text"),
)
_CHOICES = (
    Wanted("start", "time"),
    Wanted("campaign", "text"),
    Wanted("step_no", "whole"),
    Wanted("step", "text"),
    Wanted("group", "whole"),
    Wanted("temperature_c", "number"),
    Wanted("speed_m_per_min", "number"),
)
"""Read only where the table names lines. In an order book these headings mean something else."""
_ALWAYS_WRITTEN = ("order", "start", "end")


class Listed(NamedTuple):
    """One row: an operation, or with neither stage nor line an order's whole route."""

    order: str
    stage: str | None
    line: str | None
    start: float | None = None
    campaign: str | None = None
    number: int | None = None
    details: Mapping[str, Any] = {}


def parse_running_order(
    plant: Plant, orders: Sequence[Order], data: bytes, file: str, *, with_done: bool = False
) -> list[Listed]:
    """The rows in their order. Raises `InputError` with every fault."""
    tanks = [
        Wanted(f"tanks.{column.name}", "whole")
        for settings in plant.stages.values()
        for column in settings.columns()
        if column.type == "text"
    ]
    headings = Headings({wanted.name: wanted for wanted in (*_PLACE, *_CHOICES, *tanks)}, plant.files)
    sheets = read_sheets(data, file, plant.files.encoding, headings.knows)
    own = {name for order in orders for name in order.cells}
    sheets = [_without_own_columns(sheet, own, headings) for sheet in sheets]
    reader = _Reader(plant, orders)
    tables = _tables(plant, sheets, headings, file)
    for header, _ in tables:
        if "from_done" in header.headings and not with_done:
            raise InputError(header.sheet.fault(NEEDS_DONE, header.row, "from_done"))
    listed = [row for header, line in tables for row in reader.rows(header, line)]
    if reader.faults:
        raise InputError(*reader.faults)
    return listed


def _without_own_columns(sheet: Sheet, own: Collection[str], headings: Headings) -> Sheet:
    """A list that we wrote shows the plant's own columns, which may be called `Order` or `Line` too."""
    for index, row in enumerate(sheet.rows[:SEARCHED_ROWS]):
        if all(heading in row.cells for heading in _ALWAYS_WRITTEN):
            ours = {row.cells.index(name) for name in (*headings.wanted, "order") if name in row.cells}
            cells = [
                "" if cell in own and place not in ours else cell for place, cell in enumerate(row.cells)
            ]
            body = (other for other in sheet.rows[index + 1 :] if other.cells != row.cells)
            return replace(sheet, rows=[row._replace(cells=cells), *body])
    return sheet


def _tables(
    plant: Plant, sheets: Sequence[Sheet], headings: Headings, file: str
) -> list[tuple[Header, str | None]]:
    """Sheets that are named after lines, or else the one table of orders."""
    line_of = {title.casefold(): line for line, title in sheet_titles(plant.stage_of).items()}
    tables: list[tuple[Header, str | None]] = []
    for sheet in sheets:
        if line := line_of.get((sheet.title or "").casefold()):
            if (header := find_header(sheet, headings, ["id"])) is None:
                raise InputError(sheet.fault("needs a column called order", sheet.rows[0].number))
            tables.append((header, line))
    if not tables and not any(sheet.title == plant.files.sheet for sheet in sheets):
        headings = Headings(headings.wanted, plant.files.model_copy(update={"sheet": None}))
    return tables or [(find_book(sheets, headings, file), None)]


class _Reader:
    def __init__(self, plant: Plant, orders: Sequence[Order]) -> None:
        self.faults: list[Fault] = []
        self._plant = plant
        self._orders = {order.id: order for order in orders}
        self._known = {"id": list(self._orders), "stage": list(plant.stages), "line": list(plant.stage_of)}
        self._folding = {"id": id_folding(plant.files), "stage": folded, "line": folded}
        self._spellings = {
            column: by_folded(names, self._folding[column]) | {name: name for name in names}
            for column, names in self._known.items()
        }
        self._counts: Counter[tuple[str, str]] = Counter()

    def rows(self, header: Header, line: str | None) -> Iterator[Listed]:
        columns = [c for c in header.columns if c.wanted in _PLACE and self._is_ours(header, c.wanted.name)]
        if line or any(column.wanted.name == "line" for column in columns):
            columns += (column for column in header.columns if column.wanted not in _PLACE)
        given = Conventions(self._plant.files, self._plant.timeline.zone)
        for record in read_records(header.sheet, order_rows(header), columns, given, lenient=True):
            is_planned = "unplanned" not in record.values or "line" in record.values
            # The times are made anew, so a start that cannot be read does no harm.
            if faults := [fault for name, fault in record.faults.items() if name != "start"]:
                self.faults += faults
            elif is_planned and record.values.get("scrapped") != "yes":
                try:
                    yield self._listed(record, line)
                except InputError as error:
                    self.faults += (f._replace(file=header.sheet.file, row=record.row) for f in error.faults)

    def _is_ours(self, header: Header, name: str) -> bool:
        """A book's own `line` or `stage` column, such as the line of a sales order, names none of ours."""
        if name not in ("stage", "line"):
            return True
        place = header.by_name[name].place
        return any(self._find(name, str(row.cell(place))) for row in header.body)

    def _find(self, column: str, text: str) -> str | None:
        spellings = self._spellings[column]
        return (
            spellings.get(text)
            or spellings.get(_unguarded(text))
            or spellings.get(self._folding[column](text))
        )

    def _named(self, record: Record, column: str) -> str | None:
        if (text := record.values.get(column)) is None or (name := self._find(column, text)):
            return text and name
        noun = "order" if column == "id" else column
        raise InputError(
            Fault(f"no {noun} is called {quoted(text)}{did_you_mean(text, self._known[column][:2000])}", noun)
        )

    def _listed(self, record: Record, sheet_line: str | None) -> Listed:
        order_id, line = self._named(record, "id"), sheet_line or self._named(record, "line")
        if order_id is None:
            raise InputError(Fault("a value is needed", "order"))
        stage = self._plant.stage_of[line] if line else self._named(record, "stage")
        self._count(self._orders[order_id], stage)
        values = dict(record.values)
        start = None
        with suppress(KeyError, ValueError):
            start = self._plant.timeline.parse(values["start"])
        campaign = _unguarded(values["campaign"]) if "campaign" in values else None
        number = int(float(values["step_no"])) - 1 if "step_no" in values else None
        return Listed(order_id, stage, line, start, campaign, number, _details(values))

    def _count(self, order: Order, stage: str | None) -> None:
        if stage and stage not in order.route:
            raise InputError(Fault(f"{quoted(order.id)} does not visit {stage}", "order"))
        for visited in [stage] if stage else order.route:
            self._counts[order.id, visited] += 1
            most = max(1, self._plant.stages[visited].operation_count(order.specs[visited]))
            if self._counts[order.id, visited] > most:
                times = "once" if most == 1 else f"{most} times"
                raise InputError(
                    Fault(f"{quoted(order.id)} is listed more than {times} at {visited}", "order")
                )


def _unguarded(text: str) -> str:
    """Without the apostrophe that keeps a CSV cell from becoming a formula."""
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def _details(values: Mapping[str, str]) -> dict[str, Any]:
    details: dict[str, Any] = {}
    for name, text in values.items():
        if name.startswith("tanks."):
            details.setdefault("tanks", {})[name.removeprefix("tanks.")] = int(float(text))
        elif name in ("group", "temperature_c", "speed_m_per_min"):
            details[name] = int(float(text)) if float(text).is_integer() else float(text)
        elif name == "step":
            details[name] = text.lower()
    return details
