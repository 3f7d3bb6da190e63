"""A quick lower bound: the fewest blocks, a spanning forest for the points, each slab as early as it can."""

import math

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints, Records
from millwise.stages.hot_mill.arrays import Case
from millwise.stages.hot_mill.compiling import kernel
from millwise.stages.hot_mill.records import ANY, NOBODY, Mill
from millwise.stages.hot_mill.rolling import transition


def future_bound(case: Case) -> float:
    """No plan of all the jobs adds less to the cost of the past."""
    return _stage_cost(case.mill) + _job_costs(case.mill)


def fewest_blocks(mill: Mill) -> int:
    """The new blocks that wear, block types and the planner's blocks call for."""
    rules, slabs, lines = mill.rules[0], mill.slabs[: len(mill.jobs)], mill.openings[1:-1]
    going_on = lines[lines["count"] > 0]
    wear_km = slabs["wear"].sum() + going_on["wear"].sum()
    bodies = slabs[~slabs["marked"]] if rules["lead"] else slabs
    by_type = sum(
        max(1, math.ceil(bodies["wear"][bodies["block_type"] == code].sum() / rules["block_km"] - 1e-9))
        for code in set(bodies["block_type"].tolist()) - {ANY}
    )
    owners = len(set(bodies["owner"].tolist()) | (set(slabs["owner"].tolist()) - {NOBODY}))
    return max(0, max(1, math.ceil(wear_km / rules["block_km"] - 1e-9), by_type, owners) - len(going_on))


def _stage_cost(mill: Mill) -> float:
    """The blocks are paths, so their points are at least those of a spanning forest with as many trees."""
    kinds = np.unique(mill.slabs["twins"][: len(mill.jobs)], return_index=True)[1].astype(np.int32)
    edges = np.full(len(kinds), math.inf)
    spanning_tree(mill.rules, mill.slabs, kinds, edges)
    roll_cost, blocks = float(mill.rules["roll_cost"][0]), fewest_blocks(mill)
    trees = blocks + int((mill.openings["count"][1:-1] > 0).sum())
    kept = np.sort(edges[1:])[: max(0, len(kinds) - trees)]
    return blocks * roll_cost + float(np.minimum(kept, roll_cost).sum())


@kernel
def spanning_tree(rules: Records, slabs: Records, kinds: Ints, edges: Floats) -> None:
    """Prim's algorithm. Reorders `kinds`, and leaves in `edges` what joins each to those before it."""
    for joined in range(1, len(kinds)):
        latest, nearest = slabs[kinds[joined - 1]], joined
        for k in range(joined, len(kinds)):
            edges[k] = min(edges[k], transition(rules[0], latest, slabs[kinds[k]]))
            if edges[k] < edges[nearest]:
                nearest = k
        kinds[joined], kinds[nearest] = kinds[nearest], kinds[joined]
        edges[joined], edges[nearest] = edges[nearest], edges[joined]


def _job_costs(mill: Mill) -> float:
    rules, jobs, minutes = mill.rules[0], mill.jobs, mill.slabs["minutes"][: len(mill.jobs)]
    free_at = mill.line_times[:-1, 0].min()
    ends = np.maximum(jobs["ready"], free_at) + minutes
    late = ends > jobs["due"] + EPS
    cost = (jobs["late_cost"][late] + jobs["late_per_min"][late] * (ends - jobs["due"])[late]).sum()
    cost += (jobs["need_per_min"] * np.maximum(0.0, ends - jobs["needed_by"])).sum()
    busy_until = max(free_at, jobs["ready"].min()) + minutes.sum() / rules["yard"] + jobs["tail"].min()
    makespan = max(rules["past_end"], (ends + jobs["tail"]).max(), busy_until)
    beyond = max(0, late.sum() - rules["max_late"])
    return float(cost + rules["makespan_per_min"] * makespan + SERVICE_PRICE * beyond)
