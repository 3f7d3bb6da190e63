"""Generated coating cases: a few popular colours and a long tail, with some coils ordered twice."""

from random import Random
from typing import Any

from millwise.stages.common.sample import Sample, after

VARIANTS = {"day": 40, "due_dates": 60, "crew_per_coater": 40, "two_lines": 60}

_COATERS = {"primer_top": 2, "primer_bottom": 1, "finish_top": 2, "finish_bottom": 2}
_SCRAP = (("width_mm", 250, 8), ("thickness_mm", 0.6, 10), ("primer_oven_c", 15, 6), ("finish_oven_c", 15, 6))
_MINUTES_PER_COIL = 70  # with its share of scrap, samples and waiting


def sample(variant: str, orders: int, seed: int) -> Sample:
    """`day` and `crew_per_coater` seek the shortest makespan; the others trade lateness against changes."""
    rng = Random(seed)
    settings = _settings(variant)
    rows: list[dict[str, str]] = []
    for number in range(1, orders + 1):
        coil = rng.choice(rows[-40:]) if rows and rng.random() < 0.25 else _coil(rng)
        rows.append({**coil, "id": f"C{number:04}"})
    if variant in ("day", "crew_per_coater"):
        return Sample(settings, {"makespan_per_h": 60}, rows)
    horizon = orders * _MINUTES_PER_COIL / len(settings["lines"])
    return Sample(settings, {"tardiness_per_h": 60}, [{**row, **_dates(rng, horizon)} for row in rows])


def _settings(variant: str) -> dict[str, Any]:
    lines: list[dict[str, Any]] = [{"name": "CCL"}]
    if variant == "two_lines":
        lines = [{"name": "CCL1"}, {"name": "CCL2", "max_width_mm": 1500}]
    return {
        "kind": "coater",
        "lines": lines,
        "coaters": [{"name": name, "tanks": tanks} for name, tanks in _COATERS.items()],
        "change_min": 20,
        "slowdown": 2,
        "crews": {"crew_per_coater": len(_COATERS), "two_lines": 2}.get(variant, 1),
        "sample_min": 12,
        "sample_colours": ["F01", "F04"],
        "scrap": [
            {"column": column, "above": above, "minutes": minutes} for column, above, minutes in _SCRAP
        ],
        "change_cost": 120 if variant in ("due_dates", "two_lines") else 0,
    }


def _popular(rng: Random, count: int) -> int:
    """A number from 1 to `count`; the second is half as likely as the first, and so on."""
    return rng.choices(range(1, count + 1), [1 / rank for rank in range(1, count + 1)])[0]


def _coil(rng: Random) -> dict[str, str]:
    """One coil's columns. The top finish decides its primer, and the primer its oven."""
    finish = _popular(rng, 14)
    primer = finish % 3
    return {
        "minutes": str(rng.randint(20, 100)),
        "width_mm": str(rng.randrange(1000, 1801, 50)),
        "thickness_mm": f"{rng.uniform(0.8, 3.0):.1f}",
        "primer_top": f"P{primer + 1}",
        "primer_bottom": rng.choices(["P1", "P2", ""], [7, 1, 2])[0],
        "finish_top": f"F{finish:02}",
        "finish_bottom": f"B{_popular(rng, 4)}",
        "primer_oven_c": str(220 + 10 * primer),
        "finish_oven_c": str(rng.choice([230, 240, 250])),
        "laminated": "yes" if rng.random() < 0.15 else "no",
    }


def _dates(rng: Random, horizon: float) -> dict[str, str]:
    release = max(0.0, rng.uniform(-0.2, 0.8) * horizon)
    return {
        "release": after(release),
        "due": after(release + rng.uniform(180, 1200)),
        "priority": str(rng.choice([1, 1, 1, 2, 4])),
    }
