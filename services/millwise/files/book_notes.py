"""What is said of an order book that could be read: what was assumed, and what is odd."""

from collections.abc import Sequence

from millwise.files.notices import notice, quoted
from millwise.files.oddities import placed_oddities
from millwise.files.tables.header import Header
from millwise.files.tables.headings import Headings
from millwise.files.tables.units import squashed
from millwise.plant.order import Order
from millwise.plant.plant import Plant


def mention_all(plant: Plant, header: Header, headings: Headings, orders: Sequence[Order]) -> None:
    _mention_assumptions(header, headings)
    _mention_idle_rules(plant, header)
    _mention_oddities(plant, header, orders)


def _mention_assumptions(header: Header, headings: Headings) -> None:
    if header.sheet.doubt:
        notice(header.sheet.doubt)
    for name in headings.wanted:
        if (heading := headings.files.source(name).column) and name not in header.by_name:
            message = f"has no column {quoted(heading)}, which files.columns names for {name}"
            notice(header.sheet.fault(message, header.row))


def _mention_idle_rules(plant: Plant, header: Header) -> None:
    """Of a column that looks like a rule and is none, and of a book without given casts."""
    present = {*header.by_name, *plant.files.derived}
    unread = {squashed(name): reason for name, reason in plant.unread_columns.items()}
    for heading in header.others.values():
        if reason := unread.get(squashed(heading)):
            notice(header.sheet.fault(reason, header.row, heading))
    for stage, settings in plant.stages.items():
        if (name := settings.sequence_column) and not {name, f"{stage}.{name}"} & present:
            message = (
                f"has no column {quoted(name)}, which {stage} names, so all its orders are grouped freely"
            )
            notice(header.sheet.fault(message, header.row))


def _mention_oddities(plant: Plant, header: Header, orders: Sequence[Order]) -> None:
    for oddity in placed_oddities(plant, orders):
        column = header.by_name.get(oddity.field or "")
        field = column.heading if column else oddity.field
        notice(header.sheet.fault(oddity.message, None, field) if field else oddity)
