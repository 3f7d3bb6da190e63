import pytest

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.stages.cold_mill.rules import report, violations
from millwise.stages.common.checks import Work
from tests.stages.cold_mill.cases import coil, settings

COILS = {
    "a": coil(1200, rough="10", finish="10|10", hardness=2, thickness_mm=1),
    "b": coil(1100, finish="10|10", hardness=1, thickness_mm=1),
    "c": coil(1100, rough="10", finish="", hardness=1),
}
ROWS = [
    ("a", "rough", "CRM", "R1", 0, 10),
    ("a", "finish", "CRM", "F1", 40, 50),
    ("c", "rough", "CRM", "R1", 80, 90),
    ("b", "finish", "CRM", "F1", 120, 130),
    ("a", "anneal", "BA1", "L1", 130, 1210),
    ("b", "anneal", "BA1", "L1", 130, 1210),
    ("a", "finish", "CRM", "F2", 1930, 1940),
    ("b", "finish", "CRM", "F2", 1940, 1950),
]


def work(rows=None, coils=None, changes=(10, 50, 90, 130), **changed_settings):
    mill = settings(**changed_settings)
    operations = [
        Operation(order, "cold_mill", line, start, end, campaign=campaign, details={"step": step})
        for order, step, line, campaign, start, end in filter(
            None, (dict(enumerate(ROWS)) | (rows or {})).values()
        )
    ]
    activities = [Activity("cold_mill", "CRM", "roll_change", at, at + 30) for at in changes]
    calendars = dict.fromkeys(mill.resources, Calendar())
    return Work(mill, COILS | (coils or {}), Schedule.of(operations, activities), calendars)


def test_sets_swapped_in_and_out_keep_every_rule():
    assert list(violations(work())) == []


@pytest.mark.parametrize(
    ("rule", "broken"),
    [
        ("steps", {"rows": {7: None}}),
        ("steps", {"rows": {2: ("c", None, "CRM", "R1", 80, 90)}}),
        ("steps", {"rows": {2: ("c", "rough", "BA2", "L2", 80, 90)}}),
        ("duration", {"rows": {2: ("c", "rough", "CRM", "R1", 80, 85)}}),
        ("cooling", {"anneal_cooling_h": 13}),
        ("roll_change", {"changes": (10, 50, 130)}),
        ("roll_change", {"roll_change_min": 31}),
        ("overlap", {"rows": {7: ("b", "finish", "CRM", "F2", 1935, 1945)}}),
        ("overlap", {"rows": {5: ("b", "anneal", "BA1", "L2", 135, 1215)}, "anneal_cooling_h": 1}),
        ("roll_set", {"rows": {2: ("c", "rough", "CRM", "F1", 80, 90)}}),
        (
            "campaign",
            {
                "rows": {
                    3: ("b", "finish", "CRM", "F3", 120, 130),
                    6: ("a", "finish", "CRM", "F1", 1930, 1940),
                    7: ("b", "finish", "CRM", "F1", 1940, 1950),
                }
            },
        ),
        ("roll_life", {"rough_roll_life_h": 0.3}),
        ("roll_life", {"finish_roll_life_h": 0.3}),
        ("width", {"coils": {"b": coil(1300, finish="10|10")}}),
        ("same_width", {"coils": {"b": coil(1200, finish="10|10")}, "max_same_width": 1}),
        ("load", {"rows": {5: ("b", "anneal", "BA1", "L1", 135, 1215)}}),
        ("alloy", {"coils": {"b": coil(1100, finish="10|10", alloy="B")}}),
        ("capacity", {"coils": {"b": coil(1100, finish="10|10", weight=31)}}),
    ],
)
def test_each_broken_rule_is_named(rule, broken):
    assert rule in {violation.rule for violation in violations(work(**broken))}


def test_the_report_prices_sets_loads_and_soft_steps():
    prices = {"softer_after_harder_cost": 10, "thinner_after_thicker_cost": 1}
    found = report(work(roll_set_cost=1000, anneal_load_cost=100, **prices))
    assert found.cost == 3 * 1000 + 100 + 2 * 10
    assert found.figures["roll_changes"] == 4
    assert found.figures["furnace_fill"] == pytest.approx(0.8)
    assert [row["campaign"] for row in found.campaigns] == ["R1", "F1", "F2", "L1"]
