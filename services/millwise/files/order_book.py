"""Reads an order book."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from millwise.files import limits
from millwise.files.book_notes import mention_all
from millwise.files.notices import did_you_mean, notice, quoted
from millwise.files.spreadsheets.opening import candidates, read_sheets
from millwise.files.spreadsheets.sheet import Row, Sheet
from millwise.files.tables.cells import Conventions, Record, as_text, read_records
from millwise.files.tables.columns import order_columns
from millwise.files.tables.header import Header, find_header, overflowing
from millwise.files.tables.headings import Headings, lookalike
from millwise.files.tables.names import Names
from millwise.plant.customer_orders import pieces_of
from millwise.plant.derived_columns import lies_in_a_rule
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order, flow_order, read_order
from millwise.plant.plant import Plant

_TOTAL = re.compile(
    r"(?:grand |sub)?totals?|sum|summe|gesamt(?:ergebnis)?|totale|somme|итого|合计", re.IGNORECASE
)
_NEEDED = "a value is needed"


def load_orders(plant: Plant, path: str | Path) -> list[Order]:
    """The orders of a CSV or XLSX file, in the order of its rows. Raises `InputError` with every fault."""
    return parse_orders(plant, limits.read_limited(path, limits.TABLE_BYTES), str(path))


def parse_orders(plant: Plant, data: bytes, name: str) -> list[Order]:
    """As `load_orders`, for an upload. `name` stands in the messages."""
    headings = Headings(order_columns(plant), plant.files)
    header = find_book(read_sheets(data, name, plant.files.encoding, headings.knows), headings, name)
    _check_size(header)
    if faults := list(_missing_id_parts(header, headings)):
        raise InputError(*faults)
    shifted = overflowing(header)
    rows = [row for row in order_rows(header) if row.number not in shifted]
    conventions = Conventions(plant.files, plant.timeline.zone)
    records = read_records(header.sheet, rows, header.columns, conventions, lenient=True)
    _carry_other_columns(header, rows, records, headings)
    orders, faults = _orders(plant, header, records)
    faults += _unknown_rule_columns(plant, header, orders)
    if faults or shifted:
        raise InputError(*sorted([*shifted.values(), *faults], key=lambda fault: fault.row or 0))
    mention_all(plant, header, headings, orders)
    return orders


def find_book(sheets: Sequence[Sheet], headings: Headings, file: str) -> Header:
    """The one table of orders. A sheet with far fewer of our columns than another is a side table."""
    possible = candidates(sheets, headings.files.sheet, file)
    found = [header for sheet in possible if (header := find_header(sheet, headings, ["id"]))]
    if not found:
        raise InputError(_no_ids(possible, headings))
    found = [header for header in found if header.body] or found[:1]
    most = max(len(header.columns) for header in found)
    found = [header for header in found if 2 * len(header.columns) > most]
    if len(found) > 1:
        titles = ", ".join(quoted(header.sheet.title) for header in found)
        raise InputError(Fault(f"the sheets {titles} hold orders; name one as files.sheet", file=file))
    return found[0]


def _no_ids(sheets: Sequence[Sheet], headings: Headings) -> Fault:
    for sheet in sheets:
        if header := find_header(sheet, headings, []):
            return next(_missing_id_parts(header, headings), header.missing("id"))
    sheet = sheets[0]
    first = ", ".join(as_text(cell) for cell in sheet.rows[0].cells[:20])
    message = (
        f"no row names the columns (the first is {quoted(first)}); files.columns maps other headings to ours"
    )
    return sheet.fault(message, sheet.rows[0].number, "id")


def _missing_id_parts(header: Header, headings: Headings) -> Iterator[Fault]:
    """A book with ids of its own needs no parts. But one part alone must not pass for the whole id."""
    places, ids = headings.id_places(header.headings), header.by_name.get("id")
    if ids is None or any(ids.place in own for own in places):
        for part in (part for part, own in zip(headings.id_parts, places, strict=True) if not own):
            advice = did_you_mean(part, header.others.values())
            message = f"has no column {quoted(part)}, which files.columns names as a part of the id{advice}"
            yield header.sheet.fault(message, header.row, "id")


def _check_size(header: Header) -> None:
    if len(header.body) > limits.ORDERS:
        raise limits.TooLargeError(header.sheet.fault(f"has more than the limit of {limits.ORDERS:,} orders"))
    if len(header.columns) + len(header.others) > limits.BOOK_COLUMNS:
        message = f"has more than the limit of {limits.BOOK_COLUMNS} columns"
        raise InputError(header.sheet.fault(message, header.row))


def order_rows(header: Header) -> Sequence[Row]:
    """The body without a last row of totals, which has sums but neither names nor dates."""
    if len(header.body) < 2:
        return header.body
    last = header.body[-1]
    label = next(as_text(cell) for cell in last.cells if cell != "")
    named = (last.cell(column.place) for column in header.columns if column.wanted.type in ("text", "time"))
    if (
        _TOTAL.fullmatch(label.rstrip(" :"))
        and sum(isinstance(c, str) and c not in ("", label) for c in named) == 0
    ):
        notice(header.sheet.fault(f"{quoted(label)} is taken for a row of totals, not an order", last.number))
        return header.body[:-1]
    return header.body


def _carry_other_columns(
    header: Header, rows: Sequence[Row], records: Sequence[Record], headings: Headings
) -> None:
    taken = set(headings.wanted)
    for place, heading in header.others.items():
        name = "".join(filter(str.isprintable, heading[:190]))
        if not name or name in taken:
            name = f"{name} ({place + 1})".strip()
        taken.add(name)
        for row, record in zip(rows, records, strict=True):
            if text := as_text(row.cell(place)):
                record.values[name] = text[: limits.CELL_CHARACTERS]


def _orders(plant: Plant, header: Header, records: Sequence[Record]) -> tuple[list[Order], list[Fault]]:
    orders: list[Order] = []
    faults: dict[Fault, Fault] = {}
    first_row: dict[str, int] = {}
    names = Names(plant, header.sheet)
    for record in records:
        found = list(record.faults.values())
        order_id = record.values.get("id", "")
        if order_id and first_row.setdefault(order_id, record.row) != record.row:
            message = f"{quoted(order_id)} is also the id of row {first_row[order_id]}"
            found.append(header.sheet.fault(message, record.row, header.by_name["id"].heading))
        try:
            pieces = pieces_of(plant, order_id, names.respelled(record.values, record.row))
            orders += (read_order(plant, *piece) for piece in pieces.items())
        except InputError as error:
            found += _placed(error.faults, record, header)
        else:
            taken = (
                key
                for key in pieces
                if key != order_id and first_row.setdefault(key, record.row) != record.row
            )
            for key in list(taken)[:1]:
                message = f"its piece {quoted(key)} would have the id of one of row {first_row[key]}"
                found.append(header.sheet.fault(message, record.row, header.by_name["id"].heading))
        if len(orders) > limits.ORDERS:
            raise limits.TooLargeError(
                header.sheet.fault(f"has more than the limit of {limits.ORDERS:,} pieces", record.row)
            )
        for fault in found:
            faults.setdefault(fault._replace(row=None) if lies_in_a_rule(fault) else fault, fault)
    return orders, [*faults.values(), *_cycles(plant, header, orders, first_row)]


def _placed(faults: Sequence[Fault], record: Record, header: Header) -> Iterator[Fault]:
    """Gives each fault its cell. A column that is missing is one fault, not one in every row."""
    unread = {name.rpartition(".")[2] for name in record.faults}
    for fault in faults:
        name = re.sub(r"\.\d+$", "", fault.field or "")
        if name.rpartition(".")[2] in unread or "route" in unread:
            continue
        if column := header.by_name.get(name):
            message = _NEEDED if name == "id" and "id" not in record.values else fault.message
            yield header.sheet.fault(message, record.row, column.heading)
        elif fault.message.startswith(_NEEDED) and not any(n.endswith(f".{name}") for n in header.by_name):
            missing = header.missing(name)
            message = missing.message.replace("is needed", fault.message[8:], 1)
            misspelt = lookalike(name, header.by_name) if "the formula" in fault.message else None
            yield missing._replace(message=f"{message}; or did you mean {misspelt}?" if misspelt else message)
        else:
            yield header.sheet.fault(fault.message, record.row, fault.field)


def _cycles(
    plant: Plant, header: Header, orders: Sequence[Order], row_of: Mapping[str, int]
) -> Iterator[Fault]:
    """Blames the first row whose route closes a cycle."""
    routes: set[tuple[str, ...]] = set()
    for order in orders:
        if order.route not in routes:
            routes.add(order.route)
            try:
                flow_order(plant, routes)
            except InputError as error:
                yield error.faults[0]._replace(file=header.sheet.file, row=row_of[order.id])
                return


def _unknown_rule_columns(plant: Plant, header: Header, orders: Sequence[Order]) -> Iterator[Fault]:
    """A rule would have no effect on the orders that come to its stage."""
    present = {*header.by_name, *plant.files.derived}
    visited = {stage for route in {order.route for order in orders} for stage in route}
    missing = [
        (name, f"stages.{stage}.{key}")
        for stage, settings in plant.stages.items()
        for name, (key, _) in settings.rule_columns.items()
        if stage in visited and not {name, f"{stage}.{name}"} & present
    ]
    if orders and (rule := plant.customer_orders):
        missing += [(name, f"customer_orders.{key}") for key, name in rule.needed if name not in present]
    for name, key in missing:
        advice = did_you_mean(name, [*header.by_name, *header.others.values()])
        message = f"the plant file names a column {quoted(name)} at this key, which is not here{advice}"
        yield header.sheet.fault(message, header.row, key)
