"""What an agent asks of its optimiser. Times are minutes after the plant's start."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.plant.stage import Spec, StageSettings
from millwise.plant.timeline import EPS

SettingsT = TypeVar("SettingsT", bound=StageSettings)
SpecT = TypeVar("SpecT", bound=Spec)

PIN_PRICE = 1e8
"""What the search charges for each minute that a pinned operation starts late."""
UNPLANNED_PRICE = 1e13


class Job(NamedTuple, Generic[SpecT]):
    """An order with work left at this stage. Its prices apply to the end of its last operation here."""

    id: str
    spec: SpecT
    lines: tuple[str, ...]
    """The lines and furnaces that it may use, after widths, calendars and pins."""
    ready: float
    """None of its remaining operations starts earlier. Never before now."""
    due: float = math.inf
    late_per_min: float = 0.0
    late_cost: float = 0.0
    """Charged once if it ends after `due`."""
    early_per_min: float = 0.0
    needed_by: float = math.inf
    """When the next stage needs it to end: a second due time, with its own price."""
    need_per_min: float = 0.0
    tail: float = 0.0
    """The minutes that follow its end here. The makespan is the latest end plus tail."""
    wait_per_min: float = 0.0
    """For each minute from `ready` to its start, up to `wait_paid_min` of them."""
    wait_paid_min: float = math.inf
    stock_per_min: float = 0.0
    """For each such minute, however many they are."""
    pinned: bool = False
    """Its next operation is to start at `ready` exactly."""


class Link(NamedTuple):
    """An operation's place in the published plan, and the price of giving it another."""

    line: str
    after: str | None
    """The order before it on the line, among those still to run; `None` if it is next."""
    opens: bool
    """Whether it is the first of its campaign."""
    price: float


class LineState(NamedTuple):
    """Where the past has left a line."""

    begun: Sequence[Operation]
    free_at: float
    """Now, or the latest end of `begun` if that is later. New setup work starts no earlier."""
    setups: Sequence[Activity]
    """Setup work that began after the last of `begun` did. It may be under way, or done."""

    @property
    def ended_at(self) -> float:
        return max((op.end for op in self.begun), default=-math.inf)

    @property
    def real_setups(self) -> list[Activity]:
        """Without those that the last order overran, which were never really done."""
        since = self.ended_at - EPS if self.setups else math.inf
        return [setup for setup in self.setups if setup.start >= since]

    def whole_setup(self, kind: str, minutes: float) -> Activity | None:
        """Setup work of this kind and length, which the next order need not wait for again."""
        return next(
            (a for a in self.real_setups if a.kind == kind and a.end - a.start >= minutes - EPS), None
        )

    @property
    def campaign(self) -> list[Operation]:
        """The last campaign so far, unless reports have left it nameless or in pieces."""
        name = self.begun[-1].campaign if self.begun else None
        own = [op for op in self.begun if op.campaign == name] if name else []
        return own if own and own[0] is self.begun[-len(own)] else []


@dataclass(frozen=True)
class Problem(Generic[SettingsT, SpecT]):
    """Schedule `jobs` after `past`, for the least `millwise.stages.common.value.value`."""

    stage: str
    settings: SettingsT
    jobs: Sequence[Job[SpecT]]
    specs: Mapping[str, SpecT]
    """By order id, for the jobs and for every order in `past`."""
    calendars: Mapping[str, Calendar]
    """One for each of `settings.resources`."""
    now: float = 0.0
    past: Schedule = field(default_factory=Schedule)
    """What has begun, with its true ends. It never moves, and where the MES reported it, it may break
    any rule. Its oldest part may be missing, but not a line's latest campaigns or a tank's last coil."""
    links: Mapping[tuple[str, int], Link] = field(default_factory=dict)
    """By order id and operation number. Empty when nothing is published, so that change is free."""
    makespan_per_min: float = 0.0
    max_late: int | None = None
    """Each job that ends after its `due`, beyond this many, costs `SERVICE_PRICE`."""
    awaited: frozenset[str] = frozenset()
    """The lines whose reported campaign was to go on, and has met no stop. Their silence does not end it."""
    holds: Mapping[tuple[str, int], float] = field(default_factory=dict)
    """Times that a job's later operations are to wait for, by order id and operation number."""

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each job's position in `jobs`."""
        return {job.id: n for n, job in enumerate(self.jobs)}

    def line_state(self, line: str) -> LineState:
        begun = self.past.by_line.get(line, [])
        since = begun[-1].start - EPS if begun else -math.inf
        setups = [a for a in self.past.activities_by_line.get(line, ()) if a.start >= since]
        return LineState(begun, max([self.now, *(op.end for op in begun)]), setups)

    def to_come(self, schedule: Schedule) -> list[Operation]:
        """The operations of any earlier schedule that are still to be planned, in its order."""
        done = self.past.by_order
        return [
            op
            for op in schedule.operations
            if op.order in self.index and op.number >= len(done.get(op.order, ()))
        ]

    def schedule(
        self,
        operations: Iterable[Operation],
        activities: Iterable[Activity] = (),
        unplanned: Mapping[str, str] | None = None,
    ) -> Schedule:
        """Joins new work to the past, and fills in its `paused_min`.

        Giving a begun activity again replaces it, to change its end.
        """

        def key(activity: Activity) -> tuple[object, ...]:
            return activity.line, activity.kind, activity.start, *activity.details.items()

        if any(calendar.pauses for calendar in self.calendars.values()):
            operations = map(self._with_pauses, operations)
        activities = list(activities)
        restated = {key(activity) for activity in activities if activity.has_begun(self.now)}
        kept = (a for a in self.past.activities if not restated or key(a) not in restated)
        return Schedule.of((*self.past.operations, *operations), (*kept, *activities), unplanned)

    def _with_pauses(self, op: Operation) -> Operation:
        minutes = self.calendars[op.line].paused(op.start, op.end)
        return op._replace(paused_min=minutes) if minutes > EPS else op
