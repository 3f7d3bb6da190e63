import queue
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from zoneinfo import ZoneInfo

import grpc
import pytest

from millwise.client import Client, ServiceError
from millwise.client.events import event_message
from millwise.journal.database import database_url
from millwise.plant.errors import InputError
from tests.gateway.services import event, in_background
from tests.journal.databases import free_port


def berlin():
    return ZoneInfo("Europe/Berlin")


def test_a_push_and_a_watcher_outlast_a_restart_of_the_service(tmp_path):
    url, port, seen = database_url(tmp_path), free_port(), queue.Queue()

    def watch():
        for update in client.watch(after=1):
            seen.put(update.summary.version)

    with ThreadPoolExecutor(2) as threads, Client(f"127.0.0.1:{port}", timeout_s=200, retry_s=200) as client:
        with in_background(url, port):
            watching = threads.submit(watch)
            client.push(event("e1", "quality_hold", order="Z"), wait=True)
            assert seen.get(timeout=60) == 2
        pushing = threads.submit(client.push, event("e2", "quality_release", order="Z"), wait=True)
        with in_background(url, port):
            assert pushing.result().version == 3
            assert seen.get(timeout=60) == 3
    assert watching.result() is None and seen.empty()


def test_without_a_service_it_gives_up_and_names_the_address():
    address = f"127.0.0.1:{free_port()}"
    with Client(address, retry_s=0.1) as client, pytest.raises(ServiceError, match=address) as failed:
        client.status()
    assert failed.value.code == grpc.StatusCode.UNAVAILABLE


def test_a_time_without_an_offset_is_the_plants():
    message = event_message({"id": "e", "kind": "line_up", "line": "B", "at": "2026-07-01T12:00"}, berlin)
    assert message.at.ToJsonString() == "2026-07-01T10:00:00Z"


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"kind": "line_dwon"}, "did you mean line_down"),
        ({"kind": "line_down", "untill": "x"}, "field untill: .* did you mean until"),
        ({"kind": "line_down", "until": "soon"}, "field until: 'soon' is not a time"),
        ({"kind": "line_up", "at": "2026-10-25T02:30"}, "field at: a clock change"),
        ({"kind": "line_slowed", "factor": "twice"}, "field factor"),
        ({"kind": "book_replaced"}, "field orders: a value is needed"),
    ],
)
def test_json_that_is_no_event_is_refused_before_it_is_sent(fields, fault):
    with pytest.raises(InputError, match=fault):
        event_message({"id": "e", **fields}, berlin)


def test_the_example_mes_runs(tmp_path):
    script = Path(__file__).parents[2] / "examples/mes/mes.py"
    with in_background(database_url(tmp_path)) as (address, _), Client(address) as client:
        printed = subprocess.check_output([sys.executable, script, "--address", address], text=True)
        assert [op.reported for op in client.plan().operations if op.line == "A1"] == [2, 2, 2]
    assert "A1 is down for 45 min: 2 orders replanned" in printed
    assert "version 2" in printed
