"""Drives the kernel within a budget: temperatures, restarts and threads."""

import math
import os

import numpy as np

from millwise.search.budget import Budget, cooled
from millwise.search.chance import new_rng
from millwise.stages.coater.encode import Case, value_of
from millwise.stages.coater.kernel import NO_PLACES, anneal
from millwise.stages.coater.state import Choices, Search

PROVEN = 1e-4
"""A value this near the bound is optimal."""

_HOT, _COLD = (
    float(os.environ.get("HOT", 0.25)),
    float(os.environ.get("COLD", 0.04)),
)  # as shares of the price of a typical setup
_MOVES_PER_S = 2e6
_SETTLING_MOVES = 5000  # for each job: with fewer, a search that starts hot does not recover
_ROUND_MOVES = float(
    os.environ.get("ROUND", 3000)
)  # times the square of the number of jobs: beyond this, several short rounds do better


def annealed(case: Case, start: Search, budget: Budget, seed: int, heat: float, floor: float) -> Search:
    """The best that any thread finds. Stops early at `floor`."""
    jobs = len(case.problem.jobs)
    moves = min(budget.seconds * _MOVES_PER_S, math.inf if budget.moves is None else budget.moves)
    price = _setup_price(case)
    hot = price * _HOT * heat * min(1.0, math.sqrt(moves / jobs / _SETTLING_MOVES))
    cold = min(price * _COLD, hot / 5)
    rounds = max(1, int(min(moves / (_ROUND_MOVES * jobs**2), 1000)))
    margin_min = _margin_min(case)
    reached: list[float] = []

    def search_on(thread: int) -> tuple[float, Choices]:
        rng, best = new_rng(seed, thread), start.choices.copy()
        search = case.timed(start.choices.copy())
        for spent, count in budget.slices():
            progress = spent * rounds % 1
            temperature = cooled(hot, cold, progress / 0.97) if progress < 0.97 else 0.0
            anneal(case.coils, search, best, rng, temperature, count, margin_min, NO_PLACES)
            if search.totals["best"] <= floor + PROVEN:
                reached.append(floor)
                break
            if reached and budget.moves is None:
                break
        return float(search.totals["best"]), best

    _, best = min(budget.on_each_thread(search_on), key=lambda found: found[0])
    return min(start, case.timed(best), key=value_of)


def _setup_price(case: Case) -> float:
    """About what one needless change costs, in money and in delay."""
    problem, job = case.problem, case.coils.job
    settings = problem.settings
    minutes = max(settings.change_min, settings.sample_min, *(rule.minutes for rule in settings.scrap), 1.0)
    rates = job["late_per_min"] * np.isfinite(job["due"]) + job["early_per_min"]
    rates += job["need_per_min"] * np.isfinite(job["needed_by"])
    typical = [float(np.median(x[x > 0])) if x.any() else 0.0 for x in (rates, job["late_cost"])]
    price = settings.change_cost + minutes * (problem.makespan_per_min + typical[0]) + typical[1] / 2
    return float(os.environ.get("DATED", 2)) * price if case.coils.terms["dated"] else price


def _margin_min(case: Case) -> float:
    """How much better than its joints a move may turn out, where those say nearly all about it."""
    problem, terms = case.problem, case.coils.terms
    if terms["dated"] or problem.links or len(case.pasts) > 1 or not problem.makespan_per_min:
        return math.inf
    if terms["calm_from"] > problem.now:
        return math.inf
    return (
        float(os.environ.get("MARGIN", 0.1)) * problem.settings.change_min
        + 2 * problem.settings.change_cost / problem.makespan_per_min
    )
