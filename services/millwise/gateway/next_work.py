"""What a line runs now and next."""

import math
from typing import NamedTuple

from millwise.coordination.facts import Situation
from millwise.coordination.state.revision import UnknownNameError
from millwise.plant.errors import Fault
from millwise.plant.schedule import Activity, Operation, Reported
from millwise.plant.timeline import EPS


class NextWork(NamedTuple):
    version: int
    now: float
    operations: list[Operation]
    activities: list[Activity]
    """The setup work up to the last of the operations."""


def next_work(situation: Situation, line: str, now: float, count: int) -> NextWork:
    plant, plan = situation.facts.plant, situation.plan
    if line not in plant.stage_of:
        message = f"the plant has no line called {line[:60]!r}; there are {', '.join(plant.stage_of)}"
        raise UnknownNameError(Fault(message, "line"))
    schedule = plan.schedules[plant.stage_of[line]]

    planned = schedule.by_line.get(line, [])
    entered = max((op.start for op in planned if op.reported), default=-math.inf)

    def is_open(op: Operation) -> bool:
        """Work that later reports have left behind is over, even if its own finish was lost."""
        awaited = plant.replanning.require_reports and op.end > entered
        return op.reported != Reported.FINISHED and (awaited or op.end > now + EPS)

    operations = list(filter(is_open, planned))[:count]
    until = operations[-1].start + EPS if operations else now
    setups = [a for a in schedule.activities_by_line.get(line, ()) if a.end > now + EPS and a.start < until]
    return NextWork(plan.version, now, operations, setups)
