"""A seeded stream of disturbances. It depends on no later plan, so every policy meets the same."""

from collections import Counter
from collections.abc import Iterator, Sequence
from random import Random
from typing import Any, NamedTuple

import numpy as np

from millwise.coordination.facts import Entry, Situation
from millwise.coordination.state.routing import Routing
from millwise.plant.events import Event, read_event
from millwise.plant.order import Order
from millwise.simulation.refill import DAY_MIN, NewOrders

_STOP_QUARTILES_MIN = (5, 15, 25, 120, 480)
"""From one real line's log: its quartiles and its longest stop. The shortest is our assumption."""
_RUSH_PRIORITY = "5"
_RUSH_SLACK_H = (6, 18)


class Rates(NamedTuple):
    """How many of each come in a day, in the whole plant."""

    stops: float = 4.0
    rush_orders: float = 3.0
    delays: float = 4.0
    earlier_dates: float = 2.0
    cancellations: float = 1.0


def stop_minutes(rng: Random) -> float:
    return float(np.exp(np.interp(4 * rng.random(), range(5), np.log(_STOP_QUARTILES_MIN))))


def disturbances(
    first: Situation, days: float, rates: Rates, seed: int, intake: Sequence[NewOrders] = ()
) -> list[Event]:
    """Events at random times in the first `days`.

    Each is aimed at work that the first plan has ahead or, given an `intake`, at the day's new orders.
    """
    rng, stream = Random(seed), _RefilledStream(first, intake) if intake else _Stream(first)
    times = sorted((at, kind) for kind, rate in rates._asdict().items() for at in _arrivals(rng, rate, days))
    documents = (stream.event(kind, first.facts.now + at, rng) for at, kind in times)
    return [
        read_event({"id": f"sim-{n}", **document}) for n, document in enumerate(filter(None, documents), 1)
    ]


def _arrivals(rng: Random, per_day: float, days: float) -> Iterator[float]:
    at = 0.0
    while per_day and (at := at + rng.expovariate(per_day / DAY_MIN)) < days * DAY_MIN:
        yield at


class _Stream:
    def __init__(self, first: Situation) -> None:
        self._first, self._stamp = first, first.facts.plant.timeline.stamp
        self._routing, self._rushes = Routing(first.facts.plant), 0
        self._cancelled: set[str] = set()
        self._starts: dict[str, float] = {}
        for op in first.plan.operations:
            self._starts[op.order] = min(op.start, self._starts.get(op.order, op.start))

    def event(self, kind: str, at: float, rng: Random) -> dict[str, Any] | None:
        fields = self._stop(at, rng) if kind == "stops" else self._book_change(kind, at, rng)
        return fields and {"at": self._stamp(round(at)), **fields}

    def _stop(self, at: float, rng: Random) -> dict[str, Any] | None:
        if not (busy := self._operations_by_line(at)):
            return None
        (line,) = rng.choices(list(busy), list(busy.values()))
        return {"kind": "line_down", "line": line, "until": self._stamp(round(at + stop_minutes(rng)))}

    def _book_change(self, kind: str, at: float, rng: Random) -> dict[str, Any] | None:
        if not (targets := self._targets(kind, at)):
            return None
        start, order = rng.choice(targets)
        due = self._stamp(round(at + self._least_flow(order) + rng.uniform(*_RUSH_SLACK_H) * 60))
        if kind == "rush_orders":
            self._rushes += 1
            fields = {**order.fields, "release": "", "due": due, "priority": _RUSH_PRIORITY}
            return {"kind": "order_added", "order": f"SIM-RUSH-{self._rushes}", "fields": fields}
        if kind == "delays":
            until = self._stamp(round(start + rng.uniform(2, 12) * 60))
            return {"kind": "material_delayed", "order": order.id, "until": until}
        if kind == "earlier_dates":
            return {"kind": "order_changed", "order": order.id, "fields": {"due": due}}
        self._cancelled.add(order.id)
        return {"kind": "order_cancelled", "order": order.id}

    def _operations_by_line(self, at: float) -> Counter[str]:
        """Lines break as they work: by their number of operations in the day to come."""
        operations = self._first.plan.operations
        return Counter(op.line for op in operations if at < op.end and op.start < at + DAY_MIN)

    def _targets(self, kind: str, at: float) -> list[tuple[float, Order]]:
        """The orders that the event may hit, each with the time from which a delay counts."""
        starts = self._starts.items()
        waiting = sorted(
            (start, name) for name, start in starts if start > at and name not in self._cancelled
        )
        if kind == "delays":
            waiting = [(start, name) for start, name in waiting if start < waiting[0][0] + DAY_MIN]
        return [(start, self._first.facts.entries[name].order) for start, name in waiting]

    def _least_flow(self, order: Order) -> float:
        stage, visit = next(iter(self._routing.itinerary(Entry(order)).visits.items()))
        return self._first.facts.plant.stages[stage].least_minutes(visit.spec) + visit.tail


class _RefilledStream(_Stream):
    """Goes on beyond the first plan, of which it takes only each line's share of the work."""

    def __init__(self, first: Situation, intake: Sequence[NewOrders]) -> None:
        super().__init__(first)
        planned = [order for order in first.facts.orders if order.id in self._starts]
        self._intake = [NewOrders(first.facts.now, planned), *intake]

    def _operations_by_line(self, at: float) -> Counter[str]:
        return Counter(op.line for op in self._first.plan.operations)

    def _targets(self, kind: str, at: float) -> list[tuple[float, Order]]:
        newest = next((new.orders for new in reversed(self._intake) if new.at < at and new.orders), ())
        if kind == "earlier_dates":
            latest = at + 60 * _RUSH_SLACK_H[1]
            newest = [order for order in newest if order.due > latest + self._least_flow(order)]
        return [(at, order) for order in newest if order.id not in self._cancelled]
