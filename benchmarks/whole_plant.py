"""Millwise and PyJobShop, side by side on generated plants of several stages."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatch

import click

from benchmarks import job_shop_peer
from millwise.api import Order, Plan, Plant, plan
from millwise.coordination.compiling import cores
from millwise.coordination.planning import follow
from millwise.samples.flow_shops import flow_shop, hybrid_flow_shop
from millwise.samples.generated import Generated
from millwise.samples.melting import melt_shop


def cases(seed: int) -> Iterator[tuple[str, Generated]]:
    for orders, stages in ((20, 5), (50, 10)):
        shop = flow_shop(orders, seed, stages=stages)
        by_makespan = replace(shop, document={**shop.document, "objective": {"makespan_per_h": 60}})
        yield f"flow shop {orders} x {stages}, makespan", by_makespan
    yield "flow shop 50 x 10, tardiness", flow_shop(50, seed)
    for orders in (20, 60):
        yield f"hybrid flow shop {orders}", hybrid_flow_shop(orders, seed)
    for orders in (30, 90):
        yield f"melt shop {orders}", _with_free_waiting(melt_shop(orders, seed, 0.8))


def _with_free_waiting(shop: Generated) -> Generated:
    """PyJobShop can limit waiting, but has no price for it."""
    stages = {
        name: {**stage, "waiting": {"max_min": stage["waiting"]["max_min"]}} if "waiting" in stage else stage
        for name, stage in shop.document["stages"].items()
    }
    return replace(shop, document={**shop.document, "stages": stages})


def peer_plan(plant: Plant, orders: list[Order], seconds: float) -> Plan | None:
    """The peer's lines and sequences, timed and checked as Millwise's own are."""
    schedules = job_shop_peer.solve(plant, orders, seconds, cores())
    return follow(plant, orders, schedules) if schedules else None


def _cost(found: Plan | None) -> float:
    return round(found.kpis.cost, 2) if found and not (found.warnings or found.unplanned) else math.inf


@click.command(context_settings={"show_default": True})
@click.option("--only", default="*", help="A pattern of case names.")
@click.option(
    "--seconds", type=click.FloatRange(0.1), multiple=True, default=[1, 5, 20], help="May be repeated."
)
@click.option("--seed", default=1, help="Of the generated cases and of Millwise's search.")
def main(only: str, seconds: tuple[float, ...], seed: int) -> None:
    """Print a Markdown table of costs. Exit status 1 says that PyJobShop was ahead somewhere."""
    pairs = "".join(f" Millwise {limit:g} s | PyJobShop {limit:g} s |" for limit in seconds)
    click.echo(f"| case |{pairs} lower bound |\n| --- |{' ---: |' * (1 + 2 * len(seconds))}")
    ahead = []
    for name, generated in cases(seed):
        if not fnmatch(name, only):
            continue
        (plant, orders), cells = generated.load(), [name]
        for limit in seconds:
            ours = plan(plant, orders, time_limit=limit, seed=seed)
            costs = _cost(ours), _cost(peer_plan(plant, orders, limit))
            cells += ["none" if cost == math.inf else f"{cost:,.0f}" for cost in costs]
            if costs[1] < costs[0]:
                ahead.append(f"{name} at {limit:g} s")
        click.echo(f"| {' | '.join(cells)} | {ours.kpis.lower_bound:,.0f} |")
    click.echo(f"\nPyJobShop is ahead on {'; '.join(ahead)}." if ahead else "\nPyJobShop is nowhere ahead.")
    raise SystemExit(bool(ahead))


if __name__ == "__main__":
    main()
