"""What is done to a plant on the cluster. Each trial checks its promises, and yields what it measured."""

import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from benchmarks.cluster_nodes import Cluster, Node, require, wait_until
from benchmarks.cluster_plant import ServedPlant, served, started
from millwise.samples import Generated
from millwise.samples.flow_shops import flow_shop
from millwise.stages.registry import samples_of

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
    """A second plant whose long searches are worth a task: a stage's own, then the flow planner's."""
    yield from _beside(cluster, plant, "mill", small_mill())
    yield from _beside(cluster, plant, "flow", flow_shop(40, stages=3))


def _beside(cluster: Cluster, plant: ServedPlant, name: str, generated: Generated) -> Iterator[str]:
    before, restarts = cluster.agents(), plant.restarts()
    with served(cluster, name, generated, 8) as other:

        def tally() -> dict[str, int]:
            return next((record for record in reversed(other.records()) if "in_time" in record), {})

        for _ in range(5):
            plant.disturb()
            other.disturb()
        for _ in range(6):
            other.disturb()
            time.sleep(11)  # until it has improved, and may report again
            if tally().get("in_time", 0) > 1:
                break
        require(tally().get("in_time"), "searches on spare cores are back in time")
        yield f"two plants took events; agents by node: {dict(plant.nodes() + other.nodes())}"
        yield "searches on spare cores: {sent} sent, {in_time} in time, {better} better".format(**tally())
    wait_until(lambda: cluster.agents() == before, "a stopped plant's agents end")
    plant.disturb()
    require(plant.restarts() == restarts, "the other plant is not disturbed")


def mishaps(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    """A second service is given the wrong token; then one is killed."""
    mistaken = replace(cluster, environment=cluster.environment | {"RAY_AUTH_TOKEN": "mistyped"})
    with started(mistaken, "mistaken", small_mill(), 0) as mill:
        wait_until(lambda: "not joined" in str(mill.records()), "a wrong token is reported")
        require("token" in mill.records()[-1]["message"].lower(), "the reason is the token")
        require(mill.client.status().stale, "the service waits")
    before = cluster.agents(), len(cluster.gateway.processes())
    with started(cluster, "killed", small_mill(), 0) as mill:
        wait_until(mill.is_current, "it gets its first plan")
        mill.process.kill()
        began = time.monotonic()
        wait_until(
            lambda: (cluster.agents(), len(cluster.gateway.processes())) == before, "its processes end"
        )
    yield f"a wrong token is reported; a killed service's agents and node were gone after {since(began)}"


def split(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    """The gateway and the head reach both workers, but they do not reach each other."""
    require(len(plant.nodes()) == 2, "the agents are on both workers")
    first, second = cluster.workers
    with plant.under_events(), first.host.cut_off(only_from=second.host):
        began = time.monotonic()
        plant.disturb()
        yield f"the workers cut off from each other: planning again after {since(began)}"
        require(len(plant.nodes()) == 1, "the agents have gathered on one worker")


def kill(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    worker = _busiest(cluster, plant)
    lost = plant.nodes()[worker.host.ip]
    with plant.under_events():
        began = time.monotonic()
        worker.power_off()
        plant.disturb()
        yield f"a worker with {lost} agents killed: planning again after {since(began)}"
    require(worker.host.ip not in plant.nodes(), "its agents are elsewhere")
    (other := _busiest(cluster, plant)).power_off()
    with plant.under_events():
        wait_until(lambda: plant.client.status().backlog >= 3, "events are stored while there is no worker")
        began = time.monotonic()
        worker.power_on()
        plant.disturb()
        yield f"both killed and one started again: planning again after {since(began)}"
    other.power_on()
    wait_until(lambda: other.is_up, "the other worker comes back")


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
            yield f"a worker with {lost} agents cut off: planning again after {since(began)}"
            require(worker.host.ip not in plant.nodes(), "its agents are elsewhere")
        restarts, began = plant.restarts(), time.monotonic()
        wait_until(lambda: cluster.agents() == plant.nodes().total(), "the agents that were cut off end")
        yield f"reconnected: its old agents were gone after {since(began)}"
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
        yield f"the head killed: events were planned for {since(began)} more"
        time.sleep(max(10.0, began + _RAY_GIVES_UP_S - time.monotonic()))
        require(plant.client.plan().operations, "the last plan is served")
        waiting, began = plant.client.status().backlog, time.monotonic()
        cluster.head.power_on()
        plant.disturb()
        yield f"a new head started: {waiting} waiting events planned after {since(began)}"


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
        yield f"the head replaced at once: rejoined after {since(began)}, stale for {stale_s:.0f} s"


TRIALS: dict[str, Trial] = {
    trial.__name__: trial for trial in (disturb, share, mishaps, split, kill, cut, head, restart)
}


def small_mill() -> Generated:
    samples = samples_of("hot_mill")
    sample = samples.sample(next(iter(samples.VARIANTS)), 300, 0)
    return Generated(sample.document(), sample.rows)


def since(began: float) -> str:
    return f"{time.monotonic() - began:.1f} s"


def _busiest(cluster: Cluster, plant: ServedPlant) -> Node:
    nodes = plant.nodes()
    return max(cluster.workers, key=lambda worker: nodes[worker.host.ip])
