"""What one stage does, and when. Times are minutes after the plant's start."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from millwise.plant.table import Table, shared_ends
from millwise.plant.timeline import EPS

NO_DETAILS: Mapping[str, Any] = {}


class Reported(IntEnum):
    """What the MES has said of an operation."""

    NOTHING = 0
    STARTED = 1
    FINISHED = 2


class Operation(NamedTuple):
    """One order on one line."""

    order: str
    stage: str
    line: str
    start: float
    end: float
    line_ready: float = 0.0
    """The earliest start that the line allowed: the operation before it and the setup, ignoring stops."""
    order_ready: float = 0.0
    """The earliest start that the material allowed: its arrival, or its step before and any cooling."""
    campaign: str | None = None
    details: Mapping[str, Any] = NO_DETAILS
    """The stage's own fields in the plan, such as `group`, `step` or `tanks`. Plain JSON values."""
    number: int = 0
    """Counts the order's operations at this stage from 0."""
    paused_min: float = 0.0
    reported: int = Reported.NOTHING
    scrapped: bool = False
    """A rework has undone it. Set only where `plan.shown` has taken the internal id off."""

    def has_begun(self, now: float) -> bool:
        return self.start < now - EPS or self.reported > 0


class Activity(NamedTuple):
    """Work that takes time and is not an order."""

    stage: str
    line: str
    kind: str
    start: float
    end: float
    order: str | None = None
    """The order that it prepares."""
    details: Mapping[str, Any] = NO_DETAILS

    def has_begun(self, now: float) -> bool:
        return self.start < now - EPS


_Work = TypeVar("_Work", Operation, Activity)
_START = attrgetter("start")
_START_AND_NUMBER = attrgetter("start", "number")


class Block:
    """One line's operations and activities, each in the order of their starts. Never changed in place."""

    def __init__(self, operations: Table[Operation], activities: Table[Activity]) -> None:
        self.operation_table, self.activity_table = operations, activities

    @classmethod
    def of(cls, operations: Iterable[Operation] = (), activities: Iterable[Activity] = ()) -> "Block":
        return cls(Table(Operation, operations), Table(Activity, activities))

    @property
    def operations(self) -> list[Operation]:
        return self.operation_table.rows

    @property
    def activities(self) -> list[Activity]:
        return self.activity_table.rows

    @cached_property
    def by_order(self) -> dict[str, list[Operation]]:
        return _grouped(self.operations, "order")

    @cached_property
    def last_end(self) -> float:
        return max(map(attrgetter("end"), self.operations), default=0.0)

    def position(self, op: Operation) -> int:
        return _position(self.operations, op)

    def with_work(
        self, operations: Sequence[Operation] | None = None, activities: Sequence[Activity] | None = None
    ) -> "Block":
        """With other operations, activities or both; this block if they are equal to its own.

        It costs little for the rows at either end that are the same objects as before.
        """
        block = self
        if operations is not None:
            head, tail = shared_ends(old := self.operations, operations)
            gone, come = old[head : len(old) - tail], list(operations[head : len(operations) - tail])
            if gone != come:
                block = self.edited(Table(Operation, operations), gone, come)
        if activities is not None and list(activities) != self.activities:
            block = block.with_activities(Table(Activity, activities))
        return block

    def edited(
        self, operations: Table[Operation], gone: Sequence[Operation], come: Sequence[Operation]
    ) -> "Block":
        """With these operations, which are its own without `gone` and with `come`."""
        block = Block(operations, self.activity_table)
        if not self.operation_table:
            return block
        if "by_order" in vars(self) and 4 * (len(gone) + len(come)) <= len(self.operations):
            orders = block.by_order = self.by_order.copy()
            for op in gone:
                orders[op.order] = others = orders[op.order][:]
                others.remove(op)
            for op in come:
                orders[op.order] = sorted([*orders.get(op.order, ()), op], key=_START_AND_NUMBER)
            for order in {op.order for op in gone if not orders[op.order]}:
                del orders[order]
        if "last_end" in vars(self) and all(op.end < self.last_end for op in gone):
            block.last_end = max([self.last_end, *(op.end for op in come)])
        return block

    def with_activities(self, activities: Table[Activity]) -> "Block":
        block = Block.__new__(Block)
        vars(block).update(vars(self), activity_table=activities)
        return block

    def __bool__(self) -> bool:
        return bool(self.operation_table or self.activity_table)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Block):
            return NotImplemented
        return (self.operation_table, self.activity_table) == (other.operation_table, other.activity_table)

    def __repr__(self) -> str:
        return f"Block({self.operation_table}, {self.activity_table})"


NO_WORK = Block.of()


class Schedule:
    """One stage's part of a plan: a block for each line that has work. Never changed in place.

    Operations and activities are sorted by start. Those that start together keep the order in which they were
    given; in a schedule made of blocks, that is the order of `blocks`.
    """

    def __init__(
        self,
        operations: Iterable[Operation] = (),
        activities: Iterable[Activity] = (),
        unplanned: Mapping[str, str] | None = None,
    ) -> None:
        self.operations, self.activities = tuple(operations), tuple(activities)
        self.unplanned = unplanned or {}
        """Orders for which the stage found no valid place, with the reason."""

    @classmethod
    def of(
        cls,
        operations: Iterable[Operation],
        activities: Iterable[Activity] = (),
        unplanned: Mapping[str, str] | None = None,
    ) -> "Schedule":
        """Of work in any order."""
        return cls(sorted(operations, key=_START), sorted(activities, key=_START), unplanned)

    @classmethod
    def of_blocks(cls, blocks: Mapping[str, Block], unplanned: Mapping[str, str] | None = None) -> "Schedule":
        schedule = cls.__new__(cls)
        schedule.blocks = {line: block for line, block in blocks.items() if block}
        schedule.unplanned = unplanned or {}
        return schedule

    @cached_property
    def blocks(self) -> Mapping[str, Block]:
        operations, activities = _grouped(self.operations, "line"), _grouped(self.activities, "line")
        return {
            line: Block.of(operations.get(line, ()), activities.get(line, ()))
            for line in operations | activities
        }

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        return _merged(list(self.by_line.values()))

    @cached_property
    def activities(self) -> tuple[Activity, ...]:
        return _merged(list(self.activities_by_line.values()))

    @cached_property
    def by_line(self) -> Mapping[str, list[Operation]]:
        return {line: block.operations for line, block in self.blocks.items() if block.operation_table}

    @cached_property
    def activities_by_line(self) -> Mapping[str, list[Activity]]:
        return {line: block.activities for line, block in self.blocks.items() if block.activity_table}

    @cached_property
    def by_order(self) -> Mapping[str, list[Operation]]:
        """Takes a pass over the whole stage. For a few orders, use `operations_of`."""
        return _grouped(self.operations, "order")

    @property
    def campaign_count(self) -> int:
        """A line's work outside any campaign counts as one."""
        return len({(op.line, op.campaign) for op in self.operations})

    @cached_property
    def last_end(self) -> float:
        return max((block.last_end for block in self.blocks.values()), default=0.0)

    def block(self, line: str) -> Block:
        return self.blocks.get(line, NO_WORK)

    def operations_of(self, order: str) -> list[Operation]:
        found = [op for block in self.blocks.values() for op in block.by_order.get(order, ())]
        return sorted(found, key=_START_AND_NUMBER) if len(found) > 1 else found

    def position(self, op: Operation) -> int:
        """Of one of its operations, on that one's line."""
        return self.blocks[op.line].position(op)

    def past(self, now: float) -> "Schedule":
        """All that has begun."""
        return Schedule(
            [op for op in self.operations if op.has_begun(now)],
            [activity for activity in self.activities if activity.has_begun(now)],
        )

    def with_blocks(self, blocks: Mapping[str, Block]) -> "Schedule":
        """With other blocks for some lines; this schedule if they are its own."""
        if all(block is self.block(line) for line, block in blocks.items()):
            return self
        return Schedule.of_blocks({**self.blocks, **blocks}, self.unplanned)

    def with_operations(self, exchanges: Iterable[tuple[Operation | None, Operation | None]]) -> "Schedule":
        """In each pair, the first goes and the second comes. It takes the place of the first if their line
        and start are the same, and else follows all that start no later."""
        lines: dict[str, list[Operation]] = {}
        gone, come = defaultdict[str, list[Operation]](list), defaultdict[str, list[Operation]](list)

        def own(line: str) -> list[Operation]:
            return lines[line] if line in lines else lines.setdefault(line, self.block(line).operations[:])

        for old, new in exchanges:
            if old and new and (old.line, old.start) == (new.line, new.start):
                own(old.line)[_position(own(old.line), old)] = new
            else:
                if old:
                    del own(old.line)[_position(own(old.line), old)]
                if new:
                    insort(own(new.line), new, key=_START)
            if old and old in come[old.line]:
                come[old.line].remove(old)
            elif old:
                gone[old.line].append(old)
            if new:
                come[new.line].append(new)
        return self.with_blocks(
            {
                line: self.block(line).edited(Table(Operation, rows), gone[line], come[line])
                for line, rows in lines.items()
            }
        )

    def sharing(self, earlier: "Schedule") -> "Schedule":
        """An equal schedule that has the earlier one's blocks where they are equal; that one, if all are."""
        blocks = {
            line: earlier.blocks[line] if block == earlier.blocks.get(line) else block
            for line, block in self.blocks.items()
        }
        same = len(blocks) == len(earlier.blocks) and all(b is earlier.block(n) for n, b in blocks.items())
        if same and self.unplanned == earlier.unplanned:
            return earlier
        return Schedule.of_blocks(blocks, self.unplanned)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return NotImplemented
        return (self.blocks, self.unplanned) == (other.blocks, other.unplanned)

    def __repr__(self) -> str:
        return f"Schedule({self.blocks}, unplanned={self.unplanned})"


def _position(line: Sequence[Operation], op: Operation) -> int:
    return line.index(op, bisect_left(line, op.start, key=_START))


def _grouped(work: Iterable[_Work], field: str) -> dict[str, list[_Work]]:
    groups, key = defaultdict(list), attrgetter(field)
    for row in work:
        groups[key(row)].append(row)
    return dict(groups)


def _merged(lines: Sequence[Sequence[_Work]]) -> tuple[_Work, ...]:
    return tuple(lines[0] if len(lines) == 1 else sorted(chain.from_iterable(lines), key=_START))
