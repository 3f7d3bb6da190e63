"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, 49 in, 1:30."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from millwise.files.notices import quoted
from millwise.files.tables.columns import Wanted
from millwise.files.tables.units import SECONDS, Unit, names_like, unit_called
from millwise.plant.file_format import DecimalMark

_MONEY = r"(?:[$€£¥₹]|R\$|zł|kr\.?|EUR|USD|GBP|CHF|BRL|CNY|JPY|INR|SEK|PLN)"
_PRICE = re.compile(rf"{_MONEY} ?(.+)|(.+?) ?{_MONEY}")
_WITH_UNIT = re.compile(r"([+-]?[\d.,' ]*\d[.,]?(?:[eE][+-]?\d+)?) ?([^\d:.,].*)?")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, (decimal, group) in _MARKS.items()
}
_POSSIBLE = {"width_mm": (10, 20_000), "thickness_mm": (0, 999), "weight_t": (0, 999)}
"""No strip is 1.250 mm wide and no slab 1,250 mm thick, so such cells need no setting."""


def plain_number(value: float) -> str:
    if not math.isfinite(value):
        raise ValueError("is not a finite number")
    return f"{value:.15g}"


@lru_cache(maxsize=65_536)
def _split(text: str) -> tuple[dict[DecimalMark, str], str | None]:
    """The number in plain spelling for each decimal mark under which it is one, and any unit after it."""
    text = unicodedata.normalize("NFKC", text[:100]).replace("’", "'").replace("−", "-")
    if price := _PRICE.fullmatch(text):
        text = price[1] or price[2]
    if not (parts := _WITH_UNIT.fullmatch(text)):
        return {}, None
    readings = {
        mark: re.sub(f"[{group}' ]", "", parts[1]).replace(decimal, ".")
        for mark, (decimal, group) in _MARKS.items()
        if _FORMS[mark].fullmatch(parts[1])
    }
    return {mark: plain for mark, plain in readings.items() if plain.count(".") < 2}, parts[2]


def marks_shown(texts: Iterable[str]) -> frozenset[DecimalMark]:
    """The decimal marks that these cells leave no doubt of."""
    readings = (_split(text)[0] for text in texts if not text.isdigit())
    return frozenset(mark for found in readings if len(found) == 1 for mark in found)


def settle_mark(
    setting: DecimalMark | None, evidence: Sequence[frozenset[DecimalMark]]
) -> DecimalMark | None:
    """The nearest evidence decides. If it contradicts the setting, the file is not the kind that is for."""
    shown = next((marks for marks in evidence if marks), frozenset())
    if len(shown) != 1:
        return setting
    (mark,) = shown
    return mark if setting in (None, mark) else None


@dataclass(frozen=True)
class NumberStyle:
    """How one column writes its numbers."""

    wanted: Wanted
    mark: DecimalMark | None = None
    unit: Unit | None = None
    """Of numbers that name none. Default: ours."""

    def converted(self, value: float, unit: Unit | None = None) -> str:
        given, ours = unit or self.unit, self.wanted.unit
        return plain_number(given.to(ours, value) if given and ours else value)

    @property
    def takes_durations(self) -> bool:
        return self.wanted.unit is not None and self.wanted.unit.measures == "time"

    def read(self, text: str) -> str:
        """The number in plain spelling and our unit. Raises `ValueError` with the reason."""
        if self.takes_durations and (clock := _CLOCK.fullmatch(text)):
            seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
            return self.converted(seconds, SECONDS)
        readings, unit_name = _split(text)
        unit = self._named_unit(unit_name, text) if readings else None
        numbers = {mark: self._ours(plain, unit) for mark, plain in readings.items()}
        if not numbers:
            raise ValueError(f"{quoted(text)} is not a number{self._other_words()}")
        if len(set(numbers.values())) == 1:
            return numbers.popitem()[1]
        if len(possible := [number for number in numbers.values() if self._possible(float(number))]) == 1:
            return possible[0]
        if self.mark:
            return numbers[self.mark]
        raise ValueError(
            f"{quoted(text)} may be {readings['point']} or {readings['comma']}; write it without a mark "
            "between thousands, or set files.decimal_mark (point or comma) to match this file"
        )

    def _ours(self, plain: str, unit: Unit | None) -> str:
        converted = self.converted(float(plain), unit)
        return plain if float(converted) == float(plain) and not plain.strip("0123456789.") else converted

    def _other_words(self) -> str:
        return "".join(f" or the word {word}" for word in self.wanted.words)

    def _named_unit(self, name: str | None, text: str) -> Unit | None:
        if not name:
            return None
        ours, unit = self.wanted.unit, unit_called(name)
        if not ours:
            raise ValueError(f"{quoted(text)} is not a number{self._other_words()}")
        if not unit or unit.measures != ours.measures:
            raise ValueError(f"{quoted(text)} is not a number in one of the units {names_like(ours)}")
        return unit

    def _possible(self, value: float) -> bool:
        if self.wanted.type == "whole":
            return value.is_integer()
        least, most = _POSSIBLE.get(self.wanted.name.rpartition(".")[2], (-math.inf, math.inf))
        return least <= value <= most


def is_hours_and_minutes(text: str) -> bool:
    """A spreadsheet reads 2:30 so, but its writer may have meant minutes and seconds."""
    return text.count(":") == 1 and bool(_CLOCK.fullmatch(text))
