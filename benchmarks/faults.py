"""Kills each part of the service, and its database, while clients send events. Then it audits the journal."""

import os
import signal
import tempfile
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime, timedelta
from itertools import cycle, islice
from pathlib import Path
from random import Random
from statistics import median

import click
import psutil

from benchmarks.processes import Postgres, Service
from benchmarks.replay import Replay
from benchmarks.traffic import Document, Traffic
from millwise.client import Client
from millwise.coordination.facts import Facts
from millwise.journal.database import database_url
from millwise.plant.events import read_event
from millwise.samples import Generated, six_stages

AGENT_BACK_S = 5.0
_VICTIMS = ("agent", "database", "gateway", "coordinator", "agent", "database", "gateway", "ray")
_PATIENCE_S = 300.0
_PLANT_TIME_PER_KILL = timedelta(minutes=15)
_EVENTS_PER_CLIENT_S = 20
_REPEATED_SHARE = 0.05


class Trial:
    """Each kill falls at a random point of a batch of events, which all the clients send at once."""

    def __init__(self, service: Service, postgres: Postgres, client: Client, seed: int) -> None:
        self._service, self._postgres, self._client, self._random = service, postgres, client, Random(seed)
        self.acknowledged: list[Document] = []
        self.recovery_s: dict[str, list[float]] = defaultdict(list)
        self.watched: list[tuple[int, float]] = []
        """Each version that a watcher was told of, with its cost."""
        self.doubled: list[str] = []

    def watch(self) -> None:
        for update in self._client.watch(after=1):
            self.watched.append((update.summary.version, update.summary.kpis.cost))

    def run(self, works: Generated, events: int, kills: int, clients: int) -> None:
        lines = [line for stage in self._client.status().stages for line in stage.lines]
        seed, start = self._random.randrange(10**9), datetime.fromisoformat(works.document["start"])
        streams = [Traffic(f"mes{n}", works.rows[n::clients], lines, seed) for n in range(clients)]
        with ThreadPoolExecutor(clients) as threads:
            for n, victim in enumerate(islice(cycle(_VICTIMS), kills)):
                now, count = start + n * _PLANT_TIME_PER_KILL, len(range(n, events, kills))
                batch = [stream.event(now) | {"at": now} for stream in islice(cycle(streams), count)]
                moment = len(self.acknowledged) + self._random.randint(1, max(1, count - clients))
                sending = [threads.submit(self._send, batch[first::clients]) for first in range(clients)]
                while len(self.acknowledged) < moment and not all(sender.done() for sender in sending):
                    time.sleep(0.005)
                self.recovery_s[victim].append(getattr(self, f"_kill_{victim}")())
                for sender in sending:
                    sender.result()
                self._service.wait_until_settled(self._client)
                click.echo(f"{n + 1:3}  {victim} back in {self.recovery_s[victim][-1]:.1f} s", err=True)

    def _send(self, events: Sequence[Document]) -> None:
        """Like a MES that has lost a receipt, it also repeats some earlier events."""
        with Client(self._service.address, timeout_s=_PATIENCE_S, retry_s=_PATIENCE_S) as client:
            for event in events:
                client.push(event)
                self.acknowledged.append(event)
                random = Random(event["id"])
                if random.random() < _REPEATED_SHARE:
                    earlier = random.choice(self.acknowledged)
                    if not client.push(earlier).duplicate:
                        self.doubled.append(f"{earlier['id']} was acknowledged as new a second time")
                time.sleep(random.expovariate(_EVENTS_PER_CLIENT_S))

    def _kill_agent(self) -> float:
        """Returns the time until its successor is up."""
        stages = self._client.status().stages
        place = len(self.recovery_s["agent"]) % len(stages)
        killed = time.monotonic()
        os.kill(stages[place].agent_pid, signal.SIGKILL)

        def replaced() -> bool:
            stage = self._client.status().stages[place]
            return stage.agent_up and stage.agent_restarts > stages[place].agent_restarts

        self._service.wait_until(replaced)
        return time.monotonic() - killed

    def _kill_database(self) -> float:
        """Returns the time until the service stores events again."""
        killed = time.monotonic()
        self._postgres.crash()
        self._service.wait_until(lambda: self._client.status().store_fault)
        self._postgres.start()
        self._service.wait_until(lambda: not self._client.status().store_fault)
        return time.monotonic() - killed

    def _kill_gateway(self) -> float:
        """Returns the time until a new one has all its agents."""
        killed = time.monotonic()
        self._service.stop(signal.SIGKILL)
        self._service.start()
        self._service.wait_until(lambda: not self._client.status().stale)
        return time.monotonic() - killed

    def _kill_coordinator(self) -> float:
        return self._kill_under_the_agents(self._service.process.children()[0])

    def _kill_ray(self) -> float:
        name = ("raylet", "gcs_server")[len(self.recovery_s["ray"]) % 2]
        return self._kill_under_the_agents(
            next(process for process in self._service.family() if process.name() == name)
        )

    def _kill_under_the_agents(self, process: psutil.Process) -> float:
        """Returns the time until the same gateway has new agents."""
        before, killed = self._client.status().stages, time.monotonic()
        self._service.family()
        process.kill()

        def replaced() -> bool:
            stages = zip(self._client.status().stages, before, strict=True)
            return all(new.agent_up and new.agent_pid != old.agent_pid for new, old in stages)

        self._service.wait_until(replaced)
        return time.monotonic() - killed


def audit(trial: Trial, replay: Replay, survivors: list[str]) -> Mapping[str, list[str]]:
    published = [(plan.version, plan.kpis.cost) for plan in replay.plans[1:]]
    amiss = (told for told, kept in zip(trial.watched, published, strict=False) if told != kept)
    return {
        "events lost": list(replay.lost()),
        "events doubled": [*trial.doubled, *replay.doubled()],
        "invalid plans": list(replay.invalid()),
        "versions that the watcher missed or saw otherwise": [f"version {version}" for version, _ in amiss],
        "processes left behind": survivors,
    }


def report(trial: Trial, versions: int, findings: Mapping[str, list[str]]) -> None:
    click.echo("| killed | times | back in: median s | longest s |\n| --- | ---: | ---: | ---: |")
    for victim, times in trial.recovery_s.items():
        click.echo(f"| {victim} | {len(times)} | {median(times):.1f} | {max(times):.1f} |")
    click.echo(f"\n{len(trial.acknowledged):,} events were acknowledged, and {versions:,} versions checked.")
    for name, found in findings.items():
        click.echo(f"{name.capitalize()}: {len(found)}")
        for finding in found[:10]:
            click.echo(f"  {finding}")


@click.command(context_settings={"show_default": True})
@click.option("--events", type=click.IntRange(1), default=2000)
@click.option("--kills", type=click.IntRange(1), default=40, help=f"In turn: {', '.join(_VICTIMS)}.")
@click.option("--clients", type=click.IntRange(1, 20), default=4)
@click.option("--orders", type=click.IntRange(20), default=120)
@click.option("--seed", default=0, help="Of the works, the events and the moments of the kills.")
@click.option("--timed/--untimed", default=True, help="Whether an agent must be back within 5 s.")
def main(events: int, kills: int, clients: int, orders: int, seed: int, timed: bool) -> None:
    """Run `millwise serve` on PostgreSQL and a generated works, and keep sending SIGKILL.

    Exit status 1 says that an event was lost or doubled, a plan was invalid, or an agent came back late.
    """
    works = six_stages(orders, seed)
    with ExitStack() as stack:
        folder, cluster = (Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in range(2))
        works.write(folder)
        postgres = Postgres(cluster)
        postgres.start()
        stack.callback(postgres.stop)
        url = postgres.new_database()
        options = "--clock", "manual", "--time-limit", "1"
        service = Service(folder, *options, environment={"MILLWISE_DATABASE": url})
        service.start()
        stack.callback(service.end_survivors)
        stack.callback(service.stop)
        with (
            ThreadPoolExecutor(1) as thread,
            Client(service.address, timeout_s=_PATIENCE_S, retry_s=_PATIENCE_S) as client,
        ):
            with Client(service.address, retry_s=0) as impatient:
                service.wait_until_settled(impatient)
            trial = Trial(service, postgres, client, seed)
            watching = thread.submit(trial.watch)
            trial.run(works, events, kills, clients)
            newest = client.status().version
            service.wait_until(lambda: watching.done() or (trial.watched and trial.watched[-1][0] >= newest))
        watching.result()
        service.stop()
        sent = {event["id"]: read_event(event) for event in trial.acknowledged}
        replay = Replay(database_url(folder, url), Facts.of(*works.load()), sent)
        findings = audit(trial, replay, service.end_survivors())
    report(trial, len(replay.plans), findings)
    late = timed and max(trial.recovery_s["agent"]) > AGENT_BACK_S
    failed = late or any(findings.values())
    click.echo("The targets are missed." if failed else "The targets are met.")
    raise SystemExit(failed)


if __name__ == "__main__":
    main()
