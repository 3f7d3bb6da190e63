"""`init`, `generate`, `plan`, `check` and `schema`, as a user runs them."""

import json
import re
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from openpyxl import load_workbook

from millwise.cli.main import COMMANDS, millwise
from millwise.files.plant.plant_file import load_plant
from millwise.stages.registry import KINDS

PLANT = """\
start: 2026-01-05 06:00
objective: {tardiness_per_h: 60}
stages:
  caster:
    lines: [{name: L1, max_width_mm: 1500}]
    changeovers: [{from: soft, to: hard, minutes: 10, cost: 100}, {from: hard, to: soft, cost: forbidden}]
"""
ORDERS = "id,family,minutes,width_mm,due\nA,soft,60,1000,\nB,soft,60,1000,2026-01-05 07:00\nC,hard,60,1000,\n"
FILES = "plant.yaml orders.csv"


@pytest.fixture(autouse=True)
def service(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plant.yaml").write_text(PLANT)
    Path("orders.csv").write_text(ORDERS)


def run(command, status=0):
    result = CliRunner().invoke(millwise, command, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_help_lists_every_command_and_version_prints():
    assert all(name in run("--help") for name in COMMANDS)
    assert re.fullmatch(r"millwise \d\S+\n", run("--version"))
    assert json.loads(run("schema"))["title"] == "Millwise plant file"


def test_plan_writes_a_plan_that_check_finds_valid():
    assert re.search(r"Cost +100\.00", run(f"plan {FILES} --time-limit 0.3 --out plan.json"))
    assert "The plan is valid" in run(f"check {FILES} plan.json")


def test_an_order_that_cannot_be_planned_is_listed_and_the_status_is_1():
    Path("orders.csv").write_text(f"{ORDERS}W,soft,60,1850,\n")
    assert re.search(r"W +1850 mm wide", run(f"plan {FILES} --strategy rules --out plan.json", 1))
    assert "1850 mm wide" in run(f"check {FILES} plan.json")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("plan plant.yaml gone.csv", "gone.csv: cannot be read"),
        ("plan plant.yaml bad.csv", "bad.csv, row 2, field minutes"),
        (f"plan {FILES} --out gone/plan.json", "no folder"),
        (f"plan {FILES} --out orders.csv", "overwrite its own input"),
        (f"plan {FILES} --time-limit nan", "seconds"),
        (f"check {FILES} plant.yaml", "no row names the columns"),
        ("init --stages caster", "plant.yaml: exists already"),
        ("init new --stages castor", "did you mean caster?"),
        ("generate coater new --variant night", "day"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(command, words):
    Path("bad.csv").write_text("id,family,minutes\nA,soft,long\n")
    assert words in run(command, 2)
    assert (Path("plant.yaml").read_text(), Path("orders.csv").read_text()) == (PLANT, ORDERS)


def test_check_names_what_is_wrong_with_a_json_plan_and_its_true_cost():
    run(f"plan {FILES} --strategy rules --out plan.json")
    plan = json.loads(Path("plan.json").read_text())
    Path("plan.json").write_text(json.dumps(plan | {"activities": [], "kpis": {"cost": 1}}))
    output = run(f"check {FILES} plan.json", 1)
    assert "(changeover)" in output and "states a cost of 1.00" in output


def test_a_plan_cannot_pass_by_calling_its_orders_unplanned():
    unplanned = [{"order": order, "reason": "no time"} for order in "ABC"]
    Path("plan.json").write_text(json.dumps({"operations": [], "unplanned": unplanned}))
    assert "breaks 3 rules" in run(f"check {FILES} plan.json", 1)


def test_check_times_the_order_book_in_row_order_beside_our_plan():
    output = run(f"check {FILES} orders.csv --time-limit 0.3 --out timed.json")
    assert re.search(r"Cost +160\.00 +100\.00", output)
    assert [op["order"] for op in json.loads(Path("timed.json").read_text())["operations"]] == list("ABC")


def test_check_names_the_rule_that_a_reordered_workbook_breaks():
    run(f"plan {FILES} --time-limit 0.3 --out plan.xlsx")
    book = load_workbook("plan.xlsx")
    book["L1"].move_range("A2:Z2", rows=3)
    book.save("plan.xlsx")
    assert "B: family soft may not follow hard (forbidden)" in run(
        f"check {FILES} plan.xlsx --time-limit 0", 1
    )


@pytest.mark.parametrize("stages", [*KINDS, "pickling,galvanizing", "all"])
def test_what_init_writes_plans_at_once(stages):
    run(f"init new --stages {stages} --timezone Europe/Berlin")
    assert f"{7 if stages == 'all' else 6} orders planned" in run(
        "plan new/plant.yaml new/orders.csv --strategy rules"
    )


def test_every_setting_that_init_comments_out_can_be_switched_on():
    run("init new")
    path = Path("new/plant.yaml")
    text = path.read_text().partition("\n")[2]
    text = re.sub(r"(?m)^( *)# ([a-z_]+:(?: \S+| \{.*\})?)$", r"\1\2", text)
    path.write_text(re.sub(r"(?m)^# (?=  )", "", text))
    assert "max_late_orders" in yaml.safe_load(path.read_text())["objective"]
    plant = load_plant(path)
    assert plant.downtime and plant.shifts and plant.maintenance and plant.files.columns


def test_generate_overwrites_only_when_told_to():
    run("generate aluminium-plant new --orders 5 --seed 2")
    assert "exists already" in run("generate caster new", 2)
    run("generate caster new --variant tardiness --orders 7 --force")
    assert "7 orders planned" in run("plan new/plant.yaml new/orders.csv --strategy rules")
