"""Late, lost, doubled, wrong and overtaking reports."""

import pytest

from tests.coordination.history.floors import STRICT, Floor, cells, in_turn, lines

TWO_STAGES = {"cut": lines("A"), "pack": lines("B")}
BOTH = pytest.mark.parametrize("replanning", [{}, STRICT], ids=["assumed", "demanded"])


def test_a_late_start_takes_back_the_assumed_work_all_along_the_route():
    floor = Floor({"X": cells(due=180)}, TWO_STAGES | {"ship": lines("C")})
    floor.wait(150)
    floor.report("started", "X", 150)
    assert floor.times("X") == [("A", 150, 210), ("B", 210, 270), ("C", 270, 330)]
    assert floor.plan.kpis.late_orders == 1


def test_a_new_route_takes_back_work_that_was_only_assumed():
    floor = Floor({"X": cells(route="cut>pack")}, TWO_STAGES | {"ship": lines("C")})
    floor.ran("X", 0, 60)
    floor.send("order_changed", 70, order="X", fields={"route": "cut>ship"})
    assert floor.times("X") == [("A", 0, 60), ("C", 70, 130)]


def test_a_new_route_keeps_work_that_was_reported():
    floor = Floor({"X": cells(route="cut>pack")}, TWO_STAGES | {"ship": lines("C")})
    floor.report("started", "X", 60, "B")
    floor.send("order_changed", 70, order="X", fields={"route": "cut>ship"})
    assert floor.times("X") == [("A", 0, 60), ("B", 60, 120), ("C", 120, 180)]


@BOTH
def test_a_true_start_overrules_a_finish_that_was_booked_by_mistake(replanning):
    floor = Floor({"X": cells(120, due=120), "Y": cells(due=180)}, replanning=replanning)
    floor.report("started", "X", 0)
    floor.report("finished", "Y", 60)
    floor.report("finished", "X", 120)
    floor.report("started", "Y", 120)
    assert (floor.times("X"), floor.times("Y")) == ([("A", 0, 120)], [("A", 120, 180)])


@BOTH
def test_a_doubled_report_says_that_it_did_nothing(replanning):
    floor = Floor(in_turn("X", "Y"), replanning=replanning)
    first, second = (floor.report("finished", "X", 70) for _ in range(2))
    assert not floor.effect(first).no_effect and floor.effect(second).no_effect
    assert floor.times("Y") == [("A", 70, 130)]


@BOTH
def test_finishes_alone_give_the_history(replanning):
    floor = Floor(in_turn("X", "Y", "Z"), replanning=replanning)
    for order, end in (("Y", 55), ("X", 120)):
        floor.report("finished", order, end)
    assert [floor.times(order)[0][2] for order in "YXZ"] == [55, 120, 180]
    assert floor.times("X")[0][1] >= 55


@BOTH
def test_work_whose_reports_are_both_lost_is_not_made_again(replanning):
    floor = Floor(in_turn("W", "X", "Y", "Z"), replanning=replanning)
    floor.ran("W", 0, 62)
    floor.ran("Y", 125, 185)
    assert (floor.times("X"), floor.times("Z")) == ([("A", 62, 122)], [("A", 185, 245)])
    assert bool(floor.plan.warnings) == bool(replanning)


def test_a_lost_finish_ends_with_the_next_start():
    floor = Floor(in_turn("X", "Y", "Z"), replanning=STRICT)
    floor.report("started", "X", 0)
    floor.report("started", "Y", 50)
    assert [floor.times(order) for order in "XYZ"] == [[("A", 0, 50)], [("A", 50, 110)], [("A", 110, 170)]]


@BOTH
def test_the_next_stage_may_report_before_the_last_one_has(replanning):
    floor = Floor({"X": cells()}, TWO_STAGES, replanning=replanning)
    floor.report("started", "X", 0)
    floor.report("started", "X", 64, "B")
    floor.report("finished", "X", 63)
    assert floor.times("X") == [("A", 0, 63), ("B", 64, 124)]


def test_a_late_finish_of_scrapped_work_is_not_taken_for_the_rework():
    floor = Floor({"X": cells(due=60), "Y": cells(release=600)}, replanning=STRICT)
    floor.report("started", "X", 0)
    floor.send("rework", 58, order="X", stage="cut")
    floor.report("finished", "X", 63)
    assert [(op.scrapped, op.start, op.end) for op in floor.operations("X")] == [
        (True, 0, 63),
        (False, 63, 123),
    ]
    floor.ran("X", 70, 135)
    assert floor.times("X") == [("A", 0, 63), ("A", 70, 135)]


@BOTH
def test_a_report_from_before_a_rework_lands_on_the_scrapped_run(replanning):
    floor = Floor({"X": cells()}, replanning=replanning)
    floor.report("finished", "X", 60)
    floor.send("rework", 100, order="X", stage="cut")
    floor.report("started", "X", 110)
    floor.report("started", "X", 4)
    assert floor.times("X") == [("A", 4, 60), ("A", 110, 170)]


@BOTH
@pytest.mark.parametrize("stamped", [70, 80.2, 95])
def test_a_rework_may_be_entered_after_its_new_run_has_started(replanning, stamped):
    floor = Floor({"X": cells()}, replanning=replanning)
    floor.ran("X", 0, 60)
    floor.report("started", "X", 80)
    floor.send("rework", stamped, order="X", stage="cut")
    assert [(op.scrapped, op.start, op.end) for op in floor.operations("X")] == [
        (True, 0, 60),
        (False, 80, 140),
    ]


@BOTH
def test_the_line_is_busy_until_the_last_of_two_overlapping_runs_ends(replanning):
    floor = Floor(in_turn("X", "Y", "Z"), replanning=replanning)
    floor.ran("X", 0, 70)
    floor.ran("Y", 20, 65)
    assert floor.times("Z") == [("A", 70, 130)]


@BOTH
def test_a_lone_finish_in_a_breakdown_did_not_begin_before_its_line_was_free(replanning):
    floor = Floor(in_turn("X", "Y"), replanning=replanning)
    floor.send("line_down", 0, line="A", until=600)
    floor.report("finished", "X", 200)
    assert (floor.times("X"), floor.times("Y")) == ([("A", 140, 200)], [("A", 200, 260)])


@BOTH
def test_a_start_overtakes_work_that_was_planned_a_moment_before_it(replanning):
    floor = Floor(in_turn(*(f"O{n}" for n in range(40)), minutes=60 - 1e-9), replanning=replanning)
    floor.ran("O0", 0, 60)
    floor.report("started", "O2", 60)
    assert [floor.times(order)[0][1] for order in ("O2", "O1")] == [60, 120]
