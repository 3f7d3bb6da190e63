"""A quick lower bound: the fewest roll sets and loads, each coil alone, and the busiest kind of line."""

import math

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats
from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, KIND_NAMES, ROUGH, Case
from millwise.stages.common.bound import time_bound


def least_value(case: Case, _seconds: float) -> float:
    steps, settings = case.steps, case.settings
    if not len(steps) or case.unplanned:  # a search ends at the bound, which counts every job
        return case.terms.makespan_per_min * case.terms.past_end
    heads, tails = _heads_and_tails(case)
    sets, loads = sum(_new_sets(case, kind) for kind in (ROUGH, FINISH)), _loads(case)
    makespan = max(_mill_span(case, heads, tails, sets), _furnace_span(case, heads, tails, loads))
    ends = case.jobs["ready"].copy()
    ends[steps["job"][steps["last"]]] = (heads + steps["minutes"])[steps["last"]]
    rolling_min = np.bincount(steps["job"], steps["minutes"] * (steps["kind"] != ANNEAL), len(ends))
    times = time_bound(case, ends, heads.min(), rolling_min / len(case.mills), makespan=makespan)
    return sets * settings.roll_set_cost + loads * settings.anneal_load_cost + times


def _up(amount: float) -> int:
    return max(0, math.ceil(amount - 1e-4))


def _heads_and_tails(case: Case) -> tuple[Floats, Floats]:
    """Each step's earliest start, and the least minutes from its end to the makespan."""
    steps = case.steps
    spans = steps["minutes"] + steps["cooling"]
    before = np.cumsum(spans) - spans
    coil = np.cumsum(steps["first"]) - 1
    firsts, lasts = np.flatnonzero(steps["first"])[coil], np.flatnonzero(steps["last"])[coil]
    tails = (before + spans)[lasts] - before - steps["minutes"] + case.shop.jobs["tail"][steps["job"]]
    return steps["earliest"] + before - before[firsts], tails


def _new_sets(case: Case, kind: int) -> int:
    """By wear, and for finish sets by the commonest width, after what the open sets can still do."""
    settings, passes = case.problem.settings, case.steps[case.steps["kind"] == kind]
    if not len(passes):
        return 0
    life = settings.roll_life_min(KIND_NAMES[kind]) + EPS
    worn = [(mill.rough if kind == ROUGH else mill.finish).wear_min for mill in case.mills]
    left = [life - wear for wear in worn if wear < life]
    sets = max(_up((float(passes["minutes"].sum()) - sum(left)) / life), 0 if left else 1)
    if kind == FINISH:
        commonest = int(np.unique(passes["width"], return_counts=True)[1].max())
        sets = max(sets, _up(commonest / settings.max_same_width) - len(left))
    return sets


def _loads(case: Case) -> int:
    """For each load class: by weight, by the most coils that a load can hold, and by one coil's anneals."""
    anneals, loads = case.steps[case.steps["kind"] == ANNEAL], 0
    capacity = float(case.shop.capacity.max()) + 1e-6
    for load_class in np.unique(anneals["load_class"]):
        alike = anneals[anneals["load_class"] == load_class]
        weights = np.sort(alike["weight"])
        most = max(1, int(np.searchsorted(np.cumsum(weights), capacity, side="right")))
        repeats = int(np.unique(alike["job"], return_counts=True)[1].max())
        loads += max(_up(float(weights.sum()) / capacity), _up(len(alike) / most), repeats)
    return loads


def _mill_span(case: Case, heads: Floats, tails: Floats, sets: int) -> float:
    """All passes and roll changes shared evenly; or, from any time, the passes that cannot start before."""
    rolled, mills = case.steps["kind"] != ANNEAL, len(case.mills)
    if not rolled.any():
        return 0.0
    heads, minutes, tail = heads[rolled], case.steps["minutes"][rolled], float(tails[rolled].min())
    # Each mill's first roll change may be over before any coil comes.
    changes_min = max(0, sets - mills) * case.problem.settings.roll_change_min
    free_at = min(mill.free_at for mill in case.mills)
    whole = max(free_at, float(heads.min())) + (float(minutes.sum()) + changes_min) / mills
    latest_first = np.argsort(-heads)
    return tail + max(whole, float(np.max(heads[latest_first] + np.cumsum(minutes[latest_first]) / mills)))


def _furnace_span(case: Case, heads: Floats, tails: Floats, loads: int) -> float:
    if not loads:
        return 0.0
    settings, annealed = case.problem.settings, case.steps["kind"] == ANNEAL
    busy_min = _up(loads / len(settings.furnaces)) * case.steps["minutes"][annealed].min()
    return float(heads[annealed].min() + busy_min + tails[annealed].min())
