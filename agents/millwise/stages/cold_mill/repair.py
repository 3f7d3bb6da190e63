"""A local repair: moves of only those coils that are new or displaced."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Floats
from millwise.stages.cold_mill.arrays import Layout, Steps
from millwise.stages.cold_mill.search import best_of, descend
from millwise.stages.cold_mill.timing import Plan, timed_plan

_MOVES_PER_STEP = 250
_LEAST_EFFORT, _EFFORT_PER_STEP, _MOST_EFFORT = 150_000, 200, 1_000_000  # steps timed
_DELAYED_STEPS = 24
_MUCH_LATER_MIN = 120.0


def repaired(layout: Layout, followed: Plan, previous: Schedule) -> Plan:
    steps, timed = layout.steps, followed.timed[: len(layout.keys)]
    planned = _planned_starts(layout, followed, previous)
    pinned = layout.shop.jobs["pinned"][steps["job"]] & steps["first"]
    off_pin = pinned & (timed["start"] > steps["earliest"] + EPS)
    slip = np.where(steps["first"], steps["earliest"] - planned, 0.0)
    causes = _whole_coils(layout, np.isnan(planned) | off_pin | (slip > EPS))
    in_order = followed.sequence >> 8
    delayed = in_order[(timed["start"] > planned + EPS)[in_order]][:_DELAYED_STEPS]
    effort = min(_LEAST_EFFORT + _EFFORT_PER_STEP * len(steps), _MOST_EFFORT)

    def mend(start: Plan, focus: Steps, share: float) -> Plan:
        if not len(focus):
            return start
        return descend(layout, start, focus, _MOVES_PER_STEP * len(focus), int(share * effort))

    plan = mend(followed, _numbers(causes), 0.5)
    blocking = _whole_coils(layout, (slip > _MUCH_LATER_MIN) & ~pinned)
    if blocking.any():
        # While such a coil holds up its line, the times by which places are chosen are all too late.
        last = np.argsort(blocking[in_order], kind="stable")
        plan = best_of(plan, mend(timed_plan(layout, followed.sequence[last]), _numbers(blocking), 0.3))
    return mend(plan, np.concatenate([delayed, _in_the_way(plan, layout, off_pin)]), 0.4)


def _numbers(steps: Flags) -> Steps:
    return np.flatnonzero(steps).astype(np.int64)


def _planned_starts(layout: Layout, followed: Plan, previous: Schedule) -> Floats:
    """NaN for a step that is new, or has had to leave its line."""
    starts, names = [np.nan] * len(layout.keys), layout.problem.settings.resources
    lines = ((followed.sequence[followed.position] >> 1) & 127).tolist()
    for op in previous.operations:
        step = layout.step_of.get((op.order, op.number))
        if step is not None and names[lines[step]] == op.line:
            starts[step] = op.start
    return np.array(starts)


def _whole_coils(layout: Layout, steps: Flags) -> Flags:
    return np.isin(layout.steps["job"], layout.steps["job"][steps])


def _in_the_way(plan: Plan, layout: Layout, off_pin: Flags) -> Steps:
    """The pinned steps that were late, and what still runs between their times and them."""
    timed, found = plan.timed[: len(off_pin)], off_pin.copy()
    for step in np.flatnonzero(off_pin):
        pinned_at = layout.steps["earliest"][step] - layout.problem.settings.roll_change_min
        found |= (timed["end"] > pinned_at) & (timed["start"] < timed["start"][step])
    return _numbers(found)
