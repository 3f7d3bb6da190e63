"""What the console's pages are told. Times are Unix milliseconds, which are far quicker to write than ISO."""

from dataclasses import replace
from typing import Any

from millwise.coordination.facts import Entry, Facts, Stop
from millwise.files.plans.plan_json import Stamp, document_in_force, stage_entries
from millwise.gateway.access import Caller
from millwise.gateway.planning.questions import Preview
from millwise.gateway.plant_service import PlantService
from millwise.journal.rows import Summary
from millwise.plant.cost import Kpis
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant

Document = dict[str, Any]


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
            "stages": stage_entries(plant),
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


def plan(facts: Facts, shown: Plan) -> Document:
    """A plan file's content, and what events have said of each order."""
    stamp = stamp_of(facts.plant)
    document = document_in_force(facts, shown, stamp)
    entries = (entry for entry in facts.entries.values() if entry.standing != "cancelled")
    document["standings"] = [
        _standing(entry, shown, stamp)
        for entry in entries
        if entry.standing != "open" or entry.pins or entry.places or entry.delayed_until
    ]
    return document


def earlier_plan(today: Facts, shown: Plan) -> Document:
    """Only its schedules are kept, so it gets today's orders, and the stops that it can have known of."""

    def was_known(stop: Stop) -> bool:
        is_announced = stop.kind not in ("breakdown", "slowdown")
        return shown.cause.kind != "first_plan" and (is_announced or stop.start <= shown.now)

    stops = {line: tuple(filter(was_known, on_line)) for line, on_line in today.stops.items()}
    return plan(replace(today, stops=stops), shown)


def _standing(entry: Entry, shown: Plan, stamp: Stamp) -> Document:
    pins = [(stage, pin.number) for stage, pin in entry.pins.items()]
    for stage in entry.places.keys() & shown.schedules.keys():
        held = {place.number for place in entry.places[stage] if not place.lapsed}
        work = shown.schedules[stage].operations_of(entry.order.id)
        pins += ((stage, op.number) for op in work if op.number in held and not op.has_begun(shown.now))
    return {
        "order": entry.order.id,
        "standing": entry.standing,
        "delayed_until": stamp(entry.delayed_until) if entry.delayed_until else None,
        "pins": [{"stage": stage, "number": number} for stage, number in pins],
    }


def summary(plant: Plant, version: Summary) -> Document:
    return {
        "version": version.version,
        "published_at": round(1000 * version.published_at),
        "now": stamp_of(plant)(version.now),
        "cause": version.cause._asdict(),
        "kpis": kpis(version.kpis) | {"moved_orders": version.moved_orders},
    }


def preview(found: Preview) -> Document:
    shown = found.situation.plan
    return {
        "id": found.id,
        "kpis": kpis(shown.kpis) | {"moved_orders": shown.moved_orders},
        "reports": {stage: {"figures": dict(report.figures)} for stage, report in shown.reports.items()},
    }


def kpis(figures: Kpis) -> Document:
    return {
        "cost": figures.cost,
        "tardiness_h": figures.tardiness_h,
        "late_orders": figures.late_orders,
        "stage_cost": dict(figures.stage_cost),
    }
