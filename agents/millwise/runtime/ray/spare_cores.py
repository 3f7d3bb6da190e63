"""On a cluster, the cores of other nodes run the same search from other seeds, as Ray tasks."""

import logging
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import ray

from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget, Countdown
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Problem
from millwise.stages.common.value import value
from millwise.stages.registry import optimiser_of

_log = logging.getLogger(__name__)
_SHORTEST_S = 0.25  # a shorter search is over before a task has started
_MOST_TASKS = 8
_TRAVEL_S = 0.1  # kept back for the problem's way there and the schedule's way home
_GIVE_UP_S = 120.0  # a node's first task loads the kernels, or even compiles them
_REPORT_EVERY_S = 10.0


def _search(
    problem: Problem[Any, Any], start: Schedule, seconds: float, seed: int, exploration: float
) -> Outcome:
    return optimiser_of(problem.settings.kind).improve(problem, start, Budget(seconds), seed, exploration)


class WithSpareCores(StageOptimiser[Any, Any]):
    """An optimiser whose `improve` also takes the best of the tasks that are back in time.

    Ray's calls block while its head is away, so they are made in a thread for which no search waits.
    No tasks are sent while earlier ones are out.
    """

    def __init__(self, own: StageOptimiser[Any, Any], stage: str) -> None:
        self._own, self._stage = own, stage
        self._node = ray.get_runtime_context().get_node_id()
        elsewhere = {"ray.io/node-id": f"!{self._node}"}
        self._task: Any = ray.remote(num_cpus=1, max_retries=0, label_selector=elsewhere)(_search)
        self._thread = ThreadPoolExecutor(1, "spare-cores")
        self._errand: Future[None] | None = None
        self._tally: Counter[str] = Counter(sent=0, in_time=0, better=0)
        self._next_report = 0.0

    def improve(
        self, problem: Problem[Any, Any], start: Schedule, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Outcome:
        busy = self._errand is not None and not self._errand.done()
        if busy or budget.moves is not None or budget.seconds < _SHORTEST_S:
            return self._own.improve(problem, start, budget, seed, exploration)
        found: list[Outcome] = []
        order = (
            replace(problem),
            start,
            budget.start(),
            seed,
            exploration,
        )  # the copy is without what is cached
        self._errand = self._thread.submit(self._search_elsewhere, *order, found)
        own = self._own.improve(problem, start, budget, seed, exploration)
        outcomes = [own, *found]
        best = min(outcomes, key=lambda outcome: value(problem, outcome.schedule)) if found else own
        self._count(in_time=len(outcomes) - 1, better=best is not own)
        return Outcome(best.schedule, max(outcome.lower_bound for outcome in outcomes))

    def _search_elsewhere(
        self,
        problem: Problem[Any, Any],
        start: Schedule,
        countdown: Countdown,
        seed: int,
        exploration: float,
        found: list[Outcome],
    ) -> None:
        out = []
        try:
            if (spare := self._spare_cores()) < 1:
                return
            shared = ray.put(problem), ray.put(start)
            if countdown.over or (seconds := 0.9 * countdown.left().seconds - _TRAVEL_S) <= 0:
                return
            out = [
                self._task.remote(*shared, seconds, seed + 7919 * n, exploration) for n in range(1, spare + 1)
            ]
            self._tally["sent"] += len(out)
            while out and (back := ray.wait(out, timeout=seconds + _GIVE_UP_S)[0]):
                out.remove(back[0])
                found.append(ray.get(back[0]))
        except Exception as error:
            about = {"stage": self._stage}
            _log.warning("a search on a spare core failed: %s", type(error).__name__, extra=about)
        finally:
            for task in out:
                ray.cancel(task, force=True)

    def _spare_cores(self) -> int:
        """Agents reserve no cores, so those of this node, where it is searching, only look free."""
        nodes = ray.nodes()  # type: ignore[no-untyped-call]
        here = sum(node["Resources"].get("CPU", 0) for node in nodes if node["NodeID"] == self._node)
        return min(_MOST_TASKS, int(ray.available_resources().get("CPU", 0) - here))

    def _count(self, in_time: int, better: int) -> None:
        self._tally.update(in_time=in_time, better=int(better))
        if self._tally["sent"] and (now := time.monotonic()) >= self._next_report:
            self._next_report = now + _REPORT_EVERY_S
            _log.info("searches on spare cores so far", extra={"stage": self._stage, **self._tally})

    def build(self, problem: Problem[Any, Any]) -> Schedule:
        return self._own.build(problem)

    def follow(self, problem: Problem[Any, Any], wanted: Schedule) -> Schedule:
        return self._own.follow(problem, wanted)

    def repair(self, problem: Problem[Any, Any], previous: Schedule) -> Schedule:
        return self._own.repair(problem, previous)

    def bound(self, problem: Problem[Any, Any]) -> float:
        return self._own.bound(problem)

    def warm_up(self) -> None:
        self._own.warm_up()

    def trade_off(self, problem: Problem[Any, Any], budget: Budget, seed: int) -> list[Schedule] | None:
        return self._own.trade_off(problem, budget, seed)
