"""Drives the kernel within a budget: temperatures, rounds and threads."""

import math
import threading
from dataclasses import replace
from functools import partial

import numpy as np

from millwise.search.budget import Budget, cooled
from millwise.search.jit import Floats
from millwise.search.rng import new_rng
from millwise.stages.coater.encode import Case, value_of
from millwise.stages.coater.joints import joints_of
from millwise.stages.coater.kernel import NO_JOINTS, NO_PLACES, anneal
from millwise.stages.coater.state import Choices, Search

PROVEN = 1e-4
"""A value this near the bound is optimal."""

# Temperatures and the screening margin, as shares of the price of a needless change.
_TIGHT = (0.23, 0.08, 0.07)  # where only gaps count, orders freeze within a narrow range
_LOOSE = (1.0, 0.08, 0.3)
_QUENCH = 0.08  # in this last share of a round, the temperature falls from cold to nothing
_MOVES_PER_S = 6e5
_SETTLING_MOVES = 1500  # for each job: with fewer, a search that starts hot does not recover
_ROUND_MOVES = 600  # times the square of the number of jobs: beyond this, several rounds do better than one
_LEGS, _LEG_MOVES = 24, 2e5
_MOST_TABLED = 1000  # jobs for which a table of joints is made
_CHANGE_SHARE = 0.1  # how much of a change between neighbours ends up as waiting, on average
_LIKELY_SAMPLE = 0.7


def annealed(case: Case, start: Search, budget: Budget, seed: int, heat: float, floor: float) -> Search:
    """The best that any thread finds. Stops early at `floor`."""
    countdown, jobs, price = budget.start(), len(case.problem.jobs), _change_price(case)
    moves = min(budget.seconds * _MOVES_PER_S, math.inf if budget.moves is None else budget.moves)
    tabled = case.coils.terms["rigid"] and jobs <= _MOST_TABLED and jobs**2 < 10 * moves
    joint = _joint_prices(case) if tabled else NO_JOINTS
    hot, cold, margin = (share * price for share in (_TIGHT if case.coils.terms["rigid"] else _LOOSE))
    hot *= heat * min(1.0, math.sqrt(moves / jobs / _SETTLING_MOVES))
    cold = min(cold, hot / 2)
    if case.coils.terms["max_late"] < jobs:
        margin = math.inf  # the screening knows nothing of the service level
    rounds = max(1, int(min(moves / (_ROUND_MOVES * jobs**2), 1000)))
    # In one long cooling, the threads go on from the better one's order after each leg.
    legs = int(min(_LEGS, max(1, moves / _LEG_MOVES))) if tabled and rounds == 1 and budget.threads > 1 else 1
    proven, rngs = threading.Event(), [new_rng(seed, thread) for thread in range(budget.threads)]

    def search_on(origin: Search, leg: int, part: Budget, thread: int) -> tuple[Search, Choices]:
        best, search = origin.choices.copy(), case.timed(origin.choices.copy())
        for spent, count in part.slices():
            temperature = _temperature(hot, cold, (leg + spent) / legs * rounds % 1)
            anneal(case.coils, search, best, rngs[thread], temperature, count, joint, margin, NO_PLACES)
            if search.totals["best"] <= floor + PROVEN:
                proven.set()
                break
            if proven.is_set() and budget.moves is None:  # under a count of moves, threads must not race
                break
        return search, best

    found = origin = start
    for leg in range(legs):
        part = replace(countdown.left().share(1 / (legs - leg)), moves=budget.share(1 / legs).moves)
        ends = part.on_each_thread(partial(search_on, origin, leg, part))
        origin, _ = min(ends, key=lambda end: float(end[0].totals["best"]))
        found = min([found, *(case.timed(best) for _, best in ends)], key=value_of)
        if proven.is_set() or countdown.over:
            break
    return found


def _temperature(hot: float, cold: float, progress: float) -> float:
    if progress < 1 - _QUENCH:
        return cooled(hot, cold, progress / (1 - _QUENCH))
    return cold * (1 - progress) / _QUENCH


def _change_price(case: Case) -> float:
    """About what one needless change costs, in money and in delay."""
    problem, job = case.problem, case.coils.job
    settings = problem.settings
    minutes = max(settings.change_min, settings.sample_min, *(rule.minutes for rule in settings.scrap), 1.0)
    due, needed = np.isfinite(job["due"]), np.isfinite(job["needed_by"])
    per_min = _typical(job["late_per_min"] * due + job["early_per_min"] + job["need_per_min"] * needed)
    once = _typical(job["late_cost"] * due)
    return settings.change_cost + minutes * (problem.makespan_per_min + 3 * per_min) + once / 2


def _typical(prices: Floats) -> float:
    return float(np.median(prices[prices > 0])) if prices.any() else 0.0


def _joint_prices(case: Case) -> Floats:
    """`[a, b]`: about what it costs to run b after a. The head's joints are free."""
    terms, jobs = case.coils.terms, len(case.problem.jobs)
    joints = joints_of(case.coils, np.arange(jobs, dtype=np.int32))
    samples = np.maximum(joints.sampled, _LIKELY_SAMPLE * joints.sample_likely)
    change = _CHANGE_SHARE * terms["change_min"] * terms["makespan"] + terms["change_cost"] / 2
    prices = np.zeros((jobs + 1, jobs + 1))
    prices[:jobs, :jobs] = (joints.gap_min + samples * terms["sample_min"]) * terms["makespan"]
    prices[:jobs, :jobs] += joints.changes * change
    return prices
