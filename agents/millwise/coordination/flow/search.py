"""Drives the flow planner's annealing: its temperatures, its cycles and its choice of moves."""

import math
from typing import NamedTuple

import numpy as np

from millwise.coordination.flow import moves
from millwise.coordination.flow.arrays import Choices, Model, State, new_state
from millwise.coordination.flow.kernel import GAINED, WORK, anneal_slice
from millwise.search.jit import Floats
from millwise.search.rng import Rng, new_rng
from millwise.stages.common.coarse import NONE
from millwise.coordination.agent.problems import FROZEN_PRICE
from millwise.stages.common.search import Cooling, Cycle, Effort, anneal

import os
P = lambda n, d: float(os.environ.get(n, d))
_SAMPLES = 400
_NO_SAMPLES = np.zeros(0)


class Found(NamedTuple):
    value: float
    choices: Choices


class _Run:
    """One cooling, from one start."""

    def __init__(self, model: Model, start: Choices, rng: Rng) -> None:
        self.model, self.state, self.rng = model, new_state(model), rng
        self.current, self.best, self.least = start.copy(), start.copy(), math.inf
        self._usable = _usable_moves(model)
        self._tally = np.zeros((len(self._usable), 3))

    def advance(self, temperature: float, count: int, rises: Floats = _NO_SAMPLES) -> None:
        """Three quarters of the moves go to those that have lately gained most for their work."""
        gains = self._usable * self._tally[:, GAINED] / (self._tally[:, WORK] + 1000)
        chances = self._usable + (P("AD",3) * gains / gains.sum() if gains.any() else 0.0)
        self._tally *= math.exp(-count / 100_000)
        shares = np.cumsum(chances)
        self.least = anneal_slice(
            self.model,
            self.state,
            self.current,
            self.best,
            self.least,
            self.rng,
            temperature,
            count,
            shares / shares[-1],
            self._tally,
            rises,
        )


def state_of(model: Model, choices: Choices) -> State:
    run = _Run(model, choices, new_rng(0))
    run.advance(0.0, 0)
    return run.state


def search(model: Model, start: Choices, effort: Effort) -> Found:
    """Never worse than the start."""
    trial = _Run(model, start, new_rng(effort.seed))
    rises = np.zeros(_SAMPLES)
    trial.advance(0.0, _SAMPLES, rises)
    rises = rises[(rises > 1e-6) & (rises < FROZEN_PRICE / 2)]
    hot = P("HOT", 0.3) * effort.exploration * float(np.quantile(rises, P("Q", 0.25))) if len(rises) else 1.0
    size = len(model.fixed)

    def cool(origin: Found, cycle: Cycle) -> Found:
        run, reheat = _Run(model, origin.choices, cycle.rng), cycle.reheat((1.0, 0.5, 2.0))
        cooling = Cooling(hot * reheat, hot / P("COLD", 20), 0.05)
        for progress, count in cycle.slices(lambda: run.least):
            run.advance(cooling.at(progress), count)
        if os.environ.get("V"): print("cycle", cycle.number, hot*reheat, run.least, run._tally[:,0].sum(), cycle.countdown.__dict__ if 0 else "")
        return Found(run.least, run.best)

    cycles = effort.moves(per_s=4e7 / (size + 40)) / (P("CY", 50) * size**2)
    return anneal(Found(trial.least, trial.best), effort, cool, cycles)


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
