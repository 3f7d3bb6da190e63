"""Sorts an order's reports into runs. They may have been lost, doubled or stamped by clocks that differ."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from millwise.coordination.facts.model import CLOCKS_APART_MIN, Entry, Run, Statement, in_force
from millwise.coordination.facts.orders import Rows
from millwise.plant.calendar import PAUSED, Calendar
from millwise.plant.order import Order
from millwise.plant.plan import internal_id
from millwise.plant.timeline import EPS
from millwise.stages.common.history import StageHistory

REPORT_KINDS = ("operation_started", "operation_progressed", "operation_finished")
_Key = tuple[str, int]


@dataclass
class Attempt:
    """The order's own work, or some that has an entry of its own: it was scrapped, or went on elsewhere."""

    id: str
    runs: dict[_Key, Run] = field(default_factory=dict)
    rows: dict[str, Order] = field(default_factory=dict)
    """By stage, the order as it was at its first report there."""
    shares: dict[_Key, float] = field(default_factory=dict)
    """For an operation that is split between lines, how much of it is this attempt's."""
    stages: tuple[str, ...] = ()
    until: float = math.inf
    """Unreported work at `stages` that began before this time is this attempt's too."""
    unreported: dict[_Key, Run] = field(default_factory=dict)
    """What was only taken to be running when it was scrapped."""


class Reading(NamedTuple):
    attempts: list[Attempt]
    """The oldest first; the last is the order's own."""
    strays: list[Statement]
    """Reports of an operation that the order does not have."""


def read_runs(
    entry: Entry,
    rows: Rows,
    histories: Mapping[str, StageHistory[Any, Any]],
    calendar_of: Callable[[str], Calendar],
) -> Reading:
    """Of several passes, a report means the one that the plan had then, unless that leaves too few."""
    reader = _Reader(entry, rows, histories, calendar_of, by_plan=True)
    if reader.ran_out:
        reader = _Reader(entry, rows, histories, calendar_of, by_plan=False)
    return Reading([*reader.earlier, reader.own], reader.strays)


class _Reader:
    def __init__(
        self,
        entry: Entry,
        rows: Rows,
        histories: Mapping[str, StageHistory[Any, Any]],
        calendar_of: Callable[[str], Calendar],
        *,
        by_plan: bool,
    ) -> None:
        self.own, self.earlier, self.strays = Attempt(entry.order.id), list[Attempt](), list[Statement]()
        self.ran_out = False
        self._rows, self._histories, self._calendar_of, self._by_plan = rows, histories, calendar_of, by_plan
        for said in self._reworks_in_turn(in_force(entry.log)):
            if said.kind in REPORT_KINDS:
                self._report(said)
            elif said.kind == "rework":
                self._rework(said)
            elif said.kind == "pin" and said.planned and said.line:
                key = said.stage, said.planned.number
                self._move(self.own.runs.get(key) or _unreported(said), said)

    def _reworks_in_turn(self, log: list[Statement]) -> list[Statement]:
        """A rework that is stamped after its new run has started goes before that start."""
        for n, rework in enumerate(log):
            order = self._rows.at(rework.at, rework.stage) if rework.kind == "rework" else None
            if (
                order is None
                or self._histories[rework.stage].settings.operation_count(order.specs[rework.stage]) > 1
            ):
                continue
            kinds = ("rework", "operation_started", "operation_finished")
            before = [said for said in log[:n] if said.stage == rework.stage and said.kind in kinds]
            seen = tuple(said.kind for said in before[-3:])
            if seen[-2:] == (kinds[2], kinds[1]) and (seen[0] == kinds[1] or _near(before[-1].at, rework.at)):
                log.insert(log.index(before[-1]), log.pop(n)._replace(at=before[-1].at))
        return log

    def _minutes(self, run: Run, attempt: Attempt) -> float:
        order = attempt.rows.get(run.stage) or self._rows.at(run.first_time, run.stage)
        if order is None:
            return 0.0
        minutes = self._histories[run.stage].minutes(
            order.specs[run.stage], run.line, run.number, run.details or {}
        )
        return minutes * attempt.shares.get(run[:2], 1.0)

    def _numbers(self, attempt: Attempt, said: Statement) -> list[int]:
        """Those of the order's operations that a report from this line can mean."""
        order, history = (
            attempt.rows.get(said.stage) or self._rows.at(said.at, said.stage),
            self._histories.get(said.stage),
        )
        if order is None or history is None or said.line not in history.settings.resources:
            return []
        numbers = history.numbers_on(order.specs[said.stage], said.line)
        return [number for number in numbers if said.number in (None, number)]

    def _rework(self, said: Statement) -> None:
        order = self._rows.at(said.at, said.stage)
        if order is None:
            return
        stages = order.route[order.route.index(said.stage) :]
        scrapped = Attempt(internal_id(self.own.id, "scrapped", said.event), stages=stages, until=said.at)
        for key in [key for key in self.own.runs if key[0] in stages]:
            scrapped.runs[key] = self.own.runs.pop(key)
        for key in [key for key in self.own.shares if key[0] in stages]:
            scrapped.shares[key] = self.own.shares.pop(key)
        scrapped.rows = {stage: self.own.rows.pop(stage) for stage in stages if stage in self.own.rows}
        for part in self.earlier:
            if any(stage in stages for stage, _ in part.runs):
                part.id = part.id.replace(
                    internal_id(self.own.id, "moved", ""), internal_id(self.own.id, "scrapped", "")
                )
        if running := _unreported(said):
            scrapped.unreported[running[:2]] = running
        self.earlier.append(scrapped)

    def _report(self, said: Statement) -> None:
        found, numbers = self._scrapped_run(said), self._numbers(self.own, said)
        if not (found or numbers):
            self.strays.append(said)
            return
        attempt, number = found or (self.own, self._number(said, numbers))
        if order := self._rows.at(said.at, said.stage):
            attempt.rows.setdefault(said.stage, order)
        key = said.stage, number
        run = attempt.runs.get(key)
        if attempt is self.own and self._goes_on_elsewhere(run or _unreported(said), said):
            run = None
        attempt.runs[key] = _with(run, said, number)

    def _scrapped_run(self, said: Statement) -> tuple[Attempt, int] | None:
        """Work that was running when it was scrapped still ends, and the new run cannot have ended yet."""
        old = next((attempt for attempt in reversed(self.earlier) if said.stage in attempt.stages), None)
        if old is None or said.kind == "operation_started" or any(s == said.stage for s, _ in self.own.runs):
            return None
        if not (numbers := self._numbers(old, said)):
            return None
        runs = [run for run in (old.unreported | old.runs).values() if run.stage == said.stage]
        last = max(runs, key=lambda run: run.number, default=Run(said.stage, numbers[-1], said.line, end=0.0))
        if last.line != said.line or last.number not in numbers:
            return None
        minutes = self._minutes(last, old)
        if last.end is None and last[:2] in old.runs:
            return old, last.number
        ends = self._calendar_of(last.line).finish(last.first_time, minutes) if last.end is None else last.end
        return (old, last.number) if said.at < max(old.until, ends) + minutes / 2 else None

    def _number(self, said: Statement, numbers: list[int]) -> int:
        if len(numbers) == 1:
            return numbers[0]
        runs = sorted((run for run in self.own.runs.values() if run.stage == said.stage), key=lambda r: r[1])
        alike = [run for run in runs if run.number in numbers]
        if same := self._same_run(said, alike, runs):
            return same.number
        ahead = [number for number in numbers if not runs or number > runs[-1].number]
        if not ahead:
            self.ran_out = True
            return numbers[-1]
        planned = said.planned.number if said.planned and said.planned.sure and self._by_plan else None
        return planned if planned in ahead else ahead[0]

    def _same_run(self, said: Statement, alike: list[Run], runs: list[Run]) -> Run | None:
        """The pass that is known already, if the report is about that one."""
        for run in alike:
            time = run.end if said.kind == "operation_finished" else run.start
            if said.kind != "operation_progressed" and time is not None and _near(time, said.at):
                return run
        if not alike:
            return None
        last = alike[-1]
        if said.kind == "operation_started":
            moved = last.end is None and last.line != said.line
            return last if last is runs[-1] and moved else None
        if said.kind == "operation_finished" and _near(runs[-1].first_time, said.at):
            # The next step's start has overtaken this finish by a few seconds.
            return next(
                (run for run in reversed(alike) if run.end is None and run is not runs[-1]), None
            ) or (last if last.end is None else None)
        return last if last.end is None and last is runs[-1] else None

    def _goes_on_elsewhere(self, run: Run | None, said: Statement) -> bool:
        """A report from another line corrects the line, unless the work is known to be broken off."""
        if run is None or run.line == said.line:
            return False
        reported = run[:2] in self.own.runs
        since = run.first_time if reported else said.at - CLOCKS_APART_MIN
        stopped = self._calendar_of(run.line).stopped(since, said.at) > 0
        return (stopped or (reported and said.kind == "operation_started")) and self._move(run, said)

    def _move(self, run: Run | None, said: Statement) -> bool:
        """Gives what is done of running work an attempt of its own. Says whether there was any."""
        if run is None or run.end is not None or run.line == said.line:
            return False
        if run.line not in self._histories[run.stage].settings.resources:
            return False
        if any(run[:2] in attempt.shares and run.first_time < attempt.until for attempt in self.earlier):
            return False
        calendar, minutes, key = self._calendar_of(run.line), self._minutes(run, self.own), run[:2]
        until = said.at
        if said.kind in ("operation_progressed", "operation_finished"):  # it left when its line stopped
            stops = (span.start for span in calendar.between(run.last_time, until) if span.factor >= PAUSED)
            until = max(stops, default=until)
        done_min = calendar.work(run.first_time, until)
        if run.progressed_at is None:
            left_min = minutes - done_min
        else:
            left_min = run.remaining_min - calendar.work(run.progressed_at, until)
        if done_min <= CLOCKS_APART_MIN or left_min <= EPS:
            return False
        share, left = self.own.shares.get(key, 1.0), min(0.999, left_min / minutes) if minutes else 0.999
        done = run._replace(end=min(until, calendar.finish(run.first_time, done_min)))
        name = internal_id(self.own.id, "moved", said.event)
        self.earlier.append(
            Attempt(name, {key: done}, dict(self.own.rows), {key: share * (1 - left)}, until=said.at)
        )
        self.own.runs.pop(key, None)
        self.own.shares[key] = share * left
        return True


def _near(first: float, second: float) -> bool:
    return abs(first - second) <= CLOCKS_APART_MIN


def _unreported(said: Statement) -> Run | None:
    """The work that was taken to be running when the event came."""
    planned = said.planned
    if planned is None or not planned.running:
        return None
    return Run(planned.stage, planned.number, planned.line, planned.start)


def _with(run: Run | None, said: Statement, number: int) -> Run:
    """Of two times for the same thing the later holds, unless the two are one report sent twice."""
    planned = said.planned if said.planned and said.planned.opens and said.planned.number == number else None
    run = run or Run(said.stage, number, said.line)
    run = run._replace(
        line=said.line,
        campaign=said.campaign or run.campaign,
        opens_after=planned.after if planned else run.opens_after,
        details=said.details or run.details,
    )
    if said.kind == "operation_finished":
        return run if run.end is not None and _near(run.end, said.at) else run._replace(end=said.at)
    if run.end is not None and _near(run.end, said.at):
        return run if run.start is not None or said.amount else run._replace(start=run.end)
    if said.kind == "operation_progressed":
        return run._replace(end=None, progressed_at=said.at, remaining_min=said.amount)
    if run.start is not None and _near(run.start, said.at):
        return run
    return run._replace(start=said.at, end=None, progressed_at=None, remaining_min=0.0)
