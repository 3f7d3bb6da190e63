"""The plan after events that have not happened, and its adoption. Asking changes nothing."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.publish.changes import changes_between
from millwise.coordination.publish.wording import describe_all
from millwise.coordination.state.intake import Intake
from millwise.plant.events import Event, Pin, Resequence
from millwise.plant.plan import Cause, Plan
from millwise.search.budget import Budget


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
    intake, result, warnings = Intake(situation, routing=coordinator.routing), situation, list[str]()
    accepted = [intake.admit(event, now) for event in events]
    for are_pins, group in groupby(accepted, lambda one: isinstance(one.event, Pin | Resequence)):
        if are_pins:
            result, _, _, broken = await coordinator.try_pin(result, [], *group)
            warnings += (
                f"{rule}{', so the campaign is cut' * bool(rule.operation.campaign)}" for rule in broken
            )
        else:
            result = await coordinator.react_to_all(result, list(group))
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
    text = wanted.cause.text or describe_all(facts.plant, [accepted.event for accepted in events])
    cause = Cause("adopted", tuple(accepted.event.id for accepted in events), text)
    changes = await asyncio.to_thread(changes_between, base.plan.schedules, plan.schedules)
    return Situation(facts, replace(plan, version=base.plan.version + 1, cause=cause, changes=changes))
