import pytest

from benchmarks.flood import Flood, flood
from benchmarks.load import poisson_events, report, starting_now
from millwise.gateway.clock import real_clock
from millwise.gateway.plant_service import running
from millwise.journal.database import database_url
from millwise.samples import six_stages
from tests.gateway.services import new_service, ports


@pytest.mark.parametrize("stream", [False, True])
async def test_every_event_of_a_flood_is_acknowledged_and_planned(tmp_path, stream):
    works = starting_now(six_stages(120))
    plant, orders = works.load()
    service = new_service(database_url(tmp_path), plant, orders=lambda _: orders, clock=real_clock)
    async with running(service), ports(service) as (address, _):
        result = await flood(
            address, poisson_events(works, rate=150, seconds=2, seed=0), stream=stream, reader=True
        )
    assert (len(result.acknowledged_s), len(result.planned_s), result.failures) == (300, 300, [])
    assert sum(result.moved_orders) > 0 and result.plans_read > 0


def test_the_targets_are_the_99th_percentile_of_receipts_and_the_longest_wait_for_a_plan():
    assert report(Flood([0.01] * 99 + [1.0], [1.9]))
    assert not report(Flood([0.01] * 98 + [0.06] * 2, [0.1]))
    assert not report(Flood([0.01], [0.1] * 999 + [2.1]))
    assert not report(Flood([0.01], [0.1], failures=["e1: refused"]))
