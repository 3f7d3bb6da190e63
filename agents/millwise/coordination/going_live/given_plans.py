"""Joins a plan that is handed in to the past from which it began."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from millwise.coordination.facts import Facts, Situation
from millwise.coordination.going_live.start import start_of
from millwise.plant.done import Done
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.plant.timeline import EPS


def with_past(schedules: Mapping[str, Schedule], past: Mapping[str, Schedule]) -> dict[str, Schedule]:
    """The past takes the place of its copy, which a plan file holds only in part and rounded."""
    return {stage: _joined(schedules.get(stage, Schedule()), begun) for stage, begun in past.items()}


def _joined(given: Schedule, past: Schedule) -> Schedule:
    def is_copy(op: Operation) -> bool:
        alike = (begun for begun in past.by_order.get(op.order, ()) if begun.line == op.line)
        return any(abs(begun.start - op.start) <= EPS and abs(begun.end - op.end) <= EPS for begun in alike)

    def is_known(setup: Activity) -> bool:
        alike = (begun for begun in past.activities_by_line.get(setup.line, ()) if begun.kind == setup.kind)
        return any(abs(begun.start - setup.start) <= EPS for begun in alike)

    if not past.operations:
        return given
    return Schedule.of(
        (*past.operations, *(op for op in given.operations if not is_copy(op))),
        (*past.activities, *(setup for setup in given.activities if not is_known(setup))),
        given.unplanned,
    )


def situation_of(plant: Plant, orders: Iterable[Order], plan: Plan, done: Done | None) -> Situation:
    """The facts for a plan, which knows what it began from. Raises `InputError` if `done` is not that."""
    if done is not None and done != plan.done:
        raise InputError(Fault("the plan was not made from this; give the same `done` to `plan`", "done"))
    if began_from(plan) is None:
        return Situation(Facts.of(plant, orders, plan.now), plan)
    return Situation(replace(start_of(plant, orders, plan.done).facts, now=plan.now), plan)


def began_from(plan: Plan) -> Done | None:
    """Raises `InputError` for a later version, whose past is no longer that."""
    if plan.done is not None and plan.version > 1:
        message = "events have followed what was done, and only the Scheduler that applied them knows them"
        raise InputError(Fault(message, "plan"))
    return plan.done
