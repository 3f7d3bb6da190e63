"""What `/metrics` says of a small plant, whose figures can be worked out by hand."""

from contextlib import asynccontextmanager

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families

from millwise.journal.database import database_url
from millwise.plant.errors import InputError
from tests.coordination.plants import book, row
from tests.gateway.services import at_work, calm_plant, new_service, ports, send


class Scrape:
    def __init__(self, text):
        self.samples = [
            sample for family in text_string_to_metric_families(text) for sample in family.samples
        ]

    def __call__(self, name, **labels):
        found = [
            s.value
            for s in self.samples
            if s.name == f"millwise_{name}" and labels.items() <= s.labels.items()
        ]
        return sum(found) if found else None

    @property
    def series(self):
        return {(sample.name, *sample.labels.values()) for sample in self.samples}


@asynccontextmanager
async def scraping(service):
    async with ports(service) as (_, port), aiohttp.ClientSession() as session:

        async def scrape():
            async with session.get(f"http://127.0.0.1:{port}/metrics") as response:
                return Scrape(await response.text())

        yield scrape


@pytest.fixture
async def plant(tmp_path):
    async with at_work(database_url(tmp_path)) as service, scraping(service) as scrape:
        yield service, scrape


async def test_before_the_first_plan_there_is_health_but_no_cost(tmp_path):
    async with scraping(new_service(database_url(tmp_path))) as scrape:
        read = await scrape()
    assert [read(name) for name in ("plan_version", "plan_stale", "agent_up", "events_total")] == [0, 1, 0, 0]
    assert read("plan_cost") is None and read("plan_published_timestamp_seconds") is None


async def test_an_event_without_effect_is_counted_once_and_as_accepted_too(plant):
    service, scrape = plant
    assert (await scrape())("events_without_effect_total", kind="quality_release") == 0
    for _ in range(2):
        await send(service, "idle", "quality_release", order="X")
    await send(service, "hold", "quality_hold", order="X")
    read = await scrape()
    assert (
        read("events_without_effect_total")
        == read("events_without_effect_total", kind="quality_release")
        == 1
    )
    assert read("events_total", outcome="accepted") == 2


async def test_a_breakdown_shows_in_the_line_and_the_plan_until_it_ends(plant):
    service, scrape = plant
    before = await scrape()
    await send(service, "down", "line_down", at=10, line="A1", until=130)
    read, kpis = await scrape(), service.situation.plan.kpis
    assert (read("line_broken_down", line="A1"), read("line_broken_down"), read("line_stopped")) == (1, 1, 1)
    assert read("line_downtime_seconds", line="A1") == pytest.approx(7200)
    assert read("plan_makespan_seconds") - before("plan_makespan_seconds") == pytest.approx(7200, abs=5)
    assert read("plan_cost") == kpis.cost > before("plan_cost")
    assert read("plan_tardiness_seconds") == pytest.approx(3600 * kpis.tardiness_h)
    assert read("plan_published_timestamp_seconds") == service.published_at
    assert (read("plan_version"), read("plan_versions_total", cause="events")) == (2, 1)
    assert read("event_to_plan_seconds_count") == read("search_seconds_count", stage="first") == 1
    await send(service, "up", "line_up", at=40, line="A1")
    assert (await scrape())("line_broken_down") == 0


async def test_maintenance_is_a_stop_but_no_breakdown(plant):
    service, scrape = plant
    await send(service, "m", "maintenance", line="A1", start=600, end=700)
    await send(service, "later", "line_slowed", at=650, line="B", factor=2, until=660)
    read = await scrape()
    assert (read("line_stopped", line="A1"), read("line_broken_down")) == (1, 0)


async def test_orders_are_counted_by_state_and_when_they_move(plant):
    service, scrape = plant
    first = service.situation.plan.schedules["first"].by_line["A1"]
    await send(service, "pin", "pin", order=first[-1].order, stage="first", start=0)
    assert (await scrape())("moved_orders_total", cause="events") == service.situation.plan.moved_orders > 0
    await send(service, "hold", "quality_hold", order=first[0].order)
    await send(service, "cancel", "order_cancelled", order=first[1].order)
    read = await scrape()
    assert [read("orders", state=state) for state in ("planned", "held", "unplanned")] == [1, 1, 0]


@pytest.mark.parametrize(
    ("kind", "order", "line", "at", "adherence", "off_min"),
    [
        ("started", "X", "A1", 15, "on_time", 15),
        ("started", "X", "A1", 16, "late", 16),
        ("started", "Y", "A1", 5, "early", 55),
        ("finished", "X", "A1", 58, "on_time", 2),
        ("started", "X", "A2", 0, "other_line", 0),
    ],
)
async def test_a_report_is_compared_with_the_plan_in_force_once(
    plant, kind, order, line, at, adherence, off_min
):
    service, scrape = plant
    for event_id in ("report", "report", "repeated under another id"):
        await send(service, event_id, f"operation_{kind}", at=at, order=order, stage="first", line=line)
    read = await scrape()
    assert read("reports_total") == read("reports_total", stage="first", adherence=adherence) == 1
    assert read("report_deviation_seconds_sum") == pytest.approx(60 * off_min, abs=2)


async def test_a_reports_lag_counts_only_if_it_gives_its_time(plant):
    service, scrape = plant
    await send(service, "clock", "quality_hold", at=30, order="Z")
    work = {"order": "X", "stage": "first", "line": "A1"}
    await send(service, "timed", "operation_started", at=2, **work)
    await send(service, "untimed", "operation_progressed", remaining_min=40, **work)
    await send(service, "held", "operation_started", order="Z", stage="second", line="B")
    read = await scrape()
    assert (read("report_lag_seconds_count"), read("report_lag_seconds_sum")) == (1, 28 * 60)
    assert (read("reports_total"), read("reports_total", adherence="unplanned")) == (2, 1)


async def test_a_yards_stock_follows_the_clock(tmp_path):
    yard = {"capacity_t": 15, "overflow_cost_per_t_h": 0}
    stages = {
        "first": {"kind": "line", "lines": [{"name": "A"}]},
        "second": {"kind": "line", "lines": [{"name": "B"}], "yard": yard},
    }
    cells = row(weight_t=20)
    service = at_work(
        database_url(tmp_path), calm_plant(stages=stages), orders=lambda p: book(p, X=cells, Y=cells)
    )
    async with service as service, scraping(service) as scrape:
        await send(service, "down", "line_down", at=1, line="B", until=300)
        stocks = [(await scrape())("stage_yard_stock_t", stage="second")]
        for at in (70, 130, 310, 370):
            await send(service, f"at {at}", "line_slowed", at=at, line="A", factor=1.001, until=at + 1)
            stocks.append((read := await scrape())("stage_yard_stock_t", stage="second"))
    assert stocks == [0, 20, 40, 20, 0] and read("stage_yard_capacity_t") == 15


async def test_whatever_is_sent_makes_no_new_series(plant):
    service, scrape = plant
    before = await scrape()
    for _ in range(2):
        await send(service, "add", "order_added", order="N1", fields={"family": "F", "minutes": "5"})
    for kind, fields in [("no such kind", {}), ("line_down", {"line": 'no "such" line'})]:
        with pytest.raises(InputError):
            await send(service, "bad", kind, **fields)
    read = await scrape()
    assert read.series == before.series
    counted = {
        tuple(s.labels.values()) for s in read.samples if s.name == "millwise_events_total" and s.value
    }
    assert counted == {
        ("order_added", "accepted"),
        ("order_added", "duplicate"),
        ("unknown", "refused"),
        ("line_down", "refused"),
    }
