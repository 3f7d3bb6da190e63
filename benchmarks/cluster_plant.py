"""One plant's `millwise serve` on the cluster, and an MES that disturbs it."""

import itertools
import json
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from random import Random
from typing import Any

from benchmarks.cluster_nodes import Cluster, require, wait_until
from millwise.client import Client, ServiceError
from millwise.runtime.ray.start import private_folder
from millwise.samples import Generated
from millwise.stages.common.sample import after
from millwise.v1.events_pb2 import Receipt

_ports = itertools.count(50051)


class ServedPlant:
    def __init__(self, cluster: Cluster, name: str, generated: Generated, search_s: float, home: str) -> None:
        self.folder, port = cluster.folder / name, next(_ports)
        generated.write(self.folder)
        self.acknowledged: list[dict[str, Any]] = []
        self._lines = list(generated.load()[0].stage_of)
        self._orders = [row["id"] for row in generated.rows]
        self._random, self._sending = Random(name), threading.Lock()
        serve = (
            f"serve plant.yaml --orders orders.csv --clock manual --log-format json --time-limit {search_s}"
        )
        serve += f" --port {port} --http-port 0 --ray-address {cluster.address}"
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                cluster.gateway.command(sys.executable, "-m", "millwise.cli.main", *serve.split()),
                cwd=self.folder,
                env=cluster.environment | {"HOME": home},
                stdout=log,
                stderr=log,
            )
        # Without retries, so that a service which is away for a moment fails the proof.
        self.client = Client(f"127.0.0.1:{port}", timeout_s=240, retry_s=0)

    def is_current(self) -> bool:
        require(self.process.poll() is None, "the service stays up")
        with suppress(ServiceError):
            status = self.client.status()
            return not (status.stale or status.backlog)
        return False

    def nodes(self) -> Counter[str]:
        """How many agents that answer each node has."""
        return Counter(stage.agent_node for stage in self.client.status().stages if stage.agent_up)

    def restarts(self) -> int:
        return sum(stage.agent_restarts for stage in self.client.status().stages)

    def records(self) -> list[dict[str, Any]]:
        lines = (self.folder / "log").read_text().splitlines(keepends=True)
        return [json.loads(line) for line in lines if line.startswith("{") and line.endswith("}\n")]

    def disturb(self, *, wait: bool = True) -> Receipt:
        """A breakdown or late material, a minute after the last."""
        with self._sending:
            now = len(self.acknowledged)
            event = {"id": f"e{now}", "at": after(now), "until": after(now + self._random.randint(20, 120))}
            if now % 2:
                event |= {"kind": "material_delayed", "order": self._random.choice(self._orders)}
            else:
                event |= {"kind": "line_down", "line": self._random.choice(self._lines)}
            receipt = self.client.push(event)
            self.acknowledged.append(event)
        return self.client.push(event, wait=True) if wait else receipt

    @contextmanager
    def under_events(self) -> Iterator[None]:
        """One a second, each of which must be acknowledged."""

        def feed() -> None:
            while not stop.wait(1):
                self.disturb(wait=False)

        stop = threading.Event()
        with ThreadPoolExecutor(1) as thread:
            feeding = thread.submit(feed)
            try:
                yield
            finally:
                stop.set()
            feeding.result()

    def account_for_events(self) -> None:
        receipts = [self.client.push(event, wait=True) for event in self.acknowledged]
        require(all(receipt.duplicate for receipt in receipts), "every acknowledged event is stored")
        require(not any(receipt.set_aside for receipt in receipts), "no event is set aside")
        causes: list[str] = []
        page = self.client.versions()
        while page:
            causes += [name for version in page for name in version.cause.event_ids]
            page = self.client.versions(before=page[-1].version)
        sent = [event["id"] for event in self.acknowledged]
        require(sorted(causes) == sorted(sent), "each event is the cause of exactly one version")


@contextmanager
def started(cluster: Cluster, name: str, generated: Generated, search_s: float) -> Iterator[ServedPlant]:
    with private_folder() as home:
        plant = ServedPlant(cluster, name, generated, search_s, home)
        try:
            yield plant
        finally:
            plant.client.close()
            plant.process.terminate()
            plant.process.wait(60)


@contextmanager
def served(cluster: Cluster, name: str, generated: Generated, search_s: float) -> Iterator[ServedPlant]:
    """With a plan. At the end no event may be missing."""
    with started(cluster, name, generated, search_s) as plant:
        wait_until(plant.is_current, f"{name} gets its first plan", 600)
        yield plant
        plant.account_for_events()
    require(plant.process.returncode == 0, "the service stops cleanly")
