"""The file is read as people save it, and what would have no effect is refused."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from openpyxl import Workbook

from millwise import api
from millwise.cli.main import millwise
from millwise.samples import six_stages
from tests.coordination.going_live.works import done_of

PLANT, ORDERS = six_stages().load()
DONE = Path(__file__).with_name("done.csv")
CC1 = {"line": "CC1", "family": "DC01", "width_mm": 1380, "weight_t": 500}
ROLLS = {"line": "CRM", "rolls": "rough", "rolled_h": 2}
TANK = {"line": "CCL", "coater": "primer", "colour": "polyester", "width_mm": 1400}


def work(line="CC1", order="W0001", **cells):
    return {"order": order, "line": line, **cells}


@pytest.mark.parametrize(
    ("rows", "number", "field"),
    [
        ([{"order": "W9999", "stage": "caster"}], 2, "order"),
        ([{"order": "W0001"}], 2, "stage"),
        ([{"order": "W0001", "stage": "coater"}], 2, "stage"),
        ([{"order": "W0001", "stage": "caster", "start": 0}], 2, "line"),
        ([work("CC9", end=0)], 2, "line"),
        ([work(stage="hot_mill", end=0)], 2, "line"),
        ([work()], 2, "end"),
        ([work(start=5, end=0)], 2, "end"),
        ([work(end=0, remaining_min=4)], 2, "remaining_min"),
        ([work(end=9, as_of=0)], 2, "end"),
        ([work(start=0, running="yes")], 2, "running"),
        ([work(end=0), work(end=1)], 3, "order"),
        ([work(start=0), {"order": "W0001", "stage": "hot_mill"}], 2, "end"),
        ([work(start=0), work(order="W0002", start=5)], 2, "end"),
        ([work("CRM", end=0)], 2, "step_no"),
        ([work("CRM", end=0, step_no=4)], 2, "step_no"),
        ([work("CRM", end=0, step_no=1), work("CRM", end=50, step_no=3)], 3, "step_no"),
        ([CC1 | {"weight_t": ""}], 2, "weight_t"),
        ([CC1 | {"wear_km": 3}], 2, "wear_km"),
        ([CC1 | {"width_mm": -3}], 2, "width_mm"),
        ([CC1, CC1], 3, "line"),
        ([CC1, work(end=0, campaign="C1")], 2, "campaign"),
        ([CC1 | {"campaign": "C1"}, work(end=0)], 3, "campaign"),
        ([CC1 | {"campaign": "C1"}, work(start=0, campaign="C2")], 2, "campaign"),
        ([CC1 | {"running": "no"}, work(start=0)], 2, "running"),
        ([ROLLS | {"mounted": "no"}], 2, "mounted"),
        ([ROLLS, ROLLS | {"rolls": "finish", "width_mm": 900}], 3, "mounted"),
        ([{"line": "BA1"}], 2, "busy_until"),
        ([{"line": "QT", "recipe": "QT1"}], 2, "recipe"),
        ([TANK | {"coater": "top_coat"}], 2, "tank"),
        ([TANK, work("CCL", "W0004", start=0)], 3, "tanks.primer"),
    ],
)
def test_a_fault_names_its_row_and_field(rows, number, field):
    with pytest.raises(api.InputError) as refused:
        done_of(PLANT, ORDERS, *rows)
    assert [(fault.row, fault.field) for fault in refused.value.faults] == [(number, field)]


def test_all_faults_are_listed():
    with pytest.raises(api.InputError) as refused:
        done_of(PLANT, ORDERS, work("CC9", end=0), {"line": "BA1"}, work(order="W9999", end=0))
    assert [(fault.file[-8:], fault.row) for fault in refused.value.faults] == [
        ("done.csv", n) for n in (2, 3, 4)
    ]


def test_untidy_files_say_the_same(tmp_path, caplog):
    tidy = done_of(PLANT, ORDERS, work(start=-5, remaining_min=4.5, campaign="C1"), CC1)
    orders = [
        ["Order No", "LINE", "Start time", "Remaining (h)", "Cast"],
        ["w0001", "cc1", "05.01.2026 05:55", "0,075", "C1"],
    ]
    lines = [["Line", "Family", "Width (cm)", "Weight (kg)", "Remark"], ["CC 1", "dc01", 138, 500_000, "x"]]
    workbook = Workbook()
    for title, rows in (("Orders", orders), ("Lines", lines)):
        sheet = workbook.create_sheet(title)
        for row in (["Shift report"], *rows):
            sheet.append(row)
    workbook.save(tmp_path / "done.xlsx")
    assert api.load_done(PLANT, ORDERS, tmp_path / "done.xlsx") == tidy
    assert "field Remark: is not read" in caplog.text
    (tmp_path / "done.csv").write_text("\r\n".join(map(";".join, orders)), encoding="utf-16")
    assert api.load_done(PLANT, ORDERS, tmp_path / "done.csv").steps == tidy.steps


@pytest.fixture(autouse=True)
def in_a_folder_with_the_works(tmp_path, monkeypatch):
    monkeypatch.chdir(six_stages().write(tmp_path / "works")[0].parent)


def run(command, *arguments, done=True):
    files = ["plant.yaml", "orders.csv", *(["--done", DONE] * done)]
    return CliRunner().invoke(millwise, [command, *map(str, (*files, *arguments))])


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx", "plan.csv"])
def test_a_plan_file_is_valid_with_what_was_done_and_refused_without(name, tmp_path):
    assert run("plan", "--strategy", "rules", "--out", tmp_path / name).exit_code == 0
    checked = run("check", tmp_path / name, "--time-limit", 0)
    assert checked.exit_code == 0, checked.output
    refused = run("check", tmp_path / name, done=False)
    assert (refused.exit_code, "--done" in refused.output) == (2, True)


def test_the_order_book_as_a_running_order_recasts_nothing(tmp_path):
    run("check", "orders.csv", "--time-limit", 0, "--out", tmp_path / "mine.json")
    operations = json.loads((tmp_path / "mine.json").read_text())["operations"]
    assert [op["stage"] for op in operations if op["order"] in ("W0003", "W0005")] == ["annealing"]


def test_alternatives_begin_from_the_same_past(tmp_path):
    assert run("plan", "--alternatives", 2, "--time-limit", 1, "--out", tmp_path / "plan.json").exit_code == 0
    document = json.loads((tmp_path / "plan.json").read_text())
    assert document["alternatives"]
    for plan in (document, *document["alternatives"]):
        assert {op["order"] for op in plan["operations"]} == {order.id for order in ORDERS} - {"W0005"}
        assert plan["kpis"]["change_cost"] == 0
