"""One round: every agent takes part once, and the result is a draft for the whole plant."""

import asyncio
import itertools
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from millwise.coordination.agent.messages import MISS_WEIGHT, NeedPolicy, Reply, Step, Task, Transport
from millwise.coordination.rounds.waiting import Waits, waits_by_stage
from millwise.coordination.rounds.workload import Workload
from millwise.plant.cost import Kpis, beyond_service_level
from millwise.plant.plant import Objective
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS

OnSchedule = Callable[[str, Schedule], None]
"""Runs in a thread for each stage, as soon as that stage has answered. The schedule is not yet checked."""

# Rounds are numbered from the clock, so that agents which outlive a coordinator hear the next one.
_numbers = itertools.count(time.time_ns() // 1000)
_OVERLONG_WEIGHT = 10
"""A minute of waiting beyond a limit weighs as much as this many changes inside the frozen window."""


class Score(NamedTuple):
    """What makes one draft better than another, the weightiest first."""

    unplanned: int
    infringement: float
    beyond_service_level: int
    cost: float
    """With the price of change."""


@dataclass(frozen=True)
class Draft:
    """Schedules that fit together across stages, not yet checked."""

    workload: Workload
    replies: Mapping[str, Reply]
    timed: bool = False
    """Whether its times are the best for the whole plant."""

    @cached_property
    def schedules(self) -> dict[str, Schedule]:
        return {stage: reply.schedule for stage, reply in self.replies.items()}

    @cached_property
    def waits(self) -> dict[str, Waits]:
        return waits_by_stage(self.workload, self.schedules)

    @cached_property
    def kpis(self) -> Kpis:
        costs = {stage: reply.stage_cost for stage, reply in self.replies.items()}
        costs |= {stage: costs[stage] + waits.cost for stage, waits in self.waits.items()}
        return self.workload.measure(self.schedules, costs)

    @property
    def infringement(self) -> float:
        """The agents' own, plus the minutes by which orders wait too long."""
        overlong = sum(minutes for waits in self.waits.values() for _, minutes in waits.overlong)
        return _OVERLONG_WEIGHT * overlong + sum(reply.infringement for reply in self.replies.values())

    @property
    def misses(self) -> int:
        """About how many rules it misses, such as a cast that runs dry or an order that waits too long."""
        overlong = sum(len(waits.overlong) for waits in self.waits.values())
        return overlong + sum(int(reply.infringement // MISS_WEIGHT) for reply in self.replies.values())

    @property
    def change_cost(self) -> float:
        return sum(reply.change_cost for reply in self.replies.values())

    @property
    def score(self) -> Score:
        return self.score_by(self.workload.facts.plant.objective)

    def score_by(self, prices: Objective) -> Score:
        own = prices is self.workload.facts.plant.objective
        kpis = self.kpis if own else self.workload.measure(self.schedules, self.kpis.stage_cost, prices)
        return Score(
            sum(len(schedule.unplanned) for schedule in self.schedules.values()),
            round(self.infringement, 2),
            beyond_service_level(prices, kpis),
            kpis.cost + self.change_cost,
        )


class Rounds:
    """Opens rounds, one at a time."""

    def __init__(
        self, transport: Transport, observe: Callable[[str, Step, Reply], None] | None = None
    ) -> None:
        self._transport, self._observe = transport, observe

    async def run(
        self,
        workload: Workload,
        start: Draft | Mapping[str, Schedule],
        steps: Step | Mapping[str, Step],
        policies: Mapping[str, NeedPolicy] | None = None,
        *,
        prices: Objective | None = None,
        bound: bool = False,
        event_ids: tuple[str, ...] = (),
        on_schedule: OnSchedule | None = None,
    ) -> Draft:
        """A stage that is not disturbed keeps its reply from `start`, if that is a draft."""
        number, prices = next(_numbers), prices or workload.facts.plant.objective
        schedules = start.schedules if isinstance(start, Draft) else start
        if isinstance(steps, Step):
            steps = dict.fromkeys(workload.views, steps)
        # A stage that nothing can disturb only tells its orders' arrivals, and only to those that may move.
        moving = workload.fed_by({s for s, step in steps.items() if not step.only_if_disturbed})
        moving |= (policies or {}).keys()
        tasks = {
            stage: Task(
                number,
                view,
                schedules.get(stage, Schedule()),
                steps[stage],
                _service_share(prices, workload, schedules, stage) if stage in moving else prices,
                workload.upstream(stage) if stage in moving else (),
                downstream,
                policies.get(stage) if policies else None,
                bound,
                event_ids,
            )
            for stage, view in workload.views.items()
            if (downstream := tuple(s for s in workload.downstream(stage) if s in moving)) or stage in moving
        }

        async def ask(stage: str) -> Reply:
            reply = await self._transport.ask(stage, tasks[stage])
            if on_schedule:
                await asyncio.to_thread(on_schedule, stage, reply.schedule)
            return reply

        asked = [asyncio.create_task(ask(stage)) for stage in tasks]
        try:
            answered = dict(zip(tasks, await asyncio.gather(*asked), strict=True))
        finally:
            for waiting in asked:
                waiting.cancel()
        replies = {s: answered.get(s) or Reply(schedules[s], 0.0, kept=True) for s in workload.views}
        for stage, reply in replies.items():
            if not reply.kept and self._observe:
                self._observe(stage, tasks[stage].step, reply)
            elif reply.kept and isinstance(start, Draft):
                replies[stage] = start.replies[stage]
        return Draft(workload, replies)


def _service_share(
    prices: Objective, workload: Workload, schedules: Mapping[str, Schedule], stage: str
) -> Objective:
    """Takes off the service level the late orders that this stage can do nothing about."""
    if prices.max_late_orders is None or not schedules:
        return prices
    now, planned = workload.facts.now, schedules[stage].by_order
    elsewhere = sum(
        end > visit.due + EPS and all(op.has_begun(now) for op in planned.get(order, ()))
        for order, visit, end in workload.finished(schedules)
    )
    allowed = prices.max_late_orders + workload.extra_late_pieces(schedules)
    return prices.model_copy(update={"max_late_orders": max(0, allowed - elsewhere)})
