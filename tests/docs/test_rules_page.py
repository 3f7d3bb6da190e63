"""Each wish on the modellers' page is added to the steel works, and holds in the plan around its stage."""

import re
from dataclasses import replace
from itertools import groupby, pairwise

import pytest
import yaml

from millwise import api
from millwise.samples import steel_works
from millwise.samples.generated import csv_text
from millwise.search.budget import Budget
from tests.coordination.plants import LivePlant
from tests.docs.pages import DOCS

WISHES = dict(
    re.findall(r"^### (.*)\n\n```yaml\n((?:.*\n)+?)```", (DOCS / "rules.md").read_text(), re.MULTILINE)
)
CELLS = {
    "Line 2": lambda n, row: {"annealing.thickness_mm": 1.2 + n % 2},
    "The body": lambda n, row: {"break_in": "yes"},
    "No more than 30": lambda n, row: {"wear_km": 2, "hot_mill.width_mm": 1200},
    "A row stands": lambda n, row: {
        "order_t": "" if n else 400,
        "coils": 2 if n == 1 else "",
        "weight_t": 25,
    },
}


class Planned:
    def __init__(self, live):
        self.live, self.plan, self.orders = live, live.plan, {o.id: o for o in live.situation.facts.orders}

    def ops(self, stage):
        return self.plan.schedules[stage].operations

    def spec(self, op):
        return self.orders[op.order].specs[op.stage]

    def pairs(self, stage):
        lines = self.plan.schedules[stage].by_line.values()
        return [(a, b) for line in lines for a, b in pairwise(line) if a.campaign == b.campaign]

    def runs(self, stage, key, amount):
        ops = sorted(self.ops(stage), key=lambda op: op.line)
        return [sum(map(amount, run)) for _, run in groupby(ops, lambda op: (op.line, op.campaign, key(op)))]

    def figure(self, stage, name):
        return self.plan.reports[stage].figures[name]

    def waits_min(self, source, stage):
        ends = {op.order: op.end for op in self.ops(source)}
        return [op.start - ends[op.order] for op in self.ops(stage) if op.order in ends and not op.number]


def all_of(verdicts):
    verdicts = list(verdicts)
    return bool(verdicts) and all(verdicts)


HOLDS = {
    "Line 2": lambda p: all_of(
        op.line == "CAL1" for op in p.ops("annealing") if p.spec(op).thickness_mm > 1.6
    ),
    "Cast wide": lambda p: all_of(p.spec(a).width_mm >= p.spec(b).width_mm for a, b in p.pairs("caster")),
    "A change of the zinc": lambda p: all_of(
        b.start - a.end > 59.99 for a, b in p.pairs("galvanizing") if p.spec(a).cells != p.spec(b).cells
    ),
    "A step in gauge": lambda p: (
        p.figure("annealing", "transitions_cost")
        == 150
        * sum(abs(p.spec(a).thickness_mm - p.spec(b).thickness_mm) > 0.1001 for a, b in p.pairs("annealing"))
    ),
    "The body": lambda p: all_of(
        abs(p.spec(a).width_mm - p.spec(b).width_mm) <= 200
        for a, b in p.pairs("hot_mill")
        if "group" not in a.details
    ),
    "No more than 30": lambda p: (
        15 < max(p.runs("hot_mill", lambda op: p.spec(op).width_mm, lambda _: 2)) <= 30
    ),
    "A zinc pot campaign": lambda p: (
        p.figure("galvanizing", "campaign_sizes_cost")
        == sum(
            20 * max(0, 150 - t)
            for t in p.runs(
                "galvanizing", lambda op: p.spec(op).cells["coating"], lambda op: p.spec(op).weight_t
            )[:-1]
        )
    ),
    "A short block": lambda p: (
        p.figure("hot_mill", "campaign_sizes_cost")
        == 2000 * sum(block["short"] for block in p.plan.reports["hot_mill"].campaigns[:-1])
    ),
    "Steel is melted": lambda p: (
        90 <= max(p.runs("caster", lambda op: op.details["heat"], lambda op: p.spec(op).weight_t)) <= 110
    ),
    "Do not let": lambda p: (
        p.figure("pickling", "restarts") == sum(b.start - a.end > 15.001 for a, b in p.pairs("pickling")) <= 2
    ),
    "A cast ends": lambda p: (
        p.figure("caster", "casts") > 1
        and p.ops("caster")[0].campaign not in {op.campaign for op in p.ops("caster")[1:]}
    ),
    "Charge slabs": lambda p: (
        p.figure("hot_mill", "waiting_h")
        == pytest.approx(sum(w - 90 for w in p.waits_min("caster", "hot_mill")) / 60)
    ),
    "A pickled coil": lambda p: max(p.waits_min("pickling", "cold_mill")) <= 60 + 2880.001,
    "The slab yard": lambda p: p.figure("hot_mill", "yard_peak_t") < 600,
    "Coils cool": lambda p: min(p.waits_min("hot_mill", "pickling")) > 2879.99,
    "Soft grades": lambda p: all_of(
        (ops[-1].end - ops[-1].start == pytest.approx(22 * 60)) == (p.spec(ops[0]).alloy == "DC01")
        for ops in p.plan.schedules["cold_mill"].by_order.values()
    ),
    "Only coils": lambda p: all_of(
        p.spec(a).width_mm == p.spec(b).width_mm for a, b in p.pairs("cold_mill") if a.line != "CRM"
    ),
    "A customer order": lambda p: (
        len(p.live.situation.facts.customers) == len({o.fields["customer_order"] for o in p.orders.values()})
    ),
    "A row stands": lambda p: (
        {"W0001/16", "W0002/2"} <= {op.order for op in p.ops("caster")} and len(p.orders) == 80 + 15 + 1
    ),
}


def of(table, wish, default=None):
    return next((entry for start, entry in table.items() if wish.startswith(start)), default)


def around(given, route):
    """The stages of a route that the wish names, each with its two neighbours."""
    stages = route.replace(" ", "").split(">")
    named = given.get("stages", stages[:1])
    places = [place for place, stage in enumerate(stages) if stage in named]
    return ">".join(stages[max(0, places[0] - 1) : places[-1] + 2]) if places else ""


@pytest.mark.parametrize("wish", WISHES)
async def test_the_lines_of_yaml_grant_the_wish(wish, tmp_path):
    works, given = steel_works(80), yaml.safe_load(WISHES[wish])
    stages = {
        name: own | given.get("stages", {}).get(name, {}) for name, own in works.document["stages"].items()
    }
    if wish.startswith("No more than 30"):
        stages["hot_mill"] |= {"block_wear_km": 130}
    replace(works, document={**works.document, **given, "stages": stages}).write(tmp_path)
    rows = [row | of(CELLS, wish, lambda *_: {})(n, row) for n, row in enumerate(works.rows)]
    rows = [row | {"route": route} for row in rows if (route := around(given, row["route"]))]
    (tmp_path / "orders.csv").write_text(csv_text(rows))
    plant = api.load_plant(tmp_path / "plant.yaml")
    live = await LivePlant.start(plant, api.load_orders(plant, tmp_path / "orders.csv"), Budget(moves=20_000))
    assert (live.plan.warnings, live.plan.unplanned) == ((), {})
    if wish.startswith("A cast ends"):
        first = live.plan.schedules["caster"].operations[0]
        await live.send("line_down", first.start + 1, line=first.line, until=first.start + 22)
    assert of(HOLDS, wish)(Planned(live))
