"""The flow planner's search, against the true cost and against trying everything."""

import asyncio
import itertools
import threading

import pytest

from millwise.coordination.agent.messages import Action, Step
from millwise.coordination.facts import Facts
from millwise.coordination.flow.case import FlowCase
from millwise.coordination.flow.planner import flow_share
from millwise.coordination.flow.proposals import choices_of, searched_proposals
from millwise.coordination.flow.search import search
from millwise.coordination.planning import local_coordinator
from millwise.coordination.rounds.workload import Workload
from millwise.samples import aluminium_plant, six_stages
from millwise.samples.flow_shops import flow_shop
from millwise.search.budget import Budget
from millwise.stages.common.checks import campaigns
from millwise.stages.common.search import Effort
from tests.coordination.flow.shops import random_shop
from tests.coordination.plants import LivePlant

MOVES = Budget(moves=20_000)


async def built(plant, orders):
    coordinator = local_coordinator(plant)
    workload = Workload.of(coordinator.routing, Facts.of(plant, orders))
    return coordinator, await coordinator.rounds.run(workload, {}, Step(Action.BUILD))


@pytest.mark.parametrize("seed", range(24))
async def test_the_agents_realise_a_proposal_at_its_coarse_value_or_less(seed):
    plant, orders = random_shop(seed, waiting=seed % 2)
    coordinator, draft = await built(plant, orders)
    case = FlowCase(draft.workload, draft.schedules, plant.objective)
    found = search(case.model, choices_of(case), Effort(MOVES, seed))
    proposed = await coordinator.planner.propose(draft, plant.objective, MOVES, seed)
    assert not any(proposed.score[:3])
    if plant.is_timed_as_one:
        assert proposed.kpis.cost <= found.value + 1e-3
    else:
        assert proposed.kpis.cost == pytest.approx(found.value)


@pytest.mark.parametrize("seed", range(3))
async def test_a_small_flow_shop_gets_the_best_of_all_sequences(seed):
    plant, orders = flow_shop(4, seed, 1.0, stages=3).load()

    def late_minutes(sequences):
        ends = dict.fromkeys((order.id for order in orders), 0.0)
        for (stage, settings), sequence in zip(plant.stages.items(), sequences, strict=True):
            free_at = 0.0
            for order in sequence:
                minutes = settings.least_minutes(order.specs[stage])
                free_at = ends[order.id] = max(free_at, ends[order.id]) + minutes
        return sum(max(0.0, ends[order.id] - order.due) for order in orders)

    least = min(map(late_minutes, itertools.product(itertools.permutations(orders), repeat=3)))
    kpis = (await LivePlant.start(plant, orders)).plan.kpis
    assert kpis.lower_bound <= least == pytest.approx(kpis.cost)


async def test_it_beats_negotiating_on_lines_in_series(monkeypatch):
    plant, orders = flow_shop(30, 0, stages=8).load()
    as_one = (await LivePlant.start(plant, orders, Budget(moves=200_000))).plan
    monkeypatch.setattr("millwise.coordination.rounds.negotiation.flow_share", lambda _: 0.0)
    negotiated = (await LivePlant.start(plant, orders, Budget(moves=200_000))).plan
    assert as_one.kpis.cost < 0.9 * negotiated.kpis.cost


async def test_a_seed_and_a_count_of_moves_settle_the_result_on_several_threads():
    plant, orders = random_shop(1, 14)
    first, second = [await LivePlant.start(plant, orders, Budget(moves=20_000, threads=2)) for _ in range(2)]
    assert first.plan.schedules == second.plan.schedules


async def test_cancelling_a_proposal_ends_its_search(monkeypatch):
    began, ended = threading.Event(), threading.Event()

    def watched(*arguments):
        began.set()
        found = search(*arguments)
        ended.set()
        return found

    monkeypatch.setattr("millwise.coordination.flow.proposals.search", watched)
    plant, orders = random_shop(0)
    coordinator, draft = await built(plant, orders)
    proposing = asyncio.create_task(coordinator.planner.propose(draft, plant.objective, Budget(3600), 0))
    assert await asyncio.to_thread(began.wait, 60)
    proposing.cancel()
    assert await asyncio.to_thread(ended.wait, 60)


@pytest.mark.parametrize("generate", [six_stages, aluminium_plant])
async def test_every_kind_of_stage_makes_a_valid_plan_of_a_proposal(generate):
    plant, orders = generate(40, 1).load()
    coordinator, draft = await built(plant, orders)
    proposed = await coordinator.planner.propose(draft, plant.objective, Budget(moves=100_000), 0)
    assert proposed.schedules != draft.schedules
    assert not coordinator.publisher._checker.check(draft.workload, proposed.schedules).violations
    assert flow_share(plant) == 0


@pytest.mark.parametrize("seed", range(3))
async def test_the_hot_mill_can_roll_the_proposed_width_groups_as_they_are(seed):
    plant, orders = six_stages(60, seed).load()
    coordinator, draft = await built(plant, orders)
    proposals = searched_proposals(draft, plant.objective, Effort(Budget(moves=60_000), seed))
    wanted = {stage: proposal.schedule for stage, proposal in proposals.items()}
    followed = await coordinator.rounds.run(draft.workload, wanted, Step(Action.FOLLOW))

    def blocks(schedules):
        return [[op.order for op in block] for block in campaigns(schedules["hot_mill"].operations)]

    assert blocks(followed.schedules) == blocks(wanted) != blocks(draft.schedules)


@pytest.mark.parametrize("seed", range(8))
async def test_improving_keeps_the_past_the_frozen_window_and_pins(seed):
    plant, orders = random_shop(seed, 12, waiting=False)
    live = await LivePlant.start(plant, orders, Budget(0))
    last = live.plan.schedules["a"].operations[-1]
    await live.send("pin", 70, order=last.order, stage="a", start=last.start + 30)
    before = live.plan
    after = await live.improve()

    def near(plan):
        until = 70 + plant.replanning.frozen_min
        operations = (op for schedule in plan.schedules.values() for op in schedule.operations)
        return {(op.order, op.line) for op in operations if op.start < until}

    assert after.kpis.cost + after.kpis.change_cost <= before.kpis.cost
    assert all(after.schedules[s].past(70) == before.schedules[s].past(70) for s in plant.stages)
    assert near(before) <= near(after)
    assert live.op(last.order, "a").start == pytest.approx(last.start + 30)
