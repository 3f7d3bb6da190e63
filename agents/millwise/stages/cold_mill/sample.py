"""Generated cold mill cases."""

from random import Random
from typing import Any

from millwise.stages.common.sample import Sample, after

VARIANTS = {"month": 100, "arrivals": 240, "two_mills": 60}
"""`month`: aluminium lots, all at hand, for the least makespan. `arrivals`: mostly single passes, released
over time and with due dates, as inside a works. `two_mills`: lots with due dates and the soft costs."""

_HARDNESS = {"AA1100": 23, "AA8011": 28, "AA3105": 33, "AA3003": 40}


def sample(variant: str, orders: int, seed: int) -> Sample:
    random = Random(f"cold_mill {variant} {seed}")
    return {"month": _month, "arrivals": _arrivals, "two_mills": _two_mills}[variant](orders, random)


def _settings(furnace_t: list[int], **others: Any) -> dict[str, Any]:
    furnaces = [{"name": f"BA{n}", "capacity_t": tonnes} for n, tonnes in enumerate(furnace_t, 1)]
    return {"kind": "cold_mill", "lines": [{"name": "CRM"}], "furnaces": furnaces, **others}


def _passes(random: Random, count: int, first_min: int, growth_min: int) -> str:
    """The strip gets longer with each pass, and so does the pass."""
    return "|".join(str(round((first_min + n * growth_min) * random.uniform(0.8, 1.2))) for n in range(count))


def _lot(number: int, random: Random) -> dict[str, str]:
    return {
        "id": f"L{number + 1:04}",
        "alloy": random.choice(list(_HARDNESS)),
        "width_mm": str(random.randrange(900, 1601, 50)),
        "weight_t": str(random.randint(22, 36)),
        "rough_min": _passes(random, random.randint(2, 5), 40, 8),
        "finish_min": _passes(random, random.choice((1, 2, 2, 3, 3)), 70, 14),
    }


def _month(orders: int, random: Random) -> Sample:
    rows = [_lot(number, random) for number in range(orders)]
    return Sample(_settings([65, 65, 65], roll_set_cost=1), {"makespan_per_h": 1}, rows)


def _arrivals(orders: int, random: Random) -> Sample:
    rows = []
    for number in range(orders):
        annealed = random.random() < 0.15
        release = random.uniform(0, 20 * orders)
        slack_h = random.uniform(40, 80) if annealed else random.uniform(4, 40)
        row = {
            "id": f"C{number + 1:04}",
            "alloy": random.choice(list(_HARDNESS)),
            "width_mm": str(random.randrange(900, 1601, 5)),
            "weight_t": str(random.randint(18, 30)),
            "rough_min": _passes(random, 2 if annealed else 0, 10, 2),
            "finish_min": _passes(random, 2 if annealed else 1, 11, 2),
            "release": after(release),
            "due": after(release + 60 * slack_h),
            "priority": str(random.choice((1, 1, 1, 2, 4))),
        }
        rows.append(row)
    settings = _settings(
        [100, 100, 100],
        rough_roll_life_h=32,
        finish_roll_life_h=16,
        max_same_width=10,
        roll_set_cost=600,
        anneal_load_cost=900,
    )
    return Sample(settings, {"tardiness_per_h": 60}, rows)


def _two_mills(orders: int, random: Random) -> Sample:
    rows = [_lot(number, random) for number in range(orders)]
    for row in rows:
        row["hardness"] = str(_HARDNESS[row["alloy"]])
        row["thickness_mm"] = str(random.choice((0.3, 0.5, 0.8, 1.2)))
        row["due"] = after(60 * random.uniform(70, 120 + 4 * orders))
    settings = _settings(
        [65, 65, 100],
        lines=[{"name": "CRM1"}, {"name": "CRM2", "max_width_mm": 1300}],
        roll_set_cost=600,
        anneal_load_cost=900,
        softer_after_harder_cost=40,
        thinner_after_thicker_cost=25,
    )
    return Sample(settings, {"tardiness_per_h": 30}, rows)
