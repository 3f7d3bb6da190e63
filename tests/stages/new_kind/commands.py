"""Run by `test_new_kind.py`, where `millwise.stages` has the folder of `slitter` too."""

import json

import pytest
from click.testing import CliRunner

from millwise.cli import main


def millwise(*arguments):
    result = CliRunner().invoke(main.millwise, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_slitter_is_in_the_schema():
    assert "knife_change_cost" in json.loads(millwise("schema"))["$defs"]["slitter"]["properties"]


@pytest.mark.parametrize(
    "command", ["generate slitter", "init --stages slitter", "init --stages heat_treatment,slitter"]
)
def test_its_files_are_written_planned_checked_and_reported(tmp_path, command):
    millwise(*command.split(), tmp_path)
    files, plan = (tmp_path / "plant.yaml", tmp_path / "orders.csv"), tmp_path / "plan.json"
    millwise("plan", *files, "--time-limit", 0.2, "--out", plan, "--out", tmp_path / "report.html")
    millwise("check", *files, plan)
    orders = len(files[1].read_text().splitlines()) - 1
    assert sum(op["stage"] == "slitter" for op in json.loads(plan.read_text())["operations"]) == orders
    assert "slitter" in (tmp_path / "report.html").read_text()
