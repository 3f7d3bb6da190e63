"""An order keeps its identity from one order book to the next."""

import pytest

from millwise.api import InputError
from millwise.plant.events import MOST_COLUMNS
from tests.coordination.history.floors import STRICT, Floor, cells, in_turn, lines
from tests.coordination.plants import LivePlant, book, row, two_stages

TWO_STAGES = {"cut": lines("A"), "pack": lines("B")}


@pytest.mark.parametrize("replanning", [{}, STRICT])
def test_a_finished_order_that_was_missing_from_one_book_is_not_made_again(replanning):
    floor = Floor({"X": cells(), "Y": cells(release=360)}, replanning=replanning)
    floor.ran("X", 0, 60)
    floor.book(70, "Y")
    floor.book(80, "X", "Y")
    assert [(op.start, op.end, op.scrapped) for op in floor.operations("X")] == [(0, 60, False)]


@pytest.mark.parametrize("by_book", [True, False])
def test_an_order_that_returns_has_its_progress_and_its_hold(by_book):
    floor = Floor({"X": cells(due=120), "Y": cells(release=600)}, TWO_STAGES, replanning=STRICT)
    floor.ran("X", 0, 60)
    floor.send("quality_hold", 61, order="X")
    if by_book:
        floor.book(70, "Y")
        floor.book(80, "X", "Y")
    else:
        floor.send("order_cancelled", 70, order="X")
        floor.send("order_added", 80, order="X", fields=floor.rows["X"])
    assert floor.times("X") == [("A", 0, 60)] and "hold" in floor.plan.unplanned["X"]
    floor.send("quality_release", 90, order="X")
    assert floor.times("X") == [("A", 0, 60), ("B", 90, 150)]


def test_work_that_is_reported_while_its_order_is_missing_counts():
    floor = Floor({"X": cells(due=120), "Y": cells(release=600)}, TWO_STAGES, replanning=STRICT)
    floor.book(0, "Y")
    floor.ran("X", 5, 65)
    floor.book(80, "X", "Y")
    assert floor.times("X") == [("A", 5, 65), ("B", 80, 140)]


def test_a_books_receipt_counts_what_it_did():
    floor = Floor(in_turn("W", "X", "Y", "Z"))
    floor.rows |= {"N": cells(), "X": cells(30)}
    assert tuple(floor.effect(floor.book(0, "W", "X", "N")).book) == (1, 1, 2)
    assert floor.effect(floor.book(0, "W", "X", "N")).no_effect


def test_a_book_that_cancels_more_than_the_limit_needs_a_confirmation():
    floor = Floor(in_turn("W", "X", "Y", "Z"), replanning={"max_cancelled_orders": 1})
    floor.book(0, "W", "X", "Y")
    with pytest.raises(InputError, match="cancel 2 orders"):
        floor.book(0, "W")
    assert floor.times("Y")
    floor.book(0, "W", confirmed=True)
    assert not floor.times("Y")


def test_changes_cannot_take_an_order_beyond_the_limit_on_columns():
    floor, half = Floor({"X": cells()}), MOST_COLUMNS // 2
    floor.send("order_changed", order="X", fields={f"a{n}": "1" for n in range(half)})
    with pytest.raises(InputError, match=f"the limit is {MOST_COLUMNS}"):
        floor.send("order_changed", order="X", fields={f"b{n}": "1" for n in range(half)})


async def test_finished_orders_leave_the_plan_where_reports_are_demanded():
    plant = two_stages(replanning=STRICT | {"keep_finished_h": 1})
    live = await LivePlant.start(plant, book(plant, X=row(), Y=row(family="G"), Z=row(family="H")))
    for order, start in (("X", 0), ("Y", 600)):
        for stage, line, since in (("first", "A1", start), ("second", "B", start + 70)):
            report = {"order": order, "stage": stage, "line": line, "campaign": order}
            await live.send("operation_started", since, **report)
            await live.send("operation_finished", since + 60, **report)
    facts, plan = await live.coordinator.tick(live.situation, 900)
    assert ({op.order for op in plan.operations}, facts.retired) == ({"Y", "Z"}, {"X"})
