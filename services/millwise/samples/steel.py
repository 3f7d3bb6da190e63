"""A generated steel works that is running: from the melt shop to painted strip, with stock before each line.

Its lines are sized to one slab in twelve minutes, and to each one's share of the routes.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from random import Random
from typing import NamedTuple

from millwise.samples import plain_works
from millwise.samples.generated import Generated
from millwise.samples.lots import Fields, due_date, numbered_rows
from millwise.samples.plain_works import Slab
from millwise.samples.steel_plant import GRADES, RECIPES, stage_settings
from millwise.samples.steel_start import under_way
from millwise.stages.common.sample import START, after

MINUTES_PER_ORDER = 12
USUAL_ORDERS = 400


class Product(NamedTuple):
    finishing: tuple[str, ...]
    """The stages after the hot mill."""
    grades: tuple[str, ...]
    share: float

    @property
    def route(self) -> tuple[str, ...]:
        return "melt_shop", "caster", "hot_mill", *self.finishing


_COLD = ("pickling", "cold_mill")
PRODUCTS = (
    Product((), ("S235", "S355"), 0.35),
    Product(("pickling",), ("S235",), 0.05),
    Product((*_COLD, "annealing"), ("DC01", "HC420", "DP600"), 0.20),
    Product((*_COLD, "galvanizing"), ("DX51",), 0.12),
    Product((*_COLD, "galvanizing", "coater"), ("DX51",), 0.13),
    Product(_COLD, ("DC01",), 0.07),
    Product(("heat_treatment",), ("S690Q",), 0.08),
)
_STAGE_H = {"melt_shop": 1, "caster": 14, "hot_mill": 33, "pickling": 8, "cold_mill": 10, "heat_treatment": 6}
"""From a start there to the start at the next stage, with the usual queue. Others take `_OTHER_H`."""
_OTHER_H, _BATCH_ANNEALING_H = 8, 30
_STOCK_H = {
    "hot_mill": 13,
    "pickling": 33,
    "cold_mill": 8,
    "annealing": 10,
    "galvanizing": 10,
    "coater": 12,
    "heat_treatment": 36,
}
"""The hours of work before each stage at the start. Most of the hot-rolled coils are still cooling."""
_LEAST_TO_CAST = 0.4
_PLENTY_H = 8


def steel_works(orders: int = USUAL_ORDERS, seed: int = 0, tightness: float = 0.5) -> Generated:
    """The same arguments give the same works. `tightness` of the due dates runs from 0 (loose) to 1.

    A book of fewer than `USUAL_ORDERS` has less stock, and does not keep the lines busy for a day.
    """
    random, rows = Random(f"running steel works {seed}"), list[Fields]()
    names = (f"SO{number}" for number in count(1001))
    for stage, size in _sizes(orders).items():
        hours = _STOCK_H.get(stage, size * MINUTES_PER_ORDER / 60)
        own = list[Fields]()
        for product, pieces in _lots(stage, size, random):
            route = product.route[product.route.index(stage) :]
            lot = _lot(route, random.choice(product.grades), random) | {"customer_order": next(names)}
            cooled_h = max(0.0, hours * len(own) / size - _PLENTY_H) * (
                stage in ("pickling", "heat_treatment")
            )
            flow_h = cooled_h + sum(_STAGE_H.get(name, _OTHER_H) for name in route[:-1]) + _OTHER_H
            flow_h += _BATCH_ANNEALING_H * (route[-1] == "cold_mill")
            lot["due"] = due_date(60 * flow_h, 60 * (_PLENTY_H + hours), tightness, random)
            own += [lot | {"release": after(60 * cooled_h) if cooled_h else ""}] * pieces
        rows += own
    document = {
        "name": "Generated steel works",
        "timezone": "UTC",
        "start": START.isoformat(),
        "objective": {"tardiness_per_h": 60},
        "stages": stage_settings(),
        "downtime": [{"line": "HSM", "start": after(26 * 60), "end": after(29 * 60)}],
    }
    book = numbered_rows("W", rows)
    return Generated(document, book, under_way(book))


def orders_for(stages: Sequence[str], orders: int) -> list[dict[str, str]]:
    """A few orders: one of each product for the whole works, or else so many through just these stages."""
    random, whole = Random("starter"), set(stages) == stage_settings().keys()
    lots = (
        [(p.route, p.grades[0]) for p in PRODUCTS] if whole else [(tuple(stages), g) for g in GRADES[:orders]]
    )
    return numbered_rows("A", (_lot(route, grade, random) for route, grade in lots))


def _sizes(orders: int) -> dict[str, int]:
    """How many orders begin at each stage. Those to be melted come first."""
    per_h = 60 / MINUTES_PER_ORDER
    stock = {s: per_h * h * sum(p.share for p in PRODUCTS if s in p.route) for s, h in _STOCK_H.items()}
    scale = min(1.0, (1 - _LEAST_TO_CAST) * orders / sum(stock.values()))
    sizes = {stage: int(scale * size) for stage, size in stock.items()}
    return {"melt_shop": orders - sum(sizes.values()), **sizes}


def _lots(stage: str, size: int, random: Random) -> Iterator[tuple[Product, int]]:
    """Each next lot is of the product that is furthest below its share, so that no line runs dry."""
    made = {product: 0 for product in PRODUCTS if stage in product.route}
    while (left := size - sum(made.values())) > 0:
        product = min(made, key=lambda product: (made[product] / product.share, -len(product.finishing)))
        made[product] += (pieces := min(left, random.randint(1, max(1, min(5, size // 8)))))
        yield product, pieces


def _lot(route: Sequence[str], grade: str, random: Random) -> Fields:
    cold_rolled = not {"cold_mill", "annealing", "galvanizing", "coater"}.isdisjoint(route)
    strip_mm = round(random.uniform(2.0, 3.2) if cold_rolled else random.triangular(3.0, 6.0, 4.0), 1)
    reduced = random.uniform(0.26, 0.32) if "coater" in route else random.uniform(0.32, 0.42)
    slab = Slab(
        grade=GRADES.index(grade),
        width_mm=50 * round(random.triangular(20, 31, 25)),
        weight_t=random.randint(23, 27),
        strip_mm=strip_mm,
        thickness_mm=round(strip_mm * reduced, 2) if cold_rolled else strip_mm,
    )
    lot: Fields = {
        "route": " > ".join(route),
        "priority": random.choices((1, 2, 4), (16, 3, 1))[0],
        "family": grade,
        "width_mm": slab.width_mm,
        "thickness_mm": slab.thickness_mm,
        "weight_t": slab.weight_t,
    }
    for stage in route:
        lot |= _cells(stage, route, slab, random)
    return lot


def _cells(stage: str, route: Sequence[str], slab: Slab, random: Random) -> Fields:
    length_m = slab.length_m(slab.thickness_mm)
    if stage == "hot_mill":
        minutes = round(2 * (8.5 + 2.5 * slab.length_m(slab.strip_mm) / 1000)) / 2
        return plain_works.hot_rolling(slab, random) | {"hot_mill.minutes": minutes}
    if stage == "cold_mill":
        # A coil that no line anneals goes to the furnaces, and comes back for a skin pass.
        skin_pass = "|9" if route[-1] == stage else ""
        return {"alloy": GRADES[slab.grade], "finish_min": f"{round(11 + length_m / 400)}{skin_pass}"}
    if stage == "annealing":
        fastest, coolest_c = 5 * round(length_m / 56 / 5), 750 + 10 * slab.grade
        speeds = {"min_speed_m_per_min": fastest - 15, "max_speed_m_per_min": fastest}
        return {
            "length_m": round(length_m),
            "min_temperature_c": coolest_c,
            "max_temperature_c": coolest_c + 30,
            **speeds,
        }
    if stage == "galvanizing":
        return {"coating": "GI" if "coater" in route or random.random() < 0.5 else "GA"}
    if stage == "coater":
        return plain_works.coating(slab, random) | {"coater.minutes": round(length_m / 42)}
    if stage == "heat_treatment":
        return {"recipe": random.choice(list(RECIPES)), "pieces": slab.weight_t // 2}
    return {}
