"""Four ways to react to an event. Each yields the plans that it would hand to the crews."""

from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import replace

from millwise.coordination.agent.messages import Action, Step
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.rounds.negotiation import Negotiation
from millwise.plant.plan import Cause
from millwise.search.budget import Budget

Policy = Callable[[Coordinator, Situation, Accepted, Budget], AsyncIterator[Situation]]


async def shift_right(
    coordinator: Coordinator, situation: Situation, accepted: Accepted, budget: Budget
) -> AsyncIterator[Situation]:
    """Keeps every line's order, and moves the times."""
    yield await coordinator.react_to_all(situation, [accepted], Action.FOLLOW)


def rules_of_thumb(
    coordinator: Coordinator, situation: Situation, accepted: Accepted, budget: Budget
) -> AsyncIterator[Situation]:
    """Plans all that has not begun again, as a planner would."""
    return from_nothing(coordinator, situation, accepted, budget.share(0))


async def from_nothing(
    coordinator: Coordinator, situation: Situation, accepted: Accepted, budget: Budget
) -> AsyncIterator[Situation]:
    """Searches afresh for all that has not begun, with nothing frozen and no price on change."""
    facts, shifted = await coordinator.react_to_all(situation, [accepted], Action.FOLLOW)
    restless = facts.plant.replanning.model_copy(update={"frozen_min": 0.0, "change_price": 0.0})
    free = replace(facts, plant=facts.plant.model_copy(update={"replanning": restless}))
    draft = await coordinator.rounds.run(
        coordinator.workload(Situation(free, shifted)), {}, Step(Action.BUILD)
    )
    negotiation = Negotiation(coordinator.planner, draft, situation.plan.version)
    await negotiation.run(budget, fresh=True)
    _, plan = await coordinator.publisher.publish(negotiation.best, Cause("events"), situation.plan)
    yield Situation(facts, plan)


async def millwise(
    coordinator: Coordinator, situation: Situation, accepted: Accepted, budget: Budget
) -> AsyncIterator[Situation]:
    """Repairs at once, then improves where that pays for the changes."""
    repaired = await coordinator.react_to_all(situation, [accepted])
    yield repaired
    async for better in coordinator.improve(repaired, budget):
        yield better


POLICIES: Mapping[str, Policy] = {
    "shift": shift_right,
    "rules": rules_of_thumb,
    "replan": from_nothing,
    "millwise": millwise,
}
