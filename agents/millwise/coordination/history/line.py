"""One line's past: its reported work, and between and after that the work that is taken to have run.

Unreported work keeps its planned order. It moves with what it was waiting for, and returns to the future if
it cannot have started yet. Where the plant demands reports, it has not begun unless other reports show it.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import groupby

from millwise.coordination.facts.model import MOST_AHEAD_MIN
from millwise.coordination.history.overdue import held_open
from millwise.coordination.history.reported import LOADING_MIN, expected_end, reported_times
from millwise.coordination.history.setups import setup_min
from millwise.coordination.history.timetable import START, Key, Timetable, key_of
from millwise.plant.calendar import STOPPED
from millwise.plant.schedule import Operation
from millwise.plant.timeline import EPS
from millwise.stages.common.checks import ROUNDING_MIN

Unit = list[Operation]
"""Operations that start together: one, or a furnace load."""

_MOST_LOST_IN_A_ROW = 2
_LONGEST_OVERRUN_MIN = 30.0
_AHEAD = 8
_CONTEXT = 8
"""So many earlier operations are looked at, since they bound the times that are not reported."""


def first_open(table: Timetable, name: str) -> int:
    """The position of the first operation whose times may change."""
    line, since = table.line(name), table.since[name]
    first = bisect_left(line, since - EPS, key=START)
    while any(op.end > since for op in line[max(0, first - _CONTEXT) : first]):
        first -= 1
    reach = range(first - 1, max(-1, first - 2 - _MOST_LOST_IN_A_ROW), -1)
    first = next((n for n in reach if line[n].reported), first)
    if line and table.history(line[0]).runs_loads(name):
        while 0 < first < len(line) and line[first - 1].campaign == line[first].campaign:
            first -= 1
    return first


def work_out_line(table: Timetable, name: str) -> None:
    """Looks no further into the line's future than work can have been brought forward from."""
    line, ahead = table.line(name), _AHEAD
    if not line:
        return
    near = table.now + table.revision.plant.replanning.tolerance_min + MOST_AHEAD_MIN
    reached = bisect_right(line, max(near, table.until[name]), key=START)
    while True:
        last = len(line) if table.history(line[0]).runs_loads(name) else min(len(line), reached + ahead)
        history = _LineHistory(table, name, last)
        if history.work_out() or last == len(line):
            table.reach(line[last - 1])
            return history.publish()
        ahead *= _AHEAD


class _LineHistory:
    def __init__(self, table: Timetable, name: str, last: int) -> None:
        self._table, self._name, self._now = table, name, table.now
        line, first = table.line(name), first_open(table, name)
        self._planned = [op for op in line[first:last] if op.reported or table.is_known(op)]
        self._context = line[max(0, first - _CONTEXT) : first]
        self._last = line[first - 1] if first else None
        """The latest operation found to have begun."""
        self._before = dict(zip(map(key_of, self._planned), [self._last, *self._planned], strict=False))
        self._calendar = table.revision.calendar(name)
        self._old_calendar = table.revision.unsettled_lines.get(name, (0.0, self._calendar))[1]
        self._runs_loads = bool(line) and table.history(line[0]).runs_loads(name)
        self._begun: dict[Key, Operation] = {}
        self._overtaken_until = -math.inf
        """Until then the line has work that began before `_last` and outlasts it."""

    def work_out(self) -> bool:
        """Says whether it came to work that cannot have begun."""
        own = set(map(key_of, self._planned))
        units = reported_times(self._table, [*self._context, *self._planned])
        reported = [kept for unit in units if (kept := [op for op in unit if key_of(op) in own])]
        for unit in reported:
            self._begun |= {key_of(op): op for op in (*unit, *self._mates(unit))}
        turns = {key_of(op): turn for turn, unit in enumerate(reported, 1) for op in unit}
        loose, turn = [], 0
        for _, members in groupby(self._planned, self._unit_key):
            unit = list(members)
            turn = next((turns[key_of(op)] for op in unit if op.reported), turn)
            if unit := [op for op in unit if key_of(op) not in self._begun]:
                loose.append((turn, unit))
        early = [(turn, unit) for turn, unit in loose if unit[0].start < self._now - EPS]
        for turn, unit in enumerate(reported):
            self._fill_gap([waiting for after, waiting in early if after <= turn], unit)
            self._infer_lost(unit)
            self._take(self._with_overrun(unit))
        waits = self._fill_gap([unit for _, unit in loose], None)
        for op in held_open(self._table, reported, self._planned, self._begun):
            self._begun[key_of(op)] = op
        return waits

    def _unit_key(self, op: Operation) -> object:
        return op.campaign or id(op) if self._runs_loads else id(op)

    def _take(self, unit: Unit) -> None:
        self._begun |= {key_of(op): op for op in unit}
        before, self._last = self._last, max(unit, key=lambda op: op.end)
        if before and before.reported and before.end > self._last.end:
            self._overtaken_until = max(self._overtaken_until, self._table.free_at(before))

    def _mates(self, load: Unit) -> Unit:
        """The rest of a load that is reported in part, as far as it was there to be loaded."""
        table, first = self._table, load[0]
        heard = max(run.last_time for op in load if (run := table.run(op)))
        if not self._runs_loads or (table.strict and self._now > heard + LOADING_MIN):
            return []
        names, start = {op.campaign for op in load} - {None}, min(first.start, self._now - 2 * EPS)
        return [
            op._replace(
                start=start, end=max(start, min(first.end, table.deadline(op))), paused_min=first.paused_min
            )
            for op in self._planned
            if op.campaign in names and not op.reported and key_of(op) not in self._begun
            if table.arrival(op) <= start + LOADING_MIN and start < table.deadline(op)
            if table.revision.entries[op.order].free_from(start) == start
        ]

    def _with_overrun(self, unit: Unit) -> Unit:
        """Work whose start is not reported began when it could, if it would then have run only a bit long."""
        (op, *others), table = unit, self._table
        run = table.run(op)
        if (
            others
            or self._runs_loads
            or run is None
            or run.start is not None
            or run.progressed_at is not None
        ):
            return unit
        earliest = max(self._line_ready(op, self._last), table.arrival(op))
        overrun_min = op.start - earliest
        if 0 < overrun_min <= min(table.minutes(op) / 2, _LONGEST_OVERRUN_MIN):
            return unit if self._calendar.stopped(earliest, op.start) else [op._replace(start=earliest)]
        return unit

    def _line_ready(self, op: Operation, last: Operation | None) -> float:
        setups = setup_min(self._table, self._before[key_of(op)], op.order, self._name)
        if last is None:
            return setups or -math.inf
        return self._table.free_at(last) + setups

    def _fill_gap(self, units: Sequence[Unit], following: Unit | None) -> bool:
        """Takes the units to have run in turn before the reported one, or else after all that is reported.

        Says whether any is left waiting.
        """
        table = self._table
        for unit in () if table.strict else units:
            starts = {key_of(op): self._earliest(op) for op in unit if key_of(op) not in self._begun}
            unit = [
                op for op in unit if key_of(op) in starts and not self._is_skipped(op, starts[key_of(op)])
            ]
            if not unit:
                continue
            start = self._opening(unit[0], max(starts[key_of(op)] for op in unit))
            if not (unit := [op for op in unit if not self._is_skipped(op, start)]):
                continue
            timed = [self._timed(op, start) for op in unit] if start < self._now - EPS else []
            if timed and following:
                overlap = table.free_at(timed[0]) - following[0].start
                fits = overlap <= EPS or overlap < following[0].start - start
                timed = [op._replace(end=op.end - overlap) if overlap > EPS else op for op in timed if fits]
            if timed:
                self._take(timed)
            elif following is None:
                return True
        return table.strict and bool(units)

    def _is_skipped(self, op: Operation, earliest: float) -> bool:
        """The line does not wait for an order that is out of the plan, or is reported further on."""
        table = self._table
        entry, deadline = table.revision.entries[op.order], table.deadline(op)
        gone = entry.free_from(min(earliest, max(op.start, self._now))) == math.inf
        no_work = op.stage not in table.revision.routing.itinerary(entry).visits
        return gone or no_work or (deadline < math.inf and min(deadline, self._now - EPS) <= earliest)

    def _earliest(self, op: Operation) -> float:
        table = self._table
        entry = table.revision.entries[op.order]
        before, line_ready = self._before[key_of(op)], self._line_ready(op, self._last)
        was_ready = max(self._line_ready(op, before), table.arrival(op, as_it_was=True))
        if before and self._last and before[:5] == self._last[:5]:
            line_ready = min(line_ready, op.start)  # the stage's own timing knew better than this estimate
        ready = max(line_ready, self._overtaken_until, table.arrival(op))
        is_freed = ready < was_ready - EPS or self._old_calendar is not self._calendar
        if is_freed and -math.inf < ready and was_ready < math.inf and op.stage not in entry.pins:
            waited_until = self._old_calendar.place(was_ready, op.end - op.start - op.paused_min)[0]
            if op.start <= waited_until + EPS:
                return entry.free_from(ready)
        return entry.free_from(op.start if ready <= op.start + EPS else ready)

    def _opening(self, op: Operation, earliest: float) -> float:
        """A crew starts nothing that would run into a stop, unless the stop is a breakdown."""
        calendar, announced = self._calendar, self._table.revision.stops.get(self._name, ())
        while earliest < math.inf:
            earliest = calendar.place(earliest, EPS)[0]
            if abs(earliest - op.start) <= EPS:
                return op.start
            end = calendar.finish(earliest, self._table.minutes(op))
            stop = next((s for s in calendar.between(earliest, end - EPS / 10) if s.factor == STOPPED), None)
            if stop is None or any(s.kind == "breakdown" and s.start == stop.start for s in announced):
                return earliest
            earliest = stop.start
        return earliest

    def _timed(self, op: Operation, start: float) -> Operation:
        table = self._table
        end = expected_end(table, op, start, self._calendar.finish(start, table.minutes(op)))
        end = min(end, table.deadline(op))
        if start == op.start and abs(end - op.end) <= ROUNDING_MIN:
            end = op.end
        paused_min = self._calendar.stopped(start, end)
        if start == op.start:
            return op._replace(end=end, paused_min=paused_min)
        line_ready = min(start, max(0.0, self._line_ready(op, self._last)))
        order_ready = min(start, max(0.0, table.arrival(op)))
        return op._replace(
            start=start, end=end, paused_min=paused_min, line_ready=line_ready, order_ready=order_ready
        )

    def _infer_lost(self, following: Unit) -> None:
        """Work whose reports are lost has left a gap of its own size between its planned neighbours."""
        table, last, lost = self._table, self._last, list[Operation]()
        op = self._before[key_of(following[0])]
        while op and not op.reported and key_of(op) in self._before and len(lost) <= _MOST_LOST_IN_A_ROW:
            lost.insert(0, op)
            op = self._before[key_of(op)]
        if self._runs_loads or not (last and op and op.reported and key_of(op) == key_of(last)):
            return
        if not 0 < len(lost) <= _MOST_LOST_IN_A_ROW or any(
            key_of(missing) in self._begun for missing in lost
        ):
            return
        needs = [
            table.minutes(missing) - table.history(missing).trailing_min(table.spec(missing))
            for missing in lost
        ]
        setups = [self._line_ready(missing, last) - table.free_at(last) for missing in (*lost, following[0])]
        time = table.free_at(last)
        room = self._calendar.work(time, following[0].start) - sum(setups)
        if not 0 < sum(needs) / 2 <= room <= 3 * sum(needs) + 5:
            return
        inferred = []
        for missing, need, setup in zip(lost, needs, setups, strict=False):
            start, length = max(time + setup, table.arrival(missing)), need * min(1.0, room / sum(needs))
            if self._is_skipped(missing, start) or start + need / 2 > following[0].start + EPS:
                return
            time = min(start + length, following[0].start)
            inferred.append(missing._replace(start=start, end=time + table.minutes(missing) - need))
        for missing in inferred:
            self._take([missing])

    def _deduced(self, op: Operation) -> Operation | None:
        """A pass before a reported one has run too, at some time before that."""
        table = self._table
        later = [
            r for r in table.revision.entries[op.order].runs if r.stage == op.stage and r.number > op.number
        ]
        if not later:
            return None
        earlier = [
            table.current(o).end for o in table.operations(op.order, op.stage)[: op.number] if o.reported
        ]
        moment = max([min(table.deadline(op), self._now), *earlier])
        moment = min(moment, later[0].first_time, self._now) - 2 * EPS * (later[0].number - op.number)
        return op._replace(start=moment, end=moment, line_ready=moment, order_ready=moment, paused_min=0.0)

    def publish(self) -> None:
        """Notes the result, and marks the lines on which the orders' next operations depend on it."""
        table = self._table
        for op in self._planned:
            key = key_of(op)
            stays_ahead = op.start >= self._now - EPS and key not in self._begun and key not in table.timed
            if stays_ahead and (not table.revision.entries[op.order].runs or table.deadline(op) == math.inf):
                continue
            new = self._begun.get(key) or self._deduced(op)
            old = table.current(op) if table.has_begun(op) else None
            if new is None:
                table.timed.pop(key, None)
                table.waiting.add(key)
            else:
                table.timed[key] = new
                table.waiting.discard(key)
            if (new and new.end) != (old and old.end) and (following := table.following(op)):
                could_begin = new is not None and not table.strict and new.end < self._now
                if not following.reported and (could_begin or table.has_begun(following)):
                    table.mark(following.line, following.start if not new else min(following.start, new.end))
