"""What is accepted in a plant file and an order book, but is most likely not what was meant."""

from collections.abc import Sequence

from millwise.files.oddities import of_headings, of_names, of_sizes, of_stages, of_terms
from millwise.files.oddities.book import Book
from millwise.plant.errors import Fault
from millwise.plant.order import Order
from millwise.plant.plant import Plant

_CHECKS = (
    of_headings.unread_columns,
    of_headings.absent_operands,
    of_names.unlisted_families,
    of_names.respelled_names,
    of_sizes.odd_settings,
    of_sizes.odd_columns,
    of_sizes.odd_rule_limits,
    of_stages.shared_columns,
    of_stages.idle_lines,
    of_terms.odd_dates,
    of_terms.free_lateness,
)


def oddities(plant: Plant, orders: Sequence[Order]) -> list[str]:
    """One sentence for each, or none for an ordinary plant and book."""
    return [str(oddity) for oddity in placed_oddities(plant, orders)]


def placed_oddities(plant: Plant, orders: Sequence[Order]) -> list[Fault]:
    """One that is about a column of the book has that as its `field`."""
    book = Book(plant, orders)
    return list(dict.fromkeys(oddity for check in _CHECKS for oddity in check(book)))
