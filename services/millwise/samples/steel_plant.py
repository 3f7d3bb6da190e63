"""The plant file of the generated steel works."""

from typing import Any

from millwise.samples import plain_works
from millwise.samples.lots import changeover_table

GRADES = ("DC01", "DX51", "S235", "S355", "HC420", "DP600", "S690Q")
"""From soft to hard. Near grades can follow each other in a cast."""
RECIPES = {"Q900T600": (660, 900, 600), "Q900T640": (660, 900, 640), "Q920T560": (720, 920, 560)}
"""Seconds for each plate, and the hardening and tempering temperatures."""
COOLING_MIN = 24 * 60
"""Of a hot-rolled coil, before it can be pickled or cut."""


def stage_settings() -> dict[str, dict[str, Any]]:
    """What it does not set, it has in common with the works of six stages."""
    plain, furnace = plain_works.stage_settings(), {"heat_c_per_h": 110, "cool_c_per_h": 75}
    return {
        # Each slab takes its share of its heat's time in the converter. The transfer is the ladle treatment.
        "melt_shop": {"kind": "line", "lines": [{"name": "BOF", "rate_t_per_h": 140}], "transfer_min": 45},
        "caster": {
            "lines": [
                {"name": "CC1", "rate_t_per_h": 72},
                {
                    "name": "CC2",
                    "rate_t_per_h": 60,
                    "max_width_mm": 1400,
                    "accepts": {"family": {"except": ["S690Q"]}},
                },
            ],
            "changeovers": changeover_table(GRADES, plain_works.grade_change),
            "turnaround": {"minutes": 50, "cost": 2000},
            "cast_limit_t": 900,
            "max_width_step_mm": 150,
            "max_stand_min": 30,
            "heat": {"min_t": 70, "max_t": 110, "surplus_cost_per_t": 10},
            "transitions": [{"column": "width_mm", "rise_above": 0, "cost": 40}],
            "waiting": {"cost_per_h": 30},
            "transfer_min": 90,
        },
        "hot_mill": plain["hot_mill"]
        | {
            "roll_change": {"minutes": 15, "cost": 1200},
            "block_wear_km": 30,
            "short_block_km": 12,
            "group_span_mm": 50,
            "group_wear_km": 15,
            "restart": {"after_min": 30, "cost": 600},
            "waiting": {"cost_per_h": 4, "cost_up_to_h": 8},
            "yard": {"capacity_t": 1000, "overflow_cost_per_t_h": 0.5},
            "transfer_min": COOLING_MIN,
        },
        "pickling": {
            "kind": "line",
            "lines": [{"name": "PL", "rate_t_per_h": 78}],
            "transitions": [
                {"column": "width_mm", "rise_above": 300, "drop_above": 300, "minutes": 6, "cost": 30}
            ],
            "transfer_min": 60,
        },
        "cold_mill": plain["cold_mill"]
        | {"furnaces": [{"name": f"BA{n}", "capacity_t": 110} for n in (1, 2)]},
        "annealing": {
            "lines": [{"name": "CAL1"}],
            "temperature_step_c": 10,
            "speed_step_m_per_min": 5,
            "tolerance": {"width_mm": 150, "thickness_mm": 0.3, "temperature_c": 20, "speed_m_per_min": 10},
            "stringer": {"minutes": 6, "cost": 220},
            "restart": {"after_min": 20, "cost": 900},
        },
        "galvanizing": {
            "kind": "line",
            "lines": [{"name": "CGL", "rate_t_per_h": 34}],
            "transitions": [
                {"column": "coating", "differs": True, "minutes": 40, "cost": 400},
                {"column": "width_mm", "rise_above": 100, "minutes": 8, "cost": 120},
            ],
            "restart": {"after_min": 45, "cost": 1200},
            "transfer_min": 120,
        },
        "coater": plain["coater"],
        "heat_treatment": plain["heat_treatment"]
        | {
            "machines": [
                {"name": "hardening", "capacity": 5, **furnace},
                {"name": "quench", "capacity": 1},
                {"name": "tempering", "capacity": 8, **furnace},
            ],
            "recipes": plain_works.recipe_settings(RECIPES, 0.25),
            "shared_dwell_gas": True,
        },
    }
