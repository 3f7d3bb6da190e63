"""Runs the built image as deploy/compose.yaml says: plain, then with TLS, then with client certificates.

    .venv/bin/python -m benchmarks.image

It needs a Docker engine with the image, and the ports 50051, 8080 and 9090. Grafana is left out.
`make test-image` provides all that with Podman. Exits with 1 if a promise is broken.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import click

from benchmarks.cluster_nodes import ProofError, require, wait_until

_OVERRIDES = ("compose.tls.yaml", "compose.client-certificates.yaml")


class Stack:
    def __init__(self, folder: Path) -> None:
        self.folder, self.overrides = folder, list[str]()
        self._program = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]

    def compose(self, *words: str, given: bytes = b"") -> bytes:
        files = [f"--file={self.folder / name}" for name in ("compose.yaml", *self.overrides)]
        command = [*self._program, "--project-name=millwise-trial", *files, *words]
        settings = os.environ | {"MILLWISE_CLOCK": "manual"}
        done = subprocess.run(command, input=given, capture_output=True, env=settings)
        require(not done.returncode, f"`compose {' '.join(words)}` works: {done.stderr.decode()[-2000:]}")
        return done.stdout

    def up(self, *services: str) -> None:
        """Returns when they are healthy."""
        self.compose("up", "--no-build", "--wait", "--wait-timeout=600", *services)

    def inside(self, *words: str, given: bytes = b"") -> bytes:
        return self.compose("exec", "-T", "millwise", *words, given=given)

    def call(self, *words: str, certificate: bool = True) -> subprocess.CompletedProcess[str]:
        """A command on this machine, through the published port."""
        options = ["--token-file=planner-token", "--retry=0"]
        options += ["--ca=ca.crt"] if self.overrides else []
        options += ["--cert=planner.crt", "--key=planner.key"] if self.overrides[1:] and certificate else []
        command = [sys.executable, "-m", "millwise.cli.main", *words, *options]
        return subprocess.run(command, cwd=self.folder / "secrets", capture_output=True, text=True)

    def report(self, event_id: str) -> bool:
        """Sends a breakdown and waits for its plan. Returns whether the service knew it already."""
        event = "down", "CC1", "--until=2026-01-05T08:00Z", f"--id={event_id}"
        stored, planned = self.call(*event), self.call(*event, "--wait")
        require(not (stored.returncode or planned.returncode), f"an event is planned: {planned.stderr}")
        return bool(json.loads(stored.stdout)["duplicate"])

    def log(self) -> str:
        return self.compose("logs", "--no-log-prefix", "millwise").decode()


def _prometheus_finds(query: str) -> bool:
    address = f"http://127.0.0.1:9090/api/v1/query?{urlencode({'query': query})}"
    with suppress(OSError), build_opener(ProxyHandler({})).open(address, timeout=10) as answer:
        return bool(json.load(answer)["data"]["result"])
    return False


def _serving(stack: Stack) -> Iterator[str]:
    for count in range(len(_OVERRIDES) + 1):
        stack.overrides = list(_OVERRIDES[:count])
        stack.up("millwise", "prometheus")
        require(not stack.report(f"down-{count}"), "a new event is new")
        require(stack.report("down-0"), "a new container knows the earlier events")
        since_start = f"timestamp(up == 1) > {time.time()} and millwise_plan_cost"
        wait_until(partial(_prometheus_finds, since_start), "Prometheus scrapes the service", 90)
        require("compiling the optimisers" not in stack.log(), "the image's kernels are used")
        yield f"healthy, planning and scraped with {stack.overrides[-1] if count else 'compose.yaml'}"
    require(stack.call("status", certificate=False).returncode, "a caller without a certificate is refused")


def _backups(stack: Stack) -> Iterator[str]:
    stack.inside("millwise", "backup", "kept.db")
    streamed = stack.inside("millwise", "backup", "-")
    stack.compose("down")
    listing = stack.compose("run", "--rm", "-T", "--no-deps", "--entrypoint=ls", "millwise")
    require(b"kept.db" in listing, "a backup in the working folder outlasts its container")
    stack.compose("down", "--volumes")
    stack.compose("run", "--rm", "-T", "millwise", "restore", "-", given=streamed)
    stack.up("millwise")
    require(stack.report("down-2"), "the restored state knows the events")
    yield f"a backup outlasted its container; one of {len(streamed):,} bytes on standard output was restored"
    stack.compose("stop", "millwise")
    state = json.loads(stack.compose("ps", "--all", "--format=json", "millwise"))
    require(state["ExitCode"] == 0, "the service stops cleanly")


@click.command(help=__doc__)
@click.option(
    "--source", type=click.Path(path_type=Path), default=Path(__file__).parents[1], help="A checkout."
)
def main(source: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("deploy", "examples"):
            shutil.copytree(source / name, Path(scratch, name), ignore=shutil.ignore_patterns("secrets"))
        stack = Stack(Path(scratch, "deploy"))
        for script in ("make-secrets.sh", "make-certificates.sh"):
            subprocess.run([stack.folder / script, stack.folder / "secrets"], check=True)
        try:
            for trial in (_serving, _backups):
                for line in trial(stack):
                    click.echo(line)
        except ProofError as error:
            logs = stack.compose("logs", "--tail=30").decode()
            raise click.ClickException(f"{error}\n{logs}") from None
        finally:
            stack.compose("down", "--volumes")
    click.echo("Every promise held.")


if __name__ == "__main__":
    main()
