"""Puts actors on Ray's nodes. Import this only inside a `ray_session`."""

import time
from collections import Counter
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

_SUSPECT_S = 120.0
"""Ray takes a while to notice that a node is cut off. For this long, one that lost an agent comes last."""


class Placement:
    def __init__(self) -> None:
        self._nodes: dict[str, str] = {}
        self._suspect_until: dict[str, float] = {}

    def create(self, stage: str, actor_class: type) -> Any:
        """A new actor. Of the nodes that have cores, it goes to the one with the fewest agents."""
        alive = [node for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]
        working = [node["NodeID"] for node in alive if node["Resources"].get("CPU")]
        self._nodes.pop(stage, None)
        agents, now = Counter(self._nodes.values()), time.monotonic()
        chosen = self._nodes[stage] = min(
            working or [node["NodeID"] for node in alive],
            key=lambda node: (max(now, self._suspect_until.get(node, 0.0)), agents[node]),
        )
        options = {"num_cpus": 0, "scheduling_strategy": NodeAffinitySchedulingStrategy(chosen, soft=False)}
        return ray.remote(actor_class).options(**options).remote()

    def end(self, stage: str, actor: Any) -> None:
        self._suspect_until[self._nodes[stage]] = time.monotonic() + _SUSPECT_S
        ray.kill(actor)

    def cores(self) -> int:
        """How many cores the smallest node with an agent has."""
        used = set(self._nodes.values())
        nodes = [node for node in ray.nodes() if node["NodeID"] in used]  # type: ignore[no-untyped-call]
        return max(1, int(min(node["Resources"].get("CPU", 1) for node in nodes)))
