"""What the generators of whole plants share."""

from collections.abc import Callable, Iterable, Mapping
from itertools import permutations
from random import Random

from millwise.stages.common.sample import after

Fields = dict[str, object]


def order_book(
    orders: int, prefix: str, next_lot: Callable[[], list[Fields]], random: Random
) -> list[dict[str, str]]:
    """Draws lots of like orders until the book is full, then shuffles them as a MES export would be."""
    rows: list[Fields] = []
    while len(rows) < orders:
        rows += next_lot()
    del rows[orders:]
    random.shuffle(rows)
    return numbered_rows(prefix, rows)


def numbered_rows(prefix: str, rows: Iterable[Fields]) -> list[dict[str, str]]:
    return [{"id": f"{prefix}{n:04}", **_as_text(row)} for n, row in enumerate(rows, 1)]


def _as_text(row: Mapping[str, object]) -> dict[str, str]:
    return {column: f"{value:g}" if isinstance(value, float) else str(value) for column, value in row.items()}


def due_date(flow_min: float, horizon_min: float, tightness: float, random: Random) -> str:
    """The time that the route takes, and a random part of the time that the whole book takes.

    At a `tightness` of 0 that part is twice as long as at 0.5, and at 1 half as long.
    """
    slack_min = 2 ** (1 - 2 * tightness) * horizon_min * random.uniform(0.1, 1.1)
    return after(15 * round((flow_min + slack_min) / 15))


def changeover_table(
    families: tuple[str, ...], between: Callable[[int, int], tuple[int, int | str]]
) -> list[dict[str, str]]:
    """`between` gives the minutes and the cost from one family to another, by their places in the list."""
    rows = []
    for before, later in permutations(range(len(families)), 2):
        minutes, cost = between(before, later)
        rows.append(
            {"from": families[before], "to": families[later], "minutes": str(minutes), "cost": str(cost)}
        )
    return rows
