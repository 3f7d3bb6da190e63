"""Runs the kernel: where it starts from, how hot it is, and for how long."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from millwise.search.budget import Budget, cooled
from millwise.search.rng import Rng, new_rng
from millwise.stages.cold_mill.arrays import ANNEAL, Layout, Steps, as_sequence
from millwise.stages.cold_mill.baseline import Habits, dispatch
from millwise.stages.cold_mill.draft import empty_draft
from millwise.stages.cold_mill.kernel import GAIN, search
from millwise.stages.cold_mill.timing import Plan, timed_plan, value_of

_HOT, _COLD = 0.4, 0.01  # of a typical price
_MOVES_PER_S = 100_000
_MOVES_PER_STEP = 1000  # a round; with fewer, it could not mend what full heat breaks
_REHEATS = (1.0, 2.5, 1.5, 6.0)  # of the first round's heat
_CROWDED_MIN, _CROWDING_SHARE = 1800.0, 0.2
_MOVES_PER_DISPATCHED_STEP = 3
_DESCENT_SLICE = 25
_HABITS = [
    Habits(backlog, 60.0 * set_patience_h, 60.0 * load_patience_h)
    for (set_patience_h, load_patience_h), backlog in product(
        ((0, 0), (8, 12), (0, 6), (16, 24), (4, 0), (8, 48), (24, 6)), (1.5, 2.5, 0.7)
    )
]


def best_of(*plans: Plan) -> Plan:
    return min(plans, key=value_of)


def _typical_price(layout: Layout) -> float:
    """What one choice is about: a campaign, or the time of a roll change and a pass."""
    settings, steps, jobs = layout.problem.settings, layout.steps, layout.shop.jobs
    minutes = settings.roll_change_min + float(np.median(steps["minutes"][steps["kind"] != ANNEAL]))
    per_min = np.where(jobs["due"] < math.inf, jobs["late_per_min"], 0) + jobs["need_per_min"]
    prices = (
        settings.roll_set_cost,
        settings.anneal_load_cost / 2,
        settings.softer_after_harder_cost + settings.thinner_after_thicker_cost,
        minutes * (layout.problem.makespan_per_min + float(np.median(per_min))),
        float(np.median(jobs["late_cost"])),
    )
    return max(prices) or 1.0


def _moves_in(budget: Budget) -> float:
    return min(budget.seconds * _MOVES_PER_S, 1e12) if budget.moves is None else budget.moves


def best_dispatch(layout: Layout, plan: Plan, budget: Budget) -> Plan:
    """The plan, or a better one from the rule of thumb under as many other habits as the budget allows."""
    countdown = budget.start()
    for habits in _HABITS[: int(_moves_in(budget) / (_MOVES_PER_DISPATCHED_STEP * len(layout.keys)))]:
        if countdown.over:
            break
        plan = best_of(plan, timed_plan(layout, as_sequence(dispatch(layout, habits))))
    return plan


def anneal(layout: Layout, start: Plan, budget: Budget, seed: int, heat: float, bound: float) -> Plan:
    """The best plan that the budget's threads find, each in rounds that reheat its best so far."""
    moves_per_step = _moves_in(budget) / len(layout.keys)
    price = _typical_price(layout)
    hot = _HOT * price * heat * min(1.0, moves_per_step / _MOVES_PER_STEP) ** 0.5
    cold = min(hot / 4, _COLD * price)
    rounds = int(min(max(1, moves_per_step / _MOVES_PER_STEP), 1e6))

    def on_thread(thread: int) -> Plan:
        best, rng, countdown = start, new_rng(seed, thread), budget.start()
        for done in range(rounds):
            if countdown.over or value_of(best) <= bound + GAIN:
                break
            share = countdown.left().share(1 / (rounds - done if budget.moves is None else rounds))
            reheat = _REHEATS[done % len(_REHEATS)]
            if layout.problem.makespan_per_min and (done + thread) % 3:
                guided = _crowding_priced(layout, best)
                plan = _cool(guided, best, share.share(0.8), rng, reheat * hot, hot / 3, -math.inf)
                plan = _cool(layout, plan, share.share(0.2), rng, hot / 2, cold, bound)
            else:
                plan = _cool(layout, best, share, rng, reheat * hot, reheat * cold, bound)
            best = best_of(best, plan)
        return best

    return best_of(*budget.on_each_thread(on_thread))


def _crowding_priced(layout: Layout, plan: Plan) -> Layout:
    """The makespan only falls when all the last coils end sooner, so this rewards each one that does."""
    jobs, makespan = layout.shop.jobs.copy(), float(plan.totals["makespan"][0])
    free = jobs["need_per_min"] == 0
    crowded_from = makespan - min(0.15 * (makespan - layout.problem.now), _CROWDED_MIN)
    jobs["needed_by"][free] = crowded_from - jobs["tail"][free]
    jobs["need_per_min"][free] = _CROWDING_SHARE * layout.problem.makespan_per_min
    return replace(layout, shop=layout.shop._replace(jobs=jobs))


def _cool(
    layout: Layout, start: Plan, budget: Budget, rng: Rng, hot: float, cold: float, bound: float
) -> Plan:
    plan, best = timed_plan(layout, start.sequence), start.sequence.copy()
    plan.totals["best"] = value_of(plan)
    draft, every_step = empty_draft(len(best)), np.arange(len(best), dtype=np.int64)
    for progress, moves in budget.slices():
        search(layout.shop, plan, draft, rng, every_step, best, cooled(hot, cold, progress), moves)
        if plan.totals["best"][0] <= bound + GAIN:
            break
    return timed_plan(layout, best)


def descend(layout: Layout, start: Plan, focus: Steps, moves: int, effort: int) -> Plan:
    """Takes only gains, from moves of the steps in `focus`, until the moves or the steps timed run out."""
    plan, best = timed_plan(layout, start.sequence), start.sequence.copy()
    plan.totals["best"] = value_of(plan)
    draft, rng = empty_draft(len(best)), new_rng(0)
    while moves > 0 and effort > 0:
        effort -= search(layout.shop, plan, draft, rng, focus, best, 0.0, _DESCENT_SLICE)
        moves -= _DESCENT_SLICE
    return best_of(start, timed_plan(layout, best))
