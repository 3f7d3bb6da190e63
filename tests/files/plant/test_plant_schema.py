"""The published schema and the manual keep up with the models."""

import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from millwise.files.plant.plant_schema import plant_schema

ROOT = Path(__file__).parents[3]
SCHEMA = plant_schema()


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs/plant.schema.json").read_text())
    assert published == SCHEMA, "run: millwise schema > docs/plant.schema.json"
    Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("example", ["steel-works", "aluminium-plant"])
def test_the_examples_follow_the_schema(example):
    document = yaml.safe_load((ROOT / "examples" / example / "plant.yaml").read_text())
    assert list(Draft202012Validator(SCHEMA).iter_errors(document)) == []


@pytest.mark.parametrize(
    ("name", "settings", "valid"),
    [
        ("caster", {"cast_limit_t": 5}, True),
        ("hot_mill", {"cast_limit_t": 5}, False),
        ("second", {"kind": "caster", "changeovers": {"cost": "a.csv"}}, True),
        ("hot_mill", {"kind": "caster", "cast_limit_t": 5}, True),
        ("second", {}, False),
    ],
)
def test_a_stages_keys_depend_on_its_kind(name, settings, valid):
    document = {"stages": {name: {"lines": [{"name": "L"}], **settings}}}
    assert Draft202012Validator(SCHEMA).is_valid(document) == valid
