"""Names in an order book that differ from the plant's only in spelling."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache

from millwise.files.notices import notice, quoted
from millwise.files.spreadsheets.sheet import Sheet
from millwise.files.tables.units import squashed
from millwise.plant.file_format import FileFormat
from millwise.plant.plant import Plant
from millwise.plant.stage import StageSettings

_ARROW = re.compile(r"\s*(?:[-=]?>|→)\s*")


def folded(name: str) -> str:
    """The same for G1 and g1, and for 007 and the 7 or 7.0 that a spreadsheet makes of it."""
    number = re.fullmatch(r"(\d+)(?:\.0+)?", name)
    return number[1].lstrip("0") if number else name.casefold()


def id_folding(files: FileFormat) -> Callable[[str], str]:
    """As `folded`, for each part of an id that is made of several: 4711-0010 is 4711-10."""
    if not (separator := files.id_parts and files.id_separator):
        return folded
    return lambda name: separator.join(map(folded, name.split(separator)))


def by_folded(names: Iterable[str], fold: Callable[[str], str] = folded) -> dict[str, str]:
    """Leaves out names that fold alike: between those, spelling is all that counts."""
    found: dict[str, set[str]] = {}
    for name in names:
        found.setdefault(fold(name), set()).add(name)
    return {key: spellings.pop() for key, spellings in found.items() if len(spellings) == 1}


class Names:
    """Without this, a family `g1` would miss the changeover table's `G1` and change over for free."""

    def __init__(self, plant: Plant, sheet: Sheet) -> None:
        self._sheet = sheet
        self._stages = {squashed(name): name for name in plant.stages} | {name: name for name in plant.stages}
        self._route = cache(self._respelled_route)
        self._mentioned: set[str] = set()
        listed: dict[str, set[str]] = {}
        for stage, settings in plant.stages.items():
            if names := names_in_tables(settings):
                for column in (column.name for column in settings.columns() if column.type == "text"):
                    listed.setdefault(column, set()).update(names)
                    listed[f"{stage}.{column}"] = names
        self._listed = {column: by_folded(names) for column, names in listed.items()}

    def respelled(self, values: Mapping[str, str], row: int) -> dict[str, str]:
        respelled = dict(values)
        if "route" in values:
            respelled["route"] = self._route(values["route"])
        for column in self._listed.keys() & values.keys():
            given = values[column]
            respelled[column] = self._listed[column].get(folded(given), given)
            if respelled[column] != given and given not in self._mentioned:
                self._mentioned.add(given)
                message = f"{quoted(given)} is read as the changeover table's {quoted(respelled[column])}"
                notice(self._sheet.fault(message, row, column))
        return respelled

    def _respelled_route(self, route: str) -> str:
        names = _ARROW.split(route)
        return " > ".join(self._stages.get(name) or self._stages.get(squashed(name), name) for name in names)


def names_in_tables(settings: StageSettings) -> set[str]:
    names: set[str] = set()
    for key, model in settings.tables.items():
        fields = [name for name, field in model.model_fields.items() if field.annotation is str]
        names.update(getattr(row, name) for row in getattr(settings, key) for name in fields)
    return names
