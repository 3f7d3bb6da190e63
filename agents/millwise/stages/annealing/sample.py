"""Generated cases: three lines that share the widths out, under each of the three objectives."""

from random import Random

from millwise.stages.common.sample import Sample, after

VARIANTS = {"service_level": 40, "deviation": 40, "late_orders": 500}

_LINES = [{"name": "CAL1"}, {"name": "CAL2", "max_width_mm": 750}, {"name": "CAL3", "min_width_mm": 850}]
_COIL_MIN = 31  # a typical coil and its stringer
_SHORTEST_HORIZON_MIN = 240


def sample(variant: str, orders: int, seed: int) -> Sample:
    """`service_level` limits the late coils, `late_orders` prices each, `deviation` prices hours off due."""
    objectives: dict[str, dict[str, float]] = {
        "service_level": {"max_late_orders": orders // 10},
        "deviation": {"tardiness_per_h": 3, "earliness_per_h": 0.5},
        "late_orders": {"late_order": 1},
    }
    # A long book offers each coil more partners, so it takes tighter tolerances to need stringers.
    width_mm, thickness_mm = (25, 0.4) if orders > 150 else (50, 1.0)
    settings = {
        "kind": "annealing",
        "lines": _LINES,
        "temperature_step_c": 10,
        "speed_step_m_per_min": 20,
        "tolerance": {
            "width_mm": width_mm,
            "thickness_mm": thickness_mm,
            "temperature_c": 10,
            "speed_m_per_min": 20,
        },
        "stringer": {"minutes": 3, "cost": 1},
    }
    random = Random(seed)
    horizon_min = max(_SHORTEST_HORIZON_MIN, orders * _COIL_MIN * (0.37 if orders > 150 else 1))
    rows = [_coil(f"C{n + 1:04}", random, horizon_min, variant != "service_level") for n in range(orders)]
    return Sample(settings, objectives[variant], rows)


def _coil(name: str, random: Random, horizon_min: float, released: bool) -> dict[str, str]:
    temperature_c, speed = random.randrange(670, 730, 10), random.randrange(500, 590, 10)
    due = random.triangular(0.1, 1, 1) * horizon_min
    row = {
        "id": name,
        "width_mm": f"{random.triangular(600, 1000):.0f}",
        "thickness_mm": f"{random.triangular(1, 5):.2f}",
        "length_m": f"{random.triangular(14_000, 17_000):.0f}",
        "min_temperature_c": str(temperature_c),
        "max_temperature_c": str(temperature_c + 20),
        "min_speed_m_per_min": str(speed),
        "max_speed_m_per_min": str(speed + 20),
        "due": after(max(due, 2 * _COIL_MIN)),
    }
    if released:
        row["release"] = after(random.uniform(0, 0.08) * horizon_min)
    return row
