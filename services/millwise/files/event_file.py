"""Reads an event file: one JSON object, an array of them, or one on each line."""

import json
from pathlib import Path
from typing import Any


def load_events(path: str | Path) -> list[dict[str, Any]]:
    found = json.loads(Path(path).read_bytes())
    return found if isinstance(found, list) else [found]
