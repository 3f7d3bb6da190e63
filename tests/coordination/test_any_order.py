"""A day's events give the same history however they arrive: late, twice, or overtaking each other."""

import random
from dataclasses import replace
from itertools import groupby

import pytest

from millwise.coordination.agent.local import LocalAgents
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.publish.checker import Checker
from millwise.coordination.state.intake import Intake
from millwise.plant.calendar import Calendar, Span
from millwise.plant.plant import Replanning
from millwise.samples import aluminium_plant, six_stages
from millwise.search.budget import Budget
from tests.coordination.plants import LivePlant
from tests.coordination.publish.test_checker import Fallbacks


async def some_days(live, rng, kinds, until):
    """What a plant reports that runs the plan with a few stops, holds and changes, by clocks that differ."""
    said = []

    async def happen(kind, at, **fields):
        said.append((at, live.event(kind, at, **fields)))
        await live.send(kind, at, **fields)

    for at in sorted(rng.uniform(0, until - 200) for _ in range(3)):
        if (at := max(at, live.plan.now + 1)) > until - 100:
            break
        line = min(live.plan.operations, key=lambda op: abs(op.start - at)).line
        waiting = sorted(
            {op.order for op in live.plan.operations}
            - {op.order for op in live.plan.operations if op.start < at}
        )
        await happen("line_down", at, line=line)
        await happen("line_down", at + 5, line=line, until=at + 50)
        for order in waiting[:1]:
            await happen("order_changed", at + 6, order=order, fields={"priority": str(rng.randint(2, 9))})
            await happen("quality_hold", at + 7, order=order)
            await happen("quality_release", at + 9, order=order)
        await happen("line_up", at + 20, line=line)
    for op in live.plan.operations:
        for kind, time in (("operation_started", op.start), ("operation_finished", op.end)):
            if kind in kinds and time < until:
                stamped = time + rng.uniform(-3, 3) / 60
                said.append((time, live.event(kind, stamped, order=op.order, stage=op.stage, line=op.line)))
    return sorted(said, key=lambda pair: pair[0]), live.event("line_up", until, line=op.line)


def untidy(said, rng):
    """Each comes up to two hours late, and one in ten comes again under another id."""
    again = [
        (at, event.model_copy(update={"id": f"again-{event.id}"})) for at, event in said if rng.random() < 0.1
    ]
    late = [(at + rng.choice([0, 2, 120]) * rng.random(), event) for at, event in (*said, *again)]
    return [event for _, event in sorted(late, key=lambda pair: pair[0])]


async def after(coordinator, situation, events):
    for event in events:
        situation = await coordinator.react_to_all(situation, [Intake(situation).admit(event)])
    assert Checker().check(coordinator.workload(situation), situation.plan.schedules).violations == []
    return situation


def history(situation, with_starts):
    """The reported work with the campaigns that it forms, the stops, and the standing of each order."""
    facts, plan = situation
    work = {}
    for line in facts.plant.stage_of:
        reported = sorted(
            (op for op in plan.operations if op.line == line and op.reported),
            key=lambda op: (op.campaign or "", op.start),
        )
        for _, campaign in groupby(reported, lambda op: op.campaign):
            campaign = list(campaign)
            mates = min((op.order, op.number) for op in campaign)
            for op in campaign:
                end = op.end if op.reported == 2 else None
                work[op.order, op.stage, op.number] = line, op.start if with_starts else None, end, mates
    stops = {line: calendar_of(listed) for line, listed in facts.stops.items() if listed}
    return work, stops, {key: (entry.standing, entry.order) for key, entry in facts.entries.items()}


def calendar_of(stops):
    return Calendar.of(Span(stop.start, stop.end) for stop in stops)


@pytest.mark.parametrize(
    ("generate", "days", "seed", "starts", "strict"),
    [
        *((six_stages, 1, 0, starts, strict) for starts in (True, False) for strict in (True, False)),
        (aluminium_plant, 4, 1, True, False),
        (aluminium_plant, 4, 1, False, True),
    ],
)
async def test_a_shuffled_day_gives_the_same_history_and_a_valid_plan(generate, days, seed, starts, strict):
    rng, fallbacks = random.Random(seed), Fallbacks()
    plant, orders = generate(20, seed).load()
    floor = await LivePlant.start(plant, orders, Budget(moves=10_000))
    plant = plant.model_copy(update={"replanning": Replanning(require_reports=strict, tolerance_min=0)})
    first = floor.situation._replace(facts=replace(floor.situation.facts, plant=plant))
    said, midnight = await some_days(
        floor, rng, {"operation_finished", *["operation_started"] * starts}, days * 1440
    )
    coordinator = Coordinator(plant, LocalAgents(plant), fallbacks)

    in_order = await after(coordinator, first, [*(event for _, event in said), midnight])
    shuffled = await after(coordinator, first, [*untidy(said, rng), midnight])

    work, stops, standings = history(in_order, starts)
    assert len(work) >= 15 and stops
    assert history(shuffled, starts)[0] == work
    assert history(shuffled, starts)[1:] == (stops, standings)
    assert not fallbacks
