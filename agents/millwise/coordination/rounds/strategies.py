"""The rounds of a negotiation: what lateness counts for in each, and how needs are stated.

Casts and blocks are few and dear. Priced in full from the start, lateness makes each stage buy more of them
to cure what a stage upstream could have cured for nothing, and no single stage can undo that later. So a
sweep begins with lateness at a discount, which gives a lean structure, and raises it to its true price while
the needs that travel upstream bend that structure to the due dates.

That cannot line up one stage's order with the next one's, so that slabs are cast as they are rolled. For this
a strategy has a leader: a stage that plans first, as if it were supplied in any order, and asks for that
order. Which strategy pays depends on the plant, so each is tried, and the better ones are used more often.
"""

import math
from collections.abc import Callable, Iterator
from random import Random
from typing import Literal, NamedTuple

from millwise.coordination.agent.messages import NeedPolicy

Leader = Literal["dearest", "busiest"]
"""Of the stages that others feed: the one whose campaigns cost most, or the one with the busiest line."""
Start = Literal["best", "strategy", "last"]
"""The best draft so far, which opens a new strategy; the best of this strategy; or the last round's."""

STRATEGY_ROUNDS = 6
_CLOSING_SHARE = 0.15
_NEARLY_AS_GOOD = 0.04
"""A strategy that has come within this share of the least cost has a third of the best one's odds."""
_SOFT = NeedPolicy(firmness=0.02, queueing=0.3)


class RoundSettings(NamedTuple):
    """One round."""

    start: Start
    lateness: float
    """What lateness counts for, as a multiple of its true price."""
    exploration: float
    policy: NeedPolicy | None
    leader: Leader | None = None
    skip: int = 0
    """This many stages, in the order of flow, keep their schedules."""
    rounds: int = 1
    """It has the time of this many rounds."""


MENDING = RoundSettings("last", 1.0, 0.3, _SOFT)
"""The round that follows a proposal of the flow planner."""


def from_nothing(
    rounds: int, stages: int, rng: Random, reached: Callable[[], float]
) -> Iterator[RoundSettings]:
    """One plain pass down the plant, then strategies. `reached` gives the latest one's least cost."""
    yield RoundSettings("best", 0.3 if rounds > 2 else 1.0, 1.0, None)
    left = rounds - 1
    if left < STRATEGY_ROUNDS:
        yield from _led_and_swept(0, rng, left) if left > 1 else refining(left, stages, rng)
        return
    costs: dict[_Strategy, list[float]] = {_led_and_swept: [], _led: [], _swept: []}
    closing = min(int(_CLOSING_SHARE * rounds), left - STRATEGY_ROUNDS)
    while left - closing >= STRATEGY_ROUNDS:
        strategy = _next_strategy(costs, rng)
        yield from strategy(len(costs[strategy]), rng)
        costs[strategy].append(reached())
        left -= STRATEGY_ROUNDS
    yield from refining(left, stages, rng)


def refining(rounds: int, stages: int, rng: Random) -> Iterator[RoundSettings]:
    """Rounds at the true prices, in pairs: all stages move, then those downstream make the best of it."""
    for n in range(rounds):
        policy = _SOFT._replace(firmness=rng.choice([0.02, 0.1])) if rng.random() < 0.7 else _gentle(rng)
        if n % 2 == 0:
            yield RoundSettings("best", 1.0, 0.3, policy)
        else:
            yield RoundSettings(rng.choice(["best", "last"]), 1.0, 0.3, policy, skip=rng.randrange(1, stages))


_Strategy = Callable[[int, Random], Iterator[RoundSettings]]
"""Gives `STRATEGY_ROUNDS` rounds, varied by how often it has been used."""


def _next_strategy(costs: dict[_Strategy, list[float]], rng: Random) -> _Strategy:
    if untried := [strategy for strategy, reached in costs.items() if not reached]:
        return untried[0]
    least = min(min(reached) for reached in costs.values())
    scale = _NEARLY_AS_GOOD * least or 1.0
    odds = [math.exp((least - min(reached)) / scale) / len(reached) for reached in costs.values()]
    return rng.choices(list(costs), odds)[0]


def _led(used: int, rng: Random) -> Iterator[RoundSettings]:
    """The leader asks firmly, and the stages before it have the time to start afresh."""
    lateness, exploration = ((0.7, 1.0), (0.7, 0.3), (1.0, 1.0), (0.5, 0.5))[used % 4]
    pull_min, firmness = rng.choice([(0.0, 0.08), (-60.0, 0.25)])
    policy = NeedPolicy(pull_min, firmness, 0.5, stock=rng.choice([12, 15, 20]))
    yield RoundSettings(
        "best", lateness, exploration, policy, "busiest" if used % 5 == 4 else "dearest", rounds=3
    )
    yield RoundSettings("last", 0.6, 0.5, _SOFT._replace(firmness=0.03))
    yield from [RoundSettings("strategy", 1.0, 0.3, _SOFT)] * 2


def _swept(used: int, rng: Random) -> Iterator[RoundSettings]:
    lateness, exploration = ((0.15, 0.7), (0.4, 0.5))[used % 2]
    return _sweep(RoundSettings("best", lateness, exploration, _gentle(rng)), STRATEGY_ROUNDS, rng)


def _led_and_swept(used: int, rng: Random, rounds: int = STRATEGY_ROUNDS) -> Iterator[RoundSettings]:
    lateness, exploration = ((0.3, 1.0), (0.5, 0.5))[used % 2]
    return _sweep(
        RoundSettings("best", lateness, exploration, NeedPolicy(firmness=0.02), "dearest"), rounds, rng
    )


def _sweep(opening: RoundSettings, rounds: int, rng: Random) -> Iterator[RoundSettings]:
    yield opening
    rising = rounds // 2
    for n in range(1, rounds):
        if n <= rising:
            yield RoundSettings("last", opening.lateness ** (1 - n / rising), 0.4, _gentle(rng))
        else:
            yield RoundSettings("strategy", 1.0, 0.3, _SOFT)


def _gentle(rng: Random) -> NeedPolicy:
    """Firm needs make upstream buy campaigns to meet them all, where a few would have done."""
    return NeedPolicy(rng.choice([30, 60, 120]), rng.choice([0.0, 0.0, 0.01]), rng.choice([0.5, 0.5, 1.0]))
