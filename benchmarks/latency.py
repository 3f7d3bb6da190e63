"""How long a start, a report, a repair and an acknowledgement take, beside another checkout in one run."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from typing import Any

import click

from benchmarks.load import Load, flooded, percentile, starting_now
from benchmarks.processes import Service
from millwise.client import Client
from millwise.samples import Generated, six_stages

Variables = Mapping[str, str]
Figures = Iterator[tuple[str, float]]
_HERE = Path(__file__).parent
_ROUNDS = 10
_FLOOD_S = 20.0


@contextmanager
def written(works: Generated) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        works.write(Path(folder))
        yield Path(folder)


@contextmanager
def serving(works: Generated, variables: Variables) -> Iterator[Client]:
    with written(works) as folder:
        service = Service(folder, "--clock", "manual", "--time-limit", "10", environment=variables)
        service.start()
        try:
            with Client(service.address, retry_s=0) as client:
                service.wait_until_settled(client)
                yield client
        finally:
            service.stop()


def first_start(variables: Variables) -> Figures:
    began = time.monotonic()
    with serving(six_stages(120), variables):
        yield (
            "First start until the first plan, with compiling and 10 s of search, s",
            time.monotonic() - began,
        )


def in_process(variables: Variables) -> Figures:
    for orders in (120, 600, 6000):
        with written(six_stages(orders)) as folder:
            command = [sys.executable, "-P", str(_HERE / "in_process.py"), str(folder)]
            printed = subprocess.check_output(command, env={**os.environ, **variables})
        for name, ms in json.loads(printed).items():
            yield f"A {name} that moves nothing, in process, {orders:,} orders, median ms", ms


def disturbances(works: Generated) -> Iterator[dict[str, Any]]:
    """Every six hours a breakdown, and then a change to the order book."""
    random, lines = Random(0), list(works.load()[0].stage_of)
    for n in range(_ROUNDS):
        at = datetime.fromisoformat(works.document["start"]) + timedelta(hours=6 * n)
        until = at + timedelta(minutes=random.choice([15, 25, 120, 480]))
        yield {"at": at, "kind": "line_down", "line": lines[n % len(lines)], "until": until}
        row, due = random.choice(works.rows), {"due": (at + timedelta(hours=12)).isoformat()}
        changes: list[dict[str, Any]] = [
            {"kind": "order_added", "order": f"RUSH{n}", "fields": {**row, **due, "id": f"RUSH{n}"}},
            {"kind": "material_delayed", "order": row["id"], "until": at + timedelta(hours=10)},
            {"kind": "order_changed", "order": row["id"], "fields": due},
            {"kind": "order_cancelled", "order": row["id"]},
        ]
        yield {"at": at, **changes[n % len(changes)]}


def repairs(variables: Variables) -> Figures:
    for orders in (600, 6000):
        with serving(works := six_stages(orders), variables) as client:
            ms = []
            for n, event in enumerate(disturbances(works)):
                ms.append(client.push({"id": str(n), **event}, wait=True).repair_ms)
                time.sleep(0.5)
        yield f"From a disturbance to its stored plan, {orders:,} orders, median ms", percentile(ms, 0.5)
        yield "The same, 95th percentile", percentile(ms, 0.95)


def acknowledgements(variables: Variables) -> Figures:
    loads = {"SQLite": Load(), "PostgreSQL": Load(database="postgresql"), "a reader": Load(reader=True)}
    for name, load in loads.items():
        flood = flooded(starting_now(six_stages(600)), load._replace(seconds=_FLOOD_S), variables)
        if flood.failures:
            raise click.ClickException(flood.failures[0])
        label = f"Acknowledgement at 200 events a second, with {name}, 99th percentile, ms"
        yield label, 1000 * percentile(flood.acknowledged_s, 0.99)


PARTS: Mapping[str, Callable[[Variables], Figures]] = {
    "start": first_start,
    "in-process": in_process,
    "repairs": repairs,
    "acknowledgements": acknowledgements,
}


@click.command()
@click.argument("before", type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path))
@click.option("--part", "parts", type=click.Choice(list(PARTS)), multiple=True, help="Default: all.")
def main(before: Path, parts: tuple[str, ...]) -> None:
    """Measure the checkout in the folder BEFORE and this one, in turn, on generated works."""
    click.echo("| | before | now | ratio |\n| --- | ---: | ---: | ---: |")
    parts, checkouts = parts or tuple(PARTS), (before, _HERE.parent.resolve())
    with tempfile.TemporaryDirectory() as caches:
        for part in filter(parts.__contains__, PARTS):
            columns = []
            for n, checkout in enumerate(checkouts):
                sources = os.pathsep.join(str(checkout / root) for root in ("agents", "services", "protos"))
                cache = {"NUMBA_CACHE_DIR": str(Path(caches, str(n)))} if "start" in parts else {}
                columns.append(list(PARTS[part]({"PYTHONPATH": sources, **cache})))
            for (label, old), (_, new) in zip(*columns, strict=True):
                click.echo(f"| {label} | {old:,.1f} | {new:,.1f} | {new / old:.2g} |")


if __name__ == "__main__":
    main()
