"""How much a file may hold. Each limit lies far above real use; docs/files.md lists them."""

from pathlib import Path

from millwise.plant.errors import Fault, InputError

MB = 2**20

TABLE_BYTES = 64 * MB
PLANT_BYTES = 8 * MB
EVENT_BYTES = 64 * MB
PLAN_BYTES = 256 * MB
UNPACKED_BYTES = 512 * MB
"""What a workbook, which is a zip file, may expand to."""

ORDERS = 100_000
BOOK_COLUMNS = 500
CELL_CHARACTERS = 4_000
TABLE_ROWS = 1_048_576
TABLE_CELLS = 20_000_000
DERIVED_COLUMNS = 50
LOOKUP_ROWS = 20_000
NESTING = 20
PLANT_VALUES = 1_000_000
"""Keys and values in a plant file, counting each alias as all that it stands for."""


class TooLargeError(InputError):
    """A file is beyond the limit on its size or on its orders."""


def read_limited(path: str | Path, most_bytes: int) -> bytes:
    """Reads one byte past the limit at most, so that a huge file or an endless pipe is refused quickly."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", file=str(path))) from None
    check_size(data, most_bytes, str(path))
    return data


def check_size(data: bytes, most_bytes: int, file: str) -> None:
    if len(data) > most_bytes:
        raise TooLargeError(Fault(f"is larger than the limit of {most_bytes // MB} MB", file=file))
