"""Work that changes while it runs."""

import pytest

from tests.coordination.history.floors import STRICT, Floor, cells, in_turn, lines

pytestmark = pytest.mark.parametrize("replanning", [{}, STRICT], ids=["assumed", "demanded"])


def test_the_remaining_time_sets_the_end_and_a_stop_comes_on_top(replanning):
    floor = Floor(in_turn("X", "Y"), replanning=replanning)
    floor.report("started", "X", 0)
    floor.report("progressed", "X", 30, remaining_min=70)
    assert (floor.times("X"), floor.times("Y")) == ([("A", 0, 100)], [("A", 100, 160)])
    floor.send("line_down", 40, line="A", until=50)
    assert floor.times("X") == [("A", 0, 110)]


@pytest.mark.parametrize(("weight_t", "end"), [(80, 480), (20, 120), (5, 60)])
def test_running_work_follows_a_new_quantity(replanning, weight_t, end):
    stages = {"cut": {"kind": "caster", "lines": [{"name": "A", "rate_t_per_h": 10}]}}
    floor = Floor({"X": cells(None, weight_t=40)}, stages, replanning=replanning)
    floor.report("started", "X", 0)
    floor.send("order_changed", 60, order="X", fields={"weight_t": str(weight_t)})
    assert floor.times("X") == [("A", 0, end)]


def broken_off(replanning):
    floor = Floor({"X": cells(240, due=240)}, {"cut": lines("A", "A2")}, replanning=replanning)
    floor.report("started", "X", 0)
    floor.send("line_down", 180, line="A", until=3000)
    return floor


@pytest.mark.parametrize("pinned", [True, False])
def test_the_rest_goes_on_on_a_sister_line(replanning, pinned):
    floor = broken_off(replanning)
    if pinned:
        floor.send("pin", 185, order="X", stage="cut", line="A2")
        assert floor.times("X") == [("A", 0, 180), ("A2", 185, 245)]
    floor.report("started", "X", 190, "A2")
    assert floor.times("X") == [("A", 0, 180), ("A2", 190, 250)]
    assert not any(op.scrapped for op in floor.plan.operations)


def test_a_rework_of_moved_work_scraps_both_parts_and_takes_the_whole_time(replanning):
    floor = broken_off(replanning)
    floor.ran("X", 190, 250, "A2")
    floor.send("rework", 260, order="X", stage="cut")
    assert floor.times("X") == [("A", 0, 180), ("A2", 190, 250), ("A2", 260, 500)]
    assert [op.scrapped for op in floor.operations("X")] == [True, True, False]


def test_a_retracted_move_leaves_the_work_on_its_line(replanning):
    floor = broken_off(replanning)
    floor.send("retract", 186, event=floor.send("pin", 185, order="X", stage="cut", line="A2"))
    assert floor.times("X") == [("A", 0, 3060)]
