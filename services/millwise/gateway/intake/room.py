"""Whether the order book has room for what an event brings."""

from collections.abc import Mapping
from contextlib import suppress

from millwise.coordination.facts import Facts
from millwise.gateway.refusals import LimitError
from millwise.plant.customer_orders import piece_count
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import BookReplaced, Event, OrderAdded
from millwise.plant.plant import Plant


def check_room(facts: Facts, event: Event, most_orders: int) -> None:
    too_many, plant = f"the limit is {most_orders:,} orders", facts.plant
    if (
        isinstance(event, BookReplaced)
        and sum(_pieces(plant, row) for row in event.orders.values()) > most_orders
    ):
        raise LimitError(Fault(too_many, "orders"))
    if isinstance(event, OrderAdded) and len(facts.entries) > (
        most := most_orders - _pieces(plant, event.fields)
    ):
        book = {key for key, entry in facts.entries.items() if entry.standing != "cancelled"}
        if len(book) > most and event.order not in book:
            raise LimitError(Fault(too_many, "order"))


def _pieces(plant: Plant, row: Mapping[str, str]) -> int:
    with suppress(InputError):  # the intake names the fault
        return piece_count(plant, row) or 1
    return 1
