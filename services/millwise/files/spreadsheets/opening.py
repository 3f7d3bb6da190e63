"""Opens a table by what the file holds, whatever it is called."""

import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

from millwise.files import limits
from millwise.files.notices import did_you_mean, quoted
from millwise.files.spreadsheets.csv_in import read_csv
from millwise.files.spreadsheets.sheet import Sheet
from millwise.plant.errors import Fault, InputError

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def beside(folder: Path, name: str) -> Path:
    """A plant file from Windows has backslashes, and one from macOS names with accents apart."""
    spellings = (name, name.replace("\\", "/"), unicodedata.normalize("NFD", name))
    return next((folder / text for text in spellings if is_file(folder / text)), folder / name)


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def read_sheets(
    data: bytes, file: str, code_page: str | None, is_heading: Callable[[str], bool]
) -> list[Sheet]:
    """The sheets that hold anything: at least one."""
    limits.check_size(data, limits.TABLE_BYTES, file)
    if data.startswith(_OLD_OFFICE):
        problem = "is an old XLS workbook, or one with a password; save it as a plain XLSX or as CSV"
        raise InputError(Fault(problem, file=file))
    if data.startswith(_ZIP):
        from millwise.files.spreadsheets.xlsx_in import read_workbook  # openpyxl is slow to import

        sheets = read_workbook(data, file)
    else:
        sheets = [read_csv(data, file, code_page, is_heading)]
    if not any(sheet.rows for sheet in sheets):
        raise InputError(Fault("is empty", file=file))
    return [sheet for sheet in sheets if sheet.rows]


def candidates(sheets: Sequence[Sheet], title: str | None, file: str) -> list[Sheet]:
    """The sheet with this title; without a title, or for CSV, all that are not hidden."""
    if title is None or sheets[0].title is None:
        return [sheet for sheet in sheets if not sheet.hidden] or list(sheets)
    titles = [sheet.title or "" for sheet in sheets]
    for sheet, own in zip(sheets, titles, strict=True):
        if own.strip().casefold() == title.casefold():
            return [sheet]
    others = did_you_mean(title, titles) or f"; it has {', '.join(titles)}"
    raise InputError(Fault(f"has no filled sheet called {quoted(title)}{others}", file=file))
