"""A stage's search and the flow planner's, each with the help of a cluster's spare cores."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

from millwise.coordination.flow.arrays import Choices, Model
from millwise.coordination.flow.search import FlowSearch, Found, search
from millwise.plant.schedule import Schedule
from millwise.runtime.ray.spare_cores import SpareCores
from millwise.search.budget import Budget
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Problem
from millwise.stages.common.search import Effort
from millwise.stages.common.value import value
from millwise.stages.registry import optimiser_of


def _search_flow(seconds: float, seed: int, model: Model, start: Choices, exploration: float) -> Found:
    """Ray's arrays are read-only, for which Numba would compile the kernels again."""
    return search(*deepcopy((model, start)), Effort(Budget(seconds), seed, exploration))


def flow_search_with_spare_cores() -> FlowSearch:
    spare = SpareCores(_search_flow, {"search": "flow"})

    def spread(model: Model, start: Choices, effort: Effort) -> Found:
        own, given = partial(search, model, start, effort), (model, start, effort.exploration)
        best = spare.beside(own, lambda found: found.value, effort.budget, effort.seed, *given)[0]
        return Found(best.value, best.choices.copy())

    return spread


def _search_stage(
    seconds: float, seed: int, problem: Problem[Any, Any], start: Schedule, exploration: float
) -> Outcome:
    return optimiser_of(problem.settings.kind).improve(problem, start, Budget(seconds), seed, exploration)


class WithSpareCores(StageOptimiser[Any, Any]):
    """An optimiser whose `improve` also takes the best of the tasks that are back in time."""

    def __init__(self, own: StageOptimiser[Any, Any], stage: str) -> None:
        self._own, self._spare = own, SpareCores(_search_stage, {"stage": stage})

    def improve(
        self, problem: Problem[Any, Any], start: Schedule, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Outcome:
        own = partial(self._own.improve, problem, start, budget, seed, exploration)
        given = replace(problem), start, exploration  # the copy is without what is cached
        outcomes = self._spare.beside(own, lambda one: value(problem, one.schedule), budget, seed, *given)
        return Outcome(outcomes[0].schedule, max(outcome.lower_bound for outcome in outcomes))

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
