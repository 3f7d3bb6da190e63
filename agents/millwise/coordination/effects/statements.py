"""Turns events into statements, and adds those to an order's log."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from millwise.coordination.facts import Entry, Planned, Statement
from millwise.coordination.facts.model import MOST_AHEAD_MIN
from millwise.coordination.facts.orders import Rows, restated
from millwise.coordination.facts.runs import REPORT_KINDS, Reading, read_runs
from millwise.coordination.state.revision import Revision
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Event
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation, Reported


def minutes_of(plant: Plant, moment: datetime, field: str) -> float:
    try:
        return plant.timeline.minutes(moment)
    except (ValueError, OverflowError) as error:
        raise InputError(Fault(str(error), field)) from None


def statement_of(revision: Revision, event: Event) -> Statement:
    """What every kind of event says."""
    at = revision.now if event.at is None else minutes_of(revision.plant, event.at, "at")
    stage, line = getattr(event, "stage", ""), getattr(event, "line", None) or ""
    return Statement(event.kind, event.id, at, event.at is not None, stage=stage, line=line)


def in_turn(said: Statement, log: Iterable[Statement]) -> Statement:
    """An event without a time comes after all before it, also those from a clock that is a little ahead."""
    if said.timed:
        return said
    ahead = (other.at for other in log if said.at < other.at <= said.at + MOST_AHEAD_MIN)
    return said._replace(at=max(ahead, default=said.at))


def with_log(revision: Revision, entry: Entry, log: Sequence[Statement]) -> Entry:
    """The entry that follows from this log. Raises `InputError` for a row that cannot be read."""
    if not any(said.kind in REPORT_KINDS for said in entry.log):
        log = [*_reports_in_plan(revision, entry), *log]
    return restated(revision.plant, entry, log)


def _reports_in_plan(revision: Revision, entry: Entry) -> Iterable[Statement]:
    """A plan from an older state, or one handed to a new `Scheduler`, shows reports that no log holds."""
    for stage in entry.route:
        for op in revision.operations(entry.order.id, stage):
            if op.reported:
                said = Statement(
                    "operation_started",
                    "",
                    op.start,
                    stage=stage,
                    line=op.line,
                    number=op.number,
                    campaign=op.campaign,
                )
                yield said
                if op.reported == Reported.FINISHED:
                    yield said._replace(kind="operation_finished", at=op.end)


def runs_of(revision: Revision, entry: Entry) -> Reading:
    return read_runs(entry, Rows(revision.plant, entry), revision.routing.histories, revision.calendar)


def as_planned(revision: Revision, op: Operation) -> Planned:
    line, history = revision.schedules[op.stage].by_line[op.line], revision.routing.histories[op.stage]
    position = revision.schedules[op.stage].position(op)
    alike = (line[n] for n in range(position - 1, -1, -1) if history.tooling(line[n]) == history.tooling(op))
    opens = op.campaign is not None and op.campaign != next((other.campaign for other in alike), None)
    assumed = not (op.reported or revision.plant.replanning.require_reports)
    running = assumed and op.has_begun(revision.now) and op.end > revision.now
    after = line[position - 1].order if position else None
    return Planned(op.stage, op.line, op.number, op.start, after, op.campaign, opens, running)


def check_on_route(entry: Entry, stage: str) -> None:
    if stage not in entry.route:
        message = f"{entry.order.id} does not visit {stage}; its route is {' > '.join(entry.route)}"
        raise InputError(Fault(message, "stage"))
