import asyncio

import pytest

from benchmarks.floor import Connection, Outcome, works_with
from millwise.client import Client
from millwise.journal.database import database_url
from millwise.simulation.floor import Deviations
from tests.gateway.services import at_work, ports


async def played(tmp_path, deviations, **replanning):
    works = works_with(12, 1, improve_s=0, **replanning)
    plant, orders = works.load()
    started = at_work(database_url(tmp_path), plant, orders=lambda _: orders)
    async with started as service, ports(service) as (address, _):
        with Client(address) as client:
            return await asyncio.to_thread(Connection(client, works, deviations).run, 2, 4, 600)


async def test_a_punctual_floor_realises_the_planned_cost(tmp_path):
    outcome = await played(tmp_path, Deviations(0, 0, 0, 0))
    assert not outcome.failed
    assert outcome.realised_cost == pytest.approx(outcome.planned_cost, rel=1e-3)


async def test_the_service_takes_every_event_of_a_floor_that_deviates(tmp_path):
    outcome = await played(tmp_path, Deviations(lost=0.05), require_reports=True)
    assert not outcome.failed, list(outcome.lines())
    assert outcome.sent["books"] == 1 and outcome.sent["reports"] == len(outcome.report_ms) > 100


def test_one_event_refused_or_set_aside_fails_the_run():
    assert Outcome(refused=["mes-1: unknown"]).failed and Outcome(set_aside=["mes-1: failed"]).failed
