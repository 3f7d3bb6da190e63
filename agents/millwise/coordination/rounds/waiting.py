"""How long orders wait before a stage, and what its `waiting` and `yard` rules make of that."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from millwise.coordination.rounds.workload import Workload
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.stage_rules import stock_levels
from millwise.plant.timeline import EPS


class Waits(NamedTuple):
    """At one stage."""

    cost: float
    figures: Mapping[str, float]
    overlong: list[tuple[Operation, float]]
    """The first operations still to come that start too long after their order's arrival, and by how much."""


class Stay(NamedTuple):
    """An order in a stage's yard."""

    arrival: float
    first: Operation
    weight_t: float


def waits_by_stage(workload: Workload, schedules: Mapping[str, Schedule]) -> dict[str, Waits]:
    """For the stages that have either rule."""
    found = {}
    for stage, settings in workload.facts.plant.stages.items():
        cost, figures, overlong = 0.0, {}, []
        if rule := settings.waiting:
            waits = list(waits_at(workload, schedules, stage))
            overlong = [
                (op, minutes - rule.limit_min)
                for op, minutes in waits
                if minutes > rule.limit_min + EPS and not op.has_begun(workload.facts.now)
            ]
            minutes = [max(0.0, minutes) for _, minutes in waits]
            cost, figures = sum(map(rule.cost, minutes)), {"waiting_h": sum(minutes) / 60}
        if yard := settings.yard:
            levels = yard_levels(workload, schedules, stage)
            figures["yard_peak_t"] = max((stock_t for _, stock_t in levels), default=0.0)
            figures["yard_overflow_t_h"] = overflow = yard.overflow_t_h(levels)
            cost += yard.overflow_cost_per_t_h * overflow
        if figures:
            found[stage] = Waits(cost, figures, overlong)
    return found


def yard_levels(
    workload: Workload, schedules: Mapping[str, Schedule], stage: str
) -> list[tuple[float, float]]:
    stays = stays_at(workload, schedules, stage)
    return stock_levels((arrival, first.start, weight_t) for arrival, first, weight_t in stays)


def stays_at(workload: Workload, schedules: Mapping[str, Schedule], stage: str) -> Iterator[Stay]:
    """An order that has left the stage before at an unknown time counts from now."""
    visits, entries, now = workload.views[stage].visits, workload.facts.entries, workload.facts.now
    arrivals = {op.order: op.start - minutes for op, minutes in waits_at(workload, schedules, stage)}
    for order, (first, *_) in schedules[stage].by_order.items():
        if order in arrivals or (entries[order].passed and entries[order].route[0] != stage):
            weight_t = float(visits[order].spec.cells.get("weight_t", 0.0))
            yield Stay(arrivals.get(order, now), first, max(0.0, weight_t))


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
