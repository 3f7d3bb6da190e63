"""What a plan puts out: tonnes and the share of orders on time, by line and by day."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from functools import cache
from itertools import chain
from typing import Any

from millwise.plant.accepts import number_in
from millwise.plant.customer_orders import customer_orders
from millwise.plant.order import Order
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant
from millwise.plant.timeline import EPS

_QUARTER_S = 900
"""Every zone's midnight falls on a quarter hour."""


def output_entries(
    plant: Plant, plan: Plan, orders: Mapping[str, Order], cancelled: Mapping[str, Order]
) -> Iterator[dict[str, Any]]:
    """For the whole plant and then each line that has work: the total, then each day.

    An order counts once on a line, when it last leaves it. For the plant it counts when its last stage ends,
    unless it is cancelled or not wholly planned. Scrapped work counts nowhere.
    """
    leaves: dict[str | None, dict[str, float]] = {line: {} for line in (None, *plant.stage_of)}
    last_stage: dict[str, str] = {}
    for op in plan.operations:
        if not op.scrapped:
            leaves[op.line][op.order] = max(op.end, leaves[op.line].get(op.order, op.end))
            is_whole = op.order in orders and op.order not in plan.unplanned
            if is_whole and op.end >= leaves[None].get(op.order, op.end):
                leaves[None][op.order], last_stage[op.order] = op.end, op.stage
    is_late = _lateness(orders, leaves[None])
    cells = {name: order.cells for name, order in {**cancelled, **orders}.items()}
    origin, zone = plant.start.timestamp(), plant.timeline.zone
    day_of = cache(lambda quarter: datetime.fromtimestamp(quarter * _QUARTER_S, zone).date().isoformat())
    tonnes, own_weight = cache(number_in), {stage: f"{stage}.weight_t" for stage in plant.stages}
    stage_of = plant.stage_of
    for line, ends in leaves.items():
        days: dict[str, list[tuple[float, bool | None]]] = defaultdict(list)
        for name, end in ends.items():
            row, stage = cells.get(name, {}), stage_of[line] if line else last_stage[name]
            weight_t = tonnes(row.get(own_weight[stage]) or row.get("weight_t", ""))
            days[day_of((origin + 60 * (end - EPS)) // _QUARTER_S)].append((weight_t, is_late.get(name)))
        if days:
            yield {"line": line, "day": None, **_figures(chain(*days.values()))}
        yield from ({"line": line, "day": day, **_figures(days[day])} for day in sorted(days))


def _lateness(orders: Mapping[str, Order], ends: Mapping[str, float]) -> dict[str, bool]:
    """Of the orders that have an end and a due date. A piece is due with its customer order."""
    dues = {name: order.due for name, order in orders.items()}
    for pieces, due, _ in customer_orders(orders.values()).values():
        dues |= dict.fromkeys(pieces, due)
    return {name: end > dues[name] + EPS for name, end in ends.items() if math.isfinite(dues[name])}


def _figures(counted: Iterable[tuple[float, bool | None]]) -> dict[str, Any]:
    weights, verdicts = zip(*counted, strict=True)
    known = list(filter(math.isfinite, weights))
    late, on_time = verdicts.count(True), verdicts.count(False)
    return {
        "orders": len(weights),
        "weight_t": round(sum(known), 3),
        "unweighed": len(weights) - len(known),
        "late": late,
        "on_time_share": on_time / (on_time + late) if on_time + late else None,
    }
