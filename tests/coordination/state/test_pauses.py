"""Lines with `pause_work`, from the plant file to the written plan."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from millwise import api
from millwise.cli.offline.check import check
from millwise.coordination import planning
from millwise.coordination.queries.load import line_loads
from millwise.coordination.queries.why import why
from millwise.files.plans.plan_in import parse_plan
from millwise.plant.schedule import Schedule
from millwise.stages.common.sample import after
from millwise.stages.registry import KINDS, load_sample, plant_document, read_plant, samples_of
from tests.coordination.plants import LivePlant, book, row

DAY = [{"start": "08:00", "end": "12:00"}, {"start": "12:30", "end": "16:30"}]
PLANT = {
    "start": "2026-01-05T06:00",
    "stages": {"first": {"kind": "caster", "lines": [{"name": "A", "pause_work": True}]}},
    "shifts": {"A": DAY},
}


def planned(minutes, release="2026-01-05T06:00", **changes):
    plant = read_plant(PLANT | changes)
    orders = book(plant, X=row(minutes=minutes, release=release))
    return plant, orders, api.plan(plant, orders, strategy="rules")


def times(plan):
    return [(op.start, op.end, op.paused_min) for op in plan.operations]


def test_work_spans_a_break_only_with_the_setting():
    assert times(planned(300)[2]) == [(120, 450, 30)]
    assert "X" in planned(300, stages={"first": {"kind": "caster", "lines": [{"name": "A"}]}})[2].unplanned


def test_work_neither_starts_in_a_gap_nor_lasts_into_one():
    assert times(planned(240, "2026-01-05T12:00")[2]) == [(390, 630, 0)]


def test_work_does_not_span_maintenance():
    tonight = [{"line": "A", "start": "2026-01-05T20:00", "end": "2026-01-05T21:00"}]
    assert times(planned(600, downtime=tonight)[2]) == [(1560, 3120, 960)]
    nightly = [{"line": "A", "start": "20:00", "end": "21:00"}]
    assert times(planned(480, maintenance=nightly)[2]) == [(120, 630, 30)]
    assert "X" in planned(481, maintenance=nightly)[2].unplanned


def test_the_checker_refuses_a_start_in_a_gap():
    plant, orders, plan = planned(60)
    moved = Schedule(tuple(op._replace(start=370.0, end=450.0) for op in plan.operations))
    verdict = api.check(plant, orders, replace(plan, schedules={"first": moved}))
    assert [violation.rule for violation in verdict.violations] == ["stop"]


def test_a_written_plan_shows_plain_gaps_and_passes_the_check(tmp_path):
    plant, orders, plan = planned(300)
    files = [tmp_path / name for name in ("plant.yaml", "orders.csv", "plan.json")]
    files[0].write_text(json.dumps(PLANT))
    files[1].write_text("id,minutes\nX,300\n")
    api.write_plan(plant, plan, files[2], orders)
    document = json.loads(files[2].read_text())
    assert document["operations"][0]["paused_min"] == 30
    assert {(stop["kind"], stop.get("factor")) for stop in document["stops"]} == {("shift", None)}
    result = CliRunner().invoke(check, [*map(str, files), "--time-limit", "0"])
    assert result.exit_code == 0, result.output


async def test_why_and_load_count_a_pause_as_a_stop_and_a_breakdown_adds_to_it():
    plant, orders, _ = planned(300)
    live = await LivePlant.start(plant, orders)
    reasons = why(live.situation, "X", None).reasons
    assert [(reason.kind, reason.minutes) for reason in reasons] == [("stop", 120), ("stop", 30)]
    (load,) = line_loads(live.situation).lines
    assert (load.busy_min, load.stopped_min, load.is_stopped) == (300, 960, True)
    assert times(await live.send("line_down", 350, line="A", until=400)) == [(120, 470, 50)]


@pytest.mark.parametrize("kind", KINDS)
def test_every_stage_plans_and_reacts_on_lines_that_pause(kind, tmp_path):
    plant, orders = load_sample(samples_of(kind).sample(next(iter(samples_of(kind).VARIANTS)), 24, 1))
    document = plant_document(plant)
    (settings,) = document["stages"].values()
    for line in (*settings["lines"], *settings.get("furnaces", ())):
        line["pause_work"] = True
    hours = [{"start": f"{hour:02}:10", "end": f"{hour:02}:27"} for hour in range(6, 22)]
    plant = read_plant(document | {"shifts": dict.fromkeys(plant.stage_of, hours)})
    plan = api.plan(plant, orders, time_limit=0.3)
    assert not plan.unplanned and not api.check(plant, orders, plan).violations
    api.write_plan(plant, plan, tmp_path / "plan.json")
    written = parse_plan(plant, (tmp_path / "plan.json").read_bytes(), "plan.json")
    assert not planning.check(plant, orders, written.schedules).violations
    op = next(op for op in plan.operations if op.paused_min)
    stamps = {"at": plant.timeline.stamp(op.start + 0.01), "until": plant.timeline.stamp(op.end)}
    later = api.Scheduler(plant, orders, plan).apply(
        {"id": "e", "kind": "line_down", "line": op.line, **stamps}
    )
    assert not later.unplanned and len(list(later.operations)) == len(list(plan.operations))
    paused = next(other for other in later.operations if (other.order, other.number) == (op.order, op.number))
    assert paused.start == op.start and paused.paused_min > op.paused_min


@pytest.mark.parametrize("kind", KINDS)
def test_early_work_is_held_back_to_a_time_at_which_it_pauses(kind):
    plant, orders = load_sample(samples_of(kind).sample(next(iter(samples_of(kind).VARIANTS)), 1, 1))
    document = plant_document(plant) | {"objective": {"tardiness_per_h": 600, "earliness_per_h": 60}}
    (settings,) = document["stages"].values()
    for line in (*settings["lines"], *settings.get("furnaces", ())):
        line["pause_work"] = True
    plant = read_plant(document | {"shifts": dict.fromkeys(plant.stage_of, DAY)})
    due = plant.timeline.parse(f"{after(60 * 24 * 60)[:10]}T12:30:20")
    plan = api.plan(plant, [replace(orders[0], due=due)], time_limit=0.2)
    last = max(plan.operations, key=lambda op: op.end)
    assert last.end == pytest.approx(due, abs=1e-3) and last.paused_min >= 30
