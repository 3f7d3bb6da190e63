"""A plan as JSON, CSV and a workbook, and its way back in."""

import csv
import json

import pytest
from openpyxl import load_workbook

from millwise.files.plans.plan_in import parse_plan
from millwise.files.plans.plan_json import plan_document
from millwise.files.plans.plan_out import write_plan
from millwise.files.plans.running_order import parse_running_order
from millwise.plant.cost import Kpis
from millwise.plant.plan import INTERNAL, Plan, Report
from millwise.plant.schedule import Activity, Operation, Schedule
from tests.files.books import places, plant, read, refusal

STAGES = {"caster": {"lines": [{"name": "CC/1"}, {"name": "CC:1"}]}}
PLANT = plant(STAGES)
ORDERS = read("id,minutes,family,due\n=1+1,30,@G,2026-01-05 06:15\n007,30,G,\nC,30,G,\n", STAGES)
SCHEDULE = Schedule(
    (
        Operation("=1+1", "caster", "CC/1", 0, 30, campaign="K1", details={"group": 2}),
        Operation("007", "caster", "CC/1", 40, 70.0025, campaign="K1", paused_min=0.0025),
    ),
    (Activity("caster", "CC/1", "changeover", 30, 40, "007"),),
)


def document(schedule=SCHEDULE):
    reports = {"caster": Report(5, {"casts": 1}, [{"line": "CC/1", "campaign": "K1"}])}
    plan = Plan(
        0, {"caster": schedule}, Kpis(30, 0.25, 1, 1.2, {"caster": 5}, 15), reports, {"C": "too wide"}
    )
    return plan_document(PLANT, plan, ORDERS)


def test_json_has_the_fixed_names_and_reads_back_to_the_millisecond(tmp_path):
    write_plan(document(), tmp_path / "plan.json")
    written = json.loads((tmp_path / "plan.json").read_text())
    assert written["operations"][0]["group"] == 2
    assert written["operations"][1]["end"] == "2026-01-05T07:10:00.150+01:00"
    assert written["unplanned"] == [{"order": "C", "reason": "too wide"}]
    assert written["kpis"]["gap"] == 0.5
    back = parse_plan(PLANT, (tmp_path / "plan.json").read_bytes(), "plan").schedules["caster"]
    assert (back.operations[0], back.activities) == (SCHEDULE.operations[0], SCHEDULE.activities)
    assert back.operations[1].end == pytest.approx(70.0025, abs=1e-6)


def test_scrapped_work_shows_under_its_orders_id():
    (op,) = document(Schedule((Operation(f"007{INTERNAL}1", "caster", "CC/1", 0, 30),)))["operations"]
    assert (op["order"], op["scrapped"]) == ("007", True)


def test_csv_lists_every_order_and_holds_no_formula(tmp_path):
    write_plan(document(), tmp_path / "plan.CSV")
    first, second, third = csv.DictReader((tmp_path / "plan.CSV").read_text().splitlines())
    assert (first["order"], first["family"], first["order_late_h"]) == ("'=1+1", "'@G", "0.25")
    assert second["setup_before"] == "changeover 10 min"
    assert (third["order"], third["unplanned"]) == ("C", "too wide")


def test_the_workbook_has_a_sheet_for_each_line_and_holds_no_formula(tmp_path):
    write_plan(document(), tmp_path / "plan.xlsx")
    book = load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "CC_1", "CC_1 (2)", "Campaigns", "Orders", "Output"]
    assert [cell.value for cell in book["CC_1"]["A"]] == ["order", "=1+1", "007"]
    assert book["CC_1"]["B3"].value.isoformat() == "2026-01-05T06:40:00"
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_written_plan_reads_back_as_its_running_order(tmp_path, name):
    write_plan(document(), tmp_path / name)
    rows = parse_running_order(PLANT, ORDERS, (tmp_path / name).read_bytes(), name)
    assert [row[:5] for row in rows] == [
        ("=1+1", "caster", "CC/1", 0, "K1"),
        ("007", "caster", "CC/1", 40, "K1"),
    ]


def test_a_running_order_is_refused_for_unknown_and_repeated_names():
    data = b"order,line\nC,CC/1\nX,CC/1\nC,CC:1\n7,CC9\n"
    faults = refusal(parse_running_order, PLANT, ORDERS, data, "plan")
    assert places(faults) == [(3, "order"), (4, "order"), (5, "line")]


def test_a_json_plan_is_refused_with_each_field_at_fault():
    op = {"order": "C", "stage": "castor", "line": "CC/1", "start": "soon", "end": "2026-01-05T07:00"}
    faults = refusal(parse_plan, PLANT, json.dumps({"operations": [op]}).encode(), "plan")
    assert [fault.field for fault in faults] == ["operations.0.stage", "operations.0.start"]


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    (tmp_path / "plan.csv").write_text("old")
    with pytest.raises(KeyError):
        write_plan({}, tmp_path / "plan.csv")
    assert "ends in one of" in refusal(write_plan, document(), tmp_path / "plan.pdf")[0].message
    assert "no folder" in refusal(write_plan, document(), tmp_path / "gone" / "plan.csv")[0].message
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", "old")]
