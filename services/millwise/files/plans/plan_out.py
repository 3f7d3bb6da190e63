"""Writes a plan's document to a file. Imports little, so that `millwise show` starts quickly."""

import os
import secrets
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import orjson

from millwise.plant.errors import Fault, InputError

Document = Mapping[str, Any]
Formats = Mapping[str, Callable[[Document], bytes]]


def _json(document: Document) -> bytes:
    options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
    return orjson.dumps(document, option=options)


def _csv(document: Document) -> bytes:
    from millwise.files.plans.plan_csv import plan_csv

    return plan_csv(document)


def _xlsx(document: Document) -> bytes:
    from millwise.files.plans.plan_xlsx import plan_workbook

    return plan_workbook(document)


def _html(document: Document) -> bytes:
    page: str = import_module("millwise.console.report").render(document)
    return page.encode()


FORMATS: Formats = {
    ".json": _json,
    ".csv": _csv,
    ".xlsx": _xlsx,
    ".html": _html,
}


def check_destination(path: str | Path, formats: Formats = FORMATS) -> None:
    """Raises `InputError` unless a plan can be written there. Worth asking before a long search."""
    path = Path(path)
    if path.suffix.lower() not in formats:
        problem = f"the name of a plan file ends in one of {', '.join(formats)}"
    elif path.is_dir():
        problem = "this is a folder"
    elif not path.parent.is_dir():
        problem = f"there is no folder {path.parent}"
    elif not os.access(path.resolve().parent, os.W_OK):
        problem = f"the folder {path.parent} is not writable"
    else:
        return
    raise InputError(Fault(problem, file=str(path)))


def write_plan(document: Document, path: str | Path, formats: Formats = FORMATS) -> None:
    """Writes the format that the suffix names. A reader sees the old file or the new, never a part."""
    check_destination(path, formats)
    data = formats[Path(path).suffix.lower()](document)
    target = Path(path).resolve()
    draft = target.with_name(f".millwise-{secrets.token_hex(6)}.tmp")
    try:
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
