"""The search's moves. Each begins from one step, and drafts new places for it and for others."""

import math

from millwise.search.jit import inline, part
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, Shop
from millwise.stages.cold_mill.routing.draft import (
    BETWEEN,
    JOINS,
    NEXT_KEY,
    Draft,
    any_line,
    ask,
    by_width,
    past_load,
    position_at,
    put,
    take,
)
from millwise.stages.cold_mill.timing import State, line_in, step_in

_LONGEST_RUN = 200
_FURTHEST_MIN = 7200.0


@inline
def _some_minutes(shop: Shop, rng: Rng, step: int) -> float:
    """From part of a pass to some days, as likely in each doubling."""
    least = min(shop.steps[step].minutes, 120.0) / 2
    return float(least * math.exp(uniform(rng) * math.log(_FURTHEST_MIN / least)))


@part
def _another_time(shop: Shop, state: State, rng: Rng, step: int) -> float:
    ready, start, draw = state.timed[step].order_ready, state.timed[step].start, uniform(rng)
    if draw < 0.4:
        return float(max(ready, start) + _some_minutes(shop, rng, step))
    soonest = ready - (0.0 if uniform(rng) < 0.5 else _some_minutes(shop, rng, step) / 16)
    return float(soonest if draw < 0.5 else max(soonest, start - _some_minutes(shop, rng, step)))


@inline
def _line_of(state: State, step: int) -> int:
    return line_in(state.sequence[state.position[step]])


@part
def _neighbour(shop: Shop, state: State, rng: Rng, step: int) -> int:
    """Another step of its kind, and for an anneal of its class, mostly close by. The step if none is."""
    own, way = shop.steps[step], 1 if uniform(rng) < 0.5 else -1
    k = state.position[step] + way * short(rng, min(len(state.sequence), _LONGEST_RUN))
    for _ in range(_LONGEST_RUN):
        if k < 0 or k >= len(state.sequence):
            break
        other = shop.steps[step_in(state.sequence[k])]
        if (
            other.kind == own.kind
            and other.job != own.job
            and (own.kind != ANNEAL or other.load_class == own.load_class)
        ):
            return step_in(state.sequence[k])
        k += way
    return step


@part
def _campaign_start(shop: Shop, state: State, step: int) -> int:
    """The position of the first step in this one's roll set or load."""
    line, first = _line_of(state, step), state.position[step]
    for k in range(first, max(-1, first - 2 * _LONGEST_RUN), -1):
        other = step_in(state.sequence[k])
        if line_in(state.sequence[k]) == line and shop.steps[other].kind == shop.steps[step].kind:
            first = k
            if state.timed[other].opens:
                break
    return int(first)


@part
def reroute(shop: Shop, state: State, draft: Draft, rng: Rng, step: int) -> None:
    """Sends the coil another way from this step on, by places that suit it."""
    time = _another_time(shop, state, rng, step)
    all_steps = time < state.timed[step].start and uniform(rng) < 0.6
    take(state, draft, step)
    ask(draft.places[step], time, False, all_steps)


@part
def swap(shop: Shop, state: State, draft: Draft, rng: Rng, step: int) -> None:
    """Two steps change places; or two finish passes change sets, each to where its width belongs."""
    other = _neighbour(shop, state, rng, step)
    own, partner = shop.steps[step], shop.steps[other]
    if not (
        shop.allowed[own.job, _line_of(state, other)] and shop.allowed[partner.job, _line_of(state, step)]
    ):
        return
    exactly = own.kind != FINISH or own.width == partner.width or uniform(rng) < 0.1
    take(state, draft, step)
    take(state, draft, other)
    for _ in range(2):
        time = state.timed[other].start
        if exactly:
            key = (
                past_load(shop, state, state.position[other] + 1)
                if own.kind == ANNEAL
                else state.position[other]
            )
            put(draft, step, key + JOINS, _line_of(state, other))
        else:
            time = state.timed[step_in(state.sequence[_campaign_start(shop, state, other)])].start
        all_steps = time < state.timed[step].start and uniform(rng) < 0.4
        ask(draft.places[step], time, exactly, all_steps)
        step, other = other, step


@part
def move_run(shop: Shop, state: State, draft: Draft, rng: Rng, step: int) -> None:
    """Moves a run of passes of one kind, or a whole load, to any time and line."""
    line, kind = _line_of(state, step), shop.steps[step].kind
    whole = kind == ANNEAL or uniform(rng) < 0.3
    first = _campaign_start(shop, state, step) if whole else int(state.position[step])
    leader = step_in(state.sequence[first])
    time, target = _another_time(shop, state, rng, leader), any_line(shop, rng, step, line)
    position = position_at(state, time)
    if kind != ANNEAL and uniform(rng) < 0.6:
        position = _next_roll_change(shop, state, target, position)
        time = max(time, state.timed[step_in(state.sequence[max(position - 1, 0)])].start)
    left, key = _LONGEST_RUN if whole else short(rng, 16), position + BETWEEN
    for k in range(first, min(first + _LONGEST_RUN, len(state.sequence))):
        other = step_in(state.sequence[k])
        if line_in(state.sequence[k]) != line:
            continue
        ended = shop.steps[other].kind != kind or (k > first and state.timed[other].opens)
        if ended or left == 0 or not shop.allowed[shop.steps[other].job, target]:
            break
        left, key = left - 1, key + 1000 * NEXT_KEY
        put(draft, other, key, target)
        draft.places[other].entry |= state.sequence[k] & 1
    all_steps = kind == ANNEAL and uniform(rng) < 0.3
    for n in range(draft.steps[-1]):
        other = draft.steps[n]
        if not shop.steps[other].last and not draft.places[other + 1].taken:
            ask(draft.places[other], time, True, all_steps)


@inline
def _next_roll_change(shop: Shop, state: State, line: int, position: int) -> int:
    for k in range(position, min(position + _LONGEST_RUN, len(state.sequence))):
        if line_in(state.sequence[k]) == line and state.timed[step_in(state.sequence[k])].changes:
            return k
    return len(state.sequence) if position + _LONGEST_RUN >= len(state.sequence) else position


@inline
def _mark(shop: Shop, state: State, step: int, measure: int) -> float:
    """What a campaign is divided by: nothing, arrival, urgency or place."""
    job = shop.jobs[shop.steps[step].job]
    if measure == 1:
        return float(state.timed[step].order_ready)
    if measure == 2:
        return float(min(job.due, job.needed_by))
    return float(state.position[step]) if measure == 3 else 0.0


@part
def regroup(shop: Shop, state: State, draft: Draft, rng: Rng, step: int) -> None:
    """Hands all of a roll set or load, or those on one side of this step, to the campaigns before or after.

    Finish passes may instead become a set of their own. This merges, splits and rebalances campaigns.
    """
    line, kind = _line_of(state, step), shop.steps[step].kind
    way, measure = 1 if uniform(rng) < 0.5 else -1, below(rng, 4)
    divide = way * _mark(shop, state, step, measure)
    first = last = _campaign_start(shop, state, step)
    for k in range(first, min(first + 2 * _LONGEST_RUN, len(state.sequence))):
        other = step_in(state.sequence[k])
        if line_in(state.sequence[k]) == line and shop.steps[other].kind == kind:
            if k > first and state.timed[other].opens:
                break
            last = k
            if way * _mark(shop, state, other, measure) >= divide:
                take(state, draft, other)
    time = state.timed[step_in(state.sequence[last if way > 0 else first])].start + way * 1e-3
    apart, may_wait = kind == FINISH and uniform(rng) < 0.3, kind == FINISH and uniform(rng) < 0.5
    if way < 0 and not apart:
        time -= 4 * _some_minutes(shop, rng, step) if kind == ANNEAL else _set_before_min(shop, state, first)
    for n in range(draft.steps[-1]):
        other = draft.steps[n]
        if apart:
            position = past_load(shop, state, last + 1) if way > 0 else first
            put(draft, other, position + BETWEEN + by_width(shop, other), line)
        ready = -math.inf if may_wait and shop.steps[other].first else state.timed[other].order_ready
        ask(draft.places[other], max(time, ready), apart, way < 0 and kind == ANNEAL)


@inline
def _set_before_min(shop: Shop, state: State, first: int) -> float:
    """How long before the set at this position the last one of its kind and mill began."""
    leader = step_in(state.sequence[first])
    for k in range(first - 1, max(-1, first - 4 * _LONGEST_RUN), -1):
        other = step_in(state.sequence[k])
        alike = line_in(state.sequence[k]) == line_in(state.sequence[first])
        if alike and shop.steps[other].kind == shop.steps[leader].kind and state.timed[other].opens:
            return float(state.timed[leader].start - state.timed[other].start)
    return _FURTHEST_MIN


@part
def toggle(shop: Shop, state: State, draft: Draft, rng: Rng, step: int) -> None:
    """Begins a new roll set before the old one is spent, best where rolls are changed anyway; or does not."""
    line, position = _line_of(state, step), int(state.position[step])
    if uniform(rng) < 0.8:
        position = min(_next_roll_change(shop, state, line, position), len(state.sequence) - 1)
    leader = state.sequence[_campaign_start(shop, state, step)]
    entry = state.sequence[position]
    if shop.steps[step_in(entry)].kind == ANNEAL:
        return
    if leader & 1 == 1 and uniform(rng) < 0.7:
        put(draft, step_in(leader), state.position[step_in(leader)] + BETWEEN, line)
    put(draft, step_in(entry), position + BETWEEN, line_in(entry))
    draft.places[step_in(entry)].entry |= 1 - (entry & 1)


@part
def swap_furnaces(shop: Shop, state: State, draft: Draft, rng: Rng, step: int) -> None:
    """Two furnaces exchange their next few loads."""
    one = _line_of(state, step)
    two, left, first = any_line(shop, rng, step, one), short(rng, 16), _campaign_start(shop, state, step)
    for k in range(first, min(first + 2 * _LONGEST_RUN, len(state.sequence))):
        entry = state.sequence[k]
        if one != two and (line_in(entry) == one or line_in(entry) == two):
            left, line = left - (entry & 1), one + two - line_in(entry)
            if left < 0 or not shop.allowed[shop.steps[step_in(entry)].job, line]:
                return
            put(draft, step_in(entry), k + BETWEEN, line)
            draft.places[step_in(entry)].entry |= entry & 1
