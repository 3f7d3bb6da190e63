"""Customer orders: rows of the book that are late together, and rows that stand for many pieces."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from millwise.plant.accepts import number_in
from millwise.plant.cost import Due
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order
from millwise.plant.plant import Plant

MOST_PIECES = 1000
"""Of one row."""


class CustomerOrder(NamedTuple):
    pieces: tuple[str, ...]
    due: float
    """The earliest of its pieces'."""
    priority: float
    """The highest of its pieces'."""


class _Terms(NamedTuple):
    due: float
    priority: float


def pieces_of(plant: Plant, order_id: str, row: Mapping[str, str]) -> dict[str, Mapping[str, str]]:
    """The rows, by id, that a row stands for: itself, unless it gives a count or a tonnage."""
    rule, count = plant.customer_orders, piece_count(plant, row)
    if rule is None or count is None:
        return {order_id: row}
    # A piece has no count or tonnage, so it is given what follows from them.
    derived = plant.derived_columns
    row = {**row, **derived.of_row(row, [rule.column, *derived.reading(rule.amount_columns)])}
    piece = {name: text for name, text in row.items() if name not in rule.amount_columns}
    piece[rule.column] = row.get(rule.column, "").strip() or order_id
    return {f"{order_id}/{number}": piece for number in range(1, count + 1)}


def piece_count(plant: Plant, row: Mapping[str, str]) -> int | None:
    """`None` for a row that is one piece as it stands. Raises `InputError`."""
    rule = plant.customer_orders
    given = [name for name in rule.amount_columns if row.get(name, "").strip()] if rule else []
    if rule is None or not given:
        return None
    if given[1:]:
        raise InputError(Fault(f"give this or {given[0]}, not both", given[1]))
    amount = number_in(row[given[0]])
    if given[0] == rule.tonnage_column:
        row = {**row, **plant.derived_columns.of_row(row, ["weight_t"])}
        if not (weight_t := number_in(row.get("weight_t", ""))) > 0:
            raise InputError(Fault(f"a value is needed, since {given[0]} is parted by it", "weight_t"))
        amount = float(math.ceil(min(amount / weight_t, 1e9) - 1e-9)) if amount > 0 else math.nan
    if not (amount.is_integer() and 1 <= amount <= MOST_PIECES):
        message = f"must come to a whole number of pieces from 1 to {MOST_PIECES:,}"
        raise InputError(Fault(f"{message} (found {row[given[0]][:60]!r})", given[0]))
    return int(amount)


def customer_orders(orders: Iterable[Order]) -> dict[str, CustomerOrder]:
    """By name."""
    members: dict[str, list[Order]] = {}
    for order in orders:
        if order.customer_order is not None:
            members.setdefault(order.customer_order, []).append(order)
    return {
        name: CustomerOrder(tuple(o.id for o in own), min(o.due for o in own), max(o.priority for o in own))
        for name, own in members.items()
    }


def late_together(
    customers: Iterable[CustomerOrder], finished: Mapping[str, tuple[Due, float]]
) -> Iterator[tuple[Due, float]]:
    """The orders' ends as `measure` takes them. Of a customer order, only the last piece can be late."""
    alone = dict(finished)
    for pieces, due, priority in customers:
        ends = sorted(alone.pop(piece)[1] for piece in pieces if piece in alone)
        yield from (
            (_Terms(due, priority), end) for end in (*(min(end, due) for end in ends[:-1]), *ends[-1:])
        )
    yield from alone.values()
