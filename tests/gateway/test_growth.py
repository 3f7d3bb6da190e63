"""A long life slows no restart, and an event adds far less than a plan to the store."""

import sqlite3
from contextlib import closing

from sqlalchemy import Engine
from sqlalchemy import event as engine_events

from millwise.gateway.plant_service import running
from millwise.journal.database import sqlite_file
from millwise.journal.store import Store
from millwise.plant.order import read_order
from tests.coordination.plants import row
from tests.gateway.services import at_work, new_service, send
from tests.journal.plans import event_row


async def work_of_a_restart(url, event_id):
    """In tens of steps of SQLite's virtual machine, up to the version for one more event."""
    steps = []

    def count(connection, _):
        connection.set_progress_handler(lambda: steps.append(1), 10)

    engine_events.listen(Engine, "connect", count)
    try:
        async with at_work(url) as service:
            await send(service, event_id, "quality_hold", order="Z")
    finally:
        engine_events.remove(Engine, "connect", count)
    return len(steps)


async def test_a_restart_after_100_000_events_reads_no_more_than_one_after_two(sqlite):
    await work_of_a_restart(sqlite, "first")
    early = await work_of_a_restart(sqlite, "second")
    with closing(Store(sqlite)) as store:
        store.open()
        store.append(rows := [event_row(n)._replace(version=3) for n in range(3, 100_003)])
        store.settle(rows[-1:])
    assert 0 < await work_of_a_restart(sqlite, "last") < 1.5 * early


async def test_an_event_adds_a_small_part_of_a_plan_to_the_store(sqlite):
    def orders(plant):
        return [read_order(plant, f"W{n}", row(minutes=10 + n / 7)) for n in range(300)]

    async with running(new_service(sqlite, orders=orders)) as service:
        for n in range(20):
            await send(service, f"e{n}", "order_added", order=f"N{n}", fields=row())
    with closing(sqlite3.connect(sqlite_file(sqlite))) as database:
        query = "SELECT length(summary) + length(changes) + length(body) FROM versions ORDER BY version"
        whole, *later = (size for (size,) in database.execute(query))
    assert len(later) == 20 and sum(later) / 20 < whole / 5
