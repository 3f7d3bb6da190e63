"""A lower bound on the value: the cost that no order can avoid, and the least makespan."""

from dataclasses import replace

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints
from millwise.stages.coater.arrays import NONE
from millwise.stages.coater.encode import Case
from millwise.stages.coater.joints import joints_of
from millwise.stages.coater.past import CoaterProblem
from millwise.stages.value import value

_MOST_JOINED = 400  # jobs whose joints are all looked at
_TREE_STEPS = 8000  # nodes added to trees in all, in a thorough bound


def past_cost(problem: CoaterProblem) -> float:
    """What the changes for the begun coils have cost."""
    if not (problem.past.operations and problem.settings.change_cost):
        return 0.0
    return value(replace(problem, jobs=(), links={}, makespan_per_min=0.0), problem.past)


def future_bound(case: Case, thorough: bool) -> float:
    """A bound on the value without the past's cost. A thorough one takes about a tenth of a second."""
    problem = case.problem
    changes, samples = _new_colours(case)
    total = changes * problem.settings.change_cost + _lateness(case)
    if problem.makespan_per_min:
        total += problem.makespan_per_min * _makespan(case, samples, thorough)
    return total


def _new_colours(case: Case) -> tuple[int, int]:
    """Each colour that is in no tank needs a colour change or an unused tank, and perhaps a sample run."""
    jobs, lines, changes, samples = len(case.problem.jobs), len(case.pasts), 0, 0
    for number, coats in enumerate(case.coils.coat.T):
        new = ~np.isin(coats["colour"][:jobs], [NONE, *coats["colour"][jobs + lines :]])
        unused = sum(tank.last is None for past in case.pasts for tank in past.tanks[number])
        changes += max(0, len(np.unique(coats["colour"][:jobs][new])) - unused)
        # One sample run may serve several coaters.
        samples = max(samples, len(np.unique(coats["colour"][:jobs][new & coats["sampled"][:jobs]])))
    return changes, samples


def _lateness(case: Case) -> float:
    """What the jobs cost even if each runs as soon as it arrives."""
    job, terms = case.coils.job[: len(case.problem.jobs)], case.coils.terms
    end = np.maximum(job["ready"], min(past.coating_until for past in case.pasts)) + job["minutes"]
    over = np.maximum(0.0, end - job["due"])
    late = over > EPS
    total = late @ (job["late_cost"] + job["late_per_min"] * over)
    total += job["need_per_min"] @ np.maximum(0.0, end - job["needed_by"])
    return float(total + SERVICE_PRICE * max(0, late.sum() - terms["max_late"]))


def _makespan(case: Case, samples: int, thorough: bool) -> float:
    problem, lines = case.problem, len(case.pasts)
    job = case.coils.job[: len(problem.jobs)]
    job = job[np.argsort(job["ready"])]
    free, sample_min = min(past.coating_until for past in case.pasts), problem.settings.sample_min
    coating = np.cumsum(job["minutes"][::-1])[::-1]  # of each job and all that arrive after it
    running = coating[0] + _gaps(case, thorough)
    begun = sum(past.sample is not None for past in case.pasts)
    last_end = max(
        (job["ready"] + coating / lines).max(),
        free + (running + max(0, samples - begun) * sample_min) / lines,
        job["ready"][0] + (running + max(0, samples - lines) * sample_min) / lines,
    )
    return float(max(last_end + job["tail"].min(), (job["ready"] + job["minutes"] + job["tail"]).max()))


def _gaps(case: Case, thorough: bool) -> float:
    """The least time between coils for scrap, and for the changes that coaters with one tank cannot hide.

    The joints of an order are a path through all coils. Prices on the coils push the cheapest spanning
    tree towards such a path (the bound of Held and Karp on the travelling salesman problem).
    """
    jobs, lines = len(case.problem.jobs), len(case.pasts)
    if not lines < jobs <= _MOST_JOINED:
        return 0.0
    gap = joints_of(case.coils, np.arange(jobs, dtype=np.int32)).gap_min
    gap = np.minimum(gap, gap.T)
    if lines > 1:  # each further line saves one joint
        return float(np.sort(_spanning_tree(gap)[0])[: jobs - lines].sum())
    rounds = min(_TREE_STEPS // jobs, 5 * jobs) if thorough else 1
    best, prices = 0.0, np.zeros(jobs)
    for step in np.geomspace(0.2, 0.002, rounds) * gap.max():
        lengths, degrees = _spanning_tree(gap + prices + prices[:, None])
        degrees[np.argsort(prices)[:2]] += 1  # the path's two ends
        best = max(best, lengths.sum() + np.sort(prices)[:2].sum() - 2 * prices.sum())
        prices += step * np.clip(degrees - 2, -1, 2)
    return float(best)


def _spanning_tree(cost: Floats) -> tuple[Floats, Ints]:
    """The lengths of the edges of a cheapest tree, and how many meet at each node."""
    size = len(cost)
    lengths, parents = np.zeros(size), np.zeros(size, np.int32)
    nearest, outside = np.full(size, np.inf), np.ones(size, np.bool_)
    node = 0
    for _ in range(size - 1):
        outside[node], nearest[node] = False, np.inf
        closer = outside & (cost[node] < nearest)
        nearest[closer], parents[closer] = cost[node, closer], node
        node = int(nearest.argmin())
        lengths[node] = nearest[node]
    degrees = np.bincount([*parents[1:], *range(1, size)], minlength=size)
    return lengths[1:], degrees.astype(np.int32)
