"""A folder beside the other kinds is all that a new kind of stage needs."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from millwise import stages
from millwise.stages.registry import KINDS

ROOT = Path(__file__).parents[2]
ADD_KIND = f"import millwise.stages as s; s.__path__.append({str(Path(__file__).with_name('new_kind'))!r}); "
SKELETON = "model rules history past baseline arrays timing moves kernel search repair schedules optimiser"
SKELETON += " coarse"


def python(code, *arguments, cwd=ROOT):
    """Runs the code where `millwise.stages` has the folder of `slitter` too."""
    command = [sys.executable, "-c", ADD_KIND + code, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, env=os.environ | {"NO_COLOR": "1"}
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def millwise(*arguments):
    return python("from millwise.cli.main import main; main()", *arguments)


def test_the_kinds_are_in_the_order_of_a_works():
    assert KINDS[:6] == ("caster", "hot_mill", "cold_mill", "annealing", "coater", "heat_treatment")


@pytest.mark.parametrize("kind", KINDS[:6])
def test_the_kinds_with_kernels_have_the_same_files(kind):
    files = {path.stem for path in Path(stages.__path__[0], kind).glob("*.py")} - {"given_casts"}
    assert files == {"__init__", *SKELETON.split(), "bound", "exact", "sample"}


def test_it_is_in_the_schema():
    assert "knife_change_cost" in json.loads(millwise("schema"))["$defs"]["slitter"]["properties"]


@pytest.mark.parametrize(
    "command",
    [
        ("generate", "slitter"),
        ("init", "--stages", "slitter"),
        ("init", "--stages", "heat_treatment,slitter"),
    ],
    ids=" ".join,
)
def test_its_files_are_written_planned_checked_and_reported(tmp_path, command):
    millwise(*command, tmp_path)
    files, plan = (tmp_path / "plant.yaml", tmp_path / "orders.csv"), tmp_path / "plan.json"
    for out in (plan, tmp_path / "report.html"):
        millwise("plan", *files, "--time-limit", 0.2, "--out", out)
    millwise("check", *files, plan)
    orders = len(files[1].read_text().splitlines()) - 1
    assert sum(op["stage"] == "slitter" for op in json.loads(plan.read_text())["operations"]) == orders
    assert "slitter" in (tmp_path / "report.html").read_text()


def test_the_contract_suite_runs_on_it():
    arguments = ("tests/stages/test_contract.py", "-q", "-k", "slitter and not nothing_compiles")
    said = python(
        "import sys, pytest; sys.exit(pytest.main(['-p', 'no:cacheprovider', *sys.argv[1:]]))", *arguments
    )
    assert " passed" in said
