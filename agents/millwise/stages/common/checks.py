"""What the stages' rules are written with. Like them, it shares no code with the optimisers."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import groupby
from operator import attrgetter
from typing import Any, Generic, NamedTuple, Protocol, cast

from millwise.plant.calendar import Calendar
from millwise.plant.plan import Report, shown_id
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.plant.timeline import EPS
from millwise.stages.common.problem import SettingsT, SpecT

ROUNDING_MIN = 1 / 60 + EPS
"""A duration may be rounded up by a second."""


class Violation(NamedTuple):
    """A broken rule. `operation` is the last one involved; if that has begun, nobody can mend it."""

    rule: str
    operation: Operation
    message: str

    def __str__(self) -> str:
        op = self.operation
        return f"{op.stage}/{op.line} {shown_id(op.order)}: {self.message} ({self.rule})"


@dataclass(frozen=True)
class Work(Generic[SettingsT, SpecT]):
    """A stage's schedule, with all that is needed to judge it."""

    settings: SettingsT
    specs: Mapping[str, SpecT]
    schedule: Schedule
    calendars: Mapping[str, Calendar]
    now: float = 0.0

    @cached_property
    def _activities(self) -> Mapping[tuple[str, str], list[Activity]]:
        found: dict[tuple[str, str], list[Activity]] = {}
        for activity in self.schedule.activities:
            found.setdefault((activity.line, activity.kind), []).append(activity)
        return found

    def lasts(self, op: Operation, minutes: float) -> Iterable[Violation]:
        """The operation takes this long, or as much longer as its line is slowed."""
        if op.has_begun(self.now):
            return ()
        done = self.calendars[op.line].work(op.start, op.end)
        if minutes - EPS <= done <= minutes + ROUNDING_MIN:
            return ()
        return (Violation("duration", op, f"runs for {done:.2f} min, not {minutes:.2f}"),)

    def set_up(self, kind: str, since: float, op: Operation, minutes: float) -> Iterable[Violation]:
        """The line is free from `since`, and shows `minutes` of this setup work before the operation."""
        if op.start - since < minutes - EPS:
            if not minutes:
                return (
                    Violation("overlap", op, f"starts {since - op.start:.2f} min before the line is free"),
                )
            return (Violation(kind, op, f"leaves {op.start - since:.2f} min for a {kind} of {minutes:g}"),)
        if minutes <= 0:
            return ()
        activities = self._activities.get((op.line, kind), [])
        for n in range(bisect_left(activities, since - EPS, key=attrgetter("start")), len(activities)):
            activity = activities[n]
            if activity.start > op.start:
                break
            if activity.end <= op.start + EPS and activity.end - activity.start >= minutes - EPS:
                return ()
        return (Violation(kind, op, f"no {kind} of {minutes:g} min is planned before it"),)


class Rules(Protocol):
    """A stage's `rules.py`. Both functions cope with any schedule on the stage's own lines."""

    def violations(self, work: Work[Any, Any]) -> Iterable[Violation]:
        """The stage's own broken rules, durations and overlaps included."""

    def report(self, work: Work[Any, Any]) -> Report: ...


def rules_of(kind: str) -> Rules:
    return cast(Rules, import_module(f"millwise.stages.{kind}.rules"))


def campaigns(operations: Iterable[Operation]) -> list[list[Operation]]:
    """Splits one line's operations wherever the campaign changes."""
    return [list(run) for _, run in groupby(operations, attrgetter("campaign"))]


def unbroken_campaigns(runs: Iterable[list[Operation]]) -> Iterator[Violation]:
    """Every operation names its campaign, and a campaign that has ended does not come back."""
    seen = set()
    for run in runs:
        name = run[0].campaign
        if not name:
            yield Violation("campaign", run[-1], "names no campaign")
        elif name in seen:
            yield Violation("campaign", run[-1], f"returns to {name}, which has ended")
        seen.add(name)
