"""The interface of every stage's optimiser."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple

from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.common.problem import Problem, SettingsT, SpecT


class Outcome(NamedTuple):
    schedule: Schedule
    lower_bound: float = 0.0
    """What the search has proven: no schedule of all the problem's jobs has a lower value."""


class StageOptimiser(ABC, Generic[SettingsT, SpecT]):
    """Plans one stage. It keeps no state between calls, so several threads may call it at once.

    Every schedule that it returns is valid, holds the problem's past, and has each job either whole or,
    where no valid place was found, in `unplanned`. A schedule passed in may be out of date: its times
    wrong, with orders that have gone, without new ones, and on lines that a job may no longer use.
    """

    @abstractmethod
    def build(self, problem: Problem[SettingsT, SpecT]) -> Schedule:
        """The planner's rule of thumb."""

    @abstractmethod
    def follow(self, problem: Problem[SettingsT, SpecT], wanted: Schedule) -> Schedule:
        """Times `wanted` anew: the simplest valid repair, with no search.

        Keeps its lines, order, campaigns and choices wherever the rules allow, and settles what it leaves
        open: its operations may hold no more than order, line and number. Adds the jobs that it lacks.
        Following a schedule that this optimiser made for the same problem gives that schedule again.
        """

    @abstractmethod
    def repair(self, problem: Problem[SettingsT, SpecT], previous: Schedule) -> Schedule:
        """`follow`, then a few milliseconds of reproducible moves of the jobs that are new or displaced."""

    @abstractmethod
    def improve(
        self,
        problem: Problem[SettingsT, SpecT],
        start: Schedule,
        budget: Budget,
        seed: int,
        exploration: float = 1.0,
    ) -> Outcome:
        """Searches from `follow(start)` and is never worse. Stops early at a proven optimum.

        `exploration` says how far to stray: 1 may forget the start, 0.3 keeps most of its campaigns, and 0
        only descends.
        """

    @abstractmethod
    def bound(self, problem: Problem[SettingsT, SpecT]) -> float:
        """A quick lower bound on the value of any schedule of all the jobs."""

    @abstractmethod
    def warm_up(self) -> None:
        """Compiles or loads every kernel, so that no later call does."""

    def trade_off(
        self, problem: Problem[SettingsT, SpecT], budget: Budget, seed: int
    ) -> list[Schedule] | None:
        """Schedules that trade plain hours late against stage cost, if the stage has a search for that."""
        return None
