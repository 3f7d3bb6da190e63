"""Needs, the rounds of a negotiation, and what a repair does with them."""

from random import Random

import pytest

from millwise.coordination.agent.messages import Action, NeedPolicy, Step, Task
from millwise.coordination.agent.needs import needs_of
from millwise.coordination.facts import Facts
from millwise.coordination.planning import local_coordinator
from millwise.coordination.rounds import strategies
from millwise.coordination.rounds.workload import Workload
from millwise.coordination.state.intake import Intake
from millwise.samples import aluminium_plant, six_stages
from millwise.search.budget import Budget
from tests.coordination.plants import LivePlant


@pytest.mark.parametrize("rounds", range(1, 60))
def test_the_strategies_fill_their_rounds_exactly(rounds):
    rng = Random(rounds)
    planned = list(strategies.from_nothing(rounds, 3, rng, rng.random))
    assert sum(settings.rounds for settings in planned) == rounds
    assert planned[-1].lateness == 1


async def test_a_delay_is_priced_no_higher_than_if_it_made_every_order_late():
    live = await LivePlant.start(*aluminium_plant(80, 1).load(), Budget(0))
    plant, view = live.situation.facts.plant, live.coordinator.workload(live.situation).views["cold_mill"]
    task = Task(0, view, view.published, Step(Action.FOLLOW), plant.objective, ("caster",), ())
    needs = needs_of(plant.stages["cold_mill"], task, view.published, NeedPolicy(firmness=1.0), {})
    prices = plant.objective
    per_order = prices.tardiness_per_h / 60 + prices.late_order / 120
    most = per_order * sum(visit.priority for visit in view.visits.values()) + prices.makespan_per_h / 60
    assert 0 < max(need.per_min for need in needs.values()) <= most


async def test_after_a_caster_stop_a_repair_is_no_dearer_than_shifting():
    live = await LivePlant.start(*six_stages(200, 1).load(), Budget(moves=600_000))
    costs = {Action.FOLLOW: 0.0, Action.REPAIR: 0.0}
    for line, at in (("CC1", 30), ("CC2", 120), ("CC1", 300), ("CC2", 480)):
        stop = Intake(live.situation).admit(live.event("line_down", at, line=line, until=at + 180))
        for action in costs:
            costs[action] += (
                await live.coordinator.react_to_all(live.situation, [stop], action)
            ).plan.kpis.cost
    assert costs[Action.REPAIR] <= costs[Action.FOLLOW]


@pytest.mark.parametrize("seed", range(2))
async def test_negotiating_beats_one_pass_down_the_plant_with_as_many_moves(seed):
    (plant, orders), moves = six_stages(200, seed).load(), 500_000
    coordinator, facts = local_coordinator(plant), Facts.of(plant, orders)
    workload = Workload.of(coordinator.routing, facts)
    built = await coordinator.rounds.run(workload, {}, Step(Action.BUILD))
    each_alone = Step(Action.IMPROVE, moves=moves // len(plant.stages), seed=seed)
    one_pass = await coordinator.rounds.run(workload, built, each_alone)
    negotiated = await coordinator.first_plan(facts, Budget(moves=moves), seed)
    assert negotiated.plan.kpis.cost < 0.95 * one_pass.kpis.cost < 0.95 * built.kpis.cost
