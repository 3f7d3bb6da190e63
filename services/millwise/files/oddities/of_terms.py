"""Dates that cannot be meant, and due dates that the plan has no reason to keep."""

import math
from collections.abc import Iterator

from millwise.files.oddities.book import Book, listed
from millwise.plant.errors import Fault

_MONTH_MIN = 31 * 24 * 60
_YEAR_MIN = 365 * 24 * 60


def odd_dates(book: Book) -> Iterator[Fault]:
    """A backlog is ordinary, so only dates that are all long past are odd."""
    dated = [order for order in book.orders if order.due < math.inf]
    start = book.plant.start.date()
    if dated and max(order.due for order in dated) < -_MONTH_MIN:
        yield Fault(f"every date is over a month before the plant's start on {start}", "due")
    if swapped := [order.id for order in dated if order.release > max(order.due, 0) + 7 * 24 * 60]:
        yield Fault(f"is over a week after the due date for {listed(swapped)}", "release")
    releases = sorted(order.release for order in book.orders)
    usual = releases[len(releases) // 2] if releases else 0
    if distant := [order.id for order in book.orders if order.release > usual + 0.9 * _YEAR_MIN]:
        yield Fault(f"is about a year or more after that of most orders for {listed(distant)}", "release")


def free_lateness(book: Book) -> Iterator[Fault]:
    dated, prices = [order for order in book.orders if order.due < math.inf], book.plant.objective
    if not dated:
        return
    if prices.model_fields_set.isdisjoint(("tardiness_per_h", "late_order", "max_late_orders")):
        yield Fault("orders have due dates, but objective has no tardiness_per_h, so lateness is free")
    elif 2 * (count := sum(order.priority == 0 for order in dated)) > len(dated):
        message = f"is 0 for {count:,} of {len(dated):,} orders with a due date, so their lateness is free"
        yield Fault(message, "priority")
