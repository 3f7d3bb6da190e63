"""A flood of events against the real service: how soon each is acknowledged, and how soon planned."""

import asyncio
import gc
import math
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import click
import psutil

from benchmarks.flood import Flood, Timetable, flood
from benchmarks.processes import Postgres, Service
from benchmarks.traffic import Traffic
from millwise.client import Client
from millwise.client.events import event_message
from millwise.samples import Generated, six_stages
from millwise.stages.registry import read_plant

ACKNOWLEDGED_MS, BEHIND_S = 25.0, 2.0


def starting_now(works: Generated) -> Generated:
    """The same works, moved in time so that it runs under the real clock."""
    shift = datetime.now(UTC).replace(microsecond=0) - datetime.fromisoformat(works.document["start"])

    def moved(row: Any, *names: str) -> dict[str, Any]:
        return {**row, **{name: (datetime.fromisoformat(row[name]) + shift).isoformat() for name in names}}

    downtime = [moved(stop, "start", "end") for stop in works.document["downtime"]]
    document = moved(works.document, "start") | {"downtime": downtime}
    return Generated(document, [moved(row, "due") for row in works.rows])


def poisson_events(works: Generated, rate: float, seconds: float, seed: int) -> Timetable:
    plant, random, now = read_plant(works.document), Random(seed), datetime.now(UTC)
    traffic = Traffic("mes", works.rows, list(plant.stage_of), seed)
    offsets = list(accumulate(random.expovariate(1) for _ in range(max(1, round(rate * seconds)))))
    offsets = [offset * seconds / offsets[-1] for offset in offsets]
    events = (
        event_message(traffic.event(now + timedelta(seconds=s)), lambda: plant.timeline.zone) for s in offsets
    )
    return list(zip(offsets, events, strict=True))


class Load(NamedTuple):
    rate: float = 200.0
    seconds: float = 60.0
    database: str = "sqlite"
    stream: bool = False
    reader: bool = False
    seed: int = 0


def flooded(works: Generated, load: Load, variables: Mapping[str, str] | None = None) -> Flood:
    """Starts a service with these variables in its environment, and floods it."""
    with ExitStack() as stack:
        folder, environment = Path(stack.enter_context(tempfile.TemporaryDirectory())), dict(variables or {})
        if load.database == "postgresql":
            postgres = Postgres(Path(stack.enter_context(tempfile.TemporaryDirectory())))
            postgres.start()
            stack.callback(postgres.stop)
            environment["MILLWISE_DATABASE"] = postgres.new_database()
        works.write(folder)
        service = Service(folder, "--time-limit", "5", environment=environment)
        service.start()
        stack.callback(service.stop)
        with Client(service.address, retry_s=0) as client:
            service.wait_until_settled(client)
        events = poisson_events(works, load.rate, load.seconds, load.seed)
        gc.disable()  # the sender's own pauses would count against the service
        stack.callback(gc.enable)
        result = asyncio.run(flood(service.address, events, stream=load.stream, reader=load.reader))
        result.failures += service.logged_errors()
    return result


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
    if result.plans_read:
        click.echo(f"A reader fetched {result.plans_read:,} plans.")
    for failure in result.failures[:10]:
        click.echo(f"  {failure}")
    quick = 1000 * percentile(result.acknowledged_s, 0.99) <= ACKNOWLEDGED_MS
    return quick and percentile(result.planned_s, 1) <= BEHIND_S and not result.failures


@click.command(context_settings={"show_default": True})
@click.option("--orders", type=click.IntRange(20), default=600)
@click.option("--rate", type=click.FloatRange(0.1), default=200.0, help="Events a second.")
@click.option("--seconds", type=click.FloatRange(0.1), default=60.0)
@click.option("--database", type=click.Choice(["sqlite", "postgresql"]), default="sqlite")
@click.option("--stream", is_flag=True, help="Send all on one stream, and not as calls on four connections.")
@click.option("--reader", is_flag=True, help="Also fetch the whole plan whenever there is a new one.")
@click.option("--seed", default=0, help="Of the works and of the events.")
def main(
    orders: int, rate: float, seconds: float, database: str, stream: bool, reader: bool, seed: int
) -> None:
    """Flood `millwise serve` on a generated works, under the real clock.

    Exit status 1 says that an event failed, that more than 1 % took over 25 ms to be acknowledged, or that
    one took over 2 s to reach the plan.
    """
    psutil.cpu_times_percent()
    result = flooded(
        starting_now(six_stages(orders, seed)), Load(rate, seconds, database, stream, reader, seed)
    )
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
    met = report(result)
    click.echo(f"Steal time, in which a hypervisor kept the cores waiting: {stolen:.0f} %.")
    click.echo("The targets are met." if met else "The targets are missed.")
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
