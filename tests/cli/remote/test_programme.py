"""The command `programme`, against a service in this process."""

import csv
import json

import pytest
from openpyxl import load_workbook

from tests.gateway.services import calm_plant

BOOK = """id,family,minutes,width_mm,weight_t,due,remarks
P,DC01,60,1500,20.5,2026-01-05T07:00,"=call
first"
Q,DX51,60,1400,20,2026-01-06T08:00,
R,DX51,60,1300,30,2026-12-22,
"""


@pytest.fixture
def served_plant():
    caster = {"kind": "caster", "lines": [{"name": "C"}], "cast_limit_t": 50, "turnaround": {"minutes": 30}}
    return calm_plant(stages={"cast": caster}, files={"columns": {"weight_t": {"default": 10}}})


def test_it_lists_a_line_by_campaign_with_subtotals_on_screen_and_in_files(run, tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    run("book book.csv --wait")
    title, heading, first, p, _, second, r = run("programme C --column remarks").splitlines()
    assert title == "C at Mon 05 Jan 2026 06:00, version 2: 3 orders, 70.5 t, 1500 to 1300 mm, DC01, DX51"
    assert heading.split() == ["order", "start", "end", "family", "width_mm", "weight_t", "due", "remarks"]
    assert first.endswith(": 2 orders, 40.5 t, 1500 to 1400 mm, DC01, DX51") and p.endswith("=call first")
    assert second.endswith(": 1 order, 30.0 t, 1300 mm, DX51") and r.endswith("Tue 22 Dec")

    run("finished P cast C --at 07:00 --wait")
    for options, orders in (("", [["Q"], ["R"]]), ("--all", [["P", "Q"], ["R"]])):
        found = json.loads(run(f"programme C --json --out c.json --out c.csv --out c.xlsx {options}"))
        assert [[op["order"] for op in campaign["operations"]] for campaign in found["campaigns"]] == orders
    assert json.loads((tmp_path / "c.json").read_text()) == found
    with (tmp_path / "c.csv").open(newline="") as file:
        assert [row["remarks"][:6] for row in csv.DictReader(file)] == ["'=call", "", ""]
    book = load_workbook(tmp_path / "c.xlsx")
    assert [cell.value for cell in book["C"]["A"]] == ["order", "P", "Q", "R"]
    assert [cell.value for cell in book["Campaigns"]["E"]] == ["weight_t", 40.5, 30, 70.5]

    assert "no line called 'D'; there are C" in run("programme D", status=2)
    assert "no column 'remark'" in run("programme C --column remark", status=2)
    assert "ends in one of .json, .csv, .xlsx" in run("programme C --out c.html", status=2)
