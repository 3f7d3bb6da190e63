"""Generated cases: a slab caster, and three kinds of single line with a changeover table."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise, permutations
from random import Random

from millwise.stages.common.sample import Sample, after

VARIANTS = {"casts": 300, "tardiness": 60, "forbidden_pairs": 80, "changeovers": 70}

_GRADES = 6
_MOST_FAMILIES = 150  # a table has a row for each pair, so large books repeat their families


def sample(variant: str, orders: int, seed: int) -> Sample:
    makers: Mapping[str, Callable[[int, Random], Sample]] = {
        "casts": _casts,
        "tardiness": _tardiness,
        "forbidden_pairs": _forbidden_pairs,
        "changeovers": _changeovers,
    }
    return makers[variant](orders, Random(f"caster {variant} {seed}"))


def _row(before: str, later: str, minutes: int, cost: int | str) -> dict[str, str]:
    return {"from": before, "to": later, "minutes": str(minutes), "cost": str(cost)}


def _grade_change(before: int, later: int) -> int | str:
    """Mixed steel is downgraded: more so between distant grades, and more when going to a purer one."""
    distance = abs(later - before)
    return "forbidden" if distance > 2 else 300 * distance + 200 * (later < before)


def _casts(orders: int, random: Random) -> Sample:
    """Customers order lots of like slabs, which two casters can only just make in time."""
    rows: list[dict[str, str]] = []
    horizon_min = 5 * orders
    while len(rows) < orders:
        lot = {
            "family": f"G{random.randint(1, _GRADES)}",
            "width_mm": str(random.randrange(900, 1601, 25)),
            "weight_t": str(random.randint(20, 30)),
            "due": after(min(480, horizon_min) + random.uniform(0, 1.1) * horizon_min),
        }
        rows += [lot] * random.randint(1, min(8, 1 + orders // 4))
    rows = rows[:orders]
    random.shuffle(rows)
    grades = permutations(range(1, _GRADES + 1), 2)
    settings = {
        "kind": "caster",
        "lines": [
            {"name": "CC1", "rate_t_per_h": 160},
            {"name": "CC2", "rate_t_per_h": 140, "max_width_mm": 1400},
        ],
        "changeovers": [_row(f"G{a}", f"G{b}", 0, _grade_change(a, b)) for a, b in grades],
        "cast_limit_t": 1200,
        "max_width_step_mm": 150,
        "turnaround": {"minutes": 45, "cost": 4000},
    }
    return Sample(settings, {"tardiness_per_h": 40}, _numbered(rows))


def _tardiness(orders: int, random: Random) -> Sample:
    """One line whose changeovers cost only time; due dates are loose, middling or tight."""
    families = _families(orders)
    tightness, spread = random.choice((0.3, 0.6, 0.9)), random.choice((0.25, 0.75))
    setup_min = random.choice((25, 75))
    makespan_min = orders * (100 + 0.3 * setup_min)
    mean_due = (1 - tightness) * makespan_min

    def due() -> float:
        reach = -mean_due if random.random() < tightness else makespan_min - mean_due
        return mean_due + reach * spread * random.random()

    rows = [
        {
            "family": families[n % len(families)],
            "minutes": str(random.randint(50, 150)),
            "priority": str(random.randint(0, 10)),
            "due": after(due()),
        }
        for n in range(orders)
    ]
    pairs = [(a, b) for a in ("start", *families) for b in families if a != b]
    table = [_row(a, b, random.randint(0, 2 * setup_min), 0) for a, b in pairs]
    return Sample(_one_line(table, current_family="start"), {"tardiness_per_h": 60}, _numbered(rows))


def _forbidden_pairs(orders: int, random: Random) -> Sample:
    """Coils on a galvanizing line. Only near sizes can be welded, and one chain of them always exists."""
    families = _families(orders)
    sizes = [(0.0, 0.0)]
    for _ in families[1:]:
        width, gauge = sizes[-1]
        sizes.append((width + random.gauss(0.15, 0.5), 0.9 * gauge + random.gauss(0, 0.6)))
    random.shuffle(families)
    size, chain = dict(zip(families, sizes, strict=True)), set(pairwise(families))

    def cost(a: str, b: str) -> int | str:
        distance = math.dist(size[a], size[b])
        if distance > 2 and (a, b) not in chain:
            return "forbidden"
        return round(150 * distance**2 * random.uniform(0.5, 1.5) + 200 * max(0, size[b][0] - size[a][0]))

    table = [_row(a, b, 0, cost(a, b)) for a, b in permutations(sorted(families), 2)]
    return Sample(_one_line(table), {}, _plain_orders(sorted(families), orders))


def _changeovers(orders: int, random: Random) -> Sample:
    """A full table in which the way there and the way back cost differently."""
    families = _families(orders)
    point = {name: (random.uniform(0, 1000), random.uniform(0, 1000)) for name in ("start", *families)}
    table = [
        _row(a, b, 5, round(math.dist(point[a], point[b]) * random.uniform(1, 1.5)))
        for a in point
        for b in families
        if a != b
    ]
    return Sample(_one_line(table, current_family="start"), {}, _plain_orders(families, orders))


def _families(orders: int) -> list[str]:
    return [f"F{n + 1}" for n in range(min(orders, _MOST_FAMILIES))]


def _one_line(table: list[dict[str, str]], **line: str) -> dict[str, object]:
    return {"kind": "caster", "lines": [{"name": "L1", **line}], "changeovers": table}


def _plain_orders(families: list[str], orders: int) -> list[dict[str, str]]:
    return _numbered([{"family": families[n % len(families)], "minutes": "30"} for n in range(orders)])


def _numbered(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    return [{"id": f"S{n + 1:04}", **row} for n, row in enumerate(rows)]
