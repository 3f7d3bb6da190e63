"""`millwise simulate`."""

import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import click
import orjson

from millwise.cli.common.options import FILE, SECONDS, SEED, NumberRange
from millwise.cli.common.progress import COMPILING
from millwise.cli.common.summary import counted
from millwise.cli.offline import simulate_figures
from millwise.coordination import compiling
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Facts, Situation
from millwise.coordination.planning import local_coordinator, run_to_end
from millwise.files.event_file import load_events
from millwise.files.order_book import load_orders
from millwise.files.plant.plant_file import load_plant
from millwise.plant.errors import InputError
from millwise.plant.events import Event, read_event
from millwise.search.budget import Budget
from millwise.simulation.as_planned import Day, Result, simulate_as_planned
from millwise.simulation.disturbances import Rates
from millwise.simulation.floor import Deviations, ShopFloor
from millwise.simulation.on_floor import simulate_on_floor
from millwise.simulation.policies import POLICIES
from millwise.simulation.refill import sustainable_rate
from millwise.simulation.scenario import Scenario, seeded_scenario

_RATE = click.IntRange(0, 1000)
_SHARE = NumberRange(0, 0.5)
_USUAL = Deviations()
_FLOOR_OPTIONS = ("floor", "scatter", "lag", "lost", "swaps", "gather", "refill", "orders_per_day")


@click.command()
@click.argument("plant_file", metavar="PLANT", type=FILE)
@click.argument("order_book", metavar="ORDERS", type=FILE)
@click.option("--events", "event_file", type=FILE, help="Run this recorded stream instead of a seeded one.")
@click.option("--seed", type=SEED, default=0, metavar="N", help="Of the first stream.")
@click.option("--runs", type=click.IntRange(1, 1000), default=1, help="How many seeded streams to run.")
@click.option("--days", type=click.IntRange(1, 366), default=7, help="The length of a seeded stream.")
@click.option("--stops-per-day", type=_RATE, default=int(Rates().stops), help="In the whole plant.")
@click.option("--time-limit", type=SECONDS, default=10.0, metavar="S", help="Search for the first plan.")
@click.option("--search", type=SECONDS, default=1.0, metavar="S", help="Search after each event.")
@click.option("--replan-search", type=SECONDS, metavar="S", help="The same for replan. Default: --search.")
@click.option("--policy", type=click.Choice(list(POLICIES)), multiple=True, help="Default: all four.")
@click.option("--floor", is_flag=True, help="Simulate a shop floor. Each option down to --out implies it.")
@click.option("--scatter", type=_SHARE, default=_USUAL.scatter, help="Of a duration, as a share of it.")
@click.option(
    "--lag", type=SECONDS, default=_USUAL.lag_s, metavar="S", help="The most that a report is late."
)
@click.option("--lost", type=_SHARE, default=_USUAL.lost, help="The share of reports lost; as many double.")
@click.option(
    "--swaps", type=_SHARE, default=_USUAL.swaps, help="The share of orders that the next overtakes."
)
@click.option(
    "--gather", type=SECONDS, default=600.0, metavar="S", help="Apply this span's reports together."
)
@click.option("--refill", is_flag=True, help="Send a new order book each day, with new orders.")
@click.option(
    "--orders-per-day",
    type=NumberRange(0, 10_000),
    help="Implies --refill. Default: as many as load the busiest line to 60 %.",
)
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
    replan_search: float | None,
    policy: tuple[str, ...],
    floor: bool,
    scatter: float,
    lag: float,
    lost: float,
    swaps: float,
    gather: float,
    refill: bool,
    orders_per_day: float | None,
    out: Path | None,
) -> None:
    """Simulate disturbances of a plant, from one first plan, under four ways of reacting.

    \b
    shift     keep every line's order and move the times
    rules     redo the rules of thumb
    replan    search from nothing, for --replan-search seconds
    millwise  repair, then improve for --search seconds where it pays for the changes
    """
    source_of = click.get_current_context().get_parameter_source
    floor = any(source_of(name) is not click.core.ParameterSource.DEFAULT for name in _FLOOR_OPTIONS)
    if floor and event_file:
        raise click.UsageError("--events cannot be used on a simulated floor.")
    plant = load_plant(plant_file)
    facts = Facts.of(plant, load_orders(plant, order_book))
    recorded = _recorded(event_file) if event_file else None
    if out:
        out.touch()  # so that a path that cannot be written is refused before the long run
    if not all(map(compiling.is_compiled, compiling.kinds_in(plant))):
        click.echo(COMPILING, err=True)
    coordinator, budget = local_coordinator(plant), partial(Budget, threads=compiling.cores())
    first = run_to_end(coordinator.first_plan(facts, budget(time_limit), seed))
    if refill and orders_per_day is None:
        orders_per_day = sustainable_rate(first)
    seeded = partial(seeded_scenario, first, days, Rates(stops=stops_per_day), orders_per_day)
    scenarios = [Scenario(recorded)] if recorded else [seeded(seed + n) for n in range(runs)]
    searches = {"replan": search if replan_search is None else replan_search}
    budgets = {name: budget(searches.get(name, search)) for name in policy or POLICIES}
    click.echo(f"{plant.name}: first plan {first.plan.kpis.cost:,.0f}; {_extent(scenarios)}\n")
    if floor:
        deviations = Deviations(scatter, lag, lost, swaps, seed)
        results = _compare_on_floors(coordinator, first, scenarios, budgets, deviations, gather / 60)
    else:
        results = _compare_as_planned(coordinator, first, scenarios, budgets)
    click.echo("\n".join(simulate_figures.summary(results)))
    if out:
        out.write_bytes(orjson.dumps(simulate_figures.document(first.plan.kpis.cost, scenarios, results)))


def _recorded(path: Path) -> list[Event]:
    try:
        return [read_event(document) for document in load_events(path)]
    except InputError as error:
        raise InputError(*(fault._replace(file=str(path)) for fault in error.faults)) from None


def _extent(scenarios: Sequence[Scenario]) -> str:
    text = counted(sum(len(scenario.disturbances) for scenario in scenarios), "event")
    if orders := sum(len(new.orders) for scenario in scenarios for new in scenario.intake):
        text += f" and {counted(orders, 'new order')}"
    return f"{text} in {counted(len(scenarios), 'run')}"


def _compare_as_planned(
    coordinator: Coordinator, first: Situation, scenarios: Sequence[Scenario], budgets: Mapping[str, Budget]
) -> dict[str, list[Result]]:
    streams = [scenario.disturbances for scenario in scenarios]
    steps = len(budgets) * sum(map(len, streams))
    with click.progressbar(
        length=steps, label="Simulating", file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        return {
            name: [
                run_to_end(
                    simulate_as_planned(
                        coordinator, first, stream, POLICIES[name], budget, lambda: bar.update(1)
                    )
                )
                for stream in streams
            ]
            for name, budget in budgets.items()
        }


def _compare_on_floors(
    coordinator: Coordinator,
    first: Situation,
    scenarios: Sequence[Scenario],
    budgets: Mapping[str, Budget],
    deviations: Deviations,
    gather_min: float,
) -> dict[str, list[Result]]:
    def one_run(name: str, number: int, scenario: Scenario) -> Result:
        def show(days: Sequence[Day]) -> None:
            click.echo(f"{label}, day {len(days)}: {counted(days[-1].open_orders, 'open order')}", err=True)

        click.echo(label := f"{name}, run {number + 1}", err=True)
        seeded = deviations._replace(seed=deviations.seed + number)
        floor = ShopFloor(first.facts.plant, first.facts.orders, seeded)
        return run_to_end(
            simulate_on_floor(
                coordinator, first, floor, scenario, POLICIES[name], budgets[name], gather_min, show
            )
        )

    return {name: [one_run(name, *run) for run in enumerate(scenarios)] for name in budgets}
