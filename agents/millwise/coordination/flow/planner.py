"""Puts the flow planner's proposals and the plant's times before the agents, who have the last word."""

import asyncio
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace

from millwise.coordination.agent.messages import Action, Step
from millwise.coordination.flow.arrays import Choices, Model
from millwise.coordination.flow.case import FlowCase
from millwise.coordination.flow.plant_times import best_starts
from millwise.coordination.flow.proposals import Proposal, choices_of, proposals_of
from millwise.coordination.flow.search import Found, search, state_of
from millwise.coordination.rounds.rounds import Draft, Rounds
from millwise.plant.plant import Objective
from millwise.stages.common.search import Effort

FlowSearch = Callable[[Model, Choices, Effort], Found]


class FlowPlanner:
    def __init__(self, rounds: Rounds, flow_search: FlowSearch = search) -> None:
        self.rounds, self._search = rounds, flow_search

    async def timed(self, draft: Draft, prices: Objective | None = None) -> Draft:
        """The same decisions, at the best times for the whole plant."""
        plant = draft.workload.facts.plant
        if draft.timed or not plant.is_timed_as_one:
            return draft
        prices = prices or plant.objective
        if starts := await asyncio.to_thread(best_starts, draft, prices):
            steps = {stage: Step(Action.FOLLOW, targets=targets) for stage, targets in starts.items()}
            moved = await self.rounds.run(draft.workload, draft, steps, prices=prices)
            draft = min(draft, moved, key=lambda one: one.score_by(prices))
        return replace(draft, timed=True)

    async def propose(self, start: Draft, prices: Objective, effort: Effort) -> Draft:
        """Searches all stages at once, and lets each agent follow its part of the result."""
        cancel = threading.Event()
        effort = replace(effort, budget=replace(effort.budget, cancel=cancel))
        try:
            proposals = await asyncio.to_thread(self._proposals, start, prices, effort)
        finally:
            cancel.set()
        if not proposals:
            return start
        timed = start.workload.facts.plant.is_timed_as_one
        steps = {s: Step(Action.FOLLOW, targets=p.targets if timed else None) for s, p in proposals.items()}
        schedules = {stage: proposal.schedule for stage, proposal in proposals.items()}
        return await self.timed(await self.rounds.run(start.workload, schedules, steps, prices=prices), prices)

    def _proposals(self, start: Draft, prices: Objective, effort: Effort) -> Mapping[str, Proposal]:
        countdown, case = effort.budget.start(), FlowCase(start.workload, start.schedules, prices)
        if not case.jobs:
            return {}
        choices = choices_of(case)
        found = self._search(case.model, choices, replace(effort, budget=countdown.left()))
        self.last = found.value
        return proposals_of(case, state_of(case.model, found.choices))
