"""How two plans differ."""

from collections.abc import Iterator
from typing import NamedTuple

from millwise.coordination.facts import Facts
from millwise.coordination.publish.changes import changes_between
from millwise.plant.customer_orders import CustomerOrder
from millwise.plant.plan import INTERNAL, Change, Plan
from millwise.plant.timeline import EPS


class Comparison(NamedTuple):
    changes: tuple[Change, ...]
    become_late: list[str]
    become_on_time: list[str]
    """These two go by today's due dates, and leave out orders that only one of the plans has."""


def order_ends(plan: Plan) -> dict[str, float]:
    ends: dict[str, float] = {}
    for op in (op for schedule in plan.schedules.values() for op in schedule.operations):
        ends[op.order] = max(op.end, ends.get(op.order, op.end))
    return ends


def due_ends(facts: Facts, first: Plan, second: Plan) -> Iterator[tuple[str, float, float, float]]:
    """Each order that both plan, with its due time and two ends. A customer order stands for its pieces."""
    before, after = order_ends(first), order_ends(second)
    alone = (e.order for key, e in facts.entries.items() if not (e.order.customer_order or INTERNAL in key))
    named = [(order.id, CustomerOrder((order.id,), order.due, order.priority)) for order in alone]
    for name, (pieces, due, _) in (*named, *facts.customers.items()):
        left_out = any(key in first.unplanned or key in second.unplanned for key in pieces)
        if not left_out and (planned := [key for key in pieces if key in before and key in after]):
            yield name, due, max(before[key] for key in planned), max(after[key] for key in planned)


def compare(facts: Facts, first: Plan, second: Plan) -> Comparison:
    """From the first to the second."""
    late = [
        (name, was > due + EPS, end > due + EPS) for name, due, was, end in due_ends(facts, first, second)
    ]
    return Comparison(
        changes_between(first.schedules, second.schedules),
        [name for name, was_late, is_late in late if is_late and not was_late],
        [name for name, was_late, is_late in late if was_late and not is_late],
    )
