"""Seeded runs of every kind of event on whole plants: each plan is valid, and holds what was reported."""

import random
from collections import Counter
from contextlib import suppress

import pytest

from millwise.coordination.agent.local import LocalAgents
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts.records import changed_records, read_facts
from millwise.coordination.publish.checker import Checker
from millwise.coordination.queries.why import why
from millwise.coordination.rounds.workload import Workload
from millwise.coordination.state.routing import Routing
from millwise.plant.errors import InputError
from millwise.plant.events import Event
from millwise.plant.plan import INTERNAL
from millwise.plant.plant import Replanning
from millwise.samples import aluminium_plant, melt_shop, six_stages
from millwise.search.budget import Budget
from tests.coordination.plants import LivePlant
from tests.coordination.publish.test_checker import Fallbacks
from tests.coordination.rules.works import with_every_rule

KINDS = tuple(model.model_fields["kind"].default for model in Event.__args__)
REPORTS = ("operation_started", "operation_progressed", "operation_finished")


def fields_of(kind, live, now, rng):
    facts, plan = live.situation
    orders = facts.orders
    near = sorted(plan.operations, key=lambda op: abs(op.start - now))[:12]
    op = rng.choice(near if rng.random() < 0.6 else list(plan.operations))
    order, later = op.order, now + rng.choice([15, 25, 120, 480])
    some_line = rng.choice([op.line, rng.choice(facts.plant.stages[op.stage].resources)])
    due = {"due": facts.plant.timeline.stamp(later + 600), "priority": "5"}
    held = [key for key, entry in facts.entries.items() if entry.standing == "held"]
    stops = [(line, stop) for line, listed in facts.stops.items() for stop in listed]
    down = [line for line, stop in stops if stop.estimated]
    upkeep = [(line, stop.start) for line, stop in stops if stop.kind == "maintenance"] or [(op.line, later)]
    report = {"order": order, "stage": op.stage, "line": some_line, "campaign": rng.choice([None, None, "C"])}
    ahead = [
        other.order for other in plan.schedules[op.stage].by_line[op.line] if not other.has_begun(now)
    ] or [order]
    place = rng.choice([{}, {"next": True}, {"after": ahead[-1]}])
    return {
        "resequence": {"line": op.line, "orders": ahead[2::-1], **place},
        "line_down": {"line": op.line, "until": rng.choice([None, later, later])},
        "line_up": {"line": rng.choice(down or [op.line])},
        **{
            name: {"line": op.line, "start": later, "end": later + 90}
            for name in ("maintenance", "shift_added")
        },
        "maintenance_cancelled": dict(zip(("line", "start"), rng.choice(upkeep), strict=True)),
        "line_slowed": {"line": op.line, "factor": 1.5, "until": later},
        "order_added": {"order": f"N{rng.getrandbits(20)}", "fields": {**rng.choice(orders).fields, **due}},
        "order_changed": {"order": order, "fields": rng.choice([due, dict(rng.choice(orders).fields)])},
        "material_delayed": {"order": order, "until": later},
        "quality_release": {"order": rng.choice(held or [order])},
        "pin": {
            "order": order,
            "stage": op.stage,
            **rng.choice([{}, {"start": op.start + 200}, {"line": some_line}]),
        },
        "book_replaced": {"orders": {o.id: dict(o.fields) for o in rng.sample(orders, len(orders) - 1)}},
        "retract": {"event": rng.choice(live.sent or ["none"])},
        **{name: {"order": order} for name in ("order_cancelled", "quality_hold")},
        **{name: {"order": order, "stage": op.stage} for name in ("rework", "unpin")},
        **dict.fromkeys(REPORTS, report),
        "operation_progressed": report | {"remaining_min": rng.choice([0, 5, 100])},
    }[kind]


def begun(plan, now):
    return Counter(
        (op.order, op.stage, op.line, op.start, op.campaign, repr(op.details))
        for op in plan.operations
        if op.has_begun(now)
    )


def assert_history_is_as_reported(situation):
    facts, plan = situation
    tolerance = facts.plant.replanning.tolerance_min
    shown = {
        (o.order, o.stage, o.number): o for s in plan.schedules.values() for o in s.operations if o.reported
    }
    runs = {(key, run.stage, run.number): run for key, entry in facts.entries.items() for run in entry.runs}
    assert shown.keys() == runs.keys()
    for key, run in runs.items():
        op = shown[key]
        assert op.line == run.line and op.start <= op.end
        assert op.start <= run.first_time + tolerance
        assert run.start is None or abs(op.start - run.start) <= tolerance
        assert run.end is None or abs(op.end - run.end) <= tolerance


def keeps_the_past(kind, fields, before):
    """Assumed work is taken back for a new route or a move, and estimated again around reported work."""
    rolling = any(stop.estimated for stops in before.facts.stops.values() for stop in stops)
    rerouted = kind == "order_changed" and len(fields["fields"]) > 2
    moved = kind == "pin" and "line" in fields
    strict = before.facts.plant.replanning.require_reports
    reported = any(op.reported for op in before.plan.operations)
    return not (rolling or rerouted or moved or strict or reported or kind in (*REPORTS, "retract"))


async def play(plant, orders, seed, transport, rounds=4, late_min=0, reports=1):
    """Gives the kinds of event that were accepted."""
    rng, fallbacks, applied = random.Random(seed), Fallbacks(), set()
    coordinator = Coordinator(plant, transport, fallbacks)
    live = await LivePlant.start(plant, orders, Budget(moves=20_000), coordinator)
    kinds, stored = (
        (*(k for k in KINDS if k not in REPORTS), *reports * REPORTS),
        changed_records(live.situation.facts),
    )
    step_min = 60 * live.plan.kpis.makespan_h / (rounds * len(kinds))
    for n, kind in enumerate(kind for _ in range(rounds) for kind in rng.sample(kinds, len(kinds))):
        before = live.situation
        at = before.plan.now + rng.choice([0, rng.uniform(0, 2 * step_min), -rng.uniform(0, late_min)])
        fields = fields_of(kind, live, at, rng)
        with suppress(InputError):
            await live.send(kind, at, **fields)
            applied.add(kind)
        if n % 16 == 0:
            await live.improve(Budget(moves=5_000))
        facts, plan = live.situation
        workload = Workload.of(coordinator.routing, facts, plan.schedules, plan.unplanned)
        verdict = Checker().check(workload, plan.schedules)
        assert (verdict.violations, verdict.reports) == ([], plan.reports)
        assert verdict.kpis.cost == pytest.approx(plan.kpis.cost)
        assert (
            n % 8
            or workload.itineraries == Workload.of(Routing(plant), facts, None, plan.unplanned).itineraries
        )
        assert not fallbacks
        assert_history_is_as_reported(live.situation)
        if at >= before.plan.now and keeps_the_past(kind, fields, before):
            assert begun(plan, plan.now) == begun(before.plan, plan.now)
        assert why(live.situation, rng.choice(facts.orders).id).summary
        assert not any(
            INTERNAL in (row.order or "") for row in (*plan.operations, *plan.activities, *plan.changes)
        )
        stored |= changed_records(facts, before.facts)
    assert read_facts(plant, stored, live.plan).entries == live.situation.facts.entries
    return applied


@pytest.mark.parametrize("generate", [six_stages, aluminium_plant])
async def test_every_kind_of_event_gives_a_valid_plan_and_leaves_the_past_alone(generate):
    applied = set()
    for seed in range(3):
        plant, orders = generate(40, seed).load()
        applied |= await play(plant, orders, seed, LocalAgents(plant), reports=seed // 2)
    assert applied == set(KINDS)


@pytest.mark.parametrize(("seed", "strict"), [(0, False), (1, True)])
@pytest.mark.parametrize("generate", [six_stages, aluminium_plant])
async def test_late_events_and_reports_of_anything_give_a_valid_plan(generate, seed, strict):
    plant, orders = generate(30, seed).load()
    plant = plant.model_copy(update={"replanning": Replanning(require_reports=strict)})
    assert await play(plant, orders, seed, LocalAgents(plant), 3, late_min=300, reports=8) >= set(REPORTS)


@pytest.mark.parametrize(("seed", "strict"), [(1, False), (2, True)])
async def test_any_events_give_a_valid_plan_under_all_of_a_plants_own_rules(seed, strict):
    plant, orders = with_every_rule(70, seed, replanning={"require_reports": strict}).load()
    applied = await play(plant, orders, seed, LocalAgents(plant), 2, 100 * seed, 3 * seed)
    assert applied >= {"line_down", "order_added"}


@pytest.mark.parametrize("seed", range(2))
async def test_any_events_give_a_melt_shop_a_valid_plan(seed):
    plant, orders = melt_shop(20, seed).load()
    assert await play(plant, orders, seed, LocalAgents(plant), 2 - seed, 100 * seed, 3 * seed) >= {
        "line_down",
        "order_added",
    }
