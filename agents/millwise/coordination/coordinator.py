"""Turns one situation into the next. It keeps no facts, so asking it changes none.

Call one method at a time. Any call may be cancelled, and may raise `AgentLostError`.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

from millwise.coordination import history
from millwise.coordination.agent.messages import Action, NeedPolicy, Reply, Step, Transport
from millwise.coordination.effects import apply
from millwise.coordination.facts import Accepted, Facts, Situation
from millwise.coordination.flow.holds import adds_restarts, holds_in, keeps_holds
from millwise.coordination.flow.planner import FlowPlanner, flow_share
from millwise.coordination.publish.publisher import Publisher
from millwise.coordination.publish.wording import describe_all
from millwise.coordination.rounds.bounds import lower_bound
from millwise.coordination.rounds.negotiation import Negotiation
from millwise.coordination.rounds.rounds import Draft, Rounds
from millwise.coordination.rounds.workload import Workload
from millwise.coordination.sequencing.trial import refuse_if_out_of_place
from millwise.coordination.state import pins, retirement
from millwise.coordination.state.revision import Revision
from millwise.coordination.state.routing import Routing
from millwise.coordination.state.undone import EarlierSchedules
from millwise.plant.errors import InputError
from millwise.plant.events import Pin, Resequence
from millwise.plant.plan import Cause, Plan
from millwise.plant.plant import Plant
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.common.checks import Violation

if TYPE_CHECKING:
    from millwise.coordination.flow.search import FlowSearch

_REPAIR_POLICY = NeedPolicy(firmness=0.1, at_once=True)
_RESCUE = Budget(0.5, moves=30_000)
"""The flow planner's search in a repair that would break a cast or let an order wait too long."""


class Observer(Protocol):
    """Hears of the agents' work, to count it."""

    def searched(self, stage: str, action: str, seconds: float) -> None: ...

    def fell_back(self, stage: str) -> None: ...


class Reaction(NamedTuple):
    situation: Situation
    taken: int
    """How many of the events it reflects. Later ones lie beyond work that had to be repaired first."""
    refused: Mapping[str, InputError]
    """By id, those of the taken events that no longer applied and so had no effect."""
    broken_rules: Sequence[Violation] = ()
    """As the revision's."""


class Coordinator:
    def __init__(
        self,
        plant: Plant,
        transport: Transport,
        observer: Observer | None = None,
        flow_search: "FlowSearch | None" = None,
    ) -> None:
        self.routing = Routing(plant)
        self.rounds = Rounds(transport, self._observe)
        self.planner = FlowPlanner(self.rounds, flow_search, self._observe_flow)
        self.publisher = Publisher(self.routing, self.planner, self._fell_back)
        self._observer, self._earlier = observer, EarlierSchedules()

    def workload(self, situation: Situation) -> Workload:
        return Workload.of(self.routing, situation.facts, situation.plan.schedules)

    async def first_plan(
        self,
        facts: Facts,
        budget: Budget,
        seed: int = 0,
        on_better: Callable[[Draft], None] = lambda _: None,
        past: Mapping[str, Schedule] | None = None,
    ) -> Situation:
        """The rules of thumb, improved for as long as the budget lasts. `past` is what has begun."""
        countdown = budget.start()
        draft = await self.rounds.run(
            Workload.of(self.routing, facts, past), {}, Step(Action.BUILD), bound=True
        )
        bound, draft = lower_bound(draft), await self.planner.started(draft)
        on_better(draft)
        negotiation = Negotiation(self.planner, draft, seed, bound)
        await negotiation.run(countdown.left(), fresh=True, on_better=on_better)
        return await self.publisher.publish(negotiation.best, Cause(), lower_bound=negotiation.lower_bound)

    async def react(
        self,
        situation: Situation,
        events: Sequence[Accepted],
        wanted: Mapping[str, Schedule] | None = None,
        action: Action = Action.REPAIR,
    ) -> Reaction:
        """The next version: repaired for the events, or else as near to `wanted` as the rules allow."""
        revision, taken, refused = await asyncio.to_thread(self._revise, situation, events)
        applied = [accepted.event for accepted in events[:taken] if accepted.event.id not in refused]
        ids = tuple(accepted.event.id for accepted in events[:taken])
        cause = Cause("adopted" if wanted else "events", ids, describe_all(revision.plant, applied))
        repaired = await self._repair(situation, revision, cause, wanted, action)
        if not wanted and action == Action.REPAIR and (revision.hit_lines or revision.hit_orders):
            if earlier := self._earlier.undone(applied, situation.facts, revision):
                restored = await self._repair(situation, revision, cause, earlier)
                repaired = restored if _is_no_worse(restored.plan, repaired.plan) else repaired
            self._earlier.note(applied, situation.plan.schedules)
        return Reaction(repaired, taken, refused, revision.broken_rules)

    async def react_to_all(
        self, situation: Situation, events: Sequence[Accepted], action: Action = Action.REPAIR
    ) -> Situation:
        """Reacts until all the events are reflected. Raises the `InputError` of one that does not apply."""
        while events:
            situation, taken, refused, _ = await self.react(situation, events, action=action)
            if refused:
                raise next(iter(refused.values()))
            events = events[taken:]
        return situation

    async def try_pin(self, situation: Situation, pending: Sequence[Accepted], *tried: Accepted) -> Reaction:
        """Raises `PinError` unless a repair keeps the pins or moves, and all that it kept without them."""
        while pending:
            situation, taken, *_ = await self.react(situation, pending)
            pending = pending[taken:]
        trial, left, broken = situation, tried, list[Violation]()
        while left:
            trial, taken, refused, rules = await self.react(trial, left)
            for error in refused.values():
                raise error
            left, broken = left[taken:], [*broken, *rules]
        for pin in (one.event for one in tried if isinstance(one.event, Pin)):
            pins.refuse_if_missed(situation, trial, pin)
        if any(isinstance(one.event, Resequence) for one in tried):
            refuse_if_out_of_place(self.routing, situation, trial, broken)
        return Reaction(trial, len(tried), {}, broken)

    async def tick(self, situation: Situation, now: float, *, retire: bool = True) -> Situation | None:
        """A new version if the time alone calls for one: an estimate has run out, a report is overdue, or
        finished work can leave."""
        revision = Revision(situation, self.routing)
        revision.roll_estimates(now)
        history.settle(revision)
        if not revision.outruns_repair(now):
            revision.now = max(revision.now, now)
        history.await_reports(revision, revision.plant.replanning.tolerance_min)
        history.settle(revision)
        silent = sorted(revision.hit_lines | revision.retimed_lines)
        reasons = [f"still waiting for {', '.join(silent)}"] if silent else []
        if retire and retirement.retire(revision):
            reasons.append("finished work left the plan")
        if not reasons:
            return None
        return await self._repair(situation, revision, Cause("clock", text="; ".join(reasons)))

    async def improve(
        self, situation: Situation, budget: Budget, seed: int = 0, now: float | None = None
    ) -> AsyncIterator[Situation]:
        """Yields each next version whose saving is above the price of its changes, until the budget ends.

        Under a real clock give a `now` beyond the budget's end, so that what may begin meanwhile stays.
        """
        countdown = budget.start()
        ahead = Revision(situation, self.routing)
        ahead.now = max(ahead.now, now or 0.0)
        while not countdown.over:
            workload = Workload.of(self.routing, ahead.facts, situation.plan.schedules)
            start = await self.rounds.run(workload, situation.plan.schedules, Step(Action.FOLLOW))
            start = await self.planner.timed(start)
            negotiation = Negotiation(self.planner, start, seed + situation.plan.version)
            share = (
                countdown.left()
                if budget.moves
                else replace(budget, seconds=min(countdown.left().seconds, max(1.0, budget.seconds / 4)))
            )
            await negotiation.run(share, fresh=False)
            if _pays(negotiation.best, start, situation):
                facts, plan = await self.publisher.publish(
                    negotiation.best, Cause("improvement"), situation.plan
                )
                saving = situation.plan.kpis.cost - plan.kpis.cost
                plan = replace(
                    plan, now=situation.facts.now, cause=Cause("improvement", text=f"saves {saving:,.0f}")
                )
                situation = Situation(replace(facts, now=situation.facts.now), plan)
                yield situation
            if negotiation.settled or budget.moves:
                return
            seed += 1

    async def carry_over(self, situation: Situation) -> Situation:
        """The next version under a changed plant file: the facts are the new plant's, the plan the old."""
        schedules = {
            stage: situation.plan.schedules.get(stage, Schedule()) for stage in situation.facts.plant.stages
        }
        lines = situation.facts.plant.stage_of
        for stage, schedule in schedules.items():
            operations = tuple(op for op in schedule.operations if lines.get(op.line) == stage)
            schedules[stage] = Schedule(operations, tuple(a for a in schedule.activities if a.line in lines))
        revision = Revision(
            Situation(situation.facts, replace(situation.plan, schedules=schedules)), self.routing
        )
        revision.hit_lines.update(lines)
        return await self._repair(situation, revision, Cause("plant_changed", text="the plant file changed"))

    def _revise(
        self, situation: Situation, events: Sequence[Accepted]
    ) -> tuple[Revision, int, dict[str, InputError]]:
        revision, taken, refused = Revision(situation, self.routing), 0, {}
        for accepted in events:
            if revision.roll_estimates(accepted.now):
                history.settle(revision)
            if revision.outruns_repair(accepted.now):
                break
            try:
                apply(revision, accepted)
            except InputError as error:
                refused[accepted.event.id] = error
            taken += 1
        history.await_reports(revision, revision.plant.replanning.tolerance_min)
        history.settle(revision)
        return revision, taken, refused

    async def _repair(
        self,
        before: Situation,
        revision: Revision,
        cause: Cause,
        wanted: Mapping[str, Schedule] | None = None,
        action: Action = Action.REPAIR,
    ) -> Situation:
        def prepare(stage: str, schedule: Schedule) -> None:
            self.publisher.prepare(workload, before.plan, stage, schedule)

        revision.drop_served_pins()
        if not wanted and (unchanged := self.publisher.reissue(before, revision, cause)):
            return unchanged
        workload = await asyncio.to_thread(Workload.of, self.routing, revision.facts, revision.schedules)
        hit, retimed = revision.stages_of(revision.hit_lines), revision.stages_of(revision.retimed_lines)
        for order in revision.hit_orders:
            for facts in (before.facts, workload.facts):
                hit.update(facts.entries[order].route if order in facts.entries else ())
        # Reports only move times. Decisions may change where another kind of event has reached.
        reached = set() if wanted else workload.fed_by(hit)
        plant = workload.facts.plant
        is_repair = not wanted and action == Action.REPAIR
        holding = is_repair and cause.kind != "plant_changed" and keeps_holds(workload)
        working = workload.views if wanted or (plant.is_timed_as_one and not holding) else hit | retimed
        deciding = reached - revision.resequenced
        steps = {
            s: Step(action if s in deciding else Action.FOLLOW, s not in working) for s in workload.views
        }
        for stage in workload.fed_by(hit | retimed) - revision.resequenced if holding else ():
            calendars = self.routing.calendars.stage(before.facts, stage)
            holds = holds_in(before.plan.schedules.get(stage, Schedule()), calendars, before.facts.now)
            steps[stage] = steps[stage]._replace(targets=holds)
        # Without knowing what the next stage counts on, a repair would mend its own line at that one's cost.
        policies = {
            stage: _REPAIR_POLICY._replace(silent=reached.isdisjoint(workload.upstream(stage)))
            for stage in (reached if action == Action.REPAIR else ())
        }
        start, is_last = wanted or revision.schedules, holding or not plant.is_timed_as_one
        draft = await self.rounds.run(
            workload,
            start,
            steps,
            policies,
            event_ids=cause.event_ids,
            on_schedule=prepare if is_last else None,
        )
        if holding and not reached and adds_restarts(draft, before.plan):
            draft = await self.rounds.run(workload, draft, Step(Action.FOLLOW))
        elif holding:
            draft = replace(draft, timed=True)
        if is_repair and flow_share(plant) and not revision.resequenced:
            draft = await self._rescued(await self.planner.timed(draft), before.plan)
        return await self.publisher.publish(draft, cause, before.plan)

    async def _rescued(self, draft: Draft, before: Plan) -> Draft:
        """Only several stages together can keep a cast alive whose steel is late.

        What the plan in force misses already is left to the improvement.
        """
        plant = draft.workload.facts.plant
        has_new_cast = any(
            draft.schedules[stage].campaign_count > before.schedules.get(stage, Schedule()).campaign_count
            for stage, settings in plant.stages.items()
            if settings.has_gapless_campaigns and draft.workload.upstream(stage)
        )
        if not (has_new_cast or draft.misses > len(before.warnings)):
            return draft
        if not plant.is_timed_as_one:  # the repair's own round has not priced the stages
            draft = await self.rounds.run(draft.workload, draft, Step(Action.FOLLOW))
        proposed = await self.planner.propose(draft, plant.objective, _RESCUE, before.version)
        return min(draft, proposed, key=lambda one: one.score)

    def _observe(self, stage: str, step: Step, reply: Reply) -> None:
        if self._observer is not None:
            self._observer.searched(stage, step.action.name.lower(), reply.search_s)
        if reply.fell_back:
            self._fell_back(stage)

    def _observe_flow(self, seconds: float) -> None:
        if self._observer is not None:
            self._observer.searched("all", "improve", seconds)

    def _fell_back(self, stage: str) -> None:
        if self._observer is not None:
            self._observer.fell_back(stage)


def _is_no_worse(plan: Plan, other: Plan) -> bool:
    is_as_complete = len(plan.unplanned) <= len(other.unplanned) and {*plan.warnings} <= {*other.warnings}
    return is_as_complete and plan.kpis.cost <= other.kpis.cost + 1e-6


def _pays(best: Draft, start: Draft, situation: Situation) -> bool:
    """Whether the draft is better than the plan in force, by more than rounding."""
    published = start.score._replace(cost=situation.plan.kpis.cost * (1 - 1e-4) - 1e-6)
    return best.score < published
