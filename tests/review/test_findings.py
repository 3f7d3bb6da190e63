"""A planner's running order is timed as written, and each rule that it breaks is named."""

import pytest

from millwise.coordination import planning
from millwise.files.plans.plan_json import plan_document
from millwise.files.plans.plan_out import write_plan
from millwise.files.plans.running_order import parse_running_order
from millwise.review.findings import review
from millwise.samples import aluminium_plant, six_stages
from tests.files.books import plant, read

CASTERS = {
    "caster": {
        "lines": [{"name": "CC1"}, {"name": "CC2", "max_width_mm": 1200}],
        "turnaround": {"minutes": 60, "cost": 1000},
        "max_width_step_mm": 100,
    }
}
ORDERS = read("id,minutes,width_mm\nA,30,1400\nB,30,1350\nC,30,1300\nD,30,1000\nE,30,1050\n", CASTERS)


def reviewed(*rows, header="order,line,campaign"):
    data = "\n".join([header, *rows]).encode()
    return review(plant(CASTERS), ORDERS, parse_running_order(plant(CASTERS), ORDERS, data, "plan"))


def running(found, line):
    return "".join(op.order for op in found.timed.schedules["caster"].by_line.get(line, ()))


def test_a_valid_order_is_timed_as_written():
    found = reviewed("C,CC1,K", "A,CC1,K", "B,CC1,K", "E,CC2,L", "D,CC2,L")
    assert (running(found, "CC1"), running(found, "CC2"), found.timed.kpis.cost) == ("CAB", "ED", 0)
    assert found.broken == found.departures == found.openings == []


def test_a_row_moved_into_another_cast_is_judged_as_part_of_it():
    found = reviewed("A,CC1,K", "D,CC1,L", "B,CC1,K", "C,CC1,K", "E,CC2,L")
    assert "caster/CC1 D: steps 400 mm in width; at most 100 (width_step)" in found.broken
    assert found.departures


def test_an_order_on_a_line_that_cannot_take_it_is_moved_and_named():
    found = reviewed("A,CC1,K", "B,CC1,K", "D,CC2,L", "E,CC2,L", "C,CC2,M")
    assert [text for text in found.broken if "C: " in text and "(line)" in text]
    assert found.departures == ["caster/CC2 C: runs on CC1 instead"]


def test_rows_without_campaigns_open_one_where_a_rule_demands_it():
    found = reviewed(*(f"{order},CC1" for order in "ABCDE"), header="order,line")
    assert (running(found, "CC1"), found.departures, found.timed.kpis.cost) == ("ABCDE", [], 1000)
    (opening,) = found.openings
    assert opening.startswith("caster/CC1 D") and "width_step" in opening


def test_a_deleted_row_is_added_again_and_named():
    found = reviewed("A,CC1,K", "B,CC1,K", "C,CC1,K", "D,CC2,L")
    assert [text.partition(" ")[2] for text in found.departures] == [
        "E: is missing from the rows, and was added"
    ]


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
@pytest.mark.parametrize("generated", [six_stages(40, 1), aluminium_plant(12, 1)], ids=["steel", "aluminium"])
def test_our_own_plan_comes_back_unchanged(generated, name, tmp_path):
    works, orders = generated.load()
    ours = planning.plan(works, orders, strategy="rules")
    write_plan(plan_document(works, ours, orders), tmp_path / name)
    found = review(works, orders, parse_running_order(works, orders, (tmp_path / name).read_bytes(), name))
    assert found.broken == found.departures == []
    assert found.timed.kpis.stage_cost == pytest.approx(ours.kpis.stage_cost)
