"""A generated melt shop: furnaces and ladle stations that feed casters with given casts."""

from random import Random

from millwise.samples.generated import Generated
from millwise.samples.lots import Fields, due_date, numbered_rows
from millwise.stages.common.sample import START

GRADES = {"S235": False, "S355": False, "B500": False, "42CrMo4": True, "100Cr6": True}
"""Each with whether it is degassed."""

MINUTES_PER_HEAT = 24
"""The pace of the shop, which the casters set."""


def melt_shop(orders: int = 30, seed: int = 0, tightness: float = 0.5) -> Generated:
    """An order is a heat. `tightness` of the due dates runs from 0 (loose) to 1.

    Two furnaces can feed a caster, and each station is faster than one, so every limit can be kept.
    """
    random = Random(f"melt shop {seed}")
    waiting = {"cost_per_h": 90, "max_min": 30}
    document = {
        "name": "Generated melt shop",
        "timezone": "UTC",
        "start": START.isoformat(),
        "objective": {"tardiness_per_h": 60},
        "stages": {
            "furnace": {"kind": "line", "lines": _lines("EAF", 3), "transfer_min": 10},
            "ladle": {"kind": "line", "lines": _lines("LF", 2), "transfer_min": 5, "waiting": waiting},
            "degasser": {"kind": "line", "lines": _lines("VD", 1), "transfer_min": 5, "waiting": waiting},
            "caster": {
                "lines": _lines("CC", 2),
                "turnaround": {"minutes": 40, "cost": 0},
                "cast_column": "cast",
                "waiting": waiting,
            },
        },
    }
    heats: list[Fields] = []
    for number in range(1, orders + 1):
        if len(heats) < orders:
            heats += _cast(f"C{number:02}", MINUTES_PER_HEAT * orders, tightness, random)
    return Generated(document, numbered_rows("H", heats[:orders]))


def _lines(prefix: str, count: int) -> list[dict[str, str]]:
    return [{"name": f"{prefix}{n}"} for n in range(1, count + 1)]


def _cast(name: str, horizon_min: float, tightness: float, random: Random) -> list[Fields]:
    """Its heats in casting order. EAF3 is the oldest furnace, and CC2 the slower caster."""
    grade, count = random.choice(list(GRADES)), random.randint(3, 7)
    degassed, casting_min = GRADES[grade], random.randint(36, 42)
    shared: Fields = {
        "cast": name,
        "route": f"furnace > ladle > {'degasser > ' * degassed}caster",
        "due": due_date(60 + casting_min * count, 0.7 * horizon_min, tightness, random),
        "family": grade,
    }
    heats = []
    for _ in range(count):
        melting_min, own_min = random.randint(46, 54), casting_min + random.randint(-1, 2)
        heat = shared | {
            "weight_t": random.randint(115, 125),
            "furnace.minutes": melting_min,
            "EAF3.minutes": melting_min + random.randint(3, 8),
            "ladle.minutes": random.randint(25, 35),
            "CC1.minutes": own_min,
            "CC2.minutes": own_min + random.randint(2, 5),
        }
        heats.append(heat | {"degasser.minutes": random.randint(20, 28)} if degassed else heat)
    return heats
