"""Exchanging two stretches: a guess at the gain in constant time, and the trial rows that price it."""

from typing import Any

from millwise.search.jit import inline, part
from millwise.stages.annealing.arrays import Shop, may_use, whole
from millwise.stages.annealing.lines import TRIAL, Lines
from millwise.stages.annealing.moves import Stretch
from millwise.stages.annealing.trial import open_window
from millwise.stages.annealing.welds import joint_cost, misfits
from millwise.stages.common.arrays import job_cost

_SAMPLES = 6


@inline
def is_exchange(shop: Shop, lines: Lines, one: Stretch, other: Stretch) -> Any:
    """False if the stretches overlap, hold nothing, or begin with a coil that the new line does not take."""
    if one.line == other.line:
        return one.stop <= other.first and (one.first < one.stop or other.first < other.stop)
    if one.first < one.stop and not may_use(shop.coils[lines.slots[one.line, one.first].coil], other.line):
        return False
    if other.first < other.stop:
        return may_use(shop.coils[lines.slots[other.line, other.first].coil], one.line)
    return one.first < one.stop


@inline
def _parts(lines: Lines, one: Stretch, other: Stretch) -> tuple[Stretch, Stretch, Stretch, Stretch]:
    """The stretches in their new order: `other`, what follows it, `one`, what follows that."""
    stop = other.first if one.line == other.line else lines.rows[one.line].count + 1
    between = Stretch(one.line, one.stop, stop, False)
    return other, between, one, Stretch(other.line, other.stop, lines.rows[other.line].count + 1, False)


@inline
def seam_change(shop: Shop, lines: Lines, one: Stretch, other: Stretch) -> float:
    """The change in the cost of the joints at the stretches' ends, if each new pair finds fitting modes."""
    parts, change = _parts(lines, one, other), 0.0
    line, before = one.line, whole(lines.slots[one.line, one.first - 1].coil)
    for n in range(4):
        if n == 2 and one.line != other.line:
            line, before = other.line, whole(lines.slots[other.line, other.first - 1].coil)
        source, first, stop, turned = parts[n]
        if first < stop:
            row = lines.slots[source]
            coil = whole(row[stop - 1 if turned else first].coil)
            change += joint_cost(shop, line, before, coil, misfits(shop, before, coil)) - row[first].joint
            before = whole(row[first if turned else stop - 1].coil)
    return change


@inline
def delay_at_stake(shop: Shop, lines: Lines, one: Stretch, other: Stretch, reach: int) -> float:
    """What the jobs in the stretches, and `reach` slots after each, could save by better times."""
    stake, late, totals = 0.0, 0, lines.totals
    for line, first, stop, _ in (one, other):
        row = lines.slots[line]
        before = row[max(0, first - 1 - (reach if shop.limits.idles else 0))]
        last = row[min(lines.rows[line].count, stop - 1 + reach)]
        stake, late = stake + last.delay - before.delay, late + last.late - before.late
        stake += shop.limits.makespan_per_min * (last.end - before.end)
    return float(stake + totals.service_price * min(late, max(0, totals.late - shop.limits.max_late)))


@inline
def delay_caused(shop: Shop, lines: Lines, one: Stretch, other: Stretch) -> float:
    """What the stretch that moves to a later time loses by it, judged by a few of its coils."""
    start, other_start = (
        lines.slots[one.line, one.first - 1].end,
        lines.slots[other.line, other.first - 1].end,
    )
    line, first, stop, turned = one if start <= other_start else other
    row, start, loss = lines.slots[line], max(start, other_start), 0.0
    if one.line == other.line:
        start = row[other.stop - 1].end - (row[stop - 1].end - row[first - 1].end)
    for k in range(first, stop, 1 + (stop - first) // _SAMPLES):
        slot, job = row[k], shop.coils[row[k].coil]
        end = start + (slot.end - slot.start) * (stop - k if turned else k + 1 - first)
        if end > max(slot.end, job.due):
            loss += job_cost(job, job.ready, end) - job.least - (slot.delay - row[k - 1].delay)
            if slot.end <= job.due and lines.totals.late >= shop.limits.max_late:
                loss += lines.totals.service_price
    return loss


@part
def write_exchange(shop: Shop, lines: Lines, one: Stretch, other: Stretch) -> int:
    """Opens the windows of an exchange, and returns their number: 0 if a line refuses one of its coils."""
    parts, apart = _parts(lines, one, other), one.line != other.line
    side, line, at = whole(0), one.line, one.first
    for n in range(3):
        if n == 1 and apart:
            open_window(lines.windows[side], line, one.first, at, one.stop)
            side, line, at = whole(1), other.line, other.first
            continue
        source, first, stop, turned = parts[n]
        for k in range(stop - first):
            coil = lines.slots[source, stop - 1 - k if turned else first + k].coil
            if apart and not may_use(shop.coils[coil], line):
                return 0
            lines.slots[TRIAL + side, at + k].coil = coil
        at += stop - first
    open_window(lines.windows[side], line, other.first if apart else one.first, at, other.stop)
    return int(side + 1)
