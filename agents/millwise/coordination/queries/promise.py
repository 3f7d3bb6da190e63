"""By when a new order could be done, and the plan that keeps that promise."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Situation
from millwise.coordination.queries.answers import adopt, what_if
from millwise.coordination.queries.comparison import due_ends, order_ends
from millwise.coordination.state.intake import Intake
from millwise.plant.customer_orders import pieces_of
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Event, read_event
from millwise.plant.plan import Cause, Plan
from millwise.plant.plant import Plant
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget

_RUSH_PRIORITY = "1000"
_TO_DECIDE_MIN = 5.0
"""Under the real clock, the promise still holds if the planner takes this long to adopt it."""


class Displaced(NamedTuple):
    """An order that would end later."""

    order: str
    shift_min: float
    becomes_late: bool


class Promise(NamedTuple):
    end: float
    """The earliest end found for the order."""
    added_cost: float
    displaced: tuple[Displaced, ...]
    """The furthest shifted first."""
    situation: Situation
    """After `promised_order`."""


def promised_order(plant: Plant, event_id: str, order: str, fields: Mapping[str, str], end: float) -> Event:
    """The event that adds the order, due at that end's full minute and held to it."""
    stamp = plant.timeline.stamp(math.ceil(end - EPS))
    added = {"kind": "order_added", "order": order, "fields": {**fields, "due": stamp}, "promised": stamp}
    return read_event({"id": event_id, **added})


async def promise(
    coordinator: Coordinator,
    situation: Situation,
    order: str,
    fields: Mapping[str, str],
    budget: Budget,
    now: float | None = None,
) -> Promise:
    """Plans a new order ahead of all else that may move: frozen and pinned work stays."""
    plant = situation.facts.plant
    plan = await _with_rush_order(coordinator, situation, order, fields, budget, now)
    pieces, end = list(pieces_of(plant, order, fields)), -math.inf
    after = situation
    # Adopting times the plan again at the true prices, which can move the end a little.
    while True:
        if refused := next((piece for piece in pieces if piece in plan.unplanned), None):
            raise InputError(Fault(f"{refused} cannot be planned: {plan.unplanned[refused]}", "fields"))
        ends = order_ends(plan)
        if (reached := max(ends[piece] for piece in pieces)) <= end + EPS:
            break
        end = reached
        intake = Intake(situation, routing=coordinator.routing)
        accepted = intake.admit(promised_order(plant, "promise", order, fields, end), now)
        after = await adopt(coordinator, situation, [accepted], replace(plan, cause=Cause()))
        plan = after.plan
    displaced = [
        Displaced(name, new - was, was <= due + EPS < new)
        for name, due, was, new in due_ends(situation.facts, situation.plan, plan)
        if new > was + EPS
    ]
    displaced.sort(key=lambda other: -other.shift_min)
    return Promise(end, plan.kpis.cost - situation.plan.kpis.cost, tuple(displaced), after)


async def _with_rush_order(
    coordinator: Coordinator,
    situation: Situation,
    order: str,
    fields: Mapping[str, str],
    budget: Budget,
    now: float | None,
) -> Plan:
    plant, time = situation.facts.plant, max(now or 0.0, situation.facts.now)
    stamp = plant.timeline.stamp
    if not plant.objective.tardiness_per_h:
        # Hours late are free here, so they are given a price for the length of this question.
        objective = plant.objective.model_copy(update={"tardiness_per_h": 1.0})
        plant = plant.model_copy(update={"objective": objective})
    urgent = {**fields, "due": stamp(time), "priority": _RUSH_PRIORITY}
    if plant.customer_orders:  # its urgency must not pass to a customer order that is in the book
        urgent[plant.customer_orders.column] = f"promise of {order}"[:200]
    documents = [{"id": "promise", "kind": "order_added", "order": order, "fields": urgent}]
    if now is not None:
        delay = {"kind": "material_delayed", "until": stamp(time + _TO_DECIDE_MIN)}
        documents += (
            {"id": f"promise {n}", "order": key, **delay}
            for n, key in enumerate(pieces_of(plant, order, urgent))
        )
    asked = Situation(replace(situation.facts, plant=plant), situation.plan)
    return (await what_if(coordinator, asked, list(map(read_event, documents)), budget, time)).plan
