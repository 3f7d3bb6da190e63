"""Solves a case with CP-SAT. It proves small ones, and is the peer in benchmarks."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.common.optimiser import Outcome
from millwise.stages.hot_mill.arrays import Case, prepare
from millwise.stages.hot_mill.decode import decode
from millwise.stages.hot_mill.layout import Layout, best_layout, load, yard_of
from millwise.stages.hot_mill.mending import mend, wish_of
from millwise.stages.hot_mill.one_block import Proof, is_one_block, solve_one_block
from millwise.stages.hot_mill.past import HotProblem
from millwise.stages.hot_mill.records import new_state


def solve(problem: HotProblem, budget: Budget, seed: int = 0) -> Outcome | None:
    """Starts from the rule of thumb. `None` if it finds nothing, or cannot model the problem."""
    if not problem.jobs:
        return None
    countdown, case = budget.start(), prepare(problem)
    if not is_modelled(case):
        return None
    state = new_state(case.mill)
    mend(case, state, wish_of(case, Schedule()))
    proof = prove(case, best_layout(case.mill, state), countdown.left(), seed)
    if proof.layout is None:
        return None
    load(case.mill, state, proof.layout)
    return None if yard_of(state) else Outcome(decode(case, state), proof.bound)


def is_modelled(case: Case) -> bool:
    """The models know an empty plant that never stops, and widths in hundredths of a millimetre."""
    problem, mill = case.problem, case.mill
    widths = np.append(mill.slabs["width"], mill.rules["span_mm"]) * 100
    return not (
        problem.past.operations
        or problem.links
        or mill.calendar[:, 0, 2].any()
        or mill.rules["lends"][0]
        or any(job.pinned or job.early_per_min for job in problem.jobs)
        or np.abs(widths - widths.round()).max() > 1e-6
    )


def prove(case: Case, hint: Layout, budget: Budget, seed: int) -> Proof:
    if is_one_block(case.mill):
        countdown, proof = budget.start(), solve_one_block(case.mill, hint, budget, seed)
        if proof.bound < 2 * case.mill.rules["roll_cost"][0] or countdown.over:
            return proof
        budget = countdown.left()
    countdown = budget.start()
    from millwise.stages.hot_mill.circuit import BlockModel

    return BlockModel(case.mill, hint).solve(countdown.left(), seed)
