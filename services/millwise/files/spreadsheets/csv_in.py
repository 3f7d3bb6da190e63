"""Reads separated text: commas, semicolons, tabs or bars."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from millwise.files import limits
from millwise.files.spreadsheets.sheet import Row, Sheet, trimmed
from millwise.files.text import decode
from millwise.plant.errors import Fault, InputError

SEPARATORS = ",;\t|"
_PROBED_ROWS = 60
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
"""How exports keep a spreadsheet from dropping leading zeros."""


def read_csv(data: bytes, file: str, code_page: str | None, is_heading: Callable[[str], bool]) -> Sheet:
    """`is_heading` tells the names of columns from other text, which finds the separator beneath a title."""
    text, doubt = decode(data, file, code_page)
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(Fault(f"has more than the limit of {limits.TABLE_ROWS:,} rows", file=file))
    lines = [f"{line}\n" for line in text.split("\n")]
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        separator, lines[0] = hint[1], "\n"
    else:
        separator = max(SEPARATORS, key=lambda candidate: _fit(lines, candidate, is_heading))
    if separator == '"':
        raise InputError(Fault("a quotation mark cannot separate cells", file=file, row=1))
    if text.count(separator) > limits.TABLE_CELLS:
        raise InputError(Fault(f"has more than the limit of {limits.TABLE_CELLS:,} cells", file=file))
    return Sheet(file, list(_rows(lines, separator, file)), separator=separator, doubt=doubt)


def _fit(lines: Sequence[str], separator: str, is_heading: Callable[[str], bool]) -> tuple[int, int, int]:
    """The most known headings in one row; then how many rows have the commonest width, and that width."""
    filled = (line[:100_000] for line in lines if line.strip())
    rows = [next(csv.reader([line], delimiter=separator)) for line in islice(filled, _PROBED_ROWS)]
    headings = max((sum(map(is_heading, row[: limits.BOOK_COLUMNS])) for row in rows if row[1:]), default=0)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    return headings, count, width


def _rows(lines: Sequence[str], separator: str, file: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    read = width = 0
    tidy: Callable[[str], str] = str.strip if all(x.isascii() and '="' not in x for x in lines) else _text
    unclosed = 'a quotation mark opens a cell and never closes it; write a " in a text as ""'
    try:
        for record in reader:
            first, read = read + 1, reader.line_num
            if (read > first or read == len(lines)) and _runs_on(lines[first - 1 : read], separator, width):
                raise InputError(Fault(unclosed, file=file, row=first))
            cells = list(map(tidy, record))
            if any(cells):
                width = max(width, len(cells))
                yield Row(first, cells)
    except csv.Error:
        raise InputError(Fault(f"a cell is far too long, or {unclosed}", file=file, row=read + 1)) from None


def _runs_on(lines: Sequence[str], separator: str, width: int) -> bool:
    """Whether a stray quotation mark has swallowed the rows after it, rather than a note having two lines."""
    if len(lines) > 1 and width > 2 and all(line.count(separator) >= width - 1 for line in lines):
        return True
    padded = re.compile(f'" +(?=[{re.escape(separator)}\n])')
    try:
        list(
            csv.reader(
                (padded.sub('"', x) for x in lines), delimiter=separator, skipinitialspace=True, strict=True
            )
        )
    except csv.Error as error:
        return len(lines) > 1 or "end of data" in str(error)
    return False


def _text(cell: str) -> str:
    text = trimmed(cell)
    return kept[1] if text.startswith('="') and (kept := _KEPT_AS_TEXT.fullmatch(text)) else text
