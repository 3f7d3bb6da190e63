"""A folder beside the other kinds is all that a new kind of stage needs."""

import subprocess
import sys
from pathlib import Path

import pytest

from millwise import stages
from millwise.stages.registry import KINDS

ROOT = Path(__file__).parents[2]
ADD_KIND = f"import millwise.stages as s; s.__path__.append({str(Path(__file__).with_name('new_kind'))!r});"
SKELETON = "model rules history past baseline arrays timing moves kernel search repair schedules optimiser"
SKELETON += " coarse"


def test_the_kinds_are_in_the_order_of_a_works():
    assert KINDS[:6] == ("caster", "hot_mill", "cold_mill", "annealing", "coater", "heat_treatment")


@pytest.mark.parametrize("kind", KINDS[:6])
def test_the_kinds_with_kernels_have_the_same_files(kind):
    files = {path.stem for path in Path(stages.__path__[0], kind).glob("*.py")} - {"given_casts"}
    assert files == {"__init__", *SKELETON.split(), "bound", "exact", "sample"}


def test_its_commands_work_and_the_contract_suite_runs_on_it():
    """In a process of its own, since the kinds are found once, on import."""
    code = f"{ADD_KIND} import sys, pytest; sys.exit(pytest.main(sys.argv[1:]))"
    files = ("tests/stages/new_kind/commands.py", "tests/stages/test_contract.py")
    options = ("-v", "-p", "no:cacheprovider", "-k", "slitter and not nothing_compiles")
    done = subprocess.run(
        [sys.executable, "-c", code, *files, *options], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(f"{file}::test_" in done.stdout for file in files)
