"""Reports from the MES. They win over the plan, and over work that was only taken to have run."""

from millwise.coordination.effects.statements import (
    as_planned,
    check_on_route,
    in_turn,
    runs_of,
    with_log,
)
from millwise.coordination.facts import Entry, Statement
from millwise.coordination.facts.model import MOST_AHEAD_MIN
from millwise.coordination.facts.orders import Rows
from millwise.coordination.facts.runs import Reading
from millwise.coordination.state.revision import Revision
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Effect, OperationProgressed, OperationReport
from millwise.plant.schedule import Operation

_NEIGHBOURS = 8


def report(revision: Revision, event: OperationReport, said: Statement) -> Effect:
    entry = revision.entry(event.order)
    if said.at > revision.now + MOST_AHEAD_MIN:
        raise InputError(Fault("work cannot be reported before it happens", "at"))
    if Rows(revision.plant, entry).at(said.at, event.stage) is None:
        check_on_route(entry, event.stage)
    planned = _planned(revision, entry, event, said)
    said = in_turn(said, entry.log)._replace(
        number=event.number,
        campaign=event.campaign,
        amount=event.remaining_min if isinstance(event, OperationProgressed) else 0.0,
        planned=planned
        and as_planned(revision, planned)._replace(sure=_is_sure(revision, entry, planned, said)),
    )
    reported = with_log(revision, entry, [*entry.log, said])
    reading = runs_of(revision, reported)
    if said in reading.strays:
        step = "such step" if event.number is None else f"step {event.number}"
        field = "line" if event.number is None else "number"
        raise InputError(Fault(f"{event.order} has no {step} on {event.line}", field))
    revision.put(reported)
    if _facts_of(reading) == _facts_of(runs_of(revision, entry)):
        return Effect(f"the same or a later report of {event.order} on {event.line} is known")
    return Effect()


def _is_sure(revision: Revision, entry: Entry, op: Operation, said: Statement) -> bool:
    """On a floor that reports its passes they are counted, unless the time fits a later pass closely."""
    if revision.plant.replanning.require_reports:
        return False
    schedule = revision.schedules[op.stage]
    position = schedule.position(op)
    around = schedule.by_line[op.line][max(0, position - _NEIGHBOURS) : position + _NEIGHBOURS]
    is_reporting = any(other.reported for other in around) or any(run.stage != op.stage for run in entry.runs)
    off_min = abs((op.end if said.kind == "operation_finished" else op.start) - said.at)
    return not is_reporting or off_min <= revision.plant.replanning.tolerance_min


def _facts_of(reading: Reading) -> list[object]:
    return [[run._replace(opens_after=None) for run in attempt.runs.values()] for attempt in reading.attempts]


def _planned(revision: Revision, entry: Entry, event: OperationReport, said: Statement) -> Operation | None:
    """The operation that the plan would take the report to mean: of several passes, the nearest one."""
    operations = revision.operations(event.order, event.stage)
    if len(operations) < 2 or event.stage not in entry.route:
        return operations[0] if operations else None
    numbers = revision.routing.histories[event.stage].numbers_on(
        entry.at(event.stage).specs[event.stage], event.line
    )
    alike = [op for op in operations if op.number in numbers and event.number in (None, op.number)]
    reached = [op for op in alike if op.has_begun(revision.now)]
    reached += alike[len(reached) : len(reached) + 1]

    def distance(op: Operation) -> float:
        if said.kind == "operation_progressed":
            return max(op.start - said.at, said.at - op.end)
        return abs((op.end if said.kind == "operation_finished" else op.start) - said.at)

    return min(reached, key=distance, default=None)
