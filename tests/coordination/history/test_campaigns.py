"""Casts and blocks in the history, and what it takes to break one."""

import random

import pytest

from tests.coordination.history.floors import STRICT, Floor, cells, in_turn, lines

CASTER = {"cut": lines("A", turnaround={"minutes": 50, "cost": 3500})}


def four_slabs(**settings):
    return Floor(in_turn(*"WXYZ", minutes=10), CASTER, **settings)


@pytest.mark.parametrize("silent_min", [0.1, 8])
def test_silence_does_not_break_a_cast(silent_min):
    floor = four_slabs(replanning=STRICT)
    floor.ran("W", 0, 10.5)
    floor.send("order_changed", 10.5 + silent_min, search_s=0.05, order="Z", fields={"priority": "2"})
    assert floor.campaigns() == [[*"WXYZ"]]
    assert floor.plan.kpis.stage_cost["cut"] == 0


@pytest.mark.parametrize("replanning", [{}, STRICT])
@pytest.mark.parametrize(("gap_min", "casts"), [(7, [[*"WXYZ"]]), (55, [[*"WX"], [*"YZ"]])])
def test_a_cast_ends_only_where_the_times_leave_room_for_the_turnaround(replanning, gap_min, casts):
    floor = four_slabs(replanning=replanning)
    for order, start in zip("WXYZ", (0, 10, 20 + gap_min, 30 + gap_min), strict=True):
        floor.ran(order, start, start + 10)
    assert floor.campaigns() == casts


def test_the_plants_own_names_decide_whatever_the_times_say():
    floor = four_slabs()
    for order, start, cast in zip("WXYZ", (0, 100, 110, 120), ("C7", "C7", "C8", "C8"), strict=True):
        floor.ran(order, start, start + 10, campaign=cast)
    assert [floor.operations(order)[0].campaign for order in "WXYZ"] == ["C7", "C7", "C8", "C8"]


def test_a_cast_that_breaks_the_rules_stays_whole_and_the_future_is_valid():
    stages = {"cut": CASTER["cut"] | {"cast_limit_t": 45}}
    floor = Floor({order: cells(10, weight_t=20) for order in "WXYZ"}, stages, replanning=STRICT)
    for order, start in zip("WXY", (0, 10, 20), strict=True):
        floor.ran(order, start, start + 10)
    assert floor.campaigns() == [[*"WXY"], ["Z"]]
    assert floor.times("Z") == [("A", 80, 90)]


@pytest.mark.parametrize("replanning", [{}, STRICT])
def test_a_hot_mill_that_rolls_its_own_order_and_reports_only_ends_has_its_own_blocks(replanning, caplog):
    rng, change_min = random.Random(3), 20
    mill = {"kind": "hot_mill", "lines": [{"name": "A"}], "roll_change": {"minutes": change_min, "cost": 500}}
    rows = {
        f"S{n}": cells(2, width_mm=rng.randrange(900, 1600, 10), thickness_mm=rng.uniform(2, 9), wear_km=1)
        for n in range(45)
    }
    floor, time, blocks = Floor(rows, {"roll": mill}, replanning=replanning), 0.0, []
    for first in range(0, 45, 15):
        block = sorted([*rows][first : first + 15], key=lambda slab: -int(rows[slab]["width_mm"]))
        block[:4] = reversed(block[:4])  # the mill warms its rolls on narrower slabs, against the rules
        for slab in block:
            floor.report("finished", slab, time := time + rng.uniform(1.5, 3.5))
        blocks, time = [*blocks, block], time + change_min + 3
    assert floor.campaigns() == blocks
    assert not caplog.records
