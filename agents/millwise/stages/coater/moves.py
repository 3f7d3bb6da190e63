"""The moves of the search. Each changes the choices, and says what is to be tried."""

from typing import Any, NamedTuple

from millwise.search.chance import Rng, below, short, uniform
from millwise.search.jit import Ints, Records, inline
from millwise.search.moves import exchange
from millwise.stages.coater.arrays import NONE, Coils
from millwise.stages.coater.tanks import scrap_between

_RUN = 24  # the most coils that move together
_NEAR = 128  # how far they usually go


class Kept(NamedTuple):
    """What a move needs to know of the solution that it starts from."""

    order: Ints
    position: Ints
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
def _run_end(rng: Rng, at: int, end: int) -> int:
    return at + (1 if uniform(rng) < 0.3 else short(rng, min(_RUN, end - at)))


@inline
def two_runs(coils: Coils, kept: Kept, rng: Rng, at: int) -> tuple[int, int, int, int]:
    """Two runs to exchange, the earlier first. Moving a run is exchanging it with all that it passes."""
    a_end = _run_end(rng, at, line_end(kept, kept.step[at].line))
    b, end = _destination(coils, kept, rng, at)
    if b < end and uniform(rng) < 0.3:
        b_end = _run_end(rng, b, end)
        return (b, b_end, at, a_end) if b < at else (at, a_end, b, b_end)
    return (b, at, at, a_end) if b < at else (at, a_end, a_end, b)


@inline
def gaps_grow(coils: Coils, kept: Kept, a: int, a_end: int, b: int, b_end: int) -> float:
    """Estimates from the joints alone how much longer one line gets if two runs change places."""
    minutes, order, job, step = 0.0, kept.order, coils.job, kept.step
    joints = ((a - 1, b), (a_end - 1, b_end), (b - 1 if a_end < b else b_end - 1, a), (b_end - 1, a_end))
    for joint in range(4 if a_end < b else 3):
        before, at = joints[joint]
        if at < len(order):
            minutes -= step[at].start - step[at - 1].end
            if before > 0:
                minutes += scrap_between(coils.measure, order[before], order[at])
                minutes += coils.terms.sample_min * (job[order[at]].laminated > job[order[before]].laminated)
    return minutes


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
