"""What the console's pages are told. Times are Unix milliseconds, which are far quicker to write than ISO."""

from dataclasses import replace
from typing import Any

from millwise.coordination.facts import Entry, Facts, Situation, Stop
from millwise.coordination.state.calendars import stops_of
from millwise.files.plans.plan_json import Stamp, activity_entry, operation_entry, plan_document, stop_entry
from millwise.gateway.access import Caller
from millwise.gateway.planning.questions import Preview
from millwise.gateway.plant_service import PlantService
from millwise.journal.rows import Summary
from millwise.plant.cost import Kpis
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant
from millwise.plant.stage import StageSettings

Document = dict[str, Any]
_NEXT_OPERATIONS = 12
_NEXT_STOPS = 3


def stamp_of(plant: Plant) -> Stamp:
    start = 1000 * plant.start.timestamp()
    return lambda minutes: round(start + 60_000 * minutes)


def status(service: PlantService, caller: Caller) -> Document:
    plant, situation = service.plant, service.situation
    return {
        "caller": caller.name,
        "role": caller.role.name.lower(),
        "plant": {
            "name": plant.name,
            "timezone": plant.timezone,
            "stages": [_stage(name, stage) for name, stage in plant.stages.items()],
        },
        "frozen_min": plant.replanning.frozen_min,
        "require_reports": plant.replanning.require_reports,
        "now": stamp_of(plant)(service.now),
        "manual_clock": service.settings.clock() is None,
        "version": situation.plan.version if situation else 0,
        "stale": service.stale,
        "agents_down": [stage for stage, health in service.health().items() if not health.up],
        "store_fault": service.store_fault,
        "backlog": service.backlog,
        "improving": service.improving,
    }


def _stage(name: str, stage: StageSettings) -> Document:
    return {"name": name, "kind": stage.kind, "lines": stage.resources}


def plan(facts: Facts, shown: Plan) -> Document:
    """A plan file's content, and what events have said of each order."""
    stamp, planned = stamp_of(facts.plant), {op.order for op in shown.operations}
    entries = [e for key, e in facts.entries.items() if e.standing != "cancelled" or key in planned]
    orders = (entry.order for entry in entries)
    document = plan_document(facts.plant, shown, orders, stops=facts.stops, stamp=stamp)
    document["standings"] = [
        _standing(entry, stamp)
        for entry in entries
        if (entry.standing != "open" or entry.pins or entry.delayed_until)
    ]
    return document


def earlier_plan(today: Facts, shown: Plan) -> Document:
    """Only its schedules are kept, so it gets today's orders, and the stops that it can have known of."""

    def was_known(stop: Stop) -> bool:
        is_announced = stop.kind not in ("breakdown", "slowdown")
        return shown.cause.kind != "first_plan" and (is_announced or stop.start <= shown.now)

    stops = {line: tuple(filter(was_known, on_line)) for line, on_line in today.stops.items()}
    return plan(replace(today, stops=stops), shown)


def _standing(entry: Entry, stamp: Stamp) -> Document:
    return {
        "order": entry.order.id,
        "standing": entry.standing,
        "delayed_until": stamp(entry.delayed_until) if entry.delayed_until else None,
        "pins": [{"stage": stage, "number": pin.number} for stage, pin in entry.pins.items()],
    }


def summary(plant: Plant, version: Summary) -> Document:
    return {
        "version": version.version,
        "published_at": round(1000 * version.published_at),
        "now": stamp_of(plant)(version.now),
        "cause": version.cause._asdict(),
        "kpis": _kpis(version.kpis) | {"moved_orders": version.moved_orders},
    }


def preview(found: Preview) -> Document:
    shown = found.situation.plan
    return {
        "id": found.id,
        "kpis": _kpis(shown.kpis) | {"moved_orders": shown.moved_orders},
        "reports": {stage: {"figures": dict(report.figures)} for stage, report in shown.reports.items()},
    }


def _kpis(kpis: Kpis) -> Document:
    return {
        "cost": kpis.cost,
        "tardiness_h": kpis.tardiness_h,
        "late_orders": kpis.late_orders,
        "stage_cost": dict(kpis.stage_cost),
    }


def line(service: PlantService, name: str) -> Document:
    """All that an operator's page needs, so that a tablet never loads the whole plan."""
    work = service.next_work(name, _NEXT_OPERATIONS)
    assert service.situation is not None
    facts, stamp, stage = service.situation.facts, stamp_of(service.plant), service.plant.stage_of[name]
    stops = sorted(
        (s for s in stops_of(facts, name) if s.end > max(work.now, s.start)), key=lambda s: s.start
    )
    held = [key for key, entry in facts.entries.items() if entry.standing == "held" and stage in entry.route]
    return {
        "stage": stage,
        "operations": [
            operation_entry(op, stamp, False) | _about(service.situation, op.order, stage)
            for op in work.operations
        ],
        "activities": [activity_entry(activity, stamp) for activity in work.activities],
        "stops": [stop_entry(name, stop, stamp) for stop in stops[:_NEXT_STOPS]],
        "held": held,
    }


def _about(situation: Situation, order: str, stage: str) -> Document:
    """The columns that this stage reads, and how late the order will be."""
    facts, planned = situation
    entry = facts.entries[order]
    fields = entry.at(stage).fields
    names = (column.name for column in facts.plant.stages[stage].columns() if not _is_decided(column.name))
    cells = {name: fields.get(f"{stage}.{name}", fields.get(name)) for name in names}
    end = max(op.end for schedule in planned.schedules.values() for op in schedule.by_order.get(order, ()))
    counts = entry.standing != "cancelled" and order not in planned.unplanned
    return {
        "fields": {name: text for name, text in cells.items() if text},
        "late_min": max(0.0, end - entry.order.due) if counts else 0.0,
    }


def _is_decided(column: str) -> bool:
    """Whether the operation's own time or mode says more than this column."""
    return column in ("minutes", "rough_min", "finish_min") or column.startswith(("min_", "max_"))
