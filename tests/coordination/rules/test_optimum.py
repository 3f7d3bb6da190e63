"""The plant's rules, alone and in pairs, against every possible plan. The costs are worked out here."""

from itertools import combinations, pairwise, permutations, product
from random import Random

import numpy as np
import pytest

from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant
from tests.coordination.plants import LivePlant, book

TICK_MIN, TICKS, ORDERS = 10, 15, 3
RULES = {
    "first restart": ("first", {"restart": {"after_min": 10, "cost": 45}}),
    "second restart": ("second", {"restart": {"after_min": 0, "cost": 35}}),
    "yard": ("second", {"yard": {"capacity_t": 10, "overflow_cost_per_t_h": 6}}),
    "waiting": ("second", {"waiting": {"cost_per_h": 42}}),
    "transitions": ("second", {"transitions": [{"column": "gauge", "rise_above": 0, "cost": 25}]}),
}


def timetables(minutes, earliest):
    """`[k, order]`: every set of starts on one line."""
    starts = np.array(list(product(*(range(first, TICKS) for first in earliest))))
    for a, b in combinations(range(ORDERS), 2):
        starts = starts[
            (starts[:, a] + minutes[a] <= starts[:, b]) | (starts[:, b] + minutes[b] <= starts[:, a])
        ]
    return starts


def restarts(starts, minutes, free_ticks):
    return (np.sort(starts)[:, 1:] - np.sort(starts + minutes)[:, :-1] > free_ticks).sum(axis=1)


def least_cost(names, first, second, release, due, weight_t, gauge):
    late, least = timetables(second, release + first), np.inf
    own = 10.0 * np.maximum(0, late + second - due).sum(axis=1)
    own += 35 * restarts(late, second, 0) * ("second restart" in names)
    own += 25 * (np.diff(gauge[np.argsort(late)]) > 0).sum(axis=1) * ("transitions" in names)
    early, ticks = timetables(first, release), np.arange(TICKS)[:, None, None]
    for arrivals, stops in zip(early + first, restarts(early, first, 1), strict=True):
        fits = (late >= arrivals).all(axis=1)
        costs = own[fits] + 45 * stops * ("first restart" in names)
        costs += 7 * (late[fits] - arrivals).sum(axis=1) * ("waiting" in names)
        if "yard" in names:
            costs += np.maximum(0, ((arrivals <= ticks) & (ticks < late[fits])) @ weight_t - 10).sum(axis=0)
        least = min(least, costs.min(initial=np.inf))
    return least


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("names", [*combinations(RULES, 1), *combinations(RULES, 2)], ids="+".join)
async def test_no_timetable_of_two_lines_is_cheaper(names, seed):
    rng = Random(f"{names}{seed}")
    ranges = (1, 2), (1, 3), (0, 5), (3, 11), (8, 20), (1, 3)
    first, second, release, due, weight_t, gauge = columns = [
        np.array([rng.randint(*limits) for _ in range(ORDERS)]) for limits in ranges
    ]
    stages = {stage: {"kind": "line", "lines": [{"name": stage.upper()}]} for stage in ("first", "second")}
    for stage, rule in map(RULES.get, names):
        stages[stage] |= rule
    plant = read_plant({"start": START.isoformat(), "objective": {"tardiness_per_h": 60}, "stages": stages})
    rows = {
        f"J{n}": {
            "first.minutes": str(TICK_MIN * first[n]),
            "second.minutes": str(TICK_MIN * second[n]),
            "release": after(TICK_MIN * release[n]),
            "due": after(TICK_MIN * due[n]),
            "weight_t": str(weight_t[n]),
            "gauge": str(gauge[n]),
        }
        for n in range(ORDERS)
    }
    live = await LivePlant.start(plant, book(plant, **rows))
    assert live.plan.kpis.cost == pytest.approx(least_cost(names, *columns), abs=0.01)


def partings(items):
    """Every way to cut a list into runs."""
    for cuts in product((False, True), repeat=len(items) - 1):
        edges = [0, *(n for n, cut in enumerate(cuts, 1) if cut), len(items)]
        yield [items[a:b] for a, b in pairwise(edges)]


def cast_cost(cast, with_transitions):
    def surplus(heat):
        weight_t = sum(weight_t for _, weight_t, _ in heat)
        return 20 * max(0, 50 - weight_t) if weight_t <= 60 and len({s[0] for s in heat}) == 1 else np.inf

    steps = sum(150 * (a[0] != b[0]) + 90 * (b[2] > a[2]) * with_transitions for a, b in pairwise(cast))
    too_heavy = sum(weight_t for _, weight_t, _ in cast) > 110
    return np.inf if too_heavy else steps + min(sum(map(surplus, heats)) for heats in partings(cast))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("with_transitions", [False, True])
async def test_no_casts_and_heats_are_cheaper(with_transitions, seed):
    rng = Random(seed)
    slabs = [(rng.choice("FFG"), rng.randint(15, 35), rng.choice([900, 1000, 1100])) for _ in range(5)]
    caster = {
        "lines": [{"name": "CC", "rate_t_per_h": 100}],
        "turnaround": {"minutes": 30, "cost": 400},
        "default_changeover": {"cost": 150},
        "cast_limit_t": 110,
        "heat": {"min_t": 50, "max_t": 60, "surplus_cost_per_t": 20},
        "transitions": [{"column": "width_mm", "rise_above": 0, "cost": 90}] * with_transitions,
    }
    plant = read_plant({"start": START.isoformat(), "stages": {"caster": caster}})
    rows = {
        f"S{n}": dict(zip(("family", "weight_t", "width_mm"), map(str, s), strict=True))
        for n, s in enumerate(slabs)
    }
    least = min(
        400 * (len(casts) - 1) + sum(cast_cost(cast, with_transitions) for cast in casts)
        for order in permutations(slabs)
        for casts in partings(order)
    )
    live = await LivePlant.start(plant, book(plant, **rows))
    assert live.plan.kpis.cost == pytest.approx(least)
