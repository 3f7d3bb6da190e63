"""What is known of the plant: its order book and all that events have said. Never changed in place."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from millwise.plant.calendar import STOPPED
from millwise.plant.events import Effect, Event
from millwise.plant.order import Order
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant


class Stop(NamedTuple):
    """A time in which a line stands still or, with a finite `factor`, runs slowly."""

    kind: Literal["breakdown", "maintenance", "slowdown", "shift"]
    start: float
    end: float
    factor: float = STOPPED
    event: str = ""
    estimated: bool = False
    """Its end rolls forward until the line is up."""


class Pinned(NamedTuple):
    """The planner's word on the order's operation of this `number` at a stage."""

    line: str | None
    start: float | None
    number: int
    event: str


@dataclass(frozen=True, slots=True)
class Entry:
    """An order, and what events have said of it."""

    order: Order
    standing: Literal["open", "held", "cancelled"] = "open"
    delayed_until: float = 0.0
    reworked_from: float = 0.0
    """The end of the work that a rework has undone."""
    pins: Mapping[str, Pinned] = field(default_factory=dict)
    as_begun: Mapping[str, Order] = field(default_factory=dict)
    """For stages that had begun when the order changed, in route order: the order as it was."""
    passed: frozenset[str] = frozenset()
    """Stages that it has left behind, since the MES reported it further on."""

    @property
    def route(self) -> tuple[str, ...]:
        """The stages begun under an earlier route, then what follows them on the present one."""
        route = self.order.route
        if not self.as_begun:
            return route
        reached = max((route.index(stage) for stage in self.as_begun if stage in route), default=-1)
        return (*self.as_begun, *route[reached + 1 :])

    def at(self, stage: str) -> Order:
        """The order as this stage knows it."""
        return self.as_begun.get(stage, self.order)


@dataclass(frozen=True)
class Facts:
    plant: Plant
    entries: Mapping[str, Entry]
    """By order id. Work that a rework has undone has a cancelled entry of its own."""
    now: float = 0.0
    stops: Mapping[str, tuple[Stop, ...]] = field(default_factory=dict)
    """By line, those that events announced. The plant file has the rest."""
    retired: frozenset[str] = frozenset()
    """Finished orders that have left the plan. A new order book may still list them."""

    @classmethod
    def of(cls, plant: Plant, orders: Iterable[Order], now: float = 0.0) -> "Facts":
        return cls(plant, {order.id: Entry(order) for order in orders}, now)

    @property
    def orders(self) -> list[Order]:
        """The order book as it stands."""
        return [entry.order for entry in self.entries.values() if entry.standing != "cancelled"]


class Situation(NamedTuple):
    """The facts, and a checked plan for them."""

    facts: Facts
    plan: Plan


class Accepted(NamedTuple):
    """An event that was let in, and the plant's time at that moment."""

    event: Event
    now: float
    effect: Effect = Effect()
    """As it was judged when it came."""
