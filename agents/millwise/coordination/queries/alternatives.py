"""The trade-off between hours late and the stages' costs."""

from collections.abc import Mapping
from dataclasses import replace

from millwise.coordination.agent.messages import Action, Step
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Situation
from millwise.coordination.rounds.negotiation import Negotiation
from millwise.coordination.rounds.rounds import Draft
from millwise.coordination.rounds.workload import Workload
from millwise.plant.plan import Cause, Plan
from millwise.plant.plant import Objective
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.search.pareto import choose
from millwise.stages.common.checks import Work
from millwise.stages.common.plant_rules import Judgement

_LEANINGS = (1.0, 8.0, 64.0, 1000.0, 3.0, 0.3, 0.1, 0.02, 0.0001)
"""The prices of lateness that are tried in turn, as multiples of the plant's own."""


async def explore(coordinator: Coordinator, start: Draft, budget: Budget, seed: int) -> list[Draft]:
    """Drafts along the trade-off: from a lone stage's own search for it, else under a range of prices."""
    countdown, workload = budget.start(), start.workload
    if len(workload.views) == 1:
        step = Step(Action.TRADE_OFF, False, budget.seconds, budget.moves, budget.threads, seed)
        ((stage, reply),) = (await coordinator.rounds.run(workload, start, step)).replies.items()
        if reply.alternatives:
            replies = [
                reply._replace(schedule=s, stage_cost=_cost(workload, stage, s)) for s in reply.alternatives
            ]
            return [start, *(Draft(workload, {stage: reply}) for reply in replies)]
    own = workload.facts.plant.objective
    hourly = own.tardiness_per_h or max(1.0, sum(start.kpis.stage_cost.values())) / max(
        1.0, start.kpis.tardiness_h
    )
    drafts = [start]
    for n, leaning in enumerate(_LEANINGS):
        prices = Objective(tardiness_per_h=min(1e9, hourly * leaning)) if n else own
        share = 1 / (len(_LEANINGS) - n) if n else 0.35
        nearest = min(drafts, key=lambda draft: draft.score_by(prices))
        negotiation = Negotiation(coordinator.planner, nearest, seed + n, prices=prices)
        part = replace(countdown.left().share(share), moves=budget.share(1 / len(_LEANINGS)).moves)
        await negotiation.run(part, fresh=n == 0 or len(workload.views) == 1, on_better=drafts.append)
    return drafts


def _cost(workload: Workload, stage: str, schedule: Schedule) -> float:
    view, settings = workload.views[stage], workload.facts.plant.stages[stage]
    specs: Mapping[str, object] = {order: visit.spec for order, visit in view.visits.items()}
    return Judgement(Work(settings, specs, schedule, view.calendars, view.now)).report.cost


async def spread(
    coordinator: Coordinator, drafts: list[Draft], count: int, before: Plan | None = None
) -> tuple[Plan, ...]:
    """Up to `count` checked plans, none better than another on both counts, from timely to frugal."""
    fewest = min(draft.score[:2] for draft in drafts)
    drafts = [draft for draft in drafts if draft.score[:2] == fewest]
    points = [(round(d.kpis.tardiness_h, 6), round(sum(d.kpis.stage_cost.values()), 6)) for d in drafts]
    cause = Cause("adopted", text="a plan from the trade-off") if before else Cause()
    return tuple(
        [(await coordinator.publisher.publish(drafts[n], cause, before)).plan for n in choose(points, count)]
    )


async def trade_off(
    coordinator: Coordinator, situation: Situation, count: int, budget: Budget, seed: int = 0
) -> tuple[Plan, ...]:
    """Plans that could follow the one in force. `answers.adopt` puts one into force."""
    start = await coordinator.rounds.run(
        coordinator.workload(situation), situation.plan.schedules, Step(Action.FOLLOW)
    )
    return await spread(coordinator, await explore(coordinator, start, budget, seed), count, situation.plan)
