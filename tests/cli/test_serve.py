"""The real `millwise serve`, with its agent on Ray."""

import http.client
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest

from millwise.client import Client, Credentials
from tests.gateway.desks import event
from tests.journal.databases import free_port

TOKEN = "only-for-this-test"
PLANT = "start: 2026-01-05T06:00\nreplanning: {improve_s: 0}\nstages: {caster: {lines: [{name: CC}]}}\n"


class Service:
    def __init__(self, folder):
        (folder / "plant.yaml").write_text(PLANT)
        (folder / "orders.csv").write_text("id,family,minutes\nX,F,60\nY,F,60\n")
        self.folder, self.port, self.http_port, self.family = folder, free_port(), free_port(), set()

    def command(self, *options):
        serve = ["serve", "plant.yaml", "--orders", "orders.csv", "--clock", "manual", "--time-limit", "0"]
        return [sys.executable, "-m", "millwise.cli.main", *serve, *options]

    def start(self):
        command = self.command("--port", str(self.port), "--http-port", str(self.http_port))
        environment = os.environ | {"MILLWISE_TOKENS": f"mes planner {TOKEN}", "MILLWISE_LOG_FORMAT": "json"}
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, cwd=self.folder, env=environment, stderr=log)

    def wait_until(self, condition):
        while not condition():
            assert self.process.poll() is None, (self.folder / "log").read_text()
            time.sleep(0.1)

    def probe(self, route):
        with (
            suppress(OSError),
            closing(http.client.HTTPConnection("127.0.0.1", self.http_port)) as connection,
        ):
            connection.request("GET", route)
            return connection.getresponse().status

    def children(self):
        self.family.update(found := psutil.Process(self.process.pid).children(recursive=True))
        return found

    def stop(self, how):
        self.children()
        self.process.send_signal(how)
        return self.process.wait(200)

    def survivors(self):
        _, alive = psutil.wait_procs(self.family, timeout=5)
        return [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]


@pytest.fixture
def service(tmp_path):
    yield (service := Service(tmp_path))
    if hasattr(service, "process") and service.process.poll() is None:
        service.stop(signal.SIGKILL)
    for process in service.family:
        with suppress(psutil.Error):
            process.kill()


@pytest.mark.timeout(900)
def test_no_event_is_lost_or_doubled_when_an_agent_and_then_the_service_are_killed(service):
    def add(n, wait=False):
        fields = {"family": "F", "minutes": 5}
        return client.push(event(f"e{n}", "order_added", order=f"N{n}", fields=fields), wait=wait)

    service.start()
    service.wait_until(lambda: service.probe("/readyz") == 200)
    client = Client(f"127.0.0.1:{service.port}", Credentials(TOKEN), timeout_s=400, retry_s=400)
    with client, ThreadPoolExecutor(4) as senders:
        os.kill(client.status().stages[0].agent_pid, signal.SIGKILL)
        first = add(0, wait=True)
        assert client.status().stages[0].agent_restarts == 1
        sent = [senders.submit(add, n) for n in range(1, 40)]
        sent[10].result()
        service.stop(signal.SIGKILL)
        service.start()
        assert all(sending.result() for sending in sent)
        assert not any(add(n, wait=True).set_aside for n in range(40))
        assert add(0).repair_ms == first.repair_ms
        assert len(client.plan().operations) == 42
        causes = [name for summary in client.versions(99) for name in summary.cause.event_ids]
        assert sorted(causes) == sorted(f"e{n}" for n in range(40))

    second = subprocess.run(
        service.command("--port", "0", "--http-port", "0"), cwd=service.folder, capture_output=True
    )
    assert (second.returncode, b"another service is using" in second.stderr) == (3, True)
    assert service.stop(signal.SIGTERM) == 0
    assert service.survivors() == []
    log = (service.folder / "log").read_text()
    entries = [json.loads(line) for line in log.splitlines() if line.startswith("{")]
    assert any(entry.get("event_ids") == ["e0"] and "version" in entry for entry in entries)
    assert TOKEN not in log and "Traceback" not in log


def test_ctrl_c_during_the_start_leaves_nothing_behind(service):
    service.start()
    service.wait_until(service.children)
    assert (service.probe("/healthz"), service.probe("/readyz")) == (200, 503)
    assert service.stop(signal.SIGINT) == 0
    assert service.survivors() == []
