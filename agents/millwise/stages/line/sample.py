"""Generated cases: three unlike lines side by side."""

from random import Random

from millwise.stages.common.sample import Sample, after

VARIANTS = {"parallel": 60}


def sample(variant: str, orders: int, seed: int) -> Sample:
    """L3 is the newest line. It is faster by a share that depends on the order, and takes only some."""
    random, rows = Random(f"line {variant} {seed}"), []
    for n in range(orders):
        minutes = random.randint(20, 60)
        row = {
            "id": f"L{n + 1:04}",
            "family": f"F{random.randint(1, 5)}",
            "due": after(60 + random.uniform(0, 15) * orders),
        }
        if random.random() < 0.7:
            row |= {"minutes": str(minutes), "L3.minutes": str(round(minutes * random.uniform(0.6, 0.9)))}
        else:
            row |= {"L1.minutes": str(minutes), "L2.minutes": str(minutes + random.randint(0, 10))}
        rows.append(row)
    settings = {
        "kind": "line",
        "lines": [{"name": "L1"}, {"name": "L2"}, {"name": "L3"}],
        "default_changeover": {"minutes": 10, "cost": 50},
    }
    return Sample(settings, {"tardiness_per_h": 60}, rows)
