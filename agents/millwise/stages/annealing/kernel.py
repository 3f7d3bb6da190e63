"""The kernels that Python calls: load the lines, anneal them, insert a coil, and read them out.

A solution is the order of the coils on each line, and a few forced stringers (`Lines.cut`). Modes
(`welds.py`), times (`trial.py`) and idling (`idling.py`) follow from it. A move is drawn and screened by
its seams in constant time; only the few that pass are priced, in time linear in the slots that change.
"""

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.jit import Ints, Records, inline, kernel
from millwise.search.rng import Rng, allowance, below, short, uniform
from millwise.stages.annealing.arrays import Shop, may_use, whole
from millwise.stages.annealing.exchange import (
    delay_at_stake,
    delay_caused,
    is_exchange,
    seam_change,
    write_exchange,
)
from millwise.stages.annealing.lines import NO_CUT, TRIAL, Lines
from millwise.stages.annealing.moves import Partners, Stretch, draw, slot_at
from millwise.stages.annealing.trial import accept, open_window, price
from millwise.stages.annealing.welds import joint_cost, misfits, stringer_minutes
from millwise.stages.common.arrays import job_cost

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
def save(lines: Lines, sequence: Ints, cut: Ints) -> None:
    """Writes each line's head and then its coils, and each job's cut."""
    at = 0
    for line in range(len(lines.rows)):
        for k in range(lines.rows[line].count + 1):
            sequence[at] = lines.slots[line, k].coil
            at += 1
    for coil in range(len(cut)):
        cut[coil] = lines.seats[coil].cut


@kernel
def read_out(shop: Shop, lines: Lines, placed: Records) -> None:
    """Writes each job's `PLACED` record. Of the temperatures that serve, it takes the lowest."""
    for line in range(len(lines.rows)):
        row, lowest = lines.slots[line], 0
        for k in range(lines.rows[line].count, 0, -1):
            slot, own, idles = row[k], placed[row[k].coil], shop.limits.idles
            own.start, own.end = (slot.idled_start, slot.idled_end) if idles else (slot.start, slot.end)
            own.line_free = row[k - 1].idled_end if idles and k > 1 else row[k - 1].end
            own.stringer_min = stringer_minutes(shop, row[k - 1], slot)
            own.temperature, own.speed = max(slot.coolest, lowest), slot.speed
            lowest = 0 if slot.stringer else own.temperature - shop.limits.temperature_steps


@kernel
def find_partners(shop: Shop, by_time: Ints, ranks: Ints, partners: Partners) -> None:
    """Gives the jobs at these `ranks` of `by_time` the partners that run nearest to them in time."""
    for rank in ranks:
        coil, found = whole(by_time[rank]), 0
        for n in range(2, 2 * min(len(by_time), _PARTNER_SCAN)):
            at = rank + (n // 2 if n % 2 else -(n // 2))
            if 0 <= at < len(by_time) and not misfits(shop, coil, whole(by_time[at])):
                partners.coils[coil, found] = by_time[at]
                found += 1
                if found == partners.coils.shape[1]:
                    break
        partners.found[coil] = found


@inline
def _write_cut(shop: Shop, lines: Lines, coil: int) -> int:
    """Forces a stringer before the coil, or stops forcing it. Returns the number of windows opened."""
    seat = lines.seats[coil]
    before = lines.slots[seat.line, seat.slot - 1].coil
    if np.isnan(shop.coils[before].width_mm):  # the first coil that the line ever runs
        return 0
    seat.cut = NO_CUT if lines.slots[seat.line, seat.slot].stringer else before
    open_window(lines.windows[0], seat.line, seat.slot, seat.slot, seat.slot)
    return 1


@inline
def _is_promising(shop: Shop, lines: Lines, rng: Rng, one: Stretch, other: Stretch, allowed: float) -> bool:
    """What a move loses must be won back by better times, and it is rare to win all that is at stake."""
    share = min(1.0, 1.25 * uniform(rng))
    hope = allowed + share * delay_at_stake(shop, lines, one, other, short(rng, shop.limits.jobs))
    loss = seam_change(shop, lines, one, other)
    return loss <= hope and loss + delay_caused(shop, lines, one, other) <= hope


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
    totals = lines.totals
    for _ in range(moves):
        coil = whole(focus[below(rng, len(focus))])
        allowed = allowance(rng, temperature) + (_ROUNDING if temperature else -_ROUNDING)
        cut = lines.seats[coil].cut
        if uniform(rng) < _CUT_SHARE:
            sides = _write_cut(shop, lines, coil)
        else:
            one, other = draw(shop, lines, partners, rng, coil)
            if not is_exchange(shop, lines, one, other):
                continue
            if not _is_promising(shop, lines, rng, one, other, allowed):
                continue
            sides = write_exchange(shop, lines, one, other)
        if not sides or price(shop, lines, sides, allowed) > allowed:
            lines.seats[coil].cut = cut
            continue
        accept(shop, lines, sides)
        value = totals.value + SERVICE_PRICE * max(0, totals.late - shop.limits.max_late)
        if value < totals.best - _ROUNDING:
            totals.best = value
            save(lines, best[0], best[1])


@inline
def _seams_around(shop: Shop, lines: Lines, line: int, at: int, coil: int) -> float:
    before = whole(lines.slots[line, at - 1].coil)
    change = joint_cost(shop, line, before, coil, misfits(shop, before, coil))
    if at <= lines.rows[line].count:
        following = whole(lines.slots[line, at].coil)
        change += joint_cost(shop, line, coil, following, misfits(shop, coil, following))
        change -= lines.slots[line, at].joint
    return float(change)


@kernel
def insert(shop: Shop, lines: Lines, coil: int, tries: int) -> None:
    """Puts a job that is on no line at its best place, pricing about `tries` places on each line."""
    job, one, minutes = shop.coils[coil], whole(1), shop.coils[coil].step_min / shop.coils[coil].fastest
    waits, ahead = job.early_per_min > 0 and not job.pinned, tries // 2
    least, best_line, best_at = np.inf, whole(0), one
    for line in range(len(lines.rows)):
        row, count, left = lines.slots[line], lines.rows[line].count, tries
        # From the line's end, where it delays nobody, then from where it no longer keeps the line waiting.
        first = max(1, slot_at(row, count, job.ready) - 1)
        # Where earliness costs, the few tries are best spent around its due time.
        while waits and first + ahead <= count and row[first + ahead].idled_end < job.due:
            first += 1
        for n in range(count + 2 - first if may_use(shop.coils[coil], line) else 0):
            at = first + n - 1 if n else count + 1
            start = max(job.ready, row[at - 1].end)
            own = 0.0 if shop.limits.idles else job_cost(job, start, start + minutes) - shop.coils[coil].least
            if left and _seams_around(shop, lines, line, at, coil) + own < least:
                lines.slots[TRIAL, at].coil, left = coil, left - 1
                open_window(lines.windows[0], line, at, at + 1, at)
                change = price(shop, lines, one, least)
                if change < least:
                    least, best_line, best_at = change, line, at
    lines.slots[TRIAL, best_at].coil = coil
    open_window(lines.windows[0], best_line, best_at, best_at + 1, best_at)
    price(shop, lines, one, np.inf)
    accept(shop, lines, one)
