"""The moves of the search. Each changes the choices, and says what is to be tried."""

from typing import Any, NamedTuple

from millwise.search.jit import Floats, Ints, Records, inline
from millwise.search.moves import exchange
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.coater.arrays import NONE, Coils
from millwise.stages.coater.state import Positions

_RUN = 24  # the most coils that move together
_SLIDE = 64  # how many destinations a run tries against the prices of joints
_NEAR = 128  # how far they usually go


class Kept(NamedTuple):
    """What a move needs to know of the solution that it starts from."""

    order: Ints
    position: Positions
    step: Records
    jobs: int


@inline
def line_end(kept: Kept, line: int) -> int:
    """The position after the line's last job."""
    head = kept.jobs + line + 1
    return int(kept.position[head]) if head < len(kept.order) else len(kept.order)


@inline
def _position_at(kept: Kept, line: int, time: float) -> int:
    """The line's first position whose job ends after this time."""
    low, high = kept.position[kept.jobs + line] + 1, line_end(kept, line)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if kept.step[middle].end > time else (middle + 1, high)
    return int(low)


@inline
def _destination(coils: Coils, kept: Kept, rng: Rng, at: int) -> tuple[int, int]:
    """A position, and its line's end: nearby, at about the same time elsewhere, or behind a like coil."""
    node, line, time = kept.order[at], int(kept.step[at].line), kept.step[at].start
    job, draw, dated = coils.job[node], uniform(rng), coils.terms.dated
    if draw < 0.02 and dated:
        time = job.ready if draw < 0.01 else min(job.due, job.needed_by)
    if len(coils.head) > 1 and uniform(rng) < 0.4:
        line = below(rng, len(coils.head))
    if line != kept.step[at].line or time != kept.step[at].start:
        at = _position_at(kept, line, time)
    reach, end = (_NEAR if draw > 0.3 and not dated else short(rng, _NEAR)), line_end(kept, line)
    low = max(kept.position[kept.jobs + line] + 1, at - reach - 1)
    coater, to = below(rng, coils.coat.shape[1]), at
    for _ in range(8 if draw > 0.8 else 1):
        to = low + below(rng, min(end, at + reach + 1) - low + 1)
        if coils.coat[kept.order[to - 1], coater].colour == coils.coat[node, coater].colour:
            break
    return to, end


@inline
def _run_end(rng: Rng, at: int, end: int, dated: bool) -> int:
    """Mostly short runs; shorter still where due times hold coils in place."""
    draw = uniform(rng) * (uniform(rng) if dated else 1.0)
    return at + 1 + int(draw * draw * min(_RUN, end - at)) * (draw > 0.3)


@inline
def _joints_lose(joint: Floats, order: Ints, a: int, a_end: int, b: int, b_end: int) -> float:
    """The change in the price of the joints if two runs change places. The head stands for both ends."""
    before, after = order[a - 1], order[b_end if b_end < len(order) else 0]
    a_first, a_last, b_first, b_last = order[a], order[a_end - 1], order[b], order[b_end - 1]
    loss = joint[before, b_first] + joint[a_last, after] - joint[before, a_first] - joint[b_last, after]
    if a_end == b:
        return float(loss + joint[b_last, a_first] - joint[a_last, b_first])
    loss += joint[b_last, order[a_end]] + joint[order[b - 1], a_first]
    return float(loss - joint[a_last, order[a_end]] - joint[order[b - 1], b_first])


@inline
def two_runs(
    coils: Coils, kept: Kept, rng: Rng, at: int, joint: Floats, most: float
) -> tuple[int, int, int, int]:
    """Two runs to exchange, the earlier first, or -1. Moving a run is exchanging it with all that it passes.

    With prices for joints, slides the destination along until the joints lose no more than `most`.
    """
    at_end = _run_end(rng, at, line_end(kept, kept.step[at].line), coils.terms.dated)
    to, end = _destination(coils, kept, rng, at)
    length = _run_end(rng, to, end, coils.terms.dated) - to if to < end and uniform(rng) < 0.3 else 0
    for _ in range(min(end, _SLIDE) if len(joint) > 0 else 1):
        if length > 0:
            a, a_end, b, b_end = (to, to + length, at, at_end) if to < at else (at, at_end, to, to + length)
        else:
            a, a_end, b, b_end = (to, at, at, at_end) if to < at else (at, at_end, at_end, to)
        if a_end <= b < b_end and (
            len(joint) == 0 or _joints_lose(joint, kept.order, a, a_end, b, b_end) <= most
        ):
            return a, a_end, b, b_end
        to = to + 1 if to + length < end else 1
    return -1, -1, -1, -1


@inline
def move_job(kept: Kept, node: int, to: int, order: Ints) -> tuple[int, int]:
    """Puts one job before the position `to`. Returns the first and last position that changed."""
    at = int(kept.position[node])
    a, b, end = (to, at, at + 1) if to < at else (at, at + 1, max(to, at + 1))
    exchange(kept.order, a, b, b, end, order)
    return a, end


@inline
def other_tank(terms: Any, coats: Records, rng: Rng, node: int, choice: Any) -> None:
    coater = below(rng, coats.shape[1])
    if coats[node, coater].colour != NONE:
        choice.overruled ^= terms.shuttles & (1 << coater)


@inline
def idle_before(job: Records, kept: Kept, rng: Rng, at: int) -> float:
    """A start at which this coil, or one soon after it, ends just when it is due; or no idling at all."""
    own, step = job[kept.order[at]], kept.step
    aim = min(at + short(rng, _RUN), line_end(kept, step[at].line)) - 1
    start = job[kept.order[aim]].due - (step[aim].end - step[aim].start)
    for later in range(at + 1, aim + 1):
        start -= step[later].line_ready - step[later - 1].start
    return float(min(start, own.due - own.minutes)) if uniform(rng) < 0.7 else 0.0
