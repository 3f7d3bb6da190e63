from itertools import pairwise, permutations

import numpy as np
import pytest

from millwise.search.budget import Budget
from millwise.search.tsp import assignment_bound, shortest_tour


def length(costs, nodes):
    return sum(costs[a, b] for a, b in pairwise([*nodes, nodes[0]]))


@pytest.mark.parametrize("seed", range(6))
def test_the_tour_is_the_shortest_and_the_bounds_are_true(seed):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((6, 6)) < 0.2, np.inf, rng.random((6, 6)) * 50)
    shortest = min(length(costs, (0, *rest)) for rest in permutations(range(1, 6)))
    tour = shortest_tour(costs, Budget(60))
    assert (length(costs, tour.nodes) if tour.nodes else np.inf) == pytest.approx(shortest)
    assert assignment_bound(costs) <= tour.bound == pytest.approx(shortest, abs=1e-4)
