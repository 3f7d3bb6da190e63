"""Steers the kernel: temperatures and cycles."""

import math
from dataclasses import replace

import numpy as np

from millwise.search.jit import Floats
from millwise.stages.coater.arrays import Case, State
from millwise.stages.coater.kernel import NO_JOINTS, NO_PLACES, try_moves
from millwise.stages.coater.setups.best_tanks import crews_suffice, with_best_tanks
from millwise.stages.coater.setups.joints import joints_of
from millwise.stages.coater.timing import timed, with_idling
from millwise.stages.common.prices import typical
from millwise.stages.common.search import Cooling, Cycle, Effort, anneal

# Temperatures and the screening margin, as shares of the price of a needless change.
_TIGHT = (0.23, 0.08, 0.07)  # where only gaps count, orders freeze within a narrow range
_LOOSE = (1.0, 0.08, 0.3)
_QUENCH = 0.08  # in this last share of a cooling, the temperature falls from cold to nothing
_MOVES_PER_S = 6e5
_SETTLING_MOVES = 1500  # for each job: with fewer, a search that starts hot does not recover
_CYCLE_MOVES = 600  # times the square of the number of jobs: beyond this, several cycles do better than one
_LEGS, _LEG_MOVES = 24, 2e5
_MOST_TABLED = 1000  # jobs for which a table of joints is made
_CHANGE_SHARE = 0.1  # how much of a change between neighbours ends up as waiting, on average
_LIKELY_SAMPLE = 0.7
_EXACT_TANKS_JOBS, _EXACT_TANKS_S, _EXACT_TANKS_SHARE = 200, 1.0, 0.1


def searched(case: Case, start: State, effort: Effort) -> State:
    """Anneals, and then chooses the tanks exactly where crews and time suffice."""
    countdown, small = effort.budget.start(), len(case.jobs) <= _EXACT_TANKS_JOBS
    exact_tanks = small and effort.budget.seconds >= _EXACT_TANKS_S and crews_suffice(case)
    best = _annealed(
        case, start, replace(effort, budget=countdown.take(1 - _EXACT_TANKS_SHARE * exact_tanks))
    )
    if exact_tanks and not effort.is_met(best.value):
        best = with_best_tanks(case, best, countdown)
    return with_idling(case, best)


def _annealed(case: Case, start: State, effort: Effort) -> State:
    jobs, moves, rigid = len(case.jobs), effort.moves(_MOVES_PER_S), case.shop.terms["rigid"]
    tabled = rigid and jobs <= _MOST_TABLED and jobs**2 < 10 * moves
    joint = _joint_prices(case) if tabled else NO_JOINTS
    hot, cold, margin = (share * _change_price(case) for share in (_TIGHT if rigid else _LOOSE))
    hot *= effort.exploration * min(1.0, math.sqrt(moves / jobs / _SETTLING_MOVES))
    cooling = Cooling(hot, min(cold, hot / 2), _QUENCH)
    margin += case.terms.restart_cost
    if case.terms.max_late < jobs or case.terms.size_rules:
        margin = math.inf  # the screening knows nothing of these
    cycles = min(moves / (_CYCLE_MOVES * jobs**2), 1000)
    # In one long cooling, the threads go on from the better one's order after each leg.
    legs = (
        int(min(_LEGS, max(1, moves / _LEG_MOVES)))
        if tabled and cycles < 2 and effort.budget.threads > 1
        else 1
    )

    def cool(origin: State, cycle: Cycle) -> State:
        best, state, leg = origin.choices.copy(), timed(case, origin.choices.copy()), cycle.number % legs
        for progress, count in cycle.slices(lambda: state.totals["best"]):
            temperature = cooling.at((leg + progress) / legs)
            try_moves(case.shop, state, best, cycle.rng, temperature, count, joint, margin, NO_PLACES)
        goes_on = leg < legs - 1 and not cycle.is_stopped
        return timed(case, state.choices if goes_on else best)

    return anneal(start, effort, cool, max(cycles, legs), pooled=legs > 1, continuous=legs > 1)


def _change_price(case: Case) -> float:
    """About what one needless change costs, in money and in delay."""
    problem, job = case.problem, case.shop.job
    settings = problem.settings
    minutes = max(settings.change_min, settings.sample_min, *(rule.minutes for rule in settings.scrap), 1.0)
    due, needed = np.isfinite(job["due"]), np.isfinite(job["needed_by"])
    per_min = typical(job["late_per_min"] * due + job["early_per_min"] + job["need_per_min"] * needed)
    once = typical(job["late_cost"] * due)
    delay = minutes * (problem.makespan_per_min + 3 * per_min) + once / 2
    return settings.change_cost + delay + case.rule_price / 3


def _joint_prices(case: Case) -> Floats:
    """`[a, b]`: about what it costs to run b after a. The head's joints are free."""
    terms, jobs = case.shop.terms, len(case.jobs)
    joints = joints_of(case.shop, np.arange(jobs, dtype=np.int32))
    samples = np.maximum(joints.sampled, _LIKELY_SAMPLE * joints.sample_likely)
    change = _CHANGE_SHARE * terms["change_min"] * terms["makespan_per_min"] + terms["change_cost"] / 2
    prices = np.zeros((jobs + 1, jobs + 1))
    prices[:jobs, :jobs] = (joints.gap_min + samples * terms["sample_min"]) * terms["makespan_per_min"]
    prices[:jobs, :jobs] += joints.changes * change
    return prices
