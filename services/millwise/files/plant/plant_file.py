"""Reads a plant file and the tables that it names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ValidationError

from millwise.files import limits
from millwise.files.notices import did_you_mean, quoted
from millwise.files.plant.changeover_table import PAIR, TableFile, load_table
from millwise.files.plant.plant_values import Place, Values, dotted, keys_of
from millwise.files.plant.sources import read_format, source_faults, with_tables
from millwise.files.plant.yaml_tree import Node, parse_yaml
from millwise.files.spreadsheets.opening import beside, is_file
from millwise.files.tables.cells import Conventions
from millwise.files.tables.units import squashed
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
    folder = Path(path).parent
    stages, files = partial(_stages, values, folder), partial(read_format, values)
    document = values.settings(
        root, Plant, (), {"timezone": lambda _: zone.key, "stages": stages, "files": files}
    )
    try:
        plant = read_plant(document)
        if found := source_faults(plant):
            raise InputError(*found)
        if plant.files.derived and not values.faults:
            plant = read_plant({**document, "files": with_tables(plant, root.value["files"], folder, values)})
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
        return FileFormat.model_validate(read_format(Values(file), node) if node else {})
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
        TableFile(beside(folder, text), sheet, None if key == "file" else key)
        for key, text in texts.items()
        if text
    ]
    absent = [file.path for file in files if not is_file(file.path)]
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
