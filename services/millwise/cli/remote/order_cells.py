"""A row of the order book, typed on the command line."""

from collections.abc import Iterable

import click

from millwise.client import Client
from millwise.plant.errors import Fault, InputError

CELLS = click.argument("cells", metavar="[COLUMN=VALUE]...", nargs=-1)


def cells_of(client: Client, typed: Iterable[str], like: str | None = None) -> dict[str, str]:
    """With `like`, the columns that are not typed come from that order."""
    cells = {}
    for cell in typed:
        column, equals, value = cell.partition("=")
        if not (equals and column.strip()):
            raise click.UsageError(f"{cell!r} is not COLUMN=VALUE, such as priority=5.")
        cells[column.strip()] = value
    if like is None:
        if not cells:
            raise click.UsageError("Give at least one COLUMN=VALUE.")
        return cells
    for order in client.document().get("orders", ()):
        if order["id"] == like:
            return {**order["fields"], **cells}
    raise InputError(Fault(f"no order is called {like!r}", "--like"))
