"""Secrets come from a file or the environment: any user of the machine can read a command line."""

from pathlib import Path

from millwise.files import limits


def secret(file: Path | None, otherwise: str | None) -> str | None:
    text = limits.read_limited(file, limits.MB).decode("utf-8-sig", "replace") if file else otherwise
    return text if text is None else text.strip()
