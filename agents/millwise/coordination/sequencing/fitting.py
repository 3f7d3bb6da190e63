"""Whether work fits a place in a line's sequence, by the checker's rules that no timing can mend."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from millwise.coordination.sequencing.arranging import first_alike
from millwise.plant.calendar import Calendar
from millwise.plant.plan import shown_id
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.stage import StageSettings
from millwise.stages.common.checks import Violation, Work, rules_of
from millwise.stages.common.plant_rules import Judgement

OF_TIMING = frozenset(
    {"duration", "overlap", "transfer", "release", "stop", "history", "route", "campaign", "group", "steps"}
    | {"changeover", "turnaround", "strand_waits", "roll_change", "cooling", "load", "stringer", "scrap"}
    | {"sample", "colour_change", "roller_change", "crews", "charging", "gap", "heat", "max_stand_min"}
)
"""Rules that new times, setups and names satisfy in any running order."""
_OF_CHOICES = frozenset({"tank", "mode"})
"""Rules on what an optimiser chooses anew for work that moves."""
_NEIGHBOURS = 2


class Fit(NamedTuple):
    campaign: str | None
    """That of a neighbour which the work can join. `None` if it needs its own, or the line has none."""
    broken: Violation | None = None
    """The rule that keeps it from joining one."""


def rule_text(broken: Violation) -> str:
    return f"{shown_id(broken.operation.order)}: {broken.message} ({broken.rule})"


class Fitting:
    """For one stage."""

    def __init__(
        self, settings: StageSettings, specs: Mapping[str, Any], calendars: Mapping[str, Calendar]
    ) -> None:
        self._work = partial(Work, settings, specs, calendars=calendars)
        self._rules = rules_of(settings.kind)
        self._known: dict[tuple[str, str, int], Counter[str]] = {}

    def fit(self, line: Sequence[Operation], at: int, work: Sequence[Operation]) -> Fit:
        """Of the work before `line[at]`. `line` has what has begun too, and lacks the work itself."""
        behind = (line[n] for n in range(at - 1, -1, -1))
        neighbours = [op for op in (first_alike(behind, work[0]), first_alike(line[at:], work[0])) if op]
        hosts = sorted(neighbours, key=lambda op: op.campaign != work[0].campaign)
        first = None
        for host in {(op.campaign, op.details.get("group")): op for op in hosts}.values():
            if not (broken := self._newly_broken(*_campaign_around(line, at, host), work, host)):
                return Fit(host.campaign)
            first = first or broken
        return Fit(None, first)

    def _newly_broken(
        self, ahead: list[Operation], rest: list[Operation], work: Sequence[Operation], host: Operation
    ) -> Violation | None:
        head = [*ahead, *rest][0]
        if (key := (head.line, head.order, head.number)) not in self._known or host.campaign is None:
            self._known[key] = Counter(found.rule for found in self._violations([*ahead, *rest]))
        group = {"group": host.details["group"]} if "group" in host.details else {}
        joined = [
            op._replace(line=host.line, campaign=host.campaign, details={**op.details, **group})
            for op in work
        ]
        known = self._known[key].copy()
        for found in self._violations([*ahead, *joined, *rest]):
            known[found.rule] -= 1
            if known[found.rule] < 0:
                return found
        return None

    def _violations(self, operations: Sequence[Operation]) -> Iterator[Violation]:
        ranked = [op._replace(start=n, end=n + 1, reported=0) for n, op in enumerate(operations, 1)]
        work = self._work(Schedule(ranked))
        for found in (*self._rules.violations(work), *Judgement(work).misses):
            if found.rule not in OF_TIMING and found.rule not in _OF_CHOICES:
                yield found


def _campaign_around(
    line: Sequence[Operation], at: int, host: Operation
) -> tuple[list[Operation], list[Operation]]:
    """The host's campaign before and after the place; on a line without campaigns, the nearest work."""
    if host.campaign is None:
        return list(line[max(0, at - _NEIGHBOURS) : at]), list(line[at : at + _NEIGHBOURS])

    def members(places: range) -> list[Operation]:
        alike = (line[n] for n in places if line[n].details.get("step") == host.details.get("step"))
        return list(takewhile(lambda op: op.campaign == host.campaign, alike))

    return members(range(at - 1, -1, -1))[::-1], members(range(at, len(line)))
