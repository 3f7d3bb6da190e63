"""The answer to `GetPlan`. A reader may fetch every version, so each is made from the one before."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from millwise.gateway.grpc.to_proto import Messages, changes
from millwise.plant.plan import Plan
from millwise.plant.schedule import Activity, Operation
from millwise.v1 import scheduler_pb2 as pb

_Work = TypeVar("_Work", Operation, Activity)
_Untimed = dict[tuple[Any, ...], tuple[Any, bytes]]
"""By the fields of a row that are neither times nor details: its details, and its message without times."""


class PlanMessages:
    """Use it from one thread."""

    def __init__(self, messages: Messages) -> None:
        self._messages = messages
        self._operations: _Untimed = {}
        self._activities: _Untimed = {}

    def response(self, plan: Plan, *, stale: bool) -> pb.GetPlanResponse:
        messages = self._messages
        response = pb.GetPlanResponse(plan=messages.plan(plan, figures_only=True), stale=stale)
        operations = ((op, op[:3] + op[9:] + (op.campaign,)) for op in plan.operations)
        activities = ((a, (*a[:3], a.order)) for a in plan.activities)
        self._operations = self._add(
            response.plan.operations, operations, messages.operation, self._operations
        )
        self._activities = self._add(
            response.plan.activities, activities, messages.activity, self._activities
        )
        response.plan.changes.extend(changes(plan.changes))
        return response

    def _add(
        self,
        field: Any,
        rows: Iterable[tuple[_Work, tuple[Any, ...]]],
        make: Callable[[_Work], Any],
        earlier: _Untimed,
    ) -> _Untimed:
        """Most rows differ from an earlier one only in their times. The details are what is slow to make."""
        untimed: _Untimed = {}
        set_time = self._messages.set_time
        for row, key in rows:
            known = earlier.get(key)
            if known is None or known[0] != row.details:
                whole = make(row)
                whole.ClearField("start")
                whole.ClearField("end")
                known = row.details, whole.SerializeToString()
            untimed[key], message = known, field.add()
            message.MergeFromString(known[1])
            set_time(message.start, row.start)
            set_time(message.end, row.end)
        return untimed
