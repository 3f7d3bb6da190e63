"""`millwise demo`: the real service on a generated works, through one disturbed shift."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from millwise.cli.demo_shift import play_shift
from millwise.cli.progress import COMPILING
from millwise.client import Client, ServiceError
from millwise.coordination import compiling
from millwise.samples import steel_works
from millwise.stages.registry import KINDS

_ORDERS = 120
_FIRST_SEARCH_S = 5


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The gRPC port. 0: any free one.")
@click.option("--http-port", type=click.IntRange(0, 65535), default=0, help="The console's. 0: any free one.")
def demo(port: int, http_port: int) -> None:
    """Start the service on a generated steel works, disturb it, and print what changed and why.

    In a terminal it then stays up for the console, until Ctrl-C.
    """
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    port, http_port = port or _free_port(), http_port or _free_port()
    click.echo(
        f"Starting a generated steel works with {_ORDERS} orders: six agents on Ray, talking over gRPC."
    )
    if not all(map(compiling.is_compiled, KINDS)):
        click.echo(COMPILING)
    with tempfile.TemporaryDirectory(prefix="millwise-demo-") as scratch:
        folder = Path(scratch)
        steel_works(_ORDERS).write(folder)
        with _service(folder, port, http_port) as process, Client(f"127.0.0.1:{port}", retry_s=0) as client:
            _await_plan(client, process, folder / "log")
            play_shift(client)
            if sys.stdin.isatty() and sys.stdout.isatty():
                click.echo(
                    f"\nThe console is at http://127.0.0.1:{http_port}/ until Ctrl-C. Elsewhere, try"
                )
                click.echo(f"  millwise down CAL1 --for 2h --address 127.0.0.1:{port}")
                process.wait()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def _service(folder: Path, port: int, http_port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Settings in the environment are meant for a real service, whose database the demo must not touch."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MILLWISE_")}
    command = [
        sys.executable,
        "-P",
        "-m",
        "millwise.cli.main",
        "serve",
        "plant.yaml",
        "--orders",
        "orders.csv",
    ]
    command += ["--state", "state", "--clock", "manual", "--time-limit", str(_FIRST_SEARCH_S)]
    command += ["--port", str(port), "--http-port", str(http_port)]
    with open(folder / "log", "wb") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def _await_plan(client: Client, process: subprocess.Popen[bytes], log: Path) -> None:
    while process.poll() is None:
        try:
            client.plan()
            return
        except ServiceError:
            time.sleep(0.5)
    raise click.ClickException(f"the service ended:\n{log.read_text()[-2000:]}")
