"""The memory that each process on the cluster needs."""

import statistics
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.cluster_nodes import Cluster, titled
from benchmarks.cluster_plant import served
from millwise.samples import six_stages

_EVENTS = 20
_SEARCH_S = 15.0


def measure_memory(cluster: Cluster, orders: int) -> Iterator[str]:
    """After a first plan, some events, and the improvement that follows them."""
    with served(cluster, f"sizing-{orders}", six_stages(orders), _SEARCH_S) as plant:
        repairs_ms = [plant.disturb().repair_ms for _ in range(_EVENTS)]
        time.sleep(12)
        agents = {agent.name: psutil.Process(agent.agent_pid) for agent in plant.client.status().stages}
        gateway = psutil.Process(plant.process.pid)
        tasks = [
            process
            for worker in cluster.workers
            for process in titled(worker.host, "ray::")
            if process not in agents.values()
        ]
        node = [p for p in cluster.workers[0].host.processes() if p not in (*agents.values(), *tasks)]
        yield f"{orders} orders: median repair {statistics.median(repairs_ms):.0f} ms"
        yield f"peak resident MiB of the gateway: {_peak_mib(gateway)}"
        yield "of the agents: " + ", ".join(
            f"{stage} {_peak_mib(process)}" for stage, process in agents.items()
        )
        yield f"of the largest task worker: {max(map(_peak_mib, tasks), default='none ran')}"
        yield f"proportional MiB of all agents: {_share_mib(agents.values())}"
        yield f"of the coordinator and its Ray node: {_share_mib(gateway.children(recursive=True))}"
        yield f"of Ray on the head: {_share_mib(cluster.head.host.processes())}"
        yield f"of Ray on a worker: {_share_mib(node)}"


def _peak_mib(process: psutil.Process) -> int:
    with suppress(OSError):
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) // 1024
    return 0


def _share_mib(processes: Iterable[psutil.Process]) -> int:
    """Pages that processes share are divided among them."""
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total // 2**20
