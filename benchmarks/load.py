"""A flood of events against the real service: how soon each is acknowledged, and how soon planned."""

import asyncio
import gc
import math
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from pathlib import Path
from random import Random
from typing import Any

import click
import grpc

from benchmarks.processes import Postgres, Service
from benchmarks.traffic import Traffic
from millwise.client import Client
from millwise.client.events import event_message
from millwise.samples import Generated, steel_works
from millwise.stages.registry import read_plant
from millwise.v1 import scheduler_pb2 as pb
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceStub

ACKNOWLEDGED_MS, BEHIND_S = 50.0, 2.0
_SENDERS = 4
_PATIENCE_S = 120.0


@dataclass
class Flood:
    """Times count from the moment at which an event was due to be sent, so a late sender hides nothing."""

    acknowledged_s: list[float] = field(default_factory=list)
    planned_s: list[float] = field(default_factory=list)
    """Until a watcher heard of the version that reflects it."""
    moved_orders: list[int] = field(default_factory=list)
    """By each version."""
    failures: list[str] = field(default_factory=list)


def starting_now(works: Generated) -> Generated:
    """The same works, moved in time so that it runs under the real clock."""
    shift = datetime.now(UTC).replace(microsecond=0) - datetime.fromisoformat(works.document["start"])

    def moved(row: Any, *names: str) -> dict[str, Any]:
        return {**row, **{name: (datetime.fromisoformat(row[name]) + shift).isoformat() for name in names}}

    downtime = [moved(stop, "start", "end") for stop in works.document["downtime"]]
    document = moved(works.document, "start") | {"downtime": downtime}
    return Generated(document, [moved(row, "due") for row in works.rows])


async def flood(address: str, requests: Sequence[tuple[float, pb.PushEventRequest]]) -> Flood:
    """Sends each request at its time, whether or not earlier ones have been answered."""
    options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
    channels = [grpc.aio.insecure_channel(address, options) for _ in range(_SENDERS + 1)]
    await asyncio.gather(*(channel.channel_ready() for channel in channels))
    stubs: list[Any] = [SchedulerServiceStub(channel) for channel in channels]
    result, began = Flood(), time.monotonic() + 0.1
    unplanned = {request.event.id: began + offset_s for offset_s, request in requests}

    async def send(stub: Any, request: pb.PushEventRequest, due: float) -> None:
        try:
            await stub.PushEvent(request, timeout=_PATIENCE_S)
            result.acknowledged_s.append(time.monotonic() - due)
        except grpc.aio.AioRpcError as error:
            result.failures.append(f"{request.event.id}: {error.details()}")
            unplanned.pop(request.event.id, None)

    async def watch() -> None:
        async for update in stubs[-1].WatchVersions(pb.WatchVersionsRequest()):
            if ids := update.summary.cause.event_ids:
                result.planned_s += [time.monotonic() - unplanned.pop(name) for name in ids]
                result.moved_orders.append(update.summary.kpis.moved_orders)
            if not unplanned:
                return

    watching = asyncio.create_task(watch())
    async with asyncio.TaskGroup() as sending:
        for n, (offset_s, request) in enumerate(requests):
            await asyncio.sleep(began + offset_s - time.monotonic())
            sending.create_task(send(stubs[n % _SENDERS], request, began + offset_s))
    await asyncio.wait([watching], timeout=_PATIENCE_S if unplanned else 0)
    if not watching.cancel():
        watching.result()
    result.failures += [f"{name}: no version reflects it" for name in unplanned]
    await asyncio.gather(*(channel.close() for channel in channels))
    return result


def poisson_requests(
    works: Generated, rate: float, seconds: float, seed: int
) -> list[tuple[float, pb.PushEventRequest]]:
    plant, random, now = read_plant(works.document), Random(seed), datetime.now(UTC)
    traffic = Traffic("mes", works.rows, list(plant.stage_of), seed)
    offsets = list(accumulate(random.expovariate(1) for _ in range(max(1, round(rate * seconds)))))
    offsets = [offset * seconds / offsets[-1] for offset in offsets]
    events = (
        event_message(traffic.event(now + timedelta(seconds=s)), lambda: plant.timeline.zone) for s in offsets
    )
    return [(offset, pb.PushEventRequest(event=event)) for offset, event in zip(offsets, events, strict=True)]


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1] if values else math.inf


def report(result: Flood) -> bool:
    """Prints the figures, and says whether they meet the targets."""
    click.echo("| ms until | median | 99th percentile | longest |\n| --- | ---: | ---: | ---: |")
    for name, times in (("acknowledged", result.acknowledged_s), ("in a plan", result.planned_s)):
        cells = (f"{1000 * percentile(times, share):,.1f}" for share in (0.5, 0.99, 1))
        click.echo(f"| {name} | {' | '.join(cells)} |")
    versions = f"{len(result.moved_orders):,} versions"
    moved = f"the median one moved {percentile(result.moved_orders, 0.5)} orders"
    click.echo(f"\n{len(result.planned_s):,} events in {versions}; {moved}. {len(result.failures):,} failed.")
    for failure in result.failures[:10]:
        click.echo(f"  {failure}")
    quick = 1000 * percentile(result.acknowledged_s, 0.99) <= ACKNOWLEDGED_MS
    return quick and percentile(result.planned_s, 1) <= BEHIND_S and not result.failures


@click.command(context_settings={"show_default": True})
@click.option("--orders", type=click.IntRange(20), default=600)
@click.option("--rate", type=click.FloatRange(0.1), default=200.0, help="Events a second.")
@click.option("--seconds", type=click.FloatRange(0.1), default=60.0)
@click.option("--database", type=click.Choice(["sqlite", "postgresql"]), default="sqlite")
@click.option("--seed", default=0, help="Of the works and of the events.")
def main(orders: int, rate: float, seconds: float, database: str, seed: int) -> None:
    """Flood `millwise serve` on a generated steel works, under the real clock.

    Exit status 1 says that an event failed, that more than 1 % took over 50 ms to be acknowledged, or that
    one took over 2 s to reach the plan.
    """
    with ExitStack() as stack:
        folder, environment = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        if database == "postgresql":
            postgres = Postgres(Path(stack.enter_context(tempfile.TemporaryDirectory())))
            postgres.start()
            stack.callback(postgres.stop)
            environment["MILLWISE_DATABASE"] = postgres.new_database()
        works = starting_now(steel_works(orders, seed))
        works.write(folder)
        service = Service(folder, "--time-limit", "5", environment=environment)
        service.start()
        stack.callback(service.stop)
        with Client(service.address, retry_s=0) as client:
            service.wait_until_settled(client)
        requests = poisson_requests(works, rate, seconds, seed)
        gc.disable()  # the sender's own pauses would count against the service
        result = asyncio.run(flood(service.address, requests))
        errors = [line for line in service.log.read_text().splitlines() if line[9:].startswith("error")]
        result.failures += errors
    met = report(result)
    click.echo("The targets are met." if met else "The targets are missed.")
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
