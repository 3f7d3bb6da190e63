from dataclasses import replace

import pytest

from millwise.coordination.agent.messages import Action, Step
from millwise.coordination.facts import Facts
from millwise.coordination.planning import local_coordinator
from millwise.coordination.rounds.bounds import lower_bound
from millwise.coordination.rounds.workload import Workload
from millwise.samples.flow_shops import flow_shop
from millwise.search.budget import Budget
from tests.coordination.flow.shops import random_shop
from tests.coordination.plants import book, row, two_stages


async def bound_and_cost(plant, orders):
    coordinator = local_coordinator(plant)
    workload = Workload.of(coordinator.routing, Facts.of(plant, orders))
    draft = await coordinator.rounds.run(workload, {}, Step(Action.BUILD), bound=True)
    best = await coordinator.planner.propose(draft, plant.objective, Budget(moves=30_000), 0)
    return lower_bound(draft), best.kpis.cost


@pytest.mark.parametrize("objective", [{"makespan_per_h": 60}, {"tardiness_per_h": 60}])
async def test_a_bottleneck_counts_with_the_way_to_it(objective):
    plant = two_stages(objective=objective)
    orders = book(plant, X=row(130, width_mm=900), Y=row(130, width_mm=900), Z=row(130, width_mm=900))
    least = 250 if "makespan_per_h" in objective else 60 + 120
    assert await bound_and_cost(plant, orders) == pytest.approx((least, least))


@pytest.mark.parametrize("seed", range(20))
async def test_no_plan_is_below_the_bound(seed):
    bound, cost = await bound_and_cost(*random_shop(seed, 5))
    assert bound <= cost + 1e-6


async def test_the_bound_is_near_a_flow_shops_best_makespan():
    shop = flow_shop(40, 0, stages=5)
    shop = replace(shop, document={**shop.document, "objective": {"makespan_per_h": 60}})
    bound, cost = await bound_and_cost(*shop.load())
    assert 0.9 * cost <= bound <= cost
