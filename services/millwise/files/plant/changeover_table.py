"""Reads a changeover table: a list of pairs, or from/to matrices."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from millwise.files import limits
from millwise.files.notices import quoted
from millwise.files.plant.matrix import Entry, matrices_in
from millwise.files.spreadsheets.opening import candidates, read_sheets
from millwise.files.spreadsheets.sheet import Sheet
from millwise.files.tables.cells import Conventions, read_records
from millwise.files.tables.columns import table_columns
from millwise.files.tables.header import Header, find_header, overflowing
from millwise.files.tables.headings import Headings
from millwise.plant.base import Model
from millwise.plant.errors import Fault, InputError, faults_of

PAIR = ("from", "to")
FORBIDDEN = "forbidden"


class TableFile(NamedTuple):
    path: Path
    sheet: str | None = None
    holds: str | None = None
    """The column that a matrix's numbers belong to, if the plant file says."""


def load_table(model: type[Model], key: str, files: Sequence[TableFile], given: Conventions) -> list[Model]:
    """The rows of the stage's setting `key`. Matrices of minutes and of cost are joined by pair."""
    headings = Headings(table_columns(model), given.files, f"{key}.")
    entries: list[Entry] = []
    faults: list[Fault] = []
    for file in files:
        try:
            entries += _read_file(model, file, headings, given)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    rows = []
    for (before, after), parts in _by_pair(entries).items():
        try:
            rows += _row(model, before, after, parts)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*sorted(dict.fromkeys(faults), key=lambda fault: (fault.file or "", fault.row or 0)))
    return rows


def _read_file(model: type[Model], file: TableFile, headings: Headings, given: Conventions) -> list[Entry]:
    name = str(file.path)
    data = limits.read_limited(file.path, limits.TABLE_BYTES)
    sheets = candidates(read_sheets(data, name, given.files.encoding, headings.knows), file.sheet, name)
    lists = [header for sheet in sheets if (header := _list_header(sheet, headings))]
    if len(lists) > 1:
        titles = ", ".join(quoted(header.sheet.title) for header in lists)
        message = (
            f"the sheets {titles} hold changeovers; name one in the plant file, as {{file: ..., sheet: ...}}"
        )
        raise InputError(Fault(message, file=name))
    if lists:
        return list(_list_entries(model, lists[0], headings, given))
    entries = [
        entry for sheet in sheets for entry in matrices_in(sheet, headings, file.holds, file.path, given)
    ]
    if not entries:
        message = f"is neither a list with the columns {', '.join(headings.wanted)} nor a from/to matrix"
        raise InputError(sheets[0].fault(message, sheets[0].rows[0].number))
    return entries


def _list_header(sheet: Sheet, headings: Headings) -> Header | None:
    """A matrix may have `from` and `to` as labels above it, but then with nothing else in their row."""
    header = find_header(sheet, headings, PAIR)
    return header if header and sum(map(bool, header.headings)) > len(PAIR) else None


def _list_entries(
    model: type[Model], header: Header, headings: Headings, given: Conventions
) -> Iterator[Entry]:
    needed = [field.alias or name for name, field in model.model_fields.items() if field.is_required()]
    if len(header.columns) == len(PAIR):
        needed = list(headings.wanted)
    faults = [header.missing(name, headings.prefix) for name in needed if name not in header.by_name]
    if faults := faults or list(overflowing(header).values()):
        raise InputError(*faults)
    header.mention_unread(headings.wanted, headings.prefix)
    barring = tuple(word for wanted in headings.wanted.values() for word in wanted.words)
    columns = [c._replace(wanted=c.wanted._replace(words=barring)) for c in header.columns]
    for record in read_records(header.sheet, header.body, columns, given, lenient=False):
        before, after = (record.values.pop(end, "") for end in PAIR)
        yield Entry(before, after, record.values, record.faults, header.sheet.file, record.row)


def _by_pair(entries: Sequence[Entry]) -> Mapping[tuple[str, str], list[Entry]]:
    pairs: dict[tuple[str, str], list[Entry]] = {}
    for entry in entries:
        pairs.setdefault((entry.before, entry.after), []).append(entry)
    return pairs


def _row(model: type[Model], before: str, after: str, parts: Sequence[Entry]) -> list[Model]:
    """The pair's row; none for the zeros on a matrix's diagonal."""
    faults = [fault for part in parts for fault in part.faults.values()]
    values: dict[str, str] = {}
    source: dict[str, Entry] = {}
    for part in parts:
        if not before or not after:
            empty = (end for end, name in zip(PAIR, (before, after), strict=True) if not name)
            faults += (part.fault("a value is needed", end) for end in empty if end not in part.faults)
        elif part is not parts[0] and (part.column is None or values.keys() & part.values.keys()):
            message = f"{quoted(before)} to {quoted(after)} is also listed in row {parts[0].row}"
            faults.append(part.fault(message, "to"))
        values |= part.values
        source |= dict.fromkeys(part.values, part)
    if faults:
        raise InputError(*faults)
    if before == after and parts[0].column is not None and all(not v.strip("0.") for v in values.values()):
        return []
    if FORBIDDEN in values.values():  # it bars the pair in whichever column it stands
        values = {name: value for name, value in values.items() if value != FORBIDDEN} | {"cost": FORBIDDEN}
    try:
        return [model.model_validate({"from": before, "to": after, **values})]
    except ValidationError as error:
        found = ((source.get(fault.field or "", parts[0]), fault) for fault in faults_of(error))
        raise InputError(*(part.fault(fault.message, fault.field or "") for part, fault in found)) from None
