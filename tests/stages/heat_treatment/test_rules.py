from dataclasses import replace

import pytest

from millwise.plant.calendar import Calendar, Span
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.stages.heat_treatment.rules import report, violations
from tests.stages.heat_treatment.cases import STAGE, job, problem, work

JOBS = job("A"), job("B"), job("C", "hot")
GAP = Activity(STAGE, "QT", "changeover", 60, 100, "C")


def run(name, start, minutes=50, **fields):
    return Operation(name, STAGE, "QT", start, start + minutes, **fields)


def broken(*operations, activities=(GAP,), **changes):
    judged = work(replace(problem(*JOBS), **changes), Schedule.of(operations, activities))
    return [(violation.rule, violation.operation.order) for violation in violations(judged)]


def test_orders_may_overlap_on_the_line():
    assert broken(run("A", 0), run("B", 30), run("C", 100)) == []


def test_an_order_may_not_enter_while_another_is_charged():
    assert broken(run("A", 0), run("B", 29)) == [("charging", "B")]


def test_another_recipe_may_not_enter_within_the_gap():
    assert broken(run("B", 30), run("C", 99)) == [("gap", "C")]


def test_an_order_lasts_for_its_charging_and_all_dwells():
    assert broken(run("A", 0, minutes=40)) == [("duration", "A")]


def test_a_gap_is_shown_unless_it_has_passed():
    assert broken(run("B", 30), run("C", 120), activities=()) == [("changeover", "C")]
    assert broken(run("B", 30), run("C", 120), activities=(), now=110) == []


def test_a_pause_after_charging_holds_the_next_order_back():
    stop = {"calendars": {"QT": Calendar((Span(70, 85),))}, "now": 70}
    paused = run("B", 30, minutes=65, paused_min=15)
    assert broken(paused, run("C", 114), **stop) == [("gap", "C")]
    assert broken(paused, run("C", 115), **stop) == []


def test_gas_counts_runs_changeovers_and_holding():
    schedule = Schedule.of([run("B", 30), run("C", 130)], [GAP])
    runs_nm3 = 40 / 60 * (900 + 960)
    assert report(work(problem(*JOBS), schedule)).figures == pytest.approx(
        {"gas_nm3": runs_nm3 + 480, "changeovers": 1}
    )
    holding = problem(*JOBS, holding_gas_nm3_per_h=100, gas_price=0.5)
    assert report(work(holding, schedule)).cost == pytest.approx(0.5 * (runs_nm3 + 480 + 50))
