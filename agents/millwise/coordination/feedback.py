"""Reports from the MES. They win over the plan, and over work that was only taken to have run."""

from collections.abc import Iterable
from dataclasses import replace

from millwise.coordination.revision import Revision
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import OperationFinished, OperationStarted
from millwise.plant.schedule import Operation, Reported, Schedule
from millwise.plant.timeline import EPS

_Report = OperationStarted | OperationFinished


def report(revision: Revision, event: _Report, at: float) -> None:
    planned = _planned(revision, event, at)
    said = Reported.FINISHED if isinstance(event, OperationFinished) else Reported.STARTED
    if _as_planned(revision, planned, event, at):
        noted = planned._replace(reported=max(said, planned.reported))
        revision.amend(event.stage, lambda op: noted if op is planned else op)
        return
    actual = _actual(revision, planned, event, at)._replace(reported=max(said, planned.reported))
    retimed = {(op.order, op.number): op for op in _skipped_steps(revision, actual)}
    load = [op for op in revision.schedules[event.stage].by_line[planned.line] if _same_load(op, planned)]
    if actual.line == planned.line:
        times = {"start": actual.start, "end": actual.end, "paused_min": actual.paused_min}
        mates = (op for op in load if not op.reported and op.has_begun(revision.now))
        retimed |= {(op.order, op.number): op._replace(**times) for op in mates}  # type: ignore[arg-type]
    retimed[actual.order, actual.number] = actual
    displaced = list(_displaced(revision, planned, actual))
    revision.hit_lines.add(planned.line)
    revision.retime(event.stage, retimed | {(op.order, op.number): op for op, ran in displaced if ran})
    put_back(revision, [op for op, ran in displaced if not ran])
    _pass_earlier_stages(revision, event)


def _same_load(op: Operation, other: Operation) -> bool:
    return op.campaign is not None and op.campaign == other.campaign and abs(op.start - other.start) <= EPS


def _planned(revision: Revision, event: _Report, at: float) -> Operation:
    """The operation that the report speaks of: of several passes, the likeliest one."""
    settings, now = revision.plant.stages[event.stage], revision.now
    operations = revision.operations(event.order, event.stage)
    mills = {line.name for line in settings.lines}
    alike = [op for op in operations if (op.line in mills) == (event.line in mills)]
    if not alike:
        return _unforeseen(revision, event, at, len(operations))
    reached = [op for op in alike if op.has_begun(now)] + [op for op in alike if not op.has_begun(now)][:1]
    if isinstance(event, OperationFinished):
        rank = {Reported.STARTED.value: 0, Reported.NOTHING.value: 1}
        return min(reached, key=lambda op: (rank.get(op.reported, 2), abs(op.end - at)))
    # A start that is reported after its finish still belongs to that operation.
    return min(reached, key=lambda op: (op.reported > 0 and op.end <= at, abs(op.start - at)))


def _unforeseen(revision: Revision, event: _Report, at: float, number: int) -> Operation:
    """Puts into the schedule work that was not planned at all, such as that of an order on hold."""
    settings = revision.plant.stages[event.stage]
    spec = revision.entry(event.order).at(event.stage).specs[event.stage]
    if settings.operation_count(spec) != 1 or number:
        raise InputError(Fault(f"the plan has no such step of {event.order} on {event.line}", "line"))
    if event.stage not in revision.routing.itinerary(revision.entry(event.order)).visits:
        raise InputError(Fault(f"{event.order} has no work at {event.stage}", "stage"))
    fitting = settings.fitting(spec)
    minutes = fitting.get(event.line, min(fitting.values(), default=0.0))
    start = revision.now + revision.plant.replanning.tolerance_min + 1  # so that it counts as a deviation
    op = Operation(event.order, event.stage, event.line, start, start + minutes, at, at)
    revision.amend(event.stage, lambda other: other, [op])
    return op


def _as_planned(revision: Revision, planned: Operation, event: _Report, at: float) -> bool:
    expected = planned.end if isinstance(event, OperationFinished) else planned.start
    if planned.line != event.line or abs(at - expected) > revision.plant.replanning.tolerance_min:
        return False
    route = revision.entry(event.order).route
    before = [op for stage in route for op in revision.operations(event.order, stage)]
    before += revision.schedules[event.stage].by_line[planned.line]
    return all(op.has_begun(revision.now) for op in before if op.start < planned.start - EPS)


def _actual(revision: Revision, planned: Operation, event: _Report, at: float) -> Operation:
    calendars, facts = revision.routing.calendars, revision.facts
    calendar = calendars.line(facts, event.line)
    work = calendars.line(facts, planned.line).work(planned.start, planned.end)
    spec = revision.entry(event.order).at(event.stage).specs[event.stage]
    fitting = revision.plant.stages[event.stage].fitting(spec)
    if fitting.get(planned.line) and event.line in fitting:
        work *= fitting[event.line] / fitting[planned.line]
    if isinstance(event, OperationFinished):
        known = planned.has_begun(revision.now) and planned.start < at
        start, end = planned.start if known else at - work, at
    else:
        start, end = (
            at,
            max(at, planned.end) if planned.reported == Reported.FINISHED else calendar.finish(at, work),
        )
    actual = planned._replace(line=event.line, start=start, end=end, paused_min=calendar.stopped(start, end))
    return actual._replace(campaign=_campaign(revision, planned, actual), line_ready=start, order_ready=start)


def _campaign(revision: Revision, planned: Operation, actual: Operation) -> str | None:
    """Its own campaign if that was the line's present or next one, else the one that the line was running."""
    if planned.campaign is None:
        return None
    step, now = planned.details.get("step"), revision.now
    schedule = revision.schedules[planned.stage]
    others = [op for op in schedule.by_line.get(actual.line, ()) if op.details.get("step") == step]
    before = [op for op in others if op is not planned and op.has_begun(now) and op.start <= actual.start]
    if actual.line == planned.line and (planned.has_begun(now) or not before):
        return planned.campaign
    waiting = next((op for op in others if not op.has_begun(now)), None)
    if actual.line == planned.line and waiting and waiting.campaign == planned.campaign:
        return planned.campaign
    is_furnace = all(line.name != actual.line for line in revision.plant.stages[planned.stage].lines)
    if before and not is_furnace:
        return before[-1].campaign
    return f"{actual.line}-at{round(actual.start)}"


def _skipped_steps(revision: Revision, actual: Operation) -> Iterable[Operation]:
    """The order's earlier steps at this stage have run too, at some time before this one."""
    for op in revision.operations(actual.order, actual.stage)[: actual.number]:
        if not op.has_begun(revision.now) or op.start >= actual.start:
            moment = actual.start - EPS * (actual.number - op.number)
            yield op._replace(start=moment, end=moment, paused_min=0.0, reported=Reported.FINISHED)


def _displaced(revision: Revision, planned: Operation, actual: Operation) -> Iterable[tuple[Operation, bool]]:
    """Work that was taken to run on the line at the reported time: its new times, and whether it ran."""
    now = revision.now
    line = revision.schedules[actual.stage].by_line.get(actual.line, [])

    def occupancy(op: Operation) -> float:
        """How long it keeps the next one out. On a walking line that is less than it lasts."""
        later = next((other for other in line if other.start > op.start + EPS), None)
        overlaps = later and later.start < op.end - EPS and later.line_ready > op.start
        return (later.line_ready if later and overlaps else op.end) - op.start

    same_line = actual.line == planned.line
    free = actual.end - (planned.end - planned.start - occupancy(planned) if same_line else 0.0)
    for op in line:
        if op.reported or not op.has_begun(now) or op.order == actual.order or _same_load(op, planned):
            continue
        if op.end <= actual.start + EPS and not (same_line and op.start > planned.start):
            continue
        if revision.plant.replanning.require_reports:
            yield op, False
        elif op.start < actual.start and not (same_line and op.start > planned.start):
            busy = occupancy(op)
            if op.start + busy > actual.start + EPS:
                ran = actual.start - op.start > busy / 2
                yield (op._replace(end=op.end - (op.start + busy - actual.start)) if ran else op), ran
        elif op.start < free - EPS:
            shift, ran = free - op.start, free < now - EPS
            yield (op._replace(start=free, end=op.end + shift) if ran else op), ran
            free += occupancy(op)


def put_back(revision: Revision, operations: Iterable[Operation]) -> None:
    """Returns work that did not run after all to the future, with its order's later work and its setups."""
    now = revision.now
    undone: dict[str, dict[tuple[str, int], Operation]] = {}
    for first in operations:
        route = revision.entries[first.order].route
        rest = revision.begun(first.order, first.stage)[first.number :]
        rest += [
            op for stage in route[route.index(first.stage) + 1 :] for op in revision.begun(first.order, stage)
        ]
        if not any(op.reported for op in rest):
            for op in rest:
                undone.setdefault(op.stage, {})[op.order, op.number] = op
    for stage, its in undone.items():
        schedule = revision.schedules[stage]
        orders = {order for order, _ in its}
        since = {op.line: op.start for op in sorted(its.values(), key=lambda op: -op.start)}
        kept = [a for a in schedule.activities if a.order not in orders or a.start < since.get(a.line, now)]
        revision.schedules[stage] = Schedule(schedule.operations, tuple(kept))
        revision.retime(
            stage,
            {
                key: op._replace(start=now, end=now + op.end - op.start, paused_min=0.0)
                for key, op in its.items()
            },
        )


def _pass_earlier_stages(revision: Revision, event: _Report) -> None:
    entry = revision.entry(event.order)
    earlier = entry.route[: entry.route.index(event.stage)]

    def unfinished(stage: str) -> bool:
        count = revision.plant.stages[stage].operation_count(entry.at(stage).specs[stage])
        return len(revision.begun(event.order, stage)) < count

    if passed := set(filter(unfinished, earlier)) - entry.passed:
        pins = {stage: pin for stage, pin in entry.pins.items() if stage not in passed}
        revision.put(replace(entry, passed=entry.passed | passed, pins=pins))


def await_reports(revision: Revision, patience_min: float = 0.0) -> None:
    """Where the plant demands reports: unreported work has not begun, and begun work has not ended."""
    if not revision.plant.replanning.require_reports:
        return
    now, overdue = revision.now, revision.now - patience_min - EPS
    operations = [op for schedule in revision.schedules.values() for op in schedule.operations]
    silent = [op for op in operations if not op.reported and op.has_begun(now)]
    running = [op for op in operations if op.reported == Reported.STARTED and op.end < now - EPS]
    if any(op.start < overdue for op in silent) or any(op.end < overdue for op in running):
        put_back(revision, silent)
        for op in running:
            revision.retime(op.stage, {(op.order, op.number): op._replace(end=now)})
