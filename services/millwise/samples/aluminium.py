"""A generated aluminium plant: strip casters that feed a cold mill with batch annealing."""

from random import Random

from millwise.samples.generated import Generated
from millwise.samples.lots import Fields, changeover_table, due_date, order_book
from millwise.stages.common.sample import START, after

ALLOYS = ("AA1050", "AA8011", "AA3105", "AA5005")
"""From pure to highly alloyed. On the way back to a purer one, the melt has to be flushed."""

MINUTES_PER_ORDER = 330
"""The pace of the plant, which the mill sets."""


def aluminium_plant(orders: int = 40, seed: int = 0, tightness: float = 0.5) -> Generated:
    """The same arguments give the same plant. `tightness` of the due dates runs from 0 (loose) to 1."""
    random = Random(f"aluminium plant {seed}")
    horizon_min = 1440 + MINUTES_PER_ORDER * orders
    stop_min = 1440 * round(0.5 * horizon_min / 1440)
    document = {
        "name": "Generated aluminium plant",
        "timezone": "UTC",
        "start": START.isoformat(),
        "objective": {"tardiness_per_h": 20, "makespan_per_h": 30},
        "stages": {
            "caster": {
                "lines": [
                    {"name": "TRC1", "rate_t_per_h": 4.5, "current_family": ALLOYS[0]},
                    {"name": "TRC2", "rate_t_per_h": 3.5, "max_width_mm": 1350, "current_family": ALLOYS[2]},
                ],
                "changeovers": changeover_table(ALLOYS, _alloy_change),
                "transitions": [{"column": "width_mm", "differs": True, "minutes": 90, "cost": 300}],
                "transfer_min": 720,
            },
            "cold_mill": {
                "lines": [{"name": "CM1"}],
                "furnaces": [{"name": f"F{n}", "capacity_t": 75} for n in (1, 2, 3)],
                "rough_passes_before_cooling": 2,
                "rough_cooling_h": 24,
                "anneal_h": 18,
                "anneal_cooling_h": 12,
                "roll_change_min": 30,
                "rough_roll_life_h": 32,
                "finish_roll_life_h": 16,
                "max_same_width": 10,
                "roll_set_cost": 400,
                "anneal_load_cost": 650,
            },
        },
        "downtime": [{"line": "CM1", "start": after(stop_min), "end": after(stop_min + 480)}],
    }
    most_alike = min(3, max(1, orders // 8))
    rows = order_book(
        orders, "L", lambda: [_coil(horizon_min, tightness, random)] * random.randint(1, most_alike), random
    )
    return Generated(document, rows)


def _coil(horizon_min: float, tightness: float, random: Random) -> Fields:
    """Each pass makes the strip longer, so the next one takes more time."""
    alloy, weight_t = random.choice(ALLOYS), random.randint(18, 25)
    rough, finish = random.randint(2, 4), random.choices((1, 2, 3), (3, 5, 1))[0]
    passes = [str(round(weight_t * 1.5 * 1.2**n)) for n in range(rough + finish)]
    flow_h = 30 + 24 * (rough > 2) + 34 * (finish - 1)
    return {
        "due": due_date(60 * flow_h, horizon_min, tightness, random),
        "priority": random.choices((1, 3), (6, 1))[0],
        "family": alloy,
        "alloy": alloy,
        "width_mm": random.randrange(1000, 1601, 50),
        "weight_t": weight_t,
        "rough_min": "|".join(passes[:rough]),
        "finish_min": "|".join(passes[rough:]),
    }


def _alloy_change(before: int, later: int) -> tuple[int, int]:
    distance = abs(later - before)
    return (60 + 60 * distance, 500 + 400 * distance) if later < before else (45, 150 * distance)
