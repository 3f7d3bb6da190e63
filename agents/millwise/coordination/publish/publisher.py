"""Makes a checked plan of a draft. Nothing else makes plans."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace

from millwise.coordination.agent.messages import Action, Step
from millwise.coordination.facts import Facts, Situation
from millwise.coordination.flow.planner import FlowPlanner
from millwise.coordination.history.overdue import lost_reports
from millwise.coordination.publish.changes import stage_changes
from millwise.coordination.publish.checker import Checker, Verdict
from millwise.coordination.rounds.rounds import Draft
from millwise.coordination.rounds.workload import Workload, last_end
from millwise.coordination.state import pins
from millwise.coordination.state.revision import Revision
from millwise.coordination.state.routing import Routing
from millwise.plant.cost import beyond_service_level
from millwise.plant.plan import Cause, Change, Plan
from millwise.plant.schedule import Schedule

_log = logging.getLogger(__name__)
_MISSES_NAMED = 20


class NoValidPlanError(RuntimeError):
    """Not even the rules of thumb gave a plan that passes the checker. This is a fault in Millwise."""


class Publisher:
    def __init__(self, routing: Routing, planner: FlowPlanner, on_fallback: Callable[[str], None]) -> None:
        self._routing, self._on_fallback = routing, on_fallback
        self._planner, self._rounds = planner, planner.rounds
        self._checker = Checker()
        self._compared: dict[str, tuple[Schedule, Schedule, list[Change]]] = {}

    def prepare(self, workload: Workload, before: Plan, stage: str, schedule: Schedule) -> None:
        """Does one stage's share of `publish` ahead, while those downstream are still at work."""
        self._checker.check_stage(workload, stage, schedule)
        self._changes(before, stage, schedule)

    async def publish(
        self, draft: Draft, cause: Cause, before: Plan | None = None, lower_bound: float | None = None
    ) -> Situation:
        """A stage whose schedule fails the checker falls back to following it, then to its rule of thumb."""
        for fallback in (Action.FOLLOW, Action.BUILD, None):
            draft = await self._within_calendars(await self._without_stranded(draft, before))
            if fallback == Action.FOLLOW:
                draft = await self._planner.timed(draft)
            verdict = await asyncio.to_thread(self._checker.check, draft.workload, draft.schedules)
            if not verdict.violations:
                facts, plan = _situation(draft, verdict, cause, lower_bound)
                return Situation(
                    facts, await asyncio.to_thread(self._following, before, plan) if before else plan
                )
            failed = {violation.operation.stage for violation in verdict.violations}
            _log.error(
                "a draft failed the checker: %s", verdict.violations[0], extra={"event_ids": cause.event_ids}
            )
            if fallback is not None:
                for stage in failed:
                    self._on_fallback(stage)
                steps = {
                    s: Step(fallback) if s in failed else Step(Action.FOLLOW, True) for s in draft.replies
                }
                draft = await self._rounds.run(draft.workload, draft, steps, event_ids=cause.event_ids)
        raise NoValidPlanError(str(verdict.violations[0]))

    def reissue(self, before: Situation, revision: Revision, cause: Cause) -> Situation | None:
        """The next version, if the revision changes no time, decision or price. The last check then holds."""
        new, old = revision.entries, before.facts.entries
        if revision.hit_lines or revision.hit_orders or revision.retimed_lines or len(new) != len(old):
            return None
        if not all(self._routing.is_planned_alike(new[key], old[key]) for key in revision.settled_orders):
            return None
        last = before.plan
        kpis = replace(last.kpis, lower_bound=None, change_cost=0.0)
        plan = Plan(revision.now, revision.schedules, kpis, last.reports, last.unplanned)
        outdated = _warnings(before) if last.warnings else []
        missed = [warning for warning in last.warnings if warning not in outdated]
        return _with_warnings(revision.facts, replace(plan, version=last.version + 1, cause=cause), missed)

    def _following(self, before: Plan, plan: Plan) -> Plan:
        changes = (
            change for stage, new in plan.schedules.items() for change in self._changes(before, stage, new)
        )
        return replace(plan, version=before.version + 1, changes=tuple(changes))

    def _changes(self, before: Plan, stage: str, schedule: Schedule) -> list[Change]:
        old, known = before.schedules.get(stage, Schedule()), self._compared.get(stage)
        if not (known and known[0] is old and known[1] is schedule):
            known = self._compared[stage] = old, schedule, stage_changes(stage, old, schedule)
        return known[2]

    async def _within_calendars(self, draft: Draft) -> Draft:
        """Lays out more shifts and maintenance where work lies beyond them, and times it again."""
        calendars = self._routing.calendars
        while calendars.fall_short(draft.workload.facts.now, end := last_end(draft.schedules)):
            calendars.reach(2 * end - draft.workload.facts.now)
            draft = await self._rounds.run(self._anew(draft.workload, {}), draft, Step(Action.FOLLOW))
        return draft

    def _anew(self, workload: Workload, left_out: Mapping[str, str]) -> Workload:
        published = {stage: view.published for stage, view in workload.views.items()}
        return Workload.of(
            self._routing, workload.facts, published, {**workload.itineraries.unplanned, **left_out}
        )

    async def _without_stranded(self, draft: Draft, before: Plan | None) -> Draft:
        """Takes out of every stage the orders for which one stage has no place."""
        while stranded := _stranded(draft, before.unplanned if before else {}):
            draft = await self._rounds.run(self._anew(draft.workload, stranded), draft, Step(Action.FOLLOW))
        return draft


def _stranded(draft: Draft, earlier: Mapping[str, str]) -> dict[str, str]:
    found = {
        order: f"{stage}: {why}" for stage, s in draft.schedules.items() for order, why in s.unplanned.items()
    }
    for order, reason in earlier.items():
        itinerary = draft.workload.itineraries.by_order.get(order)
        visits = itinerary.visits.items() if itinerary else ()
        if any(visit.open and not draft.schedules[stage].operations_of(order) for stage, visit in visits):
            found.setdefault(order, reason)
    return found


def _situation(draft: Draft, verdict: Verdict, cause: Cause, lower_bound: float | None) -> Situation:
    facts = draft.workload.facts
    bound = None if lower_bound is None else min(lower_bound, verdict.kpis.cost)
    kpis = replace(verdict.kpis, lower_bound=bound, change_cost=draft.change_cost)
    unplanned = dict(sorted(draft.workload.itineraries.unplanned.items()))
    missed = [str(miss) for miss in verdict.misses[:_MISSES_NAMED]]
    if (more := len(verdict.misses) - _MISSES_NAMED) > 0:
        missed.append(f"rules are missed in {more} more places")
    return _with_warnings(
        facts, Plan(facts.now, draft.schedules, kpis, verdict.reports, unplanned, cause=cause), missed
    )


def _with_warnings(facts: Facts, plan: Plan, missed: list[str]) -> Situation:
    return Situation(facts, replace(plan, warnings=(*missed, *_warnings(Situation(facts, plan)))))


def _warnings(situation: Situation) -> list[str]:
    """Those that need no check of the plan."""
    facts, plan = situation
    warnings = [*pins.missed(situation).values(), *lost_reports(facts, plan)]
    if beyond_service_level(facts.plant.objective, plan.kpis):
        allowed, count = facts.plant.objective.max_late_orders, plan.kpis.late_orders
        late = "1 order is" if count == 1 else f"{count} orders are"
        warnings.append(f"{late} late; the service level allows {allowed}")
    return warnings
