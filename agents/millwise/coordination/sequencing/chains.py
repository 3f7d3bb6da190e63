"""Joins the pinned places of one stage into chains, and says which of them a schedule misses."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import compress, pairwise
from operator import attrgetter
from typing import NamedTuple

from millwise.coordination.agent.messages import View
from millwise.coordination.facts import Place
from millwise.plant.schedule import Operation, Schedule

Key = tuple[str, int]
"""An order, and the number of one of its operations at the stage."""


class Chain(NamedTuple):
    """Operations that are to run one directly after the other."""

    line: str
    is_next: bool
    """Whether it comes before all else on the line. If not, it is wherever its first operation is."""
    keys: list[Key]
    opens: Mapping[Key, str | None]
    """As `Place.opens`, for the operations that are pinned."""


def key_of(op: Operation) -> Key:
    return op.order, op.number


class Chains:
    def __init__(self, view: View) -> None:
        self._view = view
        self._places = {
            (order, place.number): place
            for order in compress(view.visits, map(attrgetter("places"), view.visits.values()))
            for place in view.visits[order].places
            if place.line in view.calendars
        }
        self.begun: dict[Key, Operation] = {}
        """Empty if nothing is pinned."""
        if self._places:
            self.begun = {key_of(op): op for op in view.published.past(view.now).operations}
        self.all = list(self._joined())

    def __bool__(self) -> bool:
        return bool(self.all)

    def to_come(self, schedule: Schedule) -> dict[str, list[Operation]]:
        """By line. The schedule may be out of date."""
        return {
            line: [op for op in schedule.by_line.get(line, ()) if self._is_to_come(key_of(op))]
            for line in self._view.calendars
        }

    def missed(self, schedule: Schedule) -> list[tuple[Operation, str]]:
        """The operations that are out of their places, each with what it should do."""
        if not self.all:
            return []
        lines = self.to_come(schedule)
        planned = {key_of(op): (op, n) for ops in lines.values() for n, op in enumerate(ops)}
        found = []
        for line, is_next, keys, _ in self.all:
            placed = [planned[key] for key in keys if key in planned]
            if is_next and placed and (placed[0][0].line, placed[0][1]) != (line, 0):
                found.append((placed[0][0], f"next on {line}"))
            for (before, m), (op, n) in pairwise(placed):
                if (before.line, op.line, m + 1) != (line, line, n):
                    found.append((op, f"after {before.order} on {line}"))
        return found

    def _is_to_come(self, key: Key) -> bool:
        visit = self._view.visits.get(key[0])
        return visit is not None and visit.open and key not in self.begun

    def _may_use(self, key: Key, line: str) -> bool:
        return self._is_to_come(key) and line in self._view.visits[key[0]].lines

    def _holds(self, key: Key) -> bool:
        place = self._places.get(key)
        return place is not None and not place.lapsed and self._may_use(key, place.line)

    def _anchor(self, key: Key, place: Place) -> Key | None:
        """What the operation follows: `None` if it is next, and itself if that has left the line."""
        line, passed = place.line, {key}
        while place.after is not None:
            anchor = place.after, place.after_number
            if anchor in self.begun or anchor[0] not in self._view.visits:
                return key if anchor in self.begun and self.begun[anchor].line != line else None
            further = self._places.get(anchor)
            if further is None or self._holds(anchor):
                is_here = further.line == line if further else self._may_use(anchor, line)
                return anchor if is_here else key
            if further.line != line or anchor in passed:
                return key
            place = further
            passed.add(anchor)
        return None

    def _joined(self) -> Iterator[Chain]:
        """Retractions can leave two operations behind the same one. They then keep their present order."""
        held = {key: place for key, place in self._places.items() if self._holds(key)}
        starts = {key_of(op): op.start for op in self._view.published.operations} if held else {}
        followers: dict[tuple[str, Key | None], list[Key]] = defaultdict(list)
        free = set()
        for key in sorted(held, key=lambda key: starts.get(key, 0.0)):
            if (anchor := self._anchor(key, held[key])) == key:
                free.add(key)
            else:
                followers[held[key].line, anchor].append(key)
        heads = set[Key]()
        for line, head in list(followers):
            if (head in held and head not in free) or head in heads:
                continue
            keys, waiting = [head] if head else [], followers[line, head][::-1]
            while waiting:
                keys.append(key := waiting.pop())
                waiting += followers[line, key][::-1]
            heads.update(keys[:1] if head else ())
            yield Chain(line, head is None, keys, {key: held[key].opens for key in keys if key != head})
