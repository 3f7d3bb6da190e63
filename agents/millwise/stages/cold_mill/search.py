"""Runs the kernel: where it starts from, its temperatures, and for how long."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from millwise.stages.cold_mill.arrays import ANNEAL, Case, as_sequence
from millwise.stages.cold_mill.baseline import Preferences, by_rule
from millwise.stages.cold_mill.kernel import try_moves
from millwise.stages.cold_mill.routing.draft import empty_draft
from millwise.stages.cold_mill.routing.idling import just_in_time
from millwise.stages.cold_mill.schedules import written
from millwise.stages.cold_mill.timing import State, timed_state
from millwise.stages.common.search import Cooling, Cycle, Effort, anneal, best_of
from millwise.stages.common.value import value

_HOT, _COLD = 0.4, 0.01  # of a typical price
_MOVES_PER_S = 100_000
_MOVES_PER_STEP = 1000  # a cycle; with fewer, it could not mend what the full temperature breaks
_REHEATS = (1.0, 2.5, 1.5, 6.0)  # of the first cycle's temperature
_CROWDED_MIN, _CROWDING_SHARE = 1800.0, 0.2
_MOVES_PER_DISPATCHED_STEP = 3
_FRESH_START = 0.5  # the exploration from which other dispatches are tried
_PREFERENCES = [
    Preferences(backlog, 60.0 * set_patience_h, 60.0 * load_patience_h)
    for (set_patience_h, load_patience_h), backlog in product(
        ((0, 0), (8, 12), (0, 6), (16, 24), (4, 0), (8, 48), (24, 6)), (1.5, 2.5, 0.7)
    )
]


def _typical_price(case: Case) -> float:
    """What one choice is about: a campaign, or the time of a roll change and a pass."""
    settings, steps, jobs = case.problem.settings, case.steps, case.shop.jobs
    passes = steps["minutes"][steps["kind"] != ANNEAL]
    minutes = settings.roll_change_min + (float(np.median(passes)) if len(passes) else 0.0)
    per_min = np.where(jobs["due"] < math.inf, jobs["late_per_min"], 0) + jobs["need_per_min"]
    prices = (
        settings.roll_set_cost,
        settings.anneal_load_cost / 2,
        settings.softer_after_harder_cost + settings.thinner_after_thicker_cost,
        minutes * (case.problem.makespan_per_min + float(np.median(per_min))),
        float(np.median(jobs["late_cost"])),
        case.rule_price,
    )
    return max(prices) or 1.0


def searched(case: Case, start: State, effort: Effort) -> State:
    """With a price on earliness, half the effort goes to a search in which no coil may end early."""
    if not case.keys:
        return start
    countdown = effort.budget.start()
    if effort.exploration >= _FRESH_START and not case.problem.links:
        start = _best_dispatch(case, start, replace(effort, budget=countdown.left().share(0.1)))
    found = []
    if case.terms.earliness:
        held = just_in_time(case)
        best = _annealed(
            held, timed_state(held, start.sequence), replace(effort, budget=countdown.left().share(0.5))
        )
        found.append(timed_state(case, best.sequence))
    found.append(_annealed(case, start, replace(effort, budget=countdown.left())))
    return min(found, key=lambda state: value(case.problem, written(case, state))) if found[1:] else found[0]


def _best_dispatch(case: Case, best: State, effort: Effort) -> State:
    """Tries the rule of thumb under as many other preferences as the effort allows."""
    countdown = effort.budget.start()
    for preferences in _PREFERENCES[
        : int(effort.moves(_MOVES_PER_S) / (_MOVES_PER_DISPATCHED_STEP * len(case.keys)))
    ]:
        if countdown.over:
            break
        best = best_of(best, timed_state(case, as_sequence(by_rule(case, preferences))))
    return best


def _annealed(case: Case, start: State, effort: Effort) -> State:
    cycles, price = effort.moves(_MOVES_PER_S) / len(case.keys) / _MOVES_PER_STEP, _typical_price(case)
    hot = _HOT * price * effort.exploration * min(1.0, cycles) ** 0.5
    cold = min(hot / 4, _COLD * price)

    def cool(origin: State, cycle: Cycle) -> State:
        reheat = cycle.reheat(_REHEATS)
        if not case.terms.makespan_per_min or (cycle.number + cycle.thread) % 3 == 0:
            return _cool(case, origin, cycle, Cooling(reheat * hot, reheat * cold))
        shaped = _cool(_crowding_priced(case, origin), origin, cycle, Cooling(reheat * hot, hot / 3), 0.8)
        return _cool(case, shaped, cycle, Cooling(hot / 2, cold))

    return anneal(start, effort, cool, cycles)


def _cool(case: Case, start: State, cycle: Cycle, cooling: Cooling, share: float = 1.0) -> State:
    state, best = timed_state(case, start.sequence), start.sequence.copy()
    draft, every_step = empty_draft(len(best)), np.arange(len(best), dtype=np.int64)
    for progress, moves in cycle.slices(lambda: state.totals["best"][0], share):
        try_moves(case.shop, state, draft, cycle.rng, every_step, best, cooling.at(progress), moves)
    return timed_state(case, best)


def _crowding_priced(case: Case, state: State) -> Case:
    """The makespan only falls when all the last coils end sooner, so this rewards each one that does."""
    jobs, makespan = case.shop.jobs.copy(), float(state.totals["makespan"][0])
    free = jobs["need_per_min"] == 0
    crowded_from = makespan - min(0.15 * (makespan - case.problem.now), _CROWDED_MIN)
    jobs["needed_by"][free] = crowded_from - jobs["tail"][free]
    jobs["need_per_min"][free] = _CROWDING_SHARE * case.problem.makespan_per_min
    return case.with_shop(case.shop._replace(jobs=jobs))
