"""Improves a draft round by round: needs and prices go upstream, ready times come down."""

import random
from collections.abc import AsyncIterator

from millwise.coordination.bounds import lower_bound
from millwise.coordination.messages import Action, Stance, Step
from millwise.coordination.rounds import Draft, Rounds
from millwise.plant.plant import Objective
from millwise.search.budget import Budget


class Negotiation:
    def __init__(
        self, rounds: Rounds, draft: Draft, seed: int, bound: float = 0.0, prices: Objective | None = None
    ) -> None:
        self.best, self.lower_bound = draft, bound
        self._rounds, self._board, self._rng = rounds, draft.board, random.Random(seed)
        self._prices = prices or draft.board.facts.plant.objective
        now = draft.board.facts.now
        self._sizes = {
            stage: sum(
                not op.has_begun(now) and draft.board.views[stage].visits[op.order].pinned_start is None
                for op in schedule.operations
            )
            + len(schedule.unplanned)
            for stage, schedule in draft.schedules.items()
        }

    @property
    def settled(self) -> bool:
        """Whether nothing can move, or the best draft is proven to be the best there is."""
        score = self.best.score_by(self._prices)
        return not any(self._sizes.values()) or (not any(score[:3]) and score.cost <= self.lower_bound + 1e-6)

    async def run(self, budget: Budget, *, fresh: bool) -> AsyncIterator[Draft]:
        """Yields each draft that is the best so far. A `fresh` search owes nothing to its start."""
        countdown = budget.start()
        if countdown.over or self.settled:
            return
        if len(self._sizes) == 1:
            step = Step(
                Action.IMPROVE,
                False,
                budget.seconds,
                budget.moves,
                budget.threads,
                self._rng.getrandbits(31),
                1.0 if fresh else 0.3,
            )
            draft = await self._rounds.run(self._board, self.best, step, prices=self._prices, bound=fresh)
            self.lower_bound = max(self.lower_bound, lower_bound(draft))
            if draft.score_by(self._prices) < self.best.score_by(self._prices):
                self.best = draft
                yield draft
            return
        total = sum(self._sizes.values())
        for n in range(8):
            part = budget.share(1 / 8)
            steps = {
                s: Step(
                    Action.IMPROVE,
                    False,
                    *(lambda b: (b.seconds, b.moves))(part.share(size / total)),
                    budget.threads,
                    self._rng.getrandbits(31),
                    0.3 if n or not fresh else 1.0,
                )
                for s, size in self._sizes.items()
            }
            draft = await self._rounds.run(
                self._board,
                self.best,
                steps,
                dict.fromkeys(steps, Stance(60, 0.05, 0.3)),
                prices=self._prices,
            )
            if draft.score_by(self._prices) < self.best.score_by(self._prices):
                self.best = draft
                yield draft
            if countdown.over:
                return
