"""A quick lower bound: the fewest roll sets and loads, each coil alone, and the busiest kind of line."""

import math

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats
from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, KIND_NAMES, ROUGH, Layout
from millwise.stages.cold_mill.rules import report
from millwise.stages.common.checks import Work


def past_cost(layout: Layout) -> float:
    problem = layout.problem
    return report(Work(problem.settings, problem.specs, problem.past, problem.calendars, problem.now)).cost


def least_to_come(layout: Layout) -> float:
    """No schedule's value is below this plus `past_cost`."""
    problem, steps = layout.problem, layout.steps
    if not len(steps):
        return problem.makespan_per_min * layout.past_end
    heads, tails = _heads_and_tails(layout)
    sets, loads = sum(_new_sets(layout, kind) for kind in (ROUGH, FINISH)), _loads(layout)
    makespan = max(
        layout.past_end,
        float(np.max(heads + steps["minutes"] + tails)),
        _mill_span(layout, heads, tails, sets),
        _furnace_span(layout, heads, tails, loads),
    )
    return (
        sets * problem.settings.roll_set_cost
        + loads * problem.settings.anneal_load_cost
        + makespan * problem.makespan_per_min
        + _lateness(layout, heads)
    )


def _up(amount: float) -> int:
    return max(0, math.ceil(amount - 1e-4))


def _heads_and_tails(layout: Layout) -> tuple[Floats, Floats]:
    """Each step's earliest start, and the least minutes from its end to the makespan."""
    steps = layout.steps
    spans = steps["minutes"] + steps["cooling"]
    before = np.cumsum(spans) - spans
    coil = np.cumsum(steps["first"]) - 1
    firsts, lasts = np.flatnonzero(steps["first"])[coil], np.flatnonzero(steps["last"])[coil]
    tails = (before + spans)[lasts] - before - steps["minutes"] + layout.shop.jobs["tail"][steps["job"]]
    return steps["earliest"] + before - before[firsts], tails


def _new_sets(layout: Layout, kind: int) -> int:
    """By wear, and for finish sets by the commonest width, after what the open sets can still do."""
    settings, passes = layout.problem.settings, layout.steps[layout.steps["kind"] == kind]
    if not len(passes):
        return 0
    life = settings.roll_life_min(KIND_NAMES[kind]) + EPS
    worn = [(mill.rough if kind == ROUGH else mill.finish).wear_min for mill in layout.mills]
    left = [life - wear for wear in worn if wear < life]
    sets = max(_up((float(passes["minutes"].sum()) - sum(left)) / life), 0 if left else 1)
    if kind == FINISH:
        commonest = int(np.unique(passes["width"], return_counts=True)[1].max())
        sets = max(sets, _up(commonest / settings.max_same_width) - len(left))
    return sets


def _loads(layout: Layout) -> int:
    """For each alloy: by weight, by the most coils that a load can hold, and by one coil's anneals."""
    anneals, loads = layout.steps[layout.steps["kind"] == ANNEAL], 0
    capacity = float(layout.shop.capacity.max()) + 1e-6
    for alloy in np.unique(anneals["alloy"]):
        its = anneals[anneals["alloy"] == alloy]
        weights = np.sort(its["weight"])
        most = max(1, int(np.searchsorted(np.cumsum(weights), capacity, side="right")))
        repeats = int(np.unique(its["job"], return_counts=True)[1].max())
        loads += max(_up(float(weights.sum()) / capacity), _up(len(its) / most), repeats)
    return loads


def _mill_span(layout: Layout, heads: Floats, tails: Floats, sets: int) -> float:
    """All passes and roll changes shared evenly; or, from any time, the passes that cannot start before."""
    rolled, mills = layout.steps["kind"] != ANNEAL, len(layout.mills)
    heads, minutes, tail = heads[rolled], layout.steps["minutes"][rolled], float(tails[rolled].min())
    # Each mill's first roll change may be over before any coil comes.
    changes_min = max(0, sets - mills) * layout.problem.settings.roll_change_min
    free_at = min(mill.free_at for mill in layout.mills)
    whole = max(free_at, float(heads.min())) + (float(minutes.sum()) + changes_min) / mills
    latest_first = np.argsort(-heads)
    return tail + max(whole, float(np.max(heads[latest_first] + np.cumsum(minutes[latest_first]) / mills)))


def _furnace_span(layout: Layout, heads: Floats, tails: Floats, loads: int) -> float:
    if not loads:
        return 0.0
    settings, annealed = layout.problem.settings, layout.steps["kind"] == ANNEAL
    busy_min = _up(loads / len(settings.furnaces)) * 60 * settings.anneal_h
    return float(heads[annealed].min() + busy_min + tails[annealed].min())


def _lateness(layout: Layout, heads: Floats) -> float:
    last = layout.steps["last"]
    jobs, ends = layout.shop.jobs[layout.steps["job"][last]], (heads + layout.steps["minutes"])[last]
    late = ends > jobs["due"] + 2 * EPS
    overdue = jobs["late_cost"][late] + jobs["late_per_min"][late] * (ends - jobs["due"])[late]
    needed = jobs["need_per_min"] * np.maximum(0.0, ends - jobs["needed_by"])
    beyond = max(0, int(late.sum()) - int(layout.shop.rules["max_late"][0]))
    return float(overdue.sum() + needed.sum() + SERVICE_PRICE * beyond)
