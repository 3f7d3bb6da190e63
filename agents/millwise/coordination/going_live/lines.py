"""Puts stand-ins among the orders' work, which leave each line in the state that is given."""

import json
import math
from dataclasses import replace
from itertools import count

from millwise.coordination import history
from millwise.coordination.effects.statements import with_log
from millwise.coordination.facts import Entry
from millwise.coordination.going_live.moments import A_MOMENT, Moments
from millwise.coordination.going_live.orders import opening, timed_reports
from millwise.coordination.state.revision import Revision
from millwise.plant.done import Done, LineRow, Step
from millwise.plant.order import STAND_IN, read_order
from millwise.plant.plan import internal_id, is_stand_in
from millwise.plant.schedule import Activity, Operation, Reported, Schedule
from millwise.plant.stage import CELLS
from millwise.plant.timeline import EPS
from millwise.stages.common.line_state import Cells, Given, StandIn, State


def put_line_states(revision: Revision, done: Done, moments: Moments) -> None:
    lines = [_Line(revision, name, done, moments) for name in revision.plant.stage_of]
    for work in (_Line.put_states, _Line.put_sequel, _Line.put_restart):
        for line in lines:
            work(line)
        history.settle(revision)


class _Line:
    def __init__(self, revision: Revision, name: str, done: Done, moments: Moments) -> None:
        self._revision, self._name, self._moments = revision, name, moments
        self._stage = revision.plant.stage_of[name]
        self._history, self._tags = revision.routing.histories[self._stage], count(1)
        timed = {(step.order, step.number) for step in done.steps if step.line == name}
        self._orders = [op for op in self._operations() if (op.order, op.number) in timed]
        rows = [row for row in done.lines if row.line == name]
        self._given_names = {
            *(row.campaign for row in rows),
            *(s.campaign for s in done.steps if s.line == name),
        }
        self._states = sorted(
            ((row, self._read(row)) for row in rows),
            key=lambda pair: (not (pair[1].is_last or pair[0].is_busy), pair[1].is_last is False),
        )
        """The one that the next work follows on comes first."""
        self._running = next((state.running for _, state in self._states), None)

    def put_states(self) -> None:
        """A state lies before its campaign's orders and before work under way, and after all other work."""
        under_way = [op.start for op in self._orders if op.reported == Reported.STARTED]
        taken: list[tuple[float, float]] = []
        for row, state in self._states:
            own = [op.start for op in self._orders if row.campaign and op.campaign == row.campaign]
            busy_until, before = self._busy_until(row), min([*under_way, *own], default=math.inf)
            end = min(before - A_MOMENT, self._moments.as_of if row.end is None else row.end)
            if row.end is None and state.running is False:
                end -= 2 * A_MOMENT
            while any(since < end <= until for since, until in taken):
                end = min(since for since, until in taken if since < end <= until)
            until = end
            for n, stand_in in reversed(list(enumerate(state.stand_ins))):
                last_end = busy_until if busy_until is not None and end == until else end
                earlier = max((op.start for op in self._orders if op.start < end), default=-math.inf)
                start = min(end - A_MOMENT, max(last_end - stand_in.minutes, earlier + A_MOMENT))
                true = self._with_true(stand_in, row.cells if end == until else {})
                self._put(true, row.campaign, start, max(end, last_end), opens=not n)
                end = start
            taken.append((end, until))

    def put_sequel(self) -> None:
        """Where the line's last work is not what its next follows on, or a running cast would have a gap."""
        operations = self._operations()
        if not self._states or not operations:
            return
        last, (row, state), tooling = operations[-1], self._states[0], self._history.tooling
        if state.is_last or row.is_busy or (state.is_last is None and not self._orders):
            model = next(op for op in reversed(operations) if state.part in (None, tooling(op)))
        elif self._orders and tooling(self._orders[-1]) is None:
            model = self._orders[-1] if is_stand_in(last.order) else last
        else:
            like = (self._orders or operations)[-1]
            model = next(op for op in reversed(operations) if tooling(op) == tooling(like))
        until = self._moments.plan_from if self._running else last.end
        spec = self._revision.entries[model.order].order.specs[self._stage]
        if (model is not last or last.end < until - EPS) and (sequel := self._history.sequel(spec, model)):
            start, name = max(last.end, last.start + A_MOMENT), model.campaign
            sums = {rule.sum for rule in self._history.settings.campaign_sizes}
            sequel = self._with_true(
                sequel, {k: str(cell) for k, cell in spec.cells.items() if k not in sums}
            )
            self._put(sequel, name if name in self._given_names else None, start, max(start, until))

    def put_restart(self) -> None:
        """A line whose cast has ended has been made ready for the next one since."""
        revision, restart = self._revision, self._history.restart
        end = max((op.end for op in self._operations()), default=math.inf)
        if restart and (end < self._moments.plan_from - EPS or self._running is False):
            kind, minutes = restart
            schedule, setup = (
                revision.schedules[self._stage],
                Activity(self._stage, self._name, kind, end, end + minutes),
            )
            revision.schedules[self._stage] = Schedule.of(schedule.operations, (*schedule.activities, setup))
            revision.now = max(revision.now, end + A_MOMENT)

    def _with_true(self, stand_in: StandIn, cells: Cells) -> StandIn:
        """Its row is partly made up, so the plant's own rules read only these cells."""
        if not self._history.settings.rule_columns:
            return stand_in
        return stand_in._replace(cells={**stand_in.cells, CELLS: json.dumps(dict(cells))})

    def _operations(self) -> list[Operation]:
        return self._revision.schedules[self._stage].by_line.get(self._name, [])

    def _busy_until(self, row: LineRow) -> float | None:
        if row.remaining_min is None:
            return row.busy_until
        return self._revision.calendar(self._name).finish(self._moments.as_of, row.remaining_min)

    def _read(self, row: LineRow) -> State:
        until = self._busy_until(row)
        busy_min = None if until is None else max(0.0, until - self._moments.as_of)
        return self._history.read_state(
            Given(self._name, row.cells, busy_min, row.end is not None, bool(self._orders))
        )

    def _put(
        self, stand_in: StandIn, campaign: str | None, start: float, end: float, *, opens: bool = False
    ) -> None:
        """Its end counts as reported even if it is still to come, since no report can name it."""
        revision, key = self._revision, internal_id(STAND_IN, "earlier", f"{self._name}/{next(self._tags)}")
        order = replace(
            read_order(revision.plant, STAND_IN, {**stand_in.cells, "route": self._stage}), id=key
        )
        step = Step(
            key, self._stage, stand_in.number, self._name, start, end, None, campaign, stand_in.details
        )
        log = [said._replace(planned=opening(step) if opens else None) for said in timed_reports(step)]
        revision.put(with_log(revision, Entry(order), log))
