"""Reads a workbook's cells as the spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from functools import lru_cache
from typing import Any

import openpyxl
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from millwise.files import limits
from millwise.files.spreadsheets.sheet import Cell, Row, Sheet, Unreadable, trimmed
from millwise.plant.errors import Fault, InputError

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+\d+)"(?![^>]*t="(?:str|inlineStr)")[^>/]*>\s*'
    rb"<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<v\s*/>|<v></v>)?\s*</(?:\w+:)?c>"
)
"""A formula without a result, as programs write them. openpyxl shows it as an empty cell."""
_NO_RESULT = Unreadable("holds a formula that was never calculated; open the workbook and save it again")
_ESCAPED = re.compile(r"_x00([01][0-9A-F])_")


def read_workbook(data: bytes, file: str) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl would drop on saving
            _check_archive(archive, file)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            cells_left = limits.TABLE_CELLS
            sheets = []
            for page in book.worksheets:
                rows, cells_left = _read_page(page, archive, cells_left, file)
                name = file if len(book.worksheets) == 1 else f"{file}, sheet {page.title}"
                hidden = page.sheet_state != "visible"
                sheets.append(Sheet(name, rows, page.title, hidden, day_zero=book.epoch))
            return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zip, XML or openpyxl, in any way
        raise InputError(Fault(f"is not a readable XLSX workbook ({str(error)[:100]})", file=file)) from None


def _check_archive(archive: zipfile.ZipFile, file: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        limit = limits.UNPACKED_BYTES // limits.MB
        raise InputError(Fault(f"unpacks to more than the limit of {limit} MB", file=file))
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
        raise InputError(Fault("is not an XLSX workbook; save it as XLSX or CSV", file=file))


def _read_page(page: Any, archive: zipfile.ZipFile, cells_left: int, file: str) -> tuple[list[Row], int]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    grid: dict[int, list[Cell]] = {}
    for number, cells in enumerate(page.iter_rows(), 1):
        cells_left -= len(cells)
        if cells_left < 0 or number > limits.TABLE_ROWS:
            raise InputError(Fault(f"has more than the limit of {limits.TABLE_CELLS:,} cells", file=file))
        values = [_value(cell) for cell in cells]
        if any(value != "" for value in values):
            grid[number] = values
    # The streaming reader hands out neither merged ranges nor formulas beside their values.
    xml = archive.read(page._worksheet_path)
    for number, column, value in _hidden_values(xml, grid):
        if number in grid and column <= limits.BOOK_COLUMNS:
            grid[number] += [""] * (column - len(grid[number]))
            grid[number][column - 1] = value
    return [Row(number, cells) for number, cells in grid.items()], cells_left


def _hidden_values(xml: bytes, grid: dict[int, list[Cell]]) -> Iterator[tuple[int, int, Cell]]:
    """Formulas without a result, and the value of a merged cell for each row that it spans."""
    if b"<f" in xml or b":f>" in xml:
        for place in _UNCALCULATED.findall(xml):
            yield *coordinate_to_tuple(place.decode()), _NO_RESULT
    filled_to: dict[int, int] = {}
    for column, top, _, bottom in sorted(range_boundaries(span.decode()) for span in _MERGED.findall(xml)):
        if column and top and bottom and top > filled_to.get(column, 0) and column <= len(grid.get(top, ())):
            filled_to[column] = bottom
            for number in range(top + 1, min(bottom, next(reversed(grid))) + 1):
                yield number, column, grid[top][column - 1]


def _value(cell: Any) -> Cell:
    value: Cell | None = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return trimmed(_ESCAPED.sub(lambda found: chr(int(found[1], 16)), value).replace("\0", ""))
    if isinstance(value, datetime):
        return value.date() if value.time() == time() and _shows_date_only(cell.number_format) else value
    if type(value) is int and value >= 0 and not (shown := cell.number_format).strip("0"):
        return str(value).zfill(len(shown))
    return value


@lru_cache(maxsize=256)
def _shows_date_only(number_format: str) -> bool:
    return is_datetime(re.sub(r'\[[^\]]*\]|"[^"]*"', "", number_format.lower())) == "date"
