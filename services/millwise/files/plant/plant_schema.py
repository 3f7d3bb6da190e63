"""The JSON Schema of the plant file, for editors. It is made from the models that read the file."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from millwise.files.plant.changeover_table import PAIR
from millwise.files.plant.plant_values import keys_of
from millwise.plant.base import Model
from millwise.plant.file_format import Source
from millwise.plant.plant import Plant
from millwise.plant.stage import StageSettings
from millwise.stages.registry import KINDS, settings_of

Schema = dict[str, Any]


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    # JSON Schema's formats demand an offset and seconds, which a plant file may leave out.
    def datetime_schema(self, schema: Any) -> Schema:
        return {"type": "string", "examples": ["2026-01-05 06:00"]}

    def time_schema(self, schema: Any) -> Schema:
        return {"type": "string", "examples": ["06:00"]}


def plant_schema() -> Schema:
    models: list[type[Model]] = [Plant, *map(settings_of, KINDS)]
    references, shared = models_json_schema([(m, "validation") for m in models], schema_generator=_ForEditors)
    definitions = shared["$defs"]

    def take(model: type[Model]) -> Schema:
        found: Schema = definitions.pop(references[model, "validation"]["$ref"].rpartition("/")[2])
        return found

    plant = take(Plant)
    for kind in KINDS:
        definitions[kind] = _stage(kind, take(settings_of(kind)))
    _loosen_source(definitions[Source.__name__]["properties"])
    del definitions[StageSettings.__name__]
    plant["properties"]["stages"] = {
        "description": "Each stage's name and its settings. `kind` defaults to the name.",
        "type": "object",
        "minProperties": 1,
        "additionalProperties": _by_kind(None),
        "properties": {kind: _by_kind(kind) for kind in KINDS},
    }
    head = {"$schema": GenerateJsonSchema.schema_dialect, "title": "Millwise plant file"}
    return plant | head | {"$defs": dict(sorted(definitions.items()))}


def _loosen_source(keys: Schema) -> None:
    """A value is read as its column's type, and a table may be a file's name."""
    value = {"type": ["string", "number", "boolean", "null"]}
    table = {"anyOf": [{"type": "string"}, {"type": "object", "additionalProperties": value}]}
    for key, forms in (("default", value), ("formula", {"type": ["string", "number"]}), ("table", table)):
        keys[key] = {"description": keys[key]["description"], **forms}


def _stage(kind: str, schema: Schema) -> Schema:
    keys = schema["properties"]
    keys["kind"] = {"const": kind}
    for key, row in settings_of(kind).tables.items():
        named = {name: {"type": "string"} for name in ("file", "sheet", *keys_of(row)) if name not in PAIR}
        forms = [
            {"type": "string", "description": "A CSV or XLSX file, relative to the plant file."},
            {"type": "object", "properties": named, "additionalProperties": False},
            {"type": "array", "items": keys[key]["items"]},
        ]
        keys[key] = {"description": keys[key].get("description", ""), "anyOf": forms}
    return schema | {"title": kind, "required": [key for key in schema["required"] if key != "kind"]}


def _by_kind(default: str | None) -> Schema:
    cases: list[Schema] = [
        {
            "if": {"required": ["kind"], "properties": {"kind": {"const": kind}}},
            "then": {"$ref": f"#/$defs/{kind}"},
        }
        for kind in KINDS
    ]
    named = {
        "type": "object",
        "required": ["kind"],
        "properties": {"kind": {"enum": list(KINDS)}},
        "allOf": cases,
    }
    if default is None:
        return named
    other = {"$ref": "#/properties/stages/additionalProperties"}
    return {"if": {"required": ["kind"]}, "then": other, "else": {"$ref": f"#/$defs/{default}"}}
