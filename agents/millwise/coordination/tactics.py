"""The order of play in a negotiation: what lateness counts for in each round, and how needs are stated.

Casts and blocks are few and dear. Priced in full from the start, lateness makes each stage buy more of them
to cure what a stage upstream could have cured for nothing, and no single stage can undo that later. So a
sweep begins with lateness at a discount, which gives a lean structure, and raises it to its true price while
the needs that travel upstream bend that structure to the due dates.
"""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from millwise.coordination.messages import Stance

_SWEEP_ROUNDS = 7
_LEANEST = 0.1


class Tactic(NamedTuple):
    """One round."""

    from_best: bool
    """Start from the best draft so far, not from the last round's."""
    lateness: float
    """What lateness counts for, as a multiple of its true price."""
    heat: float
    stance: Stance | None
    bottleneck_first: bool = False
    """The busiest stage plans as if its material were there, before the others hear its needs."""
    skip: int = 0
    """This many stages, in the order of flow, keep their schedules."""


def from_nothing(rounds: int, stages: int, rng: Random) -> Iterator[Tactic]:
    """One sweep from the leanest start, then sweeps from the best draft, deep or shallow."""
    length = min(rounds, _SWEEP_ROUNDS)
    yield from _sweep(length, _LEANEST, 1.0, rng)
    rounds -= length
    while rounds > _SWEEP_ROUNDS // 2 + 2:
        lateness, heat = rng.choice([(_LEANEST, 1.0), (0.2, 0.7), (0.4, 0.5), (0.4, 0.5), (2.0, 0.5)])
        length = min(rounds - 2, _SWEEP_ROUNDS if lateness < 0.3 else _SWEEP_ROUNDS - 2)
        yield from _sweep(length, lateness, heat, rng)
        rounds -= length
    yield from refining(rounds, stages, rng)


def refining(rounds: int, stages: int, rng: Random) -> Iterator[Tactic]:
    """Rounds at the true prices, in pairs: all stages move, then those downstream make the best of it."""
    for n in range(rounds):
        if n % 2 == 0:
            yield Tactic(True, 1.0, 0.3, _stance(rng, firm=True), bottleneck_first=n % 6 == 4)
        else:
            yield Tactic(rng.random() < 0.5, 1.0, 0.3, _stance(rng, firm=True), skip=rng.randrange(1, stages))


def _sweep(rounds: int, lateness: float, heat: float, rng: Random) -> Iterator[Tactic]:
    rising = max(1, round(0.6 * rounds)) if rounds > 1 else 0
    for n in range(rounds):
        price = lateness ** max(0.0, 1 - n / rising) if rising else 1.0
        if n == 0:
            yield Tactic(True, price, heat, None if heat == 1 else Stance(queueing=1.0))
        elif n <= rising:
            yield Tactic(False, price, 0.4, Stance(queueing=1.0), bottleneck_first=n == 1)
        else:
            yield Tactic(False, price, 0.3, _stance(rng, firm=False))


def _stance(rng: Random, *, firm: bool) -> Stance:
    firmness = rng.choice([0.0, 0.02, 0.1]) if firm else 0.0
    return Stance(0.0 if firmness else rng.choice([30, 60, 120]), firmness, rng.choice([0.3, 0.5, 1.0]))
