"""The order of play in a negotiation: what lateness counts for in each round, and how needs are stated.

Casts and blocks are few and dear. Priced in full from the start, lateness makes each stage buy more of them
to cure what a stage upstream could have cured for nothing, and no single stage can undo that later. So a
sweep begins with lateness at a discount, which gives a lean structure, and raises it to its true price while
the needs that travel upstream bend that structure to the due dates.

That cannot line up one stage's order with the next one's, so that slabs are cast as they are rolled. For this
a sweep has a leader: a stage that plans first, as if it were supplied in any order, and asks for that order.
"""

from collections.abc import Iterator
from random import Random
from typing import Literal, NamedTuple

from millwise.coordination.messages import Stance

Leader = Literal["dearest", "busiest"]
"""Of the stages that others feed: the one whose campaigns cost most, or the one with the busiest line."""

SWEEP_ROUNDS = 7
_CLOSING_ROUNDS = 2
_LEADING = Stance(firmness=0.02)


class Tactic(NamedTuple):
    """One round."""

    from_best: bool
    """Start from the best draft so far, not from the last round's."""
    lateness: float
    """What lateness counts for, as a multiple of its true price."""
    heat: float
    stance: Stance | None
    leader: Leader | None = None
    skip: int = 0
    """This many stages, in the order of flow, keep their schedules."""


class _Sweep(NamedTuple):
    lateness: float
    heat: float
    leader: Leader | None


_SWEEPS = (
    _Sweep(0.3, 1.0, "dearest"),
    _Sweep(0.15, 0.7, None),
    _Sweep(1.0, 1.0, "dearest"),
    _Sweep(0.5, 0.5, "busiest"),
    _Sweep(0.5, 0.5, "dearest"),
    _Sweep(0.4, 0.5, None),
)


def from_nothing(rounds: int, stages: int, rng: Random) -> Iterator[Tactic]:
    """One plain pass down the plant, then sweeps of each kind in turn, each from the best draft so far."""
    yield Tactic(True, _SWEEPS[0].lateness if rounds > 2 else 1.0, 1.0, None)
    left, swept = rounds - 1, 0
    while left and (not swept or left >= SWEEP_ROUNDS - 2 + _CLOSING_ROUNDS):
        length = min(SWEEP_ROUNDS - 1, left - (_CLOSING_ROUNDS if swept else 0))
        yield from _sweep(_SWEEPS[swept % len(_SWEEPS)], length, rng)
        left, swept = left - length, swept + 1
    yield from refining(left, stages, rng)


def refining(rounds: int, stages: int, rng: Random) -> Iterator[Tactic]:
    """Rounds at the true prices, in pairs: all stages move, then those downstream make the best of it."""
    for n in range(rounds):
        stance = _gentle(rng) if rng.random() < 0.5 else Stance(0.0, rng.choice([0.02, 0.1]), 0.5)
        if n % 2 == 0:
            yield Tactic(True, 1.0, 0.3, stance)
        else:
            yield Tactic(rng.random() < 0.5, 1.0, 0.3, stance, skip=rng.randrange(1, stages))


def _sweep(sweep: _Sweep, rounds: int, rng: Random) -> Iterator[Tactic]:
    rising = rounds // 2
    for n in range(rounds):
        lateness = sweep.lateness ** max(0.0, 1 - n / rising) if rising else 1.0
        if n:
            yield Tactic(False, lateness, 0.4 if n <= rising else 0.3, _gentle(rng))
        elif sweep.leader and rising:
            yield Tactic(True, lateness, sweep.heat, _LEADING, sweep.leader)
        else:
            yield Tactic(True, lateness, sweep.heat, _gentle(rng))


def _gentle(rng: Random) -> Stance:
    """Firm needs make upstream buy campaigns to meet them all, where a few would have done."""
    return Stance(rng.choice([30, 60, 120]), rng.choice([0.0, 0.0, 0.01]), rng.choice([0.5, 0.5, 1.0]))
