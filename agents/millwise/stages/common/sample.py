"""A generated case of one stage, as each stage's `sample.py` makes them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

START = datetime(2026, 1, 5, 6, tzinfo=UTC)


def after(minutes: float) -> str:
    """The time this long after `START`, for a `due` or `release` cell."""
    return (START + timedelta(minutes=round(minutes))).isoformat()


class Sample(NamedTuple):
    settings: Mapping[str, Any]
    """The stage's part of a plant file, with `kind`, and with the rows of any table in place."""
    objective: Mapping[str, float]
    rows: Sequence[Mapping[str, str]]
    """The order book."""

    def document(self) -> dict[str, Any]:
        """The whole plant file."""
        kind = self.settings["kind"]
        return {
            "name": f"Generated {kind} case",
            "start": START.isoformat(),
            "objective": dict(self.objective),
            "stages": {kind: dict(self.settings)},
        }
