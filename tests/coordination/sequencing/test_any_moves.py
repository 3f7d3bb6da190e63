"""Seeded moves on every kind of stage, among other events."""

import logging
import random
from contextlib import suppress

import pytest

from millwise.coordination.facts.records import changed_records, read_facts
from millwise.coordination.sequencing.chains import key_of
from millwise.coordination.state.pins import PinError
from millwise.search.budget import Budget
from millwise.stages.registry import load_sample, samples_of
from tests.coordination.plants import LivePlant

QUICK = Budget(moves=3000)


def coming(live, line):
    schedule = live.plan.schedules[live.situation.facts.plant.stage_of[line]]
    return [op for op in schedule.by_line.get(line, ()) if not op.has_begun(live.plan.now)]


async def move_something(live, rng, lines):
    """The line, and the operations that are now to follow each other on it."""
    source, line = rng.choices([name for name in lines if len(coming(live, name)) > 3], k=2)
    work = coming(live, source)
    first = rng.randrange(len(work))
    whole = [op for op in work if op.campaign and op.campaign == work[first].campaign]
    moved = whole if whole and rng.random() < 0.3 else work[first : first + rng.randint(1, 2)]
    others = sorted(
        (op for op in coming(live, line) if op not in moved), key=lambda op: abs(op.start - moved[0].start)
    )
    anchor = rng.choice(others[: rng.choice([4, len(others)])] or [None])
    place = {"after": anchor.order, "after_number": anchor.number} if anchor else {"next": True}
    named = {"orders": [op.order for op in moved], "numbers": [op.number for op in moved]}
    await live.send("resequence", line=line, **named, **place)
    return line, [key_of(op) for op in [anchor, *moved] if op]


@pytest.mark.parametrize("kind", ["caster", "hot_mill", "cold_mill", "annealing", "coater", "heat_treatment"])
async def test_an_accepted_move_holds_through_a_stop_a_search_and_a_restart(kind, caplog):
    samples, rng = samples_of(kind), random.Random(1)
    plant, orders = load_sample(samples.sample(next(iter(samples.VARIANTS)), 40, 2))
    live = await LivePlant.start(plant, orders, QUICK)
    (settings,), start, accepted = plant.stages.values(), live.situation, 0
    for turn in range(16):
        live.situation = live.situation if turn % 4 else start
        with suppress(PinError):
            line, keys = await move_something(live, rng, [line.name for line in settings.lines])
            accepted += 1
            await live.send("line_down", line=line, until=live.plan.now + rng.randint(5, 200))
            await live.improve(QUICK)
            order = list(map(key_of, coming(live, line)))
            assert order[order.index(keys[0]) :][: len(keys)] == keys
            assert not [warning for warning in live.plan.warnings if "(pin)" in warning]
    facts = live.situation.facts
    assert read_facts(plant, changed_records(facts), live.plan).entries == facts.entries
    assert accepted >= 4 and not [record for record in caplog.records if record.levelno >= logging.ERROR]
