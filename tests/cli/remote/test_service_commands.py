"""The commands that call a service, against one in this process."""

import json
import subprocess
import sys

from millwise.client.events import KINDS
from tests.gateway.services import event
from tests.journal.databases import free_port


def audited(run):
    return [json.loads(line)["event"] for line in run("audit --json").splitlines()]


def test_event_prints_the_same_answer_to_a_repeat_and_show_writes_both_plans(run, tmp_path):
    (tmp_path / "e.json").write_text(json.dumps(event("e1", "line_down", line="A1", at=0, until=30)))
    answer = run("event e.json --wait")
    assert json.loads(answer).keys() == {"version", "previous_version", "repair_ms", "id"}
    assert run("event e.json --wait") == answer
    for options, start in (("--version 1", "06:00"), ("", "06:30")):
        run(f"show {options} --out plan.json")
        plan = json.loads((tmp_path / "plan.json").read_text())
        assert plan["operations"][0]["start"] == f"2026-01-05T{start}:00+00:00"


def test_every_kind_of_event_has_a_short_command(run, tmp_path):
    (tmp_path / "book.csv").write_text("id,family,minutes\nB1,F,30\n")
    for line in (
        "started X first A1",
        "progress X first A1 --remaining 20m --at 06:30",
        "finished X first A1 --at 07:00",
        "down B --for 1h30m",
        "down A2",
        "up A2 --at 2026-01-05T07:05",
        "maintenance A1 --start 20:00 --for 2h",
        "cancel-maintenance A1 --start 20:00",
        "shift B --start 22:00 --until 23:00",
        "slow B 1.5 --until 12:00",
        "add N --like X priority=5",
        "change N due=2026-01-07",
        "delay N --for 45m",
        "sequence A1 N --after Z",
        "hold Z",
        "release Z",
        "pin Z first",
        "unpin Z first",
        "rework X first",
        "cancel N --id wrong",
        "retract wrong",
        "book book.csv",
    ):
        run(f"{line} --wait")
    events = audited(run)
    assert {sent["kind"] for sent in events} == set(KINDS)
    assert (events[3]["until"], events[6]["end"]) == (
        "2026-01-05T08:30:00+00:00",
        "2026-01-05T22:00:00+00:00",
    )
    assert events[10]["fields"].items() >= {"priority": "5", "minutes": "60"}.items()
    assert "B1" in run("next A1") + run("next A2")


def test_the_planners_questions(run):
    assert "the bottleneck is" in run("load --hours 3")
    assert "N can end Mon 05 Jan 08:10" in run("promise N --like X width_mm=900 --time-limit 0.1")
    assert "Preview" in run("trade-off --count 2 --time-limit 0.1")
    assert "changes by +90.00" in run("down A1 --for 30m --what-if")
    printed = run("what-if - --time-limit 0", stdin=json.dumps(event("e1", "line_down", line="A1", until=30)))
    assert audited(run) == []
    preview = printed.split()[-1]
    assert "A1 down" in run(f"show --preview {preview}")
    assert json.loads(run(f"adopt {preview}"))["version"] == 2
    assert "30 min late" in run("why X")
    assert "adopted: A1 down" in run("versions")
    assert run("watch --after 1 --count 1").startswith("v2")
    assert json.loads(run("status --json"))["version"] == 2
    assert "version 2, 0 events pending" in run("status")


def test_backup_restore_and_audit(run):
    run("hold Z --id e1 --wait")
    run("backup saved.db")
    assert "another service" in run("restore saved.db", 3)
    assert "up to version 2" in run("restore saved.db --state elsewhere")
    assert run("audit --state elsewhere").splitlines()[1].split()[2:] == [
        "local",
        "e1",
        "quality_hold",
        "Z",
        "2",
    ]


def test_mistakes_are_named_and_have_their_exit_status(run):
    assert "field line: the plant has no line called 'Q'" in run("down Q", 2)
    assert "not a duration" in run("down B --for 2", 2)
    assert "not a duration" in run("down B --for 0m", 2)
    assert "not a duration" in run("progress X first A1 --remaining ''", 2)
    assert "field --instead-of" in run("maintenance B --start 08:00 --for 1h --instead-of soon", 2)
    assert "no event has the id 'e9'" in run("retract e9", 2)
    assert "either --for or --until" in run("delay X", 2)
    assert "field --at" in run("up B --at 25:61", 2)
    assert "COLUMN=VALUE" in run("change X soon", 2)
    assert "field version" in run("show --version 9", 2)
    assert "event 'e1', field order" in run("event -", 2, json.dumps(event("e1", "quality_hold", order="Q")))
    assert "no service answers" in run(f"show --retry 0 --address 127.0.0.1:{free_port()}", 3)
    assert audited(run) == []


def test_the_light_commands_import_nothing_heavy():
    modules = "millwise.cli.remote.event, millwise.cli.remote.show, millwise.cli.remote.short_events"
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)"])
    assert not {"numpy", "numba", "pydantic", "ortools", "ray", "sqlalchemy"} & set(loaded.decode().split())
