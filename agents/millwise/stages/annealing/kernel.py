"""The kernels that Python calls: load the lines, anneal them, insert a coil, and read them out.

A solution is the order of the coils on each line, and a few forced stringers (`Lines.cut`). Modes
(`welds.py`), times (`trial.py`) and idling (`idling.py`) follow from it. A move is drawn and screened by
its seams in constant time; only the few that pass are priced, in time linear in the slots that change.
"""

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.chance import Rng, allowance, below, short, uniform
from millwise.search.jit import Ints, Records, inline, kernel
from millwise.stages.annealing.arrays import Shop
from millwise.stages.annealing.exchange import delay_at_stake, is_exchange, seam_change, write_exchange
from millwise.stages.annealing.idling import idle
from millwise.stages.annealing.lines import NO_CUT, Lines
from millwise.stages.annealing.moves import Partners, draw, slot_at
from millwise.stages.annealing.trial import accept, open_window, price
from millwise.stages.annealing.welds import joint_cost, misfits, stringer_minutes
from millwise.stages.arrays import job_cost

PLACED = np.dtype(
    [
        *((name, np.float64) for name in ("start", "end", "line_free", "stringer_min")),
        *((name, np.int32) for name in ("temperature", "speed")),
    ],
    align=True,
)
_CUT_SHARE = 0.01
_ROUNDING = 1e-9
_PARTNER_SCAN = 1200


@kernel
def load(shop: Shop, lines: Lines, sequence: Ints) -> None:
    """Fills empty lines from a sequence in which each line's head comes before its coils."""
    jobs, one, at = len(shop.jobs), np.int64(1), 0
    while at < len(sequence):
        line, stop = sequence[at] - jobs, one
        while at + stop < len(sequence) and sequence[at + stop] < jobs:
            lines.trials[0, stop].coil = sequence[at + stop]
            stop += 1
        open_window(lines, np.int64(0), line, one, stop, one)
        price(shop, lines, one, np.inf)
        accept(shop, lines, one)
        at += stop


@kernel
def save(lines: Lines, sequence: Ints, cut: Ints) -> None:
    at = 0
    for line in range(len(lines.count)):
        for k in range(lines.count[line] + 1):
            sequence[at] = lines.slots[line, k].coil
            at += 1
    for coil in range(len(cut)):
        cut[coil] = lines.cut[coil]


@kernel
def read_out(shop: Shop, lines: Lines, placed: Records) -> None:
    """Writes each job's `PLACED` record. Of the temperatures that serve, it takes the lowest."""
    for line in range(len(lines.count)):
        row, count = lines.slots[line], np.int64(lines.count[line])
        if shop.limits.idles:
            idle(shop, lines, line, row, count)
        for k in range(count, 0, -1):
            slot, own = row[k], placed[row[k].coil]
            own.start = lines.idling.starts[k] if shop.limits.idles else slot.start
            own.end = lines.idling.ends[k] if shop.limits.idles else slot.end
            own.line_free, own.stringer_min = row[0].end, stringer_minutes(shop, line, slot, k)
            own.temperature, own.speed = slot.coolest, slot.speed
            if k < count:
                following = placed[row[k + 1].coil]
                following.line_free = own.end
                if not row[k + 1].stringer:
                    own.temperature = max(slot.coolest, following.temperature - shop.limits.temperature_steps)


@kernel
def find_partners(shop: Shop, by_time: Ints, ranks: Ints, partners: Partners) -> None:
    """Gives the jobs at these `ranks` of `by_time` the partners that run nearest to them in time."""
    for rank in ranks:
        coil, found = np.int64(by_time[rank]), 0
        for n in range(2, 2 * min(len(by_time), _PARTNER_SCAN)):
            at = rank + (n // 2 if n % 2 else -(n // 2))
            if 0 <= at < len(by_time) and not misfits(shop, coil, np.int64(by_time[at])):
                partners.coils[coil, found] = by_time[at]
                found += 1
                if found == partners.coils.shape[1]:
                    break
        partners.count[coil] = found


@inline
def _try_cut(shop: Shop, lines: Lines, coil: int, allowed: float) -> bool:
    """Forces a stringer before the coil, or stops forcing it."""
    line, at, was = np.int64(lines.line_of[coil]), np.int64(lines.slot_of[coil]), lines.cut[coil]
    before = lines.slots[line, at - 1].coil
    if before >= len(shop.jobs) and np.isnan(shop.coils[before].width_mm):
        return False
    lines.cut[coil] = NO_CUT if was == before or lines.slots[line, at].stringer else before
    open_window(lines, np.int64(0), line, at, at, at)
    if price(shop, lines, np.int64(1), allowed) <= allowed:
        return True
    lines.cut[coil] = was
    return False


@kernel
def anneal(
    shop: Shop,
    lines: Lines,
    partners: Partners,
    focus: Ints,
    best: tuple[Ints, Ints],
    rng: Rng,
    temperature: float,
    moves: int,
) -> None:
    """Tries moves around the jobs in `focus`, and saves each new best sequence and its cuts."""
    totals = lines.totals[0]
    for _ in range(moves):
        coil = np.int64(focus[below(rng, len(focus))])
        allowed = allowance(rng, temperature) + (_ROUNDING if temperature else -_ROUNDING)
        if uniform(rng) < _CUT_SHARE:
            sides = np.int64(_try_cut(shop, lines, coil, allowed))
        else:
            one, other = draw(shop, lines, partners, rng, coil)
            if not is_exchange(shop, lines, one, other):
                continue
            # Dearer seams must be paid for by better times, and it is rare to win all that is at stake.
            needed = seam_change(shop, lines, one, other) - allowed
            if needed > 0:
                stake = delay_at_stake(shop, lines, one, other, short(rng, len(shop.jobs)))
                if needed > stake * min(1.0, 1.25 * uniform(rng)):
                    continue
            sides = write_exchange(shop, lines, one, other)
            if sides and price(shop, lines, sides, allowed) > allowed:
                continue
        if sides:
            accept(shop, lines, sides)
            value = totals.value + SERVICE_PRICE * max(0, totals.late - shop.limits.max_late)
            if value < totals.best - _ROUNDING:
                totals.best = value
                save(lines, best[0], best[1])


@inline
def _seams_around(shop: Shop, lines: Lines, line: int, at: int, coil: int) -> float:
    before = np.int64(lines.slots[line, at - 1].coil)
    change = joint_cost(shop, line, before, coil, misfits(shop, before, coil))
    if at <= lines.count[line]:
        following = np.int64(lines.slots[line, at].coil)
        change += joint_cost(shop, line, coil, following, misfits(shop, coil, following))
        change -= lines.slots[line, at].joint
    return float(change)


@kernel
def insert(shop: Shop, lines: Lines, coil: int, tries: int) -> None:
    """Puts a job that is on no line at its best place, pricing about `tries` places on each line."""
    job, one, minutes = shop.jobs[coil], np.int64(1), shop.step_min[coil] / shop.coils[coil].fastest
    least, best_line, best_at = np.inf, np.int64(0), one
    for line in range(len(lines.count)):
        row, count, left = lines.slots[line], np.int64(lines.count[line]), tries
        # From the line's end, where it delays nobody, then from where it no longer keeps the line waiting.
        first = max(1, slot_at(row, count, job.ready) - 1)
        for n in range(count + 2 - first if shop.allowed[coil, line] else 0):
            at = first + n - 1 if n else count + 1
            start = max(job.ready, row[at - 1].end)
            own = 0.0 if shop.limits.idles else job_cost(job, start, start + minutes) - shop.least[coil]
            if left and _seams_around(shop, lines, line, at, coil) + own < least:
                lines.trials[0, at].coil, left = coil, left - 1
                open_window(lines, np.int64(0), line, at, at + 1, at)
                change = price(shop, lines, one, least)
                if change < least:
                    least, best_line, best_at = change, line, at
    lines.trials[0, best_at].coil = coil
    open_window(lines, np.int64(0), best_line, best_at, best_at + 1, best_at)
    price(shop, lines, one, np.inf)
    accept(shop, lines, one)
