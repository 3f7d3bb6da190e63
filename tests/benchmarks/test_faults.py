"""The short form of the fault run, and that its audit finds what it looks for."""

import subprocess
import sys
from pathlib import Path

from benchmarks.replay import Replay
from millwise.coordination.facts import Facts
from millwise.journal.database import database_url
from millwise.plant.events import read_event
from tests.coordination.plants import three_in_a_row
from tests.gateway.services import at_work, calm_plant, event, send


def test_nothing_is_lost_doubled_or_invalid_when_an_agent_and_the_database_are_killed():
    command = [
        sys.executable,
        "-m",
        "benchmarks.faults",
        "--events",
        "60",
        "--kills",
        "2",
        "--orders",
        "40",
        "--untimed",
    ]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "60 events were acknowledged" in run.stdout


async def test_the_audit_notices_a_lost_event_a_stranger_and_a_plan_that_ignores_a_stop(tmp_path):
    def replay(*events):
        first = Facts.of(plant, three_in_a_row(plant))
        return Replay(url, first, {event["id"]: read_event(event) for event in events})

    url, plant = database_url(tmp_path), calm_plant()
    stop = event("e1", "line_down", line="A1", at=0, until=30)
    async with at_work(url) as service:
        await send(service, "e1", "line_down", line="A1", at=0, until=30)
    true = replay(stop)
    assert [*true.lost(), *true.doubled(), *true.invalid()] == []
    assert "e2 is not in the journal" in next(replay(stop, event("e2", "line_up", line="A1")).lost())
    assert "e1 is there" in next(replay().doubled())
    longer = event("e1", "line_down", line="A1", at=0, until=90)
    assert "while the line is stopped" in next(replay(longer).invalid())
