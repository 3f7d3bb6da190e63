"""The plant file: YAML's traps, faults with their rows, and limits."""

from datetime import time

import pytest

from millwise.files.plant.plant_file import load_plant
from tests.files.books import places, refusal

STAGES = "stages:\n  caster:\n    lines: [{name: L}]\n"


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "plant.yaml").write_bytes(text.encode(encoding))
        return load_plant(tmp_path / "plant.yaml")

    return from_text


def test_names_and_times_are_not_turned_into_numbers_or_flags(load):
    plant = load(
        "stages:\n  caster:\n    lines: [{name: NO}, {name: 010}, {name: 1.10}]\n    transfer_min: 010\n"
        "shifts:\n  NO: [{days: [Monday], start: 06:00, end: 24:00}]\n"
    )
    assert list(plant.stage_of) == ["NO", "010", "1.10"]
    assert plant.stages["caster"].transfer_min == 10
    assert dict(plant.shifts["NO"][0]) == {"days": ("mon",), "start": time(6), "end": time(0)}


def test_values_are_read_as_people_write_them(load):
    plant = load(
        "timezone: europe/berlin\nstart: 05.01.2026 6:00\nobjective:\n  tardiness_per_h: 12,5\n"
        f"replanning: {{require_reports: Ja, frozen_min: 2 h}}\n{STAGES}"
    )
    assert plant.start.isoformat() == "2026-01-05T06:00:00+01:00"
    assert (plant.objective.tardiness_per_h, plant.replanning.frozen_min) == (12.5, 120)
    assert plant.replanning.require_reports


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(load, encoding):
    assert load(f"name: Hütte\r\n{STAGES}", encoding).name == "Hütte"


def test_the_file_may_name_its_own_code_page(load):
    assert load(f"name: Łódź\nfiles:\n  encoding: cp1250\n{STAGES}", "cp1250").name == "Łódź"


def test_anchors_and_merges_work(load):
    plant = load(
        "stages:\n  caster: &usual\n    lines: [{name: A}]\n    transfer_min: 5\n"
        "  second:\n    <<: *usual\n    kind: caster\n    lines: [{name: B}]\n"
    )
    assert (plant.stages["second"].transfer_min, plant.stage_of["B"]) == (5, "second")


def test_all_faults_come_at_once_each_with_its_row(load):
    faults = refusal(
        load,
        "name: a\nname: b\ntimezone: Berlin\nobjective: {tardines_per_h: 5}\nstages:\n  caster:\n"
        "    lines:\n      - {name: A, rate_t_per_h: -1}\n    transfer_min: soon\n"
        "  hot_mil:\n    lines: []\n",
    )
    assert places(faults) == [
        (2, "name"),
        (3, "timezone"),
        (4, "objective.tardines_per_h"),
        (8, "stages.caster.lines.0.rate_t_per_h"),
        (9, "stages.caster.transfer_min"),
        (10, "stages.hot_mil.kind"),
    ]
    for fault, suggestion in ((1, "Europe/Berlin?"), (2, "tardiness_per_h?"), (5, "hot_mill?")):
        assert suggestion in faults[fault].message


def test_a_misspelt_key_is_not_also_reported_as_missing(load):
    assert places(refusal(load, "stages:\n  caster:\n    line: [{name: A}]\n")) == [(3, "stages.caster.line")]


def test_a_fault_across_keys_has_its_row_too(load):
    text = f"{STAGES}start: 2026-01-05\ndowntime:\n  - {{line: M, start: 2026-01-06, end: 2026-01-07}}\n"
    assert places(refusal(load, text)) == [(6, "downtime.0.line")]


def test_mapped_columns_and_units_are_checked(load):
    text = f"{STAGES}files:\n  columns:\n    widht_mm: W\n    weight_t: {{unit: in}}\n"
    assert places(refusal(load, text)) == [(6, "files.columns.widht_mm"), (7, "files.columns.weight_t.unit")]


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# nothing\n", "empty"),
        ("id,minutes\nA,1\n", "not a plant file"),
        ("name: a\n", "a value is needed"),
        ("stages:\n\tcaster:\n", "tab"),
        ("stages: [1, 2\nname: a\n", "not valid YAML"),
        (f"{STAGES}---\n{STAGES}", "second document"),
        (f"{STAGES}objective: {{tardiness_per_h: 1,5}}\n", "decimal point"),
        (f"{STAGES}objective: {{tardiness_per_h: .inf}}\n", "not a number"),
        (f"{STAGES}name: !!python/name:os.getcwd x\n", "tag"),
        (f"{STAGES}name: &a [*a]\n", "anchor"),
        ("stages: " + "[" * 100, "nested"),
        (LAUGHS, "aliases"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_say_why(load, text, words):
    assert words in refusal(load, text)[0].message
