"""A lower bound on the value: the cost that no order can avoid, and the least makespan."""

import numpy as np

from millwise.search.jit import Floats, Ints
from millwise.stages.coater.arrays import NONE, Case
from millwise.stages.coater.setups.joints import joints_of
from millwise.stages.common.bound import time_bound

_MOST_JOINED = 400  # jobs whose joints are all looked at
_TREE_STEPS = 12_000  # nodes added to trees in all, in a thorough bound


def least_value(case: Case, seconds: float) -> float:
    """With a second to spare it is thorough, which takes about a tenth of one."""
    changes, samples = _new_colours(case)
    makespan = _makespan(case, samples, thorough=seconds >= 1) if case.terms.makespan_per_min else 0.0
    ready = np.maximum(case.jobs["ready"], min(past.coating_until for past in case.pasts))
    minutes = case.shop.job["minutes"][: len(ready)]
    times = time_bound(case, ready + minutes, ready.min(), minutes / len(case.lines), makespan=makespan)
    return changes * case.settings.change_cost + times


def _new_colours(case: Case) -> tuple[int, int]:
    """Each colour that is in no tank needs a colour change or an unused tank, and perhaps a sample run."""
    jobs, lines, changes, samples = len(case.jobs), len(case.pasts), 0, 0
    for number, coats in enumerate(case.shop.coat.T):
        new = ~np.isin(coats["colour"][:jobs], [NONE, *coats["colour"][jobs + lines :]])
        unused = sum(tank.last is None for past in case.pasts for tank in past.tanks[number])
        changes += max(0, len(np.unique(coats["colour"][:jobs][new])) - unused)
        # One sample run may serve several coaters.
        samples = max(samples, len(np.unique(coats["colour"][:jobs][new & coats["sampled"][:jobs]])))
    return changes, samples


def _makespan(case: Case, samples: int, thorough: bool) -> float:
    problem, lines = case.problem, len(case.pasts)
    job = case.shop.job[: len(problem.jobs)]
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
    return float(last_end + job["tail"].min())


def _gaps(case: Case, thorough: bool) -> float:
    """The least time between coils for scrap, film samples and the changes that one tank cannot hide.

    The joints of an order are a path through all coils. Prices for leaving and entering each coil push the
    cheapest spanning tree towards such a path: the bound of Held and Karp on the travelling salesman.
    """
    jobs, lines = len(case.jobs), len(case.pasts)
    if not lines < jobs <= _MOST_JOINED:
        return 0.0
    joints = joints_of(case.shop, np.arange(jobs, dtype=np.int32))
    plain = ~case.shop.coat["sampled"][:jobs].any(axis=1)  # the others' sample runs are counted by colour
    gap = joints.gap_min + case.settings.sample_min * (joints.sampled & plain)
    if lines > 1:  # each further line saves one joint
        return float(np.sort(gap[_spanning_tree(gap)])[: jobs - lines].sum())
    rounds = min(_TREE_STEPS // jobs, 8 * jobs) if thorough else 1
    best, prices, drift = 0.0, np.zeros((2, jobs)), np.zeros((2, jobs))
    for step in np.geomspace(0.06, 0.002, rounds) * gap.max():
        priced = gap + prices[0][:, None] + prices[1]
        tree = _spanning_tree(priced)
        best = max(best, priced[tree].sum() + prices.min(axis=1).sum() - prices.sum())
        # The path's last coil is not left, and its first not entered.
        uses = [
            np.bincount([*ends, own.argmin()], minlength=jobs) for ends, own in zip(tree, prices, strict=True)
        ]
        drift = 0.6 * drift + 0.4 * np.clip(np.array(uses) - 1, -1, 3)
        prices += step * drift
    return float(best)


def _spanning_tree(cost: Floats) -> tuple[Ints, Ints]:
    """The tails and heads of the arcs of a cheapest tree, each arc taken in its cheaper direction."""
    size, either = len(cost), np.minimum(cost, cost.T)
    parents, nearest, outside = np.zeros(size, np.int32), np.full(size, np.inf), np.ones(size, np.bool_)
    node = 0
    for _ in range(size - 1):
        outside[node], nearest[node] = False, np.inf
        closer = outside & (either[node] < nearest)
        nearest[closer], parents[closer] = either[node, closer], node
        node = int(nearest.argmin())
    a, b = parents[1:], np.arange(1, size, dtype=np.int32)
    forward = cost[a, b] <= cost[b, a]
    return np.where(forward, a, b), np.where(forward, b, a)
