"""Generated flow shops: plain lines in series, through all of which every order goes."""

from collections.abc import Mapping, Sequence
from random import Random
from typing import Any

from millwise.samples.generated import Generated
from millwise.samples.lots import Fields, due_date, numbered_rows
from millwise.stages.common.sample import START

MINUTES_PER_ORDER = 50
"""The mean pace of each stage."""

_FAMILIES = 6


def flow_shop(orders: int = 50, seed: int = 0, tightness: float = 0.5, *, stages: int = 10) -> Generated:
    """One line at each stage, and times from 1 to 99 minutes. `tightness` runs from 0 (loose) to 1."""
    random = Random(f"flow shop {seed}")
    settings = {f"s{n}": {"kind": "line", "lines": [{"name": f"M{n}"}]} for n in range(1, stages + 1)}
    rows: list[Fields] = []
    for _ in range(orders):
        minutes = {f"{stage}.minutes": random.randint(1, 99) for stage in settings}
        rows.append({"due": _due(sum(minutes.values()), orders, tightness, random), **minutes})
    return _shop("Generated flow shop", settings, rows)


def hybrid_flow_shop(
    orders: int = 60, seed: int = 0, tightness: float = 0.5, *, lines: Sequence[int] = (2, 3, 1, 2, 3)
) -> Generated:
    """So many `lines` at each stage, each with its own time for an order. The first has changeovers."""
    random = Random(f"hybrid flow shop {seed}")
    names = {f"s{n}": [f"M{n}-{k}" for k in range(1, count + 1)] for n, count in enumerate(lines, 1)}
    settings: dict[str, dict[str, Any]] = {
        stage: {"kind": "line", "lines": [{"name": name} for name in own]} for stage, own in names.items()
    }
    settings["s1"]["default_changeover"] = {"minutes": 30, "cost": 0}
    rows: list[Fields] = []
    for _ in range(orders):
        minutes: dict[str, Any] = {}
        for own in names.values():
            usual = len(own) * random.randint(10, 90)
            minutes |= {f"{name}.minutes": round(usual * random.uniform(0.8, 1.2)) for name in own}
        due = _due(MINUTES_PER_ORDER * sum(lines), orders, tightness, random)
        rows.append({"due": due, "family": f"F{random.randint(1, _FAMILIES)}", **minutes})
    return _shop("Generated hybrid flow shop", settings, rows)


def _due(flow_min: float, orders: int, tightness: float, random: Random) -> str:
    return due_date(flow_min, 0.8 * MINUTES_PER_ORDER * orders, tightness, random)


def _shop(name: str, stages: Mapping[str, Any], rows: Sequence[Fields]) -> Generated:
    document = {
        "name": name,
        "timezone": "UTC",
        "start": START.isoformat(),
        "objective": {"tardiness_per_h": 60},
        "stages": stages,
    }
    return Generated(document, numbered_rows("J", rows))
