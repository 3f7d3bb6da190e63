"""A quick guess at what a new order costs, which spares most moves their full trial."""

from millwise.search.jit import Ints, Records, inline, part
from millwise.stages.coater.arrays import NONE, Coils
from millwise.stages.coater.moves import Kept
from millwise.stages.coater.tanks import scrap_between
from millwise.stages.common.arrays import NEXT, job_cost, link_cost

_FOLLOWED = 16  # how far a shift in time is followed beyond the move
_CHARGED = 0.6  # the share of a joint's differences that idle tanks do not absorb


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
def likely_change(coils: Coils, kept: Kept, order: Ints, first: int, last: int) -> float:
    """Times `order` as if unbroken joints kept their gaps, and new ones needed only their scrap coils."""
    terms, step = coils.terms, kept.step
    change, end, line = 0.0, step[first - 1].end, step[first - 1].line
    for at in range(first, min(last + _FOLLOWED, len(order))):
        before, node = order[at - 1], order[at]
        was_at, job = kept.position[node], coils.job[node]
        old, was_after = step[was_at], kept.order[was_at - 1]
        if at > last and abs(end - step[at - 1].end) < 1:
            break
        if node >= terms.jobs:
            end, line = old.end, old.line
            continue
        gap = old.line_ready - step[was_at - 1].end
        if before != was_after:
            gap = scrap_between(coils.measure, before, node)
            more = _differences(coils.coat, before, node) - _differences(coils.coat, was_after, node)
            change += _CHARGED * terms.change_cost * more
            change += link_cost(job, line, before if before < terms.jobs else NEXT, False)
            change -= link_cost(job, old.line, was_after if was_after < terms.jobs else NEXT, False)
            change += terms.makespan * (gap - (old.line_ready - step[was_at - 1].end))
        waited = old.start > max(old.line_ready, job.ready)  # for a stop, or on purpose
        start = max(end + gap, job.ready, old.start if waited and was_at == at else 0.0)
        end = start + job.minutes
        change += job_cost(job, start, end) - job_cost(job, old.start, old.end)
    return change
