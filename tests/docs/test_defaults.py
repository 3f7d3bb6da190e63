"""The manual names every setting, and states each default once and truly."""

import re
from datetime import UTC, datetime
from typing import get_args

import pytest
import yaml
from pydantic import BaseModel

from millwise.cli.main import millwise
from millwise.files.plant.plant_schema import plant_schema
from millwise.plant.plant import Plant, Replanning
from millwise.plant.stage import StageSettings
from millwise.stages.registry import KINDS, read_plant, settings_of
from tests.docs.pages import DOCS, quoted, rows, section

SCHEMA = plant_schema()
IN_WORDS = {"start": "now", "replanning": "as below", "kind": "its name"}
IN_WORDS["change_price"] = "a quarter hour's tardiness"
TABLES = [
    pytest.param("plant.md", "Top level", Plant, (), id="plant"),
    pytest.param("plant.md", "Stages", StageSettings, (), id="stages"),
    pytest.param("plant.md", "Replanning", Replanning, (), id="replanning"),
    *(
        pytest.param(f"stages/{kind}.md", "Settings", settings_of(kind), StageSettings.model_fields, id=kind)
        for kind in KINDS
    ),
]


def stated(text, first_heading):
    """Pairs of a key and its default. A row may have several keys, with a default for each or one for all."""
    for keys, cell, *_ in rows(text, first_heading):
        names = quoted(keys)
        defaults = cell.split(", ") if len(names) > 1 and ", " in cell else [cell] * len(names)
        yield from zip(names, defaults, strict=True)


def field_at(model, key):
    name, _, rest = key.partition("[].")
    field = model.model_fields[name]
    return field_at(get_args(field.annotation)[0], rest) if rest else field


def is_stated_by(text, default):
    if isinstance(default, BaseModel):
        return default == type(default).model_validate({} if text == "none" else yaml.safe_load(text[1:-1]))
    if text in ("none", ""):
        return default in (None, (), {})
    return default == yaml.safe_load(text.strip("`").replace(",", ""))


@pytest.mark.parametrize(("page", "heading", "model", "inherited"), TABLES)
def test_a_table_has_each_of_its_models_keys_once_with_the_true_default(page, heading, model, inherited):
    pairs = list(stated(section(page, heading), "key"))
    own = sorted(key for key in model.model_fields if key not in inherited)
    assert sorted(key for key, _ in pairs if "[]." not in key) == own
    for key, text in pairs:
        field = field_at(model, key)
        if key in IN_WORDS:
            assert text == IN_WORDS[key]
        elif field.is_required():
            assert text == "required", key
        else:
            assert is_stated_by(text, field.get_default(call_default_factory=True)), key


def test_the_defaults_that_are_stated_in_words():
    before = datetime.now(UTC).replace(microsecond=0)
    stages = {"caster": {"lines": [{"name": "L"}]}}
    plant = read_plant({"objective": {"tardiness_per_h": 60}, "stages": stages})
    assert before <= plant.start <= datetime.now(UTC)
    assert (plant.replanning, plant.change_price, plant.stages["caster"].kind) == (Replanning(), 15, "caster")


@pytest.mark.parametrize("kind", KINDS)
def test_no_other_page_has_a_row_for_a_kinds_settings(kind):
    own = settings_of(kind).model_fields.keys() - StageSettings.model_fields.keys()
    for page in ("plant.md", "files.md"):
        assert own.isdisjoint(quoted("".join(re.findall(r"(?m)^\|[^|]*", (DOCS / page).read_text()))))


def test_the_manual_names_every_key():
    manual = "".join((DOCS / page).read_text() for page in ("plant.md", "files.md", "exports.md"))
    manual += "".join(section(f"stages/{kind}.md", "Settings").split("```")[0] for kind in KINDS)
    named = {
        word for text in quoted(re.sub(r"(?s)```.*?```", "", manual)) for word in re.findall(r"\w+", text)
    }
    keys = {key for part in (SCHEMA, *SCHEMA["$defs"].values()) for key in part["properties"]}
    assert keys - named == set()


@pytest.mark.parametrize(
    ("command", "page", "first_heading"),
    [
        ("plan", "files.md", "option of `plan`"),
        ("check", "files.md", "option of `check`"),
        ("serve", "operations.md", "option"),
    ],
)
def test_a_commands_options_have_the_stated_defaults(command, page, first_heading):
    options = {option.opts[0]: option.to_info_dict() for option in millwise.get_command(None, command).params}
    for flag, text in stated((DOCS / page).read_text(), first_heading):
        default = options[flag]["default"]
        if in_help := re.search(r"\[default: (.*)\]", options[flag]["help"] or ""):
            assert text == in_help[1], flag
        else:
            assert is_stated_by(text, default) or text == f"`{default}`", flag
