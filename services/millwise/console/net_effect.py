"""Finds the last event that mattered, and the plan before it, with which the console's header compares."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from millwise.gateway.versions import Versions
from millwise.journal.rows import Summary

_PAGE = 50
_REPORTS = ("operation_started", "operation_progressed", "operation_finished")


class Baseline(NamedTuple):
    before: Summary
    event: Summary | None = None
    """The version after `before`. `None` if no kept version had an event, so `before` is the oldest."""


class Baselines:
    """Remembers its newest answer, so that each version is read once however many reports follow an event."""

    def __init__(self) -> None:
        self._newest: tuple[int, Baseline] | None = None

    async def of(self, versions: Versions, version: int) -> Baseline | None:
        """`None` if no version up to this one is kept."""
        found = await self._search(versions, version)
        if found and (self._newest is None or version > self._newest[0]):
            self._newest = version, found
        return found

    async def _search(self, versions: Versions, top: int) -> Baseline | None:
        known = self._newest if self._newest and self._newest[0] <= top else None
        while not known or top > known[0]:
            page = await versions.summaries(top + 1, min(_PAGE, top - known[0] + 1) if known else _PAGE)
            if len(page) < 2:
                return Baseline(page[0]) if page else None
            kinds = await versions.event_kinds([key for v in page[:-1] for key in v.cause.event_ids])
            for later, earlier in pairwise(page):
                if _matters(later, earlier, kinds):
                    return Baseline(earlier, later)
            top = page[-1].version
        return known[1]


def _matters(version: Summary, before: Summary, kinds: Mapping[str, str]) -> bool:
    """Reports come all the time and shift work a little, so they count only if they move orders or make some
    late."""
    cause = version.cause
    if cause.kind != "events":
        return cause.kind in ("adopted", "plant_changed")
    if any(kinds.get(key) not in _REPORTS for key in cause.event_ids):
        return True
    return version.moved_orders > 0 or version.kpis.late_orders > before.kpis.late_orders
