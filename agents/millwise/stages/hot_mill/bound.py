"""A quick lower bound: the fewest blocks, a spanning forest for the points, each slab as early as it can."""

import math

import numpy as np

from millwise.search.jit import Floats, Ints, Records, kernel
from millwise.stages.common.bound import time_bound
from millwise.stages.hot_mill.arrays import ANY, NOBODY, Case, Shop
from millwise.stages.hot_mill.blocks.rolling import transition

_JOBS_PER_S = 1000  # a shorter search cannot spare the time for a bound


def least_value(case: Case, seconds: float) -> float:
    if len(case.jobs) > _JOBS_PER_S * seconds:
        return 0.0
    minutes = case.shop.slabs["minutes"][: len(case.jobs)]
    ready = np.maximum(case.jobs["ready"], case.shop.line_times[:-1, 0].min())
    return _stage_cost(case.shop) + time_bound(case, ready + minutes, ready.min(), minutes / len(case.lines))


def fewest_blocks(shop: Shop) -> int:
    """The new blocks that wear, block types and the planner's blocks call for."""
    rules, slabs, lines = shop.rules[0], shop.slabs[: len(shop.jobs)], shop.openings[1:-1]
    going_on = lines[lines["count"] > 0]
    wear_km = slabs["wear"].sum() + going_on["wear"].sum()
    bodies = slabs[~slabs["marked"]] if rules["lead"] else slabs
    by_type = sum(
        max(1, math.ceil(bodies["wear"][bodies["block_type"] == code].sum() / rules["block_km"] - 1e-9))
        for code in set(bodies["block_type"].tolist()) - {ANY}
    )
    owners = len(set(bodies["owner"].tolist()) | (set(slabs["owner"].tolist()) - {NOBODY}))
    return max(0, max(1, math.ceil(wear_km / rules["block_km"] - 1e-9), by_type, owners) - len(going_on))


def _stage_cost(shop: Shop) -> float:
    """The blocks are paths, so their points are at least those of a spanning forest with as many trees."""
    kinds = np.unique(shop.slabs["twins"][: len(shop.jobs)], return_index=True)[1].astype(np.int32)
    edges = np.full(len(kinds), math.inf)
    spanning_tree(shop.rules, shop.slabs, kinds, edges)
    roll_cost, blocks = float(shop.rules["roll_cost"][0]), fewest_blocks(shop)
    trees = blocks + int((shop.openings["count"][1:-1] > 0).sum())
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
