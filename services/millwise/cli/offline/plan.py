"""`millwise plan`."""

import sys
from pathlib import Path
from typing import Literal

import click

from millwise.cli.common.options import DONE_HELP, FILE, SECONDS, SEED, check_outputs
from millwise.cli.common.progress import progress_display
from millwise.cli.common.summary import print_summary
from millwise.files.done import load_done
from millwise.files.order_book import load_orders
from millwise.files.plans.plan_json import plan_document
from millwise.files.plans.plan_out import write_plan
from millwise.files.plant.plant_file import load_plant


@click.command()
@click.argument("plant_file", metavar="PLANT", type=FILE)
@click.argument("order_book", metavar="ORDERS", type=FILE)
@click.option("--done", "done_file", type=FILE, help=DONE_HELP)
@click.option("--time-limit", type=SECONDS, default=10.0, metavar="S", help="Seconds of search.")
@click.option("--seed", type=SEED, default=0, metavar="N", help="Seed of the search.")
@click.option(
    "--alternatives",
    type=click.IntRange(0, 100),
    default=0,
    metavar="N",
    help="Also give up to N plans that trade tardiness against stage costs.",
)
@click.option(
    "--strategy",
    type=click.Choice(["search", "rules"]),
    default="search",
    help="'rules' gives the planner's rules of thumb, unoptimised.",
)
@click.option("--out", type=FILE, multiple=True, help="A .json, .csv, .xlsx or .html file. May be repeated.")
def plan(
    plant_file: Path,
    order_book: Path,
    done_file: Path | None,
    time_limit: float,
    seed: int,
    alternatives: int,
    strategy: Literal["search", "rules"],
    out: tuple[Path, ...],
) -> None:
    """Plan the order book ORDERS (CSV or XLSX) on the plant that PLANT (YAML) describes.

    Exit status: 0, or 1 with unplanned orders, or 2 for bad input.
    """
    check_outputs(out, (plant_file, order_book, done_file))
    plant = load_plant(plant_file)
    orders = load_orders(plant, order_book)
    done = load_done(plant, orders, done_file) if done_file else None

    from millwise.coordination import planning  # after the files, so that bad input is refused at once

    with progress_display() as progress:
        found = planning.plan(
            plant,
            orders,
            time_limit=time_limit,
            seed=seed,
            strategy=strategy,
            alternatives=alternatives,
            done=done,
            progress=progress,
        )
    document = plan_document(plant, found, orders)
    for path in out:
        write_plan(document, path)
    print_summary(document)
    if out:
        click.echo(f"\nWrote {', '.join(map(str, out))}")
    sys.exit(1 if found.unplanned else 0)
