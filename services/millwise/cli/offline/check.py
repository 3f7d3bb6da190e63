"""`millwise check`."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import click

from millwise.cli.common.options import DONE_HELP, FILE, SECONDS, SEED, check_outputs
from millwise.cli.common.progress import progress_display
from millwise.cli.common.summary import columns, counted, figure
from millwise.files import limits
from millwise.files.done import load_done
from millwise.files.order_book import load_orders
from millwise.files.plans.plan_in import GivenPlan, is_json, parse_plan
from millwise.files.plans.plan_json import plan_document
from millwise.files.plans.plan_out import write_plan
from millwise.files.plans.running_order import Listed, parse_running_order
from millwise.files.plant.plant_file import load_plant
from millwise.plant.cost import Kpis, beyond_service_level
from millwise.plant.done import Done
from millwise.plant.order import Order
from millwise.plant.plan import Report
from millwise.plant.plant import Plant

LISTED = 200
_SEARCH_S = 3.0


@click.command()
@click.argument("plant_file", metavar="PLANT", type=FILE)
@click.argument("order_book", metavar="ORDERS", type=FILE)
@click.argument("plan_file", metavar="PLAN", type=FILE)
@click.option("--done", "done_file", type=FILE, help=DONE_HELP)
@click.option(
    "--time-limit",
    type=SECONDS,
    metavar="S",
    help=f"Seconds of search for a plan to compare with; 0 for none.  [default: {_SEARCH_S:g}, for JSON 0]",
)
@click.option("--seed", type=SEED, default=0, metavar="N", help="Seed of that search.")
@click.option("--out", type=FILE, multiple=True, help="Write the timed running order as a plan file.")
def check(
    plant_file: Path,
    order_book: Path,
    plan_file: Path,
    done_file: Path | None,
    time_limit: float | None,
    seed: int,
    out: tuple[Path, ...],
) -> None:
    """Name each rule that PLAN breaks, and give its true cost.

    A JSON plan is checked as it stands. A workbook or CSV file is timed in the order of its rows: a plan
    whose rows you have moved, or any table of order ids, such as the order book itself.

    Exit status: 0 if valid, 1 if a rule is broken, 2 for bad input.
    """
    check_outputs(out, (plant_file, order_book, plan_file, done_file))
    plant = load_plant(plant_file)
    orders = load_orders(plant, order_book)
    done = load_done(plant, orders, done_file) if done_file else None
    data, name = limits.read_limited(plan_file, limits.PLAN_BYTES), str(plan_file)
    if is_json(data) or plan_file.suffix.lower() == ".json":
        if out:
            raise click.UsageError("--out writes a timed running order; a JSON plan has its times already.")
        valid, figures = _check_as_it_stands(
            plant, orders, parse_plan(plant, data, name, with_done=bool(done)), done
        )
    else:
        valid, figures = _check_running_order(
            plant, orders, parse_running_order(plant, orders, data, name, with_done=bool(done)), out, done
        )
        time_limit = _SEARCH_S if time_limit is None else time_limit
    _compare(plant, orders, figures, time_limit or 0.0, seed, done)
    sys.exit(0 if valid else 1)


Figures = tuple[Kpis, Mapping[str, Report]]


def _check_as_it_stands(
    plant: Plant, orders: Sequence[Order], given: GivenPlan, done: Done | None
) -> tuple[bool, Figures]:
    from millwise.coordination import planning

    verdict = planning.check(plant, orders, given.schedules, done)
    absent = [v for v in verdict.violations if not v.operation.line and v.operation.order in given.unplanned]
    # Some orders fit a line but no sequence. Leaving those out is no fault, if we cannot place more.
    if absent and len(planning.plan(plant, orders, time_limit=1, done=done).unplanned) >= len(
        given.unplanned
    ):
        verdict = verdict._replace(violations=[v for v in verdict.violations if v not in absent])
    if verdict.violations:
        _list(
            f"The plan breaks {counted(len(verdict.violations), 'rule')}:",
            map(str, verdict.violations),
            "red",
        )
    else:
        click.secho("The plan is valid.\n", fg="green", bold=True)
    _list("Not planned:", (f"{order}: {reason}" for order, reason in given.unplanned.items()))
    stated = given.stated_cost
    if stated is not None and not math.isclose(stated, verdict.kpis.cost, rel_tol=1e-5, abs_tol=0.01):
        click.echo(f"The file states a cost of {stated:,.2f}; the true figures follow.\n")
    return not verdict.violations, (verdict.kpis, verdict.reports)


def _check_running_order(
    plant: Plant, orders: Sequence[Order], rows: Sequence[Listed], out: Iterable[Path], done: Done | None
) -> tuple[bool, Figures]:
    from millwise.review.findings import review

    found = review(plant, orders, rows, done)
    if any(row.line is None for row in rows) and any(len(stage.lines) > 1 for stage in plant.stages.values()):
        click.echo("Where a row names no line, it goes to the one with the least work so far.\n")
    _list(f"This order breaks {counted(len(found.broken), 'rule')}:", found.broken, "red")
    _list(
        "It cannot run as written. The figures are for the nearest valid plan, in which:",
        found.departures,
        "red",
    )
    if not found.departures:
        click.secho("This order is valid.\n", fg="green", bold=True)
    _list("New campaigns:", found.openings)
    _list("Not planned:", (f"{order}: {reason}" for order, reason in found.timed.unplanned.items()))
    for path in out:
        write_plan(plan_document(plant, found.timed, orders), path)
    return not found.departures, (found.timed.kpis, found.timed.reports)


def _list(title: str, entries: Iterable[str], colour: str | None = None) -> None:
    if lines := list(entries):
        click.secho(title, fg=colour, bold=True)
        more = [f"... and {len(lines) - LISTED:,} more"] if len(lines) > LISTED else []
        click.echo("".join(f"  {line}\n" for line in [*lines[:LISTED], *more]))


def _compare(
    plant: Plant, orders: Sequence[Order], theirs: Figures, time_limit: float, seed: int, done: Done | None
) -> None:
    from millwise.coordination import planning

    plans = {"This plan": theirs}
    if time_limit:
        with progress_display() as progress:
            ours = planning.plan(
                plant, orders, time_limit=time_limit, seed=seed, done=done, progress=progress
            )
        plans[f"Millwise in {time_limit:g} s"] = ours.kpis, ours.reports
    cells = [dict(_rows(*figures)) for figures in plans.values()]
    rows = [["", *plans], *([name, *(column.get(name, "") for column in cells)] for name in cells[0])]
    click.echo("\n".join(columns(rows, "<" + ">" * len(plans))))
    if time_limit and abs(saving := theirs[0].cost - ours.kpis.cost) >= 0.005:
        share = f" ({saving / theirs[0].cost:.1%})" if saving > 0 else ""
        click.echo(f"\nMillwise's plan costs {abs(saving):,.2f}{share} {'less' if saving > 0 else 'more'}.")
    if beyond_service_level(plant.objective, theirs[0]):
        click.echo(f"\nThis plan misses the service level of {plant.objective.max_late_orders} late orders.")


def _rows(kpis: Kpis, reports: Mapping[str, Report]) -> Iterator[tuple[str, str]]:
    yield "Cost", f"{kpis.cost:,.2f}"
    yield "Tardiness", f"{kpis.tardiness_h:,.2f} h"
    yield "Late orders", f"{kpis.late_orders:,}"
    yield "Makespan", f"{kpis.makespan_h:,.2f} h"
    for stage, report in reports.items():
        yield f"{stage} cost", f"{report.cost:,.2f}"
        yield from ((f"{stage} {name}", figure(value)) for name, value in report.figures.items())
