"""Millwise on a Ray head and two workers, in network namespaces with no route out.

    sudo .venv/bin/python -m benchmarks.cluster                  # every trial
    sudo .venv/bin/python -m benchmarks.cluster kill cut         # some
    sudo .venv/bin/python -m benchmarks.cluster --sizing 6000    # memory

Exits with 1 if a promise is broken. All the plants are generated.
"""

import os
import shutil
import signal
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from benchmarks.cluster_nodes import Cluster, Node, ProofError, ray_cluster, require, wait_until
from benchmarks.cluster_plant import ServedPlant, served
from benchmarks.cluster_sizing import measure_memory
from millwise.client import ServiceError
from millwise.coordination.compiling import warm_up
from millwise.samples import Generated, steel_works
from millwise.stages.registry import KINDS, samples_of

Trial = Callable[[Cluster, ServedPlant], Iterator[str]]
_RAY_GIVES_UP_S = 75.0
"""Longer than Ray waits for a silent node, and than a node waits for its head."""


def disturb(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    nodes, stages = plant.nodes(), {stage.name for stage in plant.client.status().stages}
    require(nodes.keys() == {worker.host.ip for worker in cluster.workers}, "agents are on the workers only")
    require(max(nodes.values()) - min(nodes.values()) <= 1, "the workers have equal shares")
    receipts = [plant.disturb() for _ in range(20)]
    last = [receipts[-1].event_id]
    wait_until(
        lambda: (
            {record.get("stage") for record in plant.records() if record.get("event_ids") == last} >= stages
        ),
        "every agent's record of an event reaches the service's log",
    )
    times = [receipt.repair_ms for receipt in receipts]
    yield f"agents by node: {dict(nodes)}"
    yield f"20 events: median repair {statistics.median(times):.0f} ms, longest {max(times):.0f} ms"


def share(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    """A second plant, of one stage, whose long searches are worth a task."""
    samples = samples_of("hot_mill")
    sample = samples.sample(next(iter(samples.VARIANTS)), 300, 0)
    before, restarts = cluster.agents(), plant.restarts()
    with served(cluster, "mill", Generated(sample.document(), sample.rows), 8) as mill:

        def tally() -> dict[str, int]:
            return next((record for record in reversed(mill.records()) if "in_time" in record), {})

        for _ in range(5):
            plant.disturb()
            mill.disturb()
        for _ in range(6):
            mill.disturb()
            time.sleep(11)  # until it has improved, and may report again
            if tally().get("in_time", 0) > 1:
                break
        require(tally().get("in_time"), "searches on spare cores are back in time")
        yield f"two plants took events; agents by node: {dict(plant.nodes() + mill.nodes())}"
        yield "searches on spare cores: {sent} sent, {in_time} in time, {better} better".format(**tally())
    wait_until(lambda: cluster.agents() == before, "a stopped plant's agents end")
    plant.disturb()
    require(plant.restarts() == restarts, "the other plant is not disturbed")


def kill(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    worker = _busiest(cluster, plant)
    lost = plant.nodes()[worker.host.ip]
    with plant.under_events():
        began = time.monotonic()
        worker.power_off()
        plant.disturb()
        yield f"a worker with {lost} agents killed: planning again after {_since(began)}"
    require(worker.host.ip not in plant.nodes(), "its agents are elsewhere")
    worker.power_on()
    wait_until(lambda: worker.is_up, "the worker comes back")


def cut(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    worker, restarts = _busiest(cluster, plant), plant.restarts()
    lost = plant.nodes()[worker.host.ip]
    with plant.under_events():
        with worker.host.cut_off():
            time.sleep(3)
        plant.disturb()
        yield f"a worker cut off for 3 s: {plant.restarts() - restarts} agents replaced"
        with worker.host.cut_off():
            began = time.monotonic()
            plant.disturb()
            yield f"a worker with {lost} agents cut off: planning again after {_since(began)}"
            require(worker.host.ip not in plant.nodes(), "its agents are elsewhere")
        restarts, began = plant.restarts(), time.monotonic()
        wait_until(lambda: cluster.agents() == plant.nodes().total(), "the agents that were cut off end")
        yield f"reconnected: its old agents were gone after {_since(began)}"
        plant.disturb()
        require(plant.restarts() == restarts, "its return disturbs no agent")
    other = _busiest(cluster, plant)
    other.power_off()
    plant.disturb()
    require(plant.nodes().keys() == {worker.host.ip}, "it takes agents again")
    yield "it took all the agents when the other worker was killed"
    other.power_on()
    wait_until(lambda: other.is_up, "the other worker comes back")


def head(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    with plant.under_events():
        cluster.head.power_off()
        began = time.monotonic()
        plant.disturb()
        wait_until(lambda: plant.client.status().stale, "the plan is marked stale once Ray ends the agents")
        yield f"the head killed: events were planned for {_since(began)} more"
        time.sleep(max(10.0, began + _RAY_GIVES_UP_S - time.monotonic()))
        require(plant.client.plan().operations, "the last plan is served")
        waiting, began = plant.client.status().backlog, time.monotonic()
        cluster.head.power_on()
        plant.disturb()
        yield f"a new head started: {waiting} waiting events planned after {_since(began)}"


def restart(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    """The head is replaced at once, as Kubernetes would, and knows nothing of the old workers."""
    wanted = plant.restarts() + plant.nodes().total()
    with plant.under_events():
        cluster.head.power_off()
        began, stale_s = time.monotonic(), 0.0
        cluster.head.power_on()
        while plant.restarts() < wanted or not plant.is_current():
            require(time.monotonic() - began < 240, "the agents move to the new head's cluster")
            looked, stale = time.monotonic(), plant.client.status().stale
            time.sleep(0.1)
            stale_s += stale * (time.monotonic() - looked)
        yield f"the head replaced at once: rejoined after {_since(began)}, stale for {stale_s:.0f} s"


TRIALS: dict[str, Trial] = {its.__name__: its for its in (disturb, share, kill, cut, head, restart)}


def _since(began: float) -> str:
    return f"{time.monotonic() - began:.1f} s"


def _busiest(cluster: Cluster, plant: ServedPlant) -> Node:
    nodes = plant.nodes()
    return max(cluster.workers, key=lambda worker: nodes[worker.host.ip])


def _prove(cluster: Cluster, trials: list[str], orders: int) -> Iterator[str]:
    began = time.monotonic()
    with served(cluster, "works", steel_works(orders), 3) as plant:
        yield f"{orders} orders ready after {_since(began)}, 3 s of them search"
        for name in trials:
            yield from (f"{name}: {line}" for line in TRIALS[name](cluster, plant))
    yield f"all {len(plant.acknowledged)} events were acknowledged, and each is in exactly one version"
    wait_until(lambda: not cluster.agents(), "no agent outlives its service")
    require(not cluster.gateway.processes(), "the service leaves no process behind")


@click.command(help=__doc__)
@click.argument("trials", nargs=-1, type=click.Choice(list(TRIALS)))
@click.option("--orders", default=600, help="Of the steel works in the trials.")
@click.option("--sizing", multiple=True, type=int, metavar="ORDERS", help="Measure memory instead.")
@click.option("--cores", default=1, help="That each worker claims.")
def main(trials: tuple[str, ...], orders: int, sizing: tuple[int, ...], cores: int) -> None:
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        raise click.UsageError("This needs root, iproute2 and nftables.")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    warm_up(KINDS)
    folder = Path(tempfile.mkdtemp(prefix="millwise-cluster-"))
    try:
        with ray_cluster(folder, cores) as cluster:
            runs = [measure_memory(cluster, size) for size in sizing]
            for run in runs or [
                _prove(cluster, [its for its in TRIALS if its in (trials or TRIALS)], orders)
            ]:
                for line in run:
                    click.echo(line)
            attempts = {host.name: host.attempts_to_leave() for host in cluster.hosts}
            require(not any(attempts.values()), f"nothing is aimed beyond the cluster {attempts}")
            click.echo("nothing was aimed at an address beyond the cluster")
    except (ProofError, ServiceError) as error:
        raise click.ClickException(f"{error}\nThe logs are in {folder}") from None
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
