"""A few seeded faults, and that the model rejects what a service must never show."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.failover.model import Event, History, Push, Read, Version, violations

ADD, CHANGE = Event("add", "order_added", "N", 5), Event("change", "order_changed", "N", 7)
EARLY = Event("early", "order_cancelled", "N")
VERSIONS = [Version(2, ("add",), 2.5), Version(3, ("change",), 5.5)]
PUSHES = [
    Push(EARLY, 0, 1.5, "refused"),
    Push(ADD, 1, 2, "new"),
    Push(CHANGE, 3, 4, "none"),
    Push(CHANGE, 5, 6, "duplicate", 3),
    Push(Event("unheard", "order_cancelled", "A"), 7, 8, "none"),
]
READS = [
    Read(2, 9, 1, False, {"A": 1}),
    Read(7, 8, 2, True, {"A": 1, "N": 5}),
    Read(7, 8, 3, False, {"A": 1, "N": 7}),
]
SOUND = History({"A": 1}, PUSHES, READS, VERSIONS, VERSIONS)


def versions(*events):
    listed = [Version(number, (name,)) for number, name in enumerate(events, 2)]
    return {"watched": listed, "kept": listed, "reads": []}


def pushed(*more):
    return {"pushes": [*PUSHES, *more]}


def test_the_model_accepts_overlapping_calls_lost_answers_and_a_plan_that_is_marked_as_stale():
    assert violations(SOUND) == []


@pytest.mark.parametrize(
    ("wrong", "finding"),
    [
        (versions("add"), "change was acknowledged, and is lost"),
        (versions("add", "change", "change"), "change took effect 2 times"),
        (versions("add", "change", "stranger"), "stranger was never sent"),
        (versions("add", "change", "early"), "early was refused, and took effect"),
        (versions("change", "add"), "change took effect, but had to be refused"),
        (
            versions("unheard", "add", "change"),
            "add took effect after an event that was sent after its receipt",
        ),
        ({"watched": VERSIONS[1:]}, "missed a version"),
        ({"watched": [*VERSIONS, VERSIONS[1]]}, "got one twice"),
        ({"kept": [VERSIONS[0], Version(3, ())]}, "other versions than the journal keeps"),
        (pushed(Push(ADD, 8, 9, "new")), "add was acknowledged as new a second time"),
        (pushed(Push(CHANGE, 8, 9, "new")), "change was acknowledged as new a second time"),
        (pushed(Push(ADD, 8, 9, "duplicate", 3)), "names the wrong version"),
        (pushed(Push(EARLY, 8, 9, "refused")), "early was refused for no reason"),
        (
            {"reads": [Read(7, 8, 2, False, {"A": 1, "N": 5})]},
            "version 2 was served as current after version 3",
        ),
        ({"reads": [Read(7, 8, 3, False, {"A": 1, "N": 5})]}, "other orders than its events give"),
        ({"reads": [Read(7, 8, 4, True, {"A": 1})]}, "version 4 was read"),
    ],
)
def test_the_model_rejects(wrong, finding):
    assert any(finding in found for found in violations(replace(SOUND, **wrong)))


def test_clients_see_one_service_through_seeded_faults_on_both_databases():
    command = [sys.executable, "-m", "benchmarks.failover", "--faults", "10"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "postgresql: 10 faults (2 crash, 2 freeze, 2 pause, 2 cut off, 2 reset)" in run.stdout
