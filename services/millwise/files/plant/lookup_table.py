"""Reads a table that gives one column's value by another's, such as each grade's family."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from millwise.files import limits
from millwise.files.notices import quoted
from millwise.files.plant.plant_values import Place, Values
from millwise.files.plant.yaml_tree import Node
from millwise.files.spreadsheets.opening import beside, candidates, is_file, read_sheets
from millwise.files.spreadsheets.sheet import Sheet
from millwise.files.tables.cells import Conventions, Placed, read_records
from millwise.files.tables.columns import Wanted
from millwise.files.tables.header import Header, find_header, overflowing
from millwise.files.tables.headings import Headings
from millwise.files.tables.units import Unit
from millwise.plant.derived_columns import table_key
from millwise.plant.errors import Fault, InputError

_FILE_KEYS = ("file", "sheet")


class _Entry(NamedTuple):
    key: str
    value: str
    place: Fault
    """Where it stands, without a message."""


def read_lookup(
    values: Values, folder: Path, node: Node, pair: tuple[Wanted, Wanted], unit: Unit | None
) -> dict[str, str]:
    """From the table in place, a file's name or `{file, sheet}`. `pair` is the columns that it joins."""
    place, known = ("files", "columns", pair[1].name, "table"), len(values.faults)
    given = {"file": node} if isinstance(node.value, str) else values.mapping(node, place)
    entries = []
    if "file" in given:
        entries = _of_file(values, folder, given, pair, unit, place)
    else:
        for key, member in given.items():
            where = Fault("", ".".join((*place, key[:60])), values.file, member.line)
            entries.append(_Entry(key, values.cell(member, pair[1], unit, (*place, key[:60])), where))
    first: dict[str, _Entry] = {}
    for entry in entries:
        if not (0 < len(entry.key) <= 200 and entry.key.isprintable()):
            message = "must be a name of up to 200 printable characters" if entry.key else "a value is needed"
            values.faults.append(entry.place._replace(message=message))
        elif (other := first.setdefault(table_key(entry.key), entry)).value != entry.value:
            message = f"{quoted(entry.key)} is also listed in row {other.place.row}, as {quoted(other.value)}"
            values.faults.append(entry.place._replace(message=message))
    if len(values.faults) == known and not 0 < len(first) <= limits.LOOKUP_ROWS:
        values.refuse(f"must have from 1 to {limits.LOOKUP_ROWS:,} rows", node, place)
    return {entry.key: entry.value for entry in first.values()}


def _of_file(
    values: Values,
    folder: Path,
    given: dict[str, Node],
    pair: tuple[Wanted, Wanted],
    unit: Unit | None,
    place: Place,
) -> list[_Entry]:
    for key in given.keys() - _FILE_KEYS:
        values.unknown_key(key, given[key], list(_FILE_KEYS), place)
    name, title = (
        values.read(given[key], str, (*place, key)) if key in given else None for key in _FILE_KEYS
    )
    if not is_file(path := beside(folder, name or "")):
        values.refuse(f"there is no file {path}", given["file"], place)
        return []
    headings = Headings({column.name: column for column in pair}, values.given.files)
    try:
        data = limits.read_limited(path, limits.TABLE_BYTES)
        sheets = read_sheets(data, str(path), values.given.files.encoding, headings.knows)
        header, columns = _columns(candidates(sheets, title, str(path)), headings, pair, unit)
        return list(_entries(header, columns, values.given))
    except InputError as error:
        values.faults += error.faults
        return []


def _columns(
    sheets: list[Sheet], headings: Headings, pair: tuple[Wanted, Wanted], unit: Unit | None
) -> tuple[Header, list[Placed]]:
    """Beside the key's column, the value's may have any heading if it is the only other one."""
    key, value = pair
    headers = [header for sheet in sheets if (header := find_header(sheet, headings, [key.name]))]
    found = [(h, h.by_name[value.name]) for h in headers if value.name in h.by_name] or [
        (h, Placed(value, *next(iter(h.others.items())), unit)) for h in headers if len(h.others) == 1
    ]
    if not found:
        message = f"no row has the headings {quoted(key.name)} and {quoted(value.name)}"
        raise InputError(sheets[0].fault(message, sheets[0].rows[0].number))
    if len(found) > 1:
        titles = ", ".join(quoted(header.sheet.title) for header, _ in found)
        message = f"the sheets {titles} hold this table; name one, as {{file: ..., sheet: ...}}"
        raise InputError(Fault(message, file=sheets[0].file))
    header, column = found[0]
    keys = header.by_name[key.name]
    return header, [keys if keys.unit else keys._replace(wanted=key._replace(type="text")), column]


def _entries(header: Header, columns: list[Placed], given: Conventions) -> Iterator[_Entry]:
    """A row without a value leaves its key unlisted."""
    (key, value), faults = columns, list(overflowing(header).values())
    for record in read_records(header.sheet, header.body, columns, given, lenient=True):
        faults += record.faults.values()
        if not record.faults and (text := record.values.get(value.wanted.name)):
            place = header.sheet.fault("", record.row, key.heading)
            yield _Entry(record.values.get(key.wanted.name, ""), text, place)
    if faults:
        raise InputError(*faults)
