"""Ends or freezes the active one of two real services, and times the plan for the next event."""

import signal
import tempfile
import time
import uuid
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

import click

from benchmarks.floor import works_with
from benchmarks.processes import Postgres, Service
from millwise.client import Client

TARGET_S = 5.0
_FAULTS = {"killed": signal.SIGKILL, "stopped": signal.SIGTERM, "frozen": signal.SIGSTOP}
_PATIENCE_S = 300.0


def seconds_to_plan(client: Client, line: str, since: float) -> float:
    """Of a breakdown. Afterwards the line is up again."""
    client.push({"id": str(uuid.uuid4()), "kind": "line_down", "line": line}, wait=True)
    seconds = time.monotonic() - since
    client.push({"id": str(uuid.uuid4()), "kind": "line_up", "line": line}, wait=True)
    return seconds


def measure(services: list[Service], client: Client, times: int) -> dict[str, list[float]]:
    seconds, line = defaultdict[str, list[float]](list), client.status().stages[0].lines[0]

    def standbys_were_warm(count: int) -> bool:
        """The services share a log."""
        return services[0].log.read_text().count("the agents hold version") >= count

    for turn, (fault, how) in enumerate([*_FAULTS.items()] * times, 1):
        for service in services:
            service.wait_until(service.is_warm)
            service.wait_until(partial(standbys_were_warm, turn))
        (active,) = (service for service in services if service.get("/readyz")[0] == 200)
        seconds["sound"].append(seconds_to_plan(client, line, time.monotonic()))
        active.family()
        began = time.monotonic()
        active.process.send_signal(how)
        seconds[fault].append(seconds_to_plan(client, line, began))
        active.stop(signal.SIGCONT)
        active.end_survivors()
        active.start()
    return seconds


@click.command(context_settings={"show_default": True})
@click.option("--orders", type=click.IntRange(20), default=400)
@click.option("--times", type=click.IntRange(1), default=3, help="Of each fault.")
@click.option("--postgres", is_flag=True, help="Instead of SQLite.")
def main(orders: int, times: int, postgres: bool) -> None:
    """Run `millwise serve --standby` twice on a generated works, each with its own Ray.

    Exit status 1 says that a plan came later than 5 s after the active service had ended.
    """
    with ExitStack() as stack:
        folder, cluster = (Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in range(2))
        works_with(orders, 0, improve_s=0).write(folder)
        environment = {}
        if postgres:
            (server := Postgres(cluster)).start()
            stack.callback(server.stop)
            environment["MILLWISE_DATABASE"] = server.new_database()
        options = "--standby", "--clock", "manual", "--time-limit", "2"
        services = [Service(folder, *options, environment=environment) for _ in range(2)]
        for service in services:
            service.start()
            stack.callback(service.end_survivors)
            stack.callback(service.stop)
        addresses = [service.address for service in services]
        client = stack.enter_context(Client(addresses, timeout_s=_PATIENCE_S, retry_s=_PATIENCE_S))
        client.plan()
        seconds = measure(services, client, times)
    click.echo("| the active service is | to the next plan: median s | longest s |\n| --- | ---: | ---: |")
    for fault, measured in seconds.items():
        click.echo(f"| {fault} | {median(measured):.1f} | {max(measured):.1f} |")
    raise SystemExit(max(seconds["killed"] + seconds["stopped"]) > TARGET_S)


if __name__ == "__main__":
    main()
