"""A start for the search in which no order waits too long.

Given casts, and the last operations of all other orders, take their turns by due time. Each books its
orders' earlier operations backwards into the lines' free time, and is put off until they fit. Setups and
calendars are left to the timing afterwards.
"""

import math
from bisect import bisect_left, insort

import numpy as np

from millwise.coordination.flow.arrays import Choices, Model, given_casts
from millwise.stages.common.coarse import NONE

_FIRST_STEP = 0.1
"""How far a turn is first put off, as a share of its first operation's minutes."""
_STEP_GROWTH = 1.05
_STRICT_TRIES = 120
"""After these, the limits on waiting are taken to be out of this turn's reach."""
_GAPS_TRIED = 30


def just_in_time(model: Model) -> Choices | None:
    """`None` if several stages have given casts."""
    fixed = model.fixed
    casts = given_casts(model)
    if len(set(fixed["stage"][list(casts)].tolist())) > 1:
        return None
    bookings = _Bookings(model)
    for turn in _turns(model, list(casts.values())):
        if not bookings.add(turn):
            return None
    heads = np.flatnonzero(fixed["head"]).tolist()
    rows = (
        [head, *(node for _, _, node in row)] for head, row in zip(heads, [*bookings.rows, []], strict=True)
    )
    sequence = np.array([node for row in rows for node in row], np.int32)
    return Choices.of(sequence)


def _turns(model: Model, casts: list[list[int]]) -> list[list[int]]:
    """A cast that goes on comes first, and begins with its line's head."""
    fixed = model.fixed
    targets, lasts = fixed["target"].tolist(), {}
    for node in (node for cast in casts for node in cast):
        lasts[node] = node
        while targets[lasts[node]] != NONE:
            lasts[node] = targets[lasts[node]]
    ends = {*np.flatnonzero(~fixed["head"] & (fixed["target"] == NONE)).tolist()} - {*lasts.values()}
    dues = np.where(fixed["head"], -np.inf, fixed["due"]).tolist()
    turns = [*casts, *([node] for node in ends)]
    return sorted(turns, key=lambda turn: (min(dues[lasts.get(node, node)] for node in turn), turn[0]))


class _Bookings:
    def __init__(self, model: Model) -> None:
        fixed, stages = model.fixed, model.stages[model.fixed["stage"]]
        self.rows: list[list[tuple[float, float, int]]] = [[] for _ in model.lines]
        """By line: (start, end, node), in order."""
        self._free_at, self._latest_turn = model.lines["free_at"].tolist(), -math.inf
        self._sources, self._targets = fixed["source"].tolist(), fixed["target"].tolist()
        self._ready, self._lags = fixed["ready"].tolist(), (fixed["dwell"] + stages["transfer"]).tolist()
        self._limits, self._openings = stages["wait_limit"].tolist(), stages["open_minutes"].tolist()
        self._head_lines = {node: line for line, node in enumerate(np.flatnonzero(fixed["head"]).tolist())}
        self._minutes = [
            {first + own: minutes for own, minutes in enumerate(row) if minutes < math.inf}
            for first, row in zip(stages["first_line"].tolist(), model.minutes.tolist(), strict=True)
        ]

    def add(self, turn: list[int]) -> bool:
        """Returns whether some line takes the whole turn."""
        going_on = self._head_lines.get(turn[0])
        nodes, opening = (
            (turn, self._openings[turn[0]] * (len(turn) > 1)) if going_on is None else (turn[1:], 0)
        )
        starts = {
            line: max(self._end(line) + opening, self._latest_turn, self._ready[nodes[0]])
            for line in self._minutes[nodes[0]]
            if going_on in (None, line) and all(line in self._minutes[node] for node in nodes)
        }
        tries, step = 0, max(1.0, _FIRST_STEP * min(self._minutes[nodes[0]].values(), default=0.0))
        while starts:
            line = min(starts, key=starts.__getitem__)
            if self._fits(nodes, line, starts[line], tries < _STRICT_TRIES):
                self._latest_turn = starts[line] if len(turn) > 1 else self._latest_turn
                return True
            starts[line] += step
            tries, step = tries + 1, step * _STEP_GROWTH
        return False

    def _end(self, line: int) -> float:
        return float(self.rows[line][-1][1] if self.rows[line] else self._free_at[line])

    def _fits(self, nodes: list[int], line: int, start: float, strict: bool) -> bool:
        """Books the nodes without gaps, with all that comes before and after them; or else nothing."""
        own = []
        for node in nodes:
            own.append((start, start := start + self._minutes[node][line], node))
        booked: list[tuple[int, tuple[float, float, int]]] = []
        for start, _, node in reversed(own):
            while (source := self._sources[node]) != NONE and start >= self._ready[node]:
                limit = self._limits[node] if strict else math.inf
                start, on = max(self._slot(source, on, start, limit) for on in self._minutes[source])
                booked.append((on, booking := (start, start + self._minutes[source][on], node := source)))
                insort(self.rows[on], booking)
            if start < self._ready[node]:
                for on, booking in booked:
                    del self.rows[on][bisect_left(self.rows[on], booking)]
                return False
        self.rows[line] += own
        for _, end, node in own:
            while (target := self._targets[node]) != NONE:
                arrival, lengths = end + self._lags[node], self._minutes[target]
                end, on = min((max(arrival, self._end(on)) + lengths[on], on) for on in lengths)
                self.rows[on].append((end - lengths[on], end, node := target))
        return True

    def _slot(self, node: int, line: int, needed_at: float, limit: float) -> tuple[float, int]:
        """The latest start on this line, or minus infinity, and the line."""
        row, minutes = self.rows[line], self._minutes[node][line]
        end = latest = needed_at - self._lags[node]
        at = bisect_left(row, (end,))
        for start, busy_until, _ in reversed(row[max(0, at - _GAPS_TRIED) : at]):
            if busy_until <= end - minutes:
                break
            end = min(end, start)
        else:
            end = end if at <= _GAPS_TRIED else -math.inf
        fits = end >= latest - limit and end - minutes >= self._free_at[line]
        return end - minutes if fits else -math.inf, line
