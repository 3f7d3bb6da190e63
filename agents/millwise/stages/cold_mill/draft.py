"""A move being put together: steps taken out of the sequence, each with the place where it goes back.

A place is a key: the position that the step goes in front of, plus a fraction that orders those that go
in at one position. Places are chosen by the sequence's present times, which the move then disturbs a little.
"""

from typing import NamedTuple

import numpy as np

from millwise.search.chance import Rng, below, uniform
from millwise.search.jit import Flags, Floats, Ints, inline, part
from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, ROUGH, Shop
from millwise.stages.cold_mill.timing import Plan, line_in, step_in

JOINS, AFTER, BETWEEN, BEFORE = 0.0, 0.1, 0.4, 0.7
"""Fractions: into the load that ends here, behind the pass before, on its own, ahead of the next pass."""
NEXT_KEY = 1e-9
_SCAN = 400  # positions that the search for a place looks at


class Draft(NamedTuple):
    taken: Flags
    keys: Floats
    entries: Ints
    """These three are by step."""
    steps: Ints
    count: Ints
    """One number: how many of `steps` are taken."""


def empty_draft(steps: int) -> Draft:
    ints = [np.zeros(size, dtype=np.int32) for size in (steps, steps, 16)]
    return Draft(np.zeros(steps, dtype=np.bool_), np.zeros(steps), *ints)


@inline
def put(draft: Draft, step: int, key: float, line: int, opens: int) -> None:
    if not draft.taken[step]:
        draft.taken[step], draft.steps[draft.count[0]] = True, step
        draft.count[0] += 1
    draft.keys[step], draft.entries[step] = key, step << 8 | line << 1 | opens


@inline
def take(plan: Plan, draft: Draft, step: int) -> None:
    """Takes the step out. Unless it is given another place, it goes back where it was."""
    entry = plan.sequence[plan.position[step]]
    put(draft, step, plan.position[step] + JOINS, line_in(entry), entry & 1)


@inline
def by_width(shop: Shop, step: int) -> float:
    """A fraction below 0.2 that sorts finish passes from wide to narrow."""
    return float(200 / (1001 + shop.steps[step].width)) if shop.steps[step].kind == FINISH else 0.0


@inline
def past_load(shop: Shop, plan: Plan, position: int) -> int:
    """The first position from here that is not inside a load."""
    while position < len(plan.sequence):
        entry = plan.sequence[position]
        if entry & 1 == 1 or shop.steps[step_in(entry)].kind != ANNEAL:
            break
        position += 1
    return position


@inline
def position_at(plan: Plan, time: float) -> int:
    """The first position that starts no earlier. It is never inside a load."""
    low, high = 0, len(plan.sequence)
    while low < high:
        middle = (low + high) // 2
        if plan.timed[step_in(plan.sequence[middle])].start < time:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def any_line(shop: Shop, rng: Rng, step: int, otherwise: int) -> int:
    """A random line of the step's kind, if the step may use it."""
    mills = shop.rules[0].mills
    annealed = shop.steps[step].kind == ANNEAL
    line = mills + below(rng, len(shop.capacity) - mills) if annealed else below(rng, mills)
    return int(line) if shop.allowed[shop.steps[step].job, line] else otherwise


@inline
def _last_before(shop: Shop, plan: Plan, draft: Draft, line: int, position: int, kind: int) -> int:
    """The line's last step before this position that stays, of this kind unless that is negative."""
    for k in range(position - 1, max(-1, position - _SCAN), -1):
        step = step_in(plan.sequence[k])
        wanted = kind < 0 or shop.steps[step].kind == kind
        if line_in(plan.sequence[k]) == line and wanted and not draft.taken[step]:
            return step
    return len(plan.sequence) + line


@inline
def _place_pass(
    shop: Shop, plan: Plan, draft: Draft, rng: Rng, step: int, line: int, first: int
) -> tuple[float, float]:
    """The key and time of the first place from `first` where the pass needs no roll change of its own."""
    own = shop.steps[step]
    rough, fraction = own.kind == ROUGH, by_width(shop, step)
    before = _last_before(shop, plan, draft, line, first, -1)
    at_hand = shop.steps[before].kind == own.kind or uniform(rng) < 0.15
    if shop.steps[before].kind != own.kind:
        before = _last_before(shop, plan, draft, line, first, own.kind)
    behind = first
    for k in range(first, min(first + _SCAN, len(plan.sequence))):
        other = step_in(plan.sequence[k])
        if line_in(plan.sequence[k]) != line or shop.steps[other].kind != own.kind or draft.taken[other]:
            continue
        narrower = rough or own.width <= shop.steps[before].width
        wider = rough or own.width >= shop.steps[other].width
        new_set = plan.timed[other].opens or shop.steps[other].width > shop.steps[before].width
        if at_hand and narrower and (wider or new_set):
            break
        if wider and (narrower or new_set):
            return k + BEFORE + fraction, plan.timed[other].start
        before, behind, at_hand = other, k + 1, True
    return past_load(shop, plan, behind) + AFTER + fraction, plan.timed[before].end


@inline
def _load_with_room(shop: Shop, plan: Plan, draft: Draft, step: int, first: int, latest: float) -> int:
    """The position of the first load from `first` that the coil can join by `latest`, or -1."""
    own, k = shop.steps[step], first
    while k < min(first + _SCAN, len(plan.sequence)):
        leader, line = step_in(plan.sequence[k]), line_in(plan.sequence[k])
        if plan.timed[leader].start > latest:
            break
        stop = past_load(shop, plan, k + 1)
        if shop.capacity[line] > 0 and shop.steps[leader].alloy == own.alloy and shop.allowed[own.job, line]:
            weight = 0.0
            for member in range(k, stop):
                if not draft.taken[step_in(plan.sequence[member])]:
                    weight += shop.steps[step_in(plan.sequence[member])].weight
            if weight > 0 and weight + own.weight <= shop.capacity[line]:
                return k
        k = stop
    return -1


@inline
def _place_anneal(
    shop: Shop, plan: Plan, draft: Draft, rng: Rng, step: int, first: int, time: float
) -> float:
    """Joins a load that has room soon enough, else opens one in the freest of a few furnaces."""
    line = line_in(draft.entries[step])
    load = _load_with_room(shop, plan, draft, step, first, time + 3 * uniform(rng) * shop.steps[step].minutes)
    if load >= 0:
        put(draft, step, past_load(shop, plan, load + 1) + JOINS, line_in(plan.sequence[load]), 0)
        return float(plan.timed[step_in(plan.sequence[load])].start)
    free_at = np.inf
    for _ in range(3):
        other = any_line(shop, rng, step, line)
        its = plan.timed[_last_before(shop, plan, draft, other, first, -1)].end
        if its < free_at:
            line, free_at = other, its
    put(draft, step, max(first, position_at(plan, free_at)) + BETWEEN, line, 1)
    return free_at


@part
def route(
    shop: Shop, plan: Plan, draft: Draft, rng: Rng, step: int, time: float, placed: bool, hurry: bool
) -> None:
    """Gives the step its first natural place from `time`, unless it is `placed` to start then already.

    The coil's later steps follow in the same way: all of them in a `hurry`, else those left too early.
    """
    while True:
        own = shop.steps[step]
        if not placed:
            floor = 0.0
            if not own.first:
                floor = draft.keys[step - 1] if draft.taken[step - 1] else plan.position[step - 1] + 1.0
            first = past_load(shop, plan, max(int(floor), position_at(plan, time)))
            take(plan, draft, step)
            if own.kind == ANNEAL:
                start = _place_anneal(shop, plan, draft, rng, step, first, time)
            else:
                line = any_line(shop, rng, step, line_in(draft.entries[step]))
                key, start = _place_pass(shop, plan, draft, rng, step, line, first)
                put(draft, step, key, line, 0)
            draft.keys[step] = max(draft.keys[step], floor + NEXT_KEY)
            time = max(time, start)
        if own.last:
            return
        # A pass that comes directly after takes the same place, so it is not timed from this one's end.
        directly = own.kind == ROUGH and own.cooling == 0 and shop.steps[step + 1].kind == ROUGH
        time += 0.0 if directly else own.minutes + own.cooling
        step, placed = step + 1, False
        in_turn = plan.position[step] >= int(draft.keys[step - 1]) and not draft.taken[step]
        if in_turn and not hurry and plan.timed[step].start >= time - uniform(rng) * own.cooling / 4:
            return


@part
def write_trial(shop: Shop, plan: Plan, draft: Draft) -> tuple[int, int]:
    """Writes the drafted move to `plan.trial`, empties the draft, and returns the range that differs."""
    count, low, high = draft.count[0], len(plan.sequence), 0
    for n in range(count):
        step, at = draft.steps[n], n
        while at > 0 and draft.keys[draft.steps[at - 1]] > draft.keys[step]:
            draft.steps[at] = draft.steps[at - 1]
            at -= 1
        draft.steps[at] = step
        low = min(low, min(plan.position[step], int(draft.keys[step])))
        high = max(high, max(plan.position[step] + 1, int(draft.keys[step])))
    high = past_load(shop, plan, high)
    leaderless = -1  # a furnace whose load has lost its first coil: the next one opens it
    k, n = low, 0
    for at in range(low, high):
        while k < high and draft.taken[step_in(plan.sequence[k])] and not _is_due(draft, n, k):
            if plan.sequence[k] & 1 == 1 and shop.capacity[line_in(plan.sequence[k])] > 0:
                leaderless = line_in(plan.sequence[k])
            k += 1
        if k == high or _is_due(draft, n, k):
            entry, n = draft.entries[draft.steps[n]], n + 1
        else:
            entry, k = plan.sequence[k], k + 1
        if line_in(entry) == leaderless:
            entry, leaderless = entry | 1, -1
        plan.trial[at] = entry
    for n in range(count):
        draft.taken[draft.steps[n]] = False
    draft.count[0] = 0
    return low, high


@inline
def _is_due(draft: Draft, n: int, position: int) -> bool:
    """Whether the draft's n-th step goes in before this position."""
    return bool(n < draft.count[0] and draft.keys[draft.steps[n]] < position + 1)
