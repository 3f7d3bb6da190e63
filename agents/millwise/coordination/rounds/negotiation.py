"""Improves a draft: by the flow planner's proposal, then by rounds of needs and ready times."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import takewhile
from random import Random

from millwise.coordination.agent.messages import Action, NeedPolicy, Step
from millwise.coordination.flow.planner import FlowPlanner, flow_share
from millwise.coordination.rounds import strategies
from millwise.coordination.rounds.bounds import lower_bound
from millwise.coordination.rounds.feeders import in_demand_order
from millwise.coordination.rounds.piece_prices import piece_terms, with_terms
from millwise.coordination.rounds.rounds import Draft, Score
from millwise.coordination.rounds.strategies import Leader, RoundSettings
from millwise.plant.calendar import Calendar, Span
from millwise.plant.order import flow_order
from millwise.plant.plant import Objective
from millwise.search.budget import Budget

_TALK_S = 60e-6
"""What a round takes for each operation, apart from the search, until it has been measured."""
_SEARCH_S = 250e-6
"""The search that each operation should get in a round, before time goes into more rounds."""
_LEAD_WEIGHT = 7
_LAST_SHARES = (1.0, 0.3, 0.05)
"""For `piece_terms`."""
_MANY_OPERATIONS = 700
"""With more, the flow planner's moves are slow enough for the agents' own searches to add something."""


class Negotiation:
    def __init__(
        self,
        planner: FlowPlanner,
        draft: Draft,
        seed: int,
        bound: float = 0.0,
        prices: Objective | None = None,
    ) -> None:
        self.best, self.lower_bound = draft, bound
        self._planner, self._rounds = planner, planner.rounds
        self._workload, self._rng = draft.workload, Random(seed)
        self._prices = prices or draft.workload.facts.plant.objective
        self._sizes = {
            stage: len(draft.schedules[stage].unplanned)
            + sum(
                not op.has_begun(view.now) and view.visits[op.order].pinned_start is None
                for op in draft.schedules[stage].operations
            )
            for stage in flow_order(draft.workload.facts.plant, draft.workload.links)
            for view in [draft.workload.views[stage]]
        }

    @property
    def settled(self) -> bool:
        """Whether nothing can move, or the best draft is proven to be the best there is."""
        score = self._score(self.best)
        proven = not any(score[:3]) and score.cost <= self.lower_bound * (1 + 1e-9) + 1e-6
        return proven or not any(self._sizes.values())

    async def run(
        self, budget: Budget, *, fresh: bool, on_better: Callable[[Draft], None] = lambda _: None
    ) -> None:
        """Leaves its result in `best`. A `fresh` search owes nothing to its start."""
        countdown = budget.start()
        if countdown.over or budget.moves == 0 or self.settled:
            return
        if len(self._sizes) == 1:
            await self._search_alone(budget, fresh, on_better)
            return
        plant = self._workload.facts.plant
        is_exact = (share := flow_share(plant)) == 1
        if is_exact and sum(self._sizes.values()) > _MANY_OPERATIONS and not plant.is_timed_as_one:
            share = 0.5
        if share:
            await self._take_proposal(countdown.take(share), fresh, is_exact, on_better)
        if share < 1:
            await self._negotiate(countdown.left(), fresh, on_better)

    async def _search_alone(self, budget: Budget, fresh: bool, on_better: Callable[[Draft], None]) -> None:
        """A plant of one stage. With customer orders, later rounds price their pieces by the best draft."""
        countdown, shares = budget.start(), _LAST_SHARES if self._workload.customers else ()
        step = self._search(budget.share(0.4 if shares else 1.0), 1.0 if fresh else 0.3)
        draft = await self._rounds.run(self._workload, self.best, step, prices=self._prices, bound=fresh)
        self.lower_bound = max(self.lower_bound, lower_bound(draft))
        self._consider(await self._planner.timed(draft, self._prices), on_better)
        is_exact = all(stage.has_exact_coarse_model for stage in self._workload.facts.plant.stages.values())
        for n, share in enumerate(shares):
            if not (countdown.over or self.settled):
                step = self._search(countdown.left().share(1 / (len(shares) + is_exact - n)), 0.3)
                draft = await self._repriced(self.best, share, step, None, self._prices)
                self._consider(await self._planner.timed(draft, self._prices), on_better)
        if shares and is_exact and not (countdown.over or self.settled):
            await self._take_proposal(countdown.left(), False, True, on_better)

    async def _repriced(
        self,
        start: Draft,
        last_share: float,
        steps: Step | Mapping[str, Step],
        policies: Mapping[str, NeedPolicy] | None,
        prices: Objective,
    ) -> Draft:
        workload = with_terms(self._workload, piece_terms(self._workload, start.schedules, last_share))
        draft = await self._rounds.run(workload, start, steps, policies, prices=prices)
        return replace(draft, workload=self._workload)

    async def _take_proposal(
        self, budget: Budget, fresh: bool, is_exact: bool, on_better: Callable[[Draft], None]
    ) -> None:
        """Where the proposal rests on a rough model, the agents get half the time to mend it."""
        countdown, talk_s = budget.start(), _TALK_S * sum(self._sizes.values())
        part = countdown.take(1.0 if is_exact else 0.5)
        part = replace(part, seconds=max(part.seconds - talk_s, part.seconds / 2))
        seed, exploration = self._rng.getrandbits(31), 1.0 if fresh else 0.3
        draft = await self._planner.propose(self.best, self._prices, part, seed, exploration)
        self._consider(draft, on_better)
        if not is_exact:
            self._consider(await self._round(draft, strategies.MENDING, countdown.left()), on_better)

    async def _negotiate(self, budget: Budget, fresh: bool, on_better: Callable[[Draft], None]) -> None:
        countdown = budget.start()
        size, stages = sum(self._sizes.values()), len(self._sizes)
        to_go = count = _round_count(budget, size)
        talk_s, last, of_strategy = _TALK_S * size, self.best, self.best
        sequence = (
            strategies.from_nothing(count, stages, self._rng, lambda: self._score(of_strategy).cost)
            if fresh
            else strategies.refining(count, stages, self._rng)
        )
        for settings in sequence:
            left = countdown.left()
            if countdown.over or self.settled or (to_go < count and left.seconds < talk_s):
                return
            slot_s = left.seconds * settings.rounds / to_go
            part = replace(budget.share(settings.rounds / count), seconds=max(slot_s - talk_s, slot_s / 4))
            start = {"best": self.best, "strategy": of_strategy, "last": last}[settings.start]
            last, to_go = await self._round(start, settings, part), to_go - settings.rounds
            of_strategy = last if settings.start == "best" else min(of_strategy, last, key=self._score)
            self._consider(last, on_better)
            if part.seconds < math.inf:
                talk_s = max(0.0, (talk_s + left.seconds - countdown.left().seconds - part.seconds) / 2)

    def _score(self, draft: Draft) -> Score:
        return draft.score_by(self._prices)

    def _consider(self, draft: Draft, on_better: Callable[[Draft], None]) -> None:
        if self._score(draft) < self._score(self.best):
            self.best = draft
            on_better(draft)

    def _search(self, budget: Budget, exploration: float) -> Step:
        seed = self._rng.getrandbits(31)
        return Step(Action.IMPROVE, False, budget.seconds, budget.moves, budget.threads, seed, exploration)

    async def _round(self, start: Draft, settings: RoundSettings, budget: Budget) -> Draft:
        """The search time goes to the stages by how much they have to plan."""
        needs = {stage: size**0.8 for stage, size in list(self._sizes.items())[settings.skip :] if size}
        leader = settings.leader and self._leader(
            settings.leader, [s for s in needs if self._workload.upstream(s)]
        )
        explorations = dict.fromkeys(needs, settings.exploration)
        lead_need = needs[leader] if leader else 0.0
        if leader and settings.rounds > 1:
            # The round is about the leader's order and its supply. The others only have to keep up.
            before = list(takewhile(leader.__ne__, needs))
            explorations = {stage: 1.0 if stage in before else 0.2 for stage in needs}
            needs |= {stage: _LEAD_WEIGHT * needs[stage] for stage in before}
            lead_need *= _LEAD_WEIGHT
        total = sum(needs.values()) + lead_need
        steps = dict.fromkeys(self._sizes, Step(Action.FOLLOW, only_if_disturbed=True))
        steps |= {
            stage: self._search(budget.share(need / total), explorations[stage])
            for stage, need in needs.items()
        }
        policies = None if settings.policy is None else dict.fromkeys(steps, settings.policy)
        if leader and policies:
            lead = self._search(budget.share(lead_need / total), settings.exploration)
            policies[leader] = policies[leader]._replace(lead=lead)
        prices = _scaled(self._prices, settings.lateness)
        if self._workload.customers and settings.lateness == 1 and not leader:
            draft = await self._repriced(start, self._rng.choice(_LAST_SHARES), steps, policies, prices)
        else:
            draft = await self._rounds.run(self._workload, start, steps, policies, prices=prices)
        if fed := in_demand_order(draft):
            steps = {stage: Step(Action.FOLLOW, stage not in fed) for stage in steps}
            replies = {s: r._replace(schedule=fed.get(s, r.schedule)) for s, r in draft.replies.items()}
            draft = await self._rounds.run(
                self._workload, replace(draft, replies=replies), steps, prices=prices
            )
        return await self._planner.timed(draft, self._prices)

    def _leader(self, kind: Leader, stages: list[str]) -> str | None:
        def dearness(stage: str) -> float:
            return self._sizes[stage] * (1 + self.best.replies[stage].stage_cost)

        def busiest_line(stage: str) -> float:
            lines = self.best.schedules[stage].by_line.values()
            busy = (Calendar.of(Span(op.start, op.end) for op in operations) for operations in lines)
            return max((spans.stopped(self._workload.facts.now, math.inf) for spans in busy), default=0.0)

        return max(stages, key=dearness if kind == "dearest" else busiest_line, default=None)


def _round_count(budget: Budget, size: int) -> int:
    """A strategy needs a few rounds even if they are short; beyond that, rounds are as long as is useful."""
    if budget.seconds == math.inf:
        return 1 + strategies.STRATEGY_ROUNDS
    few = min(1 + strategies.STRATEGY_ROUNDS, budget.seconds / (3 * _TALK_S * size + 0.02))
    return max(1, int(max(few, budget.seconds / (_SEARCH_S * size + 0.1))))


def _scaled(prices: Objective, lateness: float) -> Objective:
    if lateness == 1:
        return prices
    scaled = {
        name: lateness * getattr(prices, name) for name in ("tardiness_per_h", "late_order", "makespan_per_h")
    }
    return prices.model_copy(update=scaled)
