"""A journal that keeps events for 2 days, and their ids for 3 more."""

import gzip
import json
import time
from contextlib import closing

import pytest
from click.testing import CliRunner

from millwise.cli.main import millwise
from millwise.gateway import upkeep
from millwise.gateway.refusals import ConflictError, NotKeptError, NotRetractableError
from millwise.gateway.upkeep import FINISHED_ORDERS_DAYS, Horizon
from millwise.journal import horizon
from millwise.journal.backup import back_up, restore
from millwise.journal.database import StoreError, database_url
from millwise.journal.store import Store
from millwise.stages.common.sample import START
from tests.coordination.plants import row
from tests.gateway.services import at_work, new_service, send, until

KEPT = Horizon(events_days=2, ids_days=3)


@pytest.fixture
def go_to(monkeypatch):
    """Sets the wall clock to noon of a day, and has a service do its upkeep."""

    async def go_to(day, service=None):
        monkeypatch.setattr(time, "time", lambda: (20_000.5 + day) * horizon.DAY_S)
        if service:
            await service.upkeep.once()

    return go_to


def audit(url, *options):
    place = ["--database", url.render_as_string(hide_password=False)]
    return CliRunner().invoke(millwise, ["audit", *options, *place], catch_exceptions=False)


def archived(folder):
    return [
        line for file in sorted(folder.iterdir()) for line in gzip.decompress(file.read_bytes()).splitlines()
    ]


async def test_an_old_event_is_known_by_its_id_and_later_not_at_all(url, go_to):
    await go_to(0)
    async with at_work(url, horizon=KEPT) as service:
        note = {"order": "Z", "fields": {"a": "1", "b": "2"}}
        first = await send(service, "note", "order_changed", **note)
        await send(service, "hold", "quality_hold", order="Z")
        await go_to(2, service)
        await send(service, "undo", "retract", event="hold")
        assert len(audit(url, "--json").stdout.splitlines()) == 3

        await go_to(3, service)
        listed = audit(url, "--json")
        assert [json.loads(line)["event"]["id"] for line in listed.stdout.splitlines()] == ["undo"]
        assert "2 earlier events are beyond the journal's horizon" in listed.stderr
        again = await send(service, "note", "order_changed", order="Z", fields={"b": "2", "a": "1"})
        assert again == first._replace(duplicate=True)
        with pytest.raises(ConflictError):
            await send(service, "note", "quality_hold", order="Z")
        for name in ("note", "undo"):
            with pytest.raises(NotRetractableError, match="beyond the journal's horizon"):
                await send(service, "late", "retract", event=name)

        await go_to(8, service)
        with pytest.raises(NotKeptError):
            await send(service, "late", "retract", event="note")
        assert not service.store_fault
    async with at_work(url, horizon=KEPT) as service:
        receipt = await send(service, "hold", "quality_hold", order="Z")
        assert (receipt.duplicate, receipt.version) == (False, 5)
    async with new_service(url) as service:
        assert service.backlog == 0 and "Z" in service.situation.plan.unplanned


async def test_by_default_all_is_kept_and_so_is_an_event_that_is_not_yet_planned(sqlite, go_to):
    await go_to(0)
    async with at_work(sqlite) as service:
        await send(service, "planned", "quality_hold", order="Z")
        await go_to(5000, service)
        assert "planned" in audit(sqlite).stdout
    await go_to(0)
    async with new_service(sqlite, horizon=KEPT) as without_agents:
        await send(without_agents, "pending", "quality_release", order="Z", wait=False)
        await go_to(5000, without_agents)
    async with at_work(sqlite) as service:
        assert (await send(service, "pending", "quality_release", order="Z")).version == 3


async def test_the_archive_has_each_event_once_whatever_fails_on_the_way(
    sqlite, go_to, tmp_path, monkeypatch
):
    def fail(*_, **__):
        raise StoreError("the connection broke")

    folder = tmp_path / "archive"
    monkeypatch.setattr(horizon, "_ROWS", 2)
    await go_to(0)
    async with at_work(sqlite, horizon=Horizon(2, 3, folder)) as service:
        for n in range(5):
            await go_to(n // 3)
            await send(service, f"ł{n}", "quality_hold", order="Z")
        await send(service, "undo", "retract", event="ł0")
        lines = audit(sqlite, "--json").stdout_bytes.splitlines()
        await go_to(9, service)  # the folder is missing
        assert audit(sqlite, "--json").stdout_bytes.splitlines() == lines
        folder.mkdir()
        with monkeypatch.context() as patched:
            patched.setattr(upkeep.horizon, "drop", fail)
            await service.upkeep.once()
        assert archived(folder) == lines[:2]
        await service.upkeep.once()
        assert archived(folder) == lines and not audit(sqlite, "--json").stdout
    back_up(sqlite, tmp_path / "backup")
    restore(tmp_path / "backup", restored := database_url(tmp_path / "restored"))
    with closing(Store(restored)) as store:
        assert store.open().last_number == 6


async def test_a_finished_order_is_forgotten_only_when_no_book_has_listed_it_for_long(url, go_to):
    await go_to(0)
    now = [START]
    async with at_work(url, horizon=KEPT, clock=lambda: now[0], tick_s=0.01) as service:
        now[0] = START.replace(day=START.day + 9)
        await until(lambda: service.situation.facts.retired == {"X", "Y"})
        await go_to(1, service)
        await go_to(50, service)
        await send(service, "book", "book_replaced", orders={"X": row(130), "Z": row(250)})
        await go_to(4 + FINISHED_ORDERS_DAYS, service)
        assert service.situation.facts.retired == {"X"}
        assert (await send(service, "again", "order_added", order="Y", fields=row())).version
    async with new_service(url) as service:
        assert "X" in service.situation.facts.retired and "Y" in service.situation.facts.entries


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ("--archive old", "need --keep-events-days"),
        ("--keep-ids-days 7", "need --keep-events-days"),
        ("--keep-events-days 7 --archive plant.yaml/old", "--archive: cannot write"),
    ],
)
def test_a_setting_that_could_not_work_is_refused_at_the_start(options, fault, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.yaml").touch()
    result = CliRunner().invoke(millwise, ["serve", "plant.yaml", *options.split()])
    assert result.exit_code == 2 and fault in result.stderr
