"""Drives the flow planner's annealing: its temperatures, its cycles and its choice of moves."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from millwise.coordination.agent.problems import FROZEN_PRICE
from millwise.coordination.flow import dispatch, moves
from millwise.coordination.flow.arrays import GAINED, RISEN, TALLIED, WORK, Choices, Model, State, new_state
from millwise.coordination.flow.just_in_time import just_in_time
from millwise.coordination.flow.kernel import anneal_slice
from millwise.coordination.flow.timing import OVERLONG_PRICE
from millwise.search.jit import Floats
from millwise.search.rng import Rng, new_rng
from millwise.stages.common.coarse import NONE
from millwise.stages.common.search import Cooling, Cycle, Effort, anneal, best_of

_QUENCH_AT = 0.97
_MOST_RISING = 0.25
_SLICES_PER_LOAD = 16
"""Sums that are kept up move by move drift, so they are worked out afresh this often."""
_HOTTEST = FROZEN_PRICE / 50


class Found(NamedTuple):
    value: float
    choices: Choices


FlowSearch = Callable[[Model, Choices, Effort], Found]


class _Run(ABC):
    """One cooling, from one start."""

    def __init__(self, model: Model, rng: Rng, kinds_of_move: int) -> None:
        self.model, self.rng, self.least = model, rng, math.inf
        self._tally = np.zeros((kinds_of_move, len(TALLIED)))

    @abstractmethod
    def advance(self, temperature: float, count: int) -> None: ...

    def cool(self, cycle: Cycle, share: float, rates: Cooling) -> None:
        """Steers the temperature so that the share of moves that make the plan worse falls like `rates`.

        No fixed temperatures would suit all plants, whose prices differ by many orders of magnitude.
        """
        self.advance(0.0, 0)
        temperature = max(1e-6, min(self.least, 1e7)) * 1e-5
        for progress, count in cycle.slices(lambda: self.least, share):
            wanted, before = count * min(_MOST_RISING, rates.at(progress)), self._tally[:, RISEN].sum()
            self.advance(temperature if progress < _QUENCH_AT else 0.0, count)
            risen = self._tally[:, RISEN].sum() - before
            temperature = min(_HOTTEST, temperature * ((wanted + 3) / (risen + 3)) ** 0.3)
            self._tally *= math.exp(-count / 100_000)


class _JobMoves(_Run):
    def __init__(self, model: Model, start: Choices, rng: Rng) -> None:
        self._usable = _usable_moves(model)
        super().__init__(model, rng, len(self._usable))
        self.state, self.current, self.best = new_state(model), start.copy(), start.copy()
        self._slices = 0

    def advance(self, temperature: float, count: int) -> None:
        """Three quarters of the moves go to those that have lately gained most for their work."""
        gains = self._usable * self._tally[:, GAINED] / (self._tally[:, WORK] + 1000)
        shares = np.cumsum(self._usable + (3 * gains / gains.sum() if gains.any() else 0.0))
        solutions = self.state, self.current, self.best, self.least, self._slices % _SLICES_PER_LOAD == 0
        self._slices += 1
        self.least = anneal_slice(
            self.model, *solutions, self.rng, temperature, count, shares / shares[-1], self._tally
        )


class _ListMoves(_Run):
    def __init__(self, model: Model, start: Choices, rng: Rng) -> None:
        super().__init__(model, rng, 1)
        self._dispatch = dispatch.new_dispatch(model, state_of(model, start).nodes["start"])

    def advance(self, temperature: float, count: int) -> None:
        self.least = dispatch.dispatch_slice(
            self.model, self._dispatch, self.least, self.rng, temperature, count, self._tally
        )

    def best(self) -> Choices:
        self._dispatch.orders[:2] = self._dispatch.orders[2]
        self.advance(0.0, 0)
        return dispatch.choices_of(self.model, self._dispatch)


def state_of(model: Model, choices: Choices) -> State:
    run = _JobMoves(model, choices, new_rng(0))
    run.advance(0.0, 0)
    return run.state


def _found(model: Model, choices: Choices) -> Found:
    return Found(float(state_of(model, choices).sums["value"][0]), choices)


def search(model: Model, start: Choices, effort: Effort) -> Found:
    """Never worse than the start."""
    size, fixed = len(model.fixed), model.fixed
    orders = (~fixed["head"] & (fixed["source"] == NONE)).sum()
    by_list = orders > 1 and not model.stages["campaigns"].any() and not fixed["price"].any()

    def cool(origin: Found, cycle: Cycle) -> Found:
        heat = effort.exploration * cycle.reheat((1.0, 4.0, 0.5, 10.0, 2.0))
        if by_list:
            listed = _ListMoves(model, origin.choices, cycle.rng)
            listed.cool(cycle, 0.85, Cooling(0.04 * heat, 0.003))
            origin, heat = _found(model, listed.best()), heat * 0.3
        run = _JobMoves(model, origin.choices, cycle.rng)
        run.cool(cycle, 1.0, Cooling(0.03 * heat, 0.0005))
        return Found(run.least, run.best)

    cycles = effort.moves(per_s=4e7 / (size + 40)) / (80 * size**2)
    countdown, best = effort.budget.start(), _found(model, start)
    if model.plant["limits"][0] and (best.value >= OVERLONG_PRICE or not fixed["price"].any()):
        best = best_of(best, _found(model, booked)) if (booked := just_in_time(model)) else best
    return anneal(best, replace(effort, budget=countdown.left()), cool, cycles)


def _usable_moves(model: Model) -> Floats:
    """For each stage's each move, its chance before anything is known. They add up to 1."""
    chances = np.ones((len(model.stages), moves.MOVES))
    for stage, row in zip(model.stages, chances, strict=True):
        targets = model.fixed["target"][stage["first"] : stage["heads"]]
        row[moves.CAMPAIGN : moves.SWAP : len(moves.SIZES)] = row[moves.OPEN] = stage["campaigns"]
        row[moves.TAILS] = stage["stop"] - stage["heads"] > 1
        row[moves.HOLD] = 2 * (model.plant["pulls"][0] and (stage["gapless"] or (targets == NONE).any()))
        row *= len(targets) / row.sum()
    return np.asarray(chances.ravel() / max(1.0, chances.sum()))
