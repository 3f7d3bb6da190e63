"""The real `millwise serve`, with its agent on Ray."""

import json
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from benchmarks.processes import Service
from millwise.client import Client, Credentials
from tests.gateway.services import event

TOKEN = "only-for-this-test"
PLANT = "start: 2026-01-05T06:00\nreplanning: {improve_s: 0}\nstages: {caster: {lines: [{name: CC}]}}\n"


@pytest.fixture
def start(tmp_path):
    def start(*options):
        service = Service(
            tmp_path, "--clock", "manual", "--time-limit", "0", *options, environment=environment
        )
        service.headers["Authorization"] = f"Bearer {TOKEN}"
        service.start()
        stack.callback(service.end_survivors)
        stack.callback(service.stop)
        return service

    (tmp_path / "plant.yaml").write_text(PLANT)
    (tmp_path / "orders.csv").write_text("id,family,minutes\nX,F,60\nY,F,60\n")
    environment = {"MILLWISE_TOKENS": f"mes planner {TOKEN}", "MILLWISE_LOG_FORMAT": "json"}
    with ExitStack() as stack:
        yield start


def test_no_event_is_lost_or_doubled_when_a_standby_follows_a_killed_service_and_a_third_is_refused(start):
    def add(n, wait=False):
        fields = {"family": "F", "minutes": 5}
        return client.push(event(f"e{n}", "order_added", order=f"N{n}", fields=fields), wait=wait)

    killed = start("--lease", "30")
    killed.wait_until(killed.process.children)
    service = start("--standby", "--lease", "30")
    service.wait_until(lambda: service.is_warm() and killed.get("/readyz")[0] == 200)
    assert service.get("/readyz") == (503, "this service is a standby\n")
    client = Client([killed.address, service.address], Credentials(TOKEN), timeout_s=300, retry_s=300)
    with client, ThreadPoolExecutor(4) as senders:
        first = add(0, wait=True)
        sent = [senders.submit(add, n) for n in range(1, 40)]
        sent[10].result()
        killed.stop(signal.SIGKILL)
        assert all(sending.result() for sending in sent)
        command = [*killed.command, "--port", "0", "--http-port", "0"]
        second = subprocess.run(command, cwd=service.folder, capture_output=True)
        assert (second.returncode, b"another service is using" in second.stderr) == (3, True)
        assert not any(add(n, wait=True).set_aside for n in range(40))
        assert add(0).repair_ms == first.repair_ms
        assert len(client.plan().operations) == 42
        causes = [name for summary in client.versions(99) for name in summary.cause.event_ids]
        assert sorted(causes) == sorted(f"e{n}" for n in range(40))

    assert service.stop() == 0
    assert killed.end_survivors() == service.end_survivors() == []
    log = service.log.read_text()
    entries = [json.loads(line) for line in log.splitlines() if line.startswith("{")]
    assert any(entry.get("event_ids") == ["e0"] and "version" in entry for entry in entries)
    assert TOKEN not in log and "Traceback" not in log


def test_ctrl_c_during_the_start_leaves_nothing_behind(start):
    service = start()
    service.wait_until(service.process.children)
    assert (service.get("/healthz")[0], service.get("/readyz")[0]) == (200, 503)
    assert service.stop(signal.SIGINT) == 0
    assert service.end_survivors() == []
