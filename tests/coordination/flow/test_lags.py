import itertools
import math
from random import Random

import pytest

from millwise.coordination.flow.lags import ORIGIN, Lags

EVENTS, REACH = 3, 4


@pytest.mark.parametrize("seed", range(30))
def test_the_shifts_are_the_earliest_of_the_cheapest(seed):
    random, lags = Random(seed), Lags()
    arcs = [(*ends, REACH, math.inf) for e in range(1, EVENTS + 1) for ends in ((e, ORIGIN), (ORIGIN, e))]
    for _ in range(6):
        ends = random.sample(range(EVENTS + 1), 2)
        firm = random.random() < 0.3
        arcs.append((*ends, random.randint(0, 3), math.inf) if firm else (*ends, random.randint(-4, 2), 2**_))
    for arc in arcs:
        lags.price(*arc)

    def cost(shifts):
        beyond = ((shifts[event] - shifts[other] - free, price) for event, other, free, price in arcs)
        return sum(minutes * price for minutes, price in beyond if minutes > 0)

    tried = [(0, *shifts) for shifts in itertools.product(range(-REACH, REACH + 1), repeat=EVENTS)]
    assert tuple(lags.best_shifts(range(EVENTS))) == min(
        tried, key=lambda shifts: (cost(shifts), sum(shifts))
    )


def test_a_long_chain_is_solved_window_by_window():
    """Each event pays until it is put off by its own number, and may not pass the next."""
    lags, events = Lags(), range(1, 4001)
    for event in events:
        lags.limit(ORIGIN, event, 0)
        lags.price(ORIGIN, event, -event, 1.0)
        lags.limit(event, min(event + 1, events[-1]), 0)
    assert lags.best_shifts(events)[1:].tolist() == list(events)
