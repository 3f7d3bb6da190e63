"""The search's one move, an exchange of two stretches of coils, and how it is drawn.

Either stretch may be empty or be turned round, and they may lie on one line or two. So the move also
shifts a run, reverses one, or swaps the ends of two lines. Few pairs of coils fit, so most moves are drawn
to weld a coil to one of its partners, often where a stringer is now. Drawing one takes constant time.
"""

from typing import Any, NamedTuple

from millwise.search.jit import Ints, Records, inline, part
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.annealing.arrays import Shop, may_use, whole
from millwise.stages.annealing.lines import Lines

_LONGEST_SCAN = 64


class Stretch(NamedTuple):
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
def _stretch(line: int, near: int, length: int, way: int, turned: bool) -> Stretch:
    """`length` slots from `near`, going `way`. An empty one lies where `near` would be entered."""
    first = near if way > 0 else near + 1 - length
    return Stretch(line, first, first + length, turned)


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
def _length(lines: Lines, partners: Partners, rng: Rng, line: int, near: int, way: int, facing: int) -> int:
    """How far a stretch goes from `near`. Its far end will be welded to the coil `facing`."""
    row, count = lines.slots[line], lines.rows[line].count
    most = count + 1 - near if way > 0 else near
    if most <= 0:
        return 0
    kind = uniform(rng)
    if kind < 0.4:
        # Either the far end fits where it goes, or the gap that the stretch leaves closes.
        closes = kind < 0.2
        mate = whole(row[min(count, near - way)].coil) if closes else facing
        for _ in range(min(4, partners.found[mate]) if mate < len(partners.found) else 0):
            other = partners.coils[mate, below(rng, whole(partners.found[mate]))]
            length = (lines.seats[other].slot - near) * way + 1 - closes
            if lines.seats[other].line == line and length > 0:
                return int(length)
    if kind < 0.3 or kind > 0.75:
        return short(rng, min(most, 6))
    if kind < 0.7:
        far = near if kind < 0.62 else near + way * (short(rng, most) - 1)
        return (_run_end(row, count, far, way) - near) * way + 1
    return most


@inline
def _coil_at(lines: Lines, line: int, at: int) -> Any:
    return whole(lines.slots[line, at if 0 < at <= lines.rows[line].count else 0].coil)


@inline
def _welding_move(lines: Lines, partners: Partners, rng: Rng, coil: int) -> tuple[Stretch, Stretch]:
    """Brings a stretch that begins with a partner next to the coil, in place of what is there."""
    line, at, side = lines.seats[coil].line, lines.seats[coil].slot, _either_way(rng)
    if uniform(rng) < 0.5:
        at = _run_end(lines.slots[line], lines.rows[line].count, at, side)
        coil = _coil_at(lines, line, at)
    if not partners.found[coil]:
        return Stretch(line, at, at, False), Stretch(line, at, at, False)
    partner = partners.coils[coil, below(rng, whole(partners.found[coil]))]
    source, near, way = lines.seats[partner].line, lines.seats[partner].slot, _either_way(rng)
    if uniform(rng) < 0.5:  # the coil goes to its partner
        line, at, side, source, near, way = source, near, way, line, at, -side
    length = _length(lines, partners, rng, source, near, way, _coil_at(lines, line, at + side))
    room = 0
    if uniform(rng) < 0.45:
        hole = _coil_at(lines, source, near + way * length)
        room = _length(lines, partners, rng, line, at + side, side, hole)
    if line == source:
        if (at - near) * way > 0:
            length = abs(at - near) if uniform(rng) < 0.3 else min(length, abs(at - near))
        if (near - at) * side > 0:
            room = min(room, abs(near - at) - (1 if way == side else length))
    turned = (way != side) != (uniform(rng) < 0.2)
    return _stretch(line, at + side, room, side, turned), _stretch(source, near, length, way, way != side)


@inline
def _timing_move(shop: Shop, lines: Lines, rng: Rng, coil: int) -> tuple[Stretch, Stretch]:
    """Takes a stretch to about the same time on any line, or to where its coil is ready or due."""
    line, at, job = lines.seats[coil].line, lines.seats[coil].slot, shop.coils[coil]
    row, count, way = lines.slots[line], lines.rows[line].count, _either_way(rng)
    kind, length = uniform(rng), 1
    if kind < 0.3:
        at = _run_end(row, count, at, -way)
        length = abs(_run_end(row, count, at, way) - at) + 1
    elif kind < 0.6:
        length = short(rng, min(8, count + 1 - at if way > 0 else at))
    own = _stretch(line, at, length, way, uniform(rng) < 0.25)
    target = below(rng, len(lines.rows))
    target = target if may_use(shop.coils[coil], target) else line
    row, count, kind = lines.slots[target], lines.rows[target].count, uniform(rng)
    time = (
        lines.slots[line, at].start
        if kind < 0.6
        else job.ready
        if kind < 0.8
        else min(job.due, job.needed_by)
    )
    to = slot_at(row, count, time) + _either_way(rng) * (short(rng, min(count + 2, 32)) - 1)
    to = max(1, min(count + 1, to))
    if to <= count and uniform(rng) < 0.4:
        to = _run_end(row, count, to, whole(-1))
    room, kind = 0, uniform(rng)
    if to <= count and kind < 0.35:
        room = (
            short(rng, min(8, count + 1 - to)) if kind < 0.25 else _run_end(row, count, to, whole(1)) + 1 - to
        )
    return own, Stretch(target, to, to + room, False)


@inline
def draw(shop: Shop, lines: Lines, partners: Partners, rng: Rng, coil: int) -> tuple[Stretch, Stretch]:
    """Two stretches to exchange, near this coil. On one line, the one that begins first comes first."""
    if uniform(rng) < 0.75 and partners.found[coil]:
        one, other = _welding_move(lines, partners, rng, coil)
    else:
        one, other = _timing_move(shop, lines, rng, coil)
    return (one, other) if one.first + one.stop <= other.first + other.stop else (other, one)
