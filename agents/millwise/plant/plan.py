"""A plan for the whole plant."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeVar, overload

from millwise.plant.cost import Kpis
from millwise.plant.done import Done
from millwise.plant.schedule import Activity, Operation, Schedule

INTERNAL = "\x1f"
"""Some work stays in the schedules apart from its order, under the order's id, this mark and a reason."""

Apart = Literal["scrapped", "moved", "earlier"]
"""A rework has undone it; the rest of it went on on another line; or it only stands for a line's state."""


def internal_id(order: str, reason: Apart, event: str) -> str:
    return f"{order}{INTERNAL}{reason}{INTERNAL}{event}"


def is_stand_in(order: str) -> bool:
    """Whether it only stands for the state in which a line was when the plant went live."""
    return f"{INTERNAL}earlier{INTERNAL}" in order


def shown_id(order: str) -> str:
    """The order's id as users know it."""
    return order.partition(INTERNAL)[0]


def shown(op: Operation) -> Operation:
    """The operation as users see it."""
    order, mark, reason = op.order.partition(INTERNAL)
    return op._replace(order=order, scrapped=not reason.startswith(("moved", "earlier"))) if mark else op


class Report(NamedTuple):
    """What a stage's schedule costs, and the figures that its planner looks at."""

    cost: float
    figures: Mapping[str, float]
    """Such as `turnarounds` or `gas_nm3`. The names are the same for every schedule of a kind of stage."""
    campaigns: Sequence[Mapping[str, Any]] = ()
    """For each cast, block, roll set or load: `line`, `campaign`, and its own figures as plain values."""


class Change(NamedTuple):
    """How one order's work at one stage differs from the version before."""

    order: str
    stage: str
    kind: Literal["added", "removed", "line", "sequence", "campaign", "time"]
    """The first of these that applies. `line`, `sequence` and `campaign` count as a move."""
    shift_min: float = 0.0
    """How much later it ends."""

    @property
    def moved(self) -> bool:
        return self.kind in ("line", "sequence", "campaign")


class Cause(NamedTuple):
    """Why a version was made."""

    kind: Literal["first_plan", "events", "improvement", "adopted", "clock", "plant_changed"] = "first_plan"
    event_ids: tuple[str, ...] = ()
    text: str = ""


_Work = TypeVar("_Work", Operation, Activity)


class WorkList(Sequence[_Work]):
    """A plan's operations or activities. It also answers `next`, after which a loop goes on from there."""

    def __init__(self, rows: tuple[_Work, ...]) -> None:
        self._rows: tuple[_Work, ...] = rows
        self._taken = 0

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> _Work: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[_Work]: ...
    def __getitem__(self, index: int | slice) -> _Work | Sequence[_Work]:
        return self._rows[index]

    def __iter__(self) -> Iterator[_Work]:
        return islice(self._rows, self._taken, None)

    def __next__(self) -> _Work:
        if self._taken == len(self._rows):
            raise StopIteration
        self._taken += 1
        return self._rows[self._taken - 1]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._rows == tuple(other[:])

    def __repr__(self) -> str:
        return repr(self._rows)


@dataclass(frozen=True)
class Plan:
    """A checked plan. Times are minutes after the plant's start; `Plant.timeline` converts them."""

    now: float
    schedules: Mapping[str, Schedule]
    kpis: Kpis
    reports: Mapping[str, Report]
    unplanned: Mapping[str, str] = field(default_factory=dict)
    """Order id to reason."""
    warnings: tuple[str, ...] = ()
    """Such as a missed service level, or a pin that a breakdown has made impossible."""
    version: int = 1
    cause: Cause = field(default_factory=Cause)
    changes: tuple[Change, ...] = ()
    alternatives: tuple["Plan", ...] = ()
    done: Done | None = None
    """What a plan made in this process began from. The service has it in its facts instead."""

    @property
    def operations(self) -> WorkList[Operation]:
        """As users see them. `schedules` has the internal ids, and the stand-ins for lines' states."""
        return WorkList(self._shown_operations)

    @property
    def activities(self) -> WorkList[Activity]:
        return WorkList(self._shown_activities)

    @cached_property
    def _shown_operations(self) -> tuple[Operation, ...]:
        operations = (op for schedule in self.schedules.values() for op in schedule.operations)
        return tuple(
            shown(op) if INTERNAL in op.order else op for op in operations if not is_stand_in(op.order)
        )

    @cached_property
    def _shown_activities(self) -> tuple[Activity, ...]:
        activities = (activity for schedule in self.schedules.values() for activity in schedule.activities)
        return tuple(
            a._replace(order=shown_id(a.order)) if a.order and INTERNAL in a.order else a for a in activities
        )

    @property
    def moved_orders(self) -> int:
        return len({change.order for change in self.changes if change.moved})
