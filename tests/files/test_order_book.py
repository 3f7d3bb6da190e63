"""An order book reads the same however it was saved, and what is wrong with it is named by row and field."""

import pytest

from millwise.files import limits
from millwise.files.order_book import load_orders
from tests.files.books import CASTER, places, plant, read, refusal

CLEAN = """\
id,family,width_mm,weight_t,due,customer
007,G1,1250,22.5,2026-01-16T14:30:00+01:00,Müller
008,G2,980,24,2026-01-17,Acme
"""
TWO_STAGES = CASTER | {"finishing_line": {"kind": "caster", "lines": [{"name": "F1", "rate_t_per_h": 50}]}}

RESAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "accents apart": CLEAN.replace("ü", "u\u0308"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace("22.5", "22,5").replace("1250", "1.250"),
    "thousands commas": CLEAN.replace("1250", '"1,250"'),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title and empty rows": "Orders, week 3\n\n" + CLEAN.replace(",", ";").replace("\n008", "\n;;;\n\n008"),
    "headings as words": CLEAN.replace(
        "id,family,width_mm,weight_t,due", "ID, Family ,Width (mm),WeightT,Due Date"
    ),
    "row of units": CLEAN.replace("customer\n", "customer\n,,mm,t,,\n"),
    "row of totals": CLEAN + "Total,,2230,46.5,,\n",
    "header again on a new page": CLEAN.replace("\n008", f"\n{CLEAN.splitlines()[0]}\n008"),
    "ids kept as text": CLEAN.replace("007", '="007"'),
    "separator at each end": CLEAN.replace("\n", ",\n"),
    "units in cells": CLEAN.replace("1250", "1.25 m").replace(",24,", ",24000 kg,"),
    "local dates": CLEAN.replace("2026-01-16T14:30:00+01:00", "16.01.2026 14:30").replace(
        "2026-01-17", "17/1/26"
    ),
}


@pytest.mark.parametrize("content", RESAVED.values(), ids=RESAVED)
def test_a_resaved_book_gives_the_same_orders(content):
    assert read(content) == read(CLEAN)


def test_a_clean_book_keeps_its_ids_and_carries_unknown_columns():
    first, second = read(CLEAN)
    assert (first.id, first.specs["caster"].weight_t, first.fields["customer"]) == ("007", 22.5, "Müller")
    assert (first.due, second.due) == (11 * 1440 + 510, 12 * 1440 + 1080)


def test_all_faults_come_at_once_with_the_row_and_the_files_own_heading():
    book = "title\nid,Weight T,due\nA,heavy,2026-01-06\n\nB,-3,soon\nA,5,\n,5,\nC,NaN,\nD,#REF!,\n"
    faults = refusal(read, book)
    assert places(faults) == [
        (3, "Weight T"),
        (5, "due"),
        (5, "Weight T"),
        (6, "id"),
        (7, "id"),
        (8, "Weight T"),
        (9, "Weight T"),
    ]
    assert "row 3" in faults[3].message


def test_a_missing_column_is_one_fault_and_names_its_lookalike():
    (fault,) = refusal(read, "id,wieght_t\nA,1\nB,2\n")
    assert (fault.row, fault.field) == (1, "weight_t")
    assert "wieght_t" in fault.message


def test_a_misspelt_optional_column_is_mentioned(caplog):
    read("id,minutes,priorty\nA,1,5\n")
    assert "priorty" in caplog.text


def test_two_headings_for_one_column_are_refused():
    assert places(refusal(read, "id,minutes,Minutes\nA,1,2\n")) == [(1, "minutes")]


@pytest.mark.parametrize("row", ["A,22,5,3", "A,22,5,"])
def test_an_unquoted_decimal_comma_cannot_shift_a_row(row):
    assert places(refusal(read, f"id,weight_t,priority\n{row}\nB,20,\n")) == [(2, None)]


@pytest.mark.parametrize("rest", ["B,2,x\n", 'B,2,"\nC,3,y\n'])
def test_a_stray_quotation_mark_cannot_swallow_orders(rest):
    assert places(refusal(read, f'id,minutes,note\nA,1,"wide\n{rest}')) == [(2, None)]


def test_a_note_may_have_two_lines():
    first, second = read('id,minutes,note\nA,1,"one,\ntwo"\nB,2,12" wide\n')
    assert (first.fields["note"], second.fields["note"]) == ("one,\ntwo", '12" wide')


def test_an_id_that_a_spreadsheet_has_rounded_is_refused():
    assert places(refusal(read, "id,minutes\n1.23457E+11,1\n")) == [(2, "id")]


def test_the_row_that_closes_a_cycle_of_routes_is_named():
    book = "id,minutes,route\nA,1,Caster -> Finishing Line\nB,1,caster\nC,1,finishing_line > caster\n"
    assert places(refusal(read, book, TWO_STAGES)) == [(4, "route")]


def test_a_stages_own_column_is_found_in_any_spelling():
    (order,) = read("id,minutes,Finishing Line Minutes\nA,1,2\n", TWO_STAGES)
    assert [spec.minutes for spec in order.specs.values()] == [1, 2]


def test_an_export_is_mapped_to_our_names_and_units():
    columns = {"id": "Coil", "width_mm": {"column": "W", "unit": "in"}, "weight_t": {"unit": "lb"}}
    (order,) = read("id,Coil,W,weight_t\n1,C17,50,50000\n", columns=columns)
    assert (order.id, order.specs["caster"].width_mm) == ("C17", 1270)
    assert order.specs["caster"].weight_t == pytest.approx(22.6796185)


def test_a_book_with_our_own_headings_is_not_converted_as_if_it_were_the_export():
    (order,) = read("id,minutes,width_mm\nA,1,1250\n", columns={"width_mm": {"column": "W", "unit": "in"}})
    assert order.specs["caster"].width_mm == 1250


def test_a_unit_in_a_heading_is_converted():
    (order,) = read("id,Width (in),weight_kg,Duration [h]\nA,40,2500,1.5\n")
    spec = order.specs["caster"]
    assert (spec.width_mm, spec.weight_t, spec.minutes) == (1016, 2.5, 90)


def test_a_family_finds_its_changeovers_after_a_spreadsheet_dropped_its_zeros(caplog):
    stages = {"caster": CASTER["caster"] | {"changeovers": [{"from": "007", "to": "G1", "cost": 5}]}}
    orders = read("id,minutes,family\nA,1,7\nB,1,g1\nC,1,G9\n", stages)
    assert [order.specs["caster"].family for order in orders] == ["007", "G1", "G9"]
    assert "'7' is read as" in caplog.text


def test_an_unclear_code_page_matters_only_in_a_column_that_is_read():
    carried, in_id = "id,minutes,note\nA,1,Северсталь\n", "id,minutes\nПлавка,1\n"
    assert [order.id for order in read(carried.encode("cp1251"))] == ["A"]
    assert "files.encoding" in refusal(read, in_id.encode("cp1251"))[0].message
    assert read(in_id.encode("cp1251"), encoding="cp1251")[0].id == "Плавка"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "XLS"),
        (b"PK\x03\x04broken", "not a readable XLSX"),
        (bytes(range(256)) * 4, "not a text file"),
        (b"Auftrag;Breite\n1;2\n", "files.columns"),
    ],
)
def test_what_is_no_order_book_is_refused_with_the_reason(content, words):
    assert words in refusal(read, content)[0].message


def test_limits_refuse_too_many_orders_and_too_large_a_file(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "ORDERS", 1)
    assert "limit" in refusal(read, CLEAN)[0].message
    monkeypatch.setattr(limits, "TABLE_BYTES", 20)
    (tmp_path / "orders.csv").write_text(CLEAN)
    assert "larger than the limit" in refusal(load_orders, plant(), tmp_path / "orders.csv")[0].message
