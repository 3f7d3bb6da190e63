from dataclasses import replace

import pytest

from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.stages.coater import rules
from tests.stages.coater.cases import broken_rules, problem_with, settings_with, work_of

PROBLEM = problem_with(
    settings_with(change_cost=100),
    a="red",
    b="blue",
    c={"top": "gold", "width_mm": 1400},
)


def coil(order, start, tank):
    return Operation(order, "coater", "CCL", start, start + 60, details={"tanks": {"top": tank}})


def setup(kind, start, end, order="c", tank=1):
    details = {"coater": "top", "tank": tank} if kind.endswith("change") else {}
    return Activity("coater", "CCL", kind, start, end, order, details)


# The roller change gets 10 minutes of work during b, and 10 more after it.
VALID = {
    "a": coil("a", 0, 1),
    "b": coil("b", 60, 2),
    "c": coil("c", 142, 1),
    "colour": setup("colour_change", 60, 100),
    "roller": setup("roller_change", 100, 130),
    "scrap": setup("scrap", 120, 128),
    "sample": setup("sample", 130, 142),
}


def schedule(**changes):
    items = {**VALID, **changes}.values()
    return Schedule.of(
        *([item for item in items if isinstance(item, kind)] for kind in (Operation, Activity))
    )


def test_a_valid_schedule_passes_and_is_reported():
    assert broken_rules(PROBLEM, schedule()) == set()
    report = rules.report(work_of(PROBLEM, schedule()))
    assert report.cost == 200
    assert report.figures == {
        "non_productive_min": 22,
        "colour_changes": 1,
        "roller_changes": 1,
        "samples": 1,
        "scrap_coils": 1,
    }


@pytest.mark.parametrize(
    ("changes", "rule", "order"),
    [
        ({"a": VALID["a"]._replace(start=5)}, "duration", "a"),
        ({"a": VALID["a"]._replace(details={})}, "tank", "a"),
        ({"a": coil("a", 0, 3)}, "tank", "a"),
        ({"b": coil("b", 59, 2)}, "overlap", "b"),
        ({"scrap": None}, "scrap", "c"),
        ({"sample": None}, "sample", "c"),
        ({"c": coil("c", 150, 1)}, "sample", "c"),
        ({"colour": None}, "colour_change", "c"),
        ({"colour": setup("colour_change", 60, 100, tank=2)}, "colour_change", "c"),
        ({"colour": setup("colour_change", 55, 100)}, "colour_change", "c"),
        ({"colour": setup("colour_change", 60, 80)}, "colour_change", "c"),
        ({"roller": setup("roller_change", 100, 135)}, "roller_change", "c"),
        ({"roller": setup("roller_change", 90, 130)}, "crews", "c"),
        ({"extra": setup("roller_change", 0, 40, "b", 2)}, "roller_change", "b"),
    ],
)
def test_each_rule_is_caught(changes, rule, order):
    assert broken_rules(PROBLEM, schedule(**changes)) == {(rule, order)}


def test_a_second_crew_may_work_alongside():
    problem = replace(PROBLEM, settings=settings_with(crews=2))
    assert broken_rules(problem, schedule(roller=setup("roller_change", 60, 100))) == set()


def test_only_the_first_of_a_run_of_laminated_coils_needs_a_sample_and_never_the_very_first():
    film = {"top": "red", "laminated": "yes"}
    problem = problem_with(settings_with(), a=film, b="red", c=film, d=film)
    coils = [coil(order, 100 * n, 1) for n, order in enumerate("abcd")]
    assert broken_rules(problem, Schedule.of(coils)) == {("sample", "c")}


def test_no_work_is_done_during_a_sample_run():
    problem = problem_with(settings_with(slowdown=1), a="red", b={"top": "gold", "minutes": 5}, c="blue")
    coils = [coil("a", 0, 1), coil("b", 72, 2)._replace(end=77), coil("c", 92, 1)]
    for end, broken in ((80, {("colour_change", "c")}), (92, set())):
        work = [setup("sample", 60, 72, "b"), setup("colour_change", 60, end)]
        assert broken_rules(problem, Schedule.of(coils, work)) == broken


def test_a_tank_changed_for_a_coil_that_never_came_holds_that_colour():
    problem = replace(problem_with(settings_with(), a="red", c="red", d="blue"), now=100)
    details = {"coater": "top", "tank": 1, "colour": "green"}
    for order, rule in (("c", "changeover"), ("d", "colour_change")):
        abandoned = Activity("coater", "CCL", "colour_change", 60, 80, order, details)
        result = Schedule.of([coil("a", 0, 1), coil(order, 100, 1)], [abandoned])
        assert (rule, order) in broken_rules(problem, result)
