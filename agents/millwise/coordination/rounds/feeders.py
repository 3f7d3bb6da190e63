"""Puts a feeding line's work in the order in which the next stage takes it.

Needs tell a stage what it must not deliver late, and nothing of what it delivers early. So where the next
stage minds waiting, a line that is free to run any order is simply given that stage's order.
"""

from millwise.coordination.rounds.rounds import Draft
from millwise.plant.schedule import Operation, Schedule


def in_demand_order(draft: Draft) -> dict[str, Schedule]:
    """By stage, those of such schedules that change. The frozen window and pinned stages stay."""
    workload, plant, found = draft.workload, draft.workload.facts.plant, {}
    frozen_until = workload.facts.now + plant.replanning.frozen_min
    for stage, view in workload.views.items():
        consumers = workload.downstream(stage)
        is_feeder = consumers and all(plant.stages[other].minds_waiting for other in consumers)
        if not (is_feeder and plant.stages[stage].runs_any_order) or workload.upstream(stage):
            continue
        if any(visit.pinned_start is not None for visit in view.visits.values()):
            continue
        taken = {
            order: ops[0].start
            for other in consumers
            for order, ops in draft.schedules[other].by_order.items()
        }
        firm = {op.order for op in view.published.operations if op.start < frozen_until}
        schedule, moved = draft.schedules[stage], dict[str, Operation]()
        for operations in schedule.by_line.values():
            free = [op for op in operations if op.order in taken and op.order not in firm]
            for place, op in zip(free, sorted(free, key=lambda op: taken[op.order]), strict=True):
                if place is not op:
                    moved[op.order] = op._replace(start=place.start, end=place.end)
        if moved:
            found[stage] = Schedule.of(
                (moved.get(op.order, op) for op in schedule.operations), schedule.activities
            )
    return found
