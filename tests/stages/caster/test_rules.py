import pytest

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.stages.caster import rules
from millwise.stages.common.checks import Work
from tests.stages.caster.cases import TURNAROUND, change, settings, slab

SLABS = {
    "a": slab(),
    "b": slab(),
    "c": slab(),
    "y": slab("y"),
    "z": slab("z"),
    "wide": slab(width_mm=1151),
}


def work(operations, activities=(), current_family=None):
    stage = settings(
        lines=[{"name": "A", "current_family": current_family}],
        changeovers=[change("x", "y", 5, 300), change("x", "z", cost="forbidden")],
        turnaround=TURNAROUND,
        cast_limit_t=50,
        max_width_step_mm=150,
    )
    schedule = Schedule.of(
        [Operation(name, "caster", "A", start, end, campaign=cast) for name, start, end, cast in operations],
        [Activity("caster", "A", *activity) for activity in activities],
    )
    return Work(stage, SLABS, schedule, {"A": Calendar()})


def broken(*args, **kwargs):
    return [(found.rule, found.operation.order) for found in rules.violations(work(*args, **kwargs))]


def test_a_good_schedule_passes_and_is_priced():
    good = work(
        [("a", 0, 10, "1"), ("y", 15, 25, "1"), ("z", 90, 100, "2")],
        [("changeover", 10, 15), ("turnaround", 25, 70)],
    )
    report = rules.report(good)
    assert list(rules.violations(good)) == []
    assert (report.cost, report.figures) == (4300, {"turnarounds": 1, "changeovers": 1, "casts": 2})
    assert [(row["campaign"], row["weight_t"]) for row in report.campaigns] == [("1", 40), ("2", 20)]


@pytest.mark.parametrize(
    ("rule", "later"),
    [
        ("duration", [("b", 10, 19, "1")]),
        ("overlap", [("b", 9, 19, "1")]),
        ("strand_waits", [("b", 11, 21, "1")]),
        ("forbidden", [("z", 10, 20, "1")]),
        ("changeover", [("y", 10, 20, "1")]),
        ("changeover", [("y", 15, 25, "1")]),
        ("width_step", [("wide", 10, 20, "1")]),
        ("cast_limit", [("b", 10, 20, "1"), ("c", 20, 30, "1")]),
        ("turnaround", [("b", 54, 64, "2")]),
        ("turnaround", [("b", 55, 65, "2")]),
    ],
)
def test_each_rule_is_caught_and_blamed_on_the_last_slab(rule, later):
    assert broken([("a", 0, 10, "1"), *later]) == [(rule, later[-1][0])]


def test_a_cast_that_has_ended_does_not_come_back():
    operations = [("a", 0, 10, "1"), ("b", 55, 65, "2"), ("c", 110, 120, "1")]
    assert broken(operations, [("turnaround", 10, 55), ("turnaround", 65, 110)]) == [("campaign", "c")]


def test_the_first_cast_changes_over_from_the_current_family():
    assert broken([("y", 0, 10, "1")], current_family="x") == [("changeover", "y")]
    assert rules.report(work([("y", 5, 15, "1")], current_family="x")).cost == 300


def test_a_forbidden_first_changeover_becomes_a_turnaround():
    assert broken([("z", 0, 10, "1")], current_family="x") == [("turnaround", "z")]
    turned = work([("z", 45, 55, "1")], [("turnaround", 0, 45)], current_family="x")
    assert list(rules.violations(turned)) == []
    assert rules.report(turned).cost == 4000
