"""What if, and by when. Asking changes nothing."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Accepted, Facts, Situation
from millwise.coordination.publish.changes import changes_between
from millwise.coordination.publish.wording import describe_all
from millwise.coordination.state.intake import Intake
from millwise.plant.customer_orders import CustomerOrder, pieces_of
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Event, Pin, Resequence, read_event
from millwise.plant.plan import Cause, Plan
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget

_RUSH_PRIORITY = "1000"


class Displaced(NamedTuple):
    """An order that would end later."""

    order: str
    shift_min: float
    becomes_late: bool


class Promise(NamedTuple):
    end: float
    """The earliest end found for the order."""
    added_cost: float
    """What the plan would cost more, without any lateness of the order itself."""
    displaced: tuple[Displaced, ...]
    """The furthest shifted first."""
    plan: Plan


async def what_if(
    coordinator: Coordinator,
    situation: Situation,
    events: Sequence[Event],
    budget: Budget,
    now: float | None = None,
) -> Situation:
    """The plan after these events, repaired and then improved, with its changes from the one in force.

    Without `now` the clock is manual.
    """
    intake = Intake(situation)
    result, pending, warnings = situation, list[Accepted](), list[str]()
    for event in events:
        pending.append(intake.admit(event, now))
        if isinstance(event, Pin | Resequence):
            result = await coordinator.react_to_all(result, pending[:-1])
            result, _, _, broken = await coordinator.try_pin(result, [], pending[-1])
            pending, warnings = [], [*warnings, *map(str, broken)]
    result = await coordinator.react_to_all(result, pending)
    async for better in coordinator.improve(result, budget):
        result = better
    plan = replace(
        result.plan,
        warnings=tuple(dict.fromkeys((*warnings, *result.plan.warnings))),
        version=situation.plan.version,
        cause=Cause(
            "events", tuple(event.id for event in events), describe_all(situation.facts.plant, events)
        ),
        changes=changes_between(situation.plan.schedules, result.plan.schedules),
    )
    return Situation(result.facts, plan)


async def adopt(
    coordinator: Coordinator, base: Situation, events: Sequence[Accepted], wanted: Plan
) -> Situation:
    """One version, as near to an answer's plan as the rules allow, however many waves its events need."""
    situation, left = base, events
    while (reaction := await coordinator.react(situation, left, wanted.schedules)).taken < len(left):
        situation, taken, *_ = await coordinator.react(situation, left)
        left = left[taken:]
    for error in reaction.refused.values():
        raise error
    facts, plan = reaction.situation
    text = describe_all(facts.plant, [accepted.event for accepted in events]) or wanted.cause.text
    cause = Cause("adopted", tuple(accepted.event.id for accepted in events), text)
    changes = await asyncio.to_thread(changes_between, base.plan.schedules, plan.schedules)
    return Situation(facts, replace(plan, version=base.plan.version + 1, cause=cause, changes=changes))


async def promise(
    coordinator: Coordinator,
    situation: Situation,
    order: str,
    fields: Mapping[str, str],
    budget: Budget,
    now: float | None = None,
) -> Promise:
    """Plans a new order ahead of all else that may move: frozen and pinned work stays."""
    plant, time = situation.facts.plant, max(now or 0.0, situation.facts.now)
    if not plant.objective.tardiness_per_h:
        # Hours late are free here, so they are given a price for the length of this question.
        plant = plant.model_copy(
            update={"objective": plant.objective.model_copy(update={"tardiness_per_h": 1.0})}
        )
    urgent = {**fields, "due": plant.timeline.stamp(time), "priority": _RUSH_PRIORITY}
    if plant.customer_orders:  # its urgency must not pass to a customer order that is in the book
        urgent[plant.customer_orders.column] = f"promise of {order}"[:200]
    event = read_event({"id": "promise", "kind": "order_added", "order": order, "fields": urgent})
    asked = Situation(replace(situation.facts, plant=plant), situation.plan)
    facts, plan = await what_if(coordinator, asked, [event], budget, time)
    pieces = list(pieces_of(plant, order, fields))
    if refused := next((piece for piece in pieces if piece in plan.unplanned), None):
        raise InputError(Fault(f"{refused} cannot be planned: {plan.unplanned[refused]}", "fields"))
    before, after = _ends(situation.plan), _ends(plan)
    end = max(after[piece] for piece in pieces)
    undated = {
        key: replace(facts.entries[key], order=replace(facts.entries[key].order, due=end)) for key in pieces
    }
    true_facts = replace(facts, plant=situation.facts.plant, entries={**facts.entries, **undated})
    kpis = coordinator.workload(Situation(true_facts, plan)).measure(plan.schedules, plan.kpis.stage_cost)
    displaced = sorted(_displaced(facts, before, after), key=lambda change: -change.shift_min)
    return Promise(end, kpis.cost - situation.plan.kpis.cost, tuple(displaced), replace(plan, kpis=kpis))


def _displaced(facts: Facts, before: Mapping[str, float], after: Mapping[str, float]) -> Iterator[Displaced]:
    """A customer order stands for its pieces."""
    alone = ((key, entry.order) for key, entry in facts.entries.items() if entry.order.customer_order is None)
    named = [(key, CustomerOrder((key,), order.due, order.priority)) for key, order in alone]
    for name, (pieces, due, _) in (*named, *facts.customers.items()):
        if planned := [piece for piece in pieces if piece in before]:
            was, end = max(before[key] for key in planned), max(after.get(key, 0.0) for key in planned)
            if end > was + EPS:
                yield Displaced(name, end - was, was <= due + EPS < end)


def _ends(plan: Plan) -> dict[str, float]:
    ends: dict[str, float] = {}
    for op in (op for schedule in plan.schedules.values() for op in schedule.operations):
        ends[op.order] = max(op.end, ends.get(op.order, op.end))
    return ends
