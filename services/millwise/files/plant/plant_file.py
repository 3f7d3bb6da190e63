"""Reads a plant file and the tables that it names."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ValidationError

from millwise.files import limits
from millwise.files.done.columns import done_columns
from millwise.files.notices import did_you_mean, quoted
from millwise.files.plant.changeover_table import PAIR, TableFile, load_table
from millwise.files.plant.plant_values import Place, Values, dotted, keys_of
from millwise.files.plant.yaml_tree import Node, parse_yaml
from millwise.files.tables.cells import Conventions
from millwise.files.tables.columns import order_columns, table_columns
from millwise.files.tables.units import names_like, squashed, unit_called
from millwise.files.text import decode_surely
from millwise.plant.base import Model
from millwise.plant.errors import Fault, InputError
from millwise.plant.file_format import FileFormat
from millwise.plant.plant import Plant
from millwise.stages.registry import KINDS, read_plant, settings_of

_OWN_ENCODING = re.compile(rb"^[^#\n]*\bencoding: *['\"]?([\w-]+)", re.MULTILINE)
_NAMES_ITS_KEY = re.compile(r"([a-z_]+(?:\.\w+)*): (.+)", re.DOTALL)


def load_plant(path: str | Path) -> Plant:
    """The validated plant. Raises `InputError` with every fault found, each with its row."""
    data, file = limits.read_limited(path, limits.PLANT_BYTES), str(path)
    root, faults = parse_yaml(decode_surely(data, file, _own_encoding(data)), file)
    if not isinstance(root.value, dict):
        problem = (
            "is empty" if root.value is None else "is not a plant file, which has keys such as `stages:`"
        )
        raise InputError(Fault(problem, file=file))
    values = Values(file)
    zone = _zone(root.value.get("timezone"), values)
    values.given = Conventions(_file_format(root.value.get("files"), file), zone)
    stages = partial(_stages, values, Path(path).parent)
    document = values.settings(root, Plant, (), {"timezone": lambda _: zone.key, "stages": stages})
    try:
        plant = read_plant(document)
        faults += (_placed(fault, root, file) for fault in _column_faults(plant))
    except InputError as error:
        faults += (_placed(fault, root, file) for fault in _unexplained(error.faults, values))
    if faults := faults + values.faults:
        raise InputError(*sorted(dict.fromkeys(faults), key=lambda f: (f.file != file, f.file, f.row or 0)))
    return plant


def _own_encoding(data: bytes) -> str | None:
    """The file may say itself what it is written in."""
    if found := _OWN_ENCODING.search(data):
        with suppress(ValidationError):
            return FileFormat(encoding=found[1].decode()).encoding
    return None


def _zone(node: Node | None, values: Values) -> ZoneInfo:
    name = values.read(node, str, ("timezone",)) if node else None
    if node and name:
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
        zones = sorted(available_timezones())
        if same := [zone for zone in zones if zone.casefold() == name.casefold()]:
            return ZoneInfo(same[0])
        city = [zone for zone in zones if squashed(zone.rpartition("/")[2]) == squashed(name)]
        advice = f"; did you mean {city[0]}?" if city else did_you_mean(name, zones)
        values.refuse(
            f"{quoted(name)} is not an IANA time zone such as Europe/Berlin{advice}", node, ("timezone",)
        )
    return ZoneInfo("UTC")


def _file_format(node: Node | None, file: str) -> FileFormat:
    """Read ahead of the rest, which it governs. Its faults are reported with the others."""
    with suppress(ValidationError):
        return FileFormat.model_validate(Values(file).settings(node, FileFormat, ()) if node else {})
    return FileFormat()


def _stages(values: Values, folder: Path, node: Node) -> dict[str, Any]:
    stages = {}
    for name, stage in values.mapping(node, ("stages",)).items():
        place = ("stages", name)
        named = values.mapping(stage, place).get("kind")
        given = (values.read(named, str, (*place, "kind")) if named else None) or name
        kind = next((kind for kind in KINDS if squashed(kind) == squashed(given)), given)
        stages[name] = {"kind": kind}
        if kind in KINDS:
            model = settings_of(kind)
            tables = {
                key: partial(_table, values, folder, row, (*place, key)) for key, row in model.tables.items()
            }
            stages[name] = values.settings(stage, model, place, dict(tables)) | {"kind": kind}
    return stages


def _table(values: Values, folder: Path, row: type[Model], place: Place, node: Node) -> list[Any] | None:
    """A table is a list in place, a file's name, `{file, sheet}`, or a file's name for each matrix."""
    if node.value is None:
        return None
    if isinstance(node.value, list):
        return [values.read(member, row, (*place, n)) for n, member in enumerate(node.value)]
    named = node.value if isinstance(node.value, dict) else {"file": node}
    known = ["file", "sheet", *(key for key in keys_of(row) if key not in PAIR)]
    for key in named.keys() - known:
        values.unknown_key(key, named[key], known, place)
    texts = {key: values.read(member, str, (*place, key)) for key, member in named.items() if key in known}
    sheet = texts.pop("sheet", None)
    files = [
        TableFile(_beside(folder, text), sheet, None if key == "file" else key)
        for key, text in texts.items()
        if text
    ]
    absent = [file.path for file in files if not _is_file(file.path)]
    if absent or not files:
        values.refuse(
            f"there is no file {absent[0]}" if absent else "must name a CSV or XLSX file", node, place
        )
        return None
    try:
        return load_table(row, str(place[-1]), files, values.given)
    except InputError as error:
        values.faults += error.faults
        values.explained.add(dotted(place))
        return None


def _beside(folder: Path, name: str) -> Path:
    """A plant file from Windows has backslashes, and one from macOS names with accents apart."""
    spellings = (name, name.replace("\\", "/"), unicodedata.normalize("NFD", name))
    return next((folder / text for text in spellings if _is_file(folder / text)), folder / name)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _unexplained(faults: tuple[Fault, ...], values: Values) -> Iterator[Fault]:
    """Leaves out what merely follows from another fault, such as that a dropped value is missing."""
    fields = {fault.field or "" for fault in faults}
    for fault in faults:
        field = fault.field or ""
        if any(f"{field}.".startswith(f"{at}.") or at.startswith(f"{field}.") for at in values.explained):
            continue
        if "after validation" in fault.message and any(other.startswith(f"{field}.") for other in fields):
            continue
        if field or not any(at.startswith("stages") for at in values.explained):
            yield fault


def _placed(fault: Fault, root: Node, file: str) -> Fault:
    """With the row of its key or, if that is missing, of the nearest key above it."""
    if fault.field is None and (named := _NAMES_ITS_KEY.fullmatch(fault.message)):
        fault = Fault(named[2], named[1])
    node, rest = root, f"{fault.field}."
    while isinstance(node.value, dict | list):
        members = (
            node.value if isinstance(node.value, dict) else {str(n): m for n, m in enumerate(node.value)}
        )
        key = max((key for key in members if rest.startswith(f"{key}.")), key=len, default=None)
        if key is None:
            break
        node, rest = members[key], rest[len(key) + 1 :]
    is_stage, key = re.fullmatch(r"stages\.[^.]+", fault.field or ""), fault.message.partition(" ")[0]
    if is_stage and isinstance(node.value, dict) and key in node.value:  # the finding begins with its key
        node, fault = node.value[key], fault._replace(field=f"{fault.field}.{key}")
    message = re.sub(r"^(?:Tuple|Dictionary) should have(.*) after validation", r"must have\1", fault.message)
    return Fault(message, fault.field, file, None if node is root else node.line)


def _column_faults(plant: Plant) -> Iterator[Fault]:
    """`files.columns` names columns that the plant reads, in units that can be converted."""
    if not plant.files.columns:
        return
    known = done_columns(plant) | order_columns(plant)
    for settings in plant.stages.values():
        for key, row in settings.tables.items():
            known |= {f"{key}.{name}": column for name, column in table_columns(row).items()}
    for name in plant.files.columns:
        field, unit = f"files.columns.{name}", plant.files.source(name).unit
        if name not in known:
            advice = did_you_mean(name, known) or "; our name comes first, as in `width_mm: Breite`"
            yield Fault(f"the plant reads no column called {quoted(name)}{advice}", field)
        elif unit and not (ours := known[name].unit):
            yield Fault(f"{name} has no unit", f"{field}.unit")
        elif unit and ours and getattr(unit_called(unit), "measures", None) != ours.measures:
            yield Fault(f"{quoted(unit)} is none of {names_like(ours)}", f"{field}.unit")
