"""`millwise simulate`."""

import statistics
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import click
import orjson

from millwise.cli.options import FILE, SECONDS, SEED
from millwise.cli.progress import COMPILING
from millwise.cli.summary import columns, counted
from millwise.coordination import compiling
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Facts, Situation
from millwise.coordination.planning import local_coordinator, run_to_end
from millwise.files.event_file import load_events
from millwise.files.order_book import load_orders
from millwise.files.plant_file import load_plant
from millwise.plant.errors import InputError
from millwise.plant.events import Event, read_event
from millwise.search.budget import Budget
from millwise.simulation.disturbances import Rates, disturbances
from millwise.simulation.play import Result, play
from millwise.simulation.policies import POLICIES

_RATE = click.IntRange(0, 1000)
_Figures = Mapping[str, float]


@click.command()
@click.argument("plant_file", metavar="PLANT", type=FILE)
@click.argument("order_book", metavar="ORDERS", type=FILE)
@click.option("--events", "event_file", type=FILE, help="Play this recorded stream instead of a seeded one.")
@click.option("--seed", type=SEED, default=0, metavar="N", help="Of the first stream.")
@click.option("--runs", type=click.IntRange(1, 1000), default=1, help="How many seeded streams to play.")
@click.option("--days", type=click.IntRange(1, 366), default=7, help="The length of a seeded stream.")
@click.option("--stops-per-day", type=_RATE, default=int(Rates().stops), help="In the whole plant.")
@click.option("--time-limit", type=SECONDS, default=10.0, metavar="S", help="Search for the first plan.")
@click.option("--search", type=SECONDS, default=1.0, metavar="S", help="Search after each event.")
@click.option("--policy", type=click.Choice(list(POLICIES)), multiple=True, help="Default: all four.")
@click.option("--out", type=FILE, help="Also write each run's events and figures to this JSON file.")
def simulate(
    plant_file: Path,
    order_book: Path,
    event_file: Path | None,
    seed: int,
    runs: int,
    days: int,
    stops_per_day: int,
    time_limit: float,
    search: float,
    policy: tuple[str, ...],
    out: Path | None,
) -> None:
    """Play disturbances against a plant, from one first plan, under four ways of reacting.

    \b
    shift     keep every line's order and move the times
    rules     redo the rules of thumb
    replan    search from nothing, for --search seconds
    millwise  repair, then improve for --search seconds where it pays for the changes
    """
    plant = load_plant(plant_file)
    facts = Facts.of(plant, load_orders(plant, order_book))
    recorded = _recorded(event_file) if event_file else None
    if out:
        out.touch()  # so that a path that cannot be written is refused before the long run
    if not all(compiling.is_compiled(stage.kind) for stage in plant.stages.values()):
        click.echo(COMPILING, err=True)
    coordinator = local_coordinator(plant)
    first = run_to_end(coordinator.first_plan(facts, Budget(time_limit, threads=compiling.cores()), seed))
    rates = Rates(stops=stops_per_day)
    streams = [recorded] if recorded else [disturbances(first, days, rates, seed + n) for n in range(runs)]
    results = _play_all(coordinator, first, streams, policy or tuple(POLICIES), search)
    events = counted(sum(map(len, streams)), "event")
    click.echo(
        f"{plant.name}: first plan {first.plan.kpis.cost:,.0f}; {events} in {counted(len(streams), 'run')}\n"
    )
    click.echo("\n".join(_table({name: _figures(its) for name, its in results.items()})))
    if out:
        document = [
            {
                "events": [event.model_dump(mode="json", exclude_none=True) for event in stream],
                "policies": {name: _figures([its[n]]) for name, its in results.items()},
            }
            for n, stream in enumerate(streams)
        ]
        out.write_bytes(orjson.dumps({"first_cost": first.plan.kpis.cost, "runs": document}))


def _recorded(path: Path) -> list[Event]:
    try:
        return [read_event(document) for document in load_events(path)]
    except InputError as error:
        raise InputError(*(fault._replace(file=str(path)) for fault in error.faults)) from None


def _play_all(
    coordinator: Coordinator,
    first: Situation,
    streams: Sequence[list[Event]],
    names: Sequence[str],
    search: float,
) -> dict[str, list[Result]]:
    budget, steps = Budget(search, threads=compiling.cores()), len(names) * sum(map(len, streams))
    with click.progressbar(
        length=steps, label="Playing", file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        return {
            name: [
                run_to_end(play(coordinator, first, stream, POLICIES[name], budget, lambda: bar.update(1)))
                for stream in streams
            ]
            for name in names
        }


def _figures(results: Sequence[Result]) -> _Figures:
    """Means over the runs, and the repair times of all their events."""
    repairs = sorted(ms for result in results for ms in result.repair_ms) or [0.0]
    return {
        "cost": statistics.fmean(result.realised.cost for result in results),
        "tardiness_h": statistics.fmean(result.realised.tardiness_h for result in results),
        "late_orders": statistics.fmean(result.realised.late_orders for result in results),
        "unplanned": statistics.fmean(result.unplanned for result in results),
        "orders_moved": statistics.fmean(result.moved for result in results),
        "repair_median_ms": statistics.median(repairs),
        "repair_p95_ms": repairs[int(0.95 * (len(repairs) - 1))],
    }


def _table(figures: Mapping[str, _Figures]) -> Iterator[str]:
    header = (
        "Policy",
        "Cost",
        "Hours late",
        "Late orders",
        "Unplanned",
        "Orders moved",
        "Repair ms",
        "95 % ms",
    )
    rows = [(name, *(f"{value:,.0f}" for value in its.values())) for name, its in figures.items()]
    return columns([header, *rows], "<>>>>>>>")
