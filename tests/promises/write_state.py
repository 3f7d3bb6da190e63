"""Writes a state of the present format, of a generated works. A state that exists is never written again."""

import asyncio
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from millwise.files.plans.plan_json import plan_document
from millwise.gateway.plant_service import running
from millwise.journal.database import database_url, sqlite_file
from millwise.journal.horizon import drop
from millwise.journal.rows import digest
from millwise.journal.store import Store
from millwise.samples import six_stages
from millwise.stages.common.sample import after
from millwise.stages.registry import read_plant
from tests.gateway.services import new_service, send

STATES = Path(__file__).with_name("states")


def essence(plant, plan):
    """What a reader must find in a version, in the terms of a plan file."""
    document = plan_document(plant, plan)
    kept = ("version", "now", "cause", "kpis", "unplanned", "changes", "reports", "operations", "activities")
    return json.loads(json.dumps({key: document[key] for key in kept}))


async def live_through_a_shift(url):
    works = six_stages(10)
    plant = read_plant({**works.document, "replanning": {"improve_s": 0}})
    async with running(
        new_service(url, plant, orders=lambda _: works.load()[1], time_limit_s=1.0)
    ) as service:
        cast = service.situation.plan.schedules["caster"].operations
        first, second, third = cast[0], *[op for op in cast if op.line == cast[0].line][1:3]
        now, place = third.start + 2, {"stage": "caster", "line": first.line}
        await send(service, "finished", "operation_finished", order=first.order, at=first.end, **place)
        await send(service, "changed", "order_changed", order=first.order, fields={"priority": "4"}, at=now)
        await send(service, "rework", "rework", order=second.order, stage="caster")
        await send(service, "down", "line_down", line="CAL1")
        await send(service, "slowed", "line_slowed", line="CRM", factor=1.5, until=2000)
        await send(service, "maintenance", "maintenance", line="CCL", start=900, end=960)
        await send(
            service, "added", "order_added", order="RUSH", fields=dict(works.rows[0]), promised=after(9000)
        )
        await send(service, "delayed", "material_delayed", order="RUSH", until=300)
        await send(service, "hold", "quality_hold", order=third.order)
        await send(service, "pin", "pin", order="RUSH", stage="caster", line="CC1")
        last, before_last = service.situation.plan.schedules["hot_mill"].operations[:-3:-1]
        await send(
            service, "moved", "resequence", line=last.line, orders=[last.order], after=before_last.order
        )
        versions = [await service.versions.plan(n) for n in range(1, service.situation.plan.version + 1)]
    async with new_service(url, plant) as without_agents:
        await send(without_agents, "pending", "quality_release", order=third.order, wait=False)
    with closing(Store(url)) as store:
        store.open()
        digests = {row.number: digest(json.loads(row.body)) for row in store.history.events(99)[:4]}
        store.apply(lambda connection: drop(connection, digests, (), 0.0))
        listed = len(store.history.events(99))
    more = {"events": listed, "promised": {"RUSH": 9000}, "placed": [last.order]}
    return more | {"costs": [plan.kpis.cost for plan in versions], "newest": essence(plant, versions[-1])}


def main():
    with tempfile.TemporaryDirectory() as folder:
        url = database_url(folder)
        expected = asyncio.run(live_through_a_shift(url))
        with closing(sqlite3.connect(sqlite_file(url))) as database:
            (number,) = database.execute("SELECT version_num FROM alembic_version").fetchone()
            dump = "\n".join(database.iterdump())
    STATES.mkdir(exist_ok=True)
    with (STATES / f"format_{number}.sql").open("x") as file:
        file.write(f"-- Generated data, not a real plant's.\n{dump}\n")
    (STATES / f"format_{number}.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
