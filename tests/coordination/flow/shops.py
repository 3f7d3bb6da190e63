"""Random plants of lines and casters, for which the coarse model is exact."""

from random import Random

from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant
from tests.coordination.plants import book


def random_shop(seed, orders=8, waiting=True):
    random, stages = Random(seed), {}
    for stage in "abc"[: random.randint(2, 3)]:
        lines = [{"name": f"{stage}{n}".upper()} for n in range(random.randint(1, 2))]
        stages[stage] = {"kind": "line", "lines": lines, "transfer_min": random.choice([0, 5])}
        if random.random() < 0.5:
            stages[stage]["default_changeover"] = {"minutes": random.randint(0, 20), "cost": 15}
        if waiting and stage != "a" and random.random() < 0.6:
            stages[stage]["waiting"] = random.choice([{"cost_per_h": 30}, {"cost_per_h": 90, "max_min": 40}])
    if random.random() < 0.5:
        stages[stage] |= {"kind": "caster", "turnaround": {"minutes": 25, "cost": 40}, "cast_limit_t": 70}
    objective = {"tardiness_per_h": 60, "makespan_per_h": random.choice([0, 30])}
    objective |= random.choice([{}, {"late_order": 20}, {"earliness_per_h": 12} if waiting else {}])
    plant = read_plant({"start": START.isoformat(), "objective": objective, "stages": stages})
    rows = {}
    for number in range(orders):
        route = [stage for stage in stages if stage == "a" or random.random() < 0.85]
        cells = {f"{stage}.minutes": random.randint(10, 60) for stage in stages}
        cells |= {"route": " > ".join(route), "family": random.choice("FG"), "weight_t": 20}
        cells |= {"due": after(random.randint(40, 40 * orders)), "priority": random.choice([1, 1, 3])}
        cells |= {"release": after(random.choice([0, 0, 50]))}
        rows[f"J{number}"] = {key: str(value) for key, value in cells.items()}
    return plant, book(plant, **rows)
