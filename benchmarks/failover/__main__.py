"""Runs the faults, and judges what the clients saw."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from random import Random

import click

from benchmarks.failover.model import violations
from benchmarks.failover.points import POINTS
from benchmarks.failover.trial import ON_ANY_DATABASE, OVER_A_NETWORK, Fault, Trial
from benchmarks.processes import Postgres
from millwise.journal.database import database_url

_ACTIONS = {"sqlite": ON_ANY_DATABASE, "postgresql": (*ON_ANY_DATABASE, *OVER_A_NETWORK)}
_FAULTS_PER_STATE = 25


def drawn(actions: Sequence[str], points: Sequence[str], random: Random) -> Iterator[Fault]:
    """The actions take turns, and each meets every point before it meets one again."""
    while True:
        orders = [random.sample(points, len(points)) for _ in actions]
        for turn in zip(*orders, strict=True):
            yield from map(Fault, actions, turn)


def run(
    faults: list[Fault], given: str | None, lease_s: float, random: Random, seen: Counter[str]
) -> list[str]:
    """On a new state. Returns what is wrong."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Trial(database_url(folder / "state", given), folder, lease_s, random) as trial:
            for fault in faults:
                trial.inject(fault)
            history = trial.finish()
        log = (folder / "log").read_text()
    seen.update(
        calls=len(history.pushes),
        refusals=sum(push.answer == "refused" for push in history.pushes),
        reads=len(history.reads),
        versions=len(history.watched),
        takeovers=log.count("now the active one") - 1,
    )
    found = violations(history)
    found += (f"a service ended with status {status}" for each in trial.replicas for status in each.crashes)
    found += ["a service logged a traceback"] * ("Traceback" in log)
    if found:
        click.echo(log, err=True)
    return found


@click.command(context_settings={"show_default": True})
@click.option("--faults", type=click.IntRange(1), default=500, help="On each database.")
@click.option(
    "--database", "databases", type=click.Choice(list(_ACTIONS)), multiple=True, default=list(_ACTIONS)
)
@click.option("--lease", type=click.FloatRange(0.1), default=0.5, help="Seconds. A short one saves waiting.")
@click.option("--point", "points", type=click.Choice(POINTS), multiple=True, help="Default: all.")
@click.option("--seed", default=0, help="Of the faults and the events.")
def main(faults: int, databases: tuple[str, ...], lease: float, points: tuple[str, ...], seed: int) -> None:
    """Crash, freeze and cut off a service at chosen points, with a standby present.

    Exit status 1 says that clients saw something which a single service that never fails could not show.
    """
    findings: list[str] = []
    with ExitStack() as stack:
        for database in databases:
            postgres = None
            if database == "postgresql":
                postgres = Postgres(Path(stack.enter_context(tempfile.TemporaryDirectory())))
                postgres.start()
                stack.callback(postgres.stop)
            random, seen = Random(f"{database} {seed}"), Counter[str]()
            chosen = list(islice(drawn(_ACTIONS[database], points or POINTS, random), faults))
            for first in range(0, faults, _FAULTS_PER_STATE):
                series = chosen[first : first + _FAULTS_PER_STATE]
                findings += run(series, postgres.new_database() if postgres else None, lease, random, seen)
                click.echo(f"{database}: {first + len(series)} faults, {len(findings)} violations", err=True)
            actions = ", ".join(
                f"{count} {name}" for name, count in Counter(f.action for f in chosen).items()
            )
            click.echo(f"{database}: {faults} faults ({actions}) at {len({f.point for f in chosen})} points")
            click.echo("  " + ", ".join(f"{count:,} {name}" for name, count in seen.items()))
    click.echo("\n".join([f"Violations: {len(findings)}", *findings[:20]]))
    raise SystemExit(bool(findings))


if __name__ == "__main__":
    main()
