"""The plant's own columns, due dates and output in a plan's files."""

import csv
from random import Random

import pytest
from openpyxl import load_workbook

from millwise.files.plans.plan_json import plan_document
from millwise.files.plans.plan_out import write_plan
from millwise.files.plans.running_order import parse_running_order
from millwise.plant.cost import Kpis
from millwise.plant.order import read_order
from millwise.plant.plan import Plan
from millwise.plant.schedule import Operation, Schedule
from tests.files.books import plant

PLANT = plant({"caster": {"lines": [{"name": "A"}, {"name": "Orders"}]}})
OWN = {"customer": "=HYPERLINK(1)", "item": "007", "Campaign": "Spring", "Line": "20", "unplanned": "no"}


def order(name, **cells):
    return read_order(PLANT, name, {"family": "F", "minutes": "30", **cells})


def document(orders, runs, cancelled=()):
    operations = [Operation(name, "caster", line, end - 30, end) for name, line, end in runs]
    plan = Plan(0, {"caster": Schedule.of(operations, [])}, Kpis(0, 0, 0, 0, {}), {})
    return plan_document(PLANT, plan, orders, cancelled=cancelled)


def test_output_counts_by_plant_day_and_line_and_a_day_includes_its_last_midnight():
    orders = [
        order("X", weight_t="20.5", due="2026-01-05"),
        order("Y", weight_t="10", due="2026-01-05"),
        order("Z"),
    ]
    runs = [("Gone", "A", 30), ("X", "A", 18 * 60), ("Y", "A", 18 * 60 + 30), ("Z", "Orders", 60)]
    output = document(orders, runs, [order("Gone", weight_t="5")])["output"]
    assert [tuple(entry.values()) for entry in output] == [
        (None, None, 3, 30.5, 1, 1, 0.5),
        (None, "2026-01-05", 2, 20.5, 1, 0, 1.0),
        (None, "2026-01-06", 1, 10, 0, 1, 0.0),
        ("A", None, 3, 35.5, 0, 1, 0.5),
        ("A", "2026-01-05", 2, 25.5, 0, 0, 1.0),
        ("A", "2026-01-06", 1, 10, 0, 1, 0.0),
        ("Orders", None, 1, 0, 1, 0, None),
        ("Orders", "2026-01-05", 1, 0, 1, 0, None),
    ]


def test_each_order_counts_on_the_day_that_the_plants_clock_shows_across_clock_changes():
    random = Random(0)
    ends = {f"N{n}": random.uniform(30, 400 * 1440) for n in range(2000)}
    output = document(map(order, ends), [(name, "A", end) for name, end in ends.items()])["output"]
    days = sorted(PLANT.timeline.stamp(end)[:10] for end in ends.values())
    assert [e["day"] for e in output if e["line"] and e["day"] for _ in range(e["orders"])] == days


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
def test_own_columns_stay_text_and_are_not_read_back_as_ours(tmp_path, name):
    orders = [order("X", due="2026-12-22", weight_t="25.5", **OWN)]
    write_plan(document(orders, [("X", "A", 30)]), tmp_path / name)
    (listed,) = parse_running_order(PLANT, orders, (tmp_path / name).read_bytes(), name)
    assert listed[:5] == ("X", "caster", "A", 0, None)
    if name == "plan.csv":
        (cells,) = csv.DictReader((tmp_path / name).read_text().splitlines())
        assert (cells["customer"], cells["due"]) == ("'=HYPERLINK(1)", "2026-12-23T00:00:00+01:00")
        return
    book = load_workbook(tmp_path / name)
    for sheet in (book["A"], book["Orders+"]):
        cells = {heading.value: cell for heading, cell in sheet.columns}
        assert [cells[key].value for key in ("customer", "item", "book.Line")] == [
            "=HYPERLINK(1)",
            "007",
            "20",
        ]
        assert cells["customer"].data_type == "s" and sheet.auto_filter.ref
        assert (str(cells["due"].value), cells["due"].number_format) == ("2026-12-22 00:00:00", "yyyy-mm-dd")
    assert list(book["Output"].values)[1] == ("Whole plant", "All days", 1, 25.5, 0, 0, 100)


def test_an_empty_books_plan_lists_no_orders():
    assert document([], [])["orders"] == []
