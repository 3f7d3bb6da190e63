"""A simulated shop floor follows the real service over gRPC, and reports all that it does."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import click

from benchmarks.load import percentile
from benchmarks.plan_messages import schedules_of
from benchmarks.processes import Service
from millwise.client import Client, ServiceError
from millwise.coordination.facts import Facts, Situation
from millwise.plant.events import BookReplaced, Event
from millwise.plant.plan import Plan
from millwise.samples import Generated, six_stages
from millwise.simulation.arrivals import arrivals
from millwise.simulation.disturbances import Rates
from millwise.simulation.floor import Deviations, ShopFloor
from millwise.simulation.scenario import seeded_scenario

_USUAL = Deviations()
_SHARE = click.FloatRange(0, 0.5)


@dataclass
class Outcome:
    planned_cost: float = 0.0
    """The first plan's cost, and what each disturbance and new book added to it once it was planned."""
    realised_cost: float = 0.0
    unfinished: int = 0
    versions: int = 0
    sent: Counter[str] = field(default_factory=Counter)
    refused: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    """In the service's log."""
    report_ms: list[float] = field(default_factory=list)
    """From sending a report to the answer that a published plan reflects it."""

    @property
    def failed(self) -> bool:
        return bool(self.refused or self.set_aside or self.errors or self.unfinished)

    def lines(self) -> Iterator[str]:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in self.sent.items())
        yield f"{self.sent.total():,} events were sent ({kinds}), and {self.versions:,} versions published."
        yield f"Refused: {len(self.refused):,}. Set aside: {len(self.set_aside):,}."
        yield f"Errors in the log: {len(self.errors):,}. Orders never finished: {self.unfinished:,}."
        yield from (f"  {text}" for text in (*self.refused[:5], *self.set_aside[:5], *self.errors[:5]))
        median, p99, longest = (f"{percentile(self.report_ms, share):,.0f} ms" for share in (0.5, 0.99, 1))
        yield f"From a report to its plan: median {median}, 99th percentile {p99}, longest {longest}."
        planned, realised = self.planned_cost, self.realised_cost
        yield f"Cost: {planned:,.0f} planned and {realised:,.0f} realised, {realised / planned - 1:+.1%}."


class Connection:
    """A floor and a service that starts with the same orders."""

    def __init__(self, client: Client, works: Generated, deviations: Deviations) -> None:
        plant, orders = works.load()
        self._client, self._facts, self._seed = client, Facts.of(plant, orders), deviations.seed
        self._floor, self._outcome = ShopFloor(plant, orders, deviations), Outcome()

    def run(self, days: int, orders_per_day: float, gather_s: float) -> Outcome:
        """After a disturbance or a book, the floor stands still for as long as the service may improve."""
        floor, outcome = self._floor, self._outcome
        schedules = schedules_of(floor.plant, self._client.plan())
        floor.follow(schedules)
        first = Situation(self._facts, Plan(0.0, schedules, floor.forecast(), {}))
        scenario = seeded_scenario(first, days, Rates(), orders_per_day, self._seed)
        outcome.planned_cost = first.plan.kpis.cost
        for arrival in arrivals(floor, scenario, gather_s / 60):
            if isinstance(arrival, list):
                outcome.report_ms += [self._send(report, "reports") for report in arrival]
                self._fetch_plan()
            else:
                self._disturb(arrival)
        outcome.realised_cost, outcome.unfinished = floor.record.kpis().cost, len(floor.book.open)
        return outcome

    def _disturb(self, event: Event) -> None:
        floor, is_book = self._floor, isinstance(event, BookReplaced)
        before = floor.forecast().cost
        floor.disturb(event)
        self._send(event, "books" if is_book else "disturbances")
        time.sleep(floor.plant.replanning.improve_s)
        self._fetch_plan()
        self._outcome.planned_cost += floor.forecast().cost - before
        if is_book:
            click.echo(f"day {self._outcome.sent['books'] + 1}: {len(floor.book.open)} open orders", err=True)

    def _send(self, event: Event, kind: str) -> float:
        """Returns the ms until the answer."""
        self._outcome.sent[kind] += 1
        message = self._client.message(event.model_dump(mode="json", exclude_none=True))
        began = time.monotonic()
        try:
            if reason := self._client.push(message, wait=True).set_aside:
                self._outcome.set_aside.append(f"{event.id}: {reason}")
        except ServiceError as error:
            if error.may_pass:
                raise
            self._outcome.refused.append(f"{event.id}: {error}")
        return 1e3 * (time.monotonic() - began)

    def _fetch_plan(self) -> None:
        plan = self._client.plan()
        self._outcome.versions = plan.version
        self._floor.follow(schedules_of(self._floor.plant, plan))


def works_with(orders: int, seed: int, **replanning: object) -> Generated:
    works = six_stages(orders, seed)
    return Generated({**works.document, "replanning": replanning}, works.rows)


@click.command(context_settings={"show_default": True})
@click.option("--orders", type=click.IntRange(10), default=120, help="In the first book.")
@click.option("--orders-per-day", type=click.IntRange(0), default=50)
@click.option("--days", type=click.IntRange(1), default=7)
@click.option("--require-reports", is_flag=True, help="Set the plant's require_reports.")
@click.option("--scatter", type=_SHARE, default=_USUAL.scatter, help="Of a duration, as a share of it.")
@click.option("--lag", type=click.FloatRange(0), default=_USUAL.lag_s, help="The most seconds of delay.")
@click.option("--lost", type=_SHARE, default=_USUAL.lost, help="The share of reports lost; as many double.")
@click.option("--swaps", type=_SHARE, default=_USUAL.swaps, help="The share of orders overtaken.")
@click.option("--gather", type=click.FloatRange(0), default=60.0, help="Seconds for which reports collect.")
@click.option("--search", type=click.FloatRange(0), default=0.5, help="The plant's improve_s.")
@click.option("--seed", default=0, help="Of the works, the disturbances and the floor.")
def main(
    orders: int,
    orders_per_day: int,
    days: int,
    require_reports: bool,
    scatter: float,
    lag: float,
    lost: float,
    swaps: float,
    gather: float,
    search: float,
    seed: int,
) -> None:
    """Run `millwise serve` on a generated works, under the manual clock, with a simulated floor.

    Exit status 1 says that an event was refused or set aside, that the service logged an error, or that an
    order was never finished.
    """
    works = works_with(orders, seed, require_reports=require_reports, improve_s=search)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        works.write(folder)
        service = Service(folder, "--clock", "manual", "--time-limit", "5")
        service.start()
        stack.callback(service.stop)
        client = stack.enter_context(Client(service.address, retry_s=0))
        service.wait_until_settled(client)
        connection = Connection(client, works, Deviations(scatter, lag, lost, swaps, seed))
        outcome = connection.run(days, orders_per_day, gather)
        outcome.errors = service.logged_errors()
    click.echo("\n".join(outcome.lines()))
    raise SystemExit(outcome.failed)


if __name__ == "__main__":
    main()
