"""What one stage does, and when. Times are minutes after the plant's start."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from millwise.plant.timeline import EPS

NO_DETAILS: Mapping[str, Any] = {}


class Reported(IntEnum):
    """What the MES has said of an operation."""

    NOTHING = 0
    STARTED = 1
    FINISHED = 2


class Operation(NamedTuple):
    """One order on one line."""

    order: str
    stage: str
    line: str
    start: float
    end: float
    line_ready: float = 0.0
    """The earliest start that the line allowed: the operation before it and the setup, ignoring stops."""
    order_ready: float = 0.0
    """The earliest start that the material allowed: its arrival, or its step before and any cooling."""
    campaign: str | None = None
    details: Mapping[str, Any] = NO_DETAILS
    """The stage's own fields in the plan, such as `group`, `step` or `tanks`. Plain JSON values."""
    number: int = 0
    """Counts the order's operations at this stage from 0."""
    paused_min: float = 0.0
    reported: int = Reported.NOTHING
    scrapped: bool = False
    """A rework has undone it. Set only where `plan.shown` has taken the internal id off."""

    def has_begun(self, now: float) -> bool:
        return self.start < now - EPS or self.reported > 0


class Activity(NamedTuple):
    """Work that takes time and is not an order."""

    stage: str
    line: str
    kind: str
    start: float
    end: float
    order: str | None = None
    """The order that it prepares."""
    details: Mapping[str, Any] = NO_DETAILS

    def has_begun(self, now: float) -> bool:
        return self.start < now - EPS


@dataclass(frozen=True)
class Schedule:
    """One stage's part of a plan. Operations and activities are sorted by start."""

    operations: tuple[Operation, ...] = ()
    activities: tuple[Activity, ...] = ()
    unplanned: Mapping[str, str] = field(default_factory=dict)
    """Orders for which the stage found no valid place, with the reason."""

    @classmethod
    def of(
        cls,
        operations: Iterable[Operation],
        activities: Iterable[Activity] = (),
        unplanned: Mapping[str, str] | None = None,
    ) -> "Schedule":
        start = attrgetter("start")
        return cls(
            tuple(sorted(operations, key=start)), tuple(sorted(activities, key=start)), unplanned or {}
        )

    @cached_property
    def by_line(self) -> Mapping[str, list[Operation]]:
        lines = defaultdict(list)
        for op in self.operations:
            lines[op.line].append(op)
        return dict(lines)

    @cached_property
    def by_order(self) -> Mapping[str, list[Operation]]:
        orders = defaultdict(list)
        for op in self.operations:
            orders[op.order].append(op)
        return dict(orders)

    @cached_property
    def activities_by_line(self) -> Mapping[str, list[Activity]]:
        lines = defaultdict(list)
        for activity in self.activities:
            lines[activity.line].append(activity)
        return dict(lines)

    @cached_property
    def last_end(self) -> float:
        return max((op.end for op in self.operations), default=0.0)

    def position(self, op: Operation) -> int:
        """Of one of its operations, on that one's line."""
        line = self.by_line[op.line]
        return line.index(op, bisect_left(line, op.start, key=attrgetter("start")))

    def past(self, now: float) -> "Schedule":
        """All that has begun."""
        return Schedule(
            tuple(op for op in self.operations if op.has_begun(now)),
            tuple(activity for activity in self.activities if activity.has_begun(now)),
        )
