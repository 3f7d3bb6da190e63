"""A line's state when a plant goes live, as made-up work that would have left the line so."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from millwise.plant.errors import Fault, InputError
from millwise.plant.schedule import NO_DETAILS

Cells = Mapping[str, str]


class StandIn(NamedTuple):
    """One operation of an order that does not exist."""

    cells: Cells
    """The order's row."""
    details: Mapping[str, Any] = NO_DETAILS
    number: int = 0
    minutes: float = 0.0
    """Its length, where the next order's start depends on that."""


class State(NamedTuple):
    """What one row says of a line."""

    stand_ins: Sequence[StandIn]
    """The oldest first."""
    part: str | None = None
    """The roll set or tank that it is about. For a roll set, its `tooling`."""
    is_last: bool | None = True
    """Whether the line's next work follows on this; `None` if the row does not say."""
    running: bool | None = None
    """Of a campaign that cannot wait: whether it goes on."""


class Given(NamedTuple):
    """A row for a line's state, and what else the file says of that line."""

    line: str
    cells: Cells
    busy_min: float | None = None
    """How much longer the line is taken."""
    has_ended: bool = False
    """The row says when the work ended."""
    has_orders: bool = False
    """Other rows give the times of orders on the line."""


def require(cells: Cells, names: Iterable[str], state: str) -> None:
    if faults := [Fault(f"a value is needed for {state}", name) for name in names if name not in cells]:
        raise InputError(*faults)


def amount(cells: Cells, name: str, default: float = 0.0, least: float = 0.0, most: float = 1e6) -> float:
    value = float(cells.get(name, default))
    if name in cells and not least <= value <= most:
        raise InputError(Fault(f"must be from {least:,.10g} to {most:,.10g} (found {cells[name]})", name))
    return value


def count(cells: Cells, name: str, default: int, least: int, most: int) -> int:
    value = amount(cells, name, default, least, most)
    if not value.is_integer():
        raise InputError(Fault(f"must be a whole number (found {cells[name]})", name))
    return int(value)


def flag(cells: Cells, name: str) -> bool | None:
    return cells[name] == "yes" if name in cells else None


def choice(cells: Cells, name: str, known: Iterable[str]) -> str:
    """One of the known names, in any letter case and with spaces for underscores."""
    names, text = list(known), cells[name]
    alike = (
        known_name
        for known_name in names
        if known_name.casefold().replace(" ", "_") == text.casefold().replace(" ", "_")
    )
    if (found := text if text in names else next(alike, None)) is None:
        raise InputError(Fault(f"{text[:60]!r} is not one of {', '.join(names[:30])}", name))
    return found


def cells_of(spec: object, *names: str) -> dict[str, str]:
    """Those of a spec's values that it has."""
    return {name: str(value) for name in names if (value := getattr(spec, name)) is not None}
