"""Reads an earlier schedule into arrays, and writes arrays out as operations and setups."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from itertools import count, islice, repeat
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.search.jit import Flags, Floats, Records
from millwise.stages.common.arrays import StageCase
from millwise.stages.common.naming import new_campaign

Row = TypeVar("Row", Operation, Activity)


class Wanted:
    """A schedule to be followed. It keeps each step once, and only on a line that its job may use."""

    def __init__(self, case: StageCase[Any, Any], schedule: Schedule) -> None:
        self.schedule, self._kept = schedule, np.zeros(len(case.job_of), np.bool_)
        self.rows: list[list[int]] = []
        """Each line's steps, in order."""
        self.operations: list[list[Operation]] = []
        """The same as operations."""
        for line, name in enumerate(case.lines):
            operations = schedule.by_line.get(name, [])
            steps = np.array(case.steps_of(operations), np.int64)
            own = np.sort(np.unique(steps, return_index=True)[1])
            own = own[steps[own] >= 0]
            own = own[case.allowed[case.job_of[steps[own]], line] & ~self._kept[steps[own]]]
            self._kept[steps[own]] = True
            self.rows.append(steps[own].tolist())
            self.operations.append([operations[at] for at in own.tolist()])

    def by_step(self, read: Callable[[Operation], object]) -> Floats:
        """A number from each step's operation; NaN if it gives none, or the step is new or lost its line."""
        values = np.full(len(self._kept), np.nan)
        for row, operations in zip(self.rows, self.operations, strict=True):
            values[row] = list(map(read, operations))
        return values

    @cached_property
    def starts(self) -> Floats:
        return self.by_step(attrgetter("start"))


class Writer:
    """Collects a schedule line by line. A column is an array or a list, with a value for each step given."""

    def __init__(self, case: StageCase[Any, Any]) -> None:
        self.case = case
        self.operations: list[Operation] = []
        self.activities: list[Activity] = []
        self._orders = np.array([job.id for job in case.problem.jobs], object)[case.job_of]

    def add_operations(self, line: int, steps: Any, **columns: Any) -> None:
        """The columns are fields of `Operation`. `order_ready` is by default the job's arrival."""
        columns.setdefault("order_ready", self.case.jobs["ready"][self.case.job_of[steps]])
        self.operations += self._rows(Operation, line, steps, columns)

    def add_setups(self, line: int, kind: str, steps: Any, **columns: Any) -> None:
        """Setup work before each of these steps. The columns are fields of `Activity`."""
        self.activities += self._rows(Activity, line, steps, columns | {"kind": repeat(kind)})

    def _rows(self, kind: type[Row], line: int, steps: Any, columns: dict[str, Any]) -> Iterable[Row]:
        fixed = kind._field_defaults | {"stage": self.case.problem.stage, "line": self.case.lines[line]}
        given = columns | {"order": self._orders[steps]}
        fields = (given[name] if name in given else repeat(fixed[name]) for name in kind._fields)
        plain = (field.tolist() if isinstance(field, np.ndarray) else field for field in fields)
        return map(partial(tuple.__new__, kind), zip(*plain, strict=False))

    def new_campaigns(self, line: int) -> Iterator[str]:
        """Working names that the line's past does not use."""
        name = self.case.lines[line]
        used = {op.campaign for op in self.case.problem.past.by_line.get(name, ())}
        return (fresh for number in count(1) if (fresh := new_campaign(name, number)) not in used)

    def schedule(self, unplanned: Mapping[str, str] | None = None) -> Schedule:
        return self.case.problem.schedule(self.operations, self.activities, unplanned)


def campaign_column(opens: Flags, going_on: str | None, names: Iterator[str]) -> Records:
    """The campaign that goes on, and the next of the names from each step that opens one."""
    return np.array([going_on, *islice(names, int(opens.sum()))], object)[np.cumsum(opens)]
