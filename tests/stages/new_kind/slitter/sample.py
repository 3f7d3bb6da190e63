from random import Random

from millwise.stages.common.sample import Sample, after

VARIANTS = {"day": 20}


def sample(variant, orders, seed):
    random = Random(seed)
    rows = [
        {
            "id": f"K{number}",
            "width_mm": str(random.choice([900, 1100, 1300])),
            "minutes": str(random.randint(10, 40)),
            "due": after(random.uniform(5, 20) * orders),
        }
        for number in range(orders)
    ]
    settings = {"kind": "slitter", "lines": [{"name": "SL1"}, {"name": "SL2", "max_width_mm": 1200}]}
    return Sample(settings, {"tardiness_per_h": 6}, rows)
