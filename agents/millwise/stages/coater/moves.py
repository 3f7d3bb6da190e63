"""The moves of the search. Each changes the choices, and tries them against a limit."""

from millwise.search.chance import Rng, below, short, uniform
from millwise.search.jit import inline, part
from millwise.search.moves import exchange, reverse
from millwise.stages.coater.arrays import NONE, Coils
from millwise.stages.coater.state import Search
from millwise.stages.coater.tanks import scrap_between
from millwise.stages.coater.trial import attempt

_RUN = 24  # the most coils that move together
_NEAR = 128  # how far they usually go
_GAIN = 1e-6


@inline
def line_end(coils: Coils, search: Search, line: int) -> int:
    """The position after the line's last job."""
    head = len(coils.minutes) + line + 1
    return int(search.position[head]) if head < len(search.position) else len(search.position)


@part
def position_at(coils: Coils, search: Search, line: int, time: float) -> int:
    """The line's first position whose job ends after this time."""
    low, high = search.position[len(coils.minutes) + line] + 1, line_end(coils, search, line)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if search.kept.step[middle].end > time else (middle + 1, high)
    return int(low)


@inline
def _extra_gap(coils: Coils, search: Search, before: int, at: int) -> float:
    """The least gap if the job at `at` followed that at `before`, less the gap that it has now."""
    if at == len(search.spare):
        return 0.0
    a, b, step = search.spare[before], search.spare[at], search.kept.step
    sample = coils.terms[0].sample_min * (coils.laminated[b] & (not coils.laminated[a]))
    least = scrap_between(coils, a, b) + sample if before > 0 else 0.0
    return float(least - (step[at].start - step[at - 1].end))


@inline
def _gaps_grow(coils: Coils, search: Search, a: int, a_end: int, b: int, b_end: int) -> float:
    """Estimates from the joints alone how much longer one line gets if two runs change places."""
    minutes = _extra_gap(coils, search, a - 1, b) + _extra_gap(coils, search, a_end - 1, b_end)
    if a_end == b:
        return minutes + _extra_gap(coils, search, b_end - 1, a)
    return minutes + _extra_gap(coils, search, b_end - 1, a_end) + _extra_gap(coils, search, b - 1, a)


@inline
def _run_length(search: Search, rng: Rng, at: int, end: int) -> int:
    return 1 if uniform(rng) < 0.3 else short(rng, min(_RUN, end - at))


@inline
def _destination(coils: Coils, search: Search, rng: Rng, at: int) -> tuple[int, int]:
    """A line, and a position on it: nearby, at about the same time elsewhere, or behind a like coil."""
    node, line = search.spare[at], search.kept.step[at].line
    if len(coils.head) > 1 and uniform(rng) < 0.3:
        line = below(rng, len(coils.head))
        at = position_at(coils, search, line, search.kept.step[at].start)
    begin, end = search.position[len(coils.minutes) + line] + 1, line_end(coils, search, line)
    draw = uniform(rng)
    if draw < 0.01 and coils.terms[0].dated:
        job = coils.job[node]
        at = position_at(coils, search, line, job.ready if draw < 0.005 else min(job.due, job.needed_by))
    reach = (
        _NEAR if draw > 0.4 and not coils.terms[0].dated else short(rng, _NEAR if draw > 0.02 else 2 * _RUN)
    )
    low, high = max(begin, at - reach - 1), min(end, at + reach + 1)
    to = low + below(rng, high - low + 1)
    if draw > 0.8:
        coater = below(rng, len(coils.shuttle))
        for _ in range(8):
            if coils.coat[search.spare[to - 1], coater].colour == coils.coat[node, coater].colour:
                break
            to = low + below(rng, high - low + 1)
    return line, to


@inline
def move_runs(coils: Coils, search: Search, rng: Rng, at: int, limit: float, worth_trying: float) -> bool:
    """Moves a run of coils, at times reversed, or exchanges it with another.

    Drops at once a move that widens the gaps at its joints by more than `worth_trying` minutes.
    """
    a, a_end = at, at + _run_length(search, rng, at, line_end(coils, search, search.kept.step[at].line))
    line, b = _destination(coils, search, rng, at)
    end, draw = line_end(coils, search, line), uniform(rng)
    b_end = b + _run_length(search, rng, b, end) if draw < 0.3 and b < end else b
    if b_end == b:  # a move is an exchange with all that lies between
        if a <= b <= a_end:
            return False
        a, a_end, b, b_end = (b, a, a, a_end) if b < a else (a, a_end, a_end, b)
    elif b_end <= a:
        a, a_end, b, b_end = b, b_end, a, a_end
    elif b < a_end:
        return False
    if worth_trying < 1e9 and _gaps_grow(coils, search, a, a_end, b, b_end) > worth_trying:
        return False
    exchange(search.spare, a, a_end, b, b_end, search.choices.order)
    return attempt(coils, search, a, b_end, limit)


@inline
def reverse_run(coils: Coils, search: Search, rng: Rng, at: int, limit: float) -> bool:
    end = min(at + 1 + short(rng, _RUN), line_end(coils, search, search.kept.step[at].line))
    reverse(search.choices.order, at, end)
    return end - at > 1 and attempt(coils, search, at, end, limit)


@inline
def other_tank(coils: Coils, search: Search, rng: Rng, at: int, limit: float, bias: float) -> bool:
    """Overruling the usual tank must gain `bias`: idle exceptions would spoil later moves."""
    node, coater, overruled = search.spare[at], below(rng, len(coils.shuttle)), search.choices.overruled
    if not coils.shuttle[coater] or coils.coat[node, coater].colour == NONE:
        return False
    overruled[node] ^= 1 << coater
    if attempt(coils, search, at, at, limit - bias - _GAIN if (overruled[node] >> coater) & 1 else limit):
        return True
    overruled[node] ^= 1 << coater
    return False


@inline
def hold_crews(coils: Coils, search: Search, rng: Rng, at: int, limit: float, bias: float) -> bool:
    node, held, crews = search.spare[at], search.choices.held, coils.terms[0].crews
    old = held[node]
    held[node] = (old + 1 + below(rng, crews)) % (crews + 1)
    if attempt(coils, search, at, at, limit - bias - _GAIN if held[node] > old else limit):
        return True
    held[node] = old
    return False


@inline
def idle_before(coils: Coils, search: Search, rng: Rng, at: int, limit: float) -> bool:
    """Stops idling before a coil, or idles so long that it or one soon after it ends just when due."""
    node, not_before, step = search.spare[at], search.choices.not_before, search.kept.step
    aim = min(at + short(rng, _RUN), line_end(coils, search, step[at].line)) - 1
    start = coils.job[search.spare[aim]].due - (step[aim].end - step[aim].start)
    for later in range(at + 1, aim + 1):
        start -= step[later].line_ready - step[later - 1].start
    old = not_before[node]
    not_before[node] = min(start, coils.job[node].due - coils.minutes[node]) if uniform(rng) < 0.7 else 0.0
    if attempt(coils, search, at, at, limit - _GAIN if not_before[node] > old else limit):
        return True
    not_before[node] = old
    return False


@part
def move_job(coils: Coils, search: Search, node: int, to: int) -> bool:
    """Puts one job before the position `to`, if that lowers the value."""
    at = int(search.position[node])
    if at <= to <= at + 1:
        return False
    a, b, end = (to, at, at + 1) if to < at else (at, at + 1, to)
    exchange(search.spare, a, b, b, end, search.choices.order)
    return attempt(coils, search, a, end, -_GAIN)
