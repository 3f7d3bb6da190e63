"""Makes a checked plan of a draft. Nothing else makes plans."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace

from millwise.coordination import pins
from millwise.coordination.board import Board
from millwise.coordination.changes import changes_between
from millwise.coordination.checker import Checker, Verdict
from millwise.coordination.facts import Situation
from millwise.coordination.messages import Action, Step
from millwise.coordination.rounds import Draft, Rounds
from millwise.coordination.routing import Routing
from millwise.plant.cost import beyond_service_level
from millwise.plant.plan import Cause, Plan

_log = logging.getLogger(__name__)


class NoValidPlanError(RuntimeError):
    """Not even the rules of thumb gave a plan that passes the checker. This is a fault in Millwise."""


class Publisher:
    def __init__(self, routing: Routing, rounds: Rounds, on_fallback: Callable[[str], None]) -> None:
        self._routing, self._rounds, self._on_fallback = routing, rounds, on_fallback
        self._checker = Checker()

    async def publish(
        self, draft: Draft, cause: Cause, before: Plan | None = None, lower_bound: float | None = None
    ) -> Situation:
        """A stage whose schedule fails the checker falls back to following it, then to its rule of thumb."""
        for fallback in (Action.FOLLOW, Action.BUILD, None):
            draft = await self._without_stranded(draft, before)
            verdict = await asyncio.to_thread(self._checker.check, draft.board, draft.schedules)
            if not verdict.violations:
                return await asyncio.to_thread(_situation, draft, verdict, cause, before, lower_bound)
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
                draft = await self._rounds.run(draft.board, draft, steps, event_ids=cause.event_ids)
        raise NoValidPlanError(str(verdict.violations[0]))

    async def _without_stranded(self, draft: Draft, before: Plan | None) -> Draft:
        """Takes out of every stage the orders for which one stage has no place."""
        left_out: dict[str, str] = {}
        while stranded := _stranded(draft, before.unplanned if before else {}):
            left_out |= stranded
            board = draft.board
            published = {stage: view.published for stage, view in board.views.items()}
            earlier = {o: its.unplanned for o, its in board.itineraries.items() if its.unplanned}
            board = Board.of(self._routing, board.facts, published, earlier | left_out)
            draft = await self._rounds.run(board, draft, Step(Action.FOLLOW))
        return draft


def _stranded(draft: Draft, earlier: Mapping[str, str]) -> dict[str, str]:
    found = {
        order: f"{stage}: {why}" for stage, s in draft.schedules.items() for order, why in s.unplanned.items()
    }
    for order, reason in earlier.items():
        itinerary = draft.board.itineraries.get(order)
        visits = itinerary.visits.items() if itinerary else ()
        if any(visit.open and order not in draft.schedules[stage].by_order for stage, visit in visits):
            found.setdefault(order, reason)
    return found


def _situation(
    draft: Draft, verdict: Verdict, cause: Cause, before: Plan | None, lower_bound: float | None
) -> Situation:
    facts = draft.board.facts
    unplanned = {order: its.unplanned for order, its in draft.board.itineraries.items() if its.unplanned}
    bound = None if lower_bound is None else min(lower_bound, verdict.kpis.cost)
    kpis = replace(verdict.kpis, lower_bound=bound, change_cost=draft.change_cost)
    plan = Plan(facts.now, draft.schedules, kpis, verdict.reports, unplanned, cause=cause)
    warnings = list(pins.missed(Situation(facts, plan)).values())
    if beyond_service_level(facts.plant.objective, kpis):
        allowed = facts.plant.objective.max_late_orders
        late = "1 order is" if kpis.late_orders == 1 else f"{kpis.late_orders} orders are"
        warnings.append(f"{late} late; the service level allows {allowed}")
    if before is not None:
        changes = changes_between(before.schedules, plan.schedules)
        plan = replace(plan, version=before.version + 1, changes=changes)
    return Situation(facts, replace(plan, warnings=tuple(warnings)))
