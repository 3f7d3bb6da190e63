"""Idling on purpose, where earliness has a price: a coil's last pass is held back towards its due time."""

import numpy as np

from millwise.search.jit import Floats
from millwise.stages.cold_mill.arrays import ANNEAL, Case
from millwise.stages.cold_mill.timing import State, timed_state
from millwise.stages.common.idling import best_ends, held_starts


def _held_until(case: Case, starts: Floats) -> Case:
    """The same problem, in which no step starts before these times."""
    steps = case.shop.steps.copy()
    steps["earliest"][: len(starts)] = np.maximum(case.steps["earliest"], starts)
    return case.with_shop(case.shop._replace(steps=steps))


def just_in_time(case: Case) -> Case:
    """The same problem, in which no coil whose earliness has a price may end early."""
    steps, jobs = case.steps, case.jobs[case.job_of]
    waits = (
        steps["last"]
        & (jobs["early_per_min"] > 0)
        & (jobs["due"] < np.inf)
        & ~(jobs["pinned"] & steps["first"])
    )
    return _held_until(case, np.where(waits, best_ends(case)[case.job_of] - steps["minutes"], 0.0))


def idled(case: Case, state: State) -> State:
    """The same sequence, with the steps that the plant holds back, and with early coils ending later."""
    holds = case.problem.holds
    starts = np.array([holds.get(key, 0.0) for key in case.keys]) if holds else np.zeros(len(case.keys))
    if holds:
        state = _retimed(case, state, starts)
    return (
        _retimed(case, state, np.maximum(starts, _latest_starts(case, state)))
        if case.terms.earliness
        else state
    )


def _latest_starts(case: Case, state: State) -> Floats:
    """Early coils end as late as they can without making any other dearer."""
    order, steps = state.sequence >> 8, case.steps
    timed = state.timed[order]
    return held_starts(
        case,
        order,
        state.totals["makespan"][0],
        line=(state.sequence >> 1) & 127,
        start=timed["start"],
        minutes=steps["minutes"][order],
        setup_min=timed["changes"] * case.settings.roll_change_min,
        lag_min=steps["cooling"][order],
        joins=(steps["kind"][order] == ANNEAL) & ~timed["opens"],
    )


def _retimed(case: Case, state: State, starts: Floats) -> State:
    steps, held = case.steps, timed_state(_held_until(case, starts), state.sequence)
    cooled = np.where(steps["first"], 0.0, np.roll(held.timed["end"][: len(steps)] + steps["cooling"], 1))
    held.timed["order_ready"][: len(steps)] = np.maximum(steps["earliest"], cooled)
    return held
