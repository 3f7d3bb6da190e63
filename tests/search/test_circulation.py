import numpy as np
import pytest
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from millwise.search.circulation import least_cost_flows


@pytest.mark.parametrize("seed", range(40))
def test_the_flows_balance_and_cost_what_or_tools_finds(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 80))
    tails = rng.integers(0, count, int(rng.integers(1, 6 * count)))
    heads = (tails + rng.integers(1, count, len(tails))) % count
    capacities, costs = rng.integers(1, [3, 1000][seed % 2], len(tails)), rng.integers(-4, 5, len(tails))
    flows, peer = least_cost_flows(tails, heads, capacities, costs, count), SimpleMinCostFlow()
    peer.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    assert peer.solve() == peer.OPTIMAL
    assert flows @ costs == peer.optimal_cost()
    assert ((flows >= 0) & (flows <= capacities)).all()
    assert (np.bincount(tails, flows, count) == np.bincount(heads, flows, count)).all()
