from dataclasses import replace

import pytest

from millwise.plant.calendar import Calendar, Span
from millwise.stages.heat_treatment.optimiser import Optimiser
from tests.stages.heat_treatment.cases import in_order, job, problem, starts
from tests.stages.problems import advanced, assert_valid, with_links

optimiser = Optimiser()


def gaps(schedule):
    return [(activity.start, activity.end, activity.order) for activity in schedule.activities]


def test_the_rule_goes_by_due_day_then_recipe_hottest_first():
    jobs = job("A", due=100), job("B", "hot", due=900), job("C", "hot", due=2000), job("D", due=2500)
    assert list(starts(optimiser.build(problem(*jobs)))) == ["B", "A", "D", "C"]


@pytest.mark.parametrize(
    ("down_at", "entry", "gap"),
    [(10, 85, (45, 85, "B")), (40, 85, (30, 85, "B")), (55, 70, (30, 70, "B"))],
    ids=["while charging", "while pieces walk", "with the line empty"],
)
def test_a_breakdown_delays_the_next_entry_only_while_pieces_are_in_the_line(down_at, entry, gap):
    first = problem(job("A"), job("B", "hot"))
    later, planned = advanced(first, optimiser.follow(first, in_order("A", "B")), down_at, "QT", 15)
    result = optimiser.follow(later, planned)
    assert_valid(later, result)
    assert (starts(result)["B"], gaps(result)) == (entry, [gap])


@pytest.mark.parametrize(("now", "entry", "shown"), [(45, 70, [(45, 70, "B")]), (90, 90, [])])
def test_a_new_order_sees_only_what_is_left_of_its_gap(now, entry, shown):
    both = problem(job("A"), job("B", "hot", ready=now))
    planned = optimiser.build(problem(job("A")))
    later = replace(both, jobs=both.jobs[1:], now=now, past=planned)
    result = optimiser.repair(later, planned)
    assert_valid(later, result)
    assert (starts(result)["B"], gaps(result)) == (entry, shown)


def test_a_changeover_under_way_ends_when_its_order_is_cancelled():
    first = problem(job("A"), job("B", "hot"), job("C"))
    later, planned = advanced(first, optimiser.follow(first, in_order("A", "B", "C")), 40)
    result = optimiser.repair(replace(later, jobs=later.jobs[1:]), planned)
    assert starts(result)["C"] == 40
    assert [gap[:2] for gap in gaps(result)] == [(30, 40)]


def test_a_slowed_line_charges_for_longer():
    slowed = replace(problem(job("A"), job("B")), calendars={"QT": Calendar((Span(0, 20, 2.0),))})
    assert starts(optimiser.follow(slowed, in_order("A", "B"))) == {"A": 0, "B": 40}


def test_late_material_does_not_block_the_line():
    first = problem(*(job(name, due=200) for name in "ABC"))
    planned = optimiser.follow(first, in_order(*"ABC"))
    late = replace(first, jobs=[first.jobs[0]._replace(ready=600.0), *first.jobs[1:]])
    assert starts(optimiser.repair(with_links(late, planned, 5), planned)) == {"B": 0, "C": 30, "A": 600}


def test_a_new_order_joins_the_batch_of_its_recipe():
    jobs = job("A"), job("B", "hot"), job("C", "hot")
    planned = optimiser.follow(problem(*jobs), in_order(*"ABC"))
    assert len(optimiser.repair(problem(*jobs, job("N")), planned).activities) == 1


def test_a_pinned_order_gets_its_time_from_the_rule_and_from_a_repair():
    pinned = problem(job("A", due=50), job("B", due=80), job("P", "hot", ready=75.0, pinned=True))
    assert starts(optimiser.build(pinned))["P"] == 75
    assert starts(optimiser.repair(pinned, in_order(*"ABP")))["P"] == 75


def test_a_sister_line_takes_over_in_a_long_breakdown():
    jobs = [job(name, ready=10.0, due=200, lines=("QT", "QT2")) for name in "AB"]
    first = problem(*jobs, lines=[{"name": "QT"}, {"name": "QT2"}])
    later, planned = advanced(first, optimiser.follow(first, in_order(*"AB")), 5, "QT", 480)
    assert {op.line for op in optimiser.repair(later, planned).operations} == {"QT2"}


def test_early_orders_wait_but_make_nobody_late():
    early = problem(job("A", due=500, early_per_min=1.0), job("B", due=400, early_per_min=1.0))
    assert starts(optimiser.follow(early, in_order(*"AB"))) == {"A": 320, "B": 350}


def test_a_cold_line_is_lit_late_to_save_holding_gas():
    held = problem(job("A"), job("B", ready=300.0), holding_gas_nm3_per_h=100)
    assert starts(optimiser.follow(held, in_order(*"AB"))) == {"A": 270, "B": 300}
