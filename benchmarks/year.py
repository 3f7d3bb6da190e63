"""A service lives through a year of a floor's reports, under a simulated clock. Nothing in it may grow."""

import asyncio
import gc
import itertools
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path
from random import Random
from statistics import mean, median
from typing import Any, NamedTuple
from unittest.mock import patch

import click
import psutil

from millwise.coordination.facts import Situation
from millwise.gateway.access import LOCAL
from millwise.gateway.limits import Limits
from millwise.gateway.plant_service import PlantService, Settings, running
from millwise.gateway.upkeep import Horizon
from millwise.journal.backup import back_up
from millwise.journal.database import database_url, file_url
from millwise.journal.store import Store
from millwise.plant.errors import InputError
from millwise.plant.order import Order
from millwise.plant.plan import INTERNAL
from millwise.plant.plant import Plant
from millwise.samples import Generated, six_stages
from millwise.simulation.refill import DAY_MIN, daily_orders, sustainable_rate

Document = dict[str, Any]
MOST_GROWTH = 1.25
"""From the first half of the settled periods to the second. Single periods vary with the work in hand."""
_SETTLED_FROM_DAY = 150
_LISTED_DAYS = 10
_TURN_FOR_THE_CLOCK_S = 0.1


class Period(NamedTuple):
    day: int
    events: int
    orders: int
    disk_mb: float
    memory_mb: float
    start_ms: float
    repair_ms: float


class Floor:
    """It follows the plan, but ends work a little early. It keeps no record that would grow by itself."""

    def __init__(self, first: Situation, days: int, seed: int) -> None:
        self._plant, self._random, self._numbers = first.facts.plant, Random(seed), itertools.count()
        self._intake = daily_orders(first, days + 1, sustainable_rate(first), seed)
        self._listed = {order.id: (0.0, dict(order.fields)) for order in first.facts.orders}

    def reports(self, situation: Situation, now: float) -> list[Document]:
        found = []
        for op in (op for op in situation.plan.operations if op.start < now and INTERNAL not in op.order):
            place = {"order": op.order, "stage": op.stage, "line": op.line, "number": op.number}
            if op.reported < 1:
                found.append(self._event("operation_started", op.start, **place))
            if op.reported < 2 and op.end <= now:
                end = op.end - self._random.uniform(0, 0.03) * (op.end - op.start - op.paused_min)
                found.append(self._event("operation_finished", end, **place))
        return sorted(found, key=lambda event: event["at"])

    def days_events(self, situation: Situation, day: int) -> Iterator[Document]:
        """A new book, which lists finished orders for some days more; a breakdown; a hold by mistake."""
        now, facts = day * DAY_MIN, situation.facts
        self._listed = {
            key: (since, row)
            for key, (since, row) in self._listed.items()
            if key in facts.entries or now - since < _LISTED_DAYS * DAY_MIN
        }
        self._listed |= {order.id: (now, dict(order.fields)) for order in self._intake[day - 1].orders}
        yield self._event("book_replaced", now, orders={key: row for key, (_, row) in self._listed.items()})
        line, until = self._random.choice(list(self._plant.stage_of)), self._plant.timeline.moment(now + 45)
        yield self._event("line_down", now, line=line, until=until)
        yield (hold := self._event("quality_hold", now, order=next(reversed(self._listed))))
        yield self._event("retract", now, event=hold["id"])

    def _event(self, kind: str, at: float, **fields: object) -> Document:
        return {
            "id": f"mes-{next(self._numbers)}",
            "kind": kind,
            "at": self._plant.timeline.moment(at),
            **fields,
        }


class Year:
    def __init__(self, plant: Plant, orders: list[Order], horizon: Horizon | None, folder: Path) -> None:
        self.refused = self.set_aside = self._sent = 0
        self._plant, self._orders, self._folder, self._now = plant, orders, folder, 0.0
        self._settings = Settings(
            lambda: datetime.fromtimestamp(self._unix_time(), UTC),
            time_limit_s=1.0,
            horizon=horizon,
            tick_s=_TURN_FOR_THE_CLOCK_S / 4,
            limits=Limits(events_per_s=1e9),
        )

    async def live(self, days: int, period_days: int, batches: int, seed: int) -> list[Period]:
        url, periods, cpu_ms = database_url(self._folder / "state"), list[Period](), list[float]()
        with patch("time.time", self._unix_time):
            async with running(PlantService(self._plant, Store(url), self._settings, self._book)) as service:
                assert service.situation is not None
                floor = Floor(service.situation, days, seed)
                for day in range(1, days + 1):
                    for batch in range(1, batches + 1):
                        self._now, began = DAY_MIN * (day - 1 + batch / batches), time.process_time()
                        reports = floor.reports(service.situation, self._now)
                        await asyncio.gather(*(self._send(service, report) for report in reports))
                        cpu_ms += [1000 * (time.process_time() - began)] * bool(reports)
                    for event in floor.days_events(service.situation, day):
                        await self._send(service, event)
                    await asyncio.sleep(_TURN_FOR_THE_CLOCK_S)
                    await service.upkeep.once()
                    if day % period_days == 0:
                        periods.append(await self._measure(day, service.situation, median(cpu_ms)))
                        click.echo(
                            "| {} | {:,} | {} | {:.1f} | {:.0f} | {:.0f} | {:.0f} |".format(*periods[-1])
                        )
                        cpu_ms.clear()
        return periods

    async def _send(self, service: PlantService, event: Document) -> None:
        self._sent += 1
        try:
            receipt = await service.submit(event, LOCAL, wait=True)
            self.set_aside += bool(receipt.set_aside)
        except InputError as error:
            self.refused += 1
            click.echo(f"{event['kind']} was refused: {error}", err=True)

    async def _measure(self, day: int, situation: Situation, repair_ms: float) -> Period:
        """The start is that of a second service, on a copy, up to the moment at which it serves the plan."""
        gc.collect()
        memory_mb, state = psutil.Process().memory_info().rss / 2**20, self._folder / "state"
        back_up(database_url(state), copy := self._folder / "copy")
        starts_ms = []
        for _ in range(5):
            began = time.process_time()
            async with PlantService(
                self._plant, Store(file_url(copy)), replace(self._settings, horizon=None)
            ):
                starts_ms.append(1000 * (time.process_time() - began))
        copy.unlink()
        disk_mb = sum(file.stat().st_size for file in state.iterdir()) / 2**20
        orders = len(situation.facts.entries)
        return Period(day, self._sent, orders, disk_mb, memory_mb, min(starts_ms), repair_ms)

    def _book(self, _: Plant) -> list[Order]:
        return self._orders

    def _unix_time(self) -> float:
        return self._plant.start.timestamp() + 60 * self._now


@click.command(context_settings={"show_default": True})
@click.option("--days", type=click.IntRange(1), default=360)
@click.option("--period", type=click.IntRange(1), default=30, help="Days between the rows.")
@click.option("--batches", type=click.IntRange(1), default=4, help="In which a day's reports arrive.")
@click.option("--orders", type=click.IntRange(10), default=120, help="In the first book.")
@click.option("--keep-all", is_flag=True, help="Without a horizon, for comparison.")
@click.option("--seed", default=0, help="Of the works and the floor.")
def main(days: int, period: int, batches: int, orders: int, keep_all: bool, seed: int) -> None:
    """Run a service on SQLite, with its agents in this process, which keeps events 30 days and ids 90 more.

    Times are CPU times. Exit status 1 says that a figure grew by over a quarter after day 150.
    """
    works = six_stages(orders, seed)
    plant, book = Generated({**works.document, "replanning": {"improve_s": 0}}, works.rows).load()
    click.echo(
        "| day | events | orders held | disk MB | memory MB | start ms | repair ms |\n|" + " ---: |" * 7
    )
    with tempfile.TemporaryDirectory() as folder:
        horizon = None if keep_all else Horizon(30, archive=Path(folder, "archive"))
        if horizon:
            horizon.prepare()
        year = Year(plant, list(book), horizon, Path(folder))
        periods = asyncio.run(year.live(days, period, batches, seed))
        archived_mb = sum(file.stat().st_size for file in Path(folder).glob("archive/*")) / 2**20
    click.echo(f"\nRefused: {year.refused}. Set aside: {year.set_aside}. Archive: {archived_mb:.1f} MB.")
    settled = [each for each in periods if each.day >= _SETTLED_FROM_DAY]
    earlier, later = settled[: len(settled) // 2], settled[len(settled) // 2 :]
    growth = {
        name: mean(map(attrgetter(name), later)) / mean(map(attrgetter(name), earlier))
        for name in (Period._fields[3:] if earlier else ())
    }
    grown = [name for name, factor in growth.items() if factor > MOST_GROWTH]
    click.echo(", ".join(f"{name} {factor - 1:+.0%}" for name, factor in growth.items()))
    click.echo(f"Grown: {', '.join(grown) or 'nothing'}.")
    raise SystemExit(bool(grown or year.refused or year.set_aside))


if __name__ == "__main__":
    main()
