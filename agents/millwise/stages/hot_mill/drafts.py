"""The exact price of a change. Every move rewrites one stretch of the sequence in `state.draft`."""

import math
from typing import Any

from millwise.plant.cost import SERVICE_PRICE
from millwise.stages.hot_mill.compiling import inline, part
from millwise.stages.hot_mill.records import BEST, DRAFT, NOW, Mill, Prices, State
from millwise.stages.hot_mill.rolling import advance, same_future
from millwise.stages.hot_mill.timing import keep_times, retime

YARD_PRICE = 1e13


@inline
def _whole_plan_cost(rules: Any, score: Any) -> float:
    return float(
        rules.makespan_per_min * score.makespan + SERVICE_PRICE * max(0, score.late - rules.max_late)
    )


@part
def price(mill: Mill, state: State, begin: int, end: int, prices: Prices, limit: float) -> float:
    """What `draft[begin:end]` would add to the penalised cost; infinite if it breaks a firm rule.

    Reads on from `end` only until the mill is in the state that it was in before. With a finite `limit`
    it may also give up on a draft that looks dearer than that.
    """
    rules, now, score = mill.rules[0], state.scores[NOW], state.scores[DRAFT]
    state.scores[DRAFT] = now
    previous, at, change = state.sequence[max(begin - 1, 0)], begin, 0.0
    while at < now.size:
        node = state.draft[at] if at < end else state.sequence[at]
        if not advance(mill, previous, node, at, state.rows, state.draft_rows, begin):
            return math.inf
        old, new = state.rows[at], state.draft_rows[at]
        change += new.cost - old.cost
        score.jumps += new.jumps - old.jumps
        score.over_m += new.over_m - old.over_m
        if node == rules.roll + 1 + rules.yard and at < now.size - 1:
            score.unplanned = now.size - 2 - at
        previous, at = node, at + 1
        if at > end and same_future(old, new):
            break
    score.until, score.timed_until = at, begin
    penalty = prices.jump * (score.jumps - now.jumps) + prices.over_m * (score.over_m - now.over_m)
    penalty += YARD_PRICE * (score.unplanned - now.unplanned)
    if rules.timed or begin == 0:
        change += retime(mill, state, begin, end, limit - change - penalty)
        change += _whole_plan_cost(rules, score) - _whole_plan_cost(rules, now)
    score.cost += change
    return float(change + penalty)


@part
def commit(mill: Mill, state: State, begin: int, end: int) -> None:
    """Makes the draft that was priced last the sequence."""
    for at in range(begin, end):
        state.sequence[at] = state.draft[at]
        if at < state.scores[NOW].size - 1:  # the yard's mark stands twice
            state.position[state.draft[at]] = at
    for at in range(begin, state.scores[DRAFT].until):
        state.rows[at] = state.draft_rows[at]
    state.scores[NOW] = state.scores[DRAFT]
    _look_ahead(mill, state, begin)
    if state.scores[NOW].timed_until > begin:
        keep_times(mill, state, begin)
    _remember_if_best(state)


@inline
def _look_ahead(mill: Mill, state: State, begin: int) -> None:
    """Fills in what each changed row knows of the rest of its block."""
    rules, score = mill.rules[0], state.scores[NOW]
    for at in range(min(score.until, score.size - 1) - 1, -1, -1):
        row, after, node = state.rows[at], state.rows[at + 1], state.sequence[at + 1]
        tail, widest = at + 1, 0.0
        if node < rules.roll:
            tail = after.tail
            widest = max(after.widest, mill.slabs[node].width if after.count > rules.lead else 0.0)
        if at < begin and row.tail == tail and row.widest == widest:
            break
        row.tail, row.widest = tail, widest


@inline
def _remember_if_best(state: State) -> None:
    now, best = state.scores[NOW], state.scores[BEST]
    if now.jumps > 0 or now.over_m > 0 or now.unplanned > best.unplanned:
        return
    if now.unplanned < best.unplanned or now.cost < best.cost - 1e-6 - 1e-12 * best.cost:
        state.scores[BEST] = now
        for at in range(now.size):
            state.best[at] = state.sequence[at]


@inline
def tidy(mill: Mill, state: State) -> int:
    """Drafts the whole sequence anew, with one spare between blocks, and clears all sums. Gives its size."""
    roll, yard = mill.rules[0].roll, mill.rules[0].roll + 1 + mill.rules[0].yard
    now, size, fresh, in_yard = state.scores[NOW], 0, False, False
    for at in range(now.size):
        node = state.sequence[at]
        if node == roll:
            fresh = True
            continue
        if at > 0 and not in_yard:
            for _ in range(1 if node > roll else 2 * fresh):
                state.draft[size] = roll
                size += 1
        state.draft[size] = node
        size, fresh, in_yard = size + 1, False, in_yard or node == yard
    for at in range(size):
        row, time = state.rows[at], state.times[at]
        row.cost, row.jumps, row.over_m, time.cost, time.late = 0.0, 0, 0, 0.0, 0
    now.cost, now.makespan, now.jumps, now.over_m, now.late, now.size = 0.0, 0.0, 0, 0, 0, size
    return size
