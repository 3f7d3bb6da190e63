"""An export is read as it is: ids of several columns, defaults, formulas and tables."""

import json
import re

import pytest
import yaml
from jsonschema import validate

from millwise.files.plant.plant_file import load_plant
from millwise.files.plant.plant_schema import plant_schema
from millwise.plant.order import check_names
from millwise.stages.registry import plant_document, read_plant
from tests.docs.pages import DOCS
from tests.files.books import places, plant, refusal, workbook
from tests.files.exports import COLUMNS, EXPORT, FIRST_ROW, WORKS, book, with_column, works

PIECES = WORKS.replace("files:", "customer_orders: {column: Order, %s}\nfiles:")


def test_the_export_gives_orders_and_keeps_its_own_columns(tmp_path, caplog):
    first, second, third = book(works(tmp_path))
    assert [first.id, second.id, third.id] == ["4711-0010", "4711-0020", "4712-0010"]
    own = {"Order": "4711", "Item": "0010", "Kunde": "Müller", "Güte": "S235JR", "Line": "eilig"}
    ours = {"due": "2026-01-16", "width_mm": "1250", "thickness_mm": "2.5", "weight_t": "25"}
    assert first.fields == own | ours
    assert first.derived == {"family": "soft", "hot_mill.minutes": "2.5", "wear_km": "1", "priority": "2"}
    assert (second.specs["caster"].family, second.specs["hot_mill"].minutes, second.priority) == (
        "hard",
        2,
        2,
    )
    assert not caplog.text


def test_the_plant_is_stored_whole_and_fits_the_schema(tmp_path):
    loaded = works(tmp_path)
    assert book(read_plant(json.loads(json.dumps(plant_document(loaded)))))[1].cells == book(loaded)[1].cells
    validate(yaml.safe_load((tmp_path / "plant.yaml").read_text("utf-8")), plant_schema())


def test_a_plant_without_these_keys_is_stored_as_before():
    columns = {"id": "Coil", "weight_t": {"column": "W", "unit": None}}
    assert plant_document(plant(columns=columns))["files"]["columns"] == columns


def test_a_given_cell_wins(tmp_path):
    orders = book(works(tmp_path), with_column("hot_mill.minutes", "7", "", "-"))
    assert [order.specs["hot_mill"].minutes for order in orders] == [7, 2, 2.4]


def test_plain_minutes_win_unless_another_stage_or_the_formula_reads_them(tmp_path):
    text = with_column("route", "", "hot_mill", "hot_mill", text=with_column("minutes", "30", "7", ""))
    assert [order.specs["hot_mill"].minutes for order in book(works(tmp_path), text)] == [2.5, 7, 2.4]
    scaled = works(tmp_path, hot_mill__minutes="{formula: minutes / 10, default: 0:01:30}")
    assert [order.specs["hot_mill"].minutes for order in book(scaled, text)] == [3, 0.7, 1.5]


def test_a_formula_reads_what_its_stage_sees_and_only_on_its_route(tmp_path):
    text = with_column("route", "", "caster", "", text=with_column("hot_mill.thickness_mm", "5", "", ""))
    orders = book(works(tmp_path), text.replace("125;2;", "125;;"))
    assert [order.derived.get("wear_km") for order in orders] == ["0.5", None, "1"]


def test_rules_build_on_each_other_and_on_the_exports_own_columns(tmp_path):
    loaded = works(
        tmp_path,
        rate="{from: family, table: {soft: 600, hard: 300}}",
        hot_mill__minutes='{formula: "60 * weight_t / rate + [Pause (s)] / 60"}',
        route="{from: Kunde, table: {Weber: hot_mill}, default: ''}",
        tinplate="{from: Güte, table: {S2*: ja, '*': nein}}",
    )
    orders = book(loaded, with_column("PAUSE [s]", "30", "1,5", "0"))
    assert [order.specs["hot_mill"].minutes for order in orders] == [3, 4.025, 4.8]
    assert [order.specs["hot_mill"].tinplate for order in orders] == [True, False, False]
    assert [len(order.route) for order in orders] == [2, 2, 1]


def test_a_default_is_in_the_unit_of_its_column(tmp_path):
    loaded = works(tmp_path, weight_t="{column: Gewicht, unit: kg, default: 30000}")
    assert book(loaded, EXPORT.replace("25000", ""))[0].specs["hot_mill"].minutes == 3


@pytest.mark.parametrize(
    ("amount", "weight_t", "cells"),
    [
        ("count_column: n", "{formula: Gewicht / 1000 / n}", "211"),
        ("tonnage_column: n", "{default: 12.5}", (25, 9, 9)),
    ],
)
def test_a_row_of_many_pieces_may_derive_their_weight(amount, weight_t, cells, tmp_path):
    first, second, *_ = book(works(tmp_path, PIECES % amount, weight_t=weight_t), with_column("n", *cells))
    assert (second.id, second.customer_order, first.specs["caster"].weight_t) == ("4711-0010/2", "4711", 12.5)


@pytest.mark.parametrize(
    ("old", "new", "place", "message"),
    [
        ("125;2;", "125;0;", (3, "Dicke [mm]"), "the formula for wear_km divides by zero"),
        ("20000", "", (3, "Gewicht"), "a value is needed, since the formula for hot_mill.minutes reads it"),
        ("20000", "viel", (3, "Gewicht"), "is not a number"),
        ("s355mc", "DX51", (3, "Güte"), "'DX51' is in no row of the table for family"),
        ("Güte", "Sorte", (1, "Güte"), "this column is needed, since the table for family reads it"),
        ("Dicke [mm]", "Stärke", (1, "thickness_mm"), "none is called 'Dicke'"),
        ("0020", "", (3, "Item"), "it is part of the id"),
        ("0020", "0010", (3, "Order + Item"), "is also the id of row 2"),
        (
            "Item",
            "Itm",
            (1, "id"),
            "no column 'Item', which files.columns names as a part of the id; did you",
        ),
        ("Order", "Auftrag", (1, "id"), "no column 'Order'"),
    ],
)
def test_a_fault_in_the_export_is_one_fault_at_its_cell(old, new, place, message, tmp_path):
    faults = refusal(book, works(tmp_path), EXPORT.replace(old, new))
    assert places(faults) == [place]
    assert message in faults[0].message


def test_a_grade_that_the_table_lacks_is_named_once(tmp_path):
    text = EXPORT.replace("s355mc", "DX51").replace("S355J2", "DX51")
    assert places(refusal(book, works(tmp_path), text)) == [(3, "Güte")]


def test_a_bad_default_is_named_once_and_a_misspelt_operand_gets_advice(tmp_path):
    assert places(refusal(book, works(tmp_path, priority="{default: -1}"))) == [(2, "priority")]
    (fault,) = refusal(book, works(tmp_path, wear_km="{formula: wieght_t / 20}"))
    assert fault.message.endswith("did you mean weight_t?")


def test_a_column_without_a_value_counts_as_left_out(tmp_path):
    assert book(works(tmp_path, priority="~"))[0].priority == 1


def test_a_value_that_a_stage_refuses_names_its_formula(tmp_path):
    (fault,) = refusal(book, works(tmp_path, hot_mill__minutes="{formula: weight_t - 21}"))
    assert (fault.row, fault.field) == (3, "hot_mill.minutes")
    assert fault.message.endswith("(found '-1'); the formula for hot_mill.minutes gives that")


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("wear_km", "{formula: weight_t *}", "ends where a number or a column is needed"),
        ("wear_km", "{formula: Gewicht / 2}", "is read as weight_t; write weight_t here"),
        ("wear_km", "{formula: wear_km * 2}", "depends on itself"),
        ("wear_km", "{formula: due / 2}", "holds a time"),
        ("wear_km", "{formula: max(weight_t, 2)}", "put this formula in quotes"),
        ("wear_km", "{formula: '2', unit: m}", "convert inside the formula"),
        ("wear_km", "{default: much}", "is not a number"),
        ("wear_km", "[a, b]", "only id can be made of several columns"),
        ("due", "{formula: 2}", "due holds a time"),
        ("family", "{table: {a: b}}", "give both"),
        ("family", "{from: Güte, table: {a: b, A: c}}", "is also listed in row"),
        ("family", "{from: Güte, table: {}}", "must have from 1"),
        ("family", "{from: Güte, table: none.csv}", "there is no file"),
        ("family", "{from: Güte, tabel: {a: b}}", "did you mean table"),
        ("family", "{from: '', table: {a: b}}", "at least 1 character"),
        ("id", "[Order]", "from 2 to 10"),
        ("id", "{default: A}", "cannot be derived"),
        ("waer_km", "{default: 1}", "did you mean wear_km"),
        ("changeovers.minutes", "{default: 1}", "only a column of the order book"),
    ],
)
def test_a_fault_in_the_plant_file_has_its_row(name, given, message, tmp_path):
    (fault,) = refusal(works, tmp_path, **{name: given})
    assert fault.row == FIRST_ROW + [*COLUMNS, name].index(name)
    assert fault.field.startswith(f"files.columns.{name}")
    assert message in fault.message


@pytest.mark.parametrize(
    ("table", "data"),
    [
        ("t.csv", "Güten 2026\n\nGÜTE;Gruppe\nS235JR;soft\nS355*;hard\nS355*;hard\nDX51;\n".encode("cp1252")),
        (
            "{file: t.csv, sheet: New}",
            workbook(
                Old=[["Güte", "family"], ["*", "soft"]],
                New=[["Family", "Note", "Güte"], ["soft", "", "S235JR"], ["hard", "", "S3*"]],
            ),
        ),
    ],
    ids=["csv", "xlsx"],
)
def test_a_table_in_a_file(table, data, tmp_path):
    (tmp_path / "t.csv").write_bytes(data)
    orders = book(works(tmp_path, family=f"{{from: Güte, table: {table}}}"))
    assert [order.cells["family"] for order in orders] == ["soft", "hard", "hard"]


def test_a_table_finds_a_number_that_a_spreadsheet_has_shortened(tmp_path):
    (tmp_path / "t.xlsx").write_bytes(workbook(Grades=[["Güte", "family"], [1.057, "soft"], ["*", "hard"]]))
    orders = book(works(tmp_path, family="{from: Güte, table: t.xlsx}"), EXPORT.replace("S235JR", "1.0570"))
    assert [order.cells["family"] for order in orders] == ["soft", "hard", "hard"]


def test_a_fault_in_a_tables_file_has_its_row(tmp_path):
    (tmp_path / "t.csv").write_text("Güte,priority\nA,1\nB,high\n", "utf-8")
    (fault,) = refusal(works, tmp_path, priority="{from: Güte, table: t.csv}")
    assert (fault.file, fault.row, fault.field) == (str(tmp_path / "t.csv"), 3, "priority")


def test_a_separator_and_a_book_with_our_own_headings(tmp_path):
    loaded = works(tmp_path, id="{columns: [Order, Item], separator: ''}")
    assert book(loaded)[0].id == "47110010"
    (order,) = book(loaded, "id,family,width_mm,thickness_mm,weight_t\nA,soft,1000,2,20\n")
    assert (order.id, order.specs["hot_mill"].minutes) == ("A", 2)


def test_an_event_may_not_use_the_exports_heading(tmp_path):
    (fault,) = refusal(check_names, works(tmp_path), ["Gewicht", "Güte", "Kunde", "weight_t"])
    assert (fault.field, "write weight_t" in fault.message) == ("fields.Gewicht", True)
    check_names(plant(columns={"weight_t": "Gewicht"}), ["Gewicht"])


def test_the_manuals_example(tmp_path):
    export, settings, grades = re.findall(
        r"```\w+\n(.*?)```", (DOCS / "exports.md").read_text("utf-8"), re.DOTALL
    )
    (tmp_path / "grades.csv").write_text(grades)
    for text in (settings, re.sub(r"from: \w+, table: .*", "from: Grade, table: grades.csv}", settings)):
        (tmp_path / "plant.yaml").write_text(WORKS.partition("files:")[0] + text)
        first, second = book(load_plant(tmp_path / "plant.yaml"), export)
        assert (first.id, first.cells["family"], first.specs["hot_mill"].minutes) == ("4711-10", "soft", 2.45)
        assert second.specs["hot_mill"].minutes == 3.18
