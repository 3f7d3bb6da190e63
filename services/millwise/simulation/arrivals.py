"""All that a scheduler hears from a floor and an ERP, in the order of arrival."""

from collections.abc import Iterator

from millwise.plant.events import BookReplaced, Event, MaterialDelayed, OrderCancelled, OrderChanged
from millwise.simulation.floor import ShopFloor
from millwise.simulation.refill import NewOrders
from millwise.simulation.scenario import Scenario


def arrivals(floor: ShopFloor, scenario: Scenario, gather_min: float = 0.0) -> Iterator[list[Event] | Event]:
    """Yields reports that arrive together at `floor.now`, or one disturbance or new book.

    The caller passes a disturbance or book on to the floor, and hands it each new plan. After the scenario's
    end the floor works off all open orders.
    """
    minutes = floor.plant.timeline.minutes
    timed: list[tuple[float, Event | NewOrders]] = [(new.at, new) for new in scenario.intake]
    timed += [(minutes(event.at), event) for event in scenario.disturbances if event.at]
    for at, happening in sorted(timed, key=lambda pair: pair[0]):
        while reports := floor.work(at, gather_min):
            yield reports
        if isinstance(happening, NewOrders):
            yield _book(floor, happening)
        elif not _comes_too_late(floor, happening):
            yield happening
    while reports := floor.work(gather_min=gather_min):
        yield reports


def _book(floor: ShopFloor, new: NewOrders) -> BookReplaced:
    """Like an ERP's export, it lists the open orders and no longer the finished ones."""
    rows = {order.id: dict(order.fields) for order in (*floor.book.open.values(), *new.orders)}
    return BookReplaced(id=f"book-{new.at:.0f}", at=floor.plant.timeline.moment(new.at), orders=rows)


def _comes_too_late(floor: ShopFloor, event: Event) -> bool:
    if isinstance(event, MaterialDelayed | OrderChanged | OrderCancelled):
        return event.order not in floor.book.open
    return False
