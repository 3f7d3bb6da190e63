"""Where a planner could put some work. It is a quick reading of the rules; only a trial repair is sure."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from millwise.coordination.sequencing.chains import key_of
from millwise.coordination.sequencing.fitting import rule_text
from millwise.coordination.sequencing.stage_lines import StageLines
from millwise.coordination.state.revision import Revision, UnknownNameError
from millwise.plant.errors import Fault
from millwise.plant.schedule import Operation
from millwise.plant.timeline import EPS

MOST_PLACES = 150
"""On one line."""


class Offer(NamedTuple):
    line: str
    after: str | None
    """`None` stands for next."""
    after_number: int
    broken_rule: str
    """Empty if the work fits the campaign there. Otherwise it needs its own, or cannot go there at all."""
    is_early: bool
    """As planned, the work does not reach the stage by then."""


def offers(
    revision: Revision, line: str, orders: Sequence[str], numbers: Sequence[int] | None, since: float
) -> list[Offer]:
    """On this line and its sisters that take the work: the first places that lie after `since`."""
    if line not in revision.plant.stage_of:
        raise UnknownNameError(Fault(f"the plant has no line called {line!r}", "line"))
    stage = StageLines(revision, revision.plant.stage_of[line])
    work = stage.to_come(stage.named(orders, numbers, line))
    is_whole = 1 < len(work) == stage.campaign_sizes()[work[0].line, work[0].campaign]
    is_whole &= len({op.campaign for op in work}) == 1 and work[0].campaign is not None
    stage.remove(set(map(key_of, work)))
    return [
        offer
        for name in stage.coming
        if all(stage.takes(name, op) for op in work)
        for offer in islice(_on_line(stage, name, work, since, revision.now, is_whole), MOST_PLACES)
    ]


def _on_line(
    stage: StageLines, name: str, work: Sequence[Operation], since: float, now: float, is_whole: bool
) -> Iterator[Offer]:
    line, begun = [*stage.begun[name], *stage.coming[name]], len(stage.begun[name])
    numbers = {op.order: op.number for op in work if op.number}
    own_before = max((n for n, op in enumerate(line) if op.number < numbers.get(op.order, 0)), default=-1)
    for at in range(begun, len(line) + 1):
        if at < len(line) and line[at].start < since:
            continue
        free_at = max(now, line[at - 1].end) if at else now
        if at <= own_before:
            rule = f"{line[own_before].order} has an earlier operation that runs later"
        elif not is_whole:
            broken = stage.fitting.fit(line, at, work).broken
            rule = rule_text(broken) if broken else ""
        else:
            is_inside = 0 < at < len(line) and line[at - 1].campaign == line[at].campaign
            rule = f"it would cut {line[at].campaign} in two" if is_inside else ""
        after, number = key_of(line[at - 1]) if at > begun else (None, 0)
        yield Offer(name, after, number, rule, work[0].order_ready > free_at + EPS)
