"""What searching with a plant's own rules saves, and what they add to the time of a repair."""

import random
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import click

from millwise import api
from millwise.coordination.planning import follow
from millwise.plant.order import read_order
from millwise.stages.registry import plant_document, read_plant

_RULES = ("transitions", "campaign_sizes", "restart", "waiting", "yard", "heat")
_EVENTS = 24

Case = tuple[api.Plant, list[api.Order]]


def without_rules(plant: api.Plant, orders: list[api.Order]) -> Case:
    """It keeps the rules on which line takes an order, or its plans could not be priced under the others."""
    document = plant_document(plant)
    for stage in document["stages"].values():
        for key in _RULES:
            stage.pop(key, None)
    bare = read_plant(document)
    return bare, [read_order(bare, order.id, order.fields) for order in orders]


def disturbances(case: Case, seed: int) -> Iterator[dict[str, Any]]:
    """Breakdowns, delays and rush orders, ten minutes apart."""
    (plant, orders), rng = case, random.Random(seed)
    stamp = plant.timeline.stamp
    for number in range(_EVENTS):
        now, order = 10.0 * (number + 1), rng.choice(orders)
        line = rng.choice([line.name for stage in plant.stages.values() for line in stage.lines])
        rush = {**order.fields, "due": stamp(now + 1440), "priority": "5"}
        kinds: list[dict[str, Any]] = [
            {"kind": "line_down", "line": line, "until": stamp(now + rng.uniform(30, 180))},
            {"kind": "material_delayed", "order": order.id, "until": stamp(now + rng.uniform(60, 600))},
            {"kind": "order_added", "order": f"rush {number}", "fields": rush},
        ]
        yield {"id": str(number), "at": stamp(now), **kinds[number % len(kinds)]}


def repair_ms(case: Case, plan: api.Plan, seed: int) -> list[float]:
    scheduler, spans = api.Scheduler(*case, plan), []
    for event in disturbances(case, seed):
        began = time.perf_counter()
        scheduler.apply(event)
        spans.append(1000 * (time.perf_counter() - began))
    return spans


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seconds", type=click.FloatRange(0), default=30.0, help="Of each search.")
@click.option("--seeds", type=click.IntRange(1), default=3)
def main(folder: Path, seconds: float, seeds: int) -> None:
    """Print a Markdown table for the plant.yaml and orders.csv in FOLDER. All costs are under the rules."""
    plant = api.load_plant(folder / "plant.yaml")
    ruled = plant, api.load_orders(plant, folder / "orders.csv")
    bare, repairs = without_rules(*ruled), (list[float](), list[float]())
    click.echo("| seed | searched without the rules | searched with them | saving |\n" + "| ---: " * 4 + "|")
    for seed in range(seeds):
        blind, aware = (api.plan(*case, time_limit=seconds, seed=seed) for case in (bare, ruled))
        priced, cost = follow(*ruled, blind.schedules).kpis.cost, aware.kpis.cost
        click.echo(f"| {seed} | {priced:,.0f} | {cost:,.0f} | {1 - cost / priced:.0%} |")
        for spans, case, plan in zip(repairs, (bare, ruled), (blind, aware), strict=True):
            spans += repair_ms(case, plan, seed)
    without, with_them = map(median, repairs)
    click.echo(
        f"\nMedian repair: {without:.0f} ms without the rules, {with_them:.0f} ms with them:"
        f" {with_them / without:.2f} times."
    )


if __name__ == "__main__":
    main()
