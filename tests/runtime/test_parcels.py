"""Situations between the gateway and its coordinator's process."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

from millwise.coordination.facts.records import changed_records
from millwise.coordination.planning import local_coordinator
from millwise.plant.errors import InputError
from millwise.runtime.parcels import Parcels
from millwise.samples import aluminium_plant, steel_works
from millwise.search.budget import Budget
from tests.coordination.plants import Shift
from tests.coordination.test_any_events import KINDS, fields_of


class FarCoordinator:
    """All that goes in or comes out is packed and unpacked."""

    def __init__(self, plant):
        self.near, self.far, self._coordinator = (
            Parcels(first=True),
            Parcels(first=False),
            local_coordinator(plant),
        )
        self.sent_bytes = 0

    def __getattr__(self, name):
        async def call(*arguments):
            self.sent_bytes = len(request := self.near.pack(arguments))
            result = await getattr(self._coordinator, name)(*self.far.unpack(request))
            return self.near.unpack(self.far.pack(result))

        return call


async def far_shift(plant, orders):
    return await Shift.start(plant, orders, Budget(moves=5_000), FarCoordinator(plant))


@pytest.mark.parametrize(("generate", "seed"), [(steel_works, 0), (aluminium_plant, 1)])
async def test_any_events_give_the_same_versions_and_records_as_in_one_process(generate, seed):
    plant, orders = generate(30, seed).load()
    here, there = await Shift.start(plant, orders, Budget(moves=5_000)), await far_shift(plant, orders)
    rng = random.Random(seed)
    for kind in rng.sample(2 * list(KINDS), 2 * len(KINDS)):
        now, records = here.plan.now + rng.uniform(0, 30), []
        fields = fields_of(kind, here, now, rng)
        for shift in (here, there):
            before = shift.situation.facts
            with suppress(InputError):
                await shift.send(kind, now, **fields)
            records.append(changed_records(shift.situation.facts, before))
        assert (there.situation, records[1]) == (here.situation, records[0])
    assert there.plan.version > len(KINDS)


async def test_what_the_other_end_holds_is_not_sent_again_and_comes_back_as_the_same_object():
    shift = await far_shift(*steel_works(60).load())
    retired = frozenset(f"order {n}" for n in range(1000))
    shift.situation = shift.situation._replace(facts=replace(shift.situation.facts, retired=retired))
    await shift.send("line_up", line="CC1")
    before, order = shift.situation, next(iter(shift.situation.facts.entries))
    await shift.send("quality_hold", order=order)
    assert shift.coordinator.sent_bytes < 1000
    facts = shift.situation.facts
    assert [key for key, entry in facts.entries.items() if entry is not before.facts.entries[key]] == [order]
    assert facts.retired is retired and facts.plant is before.facts.plant


async def test_an_old_situation_and_a_message_that_cannot_be_packed_leave_the_ends_in_step():
    shift = await far_shift(*steel_works(30).load())
    old, (near, far) = shift.situation, (shift.coordinator.near, shift.coordinator.far)
    for at in (10, 20, 30):
        await shift.send("line_down", at, line="CC1", until=at + 60)
    with pytest.raises(TypeError):
        near.pack([old, (n for n in ())])
    assert far.unpack(near.pack([shift.situation, old])) == [shift.situation, old]
