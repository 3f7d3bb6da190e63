"""Event files in their three forms."""

import json
import subprocess
import sys

import pytest

from millwise.files.event_file import load_events, parse_events
from tests.files.books import places, refusal

DOWN, UP = {"id": "1", "kind": "line_down", "line": "HSM"}, {"id": "2", "kind": "line_up", "line": "HSM"}


@pytest.mark.parametrize(
    "data",
    [
        json.dumps([DOWN, UP], indent=2).encode("utf-16"),
        f"{json.dumps(DOWN)}\r\n\r\n{json.dumps(UP)}".encode("utf-8-sig"),
        f"// the morning's events\n[{json.dumps(DOWN)[:-1]},}}, {json.dumps(UP)},]".encode(),
    ],
)
def test_an_array_or_lines_in_any_unicode(data, tmp_path):
    (tmp_path / "events.json").write_bytes(data)
    assert load_events(tmp_path / "events.json") == [DOWN, UP]


def test_an_orders_fields_become_text_without_rounding():
    data = b"""{"id": 12345678901234567890, "kind": "Order Added", "order": 1.10, "at": null, "fields":
        {"minutes": 2.50, "tinplate": true, "due": null, "rough_min": [40, 48], "note": "see http://x,]"}}"""
    fields = {"minutes": "2.50", "tinplate": "yes", "due": "", "rough_min": "40|48", "note": "see http://x,]"}
    expected = {"id": "12345678901234567890", "kind": "order_added", "order": "1.10", "fields": fields}
    assert parse_events(data, "e") == [expected]


def test_a_sequence_keeps_its_lists():
    event = b'{"id": "a", "kind": "Resequence", "line": "HSM", "orders": %s, "numbers": [0, 1]}'
    (read,) = parse_events(event % b'["A", 7]', "e")
    assert (read["orders"], read["numbers"]) == (["A", "7"], ["0", "1"])
    assert places(refusal(parse_events, event % b'"A"', "e")) == [(1, "orders")]


def test_all_faults_come_with_their_rows():
    data = b'[\n{"kind": "line_up"},\n5,\n{"id": "a", "id": "b", "kind": "line_slowed", "factor": NaN}\n]'
    assert places(refusal(parse_events, data, "e")) == [(2, "id"), (3, None), (4, "id"), (4, "factor")]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b" ", "no event"),
        (b"{'id': 1}", "double quotes"),
        (b'{"a":' * 50_000, "nested"),
        (b"[{}", "not closed"),
    ],
    ids=["empty", "quotes", "deep", "cut off"],
)
def test_refusals_say_why(data, words):
    assert words in refusal(parse_events, data, "e")[0].message


def test_the_light_commands_files_load_no_models_and_no_solver():
    code = (
        "import sys, millwise.cli.main, millwise.cli.common.summary, "
        "millwise.files.event_file, millwise.files.plans.plan_out;"
        "print({'pydantic', 'numpy', 'numba', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
