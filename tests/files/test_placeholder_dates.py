"""An ERP's placeholder in `release` or `due` is an empty cell, in files and in events. A typo is not."""

import math
from datetime import date, datetime, time

import pytest

from millwise import api
from millwise.plant.order import read_order
from tests.files.books import places, plant, read, refusal, workbook

PLACEHOLDERS = [
    *("1753-01-01", "01.01.1753", "1753-01-01 00:00:00.000", "1752-12-31T23:00:00Z", "1900-01-01"),
    *("Jan  1 1900 12:00AM", "19000101", "1899-12-30", "12/30/1899 0:00", "00.01.1900", "1/0/1900"),
    *("0001-01-01", "0001-01-01T00:00:00+01:00", "1/1/0001 12:00:00 AM", "00010101", "1970-01-01 01:00"),
    *("0000-00-00", "0000-00-00T00:00:00Z", "00000000", "00.00.0000", "0", "0.0", "2958465", "31.12.99"),
    *("9999-12-31", "9999-12-31T23:59:59.999", "31/12/9999", "99991231235959", "99999999", "2999-12-31"),
    *("4712-12-31", "31-DEC-4712", "31DEC9999", "31. Dezember 2999, 23:59 Uhr"),
]
TYPOS = ["2062-03-03", "2062-12-31", "0226-03-03", "01.01.0226", "1970-03-03", "1900-01-01 soon", "1", "2"]


def book(*cells):
    return "id;minutes;release;due\n" + "".join(f"O{n};60;{cell};{cell}\n" for n, cell in enumerate(cells))


def is_undated(order):
    return (order.release, order.due, order.fields) == (0, math.inf, {"minutes": "60"})


@pytest.mark.parametrize("cell", PLACEHOLDERS)
def test_a_placeholder_is_an_empty_cell(cell):
    assert is_undated(*read(book(cell)))
    assert is_undated(read_order(plant(), "X", {"minutes": "60", "release": cell, "due": cell}))


@pytest.mark.parametrize(
    "cell", [0, 0.0, time(0), date(1900, 1, 1), date(1753, 1, 1), datetime.combine(date.max, time(23, 59))]
)
def test_a_placeholder_in_a_workbook_is_an_empty_cell(cell):
    assert is_undated(*read(workbook(orders=[["id", "minutes", "release", "due"], ["X", 60, cell, cell]])))


@pytest.mark.parametrize("cell", TYPOS)
def test_a_typo_is_refused_in_its_place(cell):
    faults = refusal(read, book(cell))
    assert places(faults) == [(2, "release"), (2, "due")]
    assert {fault.file for fault in faults} == {"orders"}
    assert places(refusal(read_order, plant(), "X", {"minutes": "60", "due": cell})) == [(None, "due")]


@pytest.mark.parametrize("cell", ["2026-12-31", "01.01.2027", "31.12.26", "20270101", "46387"])
def test_the_turn_of_a_near_year_is_a_date(cell):
    assert read(book(cell))[0].due < math.inf


@pytest.mark.parametrize("cell", ["12/31/9999", "12/30/1899", "12/31/99"])
def test_a_placeholder_does_not_settle_day_and_month(cell):
    assert "files.date_order" in refusal(read, book("03/04/2026", cell))[0].message
    assert read(book("03/04/2026", "13/04/2026", cell))[0].fields["due"] == "2026-04-03"


def test_a_placeholder_does_not_give_day_counts_a_time_of_day():
    assert read(book("46038", "73050.999"))[0].fields["due"] == "2026-01-16"


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "order_added", "order": "Y", "fields": {"minutes": "60", "due": "01.01.1753"}},
        {"kind": "order_changed", "order": "O0", "fields": {"due": "1900-01-01T00:00:00"}},
        {"kind": "book_replaced", "orders": {"O0": {"minutes": "60", "due": "0000-00-00"}}},
    ],
)
def test_events_take_placeholders(event):
    works, orders = plant(), read("id,minutes,due\nO0,60,2026-01-05 06:30")
    scheduler = api.Scheduler(works, orders, api.plan(works, orders, time_limit=0))
    plan = scheduler.apply({"id": "e1", "at": "2026-01-05T06:00", **event}, time_limit=0)
    added = event["kind"] == "order_added"
    assert (len(list(plan.operations)), plan.kpis.late_orders) == ((2, 1) if added else (1, 0))
