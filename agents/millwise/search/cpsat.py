"""Runs CP-SAT within a budget. OR-Tools takes a second to import, so import this only where it is used."""

import threading
from typing import NamedTuple

from ortools.sat.python import cp_model

from millwise.search.budget import Budget

_MOVES_PER_UNIT = 2e6  # what one unit of CP-SAT's deterministic time counts as, under a budget of moves


class Solved(NamedTuple):
    solver: cp_model.CpSolver | None
    """Holds the best solution; `None` if there is none."""
    bound: float
    """No solution has a lower objective. Infinite if the model is infeasible."""
    optimal: bool


def solve(model: cp_model.CpModel, budget: Budget, seed: int = 0, **parameters: object) -> Solved:
    """Minimises a model whose objective is never negative, until the budget ends or is cancelled."""
    countdown, finished = budget.start(), threading.Event()
    if countdown.over:
        return Solved(None, 0.0, False)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = budget.threads
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.catch_sigint_signal = False
    if budget.moves is not None:
        solver.parameters.num_workers = 1
        solver.parameters.max_deterministic_time = budget.moves / _MOVES_PER_UNIT
    for name, setting in parameters.items():
        setattr(solver.parameters, name, setting)

    def watch() -> None:
        while not finished.wait(0.01):
            if countdown.over:
                solver.stop_search()

    threading.Thread(target=watch, daemon=True).start()
    try:
        status = solver.solve(model)
    finally:
        finished.set()
    if status == cp_model.INFEASIBLE:
        return Solved(None, float("inf"), False)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Solved(None, 0.0, False)
    return Solved(solver, max(0.0, solver.best_objective_bound), status == cp_model.OPTIMAL)
