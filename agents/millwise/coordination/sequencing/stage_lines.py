"""One stage's lines as sequences, with every pinned place kept."""

from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import takewhile, zip_longest

from millwise.coordination.rounds.workload import Workload
from millwise.coordination.sequencing.arranging import Lines, arranged
from millwise.coordination.sequencing.chains import Chains, Key, key_of
from millwise.coordination.sequencing.fitting import Fitting
from millwise.coordination.state.pins import PinError
from millwise.coordination.state.revision import Revision, UnknownNameError
from millwise.plant.errors import Fault, InputError
from millwise.plant.schedule import Operation


class StageLines:
    """A working copy, whose times mean nothing once work has moved."""

    def __init__(self, revision: Revision, stage: str) -> None:
        self._revision, self._stage, settings = revision, stage, revision.plant.stages[stage]
        view = Workload.of(revision.routing, revision.facts, revision.schedules).views[stage]
        self._mills = [line.name for line in settings.lines]
        self._past = view.published.past(view.now)
        self._begun_keys = set(map(key_of, self._past.operations))
        chains = Chains(view)
        self._schedule = arranged(chains, view.published, view.now)
        coming = chains.to_come(self._schedule)
        self.begun: Lines = {line: self._past.by_line.get(line, []) for line in self._mills}
        self.coming: Lines = {
            line: [op for op in coming[line] if not self.has_begun(op)] for line in self._mills
        }
        self.held = {key for chain in chains.all for key in chain.opens}
        """The operations that are pinned to a place."""
        self.names = {op.campaign for op in self._schedule.operations if op.campaign}
        specs = {order: visit.spec for order, visit in view.visits.items()}
        self.fitting, self._visits = Fitting(settings, specs, view.calendars), view.visits

    def has_begun(self, op: Operation) -> bool:
        return key_of(op) in self._begun_keys

    def operations_of(self, order: str, field: str) -> list[Operation]:
        """Without those in a furnace that takes loads."""
        try:
            entry = self._revision.entry(order)
        except UnknownNameError as error:
            raise UnknownNameError(*(fault._replace(field=field) for fault in error.faults)) from None
        own = [op for op in self._schedule.by_order.get(order, ()) if op.line in self._mills]
        if found := [op for op in own if self.has_begun(op) or self._visits[order].open]:
            return sorted(found, key=key_of)
        standing = {"cancelled": "is cancelled", "held": "is on hold"}.get(entry.standing)
        raise PinError(Fault(f"{order} {standing or f'is not planned at {self._stage}'}", field))

    def named(self, orders: Sequence[str], numbers: Sequence[int] | None, line: str) -> list[Operation]:
        """Without numbers, an order's mentions stand for its next operations, those on the line first."""
        if line not in self._mills:
            raise InputError(
                Fault(f"{line} takes loads and has no sequence; pin orders to it instead", "line")
            )
        if not orders or (numbers is not None and len(numbers) != len(orders)):
            raise InputError(Fault("give at least one order, and one number for each or none", "numbers"))
        found: dict[Key, Operation] = {}
        mentions = Counter(orders)
        for order, number in zip_longest(orders, numbers or ()):
            own = self.operations_of(order, "orders")
            if number is None:
                likely = sorted(own, key=lambda op: (self.has_begun(op), op.line != line))[: mentions[order]]
                own = sorted(likely, key=key_of)
            op = next((op for op in own if number in (None, op.number) and key_of(op) not in found), None)
            if op is None:
                fault = "is named too often" if number is None or (order, number) in found else None
                raise InputError(
                    Fault(f"{order} {fault or f'has no operation {number} on a line'}", "orders")
                )
            found[key_of(op)] = op
        return list(found.values())

    def to_come(self, named: list[Operation]) -> list[Operation]:
        """The first of them may have begun since the planner saw them."""
        work = named[sum(1 for _ in takewhile(self.has_begun, named)) :]
        if begun := next(filter(self.has_begun, work or named), None):
            raise PinError(Fault(f"{begun.order} has begun at {begun.stage}", "orders"))
        return work

    def takes(self, line: str, op: Operation) -> bool:
        routing, entry = self._revision.routing, self._revision.entries[op.order]
        visit = routing.itinerary(replace(entry, pins={}) if entry.pins else entry).visits[self._stage]
        return line in visit.lines and op.number in routing.histories[self._stage].numbers_on(
            visit.spec, line
        )

    def check_takes(self, line: str, op: Operation) -> None:
        if not self.takes(line, op):
            raise PinError(Fault(f"{line} does not take {op.order}", "line"))

    def campaign_sizes(self) -> Counter[tuple[str, str | None]]:
        """By line and campaign, how many operations are to come."""
        return Counter((op.line, op.campaign) for operations in self.coming.values() for op in operations)

    def remove(self, keys: Set[Key]) -> None:
        for operations in self.coming.values():
            operations[:] = (op for op in operations if key_of(op) not in keys)
