"""A first plant file and order book. The comments are the models' own descriptions, so they stay true."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import yaml
from pydantic.fields import FieldInfo

from millwise.files.plant.plant_schema import plant_schema
from millwise.files.tables.columns import choices
from millwise.plant.base import Model
from millwise.plant.plant import Objective, Replanning
from millwise.plant.stage import StageSettings
from millwise.samples.generated import csv_text
from millwise.samples.steel import orders_for
from millwise.samples.steel_plant import stage_settings
from millwise.stages.registry import samples_of, settings_of

ORDERS = 6
_WIDTH = 110

_HEAD = """\
# yaml-language-server: $schema=plant.schema.json
#
# Every number here is an example: put in your own. A line such as `# key: value` shows a default.

name: My plant
# Times without an offset are read in this zone, and all times are shown in it.
timezone: {zone}
# When the plan begins. Leave it out to begin now.
start: {today} 06:00
"""
_TAIL = """\
# Rows with the same value in this column are late together, and counted once.
# customer_orders: {{column: customer_order}}

# Known stops of a line or furnace.
# downtime:
#   - {{line: {line}, start: {tomorrow} 08:00, end: {tomorrow} 12:00}}

# Stops that come back every week.
# maintenance:
#   - {{line: {line}, days: [wed], start: "06:00", end: "10:00"}}

# When a line works. One that is not listed always works.
# shifts:
#   {line}:
#     - {{days: [mon, tue, wed, thu, fri], start: "06:00", end: "22:00"}}

# Only for files that leave something open, or have their own headings and units.
# files:
#   decimal_mark: comma
#   date_order: day_first
#   columns:
#     id: Order No
#     width_mm: {{column: Width, unit: in}}
"""


def starter_files(kinds: Sequence[str], today: date, zone: str) -> dict[str, str]:
    """By file name. `kinds` are kinds of stage, or stages of the steel works, in route order."""
    tables: dict[str, str] = {}
    lines = [
        _HEAD.format(zone=zone, today=today),
        "objective:",
        *_keys(Objective, {"tardiness_per_h": 100}, 1),
    ]
    lines += ["", "stages:"]
    examples, columns = stage_settings(), ["id", "route", "release", "due", "priority"]
    orders = orders_for([kind for kind in kinds if kind in examples], ORDERS)
    for kind in (kind for kind in kinds if kind not in examples):
        sample = samples_of(kind).sample(next(iter(samples_of(kind).VARIANTS)), ORDERS, 0)
        examples[kind] = {key: value for key, value in sample.settings.items() if key != "kind"}
        settings = settings_of(kind).model_validate(sample.settings)
        own = {column.name: f"{kind}.{column.name}" for column in settings.columns()}
        own |= {name: name for name in settings.line_columns}
        for order, row in zip(orders, sample.rows, strict=True):
            order |= {own[name]: row[name] for name in row if name in own} | {"route": " > ".join(kinds)}
    for kind in kinds:
        model = settings_of(examples[kind].get("kind", kind))
        given = {**examples[kind], **model.advised}
        settings = model.model_validate({"kind": kind, **given})
        for key in settings.tables.keys() & given.keys():
            tables[f"{key}.csv"], given[key] = csv_text(given[key]), f"{key}.csv"
        lines += [*_columns_read(settings), f"  {kind}:", *_keys(type(settings), given, 2), ""]
        columns += (*(column.name for column in settings.columns()), *settings.rule_columns)
    lines += [
        "# How `millwise serve` reacts to events.",
        "replanning:",
        *_keys(Replanning, {"frozen_min": 60}, 1),
        "",
    ]
    lines.append(
        _TAIL.format(line=examples[kinds[0]]["lines"][0]["name"], tomorrow=today + timedelta(days=1))
    )
    return {
        "plant.yaml": "\n".join(lines),
        "orders.csv": _template(kinds, orders, columns, today),
        **tables,
        "plant.schema.json": json.dumps(plant_schema(), indent=1) + "\n",
    }


def _template(
    kinds: Sequence[str], orders: Sequence[Mapping[str, str]], columns: Sequence[str], today: date
) -> str:
    rows = []
    for n, example in enumerate(orders):
        row = {name: text for name, text in example.items() if name.rpartition(".")[2] in columns}
        if len(kinds) == 1:
            row = {name.removeprefix(f"{kinds[0]}."): text for name, text in row.items() if name != "route"}
        rows.append(row | {"due": str(today + timedelta(days=len(kinds) + n // 2))})
    return csv_text(rows, [name for name in columns if name != "route" or len(kinds) > 1])


def _comment(text: str, indent: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")


def _columns_read(settings: StageSettings) -> Iterator[str]:
    yield f"  # The {settings.kind} stage reads these columns of the order book:"
    for column in settings.columns():
        yield f"  #   {column.name}{'' if column.required else ' (optional)'} - {column.description}"


def _keys(model: type[Model], given: Mapping[str, Any], level: int) -> Iterator[str]:
    indent = "  " * level
    for key, field in model.model_fields.items():
        if key == "kind" and key not in given:
            continue
        yield from _comment(_described(field), indent)
        if key not in given:
            yield f"{indent}# {key}: {_flow(field.default)}".rstrip()
        elif isinstance(given[key], list) and isinstance(given[key][0], dict):
            yield f"{indent}{key}:"
            yield from (f"{indent}  - {_flow(member)}" for member in given[key])
        else:
            yield f"{indent}{key}: {_flow(given[key])}"


def _described(field: FieldInfo) -> str:
    """With the keys that its members may have."""
    annotation = next(choices(field.annotation))
    member = next(iter(getattr(annotation, "__args__", ())), None)
    if isinstance(member, type) and issubclass(member, Model):
        keys = ", ".join(info.alias or name for name, info in member.model_fields.items())
        return f"{field.description or ''} Each has: {keys}.".strip()
    return field.description or ""


def _flow(value: Any) -> str:
    if value is None or value == ():
        return ""
    plain = value.model_dump(exclude_none=True) if isinstance(value, Model) else value
    return yaml.safe_dump([plain], default_flow_style=True, sort_keys=False, width=10**6).strip()[1:-1]
