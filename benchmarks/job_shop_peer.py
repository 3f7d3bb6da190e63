"""A plant of plain lines and given casts as a PyJobShop model, which CP-SAT solves."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise, permutations
from typing import Any

from pyjobshop import Model

from millwise.plant.order import Order
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation, Schedule
from millwise.stages.caster.model import Settings


def solve(plant: Plant, orders: Sequence[Order], seconds: float, cores: int) -> dict[str, Schedule] | None:
    """Knows whole minutes, tardiness and the makespan. The time to build the model is not counted."""
    model, prices = Model(), plant.objective
    model.set_objective(
        weight_makespan=round(prices.makespan_per_h / 60),
        weight_total_tardiness=round(prices.tardiness_per_h / 60),
    )
    machines = {line: model.add_machine(name=line) for line in plant.stage_of}
    tasks: dict[tuple[str, str], Any] = {}
    for order in orders:
        job = model.add_job(due_date=round(order.due) if order.due < math.inf else None)
        for stage in order.route:
            task = tasks[order.id, stage] = model.add_task(job)
            for line, minutes in plant.stages[stage].fitting(order.specs[stage]).items():
                model.add_mode(task, machines[line], round(minutes))
        for source, stage in pairwise(order.route):
            earlier, later = tasks[order.id, source], tasks[order.id, stage]
            transfer_min, waiting = round(plant.stages[source].transfer_min), plant.stages[stage].waiting
            model.add_end_before_start(earlier, later, transfer_min)
            if waiting and waiting.max_min is not None:
                model.add_start_before_end(later, earlier, -transfer_min - round(waiting.max_min))
    for stage, settings in plant.stages.items():
        assert isinstance(settings, Settings)
        work = [(tasks[order.id, stage], order.specs[stage]) for order in orders if stage in order.route]
        _add_neighbours(model, settings, work, machines)
    result = model.solve(time_limit=seconds, display=False, num_workers=cores)
    if result.objective == math.inf:
        return None
    lines, specs = list(machines), {order.id: order.specs for order in orders}
    operations = [
        Operation(
            order, stage, lines[run.resources[0]], run.start, run.end, campaign=specs[order][stage].cast
        )
        for (order, stage), run in zip(tasks, result.best.tasks, strict=True)
    ]
    return {stage: Schedule.of(op for op in operations if op.stage == stage) for stage in plant.stages}


def _add_neighbours(
    model: Any, settings: Settings, work: list[tuple[Any, Any]], machines: Mapping[str, Any]
) -> None:
    """Changeovers, turnarounds, and casts without gaps."""
    for (task, spec), (following, other) in permutations(work, 2):
        minutes = settings.changeover(spec.family, other.family).minutes
        if settings.turnaround and spec.cast != other.cast:
            minutes = settings.turnaround.minutes
        for line in settings.lines if minutes else ():
            model.add_setup_time(machines[line.name], task, following, round(minutes))
    for (task, spec), (following, other) in pairwise(work):
        if spec.cast and spec.cast == other.cast:
            model.add_end_before_start(task, following)
            model.add_start_before_end(following, task)
            model.add_identical_resources(task, following)
