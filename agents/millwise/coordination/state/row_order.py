"""The order of the book's rows, for the stages that run some orders in it.

It is that of the latest book, followed by the orders that events have added since. A book's statement lists
its rows only where they differ from the order of the entries, which is that of first arrival.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from millwise.coordination.facts import Entry, Facts, Statement
from millwise.plant.plan import INTERNAL

Places = dict[str, dict[str, int]]
"""By order and stage: the order's place, from 1, among those of its sequence."""


def listed_rows(entries: Mapping[str, Entry], book: Iterable[str]) -> Mapping[str, Any] | None:
    """The `details` of a new book's statement. The entries hold its orders already."""
    rows = [order for order in book if order in entries]
    listed = set(rows)
    return None if rows == [order for order in entries if order in listed] else {"rows": rows}


def book_in_force(log: Iterable[Statement]) -> Statement | None:
    books = [said for said in log if said.kind == "book_replaced" and not said.void]
    return max(reversed(books), key=lambda said: said.at, default=None)


def sequences(facts: Facts) -> dict[tuple[str, str], list[str]]:
    """By stage and name, the orders of each sequence in row order."""
    stages = {name: settings for name, settings in facts.plant.stages.items() if settings.sequence_column}
    if not stages:
        return {}
    book, entries = book_in_force(facts.log), facts.entries
    found: dict[tuple[str, str], list[str]] = {}
    for order in dict.fromkeys([*(book.details["rows"] if book and book.details else ()), *entries]):
        if order in entries and INTERNAL not in order:
            for stage, settings in stages.items():
                spec = entries[order].at(stage).specs.get(stage)
                if spec is not None and (name := settings.sequence_of(spec)) is not None:
                    found.setdefault((stage, name), []).append(order)
    return found


def places(facts: Facts) -> Places:
    found: Places = {}
    for (stage, _), orders in sequences(facts).items():
        for place, order in enumerate(orders, 1):
            found.setdefault(order, {})[stage] = place
    return found


def reordered(before: Mapping[tuple[str, str], list[str]], facts: Facts) -> set[str]:
    """The orders in the book that have changed places with others of their sequence."""
    moved: set[str] = set()
    for key, orders in sequences(facts).items():
        both = {order for order in before.get(key, ()) if facts.entries[order].standing != "cancelled"}
        both.intersection_update(orders)
        old, new = ([order for order in row if order in both] for row in (before.get(key, ()), orders))
        moved.update(order for order, other in zip(old, new, strict=True) if order != other)
    return moved
