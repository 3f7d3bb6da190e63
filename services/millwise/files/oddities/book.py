"""An order book by column and by stage, as the checks read it."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from millwise.files.notices import quoted
from millwise.plant.accepts import Cells, number_in
from millwise.plant.order import Order
from millwise.plant.plant import Plant
from millwise.plant.stage import StageSettings

_NAMED = 5


class Book:
    def __init__(self, plant: Plant, orders: Sequence[Order]) -> None:
        self.plant, self.orders = plant, orders
        self.rows = [order.cells for order in orders]
        self.filled = Counter(name for row in self.rows for name in row)
        """By column: how many orders have a value in it."""
        self._places = {
            stage: [place for place, order in enumerate(orders) if stage in order.route]
            for stage in plant.stages
        }

    def visitors(self, stage: str) -> list[Order]:
        return [self.orders[place] for place in self._places[stage]]

    def texts(self, stage: str, column: str) -> list[str]:
        """The filled cells of the stage's orders, as it sees them."""
        own = f"{stage}.{column}"
        if own not in self.filled and column not in self.filled:
            return []
        rows = (self.rows[place] for place in self._places[stage])
        return [text for row in rows if (text := row.get(own) or row.get(column))]

    def numbers(self, stage: str, column: str) -> list[float]:
        """Rising."""
        return sorted(
            number for number in map(number_in, self.texts(stage, column)) if not math.isnan(number)
        )


def listed(names: Collection[str]) -> str:
    """The first few, for a message."""
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(map(quoted, islice(names, _NAMED))) + more


def cell_rules(settings: StageSettings) -> Iterator[tuple[str, str, Cells]]:
    """What lines and anneal cycles ask of a cell, after the rule's key and the cell's column."""
    groups = {"lines": settings.lines, "furnaces": settings.equipment[len(settings.lines) :]}
    asked = {f"{key}.{n}.accepts": line.accepts for key, own in groups.items() for n, line in enumerate(own)}
    for n, cycle in enumerate(getattr(settings, "anneal_cycles", ())):
        asked[f"anneal_cycles.{n}.when"] = cycle.when
    for key, rules in asked.items():
        yield from ((f"{key}.{column}", column, cells) for column, cells in rules.items())
