"""Seeded runs of every kind of event on whole plants: each plan is valid, and the past never changes."""

import random
from collections import Counter
from contextlib import suppress

import pytest

from millwise.coordination.checker import Checker
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.local import LocalAgents
from millwise.coordination.why import why
from millwise.plant.errors import InputError
from millwise.plant.plan import shown_id
from millwise.samples import aluminium_plant, steel_works
from millwise.search.budget import Budget
from tests.coordination.plants import Shift
from tests.coordination.test_checker import Fallbacks

REPORTS = ("operation_started", "operation_finished")
KINDS = (
    *(
        "line_down",
        "line_up",
        "maintenance",
        "line_slowed",
        "order_added",
        "order_changed",
        "order_cancelled",
    ),
    *(
        "material_delayed",
        "quality_hold",
        "quality_release",
        "rework",
        "pin",
        "unpin",
        "book_replaced",
        *REPORTS,
    ),
)


def fields_of(kind, situation, now, rng):
    facts, plan = situation
    orders = facts.orders
    near = sorted(plan.operations, key=lambda op: abs(op.start - now))[:12]
    op = rng.choice(near if rng.random() < 0.6 else list(plan.operations))
    order, later = shown_id(op.order), now + rng.choice([15, 25, 120, 480])
    some_line = rng.choice([op.line, rng.choice(facts.plant.stages[op.stage].resources)])
    due = {"due": facts.plant.timeline.stamp(later + 600), "priority": "5"}
    held = [key for key, entry in facts.entries.items() if entry.standing == "held"]
    down = [line for line, stops in facts.stops.items() if any(stop.estimated for stop in stops)]
    return {
        "line_down": {"line": op.line, "until": rng.choice([None, later, later])},
        "line_up": {"line": rng.choice(down or [op.line])},
        "maintenance": {"line": op.line, "start": later, "end": later + 90},
        "line_slowed": {"line": op.line, "factor": 1.5, "until": later},
        "order_added": {"order": f"N{rng.getrandbits(20)}", "fields": {**rng.choice(orders).fields, **due}},
        "order_changed": {"order": order, "fields": rng.choice([due, dict(rng.choice(orders).fields)])},
        "material_delayed": {"order": order, "until": later},
        "quality_release": {"order": rng.choice(held or [order])},
        "pin": {"order": order, "stage": op.stage, "start": rng.choice([None, op.start + 200])},
        "book_replaced": {"orders": {o.id: dict(o.fields) for o in rng.sample(orders, len(orders) - 1)}},
        **{name: {"order": order} for name in ("order_cancelled", "quality_hold")},
        **{name: {"order": order, "stage": op.stage} for name in ("rework", "unpin")},
        **{name: {"order": order, "stage": op.stage, "line": some_line} for name in REPORTS},
    }[kind]


def begun(plan, now):
    return Counter(
        (shown_id(op.order), op.stage, op.line, op.start, op.campaign, repr(op.details))
        for op in plan.operations
        if op.has_begun(now)
    )


async def play(plant, orders, seed, transport, rounds=4):
    rng, fallbacks, applied = random.Random(seed), Fallbacks(), set()
    coordinator = Coordinator(plant, transport, fallbacks)
    shift = await Shift.start(plant, orders, Budget(moves=20_000), coordinator)
    step_min = 60 * shift.plan.kpis.makespan_h / (rounds * len(KINDS))
    for n, kind in enumerate(kind for _ in range(rounds) for kind in rng.sample(KINDS, len(KINDS))):
        before = shift.plan
        now = before.now + rng.choice([0, rng.uniform(0, 2 * step_min)])
        rolling = any(stop.estimated for stops in shift.situation.facts.stops.values() for stop in stops)
        with suppress(InputError):
            await shift.send(kind, now, **fields_of(kind, shift.situation, now, rng))
            applied.add(kind)
        if n % 16 == 0:
            await shift.improve(Budget(moves=5_000))
        assert Checker().check(coordinator.board(shift.situation), shift.plan.schedules).violations == []
        if kind not in REPORTS:
            # An estimate that has run out holds up work that was planned for the time in between.
            moment = before.now if rolling else shift.plan.now
            assert begun(shift.plan, moment) == begun(before, moment)
        assert why(shift.situation, rng.choice(shift.situation.facts.orders).id).summary
    assert not fallbacks
    return applied


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("generate", [steel_works, aluminium_plant])
async def test_every_plan_is_valid_and_the_past_never_changes(generate, seed):
    plant, orders = generate(40, seed).load()
    assert len(await play(plant, orders, seed, LocalAgents(plant))) >= len(KINDS) - 2
