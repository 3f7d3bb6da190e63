"""The asymmetric travelling salesman problem, exactly. For an open path, add a node that costs nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget
from millwise.search.jit import Floats, Ints

_PLAIN_CUTS = {
    "linearization_level": 2,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}


class Tour(NamedTuple):
    nodes: list[int] | None
    """The best tour found, from node 0; `None` if there is none."""
    bound: float
    """No tour costs less. Infinite if there is no tour."""


def _whole_numbers(costs: Floats) -> tuple[list[int], list[int], list[int], float]:
    """The allowed arcs, with costs scaled and rounded down, so that a bound on them is a true bound."""
    allowed = np.isfinite(costs) & ~np.eye(len(costs), dtype=np.bool_)
    tails, heads = np.nonzero(allowed)
    prices = costs[allowed]
    scale = 1.0 if np.array_equal(prices, np.floor(prices)) else min(1e6, 1e12 / (1 + prices.max()))
    return tails.tolist(), heads.tolist(), np.floor(prices * scale).astype(np.int64).tolist(), scale


def assignment_bound(costs: Floats) -> float:
    """The cheapest way to give every node a successor of its own. An infinite cost bars an arc."""
    from ortools.graph.python import linear_sum_assignment

    if len(costs) < 2:
        return 0.0
    tails, heads, prices, scale = _whole_numbers(costs)
    if min(len(set(tails)), len(set(heads))) < len(costs):
        return float("inf")
    assignment = linear_sum_assignment.SimpleLinearSumAssignment()
    assignment.add_arcs_with_cost(np.array(tails), np.array(heads), np.array(prices))
    status = assignment.solve()
    if status == assignment.OPTIMAL:
        return float(assignment.optimal_cost() / scale)
    return float("inf") if status == assignment.INFEASIBLE else 0.0


def shortest_tour(costs: Floats, budget: Budget, hint: Sequence[int] = (), seed: int = 0) -> Tour:
    """Solves with CP-SAT, from a known tour if one is given. An infinite cost bars an arc."""
    from ortools.sat.python import cp_model

    from millwise.search.cpsat import solve

    if len(costs) < 2:
        return Tour(list(range(len(costs))), 0.0)
    countdown = budget.start()
    tails, heads, prices, scale = _whole_numbers(costs)
    if min(len(set(tails)), len(set(heads))) < len(costs):
        return Tour(None, float("inf"))
    model = cp_model.CpModel()
    arcs = [(tail, head, model.new_bool_var("")) for tail, head in zip(tails, heads, strict=True)]
    model.add_circuit(arcs)
    model.minimize(cp_model.LinearExpr.weighted_sum([used for _, _, used in arcs], prices))
    if len(hint):
        known = dict(zip(hint, [*hint[1:], hint[0]], strict=True))
        for tail, head, used in arcs:
            model.add_hint(used, known[tail] == head)
    # Proofs come from the subtour cuts. With two workers, CP-SAT would run a portfolio without them.
    solved = solve(model, replace(countdown.left(), threads=1), seed, **_PLAIN_CUTS)
    if solved.solver is None:
        return Tour(None, solved.bound / scale)
    successor = {tail: head for tail, head, used in arcs if solved.solver.boolean_value(used)}
    nodes = [0]
    while len(nodes) < len(costs):
        nodes.append(successor[nodes[-1]])
    return Tour(nodes, solved.bound / scale)


def with_detours(costs: Floats, bridges: Iterable[int], least_saving: float) -> tuple[Floats, Ints]:
    """Floyd and Warshall's cheapest way from each node to each other, and the next node on that way."""
    onward = np.tile(np.arange(len(costs), dtype=np.int32), (len(costs), 1))
    for bridge in bridges:
        over = costs[:, [bridge]] + costs[bridge]
        shorter = over < costs - least_saving
        costs, onward = np.where(shorter, over, costs), np.where(shorter, onward[:, [bridge]], onward)
    return costs, onward


def visits_along(path: Sequence[int], onward: Ints) -> list[int]:
    """The nodes after the path's first, with the bridges between them."""
    visits = []
    for node, goal in pairwise(path):
        while node != goal:
            visits.append(node := int(onward[node, goal]))
    return visits
