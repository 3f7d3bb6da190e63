"""A workbook's cells are read as the spreadsheet shows them."""

from datetime import date, datetime, time, timedelta

from openpyxl.utils.datetime import CALENDAR_MAC_1904

from millwise.files import limits
from tests.files.books import places, read, refusal, workbook

ORDERS = [["id", "minutes"], ["A", 5]]


def test_a_date_without_a_time_is_the_end_of_its_day_and_midnight_is_midnight():
    midnight = datetime.combine(date(2026, 1, 6), time())
    rows = [["id", "minutes", "due"], ["A", 5, date(2026, 1, 6)], ["B", 5, midnight]]
    for edit in (None, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)):
        assert [order.due for order in read(workbook(edit, Orders=rows))] == [42 * 60, 18 * 60]


def test_durations_become_minutes():
    rows = [["id", "minutes"], ["A", time(1, 30)], ["B", timedelta(hours=26)]]
    assert [order.specs["caster"].minutes for order in read(workbook(Orders=rows))] == [90, 1560]


def test_a_numeric_id_keeps_the_zeros_that_its_format_shows():
    def pad(book):
        book["Orders"]["A2"].number_format = "00000"

    orders = read(workbook(pad, Orders=[["id", "minutes"], [42, 5], [43.0, 5]]))
    assert [order.id for order in orders] == ["00042", "43"]


def test_a_merged_cell_holds_for_all_its_rows():
    rows = [["id", "minutes", "priority"], ["A", 5, 3], ["B", 5], ["C", 5]]
    orders = read(workbook(lambda book: book["Orders"].merge_cells("C2:C3"), Orders=rows))
    assert [order.priority for order in orders] == [3, 3, 1]


def test_a_formula_without_a_result_and_a_name_turned_into_a_date_are_refused():
    rows = [["id", "minutes", "priority"], ["A", 5, "=1+1"], [date(2026, 1, 2), 5, 1]]
    assert places(refusal(read, workbook(Orders=rows))) == [(2, "priority"), (3, "id")]


def test_the_orders_are_found_among_other_sheets_and_a_tie_needs_the_setting():
    assert len(read(workbook(Notes=[["Exported on Monday"]], Orders=ORDERS))) == 1
    two = workbook(Week1=ORDERS, Week2=[["id", "minutes"], ["B", 5]])
    assert "files.sheet" in refusal(read, two)[0].message
    assert read(two, sheet="week2")[0].id == "B"
    assert "did you mean" in refusal(read, two, sheet="Week3")[0].message


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    assert "unpacks" in refusal(read, workbook(Orders=ORDERS))[0].message
