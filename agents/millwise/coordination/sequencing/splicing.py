"""What a planner's move does to the sequences of a stage's lines."""

from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile

from millwise.coordination.sequencing.arranging import first_alike
from millwise.coordination.sequencing.chains import Key, key_of
from millwise.coordination.sequencing.stage_lines import StageLines
from millwise.coordination.state.pins import PinError
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Resequence
from millwise.plant.schedule import Operation
from millwise.search.rising import longest_rising
from millwise.stages.common.checks import Violation
from millwise.stages.common.naming import unused_names


class Splice:
    """Changes the `StageLines` as the event says. Raises `InputError` if it plainly cannot."""

    def __init__(self, stage: StageLines, event: Resequence) -> None:
        self._stage, self._line = stage, event.line
        self.pinned: list[Key] = []
        self.broken: list[Violation] = []
        """The rules that keep moved work out of the campaign in which it now stands."""
        if event.after and event.next:
            raise InputError(Fault("give either after or next", "next"))
        named = stage.named(event.orders, event.numbers, event.line)
        if event.after or event.next:
            self._put(stage.to_come(named), self._anchor(event, named))
        else:
            self._sort([op for op in named if not stage.has_begun(op)])
        self._check_steps()

    def _check_steps(self) -> None:
        """A later step that is not pinned here goes along with the one before it."""
        last, pinned = dict[str, int](), set(self.pinned)
        for op in self._stage.coming[self._line]:
            if op.number < last.get(op.order, 0):
                raise PinError(Fault(f"the operations of {op.order} would be out of turn", "orders"))
            if key_of(op) in pinned:
                last[op.order] = op.number

    def _anchor(self, event: Resequence, named: Sequence[Operation]) -> Key | None:
        if event.after is None:
            return None
        stage, taken = self._stage, set(map(key_of, named))
        own = [
            op for op in stage.operations_of(event.after, "after") if event.after_number in (None, op.number)
        ]
        here = [op for op in own if op.line == self._line and key_of(op) not in taken]
        if not here:
            fault = "is among the orders" if taken.issuperset(map(key_of, own)) else f"is not on {self._line}"
            raise PinError(Fault(f"{event.after} {fault}", "after"))
        anchor = next((op for op in here if not stage.has_begun(op)), here[-1])
        if stage.has_begun(anchor) and anchor != stage.begun[self._line][-1]:
            raise PinError(Fault(f"other work has begun on {self._line} since {event.after}", "after"))
        return None if stage.has_begun(anchor) else key_of(anchor)

    def _put(self, work: Sequence[Operation], anchor: Key | None) -> None:
        """Of those that stand behind the anchor already, as many as can keep their campaigns."""
        rank = {key_of(op): n for n, op in enumerate(work)}
        keys = list(map(key_of, self._stage.coming[self._line]))
        there = takewhile(rank.__contains__, keys[keys.index(anchor) + 1 if anchor else 0 :])
        staying = longest_rising([-rank[key] for key in there][::-1])
        self._insert(work, anchor, {key for key, n in rank.items() if -n in staying})
        self.pinned += rank

    def _sort(self, work: Sequence[Operation]) -> None:
        """Pins what is out of turn, and the work that it has to precede."""
        place = {key_of(op): n for n, op in enumerate(self._stage.coming[self._line])}
        kept = longest_rising([place[key] for key in map(key_of, work) if key in place])
        staying = {key for key, n in place.items() if n in kept}
        keys, anchor = list(map(key_of, work)), None
        if first := next((key for key in keys if key in staying), None):
            leaving = set(keys) - staying
            anchor = next((key for key in list(place)[: place[first]][::-1] if key not in leaving), None)
        elif place:
            anchor = list(place)[-1]
        self._insert(work, anchor, staying)
        for before, key in zip([None, *keys], keys, strict=False):
            if key not in staying or place.get(before or key, -1) > place[key]:
                self.pinned.append(key)

    def _insert(self, work: Sequence[Operation], anchor: Key | None, staying: set[Key]) -> None:
        """Each run of the work that does not stay goes directly behind the work listed before it."""
        stage, line = self._stage, self._line
        sizes = stage.campaign_sizes()
        for op in work:
            if key_of(op) not in staying:
                stage.check_takes(line, op)
        stage.remove({key_of(op) for op in work} - staying)
        for stays, members in groupby(work, lambda op: key_of(op) in staying):
            run = list(members)
            if not stays:
                at = list(map(key_of, stage.coming[line])).index(anchor) + 1 if anchor else 0
                for part, is_whole in _parts(run, sizes):
                    campaign = self._campaign(part, at, is_whole)
                    stage.coming[line][at:at] = (op._replace(line=line, campaign=campaign) for op in part)
                    at += len(part)
            anchor = key_of(run[-1])

    def _campaign(self, part: Sequence[Operation], at: int, is_whole: bool) -> str | None:
        stage, first = self._stage, part[0]
        line = [*stage.begun[self._line], *stage.coming[self._line]]
        if not is_whole:
            joined, broken = stage.fitting.fit(line, len(stage.begun[self._line]) + at, part)
            self.broken += filter(None, [broken])
            if joined:
                return joined
        used = {op.campaign for op in line if op.campaign}
        if first.campaign is None or (first.line == self._line and first.campaign not in used):
            return first.campaign
        return next(unused_names(self._line, {*used, *stage.names}))

    def places(self) -> Iterator[tuple[Operation, Operation | None, str | None]]:
        """All work to come, with the work to come before it and the campaign that it opens."""
        for line, coming in self._stage.coming.items():
            ahead = list(self._stage.begun[line])
            for n, op in enumerate(coming):
                host = first_alike(reversed(ahead), op)
                yield (
                    op,
                    coming[n - 1] if n else None,
                    None if host and host.campaign == op.campaign else op.campaign,
                )
                ahead.append(op)


def _parts(
    run: Sequence[Operation], sizes: dict[tuple[str, str | None], int]
) -> Iterator[tuple[list[Operation], bool]]:
    """Each whole campaign of several operations, and what lies between them by kind of step."""
    groups = [list(ops) for _, ops in groupby(run, lambda op: (op.line, op.campaign))]

    def kind(group: list[Operation]) -> tuple[str | None, object]:
        first = group[0]
        is_whole = 1 < len(group) == sizes[first.line, first.campaign]
        return first.campaign if is_whole else None, first.details.get("step")

    for (whole, _), alike in groupby(groups, kind):
        yield [op for group in alike for op in group], whole is not None
