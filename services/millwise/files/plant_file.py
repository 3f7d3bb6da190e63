"""Reads a plant file and the tables that it names."""

import csv
from pathlib import Path

import yaml

from millwise.plant.plant import Plant
from millwise.stages.registry import KINDS, read_plant, settings_of


def load_plant(path: str | Path) -> Plant:
    """The validated plant. Raises `InputError` with every fault found."""
    path = Path(path)
    document = yaml.safe_load(path.read_bytes())
    for name, settings in document.get("stages", {}).items():
        kind = settings.get("kind", name)
        for key in settings_of(kind).tables if kind in KINDS else ():
            if isinstance(settings.get(key), str):
                rows = csv.DictReader((path.parent / settings[key]).read_text("utf-8-sig").splitlines())
                settings[key] = [{column: text for column, text in row.items() if text} for row in rows]
    return read_plant(document)
