"""The order book, all that events have said, and what follows from that. Never changed in place."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from operator import attrgetter
from typing import Any, Literal, NamedTuple

from millwise.plant.calendar import STOPPED
from millwise.plant.customer_orders import CustomerOrder, customer_orders
from millwise.plant.events import Effect, Event
from millwise.plant.order import Order
from millwise.plant.plan import INTERNAL, Plan
from millwise.plant.plant import Plant
from millwise.plant.timeline import EPS

CLOCKS_APART_MIN = 0.5
"""Two times from the floor that lie this close may be in either order."""
MOST_AHEAD_MIN = 5.0
"""How far a sender's clock may be ahead of the service's."""


class Planned(NamedTuple):
    """Where the plan had an operation when an event spoke of it."""

    stage: str
    line: str
    number: int
    start: float
    after: str | None
    """The order before it on the line."""
    campaign: str | None
    opens: bool
    """Whether it was the first of its campaign."""
    running: bool
    """Whether it was taken to be under way."""
    sure: bool = True
    """Whether the report surely means this pass, though the passes before it may be unreported."""


class Statement(NamedTuple):
    """What one event said of one order or line, or of the plant. Most fields suit only some kinds."""

    kind: str
    """The event's, or `listed` or `dropped` for a row of a book, `passed` for a stage that is done at an
    unknown time, `worked` for reported work that shows a line to be open, and `relinked` for a pinned place
    that another order's move has changed."""
    event: str
    at: float
    timed: bool = True
    """Whether the event gave its time."""
    void: bool = False
    """The event has been retracted."""
    stage: str = ""
    line: str = ""
    subject: str = ""
    """The event that is retracted, the order that has worked, or the reason for a stop."""
    start: float | None = None
    end: float | None = None
    since: float | None = None
    """A time in the maintenance that is moved, or that since which a line had stood before it worked."""
    amount: float = 0.0
    """A slowdown's factor, or minutes of work."""
    number: int | None = None
    campaign: str | None = None
    fields: Mapping[str, str] | None = None
    details: Mapping[str, Any] | None = None
    planned: Planned | None = None


class Stop(NamedTuple):
    """A time in which a line stands still or, with a finite `factor`, runs slowly.

    Two kinds lift the plant file's stops instead: `extra_shift` its gaps between shifts, and `withdrawn` its
    maintenance. `calendars.stops_of` resolves them.
    """

    kind: Literal["breakdown", "maintenance", "slowdown", "shift", "extra_shift", "withdrawn"]
    start: float
    end: float
    factor: float = STOPPED
    event: str = ""
    estimated: bool = False
    """Its end rolls forward until the line is up."""
    reason: str = ""


class Pinned(NamedTuple):
    """The planner's word on the order's operation of this `number` at a stage."""

    line: str | None
    start: float | None
    number: int
    event: str


class Place(NamedTuple):
    """The planner's word on what the order's operation of this `number` at a stage follows directly."""

    number: int
    line: str
    after: str | None
    """`None` if it is to run next."""
    after_number: int = 0
    opens: str | None = None
    """The campaign that it begins. Without one it joins that of the work before it."""
    lapsed: bool = False
    """The order has since been delayed, held, reworked or cancelled. What was to follow it moves up."""


class Run(NamedTuple):
    """All that has been reported of one operation."""

    stage: str
    number: int
    line: str
    start: float | None = None
    end: float | None = None
    progressed_at: float | None = None
    remaining_min: float = 0.0
    """As of `progressed_at`."""
    campaign: str | None = None
    opens_after: str | None = None
    """The order after which the plan began a new campaign with it."""
    details: Mapping[str, Any] | None = None

    @property
    def first_time(self) -> float:
        return next(time for time in (self.start, self.progressed_at, self.end) if time is not None)

    @property
    def last_time(self) -> float:
        return next(time for time in (self.end, self.progressed_at, self.start) if time is not None)


@dataclass(frozen=True, slots=True)
class Entry:
    """An order. All else here follows from `first`, `log` and the work that has begun."""

    order: Order
    first: Order | None = None
    """The order as the first book had it; `None` if an event brought it."""
    log: tuple[Statement, ...] = ()
    """In order of arrival."""
    standing: Literal["open", "held", "cancelled"] = "open"
    delayed_until: float = 0.0
    reworked_from: float = 0.0
    """The end of the work that a rework has undone."""
    barred: tuple[tuple[float, float], ...] = ()
    """The spans in which none of its work can have started: it was not in the book, held, or delayed."""
    pins: Mapping[str, Pinned] = field(default_factory=dict)
    runs: tuple[Run, ...] = ()
    as_begun: Mapping[str, Order] = field(default_factory=dict)
    """For stages that had begun when the order changed, in route order: the order as it was."""
    passed: frozenset[str] = frozenset()
    """Stages that it has left behind, since the MES reported it further on."""
    earlier: tuple[str, ...] = ()
    """The entries that hold its scrapped work, and the first parts of work that moved to another line."""
    places: Mapping[str, tuple[Place, ...]] = field(default_factory=dict)
    """By stage. Those of work that has begun no longer count."""
    promised: float = math.inf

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

    def run(self, stage: str, number: int) -> Run | None:
        return next((run for run in self.runs if run.number == number and run.stage == stage), None)

    def free_from(self, time: float) -> float:
        """The first time from this one at which its work can start; infinite if there is none."""
        for since, until in self.barred:
            if since <= time < until - EPS:
                time = until
        return time

    @property
    def cancelled_at(self) -> float:
        """Since when a cancelled order has been out of the book."""
        return max((since for since, until in self.barred if until == math.inf), default=-math.inf)


@dataclass(frozen=True)
class Facts:
    plant: Plant
    entries: Mapping[str, Entry]
    """By order id. Work that a rework has undone has a cancelled entry of its own."""
    now: float = 0.0
    stops: Mapping[str, tuple[Stop, ...]] = field(default_factory=dict)
    """By line, those that follow from `line_logs`. The plant file has the rest."""
    retired: frozenset[str] = frozenset()
    """Finished orders that have left the plan. A new order book may still list them."""
    line_logs: Mapping[str, tuple[Statement, ...]] = field(default_factory=dict)
    log: tuple[Statement, ...] = ()
    """The order books and retractions, in order of arrival."""
    known_since: float = 0.0
    """The logs hold no event from before this time, so no retraction takes the clock back beyond it."""

    @classmethod
    def of(cls, plant: Plant, orders: Iterable[Order], now: float = 0.0) -> "Facts":
        return cls(plant, {order.id: Entry(order, order) for order in orders}, now, known_since=now)

    @cached_property
    def customers(self) -> Mapping[str, CustomerOrder]:
        """The customer orders, without the pieces that are cancelled."""
        entries = self.entries.items() if self.plant.customer_orders else ()
        return customer_orders(
            e.order for key, e in entries if e.standing != "cancelled" and INTERNAL not in key
        )

    @cached_property
    def pinned(self) -> list[str]:
        """The orders that have a pin."""
        return list(compress(self.entries, map(attrgetter("pins"), self.entries.values())))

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


def in_force(log: Iterable[Statement]) -> list[Statement]:
    """By time. Of equal times, ends come first and starts last; others keep their order of arrival."""
    return sorted((said for said in log if not said.void), key=_turn)


def _turn(said: Statement) -> tuple[float, int]:
    if said.timed and said.kind in ("operation_finished", "line_up"):
        return said.at, -1
    return said.at, said.timed and said.kind in ("operation_started", "operation_progressed")
