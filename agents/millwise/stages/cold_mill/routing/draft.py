"""A move being put together: steps taken out of the sequence, each with the place where it goes back.

A place is a key: the position that the step goes in front of, plus a fraction that orders those that go
in at one position. Places are chosen by the sequence's present times, which the move then disturbs a little.
"""

from typing import Any, NamedTuple

import numpy as np

from millwise.search.jit import Longs, Records, inline, part
from millwise.search.rng import Rng, below, uniform
from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, ROUGH, Shop
from millwise.stages.cold_mill.timing import State, line_in, step_in
from millwise.stages.common.arrays import record_type

JOINS, AFTER, BETWEEN, BEFORE = 0.0, 0.1, 0.4, 0.7
"""Fractions: into the load that ends here, behind the pass before, on its own, ahead of the next pass."""
NEXT_KEY = 1e-9
_SCAN = 400  # positions that the search for a place looks at
_PLACE = record_type("key time", "entry", "taken asked placed all_steps")


class Draft(NamedTuple):
    places: Records
    """For each step that is `taken`: its key, its entry, and what `ask` has noted."""
    steps: Longs
    """The steps taken. The last number counts them."""


def empty_draft(steps: int) -> Draft:
    return Draft(np.zeros(steps, dtype=_PLACE), np.zeros(steps + 1, dtype=np.int64))


@inline
def put(draft: Draft, step: int, key: float, line: int) -> None:
    """Gives the step a place, in which it opens no campaign unless it must."""
    place = draft.places[step]
    if not place.taken:
        place.taken, place.asked, draft.steps[draft.steps[-1]] = True, False, step
        draft.steps[-1] += 1
    place.key, place.entry = key, step << 8 | line << 1


@inline
def take(state: State, draft: Draft, step: int) -> None:
    """Takes the step out. Unless it is given another place, it goes back where it was."""
    entry = state.sequence[state.position[step]]
    put(draft, step, state.position[step] + JOINS, line_in(entry))
    draft.places[step].entry = entry


@inline
def ask(place: Any, time: float, placed: bool, all_steps: bool) -> None:
    """Asks `route` for a taken step's first natural place from `time`, unless it is `placed` there already.

    The coil's later steps follow in the same way: `all_steps`, or else those left too early.
    """
    place.asked, place.time, place.placed, place.all_steps = True, time, placed, all_steps


@inline
def by_width(shop: Shop, step: int) -> float:
    """A fraction below 0.2 that sorts finish passes from wide to narrow."""
    return float(200 / (1001 + shop.steps[step].width)) if shop.steps[step].kind == FINISH else 0.0


@inline
def past_load(shop: Shop, state: State, position: int) -> int:
    """The first position from here that is not inside a load."""
    while position < len(state.sequence):
        entry = state.sequence[position]
        if entry & 1 == 1 or shop.steps[step_in(entry)].kind != ANNEAL:
            break
        position += 1
    return position


@inline
def position_at(state: State, time: float) -> int:
    """The first position that starts no earlier. It is never inside a load."""
    low, high = 0, len(state.sequence)
    while low < high:
        middle = (low + high) // 2
        if state.timed[step_in(state.sequence[middle])].start < time:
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


@part
def _last_before(
    shop: Shop, state: State, draft: Draft, step: int, line: int, first: int
) -> tuple[int, bool]:
    """The line's last step of this one's kind before `first`, and whether no other kind has come since."""
    latest = True
    for k in range(first - 1, max(-1, first - _SCAN), -1):
        other = step_in(state.sequence[k])
        if line_in(state.sequence[k]) == line and not draft.places[other].taken:
            if shop.steps[other].kind == shop.steps[step].kind:
                return other, latest
            latest = False
    past = len(state.sequence) + line
    return past, latest and shop.steps[past].kind == shop.steps[step].kind


@part
def _place_pass(
    shop: Shop, state: State, draft: Draft, rng: Rng, step: int, line: int, first: int
) -> tuple[float, float]:
    """The key and time of the first place from `first` where the pass needs no roll change of its own."""
    own = shop.steps[step]
    rough, fraction = own.kind == ROUGH, by_width(shop, step)
    before, at_hand = _last_before(shop, state, draft, step, line, first)
    at_hand = at_hand or uniform(rng) < 0.15
    behind = first
    for k in range(first, min(first + _SCAN, len(state.sequence))):
        other = step_in(state.sequence[k])
        if (
            line_in(state.sequence[k]) != line
            or shop.steps[other].kind != own.kind
            or draft.places[other].taken
        ):
            continue
        narrower = rough or own.width <= shop.steps[before].width
        wider = rough or own.width >= shop.steps[other].width
        new_set = state.timed[other].opens or shop.steps[other].width > shop.steps[before].width
        if at_hand and narrower and (wider or new_set):
            break
        if wider and (narrower or new_set):
            return k + BEFORE + fraction, state.timed[other].start
        before, behind, at_hand = other, k + 1, True
    return past_load(shop, state, behind) + AFTER + fraction, state.timed[before].end


@part
def _load_with_room(shop: Shop, state: State, draft: Draft, step: int, first: int, latest: float) -> int:
    """The position of the first load from `first` that the coil can join by `latest`, or -1."""
    own, k = shop.steps[step], first
    while k < min(first + _SCAN, len(state.sequence)):
        leader, line = step_in(state.sequence[k]), line_in(state.sequence[k])
        if state.timed[leader].start > latest:
            break
        stop = past_load(shop, state, k + 1)
        if (
            shop.capacity[line] > 0
            and shop.steps[leader].load_class == own.load_class
            and shop.allowed[own.job, line]
        ):
            weight = 0.0
            for member in range(k, stop):
                if not draft.places[step_in(state.sequence[member])].taken:
                    weight += shop.steps[step_in(state.sequence[member])].weight
            if weight > 0 and weight + own.weight <= shop.capacity[line]:
                return k
        k = stop
    return -1


@part
def _place_anneal(
    shop: Shop, state: State, draft: Draft, rng: Rng, step: int, first: int, time: float
) -> float:
    """Joins a load that has room soon enough, else opens one in the freest of a few furnaces."""
    line = line_in(draft.places[step].entry)
    load = _load_with_room(
        shop, state, draft, step, first, time + 3 * uniform(rng) * shop.steps[step].minutes
    )
    if load >= 0:
        put(draft, step, past_load(shop, state, load + 1) + JOINS, line_in(state.sequence[load]))
        return float(state.timed[step_in(state.sequence[load])].start)
    free_at = np.inf
    for _ in range(3):
        other = any_line(shop, rng, step, line)
        ends_at = state.timed[_last_before(shop, state, draft, step, other, first)[0]].end
        if ends_at < free_at:
            line, free_at = other, ends_at
    put(draft, step, max(first, position_at(state, free_at)) + BETWEEN, line)
    draft.places[step].entry |= 1
    return free_at


@part
def route(shop: Shop, state: State, draft: Draft, rng: Rng, step: int) -> None:
    """Finds the places that `ask` has asked for."""
    time, placed, all_steps = draft.places[step].time, draft.places[step].placed, draft.places[step].all_steps
    while True:
        own = shop.steps[step]
        if not placed:
            floor = 0.0
            if not own.first:
                floor = (
                    draft.places[step - 1].key
                    if draft.places[step - 1].taken
                    else state.position[step - 1] + 1.0
                )
            first = past_load(shop, state, max(int(floor), position_at(state, time)))
            take(state, draft, step)
            if own.kind == ANNEAL:
                start = _place_anneal(shop, state, draft, rng, step, first, time)
            else:
                line = any_line(shop, rng, step, line_in(draft.places[step].entry))
                key, start = _place_pass(shop, state, draft, rng, step, line, first)
                put(draft, step, key, line)
            draft.places[step].key = max(draft.places[step].key, floor + NEXT_KEY)
            time = max(time, start)
        if own.last:
            return
        # A pass that comes directly after takes the same place, so it is not timed from this one's end.
        directly = own.kind == ROUGH and own.cooling == 0 and shop.steps[step + 1].kind == ROUGH
        time += 0.0 if directly else own.minutes + own.cooling
        step, placed = step + 1, False
        in_turn = state.position[step] >= int(draft.places[step - 1].key) and not draft.places[step].taken
        if in_turn and not all_steps and state.timed[step].start >= time - uniform(rng) * own.cooling / 4:
            return


@part
def write_trial(shop: Shop, state: State, draft: Draft) -> tuple[int, int]:
    """Writes the drafted move to `state.trial`, empties the draft, and returns the range that differs."""
    count, low, high = draft.steps[-1], len(state.sequence), 0
    for n in range(count):
        step, at = draft.steps[n], n
        while at > 0 and draft.places[draft.steps[at - 1]].key > draft.places[step].key:
            draft.steps[at] = draft.steps[at - 1]
            at -= 1
        draft.steps[at] = step
        low = min(low, min(state.position[step], int(draft.places[step].key)))
        high = max(high, max(state.position[step] + 1, int(draft.places[step].key)))
    high = past_load(shop, state, high)
    leaderless = -1  # a furnace whose load has lost its first coil: the next one opens it
    k, n = low, 0
    for at in range(low, high):
        goes_in = int(draft.places[draft.steps[n]].key) if n < count else high
        while k < goes_in and draft.places[step_in(state.sequence[k])].taken:
            if state.sequence[k] & 1 == 1 and shop.capacity[line_in(state.sequence[k])] > 0:
                leaderless = line_in(state.sequence[k])
            k += 1
        if k >= goes_in:
            entry, n = draft.places[draft.steps[n]].entry, n + 1
        else:
            entry, k = state.sequence[k], k + 1
        if line_in(entry) == leaderless:
            entry, leaderless = entry | 1, -1
        state.trial[at] = entry
    for n in range(count):
        draft.places[draft.steps[n]].taken = False
    draft.steps[-1] = 0
    while low < high and state.trial[low] == state.sequence[low]:
        low += 1
    return low, high
