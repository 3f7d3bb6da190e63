"""Restarts with a changed plant file."""

import pytest

from millwise.plant.errors import InputError
from millwise.stages.registry import plant_document, read_plant
from tests.coordination.plants import book, row
from tests.gateway.services import at_work, calm_plant, event, send, start_of


def edited(edit):
    document = plant_document(calm_plant())
    edit(document)
    return read_plant(document)


def without_a2(document):
    document["stages"]["first"]["lines"].pop()


async def test_a_new_stop_in_the_plant_file_is_planned_round(url):
    async with at_work(url):
        pass
    stop = {key: value for key, value in event("", "", line="A1", start=0, end=45).items() if value}
    for _ in range(2):
        async with at_work(url, calm_plant(downtime=[stop])) as service:
            plan = service.situation.plan
            assert (plan.version, plan.cause.kind, start_of(service, "X")) == (2, "plant_changed", 45)


async def test_a_file_without_a_start_keeps_the_stored_one(sqlite):
    async with at_work(sqlite) as service:
        start = service.plant.start
    async with at_work(sqlite, edited(lambda document: document.pop("start"))) as service:
        assert (service.plant.start, service.situation.plan.version) == (start, 1)


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda document: document.update(start="2026-02-01T00:00Z"), "field start: the stored plan starts"),
        (lambda document: document.update(timezone="Asia/Tokyo"), "field timezone"),
        (lambda document: document["stages"].pop("second"), "stages.second: is gone, but the plan has 3"),
        (lambda document: document["stages"]["first"]["lines"].pop(0), "A1 is gone, but X is under way"),
    ],
)
async def test_a_change_that_does_not_fit_is_refused_and_harms_nothing(sqlite, edit, reason):
    async with at_work(sqlite) as service:
        await send(service, "e1", "line_up", line="B", at=10)
    with pytest.raises(InputError, match=reason):
        async with at_work(sqlite, edited(edit)):
            pass
    async with at_work(sqlite) as service:
        assert service.situation.plan.version == 2


@pytest.mark.parametrize(("now", "lines"), [(0, {"A1"}), (65, set())])
async def test_work_on_a_removed_line_moves_unless_it_is_done(sqlite, now, lines):
    async with at_work(sqlite, orders=lambda plant: book(plant, N=row(width_mm=900))) as service:
        await send(service, "e1", "pin", order="N", stage="first", line="A2")
        await send(service, "e2", "unpin", order="N", stage="first", at=now)
        assert service.situation.plan.schedules["first"].by_line.keys() == {"A2"}
    async with at_work(sqlite, edited(without_a2)) as service:
        assert service.situation.plan.schedules["first"].by_line.keys() == lines
        assert start_of(service, "N", "second") >= 65
