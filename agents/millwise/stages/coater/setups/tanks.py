"""The first pass over an order: tanks, and the changes, scrap and samples that follow from them."""

from typing import Any

import numpy as np

from millwise.search.jit import Ints, Records, inline, kernel, part
from millwise.stages.coater.arrays import NONE, Case, Choices, Shop, State
from millwise.stages.common.arrays import may_use


@inline
def scrap_between(measure: Records, before: int, node: int) -> float:
    minutes = 0.0
    for rule in range(measure.shape[1]):
        own = measure[node, rule]
        minutes = max(minutes, own.minutes * (abs(measure[before, rule].value - own.value) > own.above))
    return minutes


@inline
def _work_for(tank: Any, coat: Any) -> int:
    """How many changes the crews have yet to make before the tank can give this coat."""
    return int((tank.filled != NONE) & (tank.filled != coat.colour)) + int(coat.width > tank.roller)


@inline
def _usually_switches(active: Any, idle: Any, coat: Any, thrifty: bool) -> bool:
    """Switch when the tank in use would need work; where changes are dear, only if that adds none."""
    here, there = _work_for(active, coat), _work_for(idle, coat)
    stays = thrifty & ((there > here) | ((active.filled == coat.colour) & (there > 0)))
    return bool((here > 0) & (not stays))


@inline
def _set_frees(frees: Ints, undo: Ints, totals: Any, node: int, coater: int, entry: int) -> None:
    if frees[node, coater] != entry:
        undo[totals.undone, 0], undo[totals.undone, 1] = node, coater
        undo[totals.undone, 2], frees[node, coater] = frees[node, coater], entry
        totals.undone += 1


@inline
def _take_tanks(terms: Any, coats: Records, state: State, at: int) -> None:
    node, step, tanks = state.choices.order[at], state.trial.step[at], state.trial.tanks
    overruled, changes, sampled = state.choices.node[node].overruled, 0, False
    for coater in range(coats.shape[1]):
        active, idle, coat = tanks[at - 1, 2 * coater], tanks[at - 1, 2 * coater + 1], coats[node, coater]
        if coat.colour != NONE:
            if (terms.shuttles >> coater) & 1:
                usual = _usually_switches(coats[active, coater], coats[idle, coater], coat, terms.thrifty)
                if usual != (overruled >> coater) & 1:
                    active, idle = idle, active
            tank = coats[active, coater]
            work, new_colour = _work_for(tank, coat), tank.colour != coat.colour
            entry = 4 * at + work if (work > 0) | tank.awaited else 0
            _set_frees(state.frees, state.undo, state.totals, active, coater, entry)
            changes += int(new_colour & (tank.colour != NONE)) + int(coat.width > tank.width)
            sampled |= coat.sampled & new_colour
            active = node
        tanks[at, 2 * coater], tanks[at, 2 * coater + 1] = active, idle
    step.changes, step.sampled = changes, sampled


@part
def assign_tanks(shop: Shop, state: State, first: int, last: int) -> int:
    """Goes from `first` to `last`, and on until the tanks are as in the kept trace. Returns where it ended.

    Returns -1 if a job stands on a line that it may not use.
    """
    order, kept, tanks, job = state.choices.order, state.kept.tanks, state.trial.tanks, shop.job
    jobs, size, columns = shop.terms.jobs, len(order), tanks.shape[1]
    line = state.kept.step[max(first - 1, 0)].line
    for column in range(columns if first > 0 else 0):
        tanks[first - 1, column] = kept[first - 1, column]
    for at in range(first, size + 1):
        if at == size or order[at] >= jobs:
            for column in range(columns if at > 0 else 0):
                _set_frees(state.frees, state.undo, state.totals, tanks[at - 1, column], column // 2, 0)
            if at == size:
                break
            line = order[at] - jobs
            for column in range(columns):
                tanks[at, column] = size + 2 * line + column % 2
        else:
            before, node, step = order[at - 1], order[at], state.trial.step[at]
            if not may_use(job[node], line):
                return -1
            _take_tanks(shop.terms, shop.coat, state, at)
            step.line, step.scrap = line, 0.0
            if before < jobs or not shop.head[line].unused:
                step.scrap = scrap_between(shop.measure, before, node)
                step.sampled |= job[node].laminated & (not job[before].laminated)
        same = at >= last
        for column in range(columns if same else 0):
            same &= tanks[at, column] == kept[at, column]
        if same:
            return at
    return size - 1


@kernel
def _number_tanks(
    terms: Any, coats: Records, choices: Choices, in_use: Ints, numbers: Ints, before: Ints
) -> None:
    """Translates between tank numbers and choices.

    Where `numbers[job, coater]` is given, the choices are set to keep it; where it is 0, it is filled in.
    `in_use[line, coater]` is the number of the tank that was used last before now. `before` receives the
    node that was in the job's tank.
    """
    for coater in range(coats.shape[1]):
        active, idle, number = 0, 0, 0
        for node in choices.order:
            coat, choice, line = coats[node, coater], choices.node[node], node - terms.jobs
            if line >= 0:
                active, number = len(choices.order) + 2 * line, in_use[line, coater]
                idle = active + 1
            elif coat.colour != NONE:
                if (terms.shuttles >> coater) & 1:
                    usual = _usually_switches(coats[active, coater], coats[idle, coater], coat, terms.thrifty)
                    switches = usual != (choice.overruled >> coater) & 1
                    if numbers[node, coater] > 0 and switches != (numbers[node, coater] != number):
                        choice.overruled ^= 1 << coater
                        switches = not switches
                    if switches:
                        active, idle, number = idle, active, 3 - number
                numbers[node, coater], before[node, coater], active = number, active, node


def no_tanks(case: Case) -> Ints:
    return np.zeros((len(case.jobs), len(case.settings.coaters)), np.int32)


def numbered_tanks(case: Case, choices: Choices, numbers: Ints) -> Ints:
    """Runs `_number_tanks`, and returns `[job, coater]`: the node that was in the job's tank before it."""
    first_used = np.array([[tanks[0].number for tanks in past.tanks] for past in case.pasts], np.int32)
    before = np.zeros_like(numbers)
    _number_tanks(case.shop.terms, case.shop.coat, choices, first_used, numbers, before)
    return before
