"""Times `Scheduler.apply` for events that move nothing. It uses only `millwise.api`, so any release runs it.

python benchmarks/in_process.py FOLDER
"""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from millwise import api

_EVENTS = 40


def on_time_reports(plant: api.Plant, plan: api.Plan) -> Iterator[dict[str, object]]:
    moments = [(op.end, "operation_finished", op) for op in plan.operations]
    moments += [(op.start, "operation_started", op) for op in plan.operations]
    for at, kind, op in sorted(moments)[:_EVENTS]:
        place = {"order": op.order, "stage": op.stage, "line": op.line}
        yield {"kind": kind, "at": plant.timeline.moment(at).isoformat(), **place}


def notes(orders: list[api.Order]) -> Iterator[dict[str, object]]:
    for order in orders[:_EVENTS]:
        yield {"kind": "order_changed", "order": order.id, "fields": {"note": "call the customer"}}


def median_ms(folder: Path) -> dict[str, float]:
    plant = api.load_plant(folder / "plant.yaml")
    orders = list(api.load_orders(plant, folder / "orders.csv"))
    plan, figures = api.plan(plant, orders, time_limit=1), {}
    for name, events in (("report", on_time_reports(plant, plan)), ("note", notes(orders))):
        scheduler, seconds = api.Scheduler(plant, orders, plan), []
        for n, event in enumerate(events):
            began = time.perf_counter()
            scheduler.apply({"id": str(n), **event})
            seconds.append(time.perf_counter() - began)
        figures[name] = 1000 * median(seconds)
    return figures


if __name__ == "__main__":
    sys.stdout.write(json.dumps(median_ms(Path(sys.argv[1]))))
