"""A plan as plain JSON values: the one form from which every plan file is written."""

import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from millwise.coordination.facts import Facts, Stop
from millwise.coordination.state.calendars import stops_of
from millwise.files.plans.output import output_entries
from millwise.files.plans.rule_entries import Stamp as Stamp
from millwise.files.plans.rule_entries import rule_entries
from millwise.plant.calendar import PAUSED
from millwise.plant.order import Order
from millwise.plant.plan import INTERNAL, Plan, shown, shown_id
from millwise.plant.plant import Plant
from millwise.plant.schedule import Activity, Operation, Reported


def plan_document(
    plant: Plant,
    plan: Plan,
    orders: Iterable[Order] = (),
    *,
    cancelled: Iterable[Order] = (),
    stops: Mapping[str, tuple[Stop, ...]] | None = None,
    stamp: Stamp | None = None,
) -> dict[str, Any]:
    """The plan's JSON. With `orders` it also lists them, and says what each operation waited for.

    `stops` are those that events announced; the plant has the rest. `stamp` spells times, by default in ISO.
    """
    stamp = stamp or cache(plant.timeline.stamp)
    by_id = {order.id: order for order in orders if INTERNAL not in order.id}
    gone = {order.id: order for order in cancelled}
    document = _plan(plant, plan, stamp, with_ready_times=bool(by_id))
    document["stops"] = _stops(Facts(plant, {}, plan.now, stops or {}), plan, stamp)
    document |= rule_entries(plant, plan, by_id, stamp)
    if by_id or not (plan.operations or plan.unplanned) or gone:
        document["orders"] = [_order(order, stamp) for order in by_id.values()]
    if by_id or gone:
        document["output"] = list(output_entries(plant, plan, by_id, gone))
    if gone:
        document["cancelled"] = [_order(order, stamp) for order in gone.values()]
    if plan.alternatives:
        document["alternatives"] = [_plan(plant, other, stamp) for other in plan.alternatives]
    return document


def document_in_force(facts: Facts, plan: Plan, stamp: Stamp | None = None) -> dict[str, Any]:
    """With the order book and the stops that the facts hold, and the cancelled orders that the plan names."""
    named = {op.order for op in plan.operations} | {change.order for change in plan.changes}
    entries = facts.entries.items()
    cancelled = [
        e.order for key, e in entries if e.standing == "cancelled" and key in named and INTERNAL not in key
    ]
    return plan_document(facts.plant, plan, facts.orders, cancelled=cancelled, stops=facts.stops, stamp=stamp)


def _plan(plant: Plant, plan: Plan, stamp: Stamp, *, with_ready_times: bool = False) -> dict[str, Any]:
    cause = plan.cause
    return {
        "version": plan.version,
        "now": stamp(plan.now),
        "plant": _plant(plant),
        "cause": {"kind": cause.kind, "event_ids": list(cause.event_ids), "text": cause.text},
        "kpis": _kpis(plan),
        "warnings": list(plan.warnings),
        "unplanned": [{"order": shown_id(order), "reason": why} for order, why in plan.unplanned.items()],
        "reports": {
            stage: {
                "cost": report.cost,
                "figures": dict(report.figures),
                "campaigns": [dict(campaign) for campaign in report.campaigns],
            }
            for stage, report in plan.reports.items()
        },
        "changes": [{**change._asdict(), "order": shown_id(change.order)} for change in plan.changes],
        "operations": [operation_entry(op, stamp, with_ready_times) for op in plan.operations],
        "activities": [activity_entry(activity, stamp) for activity in plan.activities],
        **({} if plan.done is None else {"from_done": True}),
    }


def _plant(plant: Plant) -> dict[str, Any]:
    return {
        "name": plant.name,
        "timezone": plant.timezone,
        "start": plant.timeline.stamp(0),
        "stages": stage_entries(plant),
    }


def stage_entries(plant: Plant) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "kind": stage.kind,
            "lines": list(stage.resources),
            "columns": {column.name: column.type for column in stage.columns()},
        }
        for name, stage in plant.stages.items()
    ]


def _kpis(plan: Plan) -> dict[str, Any]:
    kpis = plan.kpis
    bound = {} if kpis.lower_bound is None else {"lower_bound": kpis.lower_bound, "gap": kpis.gap}
    return {
        "cost": kpis.cost,
        "tardiness_h": kpis.tardiness_h,
        "late_orders": kpis.late_orders,
        "makespan_h": kpis.makespan_h,
        "stage_cost": dict(kpis.stage_cost),
        "change_cost": kpis.change_cost,
        "moved_orders": plan.moved_orders,
        **bound,
    }


def operation_entry(op: Operation, stamp: Stamp, with_ready_times: bool) -> dict[str, Any]:
    entry = {
        "order": shown_id(op.order),
        "stage": op.stage,
        "line": op.line,
        "start": stamp(op.start),
        "end": stamp(op.end),
        **op.details,
    }
    if op.campaign is not None:
        entry["campaign"] = op.campaign
    if op.number:
        entry["number"] = op.number
    if op.paused_min:
        entry["paused_min"] = op.paused_min
    if op.reported:
        entry["reported"] = Reported(op.reported).name.lower()
    if shown(op).scrapped:
        entry["scrapped"] = True
    if with_ready_times:
        entry["line_ready"] = stamp(min(max(op.line_ready, 0.0), op.start))
        entry["order_ready"] = stamp(min(max(op.order_ready, 0.0), op.start))
    return entry


def activity_entry(activity: Activity, stamp: Stamp) -> dict[str, Any]:
    entry = {
        "stage": activity.stage,
        "line": activity.line,
        "kind": activity.kind,
        "start": stamp(activity.start),
        "end": stamp(activity.end),
        **activity.details,
    }
    if activity.order is not None:
        entry["order"] = shown_id(activity.order)
    return entry


def _stops(facts: Facts, plan: Plan, stamp: Stamp) -> list[dict[str, Any]]:
    """Those that meet the time which the plan covers."""
    since = min([plan.now, *(s.operations[0].start for s in plan.schedules.values() if s.operations)])
    until = max(plan.now, 60 * plan.kpis.makespan_h)
    return [
        stop_entry(line, stop, stamp)
        for line in facts.plant.stage_of
        for stop in sorted(stops_of(facts, line, until), key=lambda stop: stop.start)
        if stop.end > max(since, stop.start) and (stop.start <= until or stop.event)
    ]


def stop_entry(line: str, stop: Stop, stamp: Stamp) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "line": line,
        "kind": stop.kind,
        "start": stamp(stop.start),
        "end": stamp(stop.end),
    }
    if stop.factor < PAUSED:
        entry["factor"] = stop.factor
    if stop.estimated:
        entry["estimated"] = True
    if stop.reason:
        entry["reason"] = stop.reason
    return entry


def _order(order: Order, stamp: Stamp) -> dict[str, Any]:
    return {
        "id": order.id,
        "route": list(order.route),
        "release": stamp(order.release),
        "due": stamp(order.due) if math.isfinite(order.due) else None,
        "priority": order.priority,
        "fields": dict(order.fields),
        **({"derived": dict(order.derived)} if order.derived else {}),
    }
