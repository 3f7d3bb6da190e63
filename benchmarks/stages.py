"""Millwise, the rule of thumb and the strongest peer, side by side on cases of one stage."""

import math
import time
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path

import click

from benchmarks import peers
from millwise.api import Order, Plant, load_orders, load_plant, plan
from millwise.coordination.compiling import cores, warm_up
from millwise.coordination.planning import check
from millwise.plant.cost import Kpis, beyond_service_level
from millwise.search.budget import Budget
from millwise.stages.registry import KINDS, load_sample, samples_of

_Case = tuple[str, Plant, list[Order]]


def generated_cases(pattern: str, seed: int) -> Iterator[_Case]:
    for kind in KINDS:
        samples = samples_of(kind)
        for variant, orders in samples.VARIANTS.items():
            if fnmatch(name := f"{kind}/{variant}-{orders}", pattern):
                yield name, *load_sample(samples.sample(variant, orders, seed))


def folder_cases(folder: Path, pattern: str) -> Iterator[_Case]:
    """Each subfolder with a `plant.yaml` of one stage and an `orders.csv`."""
    for path in sorted(folder.glob(f"{pattern}/plant.yaml")):
        plant = load_plant(path)
        if len(plant.stages) == 1:
            yield path.parent.name, plant, load_orders(plant, path.with_name("orders.csv"))


def _rank(plant: Plant, kpis: Kpis | None) -> tuple[float, float]:
    return (
        (beyond_service_level(plant.objective, kpis), round(kpis.cost, 2)) if kpis else (math.inf, math.inf)
    )


def _cell(plant: Plant, kpis: Kpis | None) -> str:
    if kpis is None:
        return "none"
    return f"{kpis.cost:,.2f}{' †' if beyond_service_level(plant.objective, kpis) else ''}"


def _best_peer(plant: Plant, orders: list[Order], seconds: float, seed: int) -> tuple[str, Kpis | None]:
    """Each peer gets the whole time and all cores. Its plan counts only if the checker passes it."""
    results: list[tuple[str, Kpis | None]] = []
    for name, schedules in peers.solve(plant, orders, Budget(seconds, threads=cores()), seed):
        verdict = check(plant, orders, schedules) if schedules else None
        results.append((name, verdict.kpis if verdict and not verdict.violations else None))
    return min(results, key=lambda result: _rank(plant, result[1]))


@click.command(context_settings={"show_default": True})
@click.argument("folder", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--only", default="*", help="A pattern of case names.")
@click.option(
    "--seconds", type=click.FloatRange(0.1), multiple=True, default=[1, 5, 20], help="May be repeated."
)
@click.option("--seed", default=1, help="Of the generated cases and of the searches.")
def main(folder: Path | None, only: str, seconds: tuple[float, ...], seed: int) -> None:
    """Print a Markdown table of costs for the cases in FOLDER, by default generated ones.

    † marks a missed service level. Exit status 1 says that a peer was ahead somewhere.
    """
    warm_up(KINDS)
    pairs = "".join(f" Millwise {limit:g} s | peer {limit:g} s |" for limit in seconds)
    click.echo(f"| case | rule of thumb |{pairs} peer | bound | time ratio |")
    click.echo("| --- |" + " ---: |" * (1 + 2 * len(seconds)) + " --- | ---: | ---: |")
    ahead = []
    for name, plant, orders in folder_cases(folder, only) if folder else generated_cases(only, seed):
        cells = [name, _cell(plant, plan(plant, orders, strategy="rules").kpis)]
        for limit in seconds:
            began = time.monotonic()
            ours = plan(plant, orders, time_limit=limit, seed=seed).kpis
            between = time.monotonic()
            peer, theirs = _best_peer(plant, orders, limit, seed)
            ratio = f"{(between - began) / (time.monotonic() - between):.2f}" if theirs else ""
            cells += [_cell(plant, ours), _cell(plant, theirs)]
            if _rank(plant, theirs) < _rank(plant, ours):
                ahead.append(f"{name} at {limit:g} s")
        click.echo(f"| {' | '.join(cells)} | {peer} | {ours.lower_bound:,.2f} | {ratio} |")
    click.echo(f"\nA peer is ahead on {', '.join(ahead)}." if ahead else "\nNo peer is ahead.")
    raise SystemExit(bool(ahead))


if __name__ == "__main__":
    main()
