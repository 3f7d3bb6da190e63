"""One line as a travelling salesman problem. Node 0 is the line's start, and going back to it is free."""

import math
from collections.abc import Sequence
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget, cooled
from millwise.search.jit import Floats, Ints
from millwise.search.rng import new_rng
from millwise.search.tsp import assignment_bound, shortest_tour
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.table import BARRED, changeover_matrix
from millwise.stages.caster.tour_kernel import new_walk, wander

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
    jobs = case.jobs
    prices = ("late_per_min", "late_cost", "early_per_min")
    dated = jobs[jobs["due"] < math.inf]
    timed = any(dated[price].any() for price in prices) or jobs["need_per_min"].any() or jobs["pinned"].any()
    if timed or case.max_late < len(jobs) or case.makespan_per_min > 0:
        return False
    plain = len(case.origins) == 1 and not case.casts and not case.links["price"].any()
    few_families = len(np.unique(case.slabs["family"])) <= _MOST_NODES
    return bool(plain and few_families and np.isfinite(case.minutes).all())


def ring_of_families(case: Case, line: int, jobs: Sequence[int]) -> Ring:
    families: dict[int, list[int]] = {}
    for job, family in zip(jobs, case.slabs["family"][jobs].tolist(), strict=True):
        families.setdefault(family, []).append(job)
    return _ring(case, line, list(families.values()))


def _ring(case: Case, line: int, groups: list[list[int]]) -> Ring:
    families = case.slabs["family"][[len(case.jobs) + line, *(group[0] for group in groups)]]
    costs = changeover_matrix(case.table, families, families)[..., 1].copy()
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


def shortest(ring: Ring, budget: Budget, seed: int) -> tuple[list[int], float]:
    """The best order found, and a bound on the ring. Searches, tries for a proof, then searches on."""
    countdown = budget.start()
    allowed = np.isfinite(ring.costs)
    costs = np.where(allowed, ring.costs, (1 + ring.costs[allowed].max()) * len(allowed))
    tour, bound = np.arange(len(costs), dtype=np.int32), quick_bound(ring)
    if budget.moves is None and budget.seconds >= 4 * _LEAST_PROOF_S and len(costs) <= _MOST_NODES_TO_PROVE:
        tour = _search(
            costs, tour, budget.share(min(0.3, len(costs) ** 2 / 1e4 / budget.seconds)), (seed, 1), bound
        )
        if _length(costs, tour) > bound:
            proof = shortest_tour(ring.costs, countdown.left().share(0.5), tour.tolist(), seed)
            bound = max(bound, proof.bound)
            if proof.nodes and _length(costs, found := np.array(proof.nodes, np.int32)) < _length(
                costs, tour
            ):
                tour = found
    return ring.jobs(_search(costs, tour, countdown.left(), (seed, 2), bound)), bound


def _length(costs: Floats, tour: Ints) -> float:
    return float(costs[tour, np.roll(tour, -1)].sum())


def _search(costs: Floats, start: Ints, budget: Budget, seed: tuple[int, int], bound: float) -> Ints:
    """Many short walks from random tours find far better ones than one long walk does."""
    enough, size = bound * (1 + 1e-9) + 1e-6, len(costs)
    if _length(costs, start) <= enough or bound == math.inf:
        return start
    countdown = budget.start()
    typical_arc = _typical_arc(costs)

    def walks(thread: int) -> Ints:
        rng, shuffle = new_rng(*seed, thread), np.random.default_rng([seed[0] % 2**63, seed[1], thread])
        best, walk, made, kicks = start, new_walk(costs, start), 0, _KICKS_PER_NODE * size
        for _, moves in countdown.left().slices():
            step = min(math.ceil(moves / _MOVES_PER_KICK), 1 + kicks // 8)
            wander(walk, rng, step, cooled(1.5 * typical_arc, 0.1 * typical_arc, made / kicks), enough)
            made += step
            if walk.lengths[1] < _length(costs, best):
                best = walk.best.copy()
            if walk.lengths[1] <= enough:
                break
            if made >= kicks:
                walk = new_walk(costs, shuffle.permutation(size).astype(np.int32), walk.nearest)
                made, kicks = 0, _KICKS_PER_NODE * size * int(shuffle.choice([1, 1, 2, 4]))
        return best

    return min(budget.on_each_thread(walks), key=lambda tour: _length(costs, tour))


def _typical_arc(costs: Floats) -> float:
    """About what a good tour pays for an arc: one of the few cheapest ways out of a node."""
    ways_out = np.sort(costs, axis=1)[:, min(5, len(costs) - 1)]
    return float(np.median(ways_out) or ways_out.mean())


def untangled(case: Case, line: int, jobs: list[int], kicks: int) -> list[int]:
    """The line's jobs with as few forbidden pairs as so many kicks find, and otherwise as they stand."""
    families = case.slabs["family"].tolist()
    groups = [list(run) for _, run in groupby(jobs, families.__getitem__)]
    if len({families[job] for job in jobs}) > _MOST_NODES:
        return jobs
    ring = (
        _ring(case, line, groups) if len(groups) <= _MOST_NODES // 4 else ring_of_families(case, line, jobs)
    )
    size, allowed = len(ring.costs), np.isfinite(ring.costs)
    best = np.arange(size, dtype=np.int32)
    costs = 1 + ring.costs / (1 + ring.costs[allowed].max())
    costs[best, np.roll(best, -1)] = 0.0
    costs[~allowed] = penalty = 2.0 * size
    shuffle, rng, walk = np.random.default_rng(0), new_rng(0), new_walk(costs, best)
    for _ in range(math.ceil(kicks / (5 * size))):
        wander(walk, rng, min(kicks, 5 * size), 2.0, penalty - 0.5)
        best = min(best, walk.best, key=lambda tour: _length(costs, tour) // penalty)
        if walk.lengths[1] < penalty:
            break
        walk = new_walk(costs, shuffle.permutation(size).astype(np.int32), walk.nearest)
    return ring.jobs(best)
