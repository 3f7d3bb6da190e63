"""Lets a repair keep the idling that the plan in force has, in place of timing the whole plant again.

That timing takes a second round, which more than doubles a repair. The improvement that follows does it.
"""

from collections.abc import Mapping

from millwise.coordination.flow.planner import flow_share
from millwise.coordination.rounds.rounds import Draft
from millwise.coordination.rounds.workload import Workload
from millwise.plant.calendar import Calendar
from millwise.plant.plan import Plan
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.stages.common.plant_rules import long_gaps

_FEW_OPERATIONS = 300
"""Up to so many, timing the whole plant takes too little time to be worth saving."""


def keeps_holds(workload: Workload) -> bool:
    """Not where the times decide whether a rule is kept, or where the flow planner may have to step in."""
    plant = workload.facts.plant
    limits = any(stage.waiting and stage.waiting.max_min is not None for stage in plant.stages.values())
    if not plant.is_timed_as_one or limits or flow_share(plant):
        return False
    return sum(len(view.published.operations) for view in workload.views.values()) > _FEW_OPERATIONS


def adds_restarts(draft: Draft, before: Plan) -> bool:
    """Then a report is worth the timing: the line would have cooled by the time that a search has ended."""
    stages = draft.workload.facts.plant.stages
    return any(
        sum(1 for operations in reply.schedule.by_line.values() for _ in long_gaps(rule, operations))
        > before.reports[stage].figures.get("restarts", 0)
        for stage, reply in draft.replies.items()
        if (rule := stages[stage].restart) and not reply.kept
    )


def holds_in(
    schedule: Schedule, calendars: Mapping[str, Calendar], now: float
) -> dict[tuple[str, int], float]:
    """The starts of the operations that wait for neither their order, their line nor a stop."""
    return {
        (op.order, op.number): op.start
        for op in schedule.operations
        if op.start > (ready := max(op.line_ready, op.order_ready, now)) + EPS
        and op.start > calendars[op.line].place(ready, op.end - op.start - op.paused_min)[0] + EPS
    }
