"""Times and prices a sequence, each slab as early as it can run.

Every move rewrites one stretch of the sequence in `state.draft`.
"""

import math
from typing import Any

from millwise.search.jit import inline, part
from millwise.stages.common.calendars import place
from millwise.stages.common.prices import delay_price, is_late, job_cost, plan_cost
from millwise.stages.common.problem import UNPLANNED_PRICE
from millwise.stages.common.rule_prices import free_until, restart_cost, same_hold
from millwise.stages.hot_mill.arrays import BEST, DRAFT, NOW, Prices, Shop, State
from millwise.stages.hot_mill.blocks.rolling import advance, same_future


@inline
def pushed(time: Any, shift_min: float) -> float:
    """About what it costs, from this position on, if the one before it ends later by `shift_min`."""
    if time.wait > 0:
        shift_min = max(0.0, shift_min - time.wait)
    return float(shift_min * time.slope)


@inline
def _time_mark(shop: Shop, previous: int, node: int, free_at: float, time: Any) -> None:
    """A mark ends when a slab after it could start."""
    roll = shop.rules[0].roll
    if node > roll:
        free_at = shop.line_times[node - roll - 1, 0]
    elif previous > roll:
        free_at = shop.line_times[previous - roll - 1, 1]
    elif previous < roll:
        free_at += shop.rules[0].roll_min
    time.start, time.end, time.cost, time.rate, time.late = free_at, free_at, 0.0, 0.0, 0
    time.wait = math.inf if node > roll else 0.0
    time.hold_by = shop.line_times[node - roll - 1, 2] if node > roll else math.inf


@inline
def _time_slab(shop: Shop, node: int, line: int, free_at: float, time: Any) -> None:
    job = shop.jobs[node]
    start, end = place(shop.calendar, line, max(free_at, job.ready), shop.slabs[node].minutes)
    time.start, time.end, time.wait, time.late = start, end, start - free_at, is_late(job, end)
    time.cost, time.rate = job_cost(job, start, end), delay_price(job, start, end)


@part
def retime(shop: Shop, state: State, begin: int, end: int, limit: float) -> float:
    """Times the draft until it falls in with the old times again, and returns the change in job costs.

    Gives up with infinity once that looks sure to exceed `limit`.
    """
    rules, score, change = shop.rules[0], state.scores[DRAFT], 0.0
    at = max(begin - 1, 0)
    previous, line, free_at = state.sequence[at], state.rows[at].line, state.times[at].end
    at = begin
    while at < score.size:
        node = state.draft[at] if at < end else state.sequence[at]
        old, new = state.times[at], state.draft_times[at]
        if node >= rules.roll:
            _time_mark(shop, previous, node, free_at, new)
            line = node - rules.roll - 1 if node > rules.roll else line
        elif line == rules.yard:
            new.start, new.end, new.wait, new.cost, new.rate, new.late = 0.0, 0.0, 0.0, 0.0, 0.0, 0
        else:
            _time_slab(shop, node, line, free_at, new)
            if rules.restart_cost:
                before = state.draft_times[at - 1] if at > begin else state.times[at - 1]
                free_by = free_until(shop.calendar, line, shop.jobs[node], new.end)
                new.cost += restart_cost(rules, True, 0.0, free_by, before, new)
        change += new.cost - old.cost
        score.late += new.late - old.late
        previous, free_at, at = node, new.end, at + 1
        if end < at < score.size and (not rules.restart_cost or line == rules.yard or same_hold(old, new)):
            if abs(free_at - old.end) < 1e-9:
                break
            if change + pushed(state.times[at], free_at - old.end) > limit:
                return math.inf
    score.timed_until = at
    if rules.makespan_per_min > 0:
        score.makespan = _makespan(shop, state, begin, end)
    return change


@inline
def _makespan(shop: Shop, state: State, begin: int, end: int) -> float:
    rules, until = shop.rules[0], state.scores[DRAFT].timed_until
    latest: float = rules.past_end
    for at in range(state.scores[DRAFT].size):
        node = state.draft[at] if begin <= at < end else state.sequence[at]
        if node < rules.roll:
            time = state.draft_times[at] if begin <= at < until else state.times[at]
            latest = max(latest, time.end + shop.jobs[node].tail)
        elif node == rules.roll + 1 + rules.yard:
            break
    return latest


@inline
def keep_times(shop: Shop, state: State, begin: int) -> None:
    """Takes over the draft's times. Slopes before the block at `begin` go stale, which only blunts them."""
    times, until = state.times, state.scores[DRAFT].timed_until
    for at in range(begin, until):
        times[at] = state.draft_times[at]
    for at in range(min(until, state.scores[NOW].size - 1) - 1, state.rows[max(begin - 1, 0)].head - 1, -1):
        after = times[at + 1]
        if after.wait == math.inf:
            times[at].slope = times[at].rate + shop.rules[0].makespan_per_min
        else:
            times[at].slope = times[at].rate + (0.0 if after.wait > 0 else after.slope)


@part
def price(shop: Shop, state: State, begin: int, end: int, prices: Prices, limit: float) -> float:
    """What `draft[begin:end]` would add to the penalised cost; infinite if it breaks a firm rule.

    Reads on from `end` only until the mill is in the state that it was in before. With a finite `limit`
    it may also give up on a draft that looks dearer than that.
    """
    rules, now, score = shop.rules[0], state.scores[NOW], state.scores[DRAFT]
    state.scores[DRAFT] = now
    previous, at, change = state.sequence[max(begin - 1, 0)], begin, 0.0
    while at < now.size:
        node = state.draft[at] if at < end else state.sequence[at]
        if not advance(shop, previous, node, at, state.rows, state.draft_rows, begin):
            return math.inf
        old, new = state.rows[at], state.draft_rows[at]
        change += new.cost - old.cost
        score.jumps += new.jumps - old.jumps
        score.over_m += new.over_m - old.over_m
        if node == rules.roll + 1 + rules.yard and at < now.size - 1:
            score.unplanned = now.size - 2 - at
        previous, at = node, at + 1
        if at > end and same_future(rules, old, new):
            break
    score.until, score.timed_until = at, begin
    penalty = prices.jump * (score.jumps - now.jumps) + prices.over_m * (score.over_m - now.over_m)
    penalty += UNPLANNED_PRICE * (score.unplanned - now.unplanned)
    if rules.timed or begin == 0:
        change += retime(shop, state, begin, end, limit - change - penalty)
        change += plan_cost(rules, score.makespan, score.late) - plan_cost(rules, now.makespan, now.late)
    score.cost += change
    return float(change + penalty)


@part
def commit(shop: Shop, state: State, begin: int, end: int) -> None:
    """Makes the draft that was priced last the sequence."""
    for at in range(begin, end):
        state.sequence[at] = state.draft[at]
        if at < state.scores[NOW].size - 1:  # the yard's mark stands twice
            state.position[state.draft[at]] = at
    for at in range(begin, state.scores[DRAFT].until):
        state.rows[at] = state.draft_rows[at]
    state.scores[NOW] = state.scores[DRAFT]
    _look_ahead(shop, state, begin)
    if state.scores[NOW].timed_until > begin:
        keep_times(shop, state, begin)
    _remember_if_best(state)


@inline
def _look_ahead(shop: Shop, state: State, begin: int) -> None:
    """Fills in what each changed row knows of the rest of its block."""
    rules, score = shop.rules[0], state.scores[NOW]
    for at in range(min(score.until, score.size - 1) - 1, -1, -1):
        row, after, node = state.rows[at], state.rows[at + 1], state.sequence[at + 1]
        tail, widest = at + 1, 0.0
        if node < rules.roll:
            tail = after.tail
            widest = max(after.widest, shop.slabs[node].width if after.count > rules.lead else 0.0)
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
def tidy(shop: Shop, state: State) -> int:
    """Drafts the whole sequence anew, with one spare between blocks, and clears all sums. Gives its size."""
    roll, yard = shop.rules[0].roll, shop.rules[0].roll + 1 + shop.rules[0].yard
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
