"""What the plan in force asks next of each line, given what has really run."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation, Schedule
from millwise.simulation.floor.book import Book
from millwise.simulation.floor.record import Record, key_of
from millwise.stages.common.checks import ROUNDING_MIN


class NextWork(NamedTuple):
    operations: Sequence[Operation]
    """One, or a furnace load."""
    setup_min: float
    not_before: float
    """The planned start where the plan idles on purpose. Otherwise 0: it starts as soon as it can."""
    continues_campaign: bool
    neighbour: Operation | None
    """The operation after it, if the line has no campaigns and no setup lies between the two."""


class WorkLists:
    """Reads a line's part of a plan only when the line is free, and goes through it only once."""

    def __init__(self, plant: Plant, book: Book, record: Record) -> None:
        self._plant, self._book, self._record = plant, book, record
        self.schedules: Mapping[str, Schedule] = dict.fromkeys(plant.stages, Schedule())
        self._positions: dict[str, int] = {}
        self._next: dict[str, NextWork | None] = {}

    def follow(self, schedules: Mapping[str, Schedule]) -> None:
        for line, stage in self._plant.stage_of.items():
            if schedules[stage] is not self.schedules[stage]:
                self._positions.pop(line, None)
        self.schedules = schedules
        self._next.clear()

    def advance(self) -> None:
        """To be called when work has started or was cancelled."""
        self._next.clear()

    def next_on(self, line: str) -> NextWork | None:
        if line not in self._next:
            self._next[line] = self._read(line)
        return self._next[line]

    def _read(self, line: str) -> NextWork | None:
        stage = self._plant.stage_of[line]
        planned = self.schedules[stage].by_line.get(line, [])
        waiting = self._waiting(planned, self._positions.get(line, 0))
        position = self._positions[line] = next(waiting, len(planned))
        if position == len(planned):
            return None
        first, following = planned[position], (planned[n] for n in waiting)
        operations, neighbour = [first], None
        if self._book.histories[stage].runs_loads(line):
            operations += takewhile(lambda op: op.campaign == first.campaign, following)
        elif first.campaign is None and (second := next(following, None)):
            neighbour = None if self._setup_min(self._record.line_free_after(first), second) else second
        free = self._record.line_free_after(planned[position - 1]) if position else 0.0
        setup_min = self._setup_min(free, first)
        earliest = max(free + setup_min, *map(self._planned_arrival, operations))
        not_before = first.start if first.start > earliest + ROUNDING_MIN else 0.0
        return NextWork(operations, setup_min, not_before, self._continues(planned, position), neighbour)

    def _waiting(self, planned: Sequence[Operation], position: int) -> Iterator[int]:
        started, open_orders = self._record.operations, self._book.open
        for n in range(position, len(planned)):
            if planned[n].order in open_orders and key_of(planned[n]) not in started:
                yield n

    def _setup_min(self, since: float, op: Operation) -> float:
        """For how long the plan has setup work under way between this time and the operation."""
        minutes = 0.0
        for activity in self.schedules[op.stage].activities_by_line.get(op.line, ()):
            if activity.start >= op.start:
                break
            if (end := min(activity.end, op.start)) > since:
                minutes, since = minutes + end - max(since, activity.start), end
        return minutes

    def _planned_arrival(self, op: Operation) -> float:
        if step := self._book.step_before(op):
            for before in self.schedules[step[0]].by_order.get(op.order, ()):
                if before.number == step[1]:
                    return self._book.next_ready_at(before)
        return 0.0

    def _continues(self, planned: Sequence[Operation], position: int) -> bool:
        """Plans rename campaigns, so this asks whether the operation before it is in the one that is open."""
        op = planned[position]
        for n in reversed(range(position if op.campaign else 0)):
            before, actual = planned[n], self._record.operations.get(key_of(planned[n]))
            if actual and self._record.tooling(before) == self._record.tooling(op):
                return before.campaign == op.campaign and actual.campaign == self._record.open_campaign(op)
        return False
