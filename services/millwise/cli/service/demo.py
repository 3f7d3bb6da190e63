"""`millwise demo`: the real service on a generated works, through one disturbed shift."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import click

from millwise.cli.service.demo_shift import NEGOTIATION_S, run_shift
from millwise.client import Client, ServiceError
from millwise.coordination import compiling
from millwise.samples import steel_works
from millwise.samples.steel import USUAL_ORDERS
from millwise.stages.registry import KINDS

_FIRST_SEARCH_S = 5
_PORT = click.IntRange(0, 65535)


@click.command()
@click.option("--port", type=_PORT, default=0, help="The gRPC port. 0: any free one.")
@click.option("--http-port", type=_PORT, default=0, help="The console's. 0: any free one.")
def demo(port: int, http_port: int) -> None:
    """Start the service on a generated steel works, disturb it, and print what changed and why.

    In a terminal it then stays up for the console, until Ctrl-C.
    """
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    port, http_port = port or _free_port(), http_port or _free_port()
    click.echo(f"Starting a generated steel works of {USUAL_ORDERS} orders: an agent for each stage, on Ray.")
    if not all(map(compiling.is_compiled, (*KINDS, compiling.FLOW))):
        click.echo("Compiling the search kernels. This takes a minute or two, and only the first time.")
    with _service(port, http_port) as service, Client(f"127.0.0.1:{port}", retry_s=0) as client:
        _await_plan(client, service)
        run_shift(client)
        if sys.stdin.isatty() and sys.stdout.isatty():
            click.secho(f"\nThe console is at http://127.0.0.1:{http_port}/ until Ctrl-C.", bold=True)
            click.echo(f"In another terminal, try: millwise down CC1 --for 2h --address {client.address}")
            if service.wait():
                raise _ServiceEndedError


class _ServiceEndedError(Exception):
    pass


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def _service(port: int, http_port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Settings in the environment are meant for a real service, whose database the demo must not touch."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MILLWISE_")}
    options = f"--clock manual --time-limit {_FIRST_SEARCH_S} --port {port} --http-port {http_port}"
    serve = f"-P -m millwise.cli.main serve plant.yaml --orders orders.csv --done done.csv {options}"
    works = steel_works()
    works = replace(works, document={**works.document, "replanning": {"improve_s": NEGOTIATION_S}})
    with tempfile.TemporaryDirectory(prefix="millwise-demo-") as folder:
        works.write(folder)
        with (log := Path(folder, "log")).open("wb") as output:
            command = [sys.executable, *serve.split()]
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        try:
            yield process
        except (_ServiceEndedError, ServiceError) as error:
            last = "\n".join(log.read_text(errors="replace").splitlines()[-12:])
            reason = str(error) or "the service has ended"
            raise click.ClickException(f"{reason}. The end of its log:\n{last}") from None
        finally:
            for number in (signal.SIGINT, signal.SIGTERM):  # a second Ctrl-C must not cut this short
                signal.signal(number, signal.SIG_IGN)
            process.terminate()
            process.wait()


def _await_plan(client: Client, service: subprocess.Popen[bytes]) -> None:
    planning = False
    while service.poll() is None:
        with suppress(ServiceError):
            status = client.status()
            if status.version:
                return
            if not planning and (planning := all(stage.agent_up for stage in status.stages)):
                click.echo(f"The agents are up, and negotiate the first plan for {_FIRST_SEARCH_S} s.")
        time.sleep(0.2)
    raise _ServiceEndedError
