"""The planner's rule of thumb for lines that run one job at a time.

The line that is free first takes the most urgent job that has arrived, unless that would hold up a pin. It
stays with its group of like jobs while no other job is more urgent.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from operator import attrgetter
from typing import Any, Generic

from millwise.stages.common.problem import Problem, SettingsT, SpecT

DAY_MIN = 24 * 60

_Entry = tuple[float, tuple[Any, ...], int]


class LineQueue(ABC, Generic[SettingsT, SpecT]):
    """One line as its planner sees it. `run` keeps `free_at` and `group` up to date."""

    safe_gap_min = 0.0
    """Setup work before a pinned job takes no longer than this."""
    group: object = None

    def __init__(self, problem: Problem[SettingsT, SpecT], name: str, free_at: float) -> None:
        self.jobs, self.settings, self.calendar = problem.jobs, problem.settings, problem.calendars[name]
        self.name, self.free_at = name, free_at

    @abstractmethod
    def rank(self, job: int) -> tuple[float, object, tuple[Any, ...]]:
        """The job's urgency, its group, and what sorts those that are equally urgent."""

    @abstractmethod
    def minutes(self, job: int) -> float:
        """The longest that the job can hold the line."""

    @abstractmethod
    def run(self, job: int) -> None:
        """Puts the job next on the line."""


def due_day(due: float) -> float:
    return due // DAY_MIN if math.isfinite(due) else due


def dispatch(lines: Sequence[LineQueue[Any, Any]], given: Sequence[Sequence[int]]) -> list[list[int]]:
    """Each line's jobs: those given, which it has run already, and then its share of all the others."""
    left = set(range(len(lines[0].jobs))).difference(*given)
    waiting = [_Waiting(line, row, left) for line, row in zip(lines, given, strict=True)]
    while left:
        own = min(waiting, key=attrgetter("clock"))
        if (job := own.next_job()) is not None:
            own.line.run(job)
            own.clock = own.line.free_at
            own.row.append(job)
            left.remove(job)
    return [own.row for own in waiting]


class _Waiting:
    """The jobs that one line could take. Those that another line has taken leave its heaps lazily."""

    def __init__(self, line: LineQueue[Any, Any], row: Sequence[int], left: set[int]) -> None:
        self.line, self.row, self.left = line, list(row), left
        self.clock = line.free_at
        """When the line next looks for a job. It passes `free_at` while the line waits."""
        own = sorted((line.jobs[n].ready, n) for n in left if line.name in line.jobs[n].lines)
        self.coming = [entry for entry in own if not line.jobs[entry[1]].pinned]
        self.pinned = [entry for entry in own if line.jobs[entry[1]].pinned]
        self.arrived: list[_Entry] = []
        self.by_group: dict[object, list[_Entry]] = defaultdict(list)

    def _first(self, heap: list[Any]) -> Any:
        while heap and heap[0][-1] not in self.left:
            heappop(heap)
        return heap[0] if heap else None

    def next_job(self) -> int | None:
        """`None` if the line waits instead."""
        while (coming := self._first(self.coming)) and coming[0] <= self.clock:
            urgency, group, order = self.line.rank(job := heappop(self.coming)[1])
            for heap in (self.arrived, self.by_group[group]):
                heappush(heap, (urgency, order, job))
        pin_at, pinned = self._first(self.pinned) or (math.inf, None)
        if not (first := self._first(self.arrived)):
            self.clock = coming[0] if coming else math.inf
            return pinned if pin_at <= self.clock else None
        alike = self._first(self.by_group[self.line.group])
        job = (alike if alike and alike[0] <= first[0] else first)[-1]
        start, end = self.line.calendar.place(self.clock, self.line.minutes(job))
        if end + self.line.safe_gap_min > pin_at:
            return pinned
        # If a stop is in the way, another line may take the job meanwhile.
        waits, self.clock = start > self.clock, start
        return None if waits else int(job)
