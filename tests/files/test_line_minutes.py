"""`<line>.minutes`, plain lines and `cast_column` in files."""

import pytest

from millwise.files.plant.plant_file import load_plant
from tests.files.books import places, plant, read, refusal

LINES = {"saw": {"kind": "line", "lines": [{"name": "A"}, {"name": "B"}, {"name": "C", "rate_t_per_h": 60}]}}
CASTS = {"caster": {"lines": [{"name": "A"}], "turnaround": {"minutes": 30}, "cast_column": "cast"}}


@pytest.mark.parametrize(
    ("book", "times"),
    [
        ("id,minutes,saw.minutes,A.minutes\nX,10,20,30", {"A": 30, "B": 20, "C": 20}),
        ("id,minutes,A.minutes,B.minutes\nX,10,,5", {"A": 10, "B": 5, "C": 10}),
        ("id,B.minutes\nX,0:45", {"B": 45}),
        ("id,weight_t,A.minutes\nX,12,30", {"A": 30, "C": 12}),
    ],
)
def test_a_lines_own_minutes_win_and_a_line_without_a_time_does_not_take_the_order(book, times):
    (order,) = read(book, LINES)
    assert plant(LINES).stages["saw"].fitting(order.specs["saw"]) == times


def test_bad_minutes_are_named_by_row_and_field():
    faults = refusal(read, "id,A.minutes,B.minutes,weight_t\nW,soon,5,\nX,5,-1,\nY,0,5,\nZ,,,\n", LINES)
    assert places(faults) == [(2, "A.minutes"), (3, "B.minutes"), (4, "A.minutes"), (5, "weight_t")]
    assert {fault.file for fault in faults} == {"orders"}


@pytest.mark.parametrize(
    ("settings", "field", "words"),
    [
        ("kind: line\n    turnaround: {minutes: 5}", "stages.one.turnaround", "use kind: caster"),
        ("kind: caster\n    cast_column: due", "stages.one.cast_column", "another meaning"),
    ],
)
def test_a_bad_setting_is_named_by_row_and_field(tmp_path, settings, field, words):
    (tmp_path / "plant.yaml").write_text(f"stages:\n  one:\n    lines: [{{name: A}}]\n    {settings}\n")
    (fault,) = refusal(load_plant, tmp_path / "plant.yaml")
    assert (fault.row, fault.field) == (5, field) and words in fault.message


def test_the_cast_column_is_text_under_any_spelling_of_its_heading():
    orders = read("id,Cast,minutes\nX,007,5\nY,,5\n", CASTS)
    assert [order.specs["caster"].cast for order in orders] == ["007", None]
