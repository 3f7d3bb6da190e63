"""All that an operator's page needs, so that a tablet never loads the whole plan."""

from collections.abc import Iterable

from millwise.console.documents import Document, stamp_of
from millwise.coordination.facts import Situation
from millwise.coordination.state.calendars import stops_of
from millwise.files.plans.plan_json import activity_entry, operation_entry, stop_entry
from millwise.gateway.plant_service import PlantService
from millwise.plant.plan import INTERNAL
from millwise.plant.schedule import Operation, Reported

_NEXT_OPERATIONS = 12
_NEXT_STOPS = 3


def next_on(service: PlantService, line: str) -> Document:
    work = service.next_work(line, _NEXT_OPERATIONS)
    assert service.situation is not None
    facts, stamp, stage = service.situation.facts, stamp_of(service.plant), service.plant.stage_of[line]
    stops = sorted(
        (s for s in stops_of(facts, line) if s.end > max(work.now, s.start)), key=lambda s: s.start
    )
    held = [key for key, entry in facts.entries.items() if entry.standing == "held" and stage in entry.route]
    return {
        "stage": stage,
        "operations": _entries(service.situation, work.operations),
        "activities": [activity_entry(activity, stamp) for activity in work.activities],
        "stops": [stop_entry(line, stop, stamp) for stop in stops[:_NEXT_STOPS]],
        "held": held,
    }


def reportable_on(situation: Situation, line: str) -> list[Document]:
    """The work whose end is unreported, of the line and then its sisters. A furnace is no mill's sister."""
    stage = situation.facts.plant.stage_of[line]
    settings, by_line = situation.facts.plant.stages[stage], situation.plan.schedules[stage].by_line
    lines = {own.name for own in settings.lines}
    sisters = [name for name in settings.resources if (name in lines) == (line in lines)]
    operations = (op for name in dict.fromkeys((line, *sisters)) for op in by_line.get(name, ()))
    return _entries(
        situation, (op for op in operations if op.reported != Reported.FINISHED and INTERNAL not in op.order)
    )


def _entries(situation: Situation, operations: Iterable[Operation]) -> list[Document]:
    """Each with its order's cells, and how late the order will be."""
    facts, plan = situation
    stamp, found = stamp_of(facts.plant), []
    read = {name: {column.name for column in stage.columns()} for name, stage in facts.plant.stages.items()}
    for op in operations:
        entry = facts.entries[op.order]
        begun = entry.at(op.stage).cells  # a change reaches no work that has begun, but a new remark does
        kept = {key: text for key, text in begun.items() if key.rpartition(".")[2] in read[op.stage]}
        end = max(o.end for schedule in plan.schedules.values() for o in schedule.by_order.get(op.order, ()))
        counts = entry.standing != "cancelled" and op.order not in plan.unplanned
        late_min = max(0.0, end - entry.order.due) if counts else 0.0
        found.append(
            operation_entry(op, stamp, False) | {"cells": {**entry.order.cells, **kept}, "late_min": late_min}
        )
    return found
