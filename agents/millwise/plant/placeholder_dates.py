"""What business systems write where a date is not set."""

import re
from datetime import date, timedelta

_NEW_YEAR, _YEAR_END = (1, 1), (12, 31)
_DAYS = {
    1: [_NEW_YEAR],  # .NET, DB2
    1601: [_NEW_YEAR],  # Windows
    1752: [_YEAR_END],  # the next one, moved into another zone
    1753: [_NEW_YEAR],  # SQL Server, Dynamics
    1800: [_NEW_YEAR],
    1899: [(12, 30), _YEAR_END],  # Access, Delphi, a spreadsheet's day 0
    1900: [(1, 0), _NEW_YEAR],
    1901: [_NEW_YEAR],
    1904: [_NEW_YEAR],  # day 0 of a spreadsheet from a Mac
    1969: [_YEAR_END],  # Unix, west of Greenwich
    1970: [_NEW_YEAR],
    2079: [(6, 6)],  # the last of SQL Server's short dates
    2099: [_NEW_YEAR, _YEAR_END],
    2999: [_NEW_YEAR, _YEAR_END],
    3000: [_NEW_YEAR, _YEAR_END],
    3999: [_YEAR_END],
    4000: [_NEW_YEAR, _YEAR_END],
    4712: [_NEW_YEAR, _YEAR_END],  # Oracle
}
"""By year, the months and days. Only these count, so that a mistyped year stays an error."""
_WHOLE_YEARS = (0, 9999)
_SHORT_YEARS = {"00": (1900,), "53": (1753,), "69": (1969,), "70": (1970,), "99": (1899, 2099)}
_MONTHS = {"jan": "1", "ene": "1", "gen": "1", "dec": "12", "déc": "12", "dez": "12", "dic": "12"}

_ZEROS = re.compile(r"[0.,\-/: ]*0[0.,\-/: ]*|[.\-/: ]{8,}")
_CLOCK = r"(?:(?:,? +|t)\d[\d:.,h]*(?: ?[ap]\.?m\.?)?(?: ?[a-z]{1,5})? ?(?:[+-][\d:]+)?)?"
_PARTED = re.compile(rf"(\d{{1,4}})[-./ ]+(\d\d?)[-./, ]+(\d{{1,4}})\.?{_CLOCK}", re.ASCII)
_COMPACT = re.compile(rf"(\d{{4}})(\d\d)(\d\d)(?:\d{{4}}|\d{{6}})?(?:\.0)?{_CLOCK}", re.ASCII)
_SERIAL = re.compile(r"(\d{5,7})(?:[.,]\d+)?", re.ASCII)
_MONTH_NAME = re.compile(rf"({'|'.join(_MONTHS)})[a-z]*")
_DAY_ZERO = date(1899, 12, 30)


def is_placeholder(text: str) -> bool:
    """In any order of day and month, and with or without a time of day."""
    text = text.strip().lower()
    if len(text) > 60:
        return False
    if _ZEROS.fullmatch(text):
        return True
    if serial := _SERIAL.fullmatch(text):
        days = int(serial[1])
        return days <= (date.max - _DAY_ZERO).days and is_placeholder(str(_DAY_ZERO + timedelta(days)))
    text = _MONTH_NAME.sub(lambda name: f" {_MONTHS[name[1]]} ", text).strip()
    parts = _PARTED.fullmatch(text) or _COMPACT.fullmatch(text)
    if parts is None:
        return False
    first, second, last = parts.groups()
    year, one, other = (first, int(second), int(last)) if len(first) == 4 else (last, int(first), int(second))
    return any(
        full in _WHOLE_YEARS or not {(one, other), (other, one)}.isdisjoint(_DAYS.get(full, ()))
        for full in ([int(year)] if len(year) == 4 else _SHORT_YEARS.get(year, ()))
    )
