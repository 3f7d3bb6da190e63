"""Proves the best order of a single block under the step rule.

That is a travelling salesman's path. Twins are one node that the path may visit up to once for each of them,
which is exact: merging them outright would not be, since a twin can bridge a jump elsewhere.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget
from millwise.stages.hot_mill.arcs import COST_UNITS, arcs_from
from millwise.stages.hot_mill.layout import Block, Layout, empty_layout
from millwise.stages.hot_mill.records import ANY, Mill

_MOST_KINDS = 120
_ROLLS = -1  # the node that the path leaves first and returns to


class Proof(NamedTuple):
    layout: Layout | None
    bound: float
    """No plan adds less to the cost of the past."""


def is_one_block(mill: Mill) -> bool:
    rules, slabs = mill.rules[0], mill.slabs[: len(mill.jobs)]
    if rules["groups"] or rules["lead"] or rules["timed"] or (mill.openings["count"] > 0).any():
        return False
    return bool(
        not mill.links["price"].any()
        and slabs["wear"].sum() <= rules["block_km"]
        and np.bitwise_and.reduce(slabs["lines"])
        and len(set(slabs["block_type"].tolist()) - {ANY}) <= 1
        and len(set(slabs["owner"].tolist())) == 1
        and len(set(slabs["twins"].tolist())) <= _MOST_KINDS
    )


def solve_one_block(mill: Mill, budget: Budget, seed: int) -> Proof:
    """Solves without connectedness, forbids the loops that come out, and solves again."""
    countdown = budget.start()
    from ortools.sat.python import cp_model

    from millwise.search.cpsat import solve

    twins: dict[int, Block] = defaultdict(list)
    for job, kind in enumerate(mill.slabs["twins"][: len(mill.jobs)].tolist()):
        twins[kind].append(job)
    members = {jobs[0]: jobs for jobs in twins.values()}
    visits = {_ROLLS: 1} | {kind: len(jobs) for kind, jobs in members.items()}
    costs, model = _costs(mill, list(members)), cp_model.CpModel()
    uses = {(a, b): model.new_int_var(0, min(visits[a], visits[b]), "") for a, b in costs}
    for node in visits:
        leaving = sum(use for (a, _), use in uses.items() if a == node)
        model.add_linear_constraint(leaving, 1, visits[node])
        model.add(leaving == sum(use for (_, b), use in uses.items() if b == node))
    model.minimize(cp_model.LinearExpr.weighted_sum(list(uses.values()), list(costs.values())))
    roll_cost, least = float(mill.rules["roll_cost"][0]), 0.0
    while True:
        solved = solve(
            model, countdown.left(), seed, linearization_level=2, cp_model_presolve=False, num_workers=1
        )
        least = max(least, solved.bound / COST_UNITS)
        bound = roll_cost + min(least, roll_cost)  # two blocks cost at least their rolls
        if solved.solver is None:
            return Proof(None, bound)
        taken = Counter({arc: count for arc, use in uses.items() if (count := solved.solver.value(use))})
        loops = _loops(taken)
        if len(loops) == 1:
            return Proof(_layout(mill, members, loops[0]), bound)
        for loop in map(set, loops):
            model.add(sum(use for (a, b), use in uses.items() if a in loop and b not in loop) >= 1)


def _costs(mill: Mill, kinds: Block) -> dict[tuple[int, int], int]:
    widths = mill.slabs["width"]
    costs = {(_ROLLS, kind): 0 for kind in kinds if widths[kind] == widths[kinds].max()}
    for a in kinds:
        prices, smooth = arcs_from(mill, a)
        costs |= {(a, b): int(prices[b]) for b in kinds if b != a and smooth[b]} | {(a, _ROLLS): 0}
    return costs


def _loops(taken: Counter[tuple[int, int]]) -> list[Block]:
    """Hierholzer's closed walks over all the arcs, the one from the rolls first."""
    onward: dict[int, Block] = defaultdict(list)
    for a, b in taken.elements():
        onward[a].append(b)
    loops = []
    for start in sorted(onward):
        stack, walk = [start] if onward[start] else [], []
        while stack:
            if onward[stack[-1]]:
                stack.append(onward[stack[-1]].pop())
            else:
                walk.append(stack.pop())
        loops += [walk[::-1]] if walk else []
    return loops


def _layout(mill: Mill, members: dict[int, Block], walk: Block) -> Layout:
    """Each visit takes one twin, and the last all that are left."""
    visits, block = Counter(walk), []
    for kind in walk[1:-1]:
        visits[kind] -= 1
        taken = 1 if visits[kind] else len(members[kind])
        block, members[kind] = block + members[kind][:taken], members[kind][taken:]
    layout, lines = empty_layout(mill), int(np.bitwise_and.reduce(mill.slabs["lines"][block]))
    layout[(lines & -lines).bit_length() - 1].append(block)
    return layout
