"""How long orders wait before a stage, and what its `waiting` rule makes of that."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from millwise.coordination.rounds.workload import Workload
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import EPS


class Waits(NamedTuple):
    """At one stage."""

    minutes: float
    cost: float
    overlong: list[tuple[Operation, float]]
    """The first operations still to come that start too long after their order's arrival, and by how much."""


def waits_by_stage(workload: Workload, schedules: Mapping[str, Schedule]) -> dict[str, Waits]:
    """For the stages that have the rule."""
    found = {}
    for stage, settings in workload.facts.plant.stages.items():
        if rule := settings.waiting:
            waits = list(waits_at(workload, schedules, stage))
            overlong = [
                (op, minutes - rule.limit_min)
                for op, minutes in waits
                if minutes > rule.limit_min + EPS and not op.has_begun(workload.facts.now)
            ]
            minutes = [max(0.0, minutes) for _, minutes in waits]
            found[stage] = Waits(sum(minutes), sum(map(rule.cost, minutes)), overlong)
    return found


def waits_at(
    workload: Workload, schedules: Mapping[str, Schedule], stage: str
) -> Iterator[tuple[Operation, float]]:
    """Each order's first operation at the stage, with the minutes since it came from the stage before."""
    visits, stages = workload.views[stage].visits, workload.facts.plant.stages
    suppliers = {s: (schedules[s].by_order, stages[s].transfer_min) for s in workload.upstream(stage)}
    for order, steps in schedules[stage].by_order.items() if suppliers else ():
        if source := visits[order].source:
            planned, transfer_min = suppliers[source]
            if order in planned:
                yield steps[0], steps[0].start - planned[order][-1].end - transfer_min
