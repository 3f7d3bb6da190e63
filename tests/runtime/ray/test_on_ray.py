"""The agents on a real, embedded Ray."""

import ipaddress
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from millwise.stages.registry import optimiser_of

pytestmark = pytest.mark.xdist_group("ray")


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    optimiser_of("caster").warm_up()
    trace = tmp_path_factory.mktemp("ray") / "calls"
    strace = [
        "strace",
        "-f",
        "-qq",
        "--seccomp-bpf",
        "-e",
        "trace=connect,bind,sendto",
        "-s",
        "0",
        "-o",
        trace,
    ]
    command = [*(strace if shutil.which("strace") else []), sys.executable, "-m", "tests.runtime.ray.losses"]
    command.append(trace.with_name("state"))
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[3], timeout=300)
    assert done.returncode == 0, done.stderr[-3000:]
    seen = next(json.loads(line) for line in done.stdout.splitlines() if line.startswith('{"costs"'))
    return {**seen, "log": done.stderr, "trace": trace}


def test_everything_listens_on_loopback_only(run):
    assert run["listening"] and all(map(is_loopback, run["listening"]))


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_every_connection_goes_to_loopback(run):
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', run["trace"].read_text()))
    assert addresses and all(map(is_loopback, addresses)), addresses


def test_a_killed_and_a_frozen_agent_are_replaced_and_found_again(run):
    assert run["restarts"][:2] == [[1, 0], [1, 1]]
    assert run["costs"][:2] == pytest.approx([30, 60])


def test_a_killed_ray_is_replaced_with_all_its_agents(run):
    assert (run["restarts"][2], run["costs"][2]) == ([2, 2], pytest.approx(90))


def test_the_log_carries_an_events_id_through_every_agent(run):
    records = [json.loads(line) for line in run["log"].splitlines() if line.startswith("{")]
    repairs = [record for record in records if record.get("event_ids") and "stage" in record]
    last = repairs[-1]["event_ids"]
    assert {record["stage"] for record in repairs if record["event_ids"] == last} == {"first", "second"}


def test_no_process_is_left_behind(run):
    assert run["left"] == []


def test_ray_is_refused_if_it_was_imported_unconfined():
    code = "import sys, types; sys.modules['ray'] = types.ModuleType('ray')\n"
    code += "from millwise.runtime.ray.start import embedded_ray\nwith embedded_ray(''): pass"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env={})
    assert "before millwise.runtime could confine it" in done.stderr
