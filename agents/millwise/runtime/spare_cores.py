"""On a cluster, idle cores run the same search from other seeds, as Ray tasks."""

import logging
from dataclasses import replace
from typing import Any

import ray

from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.optimiser import Outcome, StageOptimiser
from millwise.stages.problem import Problem
from millwise.stages.registry import optimiser_of
from millwise.stages.value import value

_log = logging.getLogger(__name__)
_SHORTEST_S = 0.25  # a shorter search is over before a task has started
_MOST_TASKS = 8
_TRAVEL_S = 0.1  # kept back for the problem's way there and the schedule's way home


def _search(problem: Problem[Any, Any], start: Schedule, seconds: float, seed: int, heat: float) -> Outcome:
    return optimiser_of(problem.settings.kind).improve(problem, start, Budget(seconds), seed, heat)


class WithSpareCores(StageOptimiser[Any, Any]):
    """An optimiser whose `improve` also takes the best of the tasks that are back in time."""

    def __init__(self, own: StageOptimiser[Any, Any]) -> None:
        self._own = own
        self._task: Any = ray.remote(num_cpus=1, max_retries=0)(_search)

    def improve(
        self, problem: Problem[Any, Any], start: Schedule, budget: Budget, seed: int, heat: float = 1.0
    ) -> Outcome:
        if budget.moves is not None or budget.seconds < _SHORTEST_S:
            return self._own.improve(problem, start, budget, seed, heat)
        countdown = budget.start()
        spare = min(_MOST_TASKS, int(ray.available_resources().get("CPU", 0)) - budget.threads)
        seconds = 0.9 * budget.seconds - _TRAVEL_S
        shared = [ray.put(replace(problem)), ray.put(start)] if spare > 0 else []
        tasks = [self._task.remote(*shared, seconds, seed + 7919 * n, heat) for n in range(1, spare + 1)]
        outcomes = [self._own.improve(problem, start, countdown.left(), seed, heat)]
        back, late = ray.wait(tasks, num_returns=len(tasks), timeout=0) if tasks else ([], [])
        for task in late:
            ray.cancel(task)
        for task in back:
            try:
                outcomes.append(ray.get(task, timeout=1))
            except ray.exceptions.RayError as error:
                _log.warning("a search on a spare core failed: %s", type(error).__name__)
        _log.debug("%d of %d searches on spare cores were back in time", len(outcomes) - 1, len(tasks))
        best = min(outcomes, key=lambda outcome: value(problem, outcome.schedule)) if back else outcomes[0]
        return Outcome(best.schedule, max(outcome.lower_bound for outcome in outcomes))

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
