"""A seeded stream of disturbances. It depends on the first plan alone, so every policy meets the same."""

from collections import Counter
from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

import numpy as np

from millwise.coordination.facts import Situation
from millwise.coordination.routing import Routing
from millwise.plant.events import Event, read_event
from millwise.plant.order import Order

_DAY_MIN = 24 * 60
_STOP_QUARTILES_MIN = (5, 15, 25, 120, 480)
"""From one real line's log: its quartiles and its longest stop. The shortest is our assumption."""
_RUSH_PRIORITY = "5"


class Rates(NamedTuple):
    """How many of each come in a day, in the whole plant."""

    stops: float = 4.0
    rush_orders: float = 3.0
    delays: float = 4.0
    earlier_dates: float = 2.0
    cancellations: float = 1.0


def stop_minutes(rng: Random) -> float:
    return float(np.exp(np.interp(4 * rng.random(), range(5), np.log(_STOP_QUARTILES_MIN))))


def disturbances(first: Situation, days: float, rates: Rates, seed: int) -> list[Event]:
    """Events at random times in the first `days`, each aimed at work that the first plan has ahead."""
    rng, stream = Random(seed), _Stream(first)
    times = sorted((at, kind) for kind, rate in rates._asdict().items() for at in _arrivals(rng, rate, days))
    documents = (stream.event(kind, first.facts.now + at, rng) for at, kind in times)
    return [read_event({"id": f"sim-{n}", **its}) for n, its in enumerate(filter(None, documents), 1)]


def _arrivals(rng: Random, per_day: float, days: float) -> Iterator[float]:
    at = 0.0
    while per_day and (at := at + rng.expovariate(per_day / _DAY_MIN)) < days * _DAY_MIN:
        yield at


class _Stream:
    def __init__(self, first: Situation) -> None:
        self._first, self._stamp = first, first.facts.plant.timeline.stamp
        self._routing, self._rushes = Routing(first.facts.plant), 0
        self._starts: dict[str, float] = {}
        for op in first.plan.operations:
            self._starts[op.order] = min(op.start, self._starts.get(op.order, op.start))

    def event(self, kind: str, at: float, rng: Random) -> dict[str, Any] | None:
        fields = self._stop(at, rng) if kind == "stops" else self._book_change(kind, at, rng)
        return fields and {"at": self._stamp(round(at)), **fields}

    def _stop(self, at: float, rng: Random) -> dict[str, Any] | None:
        """Lines break as they work: by their number of operations in the day to come."""
        busy = Counter(
            op.line for op in self._first.plan.operations if at < op.end and op.start < at + _DAY_MIN
        )
        if not busy:
            return None
        (line,) = rng.choices(list(busy), list(busy.values()))
        return {"kind": "line_down", "line": line, "until": self._stamp(round(at + stop_minutes(rng)))}

    def _book_change(self, kind: str, at: float, rng: Random) -> dict[str, Any] | None:
        waiting = sorted((start, order) for order, start in self._starts.items() if start > at)
        if not waiting:
            return None
        soon = [order for start, order in waiting if start < waiting[0][0] + _DAY_MIN]
        order = self._first.facts.entries[
            rng.choice(soon if kind == "delays" else [o for _, o in waiting])
        ].order
        due = self._stamp(round(at + self._least_flow(order) + rng.uniform(6, 18) * 60))
        if kind == "rush_orders":
            self._rushes += 1
            fields = {**order.fields, "release": "", "due": due, "priority": _RUSH_PRIORITY}
            return {"kind": "order_added", "order": f"SIM-RUSH-{self._rushes}", "fields": fields}
        if kind == "delays":
            until = self._stamp(round(self._starts[order.id] + rng.uniform(2, 12) * 60))
            return {"kind": "material_delayed", "order": order.id, "until": until}
        if kind == "earlier_dates":
            return {"kind": "order_changed", "order": order.id, "fields": {"due": due}}
        del self._starts[order.id]
        return {"kind": "order_cancelled", "order": order.id}

    def _least_flow(self, order: Order) -> float:
        stage, visit = next(iter(self._routing.itinerary(self._first.facts.entries[order.id]).visits.items()))
        return self._first.facts.plant.stages[stage].least_minutes(visit.spec) + visit.tail
