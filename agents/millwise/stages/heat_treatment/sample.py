"""Generated weeks of a quench-and-temper line."""

import math
from itertools import permutations
from random import Random
from typing import Any

from millwise.stages.common.sample import Sample, after
from millwise.stages.heat_treatment.model import Settings

VARIANTS = {"week": 70, "measured": 70, "released": 90, "two_lines": 120}
"""`measured` has a changeover table in place of temperatures, and `released` has scattered releases.
`two_lines` has releases too, a narrow second line, and holding gas."""

_DAY_MIN = 24 * 60
_FURNACE = {"capacity": 48, "heat_c_per_h": 110, "cool_c_per_h": 65}
_MACHINES = (
    {"name": "hardening", **_FURNACE},
    {"name": "cooling_bed", "capacity": 40},
    {"name": "tempering", **_FURNACE, "capacity": 96},
)


def sample(variant: str, orders: int, seed: int) -> Sample:
    rng = Random(f"heat_treatment {variant} {seed}")
    recipes = [_recipe(rng, number) for number in range(1, min(9, 3 + orders // 18) + 1)]
    settings: dict[str, Any] = {
        "kind": "heat_treatment",
        "lines": [{"name": "QT1"}],
        "machines": list(_MACHINES),
        "recipes": recipes,
        "gas_price": 0.45,
    }
    if variant == "measured":
        settings |= _measured(rng, settings)
    if variant == "two_lines":
        settings["lines"].append({"name": "QT2", "max_width_mm": 1400})
        settings["holding_gas_nm3_per_h"] = 300
    shares = [rng.uniform(0.2, 1) ** 2 for _ in recipes]
    book = [(recipe, _pieces(rng)) for recipe in rng.choices(recipes, shares, k=orders)]
    charging_min = sum(recipe["cycle_s"] * pieces / 60 for recipe, pieces in book)
    horizon_min = (1.35 * charging_min + 150 * len(recipes)) / len(settings["lines"])
    rows = []
    for number, (recipe, pieces) in enumerate(book, 1):
        due = rng.uniform(0.1, 1) * horizon_min
        row = {"id": f"H{number:04}", "recipe": recipe["name"], "pieces": str(pieces)}
        if variant in ("released", "two_lines"):
            row["due"] = after(due + 240)
            row["release"] = after(max(0.0, due - rng.uniform(0.3, 2) * _DAY_MIN))
            row["width_mm"] = str(rng.randrange(900, 1650, 50))
        else:
            row["due"] = after(math.ceil(due / _DAY_MIN) * _DAY_MIN)
        rows.append(row)
    return Sample(settings, {"tardiness_per_h": 50}, rows)


def _recipe(rng: Random, number: int) -> dict[str, Any]:
    hardening_c, tempering_c = rng.randrange(820, 930, 10), rng.randrange(480, 700, 20)
    return {
        "name": f"R{number}",
        "cycle_s": rng.randrange(30, 75, 5),
        "temperatures_c": [hardening_c, 0, tempering_c],
        "gas_nm3_per_h": [round(1.3 * hardening_c), 0, round(1.8 * tempering_c)],
    }


def _pieces(rng: Random) -> int:
    """Trial lots among full heats."""
    return rng.randint(4, 45) if rng.random() < 0.4 else rng.randint(90, 220)


def _measured(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """The same line as a plant would give it that has timed its changeovers."""
    worked_out, rows = Settings.model_validate(settings).between, []
    for before, following in permutations([recipe["name"] for recipe in settings["recipes"]], 2):
        minutes, gas = (f"{value * rng.uniform(0.7, 1.3):.1f}" for value in worked_out[before, following])
        rows.append({"from": before, "to": following, "minutes": minutes, "gas_nm3": gas})
    return {
        "machines": [{key: machine[key] for key in ("name", "capacity")} for machine in _MACHINES],
        "recipes": [{k: v for k, v in r.items() if k != "temperatures_c"} for r in settings["recipes"]],
        "changeovers": rows,
    }
