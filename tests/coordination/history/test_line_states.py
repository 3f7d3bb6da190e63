"""Stops, maintenance and shifts, in any order of arrival."""

from itertools import permutations

import pytest

from tests.coordination.history.floors import Floor, cells, in_turn

MORNINGS = {"A": [{"start": "00:00", "end": "08:00"}]}
DAY = 24 * 60


@pytest.mark.parametrize(
    ("events", "end"),
    [
        ([("line_down", 30, None), ("line_up", 40, None)], 130),
        ([("line_down", 30, 60), ("line_down", 50, 80)], 170),
        ([("line_down", 30, 90), ("line_down", 40, 50)], 180),
        ([("line_down", 30, None), ("line_up", 29.9, None)], 120),
        (
            [("line_down", 10, None), ("line_up", 20, None), ("line_down", 50, None), ("line_up", 55, None)],
            135,
        ),
    ],
)
def test_stops_give_the_same_times_in_any_order(events, end):
    for arrival in permutations(events):
        floor = Floor({"X": cells(120)})
        for kind, at, until in arrival:
            floor.send(kind, at, line="A", until=until)
        floor.wait(360)
        assert floor.times("X") == [("A", 0, end)], arrival


def test_reported_work_ends_a_breakdown_that_nobody_ended():
    floor = Floor(in_turn("X", "Y", "Z"))
    floor.report("started", "X", 0)
    floor.send("line_down", 30, line="A")
    floor.report("finished", "X", 75)
    floor.ran("Y", 75, 135)
    assert floor.times("Z") == [("A", 135, 195)]


def test_work_that_is_reported_outside_the_shifts_runs_through():
    floor = Floor({"X": cells(release=600)}, shifts=MORNINGS)
    floor.report("started", "X", 620)
    assert floor.times("X") == [("A", 620, 680)]


@pytest.fixture
def serviced():
    floor = Floor({"X": cells(release=60)})
    floor.send("maintenance", 10, line="A", start=60, end=540)
    assert floor.times("X") == [("A", 540, 600)]
    return floor


def test_line_up_ends_maintenance_early(serviced):
    serviced.send("line_up", 180, line="A")
    assert serviced.times("X") == [("A", 180, 240)]


def test_reported_work_ends_maintenance_early(serviced):
    serviced.report("started", "X", 185)
    assert serviced.times("X") == [("A", 185, 245)]


def test_maintenance_is_moved(serviced):
    serviced.send("maintenance", 20, line="A", start=30, end=200, instead_of=60)
    assert serviced.times("X") == [("A", 200, 260)]


def test_maintenance_is_withdrawn_once(serviced):
    first, second = (serviced.send("maintenance_cancelled", 20, line="A", start=60) for _ in range(2))
    assert serviced.times("X") == [("A", 60, 120)]
    assert not serviced.effect(first).no_effect and serviced.effect(second).no_effect


def test_the_plant_files_maintenance_is_withdrawn():
    floor = Floor({"X": cells()}, maintenance=[{"line": "A", "start": "06:30", "end": "11:00"}])
    assert floor.times("X") == [("A", 300, 360)]
    floor.send("maintenance_cancelled", 0, line="A", start=30)
    assert floor.times("X") == [("A", 0, 60)]


def test_a_shift_is_added():
    floor = Floor({"X": cells(release=600)}, shifts=MORNINGS)
    floor.send("shift_added", 10, line="A", start=660, end=900)
    assert floor.times("X") == [("A", 660, 720)]


@pytest.mark.parametrize("days", [520, 3000])
def test_shifts_hold_at_any_distance(days):
    shifts = {"A": [{"days": ["tue"], "start": "06:00", "end": "14:00"}]}
    floor = Floor({"X": cells(release=days * DAY), "Y": cells()}, shifts=shifts)
    floor.send("material_delayed", 0, order="Y", until=2 * days * DAY)
    starts = [floor.plant.timeline.moment(op.start) for op in floor.plan.operations]
    assert [(start.strftime("%a"), 6 <= start.hour < 14) for start in starts] == 2 * [("Tue", True)]
