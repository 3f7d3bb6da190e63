"""The parts of a plan's JSON that only a plant with rules of its own has."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from millwise.plant.arrivals import arrivals
from millwise.plant.customer_orders import customer_orders
from millwise.plant.order import Order
from millwise.plant.plan import Plan, shown_id
from millwise.plant.plant import Plant
from millwise.plant.stage_rules import stock_levels
from millwise.plant.timeline import EPS
from millwise.stages.common.plant_rules import long_gaps

Stamp = Callable[[float], str | int]
Entries = Iterator[dict[str, Any]]


def rule_entries(plant: Plant, plan: Plan, orders: Mapping[str, Order], stamp: Stamp) -> dict[str, Any]:
    """Yards and customer orders need the orders."""
    stages, found = plant.stages.values(), {}
    if any(stage.restart for stage in stages):
        found["restarts"] = list(_restarts(plant, plan, stamp))
    if orders and any(stage.yard for stage in stages):
        found["yards"] = list(_yards(plant, plan, orders, stamp))
    if orders and plant.customer_orders:
        found["customer_orders"] = list(_customer_orders(plan, orders, stamp))
    return found


def _restarts(plant: Plant, plan: Plan, stamp: Stamp) -> Entries:
    for stage, schedule in plan.schedules.items():
        rule = plant.stages[stage].restart
        for line, operations in schedule.by_line.items():
            for before, op in long_gaps(rule, operations) if rule else ():
                times = {"start": stamp(before.end), "end": stamp(op.start)}
                yield {"stage": stage, "line": line, "order": shown_id(op.order), **times}


def _yards(plant: Plant, plan: Plan, orders: Mapping[str, Order], stamp: Stamp) -> Entries:
    stays: dict[str, list[tuple[float, float, float]]] = {name: [] for name in plant.stages}
    for op, arrival in arrivals(plant, (op for op in plan.operations if not op.scrapped)):
        order = orders.get(op.order)
        if order and op.stage in order.route[1:] and (arrival is not None or op.order_ready <= plan.now):
            weight_t = order.specs[op.stage].cells.get("weight_t", 0.0)
            stays[op.stage].append((plan.now if arrival is None else arrival, op.start, weight_t))
    for stage, settings in plant.stages.items():
        if settings.yard:
            stock = [{"from": stamp(at), "stock_t": abs(round(t, 3))} for at, t in stock_levels(stays[stage])]
            yield {"stage": stage, "capacity_t": settings.yard.capacity_t, "stock": stock}


def _customer_orders(plan: Plan, orders: Mapping[str, Order], stamp: Stamp) -> Entries:
    """`end` is that of the last piece that is planned."""
    ends: dict[str, float] = {}
    for op in (op for op in plan.operations if not op.scrapped and op.order not in plan.unplanned):
        ends[op.order] = max(op.end, ends.get(op.order, op.end))
    for name, (pieces, due, _) in customer_orders(orders.values()).items():
        end = max((ends[piece] for piece in pieces if piece in ends), default=None)
        yield {
            "id": name,
            "pieces": list(pieces),
            "unplanned": sum(piece in plan.unplanned for piece in pieces),
            "due": stamp(due) if math.isfinite(due) else None,
            "end": None if end is None else stamp(end),
            "late_min": end - due if end is not None and end > due + EPS else 0.0,
        }
