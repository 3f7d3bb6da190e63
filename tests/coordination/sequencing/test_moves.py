"""A planner's moves, on plants whose plans can be worked out in the head."""

import pytest

from millwise.coordination.queries.answers import what_if
from millwise.coordination.sequencing.offers import offers
from millwise.coordination.state.revision import Revision
from millwise.plant.errors import InputError
from millwise.search.budget import Budget
from tests.coordination.plants import LivePlant, book, row, two_stages


@pytest.fixture
async def line():
    """A to F are on time only in that order, all on A1. N is narrow, and runs on A2."""
    plant = two_stages(replanning={"frozen_min": 90})
    rows = {name: row(76 + 60 * n, **{"second.minutes": 5}) for n, name in enumerate("ABCDEF")}
    live = await LivePlant.start(plant, book(plant, **rows, N=row(75, width_mm=900, **{"second.minutes": 1})))
    assert (on(live), on(live, "A2")) == ("ABCDEF", "N")
    return live


def on(live, line="A1"):
    return "".join(order for order, name, *_ in live.slots() if name == line)


async def test_a_swap_moves_only_the_two_and_leaves_no_gap_even_in_the_frozen_window(line):
    await line.send("resequence", line="A1", orders=["B", "A"])
    assert [slot[::2] for slot in line.slots() if slot[1] == "A1"] == [
        (order, 60 * n) for n, order in enumerate("BACDEF")
    ]


async def test_a_move_outlasts_the_search_until_it_is_unpinned(line):
    await line.send("resequence", line="A1", orders=["C"], after="F")
    await line.improve()
    assert "FC" in on(line)
    await line.send("unpin", order="C", stage="first")
    await line.improve()
    assert on(line) == "ABCDEF"


async def test_fixed_work_keeps_its_sequence_but_not_its_times(line):
    await line.send("resequence", line="A1", orders=[*"ABCD"], next=True)
    await line.send("line_down", 10, line="A1", until=55)
    await line.send("order_added", 20, order="R", fields=row(30, priority=1000))
    await line.improve()
    assert on(line)[:5] == "ABCDR" and line.op("B").start == 105 and not line.plan.warnings


@pytest.mark.parametrize(
    ("kind", "fields"), [("material_delayed", {"until": 900}), ("quality_hold", {}), ("order_cancelled", {})]
)
async def test_the_line_does_not_wait_for_a_fixed_order_that_cannot_come(line, kind, fields):
    await line.send("resequence", line="A1", orders=[*"FEDC"], next=True)
    await line.send(kind, order="E", **fields)
    await line.improve()
    assert on(line)[:3] == "FDC" and line.op("C").start == 120 and not line.plan.warnings


async def test_fixed_work_does_not_wait_for_the_second_attempt_at_an_order_that_ran_before_it(line):
    await line.send("resequence", line="A1", orders=[*"FED"], next=True)
    await line.send("rework", 60, order="F", stage="first")
    await line.improve()
    assert (line.op("E").start, line.op("D").start) == (60, 120)


async def test_an_order_goes_along_with_the_one_that_it_is_to_follow(line):
    await line.send("resequence", line="A1", orders=["F"], after="C")
    await line.send("material_delayed", order="C", until=600)
    assert on(line) == "ABDECF" and line.op("E").start == 180


async def test_only_what_is_moved_changes_places_among_fixed_work(line):
    await line.send("resequence", line="A1", orders=[*"FEDCBA"], next=True)
    await line.send("resequence", line="A1", orders=["E"], after="B")
    await line.send("resequence", line="A1", orders=["N"], after="D")
    await line.improve()
    assert (on(line), on(line, "A2")) == ("FDNCBEA", "")
    for event in line.sent[:0:-1]:
        await line.send("retract", event=event)
    assert on(line).replace("N", "") == "FEDCBA"


async def test_what_was_to_follow_an_order_runs_next_once_the_floor_has_run_that(line):
    await line.send("resequence", line="A1", orders=["F"], after="D")
    await line.send("operation_started", 0, order="D", stage="first", line="A1")
    assert on(line)[:2] == "DF"


async def test_the_stage_before_supplies_an_order_that_is_moved_forward(line):
    await line.send("resequence", line="B", orders=["F"], after="C")
    await line.improve()
    assert "CF" in on(line, "A1") or "FC" in on(line, "A1")


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"line": "A2", "orders": ["C"], "next": True}, "line: A2 does not take C"),
        ({"orders": ["C"], "after": "N"}, "after: N is not on A1"),
        ({"orders": ["C"], "after": "C"}, "after: C is among the orders"),
        ({"orders": ["C", "C"]}, "orders: C is named too often"),
        ({"orders": ["C", "Q"]}, "orders: no order is called 'Q'"),
        ({"orders": ["C", "A"], "next": True}, "orders: A has begun at first"),
        ({"orders": ["C"], "after": "A"}, "after: other work has begun on A1 since A"),
        ({"orders": ["C"], "after": "D", "next": True}, "next: give either"),
        ({"orders": ["C"], "numbers": [0, 0]}, "numbers: "),
        ({"orders": ["C"], "numbers": [1]}, "orders: C has no operation 1"),
        ({"orders": ["F", "E"], "next": True}, "orders: the pin of C at first could not be kept"),
    ],
)
async def test_a_move_that_cannot_be_made_is_refused_with_its_field(line, fields, fault):
    await line.send("pin", 70, order="C", stage="first")
    with pytest.raises(InputError, match=fault):
        await line.send("resequence", **{"line": "A1"} | fields)


async def test_a_running_order_that_is_in_force_already_says_so(line):
    await line.send("resequence", line="A1", orders=[*"ACF"])
    assert line.effect.no_effect == "the orders run in this sequence already"


async def test_a_place_that_breaks_a_rule_is_shown_before_and_named_after():
    caster = {"kind": "caster", "lines": [{"name": "A1"}], "max_width_step_mm": 100}
    plant = two_stages(stages={"first": caster | {"turnaround": {"minutes": 30, "cost": 500}}})
    widths = {"A": 1500, "B": 1450, "C": 1400, "D": 1300, "E": 1200}
    rows = {name: row(60 * n + 60, width_mm=mm) for n, (name, mm) in enumerate(widths.items())}
    live = await LivePlant.start(plant, book(plant, **rows))
    found = offers(Revision(live.situation, live.coordinator.routing), "A1", ["B"], None, 0.0)
    assert [offer.after for offer in found if not offer.broken_rule] == [None, "A"]
    move = live.event("resequence", line="A1", orders=["B"], after="D")
    _, plan = await what_if(live.coordinator, live.situation, [move], Budget(0.0))
    assert "(width_step)" in plan.warnings[0] and plan.schedules["first"].campaign_count == 3
