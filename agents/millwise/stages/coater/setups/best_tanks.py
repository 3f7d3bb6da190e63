"""The best tanks for a given order, where crews suffice.

If no change ever waits for a crew, all that matters after a coil is which coil each tank last served and
how long it has been idle on the work clock. The best tanks are then a shortest path over those states.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from millwise.plant.calendar import Calendar
from millwise.plant.timeline import EPS
from millwise.search.budget import Countdown
from millwise.search.jit import Flags, Floats, Ints
from millwise.stages.coater.arrays import NONE, Case, State
from millwise.stages.coater.setups.tanks import no_tanks, numbered_tanks
from millwise.stages.coater.timing import timed
from millwise.stages.common.arrays import rows_in
from millwise.stages.common.prices import lateness_costs
from millwise.stages.common.search import best_of

_MOST_STATES = 2000  # beyond this, the dearest are dropped and the result is no longer certain to be best
_MOST_SHUTTLES = 5


class _States(NamedTuple):
    node: Ints
    """`[state, coater, tank number - 1]`: the last node in the tank."""
    idle: Floats
    """The same: for how much work the tank has been idle, up to that of one change."""
    end: Floats
    cost: Floats
    parent: Ints
    """The state after the coil before."""

    def at(self, rows: Ints | Flags) -> "_States":
        return _States(self.node[rows], self.idle[rows], self.end[rows], self.cost[rows], self.parent[rows])


def crews_suffice(case: Case) -> bool:
    coaters = case.settings.coaters
    shuttles = sum(coater.tanks > 1 for coater in coaters)
    return case.settings.crews >= len(coaters) and 0 < shuttles <= _MOST_SHUTTLES


def with_best_tanks(case: Case, state: State, countdown: Countdown) -> State:
    """The same order with the best tanks, if that is better once the real crews are timed."""
    choices, numbers = state.choices.copy(), no_tanks(case)
    numbered_tanks(case, choices, numbers)
    for line, row in enumerate(rows_in(choices.order, len(case.jobs))):
        _choose(case, state, line, range(row.start, row.stop), numbers, countdown)
    numbered_tanks(case, choices, numbers)
    choices.node["held"] = 0
    return best_of(state, timed(case, choices))


def _choose(case: Case, state: State, line: int, places: range, numbers: Ints, countdown: Countdown) -> None:
    """Writes one line's tanks into `numbers`, unless there are no better ones or time runs out."""
    steps, nodes, price = (
        state.kept.step[places],
        state.choices.order[places],
        case.problem.makespan_per_min,
    )
    least = case.shop.job["minutes"][nodes] + steps["scrap"]
    to_beat = steps["cost"].sum() + price * steps["end"].max(initial=0.0) - EPS
    layers = [_start(case, line, len(state.position))]
    for at, rest in zip(places, least.sum() - np.cumsum(least), strict=True):
        states = _after_coil(case, state, at, layers[-1])
        promise = states.cost + price * (states.end + rest)
        states = _undominated(states.at(promise < to_beat), price)
        if not len(states.end) or countdown.over:
            return
        layers.append(states)
    row = 0
    for node, states in zip(nodes[::-1], layers[:0:-1], strict=True):
        numbers[node] = (states.node[row] == node) @ (1, 2)
        row = states.parent[row]


def _start(case: Case, line: int, first_tank: int) -> _States:
    head, tanks = case.shop.head[line], case.pasts[line].tanks
    swapped = np.array([[pair[0].number == 2] for pair in tanks])
    node = (first_tank + 2 * line + (np.arange(2) ^ swapped)).astype(np.int32)
    idle = np.where(case.shop.coat["running"][node, np.arange(len(tanks))[:, None]], 0.0, head["work"])
    return _States(node[None], idle[None], np.array([head["end"]]), np.zeros(1), np.zeros(1, np.int32))


def _after_coil(case: Case, state: State, at: int, before: _States) -> _States:
    """Every state that follows from running the coil at this position, in any of its tanks."""
    shop, settings, node, step = (
        case.shop,
        case.settings,
        state.choices.order[at],
        state.kept.step[at],
    )
    job, used = shop.job[node], np.flatnonzero(shop.coat["colour"][node] != NONE)
    options = np.array(list(product(*(range(settings.coaters[c].tanks) for c in used))), np.int32)
    parent = np.repeat(np.arange(len(before.end), dtype=np.int32), len(options))
    states = before.at(parent)
    taken = np.arange(len(parent))[:, None], used, np.tile(options, (len(before.end), 1))
    tank, coat = shop.coat[states.node[taken], used], shop.coat[node, used]
    new_colour, fresh = tank["colour"] != coat["colour"], tank["colour"] == NONE
    work = ((tank["filled"] != coat["colour"]) & ~fresh) | (coat["width"] > tank["roller"])
    wait = (work * (settings.change_min - states.idle[taken])).max(axis=1, initial=step["scrap"])
    sample = settings.sample_min * (
        (new_colour & coat["sampled"]).any(axis=1) | _starts_film(case, state, at)
    )
    arrives = max(job["ready"], state.choices.node["not_before"][node])
    calendar = case.problem.calendars[settings.resources[step["line"]]]
    start, end = _placed(calendar, np.maximum(states.end + wait + sample, arrives), job["minutes"])
    worked = start - sample - states.end + (end - start) / settings.slowdown
    idle = np.minimum(settings.change_min, states.idle + worked[:, None, None])
    states.node[taken], idle[taken] = node, 0.0
    changes = (new_colour & ~fresh).sum(axis=1) + (coat["width"] > tank["width"]).sum(axis=1)
    cost = states.cost + changes * settings.change_cost + lateness_costs(job, end)
    return _States(states.node, idle, end, cost, parent)


def _starts_film(case: Case, state: State, at: int) -> bool:
    before, node = state.choices.order[at - 1 : at + 1]
    first = before >= len(case.jobs) and case.pasts[state.kept.step["line"][at]].last is None
    return bool(case.shop.job["laminated"][node] > case.shop.job["laminated"][before]) and not first


def _placed(calendar: Calendar, earliest: Floats, minutes: float) -> tuple[Floats, Floats]:
    times, which = np.unique(earliest, return_inverse=True)
    start, end = np.array([calendar.place(time, minutes) for time in times.tolist()])[which].T
    return start, end


def _undominated(states: _States, makespan_price: float) -> _States:
    """Of states with like tanks, those that no other beats on both time and cost; the best first.

    The two tanks of a coater are interchangeable, so states are compared with their tanks sorted.
    """
    if not len(states.end):
        return states
    rank = np.argsort(states.node, axis=2)
    tanks = [np.take_along_axis(x, rank, axis=2).reshape(len(rank), -1) for x in (states.node, states.idle)]
    key = np.hstack(tanks).round(6)
    order = np.lexsort((states.cost, states.end, *key.T))
    group = np.cumsum(np.r_[True, (np.diff(key[order], axis=0) != 0).any(axis=1)])
    # Ranks that fall from group to group let one running minimum serve them all.
    cost = np.unique(states.cost, return_inverse=True)[1][order] - group * len(order)
    rows = order[np.r_[True, cost[1:] < np.minimum.accumulate(cost)[:-1]]]
    best_first = np.argsort((states.cost + makespan_price * states.end)[rows], kind="stable")
    return states.at(rows[best_first[:_MOST_STATES]].astype(np.int32))
