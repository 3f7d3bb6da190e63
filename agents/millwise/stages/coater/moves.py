"""The moves of the search, and a quick guess at their cost, which spares most of them their full trial."""

from typing import Any, NamedTuple

from millwise.search.jit import Floats, Ints, Longs, Records, inline, part
from millwise.search.moves import exchange
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.coater.arrays import NONE, Shop
from millwise.stages.coater.setups.tanks import scrap_between
from millwise.stages.common.arrays import NEXT
from millwise.stages.common.prices import job_cost, link_cost
from millwise.stages.common.rule_prices import transition_cost

_RUN = 24  # the most coils that move together
_SLIDE = 64  # how many destinations a run tries against the prices of joints
_NEAR = 128  # how far they usually go
_FOLLOWED = 16  # how far a shift in time is followed beyond the move
_CHARGED = 0.6  # the share of a joint's differences that idle tanks do not absorb


class Kept(NamedTuple):
    """What a move needs to know of the solution that it starts from."""

    order: Ints
    position: Longs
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
def _destination(shop: Shop, kept: Kept, rng: Rng, at: int) -> tuple[int, int]:
    """A position, and its line's end: nearby, at about the same time elsewhere, or behind a like coil."""
    node, line, time = kept.order[at], int(kept.step[at].line), kept.step[at].start
    job, draw, dated = shop.job[node], uniform(rng), shop.terms.dated
    if draw < 0.02 and dated:
        time = job.ready if draw < 0.01 else min(job.due, job.needed_by)
    if len(shop.head) > 1 and uniform(rng) < 0.4:
        line = below(rng, len(shop.head))
    if line != kept.step[at].line or time != kept.step[at].start:
        at = _position_at(kept, line, time)
    reach, end = (_NEAR if draw > 0.3 and not dated else short(rng, _NEAR)), line_end(kept, line)
    low = max(kept.position[kept.jobs + line] + 1, at - reach - 1)
    coater, to = below(rng, shop.coat.shape[1]), at
    for _ in range(8 if draw > 0.8 else 1):
        to = low + below(rng, min(end, at + reach + 1) - low + 1)
        if shop.coat[kept.order[to - 1], coater].colour == shop.coat[node, coater].colour:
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
    shop: Shop, kept: Kept, rng: Rng, at: int, joint: Floats, most: float
) -> tuple[int, int, int, int]:
    """Two runs to exchange, the earlier first, or -1. Moving a run is exchanging it with all that it passes.

    With prices for joints, slides the destination along until the joints lose no more than `most`.
    """
    at_end = _run_end(rng, at, line_end(kept, kept.step[at].line), shop.terms.dated)
    to, end = _destination(shop, kept, rng, at)
    length = _run_end(rng, to, end, shop.terms.dated) - to if to < end and uniform(rng) < 0.3 else 0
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


@inline
def _differences(coats: Records, before: int, node: int) -> int:
    """The changes that the node would need in the tanks of the coil before it."""
    count = 0
    for coater in range(coats.shape[1]):
        tank, coat = coats[before, coater], coats[node, coater]
        both = (tank.colour != NONE) & (coat.colour != NONE)
        count += both * (int(tank.colour != coat.colour) + int(coat.width > tank.width))
    return count


@part
def likely_change(shop: Shop, kept: Kept, order: Ints, first: int, last: int) -> float:
    """Times `order` as if unbroken joints kept their gaps, and new ones needed only their scrap coils."""
    terms, step = shop.terms, kept.step
    change, end, line = 0.0, step[first - 1].end, step[first - 1].line
    for at in range(first, min(last + _FOLLOWED, len(order))):
        before, node = order[at - 1], order[at]
        was_at, job = kept.position[node], shop.job[node]
        old, was_after = step[was_at], kept.order[was_at - 1]
        if at > last and abs(end - step[at - 1].end) < 1:
            break
        if node >= terms.jobs:
            end, line = old.end, old.line
            continue
        gap = old.line_ready - step[was_at - 1].end
        if before != was_after:
            gap = scrap_between(shop.measure, before, node)
            more = _differences(shop.coat, before, node) - _differences(shop.coat, was_after, node)
            change += _CHARGED * terms.change_cost * more
            change += transition_cost(shop.cells, before, node) - transition_cost(shop.cells, was_after, node)
            change += link_cost(job, line, before if before < terms.jobs else NEXT, False)
            change -= link_cost(job, old.line, was_after if was_after < terms.jobs else NEXT, False)
            change += terms.makespan_per_min * (gap - (old.line_ready - step[was_at - 1].end))
        waited = old.start > max(old.line_ready, job.ready)  # for a stop, or on purpose
        start = max(end + gap, job.ready, old.start if waited and was_at == at else 0.0)
        end = start + job.minutes
        change += job_cost(job, start, end) - job_cost(job, old.start, old.end)
    return change
