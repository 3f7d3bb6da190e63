"""An event that is taken back leaves the plant as if it had not been sent."""

import pytest

from millwise.api import InputError
from millwise.samples import six_stages
from millwise.search.budget import Budget
from tests.coordination.history.floors import STRICT, Floor, cells, in_turn, lines
from tests.coordination.plants import LivePlant

YEAR = 365 * 24 * 60
ON_A = {"stage": "cut", "line": "A"}
MISTAKES = [
    ("line_down", {"line": "A", "until": 500}),
    ("line_down", {"line": "A"}),
    ("line_slowed", {"line": "A", "factor": 2, "until": 500}),
    ("maintenance", {"line": "A", "start": 70, "end": 500}),
    ("order_added", {"order": "N", "fields": cells(due=900)}),
    ("order_changed", {"order": "Z", "fields": {"minutes": "5"}}),
    ("order_cancelled", {"order": "Z"}),
    ("material_delayed", {"order": "Z", "until": 500}),
    ("quality_hold", {"order": "Z"}),
    ("rework", {"order": "X", "stage": "cut"}),
    ("pin", {"order": "Z", "stage": "cut", "start": 400}),
    ("operation_started", {"order": "Z", **ON_A}),
    ("operation_progressed", {"order": "X", "remaining_min": 300, **ON_A}),
    ("operation_finished", {"order": "X", **ON_A}),
    ("operation_finished", {"order": "Z", **ON_A}),
    ("operation_finished", {"order": "Z", "stage": "pack", "line": "B"}),
    ("book_replaced", {"orders": {"N": cells()}}),
]


def running(replanning):
    rows = {order: cells(due=60 + 60 * n) for n, order in enumerate("XYZ", 1)}
    floor = Floor(rows, {"cut": lines("A"), "pack": lines("B")}, replanning=replanning)
    floor.report("started", "X", 0)
    return floor


def times(floor):
    return {order: floor.times(order) for order in "XYZN"}


@pytest.mark.parametrize("replanning", [{}, STRICT], ids=["assumed", "demanded"])
@pytest.mark.parametrize(("kind", "fields"), MISTAKES)
def test_a_mistake_is_taken_back_and_put_into_force_again(kind, fields, replanning):
    floor = running(replanning)
    before, mistake = times(floor), floor.send(kind, 20, **fields)
    mistaken, retraction = times(floor), floor.send("retract", 20, event=mistake)
    assert mistaken != before == times(floor)
    floor.send("retract", 20, event=retraction)
    assert times(floor) == mistaken


@pytest.mark.parametrize("replanning", [{}, STRICT], ids=["assumed", "demanded"])
def test_a_wrong_year_is_taken_off_the_manual_clock(replanning):
    floor = running(replanning)
    before = times(floor)
    floor.send("retract", event=floor.report("finished", "X", YEAR + 60))
    assert (floor.plan.now, times(floor)) == (0, before)


def test_a_later_book_holds_when_an_earlier_one_is_taken_back():
    floor = Floor(in_turn("X", "Y", "Z"), replanning=STRICT)
    wrong = floor.book(0, "X")
    floor.book(0, "X", "Y")
    floor.send("retract", event=wrong)
    assert {op.order for op in floor.plan.operations} == {"X", "Y"}


def test_an_unknown_event_cannot_be_taken_back():
    with pytest.raises(InputError, match="no event 'e9'"):
        running({}).send("retract", event="e9")


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("line_up", {"line": "A"}),
        ("line_slowed", {"line": "A", "factor": 1, "until": 90}),
        ("maintenance_cancelled", {"line": "A", "start": 90}),
        ("shift_added", {"line": "A", "start": 90, "end": 200}),
        ("quality_release", {"order": "Y"}),
        ("unpin", {"order": "Y", "stage": "cut"}),
        ("order_changed", {"order": "Y", "fields": {"minutes": "60"}}),
    ],
)
def test_an_event_that_does_nothing_says_so(kind, fields):
    floor = running({})
    assert floor.effect(floor.send(kind, 20, **fields)).no_effect
    assert floor.plan.changes == ()


@pytest.mark.parametrize("retracted", [True, False], ids=["retracted", "replaced"])
async def test_a_wrong_book_does_not_cost_the_good_plan(retracted):
    plant, orders = six_stages(80).load()
    live = await LivePlant.start(plant, orders, Budget(moves=200_000))
    good, rows = live.plan, {order.id: dict(order.fields) for order in orders}
    await live.send("book_replaced", orders=dict(list(rows.items())[::2]))
    await live.improve()
    await (live.send("retract", event="e0") if retracted else live.send("book_replaced", orders=rows))
    assert live.plan.kpis.cost == pytest.approx(good.kpis.cost, rel=1e-3)
