"""The search's one move, an exchange of two runs of coils, and how it is drawn.

Either run may be empty or be turned round, and they may lie on one line or two. So the move also
shifts a run, reverses one, or swaps the ends of two lines. Few pairs of coils fit, so most moves are drawn
to weld a coil to one of its partners, often where a stringer is now. Drawing one, and guessing its gain,
take constant time.
"""

from typing import Any, NamedTuple

from millwise.search.jit import Ints, Records, inline, part, wide
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.annealing.arrays import TRIAL, Shop, State
from millwise.stages.annealing.modes.welds import joint_cost, misfits
from millwise.stages.annealing.timing import open_window
from millwise.stages.common.arrays import may_use
from millwise.stages.common.prices import job_cost

_LONGEST_SCAN = 64
_SAMPLES = 6


class Run(NamedTuple):
    """Slots `first` to `stop` of a line, and whether they arrive at their new place in reverse."""

    line: int
    first: int
    stop: int
    turned: bool


class Partners(NamedTuple):
    """For each job, some of the jobs that it can be welded to."""

    coils: Ints
    found: Ints


@inline
def _either_way(rng: Rng) -> int:
    return 2 * below(rng, 2) - 1


@inline
def _run(line: int, near: int, length: int, way: int, turned: bool) -> Run:
    """`length` slots from `near`, going `way`. An empty one lies where `near` would be entered."""
    first = near if way > 0 else near + 1 - length
    return Run(line, first, first + length, turned)


@inline
def _run_end(row: Records, count: int, at: int, way: int) -> int:
    """The last slot before a stringer or the line's end, going `way`."""
    for _ in range(_LONGEST_SCAN):
        if not 1 <= at + way <= count or row[max(at, at + way)].stringer:
            break
        at += way
    return at


@inline
def slot_at(row: Records, count: int, time: float) -> int:
    """The first slot that ends after this time, or the one past the last."""
    low, high = 1, count + 1
    while low < high:
        middle = (low + high) // 2
        if row[middle].end <= time:
            low = middle + 1
        else:
            high = middle
    return low


@part
def _length(state: State, partners: Partners, rng: Rng, line: int, near: int, way: int, facing: int) -> int:
    """How far a run goes from `near`. Its far end will be welded to the coil `facing`."""
    row, count = state.slots[line], state.rows[line].count
    most = count + 1 - near if way > 0 else near
    if most <= 0:
        return 0
    kind = uniform(rng)
    if kind < 0.4:
        # Either the far end fits where it goes, or the gap that the run leaves closes.
        closes = kind < 0.2
        neighbour = wide(row[min(count, near - way)].coil) if closes else facing
        for _ in range(min(4, partners.found[neighbour]) if neighbour < len(partners.found) else 0):
            other = partners.coils[neighbour, below(rng, wide(partners.found[neighbour]))]
            length = (state.positions[other].slot - near) * way + 1 - closes
            if state.positions[other].line == line and length > 0:
                return int(length)
    if kind < 0.3 or kind > 0.75:
        return short(rng, min(most, 6))
    if kind < 0.7:
        far = near if kind < 0.62 else near + way * (short(rng, most) - 1)
        return (_run_end(row, count, far, way) - near) * way + 1
    return most


@inline
def _coil_at(state: State, line: int, at: int) -> Any:
    return wide(state.slots[line, at if 0 < at <= state.rows[line].count else 0].coil)


@inline
def _welding_move(state: State, partners: Partners, rng: Rng, coil: int) -> tuple[Run, Run]:
    """Brings a run that begins with a partner next to the coil, in place of what is there."""
    line, at, side = state.positions[coil].line, state.positions[coil].slot, _either_way(rng)
    if uniform(rng) < 0.5:
        at = _run_end(state.slots[line], state.rows[line].count, at, side)
        coil = _coil_at(state, line, at)
    if not partners.found[coil]:
        return Run(line, at, at, False), Run(line, at, at, False)
    partner = partners.coils[coil, below(rng, wide(partners.found[coil]))]
    source, near, way = state.positions[partner].line, state.positions[partner].slot, _either_way(rng)
    if uniform(rng) < 0.5:  # the coil goes to its partner
        line, at, side, source, near, way = source, near, way, line, at, -side
    length = _length(state, partners, rng, source, near, way, _coil_at(state, line, at + side))
    room = 0
    if uniform(rng) < 0.45:
        hole = _coil_at(state, source, near + way * length)
        room = _length(state, partners, rng, line, at + side, side, hole)
    if line == source:
        if (at - near) * way > 0:
            length = abs(at - near) if uniform(rng) < 0.3 else min(length, abs(at - near))
        if (near - at) * side > 0:
            room = min(room, abs(near - at) - (1 if way == side else length))
    turned = (way != side) != (uniform(rng) < 0.2)
    return _run(line, at + side, room, side, turned), _run(source, near, length, way, way != side)


@inline
def _timing_move(shop: Shop, state: State, rng: Rng, coil: int) -> tuple[Run, Run]:
    """Takes a run to about the same time on any line, or to where its coil is ready or due."""
    line, at, job = state.positions[coil].line, state.positions[coil].slot, shop.coils[coil]
    row, count, way = state.slots[line], state.rows[line].count, _either_way(rng)
    kind, length = uniform(rng), 1
    if kind < 0.3:
        at = _run_end(row, count, at, -way)
        length = abs(_run_end(row, count, at, way) - at) + 1
    elif kind < 0.6:
        length = short(rng, min(8, count + 1 - at if way > 0 else at))
    own = _run(line, at, length, way, uniform(rng) < 0.25)
    target = below(rng, len(state.rows))
    target = target if may_use(shop.coils[coil], target) else line
    row, count, kind = state.slots[target], state.rows[target].count, uniform(rng)
    time = (
        state.slots[line, at].start
        if kind < 0.6
        else job.ready
        if kind < 0.8
        else min(job.due, job.needed_by)
    )
    to = slot_at(row, count, time) + _either_way(rng) * (short(rng, min(count + 2, 32)) - 1)
    to = max(1, min(count + 1, to))
    if to <= count and uniform(rng) < 0.4:
        to = _run_end(row, count, to, wide(-1))
    room, kind = 0, uniform(rng)
    if to <= count and kind < 0.35:
        room = (
            short(rng, min(8, count + 1 - to)) if kind < 0.25 else _run_end(row, count, to, wide(1)) + 1 - to
        )
    return own, Run(target, to, to + room, False)


@inline
def draw(shop: Shop, state: State, partners: Partners, rng: Rng, coil: int) -> tuple[Run, Run]:
    """Two runs to exchange, near this coil. On one line, the one that begins first comes first."""
    if uniform(rng) < 0.75 and partners.found[coil]:
        one, other = _welding_move(state, partners, rng, coil)
    else:
        one, other = _timing_move(shop, state, rng, coil)
    return (one, other) if one.first + one.stop <= other.first + other.stop else (other, one)


@inline
def is_exchange(shop: Shop, state: State, one: Run, other: Run) -> Any:
    """False if the runs overlap, hold nothing, or begin with a coil that the new line does not take."""
    if one.line == other.line:
        return one.stop <= other.first and (one.first < one.stop or other.first < other.stop)
    if one.first < one.stop and not may_use(shop.coils[state.slots[one.line, one.first].coil], other.line):
        return False
    if other.first < other.stop:
        return may_use(shop.coils[state.slots[other.line, other.first].coil], one.line)
    return one.first < one.stop


@inline
def _parts(state: State, one: Run, other: Run) -> tuple[Run, Run, Run, Run]:
    """The runs in their new order: `other`, what follows it, `one`, what follows that."""
    stop = other.first if one.line == other.line else state.rows[one.line].count + 1
    between = Run(one.line, one.stop, stop, False)
    return other, between, one, Run(other.line, other.stop, state.rows[other.line].count + 1, False)


@inline
def seam_change(shop: Shop, state: State, one: Run, other: Run) -> float:
    """The change in the cost of the joints at the runs' ends, if each new pair finds fitting modes."""
    parts, change = _parts(state, one, other), 0.0
    line, before = one.line, wide(state.slots[one.line, one.first - 1].coil)
    for n in range(4):
        if n == 2 and one.line != other.line:
            line, before = other.line, wide(state.slots[other.line, other.first - 1].coil)
        source, first, stop, turned = parts[n]
        if first < stop:
            row = state.slots[source]
            coil = wide(row[stop - 1 if turned else first].coil)
            change += joint_cost(shop, line, before, coil, misfits(shop, before, coil)) - row[first].joint
            before = wide(row[first if turned else stop - 1].coil)
    return change


@inline
def possible_saving(shop: Shop, state: State, one: Run, other: Run, reach: int) -> float:
    """What the jobs in the runs, and `reach` slots after each, could save by better times."""
    saving, late, totals = 0.0, 0, state.totals
    for line, first, stop, _ in (one, other):
        row = state.slots[line]
        before = row[max(0, first - 1 - (reach if shop.terms.earliness else 0))]
        last = row[min(state.rows[line].count, stop - 1 + reach)]
        saving, late = saving + last.delay - before.delay, late + last.late - before.late
        saving += shop.terms.makespan_per_min * (last.end - before.end)
    return float(saving + totals.service_price * min(late, max(0, totals.late - shop.terms.max_late)))


@inline
def delay_caused(shop: Shop, state: State, one: Run, other: Run) -> float:
    """What the run that moves to a later time loses by it, judged by a few of its coils."""
    start, other_start = (
        state.slots[one.line, one.first - 1].end,
        state.slots[other.line, other.first - 1].end,
    )
    line, first, stop, turned = one if start <= other_start else other
    row, start, loss = state.slots[line], max(start, other_start), 0.0
    if one.line == other.line:
        start = row[other.stop - 1].end - (row[stop - 1].end - row[first - 1].end)
    for k in range(first, stop, 1 + (stop - first) // _SAMPLES):
        slot, job = row[k], shop.coils[row[k].coil]
        end = start + (slot.end - slot.start) * (stop - k if turned else k + 1 - first)
        if end > max(slot.end, job.due):
            loss += job_cost(job, job.ready, end) - job.least - (slot.delay - row[k - 1].delay)
            if slot.end <= job.due and state.totals.late >= shop.terms.max_late:
                loss += state.totals.service_price
    return loss


@part
def write_exchange(shop: Shop, state: State, one: Run, other: Run) -> int:
    """Opens the windows of an exchange, and returns their number: 0 if a line refuses one of its coils."""
    parts, apart = _parts(state, one, other), one.line != other.line
    side, line, at = wide(0), one.line, one.first
    for n in range(3):
        if n == 1 and apart:
            open_window(state.windows[side], line, one.first, at, one.stop)
            side, line, at = wide(1), other.line, other.first
            continue
        source, first, stop, turned = parts[n]
        for k in range(stop - first):
            coil = state.slots[source, stop - 1 - k if turned else first + k].coil
            if apart and not may_use(shop.coils[coil], line):
                return 0
            state.slots[TRIAL + side, at + k].coil = coil
        at += stop - first
    open_window(state.windows[side], line, other.first if apart else one.first, at, other.stop)
    return int(side + 1)
