"""Numbers, times and flags in their usual spellings, and the settings that settle the ambiguous ones."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from millwise.plant.errors import InputError
from tests.files.books import places, read, refusal

MILLS = {"hot_mill": {"lines": [{"name": "HSM"}]}, "cold_mill": {"lines": [{"name": "CRM"}]}}
SLAB = {"width_mm": 1000, "thickness_mm": 2, "wear_km": 1, "minutes": 2, "weight_t": 20, "alloy": "A"}


def book(column, *cells):
    rows = [{"id": f"O{n}", **SLAB, column: cell} for n, cell in enumerate(cells)]
    return "\n".join("\t".join(map(str, line)) for line in (rows[0], *(row.values() for row in rows)))


def plain(column, *cells, **files):
    return [order.fields.get(column) for order in read(book(column, *cells), MILLS, **files)]


@pytest.mark.parametrize(
    "cell",
    [
        "1234.5",
        "1,234.5",
        "1.234,5",
        "1 234,5",
        "1\xa0234,5",
        "1'234.5",
        "1.2345E3",
        "１２３４.５",
        "1234,5 t",
    ],
)
def test_spellings_of_a_number(cell):
    assert plain("force_t", cell) == ["1234.5"]


@pytest.mark.parametrize("cell", ["1,2,3", "12 5", "1.2.3", "inf", "1e999", "5 mm", "about 5", "5%", "1_0"])
def test_what_is_no_number_is_refused(cell):
    assert places(refusal(plain, "force_t", cell)) == [(2, "force_t")]


def test_a_lone_mark_before_three_digits_needs_the_setting():
    (fault,) = refusal(plain, "force_t", "8.451")
    assert "files.decimal_mark" in fault.message
    assert plain("force_t", "8.451", decimal_mark="comma") == ["8451"]
    assert plain("force_t", "8.451", decimal_mark="point") == ["8.451"]


def test_other_cells_settle_the_mark_unless_the_setting_contradicts_them():
    assert plain("force_t", "8.451", "7,5") == ["8451", "7.5"]
    assert plain("force_t", "8.451", "7.5") == ["8.451", "7.5"]
    assert places(refusal(plain, "force_t", "8.451", "7.5", decimal_mark="comma")) == [(2, "force_t")]


def test_a_reading_that_no_strip_could_have_is_ruled_out():
    assert plain("width_mm", "1.250") == ["1250"]
    assert plain("thickness_mm", "1,250") == ["1.250"]


def test_durations():
    assert plain("minutes", "1:30", "0:02:30", "26:00:00", "90 s") == ["90", "2.5", "1560", "1.5"]


def test_lists_of_passes():
    assert plain("rough_min", "40 | 48,5", "40;48") == ["40|48.5", "40|48"]
    assert places(refusal(plain, "rough_min", "40,48", "100 120")) == [(2, "rough_min"), (3, "rough_min")]


def test_yes_and_no():
    assert plain("tinplate", "TRUE", "x", "Ja", "oui", "0", "Nein", "-") == ["yes"] * 4 + ["no", "no", None]
    assert places(refusal(plain, "tinplate", "maybe")) == [(2, "tinplate")]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-01-16 14:30",
        "2026/1/16 14:30:00",
        "2026-01-16 14.30",
        "16.01.2026 14:30 Uhr",
        "16/01/26 14h30",
        "1/16/2026 2:30 PM",
        "16-Jan-26 14:30",
        "16JAN2026 14:30",
        "Friday, January 16th, 2026 at 2:30pm",
        "16. Januar 2026, 14:30",
        "2026年1月16日 14:30",
        "202601161430",
        "20260116T143000",
        "46038.6041666667",
        "2026-01-16 14:30 CET",
        "2026-01-16T14:30+0100",
    ],
)
def test_spellings_of_a_time(cell):
    assert plain("due", cell) == ["2026-01-16T14:30:00+01:00"]


@pytest.mark.parametrize(
    "cell", ["16.1.2026", "16 Jan 2026", "Jan 16, 2026", "20260116", "46038", "2026-1-16"]
)
def test_a_bare_date_stays_one(cell):
    assert plain("due", cell) == ["2026-01-16"]


@pytest.mark.parametrize(
    "cell", ["31.02.2026", "16/01", "14:30", "2026-01-16 25:00", "2026-01-16 14:30 EST", "5"]
)
def test_what_is_no_time_is_refused(cell):
    assert places(refusal(plain, "due", cell)) == [(2, "due")]


def test_day_and_month_are_settled_by_other_cells_or_by_the_setting():
    assert "files.date_order" in refusal(plain, "due", "03/04/2026")[0].message
    assert plain("due", "03/04/2026", "13/04/2026")[0] == "2026-04-03"
    assert plain("due", "03/04/2026", date_order="month_first") == ["2026-03-04"]
    assert plain("due", "26/03/04", date_order="year_first") == ["2026-03-04"]
    assert places(refusal(plain, "due", "03/04/2026", "13/04/2026", "04/13/2026")) == [(2, "due")]
    assert places(refusal(plain, "due", "04/13/2026", date_order="day_first")) == [(2, "due")]


@pytest.mark.parametrize("cell", ["2026-03-29 02:30", "2026-10-25 02:30"])
def test_a_time_in_a_clock_change_needs_the_setting(cell):
    assert "files.clock_change" in refusal(plain, "due", cell)[0].message
    earlier, later = (read(book("due", cell), MILLS, clock_change=way)[0].due for way in ("earlier", "later"))
    assert later - earlier == 60


@settings(max_examples=150)
@given(
    st.sampled_from(["due", "minutes", "rough_min", "heat_index"]),
    st.text("0123456789.,:-/ |eT+apmZ²٣", max_size=24),
)
def test_any_cell_is_read_or_refused_in_its_own_field(column, cell):
    try:
        assert len(plain(column, cell)) == 1
    except InputError as error:
        assert set(places(error.faults)) == {(2, column)}
