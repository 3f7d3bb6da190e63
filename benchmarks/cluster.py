"""Millwise on a Ray head and two workers, in network namespaces with no route out.

    sudo .venv/bin/python -m benchmarks.cluster                  # every trial
    sudo .venv/bin/python -m benchmarks.cluster kill cut         # some
    sudo .venv/bin/python -m benchmarks.cluster --tls            # encrypted
    sudo .venv/bin/python -m benchmarks.cluster --sizing 6000    # memory

Each trial gets a new cluster. Exits with 1 if a promise is broken. All the plants are generated.
"""

import os
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import click

from benchmarks.cluster_nodes import Cluster, ProofError, ray_cluster, require, wait_until
from benchmarks.cluster_plant import served
from benchmarks.cluster_sizing import measure_memory
from benchmarks.cluster_trials import TRIALS as FAILURES
from benchmarks.cluster_trials import since
from benchmarks.cluster_trust import release, traffic
from millwise.client import ServiceError
from millwise.coordination.compiling import warm_up
from millwise.samples import six_stages
from millwise.stages.registry import KINDS

TRIALS = {**FAILURES, "traffic": traffic, "release": release}


def _prove(cluster: Cluster, name: str, orders: int) -> Iterator[str]:
    began = time.monotonic()
    with served(cluster, name, six_stages(orders), 3) as plant:
        yield f"{orders} orders ready after {since(began)}, 3 s of them search"
        yield from TRIALS[name](cluster, plant)
    yield f"{len(plant.acknowledged)} events acknowledged, each in exactly one version"
    wait_until(lambda: not cluster.agents(), "no agent outlives its service")
    require(not cluster.gateway.processes(), "the service leaves no process behind")


@click.command(help=__doc__)
@click.argument("trials", nargs=-1, type=click.Choice(list(TRIALS)))
@click.option("--orders", default=600, help="Of the works in the trials.")
@click.option("--sizing", multiple=True, type=int, metavar="ORDERS", help="Measure memory instead.")
@click.option("--cores", default=1, help="That each worker claims.")
@click.option("--tls", is_flag=True, help="Give each node a certificate.")
def main(trials: tuple[str, ...], orders: int, sizing: tuple[int, ...], cores: int, tls: bool) -> None:
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        raise click.UsageError("This needs root, iproute2 and nftables.")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    warm_up(KINDS)
    runs = {f"sizing-{size}": partial(measure_memory, orders=size) for size in sizing}
    runs |= {name: partial(_prove, name=name, orders=orders) for name in trials or ([] if sizing else TRIALS)}
    for name, run in runs.items():
        folder = Path(tempfile.mkdtemp(prefix="millwise-cluster-"))
        try:
            with ray_cluster(folder, cores, tls=tls) as cluster:
                for line in run(cluster):
                    click.echo(f"{name}: {line}")
                attempts = {host.name: host.attempts_to_leave() for host in cluster.hosts}
                require(not any(attempts.values()), f"nothing is aimed beyond the cluster {attempts}")
        except (ProofError, ServiceError) as error:
            raise click.ClickException(f"{name}: {error}\nThe logs are in {folder}") from None
        shutil.rmtree(folder)
    click.echo("Every promise held, and nothing was aimed at an address beyond the cluster.")


if __name__ == "__main__":
    main()
