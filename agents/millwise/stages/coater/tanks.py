"""The first pass over an order: tanks, and the changes, scrap and samples that follow from them."""

from typing import Any

from millwise.search.jit import Ints, inline, kernel, part
from millwise.stages.coater.arrays import NONE, Coils
from millwise.stages.coater.state import Choices, Search


@inline
def scrap_between(coils: Coils, before: int, node: int) -> float:
    minutes = 0.0
    for rule in range(len(coils.scrap)):
        unlike = abs(coils.measures[before, rule] - coils.measures[node, rule]) > coils.scrap[rule, 0]
        minutes = max(minutes, coils.scrap[rule, 1] * unlike)
    return minutes


@inline
def work_for(tank: Any, coat: Any) -> int:
    """How many changes the crews have yet to make before the tank can give this coat."""
    return int((tank.filled != NONE) & (tank.filled != coat.colour)) + int(coat.width > tank.roller)


@inline
def usually_switches(active: Any, idle: Any, coat: Any, thrifty: bool) -> bool:
    """Switch when the tank in use would need work; where changes are dear, only if that adds none."""
    here, there = work_for(active, coat), work_for(idle, coat)
    stays = thrifty & (active.filled == coat.colour) & (there > 0)
    return (here > 0) & (not stays) & ((not thrifty) | (there <= here))


@inline
def _set_frees(search: Search, node: int, coater: int, entry: int) -> None:
    if search.frees[node, coater] != entry:
        totals = search.totals[0]
        search.undo[totals.undone, 0], search.undo[totals.undone, 1] = node, coater
        search.undo[totals.undone, 2] = search.frees[node, coater]
        search.frees[node, coater] = entry
        totals.undone += 1


@inline
def _take_tanks(coils: Coils, search: Search, at: int, node: int) -> None:
    step, tanks, thrifty = search.trial.step[at], search.trial.tanks, coils.terms[0].thrifty
    overruled, changes, sampled = search.choices.overruled[node], 0, False
    for coater in range(len(coils.shuttle)):
        active, idle, coat = (
            tanks[at - 1, 2 * coater],
            tanks[at - 1, 2 * coater + 1],
            coils.coat[node, coater],
        )
        if coat.colour != NONE:
            if coils.shuttle[coater]:
                usual = usually_switches(coils.coat[active, coater], coils.coat[idle, coater], coat, thrifty)
                if usual != (overruled >> coater) & 1:
                    active, idle = idle, active
            tank = coils.coat[active, coater]
            work, new_colour = work_for(tank, coat), tank.colour != coat.colour
            _set_frees(search, active, coater, 4 * at + work if work > 0 or tank.awaited else 0)
            changes += int(new_colour & (tank.colour != NONE)) + int(coat.width > tank.width)
            sampled |= coat.sampled & new_colour
            active = node
        tanks[at, 2 * coater], tanks[at, 2 * coater + 1] = active, idle
    step.changes, step.sampled = changes, sampled


@part
def assign_tanks(coils: Coils, search: Search, first: int, last: int) -> int:
    """Goes from `first` to `last`, and on until the tanks are as in the kept trace. Returns where it ended.

    Returns -1 if a job stands on a line that it may not use.
    """
    order, kept, trial = search.choices.order, search.kept, search.trial
    jobs, size, columns = len(coils.minutes), len(order), trial.tanks.shape[1]
    line = kept.step[max(first - 1, 0)].line
    for column in range(columns if first > 0 else 0):
        trial.tanks[first - 1, column] = kept.tanks[first - 1, column]
    for at in range(first, size + 1):
        if at == size or order[at] >= jobs:
            for column in range(columns if at > 0 else 0):
                _set_frees(search, trial.tanks[at - 1, column], column // 2, 0)
            if at == size:
                break
            line = order[at] - jobs
            for column in range(columns):
                trial.tanks[at, column] = size + 2 * line + column % 2
        else:
            before, node, step = order[at - 1], order[at], trial.step[at]
            if not coils.allowed[node, line]:
                return -1
            _take_tanks(coils, search, at, node)
            step.scrap = 0.0
            if before < jobs or not coils.head[line].unused:
                step.scrap = scrap_between(coils, before, node)
                step.sampled |= coils.laminated[node] & (not coils.laminated[before])
        trial.step[at].line = line
        if at >= last:
            same = True
            for column in range(columns):
                same &= trial.tanks[at, column] == kept.tanks[at, column]
            if same:
                return at
    return size - 1


@kernel
def number_tanks(coils: Coils, choices: Choices, first_used: Ints, numbers: Ints, before: Ints) -> None:
    """Translates between tank numbers and choices.

    Where `numbers[job, coater]` is given, the choices are set to keep it; where it is 0, it is filled in.
    `first_used[line, coater]` is the number of the tank that was used last before now. `before` receives
    the node that was in the job's tank.
    """
    jobs, size = len(coils.minutes), len(choices.order)
    for coater in range(len(coils.shuttle)):
        active, idle, number = 0, 0, 0
        for node in choices.order:
            coat = coils.coat[node, coater]
            if node >= jobs:
                active, number = size + 2 * (node - jobs), first_used[node - jobs, coater]
                idle = active + 1
            elif coat.colour != NONE:
                if coils.shuttle[coater]:
                    thrifty = coils.terms[0].thrifty
                    usual = usually_switches(
                        coils.coat[active, coater], coils.coat[idle, coater], coat, thrifty
                    )
                    switches = usual != (choices.overruled[node] >> coater) & 1
                    if numbers[node, coater] > 0 and switches != (numbers[node, coater] != number):
                        choices.overruled[node] ^= 1 << coater
                        switches = not switches
                    if switches:
                        active, idle, number = idle, active, 3 - number
                numbers[node, coater], before[node, coater], active = number, active, node
