"""Anneals one list of orders for the whole plant: in turn, each goes to the lines that end it soonest.

Every change of the list changes all stages to suit, so this finds a plan's rough shape much sooner than moves
of single jobs do. It knows nothing of campaigns, of waiting or of the price of change.
"""

import math
from typing import NamedTuple

import numpy as np

from millwise.coordination.flow.arrays import RISEN, Choices, Model
from millwise.coordination.flow.setups import BARRED, setup_between
from millwise.search.jit import Floats, Ints, kernel, part
from millwise.search.rng import Rng, allowance, below, short, uniform
from millwise.stages.common.calendars import place
from millwise.stages.common.coarse import NONE
from millwise.stages.common.prices import is_late, job_cost, plan_cost

_COST, _MAKESPAN, _LATE = range(3)
_LONGEST_RUN = 12


class Dispatch(NamedTuple):
    orders: Ints
    """Each order's first node. The rows are the current list, the one under trial, and the best."""
    free_at: Floats
    """`[k, line]`, after the first k orders of the current list. The last row is for the trial."""
    last: Ints
    """Likewise, each line's last node."""
    sums: Floats
    """Likewise, the cost, the makespan and the late orders."""
    lines: Ints
    """By node, where it was last put."""


def new_dispatch(model: Model, starts: Floats) -> Dispatch:
    """Lists the orders by the mean of their nodes' `starts`."""
    fixed = model.fixed
    firsts = np.flatnonzero(~fixed["head"] & (fixed["source"] == NONE))
    total, count, nodes = np.zeros(len(firsts)), np.zeros(len(firsts)), firsts
    while (going := nodes != NONE).any():
        total, count = total + going * starts[nodes], count + going
        nodes = np.where(going, fixed["target"][nodes], NONE)
    orders, rows = firsts[np.argsort(total / count, kind="stable")].astype(np.int32), len(firsts) + 2
    return Dispatch(
        np.tile(orders, (3, 1)),
        np.tile(model.lines["free_at"], (rows, 1)),
        np.tile(np.flatnonzero(fixed["head"])[:-1].astype(np.int32), (rows, 1)),
        np.tile([0.0, model.plant["past_end"][0], 0.0], (rows, 1)),
        np.zeros(len(fixed), np.int32),
    )


def choices_of(model: Model, dispatch: Dispatch) -> Choices:
    """Those of the current list."""
    fixed, nodes = model.fixed, dispatch.orders[0]
    ranks, lines = np.full(len(fixed), -1), dispatch.lines.copy()
    places = np.arange(len(nodes))
    while len(nodes):
        ranks[nodes], nodes = places, fixed["target"][nodes]
        places, nodes = places[nodes != NONE], nodes[nodes != NONE]
    lines[fixed["head"]] = np.arange(fixed["head"].sum())
    sequence = np.lexsort((ranks, lines)).astype(np.int32)
    return Choices.of(sequence)


@part
def _dispatch_from(model: Model, dispatch: Dispatch, first: int, bound: float, record: bool) -> float:
    """The value of the list under trial. Once it is known to be above the bound, any such number."""
    free_at, last, sums, row = dispatch.free_at, dispatch.last, dispatch.sums, len(dispatch.sums) - 1
    for line in range(len(model.lines)):
        free_at[row, line], last[row, line] = free_at[first, line], last[first, line]
    cost, makespan, late = sums[first, _COST], sums[first, _MAKESPAN], int(sums[first, _LATE])
    for at in range(first, row - 1):
        number, arrival = dispatch.orders[1, at], -math.inf
        while number != NONE:
            fixed = model.fixed[number]
            stage, arrival = model.stages[fixed.stage], max(arrival, fixed.ready)
            least, chosen, begin, done, price = math.inf, 0, 0.0, 0.0, 0.0
            for own in range(stage.stop - stage.heads):
                line, minutes, setup, setup_cost = (
                    stage.first_line + own,
                    model.minutes[number, own],
                    0.0,
                    0.0,
                )
                if minutes == math.inf:
                    continue
                if stage.setups:
                    setup, setup_cost = setup_between(model, last[row, line], number)
                start, end = place(model.calendar, line, max(arrival, free_at[row, line] + setup), minutes)
                rank = end + setup + 1e-6 * (min(setup_cost, 1e15) - free_at[row, line])
                if rank < least:
                    least, chosen, begin, done, price = rank, line, start, end, min(setup_cost, BARRED)
            free_at[row, chosen], last[row, chosen], dispatch.lines[number] = done, number, chosen
            done += fixed.dwell
            cost, late = cost + price + job_cost(fixed, begin, done), late + is_late(fixed, done)
            number, arrival, makespan = fixed.target, done + stage.transfer, max(makespan, done)
        if record:
            for line in range(len(model.lines)):
                free_at[at + 1, line], last[at + 1, line] = free_at[row, line], last[row, line]
            sums[at + 1, _COST], sums[at + 1, _MAKESPAN], sums[at + 1, _LATE] = cost, makespan, late
        elif cost > bound:
            break
    return float(cost + plan_cost(model.plant[0], makespan, late))


@part
def _change_list(orders: Ints, rng: Rng) -> tuple[int, int]:
    """Swaps two orders, or moves a few. Returns the range that has changed."""
    count = orders.shape[1]
    length, choice = 1 + short(rng, count - 1), uniform(rng)
    first = below(rng, count - length + 1)
    if choice < 0.3:
        orders[1, first], orders[1, first + length - 1] = orders[0, first + length - 1], orders[0, first]
        return first, first + length
    run = 1 if choice < 0.75 else short(rng, min(_LONGEST_RUN, length - 1))
    turn = run if uniform(rng) < 0.5 else length - run
    for k in range(length):
        orders[1, first + k] = orders[0, first + (k + turn if k + turn < length else k + turn - length)]
    return first, first + length


@kernel
def dispatch_slice(
    model: Model, dispatch: Dispatch, least: float, rng: Rng, temperature: float, moves: int, tally: Floats
) -> float:
    """Returns the least value so far. Without moves, it only fills in the current list's `lines`."""
    orders, value, first, stop = (
        dispatch.orders,
        math.inf,
        0 * moves,
        0,
    )  # not the literal 0, for which Numba would compile twice
    for count in range(-1, moves):
        if count >= 0:
            first, stop = _change_list(orders, rng)
        bound = value + allowance(rng, temperature) + 1e-7
        taken = count < 0 or _dispatch_from(model, dispatch, first, bound, count < 0) <= bound
        for at in range(first, stop):
            orders[int(not taken), at] = orders[int(taken), at]
        if taken:
            before, value = value, _dispatch_from(model, dispatch, first, bound, count < moves)
            tally[0, RISEN] += value > before + 1e-7
            for at in range(orders.shape[1] if value < least - 1e-7 else 0):
                orders[2, at] = orders[0, at]
            least = min(least, value)
    return least
