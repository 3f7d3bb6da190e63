"""When the slabs of a sequence run, each as early as it can, and what that costs."""

import math
from typing import Any

from millwise.plant.timeline import EPS
from millwise.stages.common.arrays import job_cost, place
from millwise.stages.common.problem import PIN_PRICE
from millwise.stages.hot_mill.compiling import inline, part
from millwise.stages.hot_mill.records import DRAFT, NOW, Mill, State


@inline
def pushed(time: Any, shift_min: float) -> float:
    """About what it costs, from this position on, if the one before it ends later by `shift_min`."""
    if time.wait > 0:
        shift_min = max(0.0, shift_min - time.wait)
    return float(shift_min * time.slope)


@inline
def _time_mark(mill: Mill, previous: int, node: int, free_at: float, time: Any) -> None:
    """A mark ends when a slab after it could start."""
    roll = mill.rules[0].roll
    if node > roll:
        free_at = mill.line_times[node - roll - 1, 0]
    elif previous > roll:
        free_at = mill.line_times[previous - roll - 1, 1]
    elif previous < roll:
        free_at += mill.rules[0].roll_min
    time.start, time.end, time.cost, time.rate, time.late = free_at, free_at, 0.0, 0.0, 0
    time.wait = math.inf if node > roll else 0.0


@inline
def _time_slab(mill: Mill, node: int, line: int, free_at: float, time: Any) -> None:
    job = mill.jobs[node]
    start, end = place(mill.calendar, line, max(free_at, job.ready), mill.slabs[node].minutes)
    late = end > job.due + EPS
    time.start, time.end, time.wait, time.late = start, end, start - free_at, late
    time.cost = job_cost(job, start, end)
    time.rate = (job.late_per_min if late else 0.0) + (job.need_per_min if end > job.needed_by else 0.0)
    if job.pinned and start > job.ready + EPS:
        time.rate += PIN_PRICE


@part
def retime(mill: Mill, state: State, begin: int, end: int, limit: float) -> float:
    """Times the draft until it falls in with the old times again, and returns the change in job costs.

    Gives up with infinity once that looks sure to exceed `limit`.
    """
    rules, score, change = mill.rules[0], state.scores[DRAFT], 0.0
    at = max(begin - 1, 0)
    previous, line, free_at = state.sequence[at], state.rows[at].line, state.times[at].end
    at = begin
    while at < score.size:
        node = state.draft[at] if at < end else state.sequence[at]
        old, new = state.times[at], state.draft_times[at]
        if node >= rules.roll:
            _time_mark(mill, previous, node, free_at, new)
            line = node - rules.roll - 1 if node > rules.roll else line
        elif line == rules.yard:
            new.start, new.end, new.wait, new.cost, new.rate, new.late = 0.0, 0.0, 0.0, 0.0, 0.0, 0
        else:
            _time_slab(mill, node, line, free_at, new)
        change += new.cost - old.cost
        score.late += new.late - old.late
        previous, free_at, at = node, new.end, at + 1
        if end < at < score.size:
            if abs(free_at - old.end) < 1e-9:
                break
            if change + pushed(state.times[at], free_at - old.end) > limit:
                return math.inf
    score.timed_until = at
    if rules.makespan_per_min > 0:
        score.makespan = _makespan(mill, state, begin, end)
    return change


@inline
def _makespan(mill: Mill, state: State, begin: int, end: int) -> float:
    rules, until = mill.rules[0], state.scores[DRAFT].timed_until
    latest: float = rules.past_end
    for at in range(state.scores[DRAFT].size):
        node = state.draft[at] if begin <= at < end else state.sequence[at]
        if node < rules.roll:
            time = state.draft_times[at] if begin <= at < until else state.times[at]
            latest = max(latest, time.end + mill.jobs[node].tail)
        elif node == rules.roll + 1 + rules.yard:
            break
    return latest


@inline
def keep_times(mill: Mill, state: State, begin: int) -> None:
    """Takes over the draft's times. Slopes before the block at `begin` go stale, which only blunts them."""
    times, until = state.times, state.scores[DRAFT].timed_until
    for at in range(begin, until):
        times[at] = state.draft_times[at]
    for at in range(min(until, state.scores[NOW].size - 1) - 1, state.rows[max(begin - 1, 0)].head - 1, -1):
        after = times[at + 1]
        if after.wait == math.inf:
            times[at].slope = times[at].rate + mill.rules[0].makespan_per_min
        else:
            times[at].slope = times[at].rate + (0.0 if after.wait > 0 else after.slope)
