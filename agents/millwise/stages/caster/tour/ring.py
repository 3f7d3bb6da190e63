"""One line as a travelling salesman problem. Node 0 is the line's start, and going back to it is free."""

import math
from collections.abc import Sequence
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget
from millwise.search.jit import Floats, Ints
from millwise.search.rng import new_rng
from millwise.search.tsp import assignment_bound, shortest_tour
from millwise.stages.caster.arrays import Case, Shop, between_all
from millwise.stages.caster.kernel import timed
from millwise.stages.caster.setups.table import BARRED
from millwise.stages.caster.timing import State
from millwise.stages.caster.tour.kernel import kick_and_descend, new_walk
from millwise.stages.common.search import GAIN, Cooling, Cycle, Effort, anneal, best_of

_MOST_NODES = 1000
_MOST_NODES_TO_PROVE = 250
_LEAST_PROOF_S = 0.5
_KICKS_PER_NODE = 15
_MOVES_PER_KICK = 10


class Ring(NamedTuple):
    groups: list[list[int]]
    """The jobs at each node but the first. They run one after another."""
    costs: Floats
    """Infinite for a forbidden pair."""

    def jobs(self, tour: Ints) -> list[int]:
        nodes = np.roll(tour, -int(np.argmin(tour)))[1:].tolist()
        return list(chain.from_iterable(self.groups[node - 1] for node in nodes))


def is_tour(case: Case) -> bool:
    """Whether nothing but the changeovers of one line depends on the order."""
    shop, terms = case.shop, case.terms
    timed = (
        terms.dated or terms.makespan_per_min or case.jobs["early_per_min"][case.jobs["due"] < math.inf].any()
    )
    ruled = shop.casts or shop.restart_cost or shop.size_rules
    plain = len(case.lines) == 1 and not (timed or ruled or shop.links["price"].any())
    return bool(plain and len(np.unique(shop.slabs["likeness"])) <= _MOST_NODES and case.allowed.all())


def ring_of_likes(shop: Shop, line: int, jobs: Sequence[int]) -> Ring:
    families: dict[int, list[int]] = {}
    for job, family in zip(jobs, shop.slabs["likeness"][jobs].tolist(), strict=True):
        families.setdefault(family, []).append(job)
    return _ring(shop, line, list(families.values()))


def _ring(shop: Shop, line: int, groups: list[list[int]]) -> Ring:
    nodes = [len(shop.jobs) + line, *(group[0] for group in groups)]
    costs = between_all(shop, nodes, nodes)[..., 1].copy()
    costs[costs >= BARRED] = math.inf
    costs[:, 0] = 0.0
    return Ring(groups, costs)


def loses_nothing(ring: Ring) -> bool:
    """Whether running each family in one go is best. It may not be where one can bridge two others."""
    costs = ring.costs
    shared = [node for node, group in enumerate(ring.groups, 1) if len(group) > 1]
    return len(shared) <= _MOST_NODES_TO_PROVE and all(
        costs[node, node] == 0
        and (costs <= costs[:, node, None] + costs[node])[~np.eye(len(costs), dtype=bool)].all()
        for node in shared
    )


def quick_bound(ring: Ring) -> float:
    return assignment_bound(ring.costs) if len(ring.costs) <= 2 * _MOST_NODES_TO_PROVE else 0.0


class _Found(NamedTuple):
    tour: Ints
    value: float


def shortest(ring: Ring, budget: Budget, seed: int) -> tuple[list[int], float]:
    """The best order found, and a bound on the ring. Searches, tries for a proof, then searches on."""
    countdown, allowed, size = budget.start(), np.isfinite(ring.costs), len(ring.costs)
    costs = np.where(allowed, ring.costs, (1 + ring.costs[allowed].max()) * size)
    best, bound = _measured(costs, np.arange(size, dtype=np.int32)), quick_bound(ring)
    if budget.moves is None and budget.seconds >= 4 * _LEAST_PROOF_S and size <= _MOST_NODES_TO_PROVE:
        first = countdown.take(min(0.3, size**2 / 1e4 / budget.seconds))
        best = _search(costs, best, Effort(first, seed + 1, floor=bound))
        if best.value > bound:
            proof = shortest_tour(ring.costs, countdown.take(0.5), best.tour.tolist(), seed)
            bound = max(bound, proof.bound)
            best = best_of(best, _measured(costs, np.array(proof.nodes, np.int32))) if proof.nodes else best
    return ring.jobs(_search(costs, best, Effort(countdown.left(), seed, floor=bound)).tour), bound


def _measured(costs: Floats, tour: Ints) -> _Found:
    return _Found(tour.copy(), float(costs[tour, np.roll(tour, -1)].sum()))


def _search(costs: Floats, start: _Found, effort: Effort) -> _Found:
    """Many short walks from random tours find far better ones than one long walk does."""
    size, typical_arc = len(costs), _typical_arc(costs)
    cooling = Cooling(1.5 * typical_arc, 0.1 * typical_arc)

    def walks(best: _Found, cycle: Cycle) -> _Found:
        random = np.random.default_rng([effort.seed % 2**63, cycle.thread])
        walk, made, kicks = new_walk(costs, best.tour), 0, _KICKS_PER_NODE * size
        for _, moves in cycle.slices(lambda: walk.lengths[1]):  # noqa: B023
            step = min(math.ceil(moves / _MOVES_PER_KICK), 1 + kicks // 8)
            kick_and_descend(walk, cycle.rng, step, cooling.at(made / kicks), effort.floor + GAIN)
            best, made = best_of(best, _measured(costs, walk.best)), made + step
            if made >= kicks and not effort.is_met(best.value):
                walk = new_walk(costs, random.permutation(size).astype(np.int32), walk.nearest)
                made, kicks = 0, _KICKS_PER_NODE * size * int(random.choice([1, 1, 2, 4]))
        return best

    return anneal(start, effort, walks)


def _typical_arc(costs: Floats) -> float:
    """About what a good tour pays for an arc: one of the few cheapest ways out of a node."""
    ways_out = np.sort(costs, axis=1)[:, min(5, len(costs) - 1)]
    return float(np.median(ways_out) or ways_out.mean())


def without_barred_arcs(shop: Shop, line: int, jobs: list[int], kicks: int) -> list[int]:
    """The line's jobs with as few forbidden pairs as so many kicks find, and otherwise as they stand."""
    families = shop.slabs["likeness"].tolist()
    groups = [list(run) for _, run in groupby(jobs, families.__getitem__)]
    if len({families[job] for job in jobs}) > _MOST_NODES:
        return jobs
    ring = _ring(shop, line, groups) if len(groups) <= _MOST_NODES // 4 else ring_of_likes(shop, line, jobs)
    size, allowed = len(ring.costs), np.isfinite(ring.costs)
    best = np.arange(size, dtype=np.int32)
    costs = 1 + ring.costs / (1 + ring.costs[allowed].max())
    costs[best, np.roll(best, -1)] = 0.0
    costs[~allowed] = penalty = 2.0 * size
    shuffle, rng, walk = np.random.default_rng(0), new_rng(0), new_walk(costs, best)
    for _ in range(math.ceil(kicks / (5 * size))):
        kick_and_descend(walk, rng, min(kicks, 5 * size), 2.0, penalty - 0.5)
        best = min(best, walk.best, key=lambda tour: _measured(costs, tour).value // penalty)
        if walk.lengths[1] < penalty:
            break
        walk = new_walk(costs, shuffle.permutation(size).astype(np.int32), walk.nearest)
    return ring.jobs(best)


def as_a_tour(shop: Shop, start: State, budget: Budget, seed: int) -> tuple[State, float]:
    """The line's best order, and a bound. Leaves half the budget where the general search can do more."""
    lineup = start.best()
    absent = sorted(set(range(len(shop.jobs))) - set(lineup.lines[0]))
    ring = ring_of_likes(shop, 0, lineup.lines[0] + absent)
    whole = loses_nothing(ring)
    jobs, bound = shortest(ring, budget if whole and not absent else budget.share(0.5), seed)
    return timed(shop, lineup._replace(lines=[jobs])), bound if whole and bound < math.inf else 0.0
