"""Proves the best order of a single block under the step rule.

That is a travelling salesman's path, and twins are one node of it. Merging them outright would prove nothing,
since a twin can bridge a jump elsewhere. So a step may lead over any nodes that have twins to spare, which
can only cost less than the truth. If the best tour uses no more twins than there are, it is the optimum;
otherwise the overused twins become nodes of their own, and it is solved again.
"""

from collections import Counter, defaultdict

import numpy as np

from millwise.search.budget import Budget
from millwise.search.jit import Flags, Floats, Ints, Longs
from millwise.search.tsp import shortest_tour, visits_along, with_detours
from millwise.stages.hot_mill.arrays import ANY, Shop
from millwise.stages.hot_mill.blocks.layout import Block, Layout, empty_layout
from millwise.stages.hot_mill.blocks.rolling import points_cost

COST_UNITS = 1e6
"""The whole numbers in one unit of money. Costs are rounded down, so that a bound stays true."""
_MOST_KINDS = 150
_ROUNDING = 4  # in cost units: a bridge that saves no more than this saves nothing


def is_one_block(shop: Shop) -> bool:
    rules, slabs = shop.rules[0], shop.slabs[: len(shop.jobs)]
    if rules["groups"] or rules["lead"] or rules["timed"] or (shop.openings["count"] > 0).any():
        return False
    return bool(
        not shop.links["price"].any()
        and slabs["wear"].sum() <= rules["block_km"]
        and np.bitwise_and.reduce(slabs["lines"])
        and len(set(slabs["block_type"].tolist()) - {ANY}) <= 1
        and len(set(slabs["owner"].tolist())) == 1
        and len(set(slabs["twins"].tolist())) <= _MOST_KINDS
    )


def solve_one_block(shop: Shop, hint: Layout, budget: Budget, seed: int) -> tuple[Layout | None, float]:
    """The best block, if one is found in time, and a bound on any plan."""
    countdown, roll_cost = budget.start(), float(shop.rules["roll_cost"][0])
    twins: dict[int, Block] = defaultdict(list)
    for job, kind in enumerate(shop.slabs["twins"][: len(shop.jobs)].tolist()):
        twins[kind].append(job)
    nodes, least = [[], *twins.values()], 0.0  # node 0 stands for the roll change
    while True:
        costs, onward = _shortest_steps(shop, nodes)
        tour = shortest_tour(costs, countdown.left(), _as_tour(hint, nodes), seed)
        least = max(least, (tour.bound - _ROUNDING * len(shop.jobs)) / COST_UNITS)
        bound = roll_cost + min(least, roll_cost)  # two blocks cost at least their rolls
        if tour.nodes is None:
            return None, bound
        walk = visits_along(tour.nodes, onward)
        overused = [node for node, visits in Counter(walk).items() if visits > len(nodes[node])]
        if not overused:
            return _layout(shop, nodes, walk), bound
        singles = [[job] for node in overused for job in nodes[node]]
        nodes = [jobs for node, jobs in enumerate(nodes) if node not in overused] + singles


def _as_tour(layout: Layout, nodes: list[Block]) -> Block:
    """The nodes in the order of their first slabs; empty unless the layout is one block of them all."""
    node_of = {job: node for node, jobs in enumerate(nodes) for job in jobs}
    block = max((block for line in layout for block in line), key=len, default=[])
    tour = [0, *dict.fromkeys(node_of[job] for job in block)]
    return tour if len(tour) == len(nodes) else []


def _shortest_steps(shop: Shop, nodes: list[Block]) -> tuple[Floats, Ints]:
    """The cheapest way from each node to each other, and the next node on that way."""
    firsts = [jobs[0] for jobs in nodes[1:]]
    costs, widths = np.zeros((len(nodes), len(nodes))), shop.slabs["width"][firsts]
    costs[0, 1:] = np.where(widths == widths.max(), 0.0, np.inf)
    for node, job in enumerate(firsts, 1):
        prices, smooth = arcs_from(shop, job)
        costs[node, 1:] = np.where(smooth[firsts], prices[firsts], np.inf)
    return with_detours(costs, (node for node, jobs in enumerate(nodes) if len(jobs) > 1), _ROUNDING)


def _layout(shop: Shop, nodes: list[Block], walk: Block) -> Layout:
    """Each visit takes one twin, and the last all that are left."""
    visits, left, block = Counter(walk), list(nodes), []
    for node in walk:
        visits[node] -= 1
        taken = 1 if visits[node] else len(left[node])
        block += left[node][:taken]
        left[node] = left[node][taken:]
    layout, lines = empty_layout(shop), int(np.bitwise_and.reduce(shop.slabs["lines"][block]))
    layout[(lines & -lines).bit_length() - 1].append(block)
    return layout


def arcs_from(shop: Shop, job: int) -> tuple[Longs, Flags]:
    """What it costs to roll each job after this one, and whether a body allows that."""
    rules, slab, others = shop.rules[0], shop.slabs[job], shop.slabs[: len(shop.jobs)]
    width, gauge, heat, force = (
        np.nan_to_num(others[column] - slab[column]) for column in ("width", "gauge", "heat", "force")
    )
    fall = np.where(others["thin"] | slab["thin"], rules["thin_fall"], rules["gauge_step"])
    smooth = (-fall <= gauge) & (gauge <= rules["gauge_step"]) & (abs(heat) <= rules["heat_step"])
    smooth &= (abs(force) <= rules["force_step"]) & (-width <= rules["drop_mm"])
    smooth &= width <= (rules["span_mm"] if rules["groups"] else rules["rise_mm"])
    return np.floor(points_cost(shop, shop.slabs[[job]], others) * COST_UNITS).astype(np.int64), smooth
