"""The service stores what was done, and events go on from it."""

from datetime import timedelta

import pytest

from millwise.coordination.planning import local_coordinator
from millwise.gateway.access import LOCAL
from millwise.journal.database import database_url
from millwise.plant.errors import InputError
from millwise.stages.common.sample import START
from tests.coordination.going_live.works import CAST, campaigns, caster, done_of, slabs, starts
from tests.gateway.services import at_work, send

UNDER_WAY = {"order": "S0", "line": "CC", "start": -4}


def live(folder, plant, *rows, **settings):
    def done(plant, orders):
        return done_of(plant, orders, *rows)

    return at_work(database_url(folder), plant, orders=lambda its: slabs(its, 7), done=done, **settings)


def outline(service):
    plan = service.situation.plan
    return starts(plan)[0], campaigns(plan).count("C7")


@pytest.mark.parametrize("strict", [False, True])
async def test_reports_and_retractions_go_on_from_it_after_a_restart(strict, tmp_path, caplog):
    plant = caster(replanning={"require_reports": strict})
    async with live(tmp_path, plant, CAST, UNDER_WAY) as service:
        facts = service.situation.facts
        assert outline(service) == (6, 1)
    async with live(tmp_path, plant, {"order": "unknown"}) as service:
        assert service.situation.facts.entries == facts.entries
        assert "what is done is ignored" in caplog.text
        await send(service, "end", "operation_finished", order="S0", stage="caster", line="CC", at=3)
        assert outline(service) == (3, 1)
    async with live(tmp_path, plant) as service:
        await service.submit({"id": "undo", "kind": "retract", "event": "end"}, LOCAL, wait=True)
        assert outline(service) == (6, 1)
        assert [order.id for order in service.situation.facts.orders] == [f"S{n}" for n in range(7)]


def clock_at(minutes):
    return lambda: START + timedelta(minutes=minutes)


@pytest.mark.parametrize("rows", [[CAST], [CAST, UNDER_WAY]])
async def test_under_the_real_clock_a_cast_runs_until_the_plan_begins(rows, tmp_path):
    async with live(tmp_path, caster(), *rows, clock=clock_at(600), time_limit_s=0.3) as service:
        assert (service.situation.plan.now, outline(service)) == (600, (600, 3 - len(rows)))
        assert all(op.order.startswith("S") for op in service.next_work("CC").operations)


async def test_reports_from_between_the_export_and_the_start_add_to_the_cast(tmp_path):
    async with live(tmp_path, caster(), CAST | {"as_of": 595}, clock=clock_at(600)) as service:
        await send(service, "late", "operation_started", order="S6", stage="caster", line="CC", at=597)
        assert outline(service) == (607, 1)


async def test_an_order_that_was_done_is_said_to_be_finished(tmp_path):
    async with live(tmp_path, caster(), {"order": "S0", "stage": "caster"}) as service:
        assert (await service.why("S0")).summary == "S0 is finished."


async def test_under_the_real_clock_a_time_to_come_is_refused(tmp_path):
    with pytest.raises(InputError, match="has not yet come"):
        async with live(tmp_path, caster(), UNDER_WAY | {"start": 120}, clock=clock_at(60)):
            pass


async def test_stand_ins_leave_the_plan_like_finished_work(tmp_path):
    plant = caster()
    async with live(tmp_path, plant, CAST) as service:
        situation = service.situation
    later = await local_coordinator(plant).tick(situation, 3 * 24 * 60)
    assert len(situation.facts.entries) == 8
    assert set(later.facts.entries) < {f"S{n}" for n in range(7)}
