"""A generated works with one stage of each of six kinds, and none of a plant's own rules.

It starts empty and is lightly loaded. Tests and benchmarks use it. The example to learn from is `steel.py`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from random import Random
from typing import Any, NamedTuple

from millwise.samples.generated import Generated
from millwise.samples.lots import Fields, changeover_table, due_date, order_book
from millwise.stages.common.sample import START, after

GRADES = ("DC01", "DX51", "S235", "S355", "HC420", "DP600")
"""From soft to hard. Near grades can follow each other in a cast."""

MINUTES_PER_ORDER = 7
"""The pace of the works, which the casters and the coating line set."""


class Route(NamedTuple):
    stages: tuple[str, ...]
    share: float
    flow_h: float
    """A usual time from the caster to the end, when no queue forms."""


ROUTES = (
    Route(("caster", "hot_mill"), 0.46, 7),
    Route(("caster", "hot_mill", "cold_mill", "annealing"), 0.22, 18),
    Route(("caster", "hot_mill", "cold_mill", "annealing", "coater"), 0.15, 23),
    Route(("caster", "hot_mill", "heat_treatment"), 0.10, 19),
    Route(("caster", "hot_mill", "cold_mill"), 0.07, 50),
)
RECIPES = {"QT450": (35, 890, 450), "QT520": (30, 890, 520), "QT600": (40, 850, 600), "QT660": (28, 830, 660)}
"""Seconds for each piece, and the hardening and tempering temperatures."""
TOP_COATS = {"RAL9010": 240, "RAL7016": 235, "RAL9006": 250, "RAL3009": 230, "RAL6005": 235, "RAL5010": 245}
"""Each colour with its oven temperature."""


def six_stages(orders: int = 120, seed: int = 0, tightness: float = 0.5) -> Generated:
    """The same arguments give the same works. `tightness` of the due dates runs from 0 (loose) to 1."""
    random = Random(f"steel works {seed}")
    horizon_min = 360 + MINUTES_PER_ORDER * orders
    first_routes = list(ROUTES)

    def next_lot() -> list[Fields]:
        # Every route comes once before the random ones, so that a small book reaches every stage.
        route = first_routes.pop() if first_routes else random.choices(ROUTES, [r.share for r in ROUTES])[0]
        due = due_date(60 * route.flow_h, horizon_min, tightness, random)
        lot = _lot(route, due, random)
        return [lot] * random.randint(1, min(5, max(1, orders // 8)))

    stop_min = 60 * round((240 + 0.6 * horizon_min) / 60)
    document = {
        "name": "Generated works of six stages",
        "timezone": "UTC",
        "start": START.isoformat(),
        "objective": {"tardiness_per_h": 60},
        "stages": stage_settings(),
        "downtime": [{"line": "HSM", "start": after(stop_min), "end": after(stop_min + 180)}],
    }
    return Generated(document, order_book(orders, "W", next_lot, random))


def _lot(route: Route, due: str, random: Random) -> Fields:
    grade = random.randrange(len(GRADES))
    cold_rolled = "cold_mill" in route.stages
    strip_mm = round(random.uniform(2.2, 4.2) if cold_rolled else random.triangular(2.0, 6.0, 3.5), 1)
    slab = Slab(
        grade=grade,
        width_mm=10 * round(random.triangular(95, 158, 125)),
        weight_t=random.randint(20, 30),
        strip_mm=strip_mm,
        thickness_mm=round(strip_mm * random.uniform(0.3, 0.45), 2) if cold_rolled else strip_mm,
    )
    lot: Fields = {
        "route": " > ".join(route.stages),
        "due": due,
        "priority": random.choices((1, 2, 4), (16, 3, 1))[0],
        "family": GRADES[grade],
        "width_mm": slab.width_mm,
        "thickness_mm": slab.thickness_mm,
        "weight_t": slab.weight_t,
    }
    readers: Mapping[str, Callable[[Slab, Random], Fields]] = {
        "hot_mill": hot_rolling,
        "cold_mill": partial(_cold_rolling, batch_annealed="annealing" not in route.stages),
        "annealing": _annealing,
        "coater": coating,
        "heat_treatment": _heat_treating,
    }
    for stage in route.stages:
        if stage in readers:
            lot |= readers[stage](slab, random)
    return lot


class Slab(NamedTuple):
    grade: int
    width_mm: int
    weight_t: int
    strip_mm: float
    """Its thickness after the hot mill."""
    thickness_mm: float

    def length_m(self, thickness_mm: float) -> float:
        return self.weight_t / (7.85e-6 * self.width_mm * thickness_mm)


def hot_rolling(slab: Slab, random: Random) -> Fields:
    length_km = slab.length_m(slab.strip_mm) / 1000
    return {
        "hot_mill.thickness_mm": slab.strip_mm,
        "hot_mill.minutes": round(2 * (1.7 + length_km)) / 2,
        "wear_km": round(length_km * (0.5 + 0.04 * slab.grade), 2),
        "gauge_group": round(1.5 * slab.strip_mm),
        "grade_index": slab.grade + 1,
        "heat_index": 8 + slab.grade + random.randint(0, 4),
        "force_t": 10 * round(420 + 0.26 * slab.width_mm + 22 * slab.grade - 18 * slab.strip_mm),
    }


def _cold_rolling(slab: Slab, random: Random, *, batch_annealed: bool) -> Fields:
    def passes(count: int) -> str:
        return "|".join(str(random.randint(8, 13)) for _ in range(count))

    fields: Fields = {"alloy": GRADES[slab.grade], "finish_min": passes(2 if batch_annealed else 1)}
    return fields | {"rough_min": passes(2)} if batch_annealed else fields


def _annealing(slab: Slab, random: Random) -> Fields:
    coolest_c = 720 + 10 * (slab.grade + random.randint(0, 1))
    slowest = 20 * round((190 - 40 * slab.thickness_mm) / 20)
    return {
        "length_m": round(slab.length_m(slab.thickness_mm)),
        "min_temperature_c": coolest_c,
        "max_temperature_c": coolest_c + 30,
        "min_speed_m_per_min": slowest,
        "max_speed_m_per_min": slowest + 40,
    }


def coating(slab: Slab, random: Random) -> Fields:
    colour = random.choices(list(TOP_COATS), (8, 5, 3, 2, 1, 1))[0]
    return {
        "coater.minutes": round(slab.length_m(slab.thickness_mm) / 80),
        "primer": random.choices(("epoxy", "polyester"), (3, 1))[0],
        "top_coat": colour,
        "back_coat": random.choices(("grey", "white", ""), (5, 2, 1))[0],
        "oven_c": TOP_COATS[colour],
        "laminated": "yes" if random.random() < 0.15 else "no",
    }


def _heat_treating(slab: Slab, random: Random) -> Fields:
    return {"recipe": random.choice(list(RECIPES)), "pieces": slab.weight_t * random.randint(1, 3)}


def grade_change(before: int, later: int) -> tuple[int, int | str]:
    """Mixed steel is downgraded: more so between distant grades, and more on the way to a purer one."""
    distance = abs(later - before)
    return 0, "forbidden" if distance > 2 else 250 * distance + 150 * (later < before)


def recipe_settings(recipes: Mapping[str, tuple[int, int, int]], size: float = 1.0) -> list[dict[str, Any]]:
    """The gas grows with the temperature, and with the `size` of the line."""
    return [
        {
            "name": name,
            "cycle_s": cycle_s,
            "temperatures_c": [hardening_c, 0, tempering_c],
            "gas_nm3_per_h": [round(size * 1.4 * hardening_c), 0, round(size * 1.5 * tempering_c)],
        }
        for name, (cycle_s, hardening_c, tempering_c) in recipes.items()
    ]


def stage_settings() -> dict[str, dict[str, Any]]:
    """The `stages` of the works' plant file."""
    furnace = {"heat_c_per_h": 110, "cool_c_per_h": 75}
    return {
        "caster": {
            "lines": [
                {"name": "CC1", "rate_t_per_h": 170},
                {"name": "CC2", "rate_t_per_h": 135, "max_width_mm": 1400},
            ],
            "changeovers": changeover_table(GRADES, grade_change),
            "turnaround": {"minutes": 50, "cost": 3500},
            "cast_limit_t": 1100,
            "max_width_step_mm": 150,
            "transfer_min": 90,
        },
        "hot_mill": {
            "lines": [{"name": "HSM"}],
            "roll_change": {"minutes": 10, "cost": 7000},
            "block_wear_km": 130,
            "width_rule": "groups",
            "transfer_min": 300,
        },
        "cold_mill": {
            "lines": [{"name": "CRM"}],
            "furnaces": [{"name": f"BA{n}", "capacity_t": 110} for n in (1, 2, 3)],
            "anneal_h": 16,
            "anneal_cooling_h": 10,
            "roll_change_min": 25,
            "rough_roll_life_h": 30,
            "finish_roll_life_h": 14,
            "max_same_width": 12,
            "roll_set_cost": 550,
            "anneal_load_cost": 800,
            "transfer_min": 60,
        },
        "annealing": {
            "lines": [
                {"name": "CAL1"},
                {"name": "CAL2", "max_width_mm": 1250},
                {"name": "CAL3", "min_width_mm": 1200},
            ],
            "temperature_step_c": 10,
            "speed_step_m_per_min": 20,
            "tolerance": {"width_mm": 120, "thickness_mm": 0.4, "temperature_c": 10, "speed_m_per_min": 20},
            "stringer": {"minutes": 4, "cost": 220},
            "transfer_min": 45,
        },
        "coater": {
            "lines": [{"name": "CCL"}],
            "coaters": [
                {"name": "primer", "tanks": 1},
                {"name": "top_coat", "tanks": 2},
                {"name": "back_coat", "tanks": 2},
            ],
            "change_min": 18,
            "slowdown": 2,
            "crews": 1,
            "sample_min": 10,
            "sample_colours": ["RAL9006"],
            "scrap": [
                {"column": "width_mm", "above": 220, "minutes": 7},
                {"column": "thickness_mm", "above": 0.5, "minutes": 9},
                {"column": "oven_c", "above": 10, "minutes": 6},
            ],
            "change_cost": 110,
        },
        "heat_treatment": {
            "lines": [{"name": "QT"}],
            "machines": [
                {"name": "hardening", "capacity": 60, **furnace},
                {"name": "quench", "capacity": 40},
                {"name": "tempering", "capacity": 90, **furnace},
            ],
            "recipes": recipe_settings(RECIPES),
            "gas_price": 0.45,
        },
    }
