"""Runs each line's work in the order of the last plan, at the times that the lines and the material allow."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from millwise.plant.calendar import Span
from millwise.plant.cost import Kpis
from millwise.plant.events import Event, LineDown, OperationFinished, OperationStarted
from millwise.plant.order import Order
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import EPS
from millwise.simulation.floor.book import Book
from millwise.simulation.floor.deviations import Deviations
from millwise.simulation.floor.mes import Mes
from millwise.simulation.floor.record import Key, Record, key_of
from millwise.simulation.floor.work_lists import NextWork, WorkLists
from millwise.stages.caster.model import Settings as Caster

_LONGEST_SLOWING_MIN = 10.0
"""By how much a strand can be slowed, so that its next slab is there in time."""


class _Start(NamedTuple):
    at: float
    work: NextWork


class ShopFloor:
    def __init__(self, plant: Plant, orders: Iterable[Order], deviations: Deviations) -> None:
        self.plant, self.now, self._deviations = plant, 0.0, deviations
        self.book = Book(plant, orders)
        self.record = Record(plant, self.book)
        self._lists = WorkLists(plant, self.book, self.record)
        self._mes = Mes(plant.timeline, deviations)
        self._running: list[Key] = []
        self._overtaken: set[Key] = set()
        self._turnaround_min = {
            stage: settings.turnaround.minutes
            for stage, settings in plant.stages.items()
            if isinstance(settings, Caster) and settings.turnaround
        }

    def follow(self, schedules: Mapping[str, Schedule]) -> None:
        """Hands the crews a plan."""
        self._lists.follow(schedules)

    def disturb(self, event: Event) -> None:
        """Now, a line breaks down until a given time, or the order book changes."""
        if isinstance(event, LineDown) and event.until:
            stop = Span(self.now, self.plant.timeline.minutes(event.until))
            self.record.stop_line(event.line, stop, self._running)
        else:
            self.book.apply(event, self.now)
            self._lists.advance()

    def work(self, until: float = math.inf, gather_min: float = 0.0) -> list[Event]:
        """Works until `gather_min` after a report arrives, and returns all that have arrived by then.

        It stops at `until` at the latest. With no such time, no reports mean that no work is left to do.
        """
        while True:
            limit = min(until, self._mes.next_arrival + gather_min)
            running = (self.record.operations[key] for key in self._running)
            ending = min(running, key=lambda op: op.end, default=None)
            starts = filter(None, map(self._next_start, self.plant.stage_of))
            start = min(starts, key=lambda start: start.at, default=None)
            if ending and ending.end <= min(limit, start.at if start else limit):
                self.now = ending.end
                self._finish(ending)
            elif start and start.at <= limit:
                self.now = start.at
                self._start(self._swapped(start.work))
            else:
                self.now = self.now if limit == math.inf else max(self.now, limit)
                return self._mes.arrived_by(self.now)

    def forecast(self) -> Kpis:
        """Of all that has run, and of the rest as it is planned."""
        planned = (op for schedule in self._lists.schedules.values() for op in schedule.operations)
        return self.record.kpis(planned, self.now)

    def _next_start(self, line: str) -> _Start | None:
        last = self.record.last_on(line)
        if last and key_of(last) in self._running and not self.book.trailing_min(last):
            return None
        work = self._lists.next_on(line)
        if work is None or (ready := max(self.now, *map(self.book.ready_at, work.operations))) == math.inf:
            return None
        first, free = work.operations[0], self.record.line_free_after(last) if last else 0.0
        set_up = free if self._is_set_up(work) else free + work.setup_min
        if last and (turnaround_min := self._turnaround_min.get(first.stage)) is not None:
            if work.continues_campaign and self._place(first, max(ready, set_up)) <= set_up + EPS:
                return _Start(max(self.now, set_up), work)
            work, set_up = work._replace(continues_campaign=False), max(set_up, free + turnaround_min)
        return _Start(self._place(first, max(ready, set_up, work.not_before)), work)

    def _is_set_up(self, work: NextWork) -> bool:
        """An order that was overtaken had its setup made for the neighbour that went first."""
        return key_of(work.operations[0]) in self._overtaken

    def _place(self, op: Operation, earliest: float) -> float:
        """Nobody starts work that is not expected to end before a known stop."""
        return self.record.calendars[op.line].place(earliest, self.book.nominal_min(op))[0]

    def _swapped(self, work: NextWork) -> NextWork:
        first, second = work.operations[0], work.neighbour
        if second is None or self._is_set_up(work) or self._place(second, self.now) > self.now:
            return work
        drawn = self._deviations.random(first, "swap").random() < self._deviations.swaps
        if not drawn or self.book.ready_at(second) > self.now:
            return work
        self._overtaken.add(key_of(first))
        return work._replace(operations=[second])

    def _start(self, work: NextWork) -> None:
        first = work.operations[0]
        minutes = self.book.nominal_min(first)
        is_load = self.book.histories[first.stage].runs_loads(first.line)
        if not is_load and not self.book.trailing_min(first):  # else the recipe sets the time
            minutes *= self._deviations.duration_factor(first)
        end = self.record.calendars[first.line].finish(self.now, minutes)
        campaign = self.record.open_campaign(first) if first.campaign else None
        if first.campaign and (is_load or not work.continues_campaign):
            campaign = self.record.new_campaign()
        for op in work.operations:
            self.record.add(op._replace(start=self.now, campaign=campaign))
            self.record.set_end(key_of(op), end)
            self._running.append(key_of(op))
            self.book.start(op)
            self._mes.report(OperationStarted, op, self.now)
        self._lists.advance()

    def _finish(self, op: Operation) -> None:
        if EPS < (wait_min := self._strand_wait_min(op)) <= _LONGEST_SLOWING_MIN:
            self.record.set_end(key_of(op), op.end + wait_min)
            return
        self._running.remove(key_of(op))
        self.book.finish(op)
        self._mes.report(OperationFinished, op, self.now)

    def _strand_wait_min(self, op: Operation) -> float:
        """How long the next slab of its cast would keep the strand waiting."""
        work = self._lists.next_on(op.line) if op.stage in self._turnaround_min else None
        if work is None or not work.continues_campaign:
            return 0.0
        return self.book.ready_at(work.operations[0]) - work.setup_min - op.end
