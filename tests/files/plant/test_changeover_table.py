"""A changeover table gives the same rows as a list or as matrices."""

import pytest

from millwise.files.plant.plant_file import load_plant
from tests.files.books import places, refusal, workbook

EXPECTED = {("A", "B"): (30, 1200.5), ("B", "A"): (45, "forbidden")}
MINUTES, COST = "{},A,B\nA,0,30\nB,45,-\n", "{},A,B\nA,,1200.5\nB,forbidden,0\n"


@pytest.fixture
def table(tmp_path):
    def load(files, setting=None):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        text = (
            f"stages:\n  caster:\n    lines: [{{name: L}}]\n    changeovers: {setting or next(iter(files))}\n"
        )
        (tmp_path / "plant.yaml").write_text(text)
        rows = load_plant(tmp_path / "plant.yaml").stages["caster"].changeovers
        return {(row.before, row.after): (row.minutes, row.cost) for row in rows}

    return load


@pytest.mark.parametrize(
    "content",
    [
        "from,to,minutes,cost\nA,B,30,1200.5\nB,A,45,forbidden\n",
        "Changeovers\n\nFrom;To;Time (h);Cost (EUR);Note\nA;B;0,5;1.200,50 €;x\nB;A;0,75;FORBIDDEN;\n",
        MINUTES.format("minutes") + COST.format("cost"),
        f"Changeover time (min)\n{MINUTES.format('from/to')}\nCosts\n{COST.format('')}",
        "to \\ from (min),A,B\nA,,45\nB,30,\n" + COST.format("cost"),
        workbook(
            Minutes=[[None, "A", "B"], ["A", 0, 30], ["B", 45, 0]],
            Cost=[[None, "A", "B"], ["A", None, 1200.5], ["B", "forbidden"]],
        ),
    ],
    ids=["list", "German list", "corners", "captions", "transposed", "sheets"],
)
def test_every_form_gives_the_same_table(table, content):
    assert table({"table.dat": content}) == EXPECTED


def test_a_matrix_that_does_not_say_what_it_holds_needs_the_plant_file_to(table):
    files = {"a.csv": MINUTES.format("from/to"), "b.csv": COST.format("from/to")}
    assert "changeovers: {minutes: a.csv}" in refusal(table, files)[0].message
    assert table(files, "{minutes: a.csv, cost: b.csv}") == EXPECTED


def test_families_that_are_numbers_are_not_taken_for_values(table):
    rows = table({"t.csv": "minutes,1,2,3\n1,0,1,2\n2,3,0,1\n3,2,3,0\n"})
    assert (len(rows), rows["2", "1"]) == (6, (3, 0))


def test_faults_name_the_tables_own_file_row_and_column(table):
    faults = refusal(table, {"t.csv": "from,to,minutes\nA,B,-1\nB,A,long\nC,A,1\nC,A,2\n,A,3\n"})
    assert places(faults) == [(2, "minutes"), (3, "minutes"), (5, "to"), (6, "from")]
    assert all(fault.file.endswith("t.csv") for fault in faults)
    assert places(refusal(table, {"t.csv": "cost,A,B\nA,0,x\nB,-4,0\n"})) == [(2, "B"), (3, "A")]


def test_a_missing_file_is_named_at_its_row_of_the_plant_file(table):
    assert places(refusal(table, {}, "gone.csv")) == [(4, "stages.caster.changeovers")]


def test_a_sheet_can_be_named(table):
    head = ["from", "to", "cost"]
    files = {"t.xlsx": workbook(One=[head, ["A", "B", 1]], Two=[head, ["A", "B", 2]])}
    assert "sheet" in refusal(table, files)[0].message
    assert table(files, "{file: t.xlsx, sheet: Two}") == {("A", "B"): (0, 2)}
