"""The campaigns of a line's past. One ends where a report says so, or where the times leave room for it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from millwise.coordination.history.timetable import Key, Timetable, key_of
from millwise.plant.schedule import Operation
from millwise.stages.common.naming import unused_names

Campaign = list[Operation]


def with_campaigns(table: Timetable, line: list[Operation], since: float) -> list[Operation]:
    """The line's operations, with the campaigns from that time on worked out again."""
    if not line or table.history(line[0]).change_min is None:
        return line
    history, begun = table.history(line[0]), [op for op in line if op.has_begun(table.now)]
    reader = _Reader(table, begun)
    names: dict[Key, str] = {}
    carried: dict[str | None, str] = {}
    fresh = unused_names(line[0].line, {op.campaign or "" for op in line})
    coming = {op.campaign for op in line[len(begun) :]}
    for tooling in dict.fromkeys(map(history.tooling, begun)):
        alike = _from_open_campaign([op for op in begun if history.tooling(op) == tooling], since)
        open_keys = set(map(key_of, alike))
        taken = {names.get(key_of(op), op.campaign) for op in begun if key_of(op) not in open_keys}
        campaigns = reader.campaigns(alike, goes_on=alike[-1].campaign in coming)
        taken.update(map(reader.name, campaigns))
        for campaign in campaigns:
            known = campaign[0].campaign
            taken.add(
                name := reader.name(campaign) or (known if known and known not in taken else next(fresh))
            )
            names |= dict.fromkeys(map(key_of, campaign), name)
        if not history.runs_loads(line[0].line):
            carrying = (op for op in campaigns[-1] if op is campaigns[-1][0] or _was_reported(table, op))
            carried |= {op.campaign: names[key_of(op)] for op in carrying if op.campaign}

    def named(op: Operation) -> Operation:
        name = names.get(key_of(op)) if op.has_begun(table.now) else carried.get(op.campaign)
        return op if name in (None, op.campaign) else op._replace(campaign=name)

    return list(map(named, line))


def _from_open_campaign(operations: list[Operation], since: float) -> list[Operation]:
    """Begins one campaign before that which ran at this time, since their border may have been the plan's."""
    first = max(0, sum(op.start < since for op in operations) - 1)
    for back in (0, 1):
        first = max(0, first - back)
        while first and operations[first - 1].campaign == operations[first].campaign:
            first -= 1
    return operations[first:]


def _was_reported(table: Timetable, op: Operation) -> bool:
    return any(o.number == op.number and o.reported for o in table.revision.operations(op.order, op.stage))


class _Reader:
    def __init__(self, table: Timetable, begun: Sequence[Operation]) -> None:
        self._table, revision = table, table.revision
        kept_min = 60 * revision.plant.replanning.keep_finished_h
        self._thinned_until = revision.known_since - kept_min if revision.retired else -math.inf
        """Up to this time orders have left the plan, so a gap is no sign that the line stood."""
        self._last_on_line: Mapping[Key, Operation] = {key_of(b): a for a, b in pairwise(begun)}

    def name(self, campaign: Campaign) -> str | None:
        """What the plant calls it."""
        return next((run.campaign for op in campaign if (run := self._table.run(op)) and run.campaign), None)

    def campaigns(self, operations: Sequence[Operation], *, goes_on: bool) -> list[Campaign]:
        """The plan decides where the running campaign began. Earlier ones follow from the reports alone."""
        if not goes_on:
            return list(self._parted(operations, by_plan=False))
        *over, running = self._parted(operations, by_plan=True)
        ended = [op for campaign in over for op in campaign]
        return [*(self._parted(ended, by_plan=False) if len(over) > 1 else over), running]

    def _parted(self, operations: Sequence[Operation], *, by_plan: bool) -> Iterator[Campaign]:
        campaign: Campaign = []
        name = None
        for op in operations:
            if campaign and self._opens(campaign, name, op, by_plan=by_plan):
                yield from self._within_limits(campaign)
                campaign, name = [], None
            campaign.append(op)
            name = name or self.name([op])
        yield from self._within_limits(campaign)

    def _opens(self, campaign: Campaign, name: str | None, op: Operation, *, by_plan: bool) -> bool:
        table, history, last = self._table, self._table.history(op), campaign[-1]
        run = table.run(op)
        if name and run and run.campaign:
            return run.campaign != name
        if not (op.reported or last.reported) and op.campaign == last.campaign:
            return False
        if last.end <= self._thinned_until and (_was_reported(table, op) or not op.reported):
            return op.campaign != last.campaign
        if history.runs_loads(op.line):
            return op.start - campaign[0].start >= table.minutes(op) / 2
        stood_min = self._room(last, op)
        if stood_min is None:
            return False
        if run is None:
            if op.campaign != last.campaign and self._opened(op):
                return True
        elif run.campaign or (by_plan and run.opens_after == self._last_on_line[key_of(op)].order):
            return True
        return history.must_change(
            [(other, table.spec(other)) for other in campaign], table.spec(op), stood_min, op
        )

    def _opened(self, op: Operation) -> bool:
        """Whether the plan began a campaign with this unreported operation."""
        planned = self._table.line(op.line)
        return key_of(next(other for other in planned if other.campaign == op.campaign)) == key_of(op)

    def _room(self, last: Operation, op: Operation) -> float | None:
        """How long the line surely stood, if it may have been for long enough to change."""
        table = self._table
        change_min = table.history(op).change_min or 0.0
        if last.end <= self._thinned_until and _was_reported(table, op):
            return None
        if self._last_on_line[key_of(op)] is not last:
            return change_min  # its tooling was changed anyway
        run, earlier, unsure_min = table.run(op), table.run(last), 0.0
        stood_min = op.start - last.end
        if run and run.start is None:
            stood_min = max(stood_min, op.end - op.paused_min - table.minutes(op) - last.end)
            unsure_min += table.minutes(op) / 2
        if earlier is None or earlier.end is None:
            unsure_min += table.minutes(last) / 2 if run or earlier else 0.0
        tolerance = table.revision.plant.replanning.tolerance_min
        slack_min = min(2 * tolerance, change_min / 4) + min(unsure_min, change_min / 4)
        if change_min and stood_min < change_min - slack_min - 1e-6:
            return None
        return stood_min - max(slack_min, tolerance + (0.0 if change_min else unsure_min))

    def _within_limits(self, campaign: Campaign) -> Iterator[Campaign]:
        """More than one campaign can hold is parted at the longest stand that has room for a change."""
        table = self._table
        members = [(op, table.spec(op)) for op in campaign]
        if not self.name(campaign) and table.history(campaign[0]).is_spent(members):
            pairs = enumerate(pairwise(campaign), 1)
            rooms = ((self._room(a, b), n) for n, (a, b) in pairs if a.reported or b.reported)
            if stands := [(round(room, 3), n) for room, n in rooms if room is not None]:
                fitting = [
                    stand for stand in stands if not table.history(campaign[0]).is_spent(members[: stand[1]])
                ]
                cut = max(fitting)[1] if fitting else stands[0][1]
                yield campaign[:cut]
                yield from self._within_limits(campaign[cut:])
                return
        yield campaign
