"""Idling on purpose, where earliness has a price: a coil's last pass is held back towards its due time."""

import math
from dataclasses import replace

import numpy as np

from millwise.search.jit import Floats
from millwise.stages.cold_mill.arrays import ANNEAL, Layout
from millwise.stages.cold_mill.timing import Plan, timed_plan


def minds_earliness(layout: Layout) -> bool:
    return any(job.early_per_min for job in layout.problem.jobs)


def held_until(layout: Layout, starts: Floats) -> Layout:
    """The same problem, in which no step starts before these times."""
    steps = layout.shop.steps.copy()
    steps["earliest"][: len(starts)] = np.maximum(layout.steps["earliest"], starts)
    return replace(layout, shop=layout.shop._replace(steps=steps))


def just_in_time(layout: Layout) -> Layout:
    """The same problem, in which no coil whose earliness has a price may end early."""
    return held_until(layout, np.array(_best_ends(layout, math.inf)) - layout.steps["minutes"])


def idled(layout: Layout, plan: Plan) -> Plan:
    """The same sequence, with early coils ending as late as they can without making any other dearer."""
    if not minds_earliness(layout):
        return plan
    starts = _latest_starts(layout, plan)
    held = timed_plan(held_until(layout, np.where(layout.steps["last"], starts, 0.0)), plan.sequence)
    steps, timed = layout.steps, held.timed[: len(starts)]
    cooled = np.where(steps["first"], 0.0, np.roll(timed["end"] + steps["cooling"], 1))
    timed["order_ready"] = np.maximum(steps["earliest"], cooled)
    return held


def _best_ends(layout: Layout, makespan: float) -> list[float]:
    """For each last step, the end that its job would like best. Minus infinity: as early as it comes."""
    problem, ends = layout.problem, [-math.inf] * len(layout.keys)
    for step in np.flatnonzero(layout.steps["last"]).tolist():
        job = problem.jobs[problem.index[layout.keys[step][0]]]
        if job.early_per_min and job.due < math.inf and not (job.pinned and layout.steps["first"][step]):
            needed_by = job.needed_by if job.need_per_min > job.early_per_min else math.inf
            closing = makespan - job.tail if problem.makespan_per_min > job.early_per_min else math.inf
            ends[step] = min(job.due, needed_by, closing)
    return ends


def _latest_starts(layout: Layout, plan: Plan) -> Floats:
    """Walks back through the sequence, starting each step as late as its line and its coil allow."""
    settings, steps = layout.problem.settings, layout.steps
    calendars = [layout.problem.calendars[name] for name in settings.resources]
    best_ends = _best_ends(layout, float(plan.totals["makespan"][0]))
    pinned = (layout.shop.jobs["pinned"][steps["job"]] & steps["first"]).tolist()
    starts, needed_at = np.zeros(len(steps)), [math.inf] * len(calendars)
    together: list[int] = []
    for entry in reversed(plan.sequence.tolist()):
        step, line = entry >> 8, (entry >> 1) & 127
        own, timed = steps[step], plan.timed[step]
        end = best_ends[step] if own["last"] else starts[step + 1] - own["cooling"]
        needed_at[line] = min(needed_at[line], -math.inf if pinned[step] else end)
        together.append(step)
        if own["kind"] != ANNEAL or timed["opens"]:
            start = calendars[line].latest_start(timed["start"], needed_at[line], own["minutes"])
            starts[together], together = start, []
            needed_at[line] = start - settings.roll_change_min * timed["changes"]
    return starts
