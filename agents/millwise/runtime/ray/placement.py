"""Puts agents on Ray's nodes. Import this only once `start.py` has started or joined Ray."""

import secrets
import time
from collections import Counter
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from millwise.runtime.ray.actor import StageActor

_SUSPECT_S = 120.0
"""Ray takes a while to notice that a node is cut off. For this long, one that lost an agent comes last."""
_NAME = "millwise-agent"


class Placement:
    def __init__(self) -> None:
        self._actors: dict[str, Any] = {}
        self._nodes: dict[str, str] = {}
        self._suspect_until: dict[str, float] = {}

    def workers(self) -> dict[str, int]:
        """The cores of each living node that has any."""
        nodes = ray.nodes()  # type: ignore[no-untyped-call]
        cores = {node["NodeID"]: node["Resources"].get("CPU") for node in nodes if node["Alive"]}
        return {node: max(1, int(count)) for node, count in cores.items() if count}

    def start(self, stage: str, *arguments: Any) -> Any:
        """The pending start of a new agent on the worker with the fewest; `None` if there is no worker."""
        self._end(stage)
        if not (workers := self.workers()):
            return None
        agents, now = _agents_by_node(), time.monotonic()
        node = min(
            workers, key=lambda worker: (max(now, self._suspect_until.get(worker, 0.0)), agents[worker])
        )
        options = {
            "name": f"{_NAME}/{node}/{secrets.token_hex(4)}",
            "num_cpus": 0,  # agents take turns, so a node holds more of them than it has cores
            "scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft=False),
        }
        actor: Any = ray.remote(StageActor).options(**options).remote()
        self._actors[stage], self._nodes[stage] = actor, node
        return actor.start.remote(*arguments)

    def cores(self) -> int:
        return min((n for node, n in self.workers().items() if node in self._nodes.values()), default=1)

    def _end(self, stage: str) -> None:
        if stage in self._actors:
            self._suspect_until[self._nodes.pop(stage)] = time.monotonic() + _SUSPECT_S
            ray.kill(self._actors.pop(stage))


def _agents_by_node() -> Counter[str]:
    """Of every plant on the cluster, which is why an actor's name says where it runs."""
    named: Any = ray.util.list_named_actors(all_namespaces=True)
    return Counter(actor["name"].split("/")[1] for actor in named if actor["name"].startswith(f"{_NAME}/"))
