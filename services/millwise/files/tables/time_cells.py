"""Dates and times as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from typing import Literal
from zoneinfo import ZoneInfo

from millwise.files.notices import quoted
from millwise.plant.file_format import DateOrder
from millwise.plant.timeline import localise

_MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari",
    "february februar février febrero fevereiro febbraio februari",
    "march märz mrz mär mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
_ISO = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)", re.ASCII)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|\w+tag|mittwoch|mo|di|mi|do|fr|sa|so)\b\.?,? *", re.IGNORECASE
)
_DATE_AND_CLOCK = re.compile(
    r"(?P<date>.+?)(?:(?:,? +(?:at +|- +)?|(?<=\d)T)"
    r"(?P<clock>\d{1,2}(?:[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?)?(?: ?[ap]\.?m\.?)?|\d{4}|\d{6})"
    r"(?: ?(?:uhr|h)\b)? ?(?P<zone>(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|[a-z]{1,5})?)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)([.,]\d+)?)?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?):?(\d\d)?")
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([-./]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(\d{4}|\d{6})?(?:\.0)?")
_SERIAL = re.compile(r"[3-8]\d{4}(?:[.,]\d+)?")
"""A spreadsheet's count of days, from 1982 to 2146."""


def _split(text: str) -> tuple[str, str | None, str | None]:
    """The date, the time of day and the zone."""
    text = (
        re.sub(r"[年月]", "-", unicodedata.normalize("NFKC", text[:100])).replace("日", " ").replace("−", "-")
    )
    text = _WEEKDAY.sub("", " ".join(text.split()))
    if compact := _COMPACT.fullmatch(text):
        return "-".join(compact.groups()[:3]), compact[4], None
    # A year or a day at the end looks like a time, so the date must be whole before a time may begin.
    for end in range(6, len(text)):
        if text[end] in " ,T" and len(_date_parts(text[:end])) == 3:
            parts = _DATE_AND_CLOCK.fullmatch(f"0{text[end:]}")
            if parts and parts["date"] == "0":
                return text[:end], parts["clock"], parts["zone"]
    return text, None, None


def _date_parts(text: str) -> list[str]:
    if compact := _COMPACT.fullmatch(text):
        return list(compact.groups()[:3])
    return re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b| de\b| of\b", " ", text.lower()))


def orders_shown(texts: Iterable[str]) -> frozenset[DateOrder]:
    """The orders of day and month that these cells leave no doubt of."""
    shown: set[DateOrder] = set()
    for text in texts:
        parts = None if _ISO.fullmatch(text) else _NUMERIC_DATE.fullmatch(_split(text)[0])
        if parts and len(parts[1]) < 3 and (int(parts[1]) > 12) != (int(parts[3]) > 12):
            shown.add("day_first" if int(parts[1]) > 12 else "month_first")
    return frozenset(shown)


def is_serial(text: str) -> bool:
    return bool(_SERIAL.fullmatch(text))


@dataclass(frozen=True)
class TimeStyle:
    """How one file writes its times."""

    zone: ZoneInfo
    date_order: DateOrder | None = None
    clock_change: Literal["earlier", "later"] | None = None

    def read(self, text: str) -> str:
        """ISO 8601; a bare date stays one. Raises `ValueError` with the reason."""
        if _ISO.fullmatch(text):
            return text
        day_text, clock, zone = _split(text)
        day = self._day(day_text, text)
        if clock is None:
            return day.isoformat()
        moment = datetime.combine(day, time()) + time_of_day(clock)
        return self._in_zone(moment, zone.upper(), text).isoformat() if zone else self.local(moment)

    def local(self, moment: datetime) -> str:
        """A time on the plant's clocks."""
        if moment.tzinfo or self.clock_change is None:
            try:
                return localise(moment, self.zone).isoformat()
            except ValueError as error:
                raise ValueError(f"{error}, or set files.clock_change (earlier or later)") from None
        pick = min if self.clock_change == "earlier" else max
        return pick(self._instants(moment), key=datetime.timestamp).isoformat()

    def _instants(self, moment: datetime) -> list[datetime]:
        return [moment.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1)]

    def _in_zone(self, moment: datetime, zone: str, text: str) -> datetime:
        if offset := _OFFSET.fullmatch("+0" if zone in ("Z", "UTC", "GMT") else zone):
            minutes = int(offset[2]) * 60 + int(offset[3] or 0)
            if minutes <= 14 * 60:
                return moment.replace(tzinfo=timezone(timedelta(minutes=int(f"{offset[1]}{minutes}"))))
        for instant in self._instants(moment):
            if instant.tzname() == zone:
                return instant
        raise ValueError(
            f"{quoted(text)}: {zone} is not the plant's zone at that time; write an offset, as +01:00"
        )

    def _day(self, day_text: str, text: str) -> date:
        parts = _date_parts(day_text)
        named = [n for n, part in enumerate(parts) if not part.isdecimal()]
        if len(parts) != 3 or len(named) > 1 or (named and not _month(parts[named[0]])):
            raise ValueError(f"{quoted(text)} is not a date or a time such as 2026-01-05 14:30")
        if named:
            month = str(_month(parts.pop(named[0])))
            year, day = parts if len(parts[0]) == 4 else reversed(parts)
        else:
            year, month, day = self._ordered(parts, "." in day_text, text)
        try:
            if len(year) in (2, 4) and 1900 <= (full := int(year) + 2000 * (len(year) == 2)) <= 9000:
                return date(full, int(month), int(day))
        except (ValueError, OverflowError):
            pass
        order = f" when read {self.date_order}" if self.date_order and not named and len(parts[0]) < 3 else ""
        raise ValueError(f"{quoted(text)} is no day of the calendar{order}")

    def _ordered(self, parts: list[str], dotted: bool, text: str) -> tuple[str, str, str]:
        """Year, month and day. Where dots part them, nobody writes the month first."""
        first, second, last = parts
        if len(first) > 2 or (self.date_order == "year_first" and len(last) < 3):
            return first, second, last
        order = self.date_order if self.date_order != "year_first" else None
        if order is None and not dotted and int(first) != int(second) and max(int(first), int(second)) <= 12:
            raise ValueError(
                f"{quoted(text)} may be day/month or month/day; write it as year-month-day, "
                "or set files.date_order (day_first or month_first) in the plant file"
            )
        month_first = int(second) > 12 if order is None or dotted else order == "month_first"
        return (last, first, second) if month_first else (last, second, first)


def _month(word: str) -> int | None:
    found = {n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split() if name.startswith(word)}
    return found.pop() if len(found) == 1 and len(word) >= 3 else None


def time_of_day(text: str) -> timedelta:
    """From midnight, of such as 6:00, 0600, 6 pm and 24:00."""
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
        valid = minutes < 60 and seconds < 60 and (not clock[5] or 1 <= hours <= 12)
        if clock[5]:
            hours = hours % 12 + 12 * (clock[5].lower() == "p")
        fraction = float((clock[4] or "0").replace(",", "."))
        since_midnight = timedelta(hours=hours, minutes=minutes, seconds=seconds + fraction)
        if valid and since_midnight <= timedelta(days=1):
            return since_midnight
    raise ValueError(f"{quoted(text)} is not a time of day such as 14:30")
