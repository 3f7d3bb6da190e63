"""A plan as the service sends it, read back into schedules."""

from google.protobuf.json_format import MessageToDict
from google.protobuf.timestamp_pb2 import Timestamp

from millwise.plant.plant import Plant
from millwise.plant.schedule import NO_DETAILS, Activity, Operation, Schedule
from millwise.v1 import plan_pb2


def schedules_of(plant: Plant, plan: plan_pb2.Plan) -> dict[str, Schedule]:
    """With as much of each operation and activity as a simulated floor reads."""
    origin = plant.timeline.start.timestamp()

    def minutes(time: Timestamp) -> float:
        return (time.seconds - origin + time.nanos / 1e9) / 60

    operations: dict[str, list[Operation]] = {stage: [] for stage in plant.stages}
    activities: dict[str, list[Activity]] = {stage: [] for stage in plant.stages}
    for op in plan.operations:
        operations[op.stage].append(
            Operation(
                op.order,
                op.stage,
                op.line,
                minutes(op.start),
                minutes(op.end),
                campaign=op.campaign or None,
                details=MessageToDict(op.details) if op.HasField("details") else NO_DETAILS,
                number=op.number,
            )
        )
    for a in plan.activities:
        activities[a.stage].append(Activity(a.stage, a.line, a.kind, minutes(a.start), minutes(a.end)))
    return {stage: Schedule.of(operations[stage], activities[stage]) for stage in plant.stages}
