"""Generated hot mill cases. Customers order a few identical slabs at a time."""

import math
from collections.abc import Iterator, Mapping
from random import Random
from typing import Any

from millwise.stages.common.sample import Sample, after

VARIANTS: Mapping[str, int] = {"groups": 868, "block": 194, "week": 3400, "mills": 400, "given": 600}
"""`groups`: a stock to share out over blocks, with break-in. `block`: one block under the step rule.
`week`: due dates, and no heat index or force. `mills`: two mills, block types, tinplate, releases and due
dates. `given`: the planner has chosen the blocks."""

_BREAK_IN_SLABS = 3
_GIVEN_SLABS = 200
_MINUTES_PER_SLAB = 2.7


def sample(variant: str, orders: int, seed: int) -> Sample:
    random = Random(f"hot_mill {variant} {seed}")
    settings: dict[str, Any] = {
        "kind": "hot_mill",
        "lines": [{"name": "HSM"}],
        "width_rule": "step" if variant in ("block", "mills") else "groups",
        "break_in_slabs": _BREAK_IN_SLABS if variant in ("groups", "week") else 0,
        "block_wear_km": 130,
        "group_span_mm": 40,
        "group_wear_km": 40,
        "max_width_drop_mm": 200,
        "max_width_rise_mm": 50,
        "roll_change": {"minutes": 8, "cost": 8505},
        "transition_cost": 1,
    }
    if variant == "mills":
        settings["lines"] = [{"name": "HSM1"}, {"name": "HSM2", "max_width_mm": 1400}]
    rows: list[dict[str, str]] = []
    for product in _products(variant, orders, random):
        if len(rows) >= orders:
            break
        if variant == "given":
            product["block"] = f"PB{len(rows) // _GIVEN_SLABS + 1}"
        for _ in range(min(random.randint(1, 6), orders - len(rows))):
            rows.append({"id": f"S{len(rows) + 1:04}", **product})
    # However small the book, it can break in one block.
    for row in rows[: settings["break_in_slabs"]]:
        row["break_in"] = "yes"
    random.shuffle(rows)
    return Sample(settings, {"tardiness_per_h": 20} if variant in ("week", "mills") else {}, rows)


def _products(variant: str, orders: int, random: Random) -> Iterator[dict[str, str]]:
    # A small book has too few slabs to bridge wide jumps, so its products are more alike.
    spread = min(1.0, 0.15 + orders / 400) * (0.55 if variant in ("block", "given") else 1.0)
    horizon_min = orders * _MINUTES_PER_SLAB * (0.7 if variant == "mills" else 1.0)
    while True:
        product = _product(spread, min(1.0, 0.25 + orders / 150), random)
        if variant == "week":
            del product["heat_index"], product["force_t"]
            product["due"] = after(horizon_min * random.uniform(0.3, 1.6))
        if variant == "mills":
            release_min = max(0.0, horizon_min * random.uniform(-0.6, 0.6))
            product["release"] = after(release_min)
            product["due"] = after(release_min + 30 + horizon_min * random.uniform(0.3, 1.0))
            product["block_type"] = random.choice(["plain", "plain", "exposed", ""])
            product["tinplate"] = "yes" if float(product["thickness_mm"]) < 2.4 else "no"
        yield product


def _product(spread: float, width_spread: float, random: Random) -> dict[str, str]:
    """Thin strip is longer, hotter and harder to roll."""
    thinness = spread * random.uniform(-1, 1)
    thickness_mm = 3.9 * math.exp(-0.82 * thinness)
    width_mm = 1250 + 5 * round(70 * width_spread * random.uniform(-1, 1))
    grade = random.randint(1, 6)
    heat = 12 + 3.5 * thinness + spread * random.uniform(-3.5, 3.5)
    force_t = 7500 + 1200 * thinness + 1.4 * (width_mm - 1250) + spread * random.uniform(-500, 500)
    return {
        "width_mm": str(width_mm),
        "thickness_mm": f"{thickness_mm:.2f}",
        "gauge_group": str(round(6.6 - 5.4 * thinness)),
        "grade_index": str(grade),
        "heat_index": str(round(heat)),
        "force_t": f"{force_t:.0f}",
        "wear_km": f"{(1.22 + 0.085 * grade) / thickness_mm:.3f}",
        "minutes": random.choice(["2", "2.5", "3"]),
        "break_in": "yes" if 1000 <= width_mm <= 1300 and thickness_mm >= 2.5 else "no",
    }
