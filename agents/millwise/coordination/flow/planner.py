"""Puts the flow planner's proposals and the plant's times before the agents, who have the last word.

The modules that need Numba are imported when they are used, since most plants' coordinators need none.
"""

import asyncio
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from millwise.coordination.agent.messages import Action, Step
from millwise.coordination.rounds.rounds import Draft, Rounds
from millwise.plant.plant import Objective, Plant
from millwise.search.budget import Budget

if TYPE_CHECKING:
    from millwise.coordination.flow.search import FlowSearch


def flow_share(plant: Plant) -> float:
    """The flow planner's share of a search's time.

    Unless most stages have an exact model, the agents do more with that time by negotiating.
    """
    exact = sum(stage.has_exact_coarse_model for stage in plant.stages.values()) / len(plant.stages)
    return 0.0 if len(plant.stages) == 1 or exact <= 0.5 else 1.0 if exact == 1 else 0.4


class FlowPlanner:
    def __init__(self, rounds: Rounds, search: "FlowSearch | None", observe: Callable[[float], None]) -> None:
        """`search` stands in for the search on this machine's cores. `observe` hears the seconds of each."""
        self.rounds, self._search, self._observe = rounds, search, observe

    async def timed(self, draft: Draft, prices: Objective | None = None) -> Draft:
        """The same decisions, at the best times for the whole plant."""
        plant = draft.workload.facts.plant
        if draft.timed or not plant.is_timed_as_one:
            return draft
        from millwise.coordination.flow.plant_times import best_starts

        prices = prices or plant.objective
        if starts := await asyncio.to_thread(best_starts, draft, prices):
            steps = {stage: Step(Action.FOLLOW, targets=targets) for stage, targets in starts.items()}
            moved = await self.rounds.run(draft.workload, draft, steps, prices=prices)
            was = draft.score_by(prices)
            if moved.score_by(prices) <= was._replace(cost=was.cost * (1 + 1e-7) + 1e-3):  # but for rounding
                draft = moved
        return replace(draft, timed=True)

    async def started(self, built: Draft) -> Draft:
        """The stages' rules of thumb know nothing of waiting. Where they miss a rule, it starts afresh."""
        plant = built.workload.facts.plant
        if built.misses and flow_share(plant):
            built = await self.propose(built, plant.objective, Budget(moves=0), 0)
        return await self.timed(built)

    async def propose(
        self, start: Draft, prices: Objective, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Draft:
        """Searches all stages at once, and lets each agent follow its part of the result."""
        from millwise.coordination.flow.proposals import searched_proposals
        from millwise.stages.common.search import Effort

        cancel, began = threading.Event(), time.monotonic()
        effort = Effort(replace(budget, cancel=cancel), seed, exploration)
        try:
            proposals = await asyncio.to_thread(searched_proposals, start, prices, effort, self._search)
        finally:
            cancel.set()
        self._observe(time.monotonic() - began)
        if not proposals:
            return start
        timed = start.workload.facts.plant.is_timed_as_one
        steps = {s: Step(Action.FOLLOW, targets=p.targets if timed else None) for s, p in proposals.items()}
        schedules = {stage: proposal.schedule for stage, proposal in proposals.items()}
        followed = await self.rounds.run(start.workload, schedules, steps, prices=prices)
        return await self.timed(followed, prices)
