"""Knows the wanted columns by their headings."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from millwise.files.spreadsheets.sheet import Row
from millwise.files.tables.columns import Wanted
from millwise.files.tables.units import Unit, split_name, squashed, unit_called, words
from millwise.plant.file_format import FileFormat

MAPPED, EXACT, RESPELLED, MAPPED_WITH_UNIT, OTHER_UNIT, ALIAS = range(6)
BRACKETS = re.compile(r"\s*[(\[][^)\]]*[)\]]$")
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
            spellings = [(name, _Match(RESPELLED, name, None if source.column else unit))]
            spellings += [(alias, _Match(ALIAS, name)) for alias in column.aliases]
            if source.column:
                spellings.append((source.column, _Match(MAPPED, name, unit)))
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
            bare = self._by_spelling.get(_key(BRACKETS.sub("", heading[:400])), ())
            found = [match._replace(rank=ALIAS) for match in bare if not self.wanted[match.name].unit]
        if mapped := [match for match in found if match.rank in (MAPPED, MAPPED_WITH_UNIT)]:
            return mapped + [match for match in found if match.rank == RESPELLED]
        return [match._replace(rank=EXACT) for match in found if match.name == heading] or found[:1]

    def knows(self, heading: str) -> bool:
        if not any(map(str.isalpha, heading[:400])):
            return False
        return bool(self.matches(heading)) or any(self.id_places([heading]))

    @property
    def id_parts(self) -> tuple[str, ...]:
        return self.files.id_parts if "id" in self.wanted else ()

    def id_places(self, texts: Sequence[str]) -> list[list[int]]:
        """For each part of the id, the places whose heading may be its own. Its very spelling wins."""
        keys = [_key(text) for text in texts] if self.id_parts else []
        return [
            [place for place, text in enumerate(texts) if text == part]
            or [place for place, key in enumerate(keys) if key == _key(part)]
            for part in self.id_parts
        ]

    def _in_other_units(self, heading: str) -> Iterator[_Match]:
        """Such as `Width (in)` for `width_mm`, `width_mm [mm]`, or `Breite [cm]` where `Breite` is mapped."""
        parts = words(heading)
        for cut in range(max(0, len(parts) - 3), len(parts)):
            stem, unit = "".join(parts[:cut]), unit_called("".join(parts[cut:]))
            if unit is None or (not stem and len(heading) < 5 and heading.lower() not in ("min", "mins")):
                continue
            for column in self._by_stem.get(stem, ()):
                if column.unit and column.unit.measures == unit.measures:
                    yield _Match(OTHER_UNIT, column.name, unit)
            for match in self._by_spelling.get(stem, ()):
                ours = self.wanted[match.name].unit
                if ours == unit and match.rank == RESPELLED:
                    yield _Match(OTHER_UNIT, match.name, unit)
                elif ours and ours.measures == unit.measures and match.rank == MAPPED:
                    yield _Match(MAPPED_WITH_UNIT, match.name, unit)

    def names_in(self, row: Row) -> set[str]:
        texts = [cell for cell in row.cells[:1000] if isinstance(cell, str) and cell]
        names = {match.name for text in texts for match in self.matches(text)}
        return names | {"id"} if self.id_parts and all(self.id_places(texts)) else names


def _key(heading: str) -> str:
    return squashed(heading) or heading.strip()


def lookalike(name: str, headings: Iterable[str]) -> str | None:
    """The heading that may be meant as this column."""
    others = {squashed(BRACKETS.sub("", text[:400])): text for text in headings}
    stem, _ = split_name(name)
    near = get_close_matches(squashed(name), others, 1, 0.8) or get_close_matches(
        squashed(stem), others, 1, 0.85
    )
    return others[near[0]] if near and near[0] else None
