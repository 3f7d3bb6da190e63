"""What the short commands do and tell. X, Y and Z run an hour each on A1, from 06:00."""

import json
from pathlib import Path

import pytest

from tests.gateway.services import calm_plant

DOWNTIME = [{"line": "A1", "start": "2026-01-05T07:00", "end": "2026-01-05T08:00"}]


def plan(run):
    run("show --out plan.json")
    return json.loads(Path("plan.json").read_text())


def work(run, line="A1"):
    return [
        (op["order"], op["start"][11:16], op["end"][11:16])
        for op in plan(run)["operations"]
        if op["line"] == line
    ]


def stops(run, kind):
    return [(stop["start"][11:16], stop["end"][11:16]) for stop in plan(run)["stops"] if stop["kind"] == kind]


def test_progress_moves_the_end_of_running_work(run):
    run("started X first A1 --campaign K7 --number 0")
    run("progress X first A1 --at 06:30 --remaining 1h --wait")
    assert work(run)[:2] == [("X", "06:00", "07:30"), ("Y", "07:30", "08:30")]
    assert json.loads(run("audit --json --kind operation_started"))["event"]["campaign"] == "K7"
    run("progress X first A1 --at 06:40 --remaining 0m --number 0 --wait")
    assert work(run)[0] == ("X", "06:00", "06:40")


@pytest.mark.parametrize("served_plant", [calm_plant(downtime=DOWNTIME)])
def test_maintenance_of_the_plant_file_is_moved_and_then_withdrawn(run):
    assert stops(run, "maintenance") == [("07:00", "08:00")]
    run("maintenance A1 --start 08:00 --for 30m --instead-of 07:00 --wait")
    assert [(stop["kind"], stop["start"][11:16]) for stop in plan(run)["stops"]] == [("maintenance", "08:00")]
    run("cancel-maintenance A1 --start 08:00 --wait")
    assert plan(run)["stops"] == []
    assert work(run)[-1][2] == "09:00"


def test_up_ends_maintenance_that_is_under_way(run):
    run("maintenance A1 --start 07:00 --for 5h --wait")
    run("up A1 --at 07:30 --wait")
    assert (stops(run, "maintenance"), work(run)[1][1]) == ([("07:00", "07:30")], "07:30")


@pytest.mark.parametrize("served_plant", [calm_plant(shifts={"A1": [{"start": "14:00", "end": "22:00"}]})])
def test_an_extra_shift_opens_a_line(run):
    assert work(run)[0][1] == "14:00"
    run("shift A1 --start 07:00 --for 4h --wait")
    assert work(run)[0][1] == "07:00"
    assert {stop["kind"] for stop in plan(run)["stops"]} == {"shift"}
    assert ("11:00", "14:00") in stops(run, "shift")


@pytest.mark.parametrize("wait", ["", "--wait"])
def test_a_receipt_gives_the_id_to_retract_and_audit_marks_the_event(run, wait):
    held = json.loads(run(f"hold Z {wait}"))
    assert "no_effect" not in held
    undone = json.loads(run(f"retract {held['id']} --wait"))
    assert len(work(run)) == 3
    assert [json.loads(line)["retracted_by"] for line in run("audit --json").splitlines()] == [
        undone["id"],
        None,
    ]
    assert f"retracted by {undone['id']}" in run("audit --kind quality_hold")
    run(f"retract {undone['id']} --wait")
    assert len(work(run)) == 2
    assert "retracted" not in run("audit --kind quality_hold")


@pytest.mark.parametrize("wait", ["", "--wait"])
def test_an_event_without_effect_says_so_and_exits_with_0(run, wait):
    reason = json.loads(run(f"release Z {wait}"))["no_effect"]
    sent = json.dumps({"id": "e1", "kind": "quality_release", "order": "Z"})
    assert json.loads(run(f"event - {wait}", stdin=sent))["no_effect"] == reason
    assert run("audit").count(f"no effect: {reason}") == 2


@pytest.mark.parametrize("served_plant", [calm_plant(replanning={"improve_s": 0, "max_cancelled_orders": 2})])
def test_a_book_tells_its_counts_and_may_need_a_confirmation(run):
    Path("book.csv").write_text("id,family,minutes\nN,F,30\n")
    assert "--confirm" in run("book book.csv", 2)
    counts = {"added": 1, "changed": 0, "cancelled": 3}
    assert json.loads(run("book book.csv --confirm"))["book"] == counts
    assert json.loads(run("audit --json"))["book"] == counts
    assert "1 added, 0 changed, 3 cancelled" in run("audit")
    assert json.loads(run("book book.csv --wait"))["book"] == dict.fromkeys(counts, 0)


def test_a_wrong_year_is_retracted(run):
    before = work(run)
    run("down B --at 2027-01-05T06:10 --id typo --wait")
    assert "no work" in run("next A1")
    run("retract typo --wait")
    assert "at Mon 05 Jan 06:00" in run("status")
    assert work(run) == before
    run("down A1 --at 06:10 --for 20m --wait")
    assert work(run)[0] == ("X", "06:00", "07:20")
