"""Gives each of an order's runs its operation, and says which row each stage has worked to."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from millwise.coordination.facts import Entry, Run, Statement
from millwise.coordination.facts.orders import Rows
from millwise.coordination.facts.runs import REPORT_KINDS, Attempt, read_runs
from millwise.coordination.history.timetable import Timetable, key_of
from millwise.plant.errors import InputError
from millwise.plant.order import Order, flow_order, stage_columns
from millwise.plant.schedule import Operation, Reported
from millwise.plant.timeline import EPS

_A_MOMENT = 1e-7


def _place(run: Run) -> tuple[object, ...]:
    return run.stage, run.number, run.line, run.start, run.end


class OrderHistory:
    """One order, with the entries that hold its scrapped and moved work."""

    def __init__(self, table: Timetable, order: str, before: Entry | None) -> None:
        self._table, self._revision, self._id, self._before = table, table.revision, order, before
        self._entry = entry = self._revision.entries[order]
        self._rows = Rows(self._revision.plant, entry)
        histories = self._revision.routing.histories
        *self._earlier, self._own = read_runs(entry, self._rows, histories, self._revision.calendar).attempts
        self._was = {key: self._revision.entries[key] for key in entry.earlier} | {order: before or entry}

    @property
    def is_placed(self) -> bool:
        """Whether the schedules show its runs. How they are read depends on the lines' stops too."""
        entries = self._revision.entries
        shown = {key: set(map(_place, entries[key].runs)) for key in self._was if key in entries}
        read = {
            attempt.id: set(map(_place, attempt.runs.values())) for attempt in (*self._earlier, self._own)
        }
        return all(shown.get(key, set()) == read.get(key, set()) for key in shown | read)

    def place(self) -> None:
        """Puts the operations where the reports say, and marks the lines whose times that may change."""
        table, stages = self._table, self._revision.plant.stages
        left = [op for key in self._was for stage in stages for op in table.operations(key, stage)]
        pairs: list[tuple[Operation | None, Operation | None]] = []
        for attempt in (*self._earlier, self._own):
            for run in attempt.runs.values():
                old = self._claimed(attempt, run, left)
                pairs.append((old, self._reported(attempt, run, old, left)))
                left = [op for op in left if op is not old]
        taken = {key_of(new) for _, new in pairs if new}
        for op in sorted(left, key=lambda op: op.start):
            kept = self._unreported(op)
            pairs.append((op, None if key_of(kept) in taken or self._is_off_route(kept) else kept))
            taken.add(key_of(kept))
        for old, new in pairs:
            if old != new:
                table.exchange(old, new)
            if old and new and old.order != new.order:
                table.renamed[old.stage, old.order] = new.order
        self.describe()
        for old, new in pairs:
            if new and not new.reported and table.has_begun(new) and not table.is_a_step(new):
                table.exchange(new, None)
                self.describe()
                self._revision.hit_orders.add(self._id)
                new = None
            self._mark(old, new)

    def _claimed(self, attempt: Attempt, run: Run, left: list[Operation]) -> Operation | None:
        alike = [op for op in left if (op.stage, op.number) == run[:2]]
        present = {attempt.id for attempt in (*self._earlier, self._own)}
        begun = [op for op in alike if op.has_begun(self._table.now) and op.start <= attempt.until]
        choices = (
            *(op for op in alike if op.order == attempt.id != self._id),
            *(op for op in begun if op.order not in present),
            *(op for op in alike if op.order == attempt.id),
            *(op for op in begun if op.order == self._id),
        )
        return next(iter(choices), None)

    def _reported(
        self, attempt: Attempt, run: Run, old: Operation | None, left: list[Operation]
    ) -> Operation:
        said, time = Reported.STARTED if run.end is None else Reported.FINISHED, run.first_time
        like = old or next((op for op in left if (op.stage, op.number) == run[:2]), None)
        order = attempt.rows.get(run.stage) or self._rows.at(time, run.stage)
        step = (
            self._revision.routing.histories[run.stage].details(order.specs[run.stage], run.number)
            if order
            else {}
        )
        details = {**(like.details if like else {}), **step, **(run.details or {})}
        if old and old.line == run.line:
            return old._replace(order=attempt.id, reported=said, details=details)
        op = Operation(attempt.id, run.stage, run.line, time, time, time, time)
        return op._replace(details=details, number=run.number, reported=said)

    def _unreported(self, op: Operation) -> Operation:
        op = self._as_planned(op)._replace(reported=Reported.NOTHING) if op.reported else op
        scrapped = (
            attempt.id
            for attempt in self._earlier
            if op.stage in attempt.stages and op.start < attempt.until - EPS
        )
        return op._replace(order=next(scrapped, self._id) if op.has_begun(self._table.now) else self._id)

    def _as_planned(self, op: Operation) -> Operation:
        """Where the plan had it before the first of the reports that have been taken back."""
        retracted = (said.planned for said in self._entry.log if said.void and said.kind in REPORT_KINDS)
        planned = next(
            (place for place in retracted if place and (place.stage, place.number) == (op.stage, op.number)),
            None,
        )
        if planned is None or planned.line not in self._revision.plant.stage_of:
            return op
        line = [other for other in self._table.line(planned.line) if other is not op]
        before = next((other for other in line if other.order == planned.after), None)
        start = max(planned.start, before.start + _A_MOMENT) if before else planned.start
        behind = next(
            (other for other in line if other.start > (before.start if before else -math.inf)), None
        )
        if behind and not behind.reported and (before or planned.after is None):
            start = min(start, behind.start - _A_MOMENT / 2)
        return op._replace(line=planned.line, start=start, end=start, campaign=planned.campaign)

    def _is_off_route(self, op: Operation) -> bool:
        """Whether a new route leaves out a stage at which the order was only taken to have run."""
        if op.order != self._id or op.stage in self._entry.order.route or not op.has_begun(self._table.now):
            return False
        then = self._rows.at(op.start, op.stage)
        onward = then.route[then.route.index(op.stage) :] if then else ()
        return not any(stage in onward for stage, _ in self._own.runs)

    def _mark(self, old: Operation | None, new: Operation | None) -> None:
        table = self._table
        if old and (not new or old.line != new.line or old.start != new.start):
            table.mark(old.line, old.start)
        if new is None or not table.is_known(new):
            return
        was, run = self._was.get(old.order) if old else None, table.run(new)
        entry = self._revision.entries[new.order]
        if run or table.deadline(new) < math.inf:
            table.reach(new)
        same = bool(old and was and old == new._replace(reported=old.reported) and new.stage in was.route)
        same = same and was is not None and was.at(new.stage).specs[new.stage] == table.spec(new)
        if run and old and was and same and run == was.run(new.stage, new.number):
            if not (run.end is None and was.runs != entry.runs):
                return
        elif run and old and same and self._is_as_planned(new, run):
            return
        if run:
            table.mark(new.line, min(new.start, run.first_time - table.minutes(new) * (run.start is None)))
        elif table.deadline(new) < math.inf or new.has_begun(table.now):
            contradicted = entry.free_from(new.start) > new.start or table.deadline(new) < new.end
            if contradicted or not same or old != new or not was or was.route != entry.route:
                table.mark(new.line, min(new.start, table.deadline(new)))

    def _is_as_planned(self, op: Operation, run: Run) -> bool:
        """A report within the tolerance is only noted, as long as other work waits behind it."""
        table, tolerance = self._table, self._revision.plant.replanning.tolerance_min
        line, position = table.line(op.line), table.position(op)
        if position + 1 == len(line) or line[position + 1].reported or table.history(op).runs_loads(op.line):
            return False
        if position and not line[position - 1].reported:
            before = line[position - 1]
            if table.strict or not before.has_begun(table.now):
                return False
        was = self._was[op.order].run(op.stage, op.number)
        withdrawn = was is not None and (was.end is not None or run.start != was.start or was.progressed_at)
        pairs = ((run.start, op.start), (run.end, op.end))
        return (
            all(said is None or abs(said - shown) <= tolerance for said, shown in pairs)
            and not withdrawn
            and run.progressed_at is None
            and run.campaign in (None, op.campaign)
        )

    def describe(self) -> None:
        """Brings the entries up to the work that has begun."""
        entries, ends, earlier = self._revision.entries, [0.0], []
        for key in self._was.keys() - {self._id}:
            entries.pop(key, None)
        for attempt in self._earlier:
            entries.pop(attempt.id, None)
            if begun := self._begun(attempt.id):
                as_begun = {s: replace(o, id=attempt.id) for s, o in self._as_begun(attempt, begun).items()}
                order = [*as_begun.values()][-1]
                runs = tuple(attempt.runs.values())
                entries[attempt.id] = Entry(order, standing="cancelled", runs=runs, as_begun=as_begun)
                ends += (self._span(attempt, steps[-1], unended=0.0)[1] for steps in begun.values())
                earlier.append(attempt.id)
            else:
                for stage in self._revision.plant.stages:
                    for op in self._table.operations(attempt.id, stage):
                        self._table.exchange(op, None)
        ends += (said.end for said in self._entry.log if said.kind == "rework" and said.end and not said.void)
        begun = self._standing(self._begun(self._id))
        as_begun = self._as_begun(self._own, begun)
        entry = replace(
            self._entry,
            runs=tuple(self._own.runs.values()),
            as_begun={} if all(order is self._entry.order for order in as_begun.values()) else as_begun,
            reworked_from=max(ends),
            earlier=tuple(earlier),
        )
        entry = replace(entry, passed=self._passed(entry, begun))
        if entry != entries[self._id]:
            entries[self._id] = entry

    def _begun(self, order: str) -> dict[str, list[Operation]]:
        table, stages = self._table, self._revision.plant.stages
        begun = {stage: list(filter(table.has_begun, table.operations(order, stage))) for stage in stages}
        return {stage: operations for stage, operations in begun.items() if operations}

    def _standing(self, begun: dict[str, list[Operation]]) -> dict[str, list[Operation]]:
        """Without the unreported work that comes after a stage which a new route has put before it."""
        route, kept = self._entry.order.route, dict(begun)
        reported = max((route.index(stage) for stage, _ in self._own.runs if stage in route), default=-1)
        for stage in route[reported + 1 :]:
            then = self._rows.at(begun[stage][0].start, stage) if stage in begun else None
            if then and any(s not in kept and s not in then.route for s in route[: route.index(stage)]):
                del kept[stage]
        return kept

    def _as_begun(self, attempt: Attempt, begun: Mapping[str, list[Operation]]) -> dict[str, Order]:
        orders: dict[str, Order] = {}
        for stage in dict.fromkeys([*begun, *(stage for stage, _ in attempt.shares)]):
            operations = begun.get(stage, [])
            times = [
                self._span(attempt, op, math.inf if self._table.strict else 0.0) for op in operations
            ] or [(math.inf, math.inf)]
            order = (
                attempt.rows.get(stage)
                or self._rows.at(min(times)[0], stage)
                or self._was[self._id].at(stage)
            )
            order = self._with_quantities(order, stage, times[-1][1], len(operations))
            for (name, number), share in attempt.shares.items():
                if name == stage and number < self._revision.plant.stages[stage].operation_count(
                    order.specs[stage]
                ):
                    cells = self._revision.routing.histories[stage].part(order.specs[stage], number, share)
                    order = self._with_cells(order, stage, cells)
            orders[stage] = order
        turns = list(dict.fromkeys(stage for order in orders.values() for stage in order.route))
        return {stage: orders[stage] for stage in turns if stage in orders}

    def _span(self, attempt: Attempt, op: Operation, unended: float) -> tuple[float, float]:
        """`unended` is the least end to give for work whose finish is still to be reported."""
        run, op = attempt.runs.get((op.stage, op.number)), self._table.current(op)
        if run is None:
            return op.start, op.end
        return run.first_time, max(unended, op.end, run.last_time) if run.end is None else run.end

    def _with_quantities(self, order: Order, stage: str, end: float, begun: int) -> Order:
        """Work that is still running, or has passes to come, follows a new quantity."""
        settings, history = self._revision.plant.stages[stage], self._revision.routing.histories[stage]
        spec = order.specs[stage]
        newer = self._rows.at(end if begun >= settings.operation_count(spec) else math.inf, stage) or order
        cells = stage_columns(newer.cells, stage)
        if newer is order or not settings.least_minutes(newer.specs[stage]):
            return order
        names = (*history.quantities, *settings.line_columns)
        followed = self._with_cells(order, stage, {name: cells.get(name, "") for name in names})
        steps = (
            [history.details(row.specs[stage], n) for n in range(settings.operation_count(row.specs[stage]))]
            for row in (order, followed)
        )
        if next(steps) != next(steps):
            return order
        return newer if followed.specs[stage] == newer.specs[stage] else followed

    def _with_cells(self, order: Order, stage: str, cells: Mapping[str, str]) -> Order:
        present = stage_columns(order.cells, stage)
        of_lines = self._revision.plant.stages[stage].line_columns
        changed = {
            name if name in of_lines else f"{stage}.{name}": text
            for name, text in cells.items()
            if present.get(name, "") != text
        }
        try:
            return self._rows.read({**order.fields, **changed}) if changed else order
        except InputError:
            return order

    def _passed(self, entry: Entry, begun: Mapping[str, list[Operation]]) -> frozenset[str]:
        route, stages = entry.route, self._revision.plant.stages
        reached = max((route.index(run.stage) for run in entry.runs), default=0)
        passed = {
            stage
            for stage in route[:reached]
            if len(begun.get(stage, ())) < stages[stage].operation_count(entry.at(stage).specs[stage])
        }
        passed.update(self._done_unseen(entry.log))
        if route not in (entry.order.route, self._was[self._id].route) and self._closes_a_circle(route):
            passed.update(entry.as_begun)
        elif route == self._was[self._id].route != entry.order.route:
            passed.update(self._was[self._id].passed & entry.as_begun.keys())
        return frozenset(passed)

    def _done_unseen(self, log: Iterable[Statement]) -> Iterable[str]:
        for said in log:
            if said.kind == "passed" and not said.void:
                reworks = (attempt for attempt in self._earlier if attempt.until > said.at)
                if not any(said.stage in attempt.stages for attempt in reworks):
                    yield said.stage

    def _closes_a_circle(self, route: tuple[str, ...]) -> bool:
        """Work that ran against the plant's flow must not tie its stages together."""
        try:
            flow_order(
                self._revision.plant, [route, *(e.order.route for e in self._revision.entries.values())]
            )
        except InputError:
            return True
        return False
