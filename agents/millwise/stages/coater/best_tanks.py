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
from millwise.stages.coater.arrays import NONE
from millwise.stages.coater.encode import Case, value_of
from millwise.stages.coater.state import Search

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
    coaters = case.problem.settings.coaters
    shuttles = sum(coater.tanks > 1 for coater in coaters)
    return case.problem.settings.crews >= len(coaters) and 0 < shuttles <= _MOST_SHUTTLES


def with_best_tanks(case: Case, search: Search, countdown: Countdown) -> Search:
    """The same order with the best tanks, if that is better once the real crews are timed."""
    choices, numbers = search.choices.copy(), case.no_tanks()
    case.number_tanks(choices, numbers)
    heads = [*search.position[len(case.problem.jobs) :].tolist(), len(choices.order)]
    for line in range(len(case.pasts)):
        _choose(case, search, line, range(heads[line] + 1, heads[line + 1]), numbers, countdown)
    case.number_tanks(choices, numbers)
    choices.node["held"] = 0
    return min(search, case.timed(choices), key=value_of)


def _choose(
    case: Case, search: Search, line: int, places: range, numbers: Ints, countdown: Countdown
) -> None:
    """Writes one line's tanks into `numbers`, unless there are no better ones or time runs out."""
    steps, nodes, price = (
        search.kept.step[places],
        search.choices.order[places],
        case.problem.makespan_per_min,
    )
    least = case.coils.job["minutes"][nodes] + steps["scrap"]
    to_beat = steps["cost"].sum() + price * steps["end"].max(initial=0.0) - EPS
    layers = [_start(case, line, len(search.position))]
    for at, rest in zip(places, least.sum() - np.cumsum(least), strict=True):
        states = _after_coil(case, search, at, layers[-1])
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
    head, tanks = case.coils.head[line], case.pasts[line].tanks
    swapped = np.array([[its[0].number == 2] for its in tanks])
    node = (first_tank + 2 * line + (np.arange(2) ^ swapped)).astype(np.int32)
    idle = np.where(case.coils.coat["running"][node, np.arange(len(tanks))[:, None]], 0.0, head["work"])
    return _States(node[None], idle[None], np.array([head["end"]]), np.zeros(1), np.zeros(1, np.int32))


def _after_coil(case: Case, search: Search, at: int, before: _States) -> _States:
    """Every state that follows from running the coil at this position, in any of its tanks."""
    coils, settings, node, step = (
        case.coils,
        case.problem.settings,
        search.choices.order[at],
        search.kept.step[at],
    )
    job, used = coils.job[node], np.flatnonzero(coils.coat["colour"][node] != NONE)
    options = np.array(list(product(*(range(settings.coaters[c].tanks) for c in used))), np.int32)
    parent = np.repeat(np.arange(len(before.end), dtype=np.int32), len(options))
    states = before.at(parent)
    taken = np.arange(len(parent))[:, None], used, np.tile(options, (len(before.end), 1))
    tank, coat = coils.coat[states.node[taken], used], coils.coat[node, used]
    new_colour, fresh = tank["colour"] != coat["colour"], tank["colour"] == NONE
    work = ((tank["filled"] != coat["colour"]) & ~fresh) | (coat["width"] > tank["roller"])
    wait = (work * (settings.change_min - states.idle[taken])).max(axis=1, initial=step["scrap"])
    sample = settings.sample_min * (
        (new_colour & coat["sampled"]).any(axis=1) | _starts_film(case, search, at)
    )
    arrives = max(job["ready"], search.choices.node["not_before"][node])
    calendar = case.problem.calendars[settings.resources[step["line"]]]
    start, end = _placed(calendar, np.maximum(states.end + wait + sample, arrives), job["minutes"])
    worked = start - sample - states.end + (end - start) / settings.slowdown
    idle = np.minimum(settings.change_min, states.idle + worked[:, None, None])
    states.node[taken], idle[taken] = node, 0.0
    changes = (new_colour & ~fresh).sum(axis=1) + (coat["width"] > tank["width"]).sum(axis=1)
    over = np.maximum(0.0, end - job["due"])
    cost = states.cost + changes * settings.change_cost + (over > EPS) * job["late_cost"]
    cost += job["late_per_min"] * over + job["need_per_min"] * np.maximum(0.0, end - job["needed_by"])
    return _States(states.node, idle, end, cost, parent)


def _starts_film(case: Case, search: Search, at: int) -> bool:
    before, node = search.choices.order[at - 1 : at + 1]
    first = before >= len(case.problem.jobs) and case.pasts[search.kept.step["line"][at]].last is None
    return bool(case.coils.job["laminated"][node] > case.coils.job["laminated"][before]) and not first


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
