"""A grid of cells, as a CSV file or one sheet of a workbook holds it."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from millwise.plant.errors import Fault


class Unreadable(NamedTuple):
    """A cell without a value that can be used, such as a formula that was never calculated."""

    why: str


Cell = str | bool | int | float | datetime | date | time | timedelta | Unreadable
"""Text is trimmed, and an empty cell is an empty text."""


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet shows it."""
    cells: Sequence[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    file: str
    """How messages name it."""
    rows: Sequence[Row]
    """Without the empty ones."""
    title: str | None = None
    """Its name in the workbook; `None` for CSV."""
    hidden: bool = False
    separator: str | None = None
    doubt: Fault | None = None
    """Set if the code page is a mere guess."""
    day_zero: datetime = datetime(1899, 12, 30)  # noqa: DTZ001 - a spreadsheet knows no zones
    """Where a spreadsheet's count of days begins."""

    def fault(self, message: str, row: int | None = None, field: str | None = None) -> Fault:
        return Fault(message, field, self.file, row)


def trimmed(text: str) -> str:
    """Without the invisible characters that text copied from a page or a mail carries."""
    if text.isascii():
        return text.strip()
    text = unicodedata.normalize("NFC", text)
    return text.replace("\xa0", " ").replace("\u202f", " ").strip().strip("\u200b\u200e\u200f").strip()
