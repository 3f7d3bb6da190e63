"""A timed plan as a schedule."""

from collections.abc import Iterator
from itertools import count

from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.stages.cold_mill.arrays import FINISH, KIND_NAMES, ROUGH, Layout
from millwise.stages.cold_mill.timing import Plan
from millwise.stages.common.naming import new_campaign

_DETAILS = [{"step": name} for name in KIND_NAMES]


def _unused_names(layout: Layout, line: str) -> Iterator[str]:
    used = {op.campaign for op in layout.problem.past.by_line.get(line, ())}
    return (name for number in count(1) if (name := new_campaign(line, number)) not in used)


def schedule_of(layout: Layout, plan: Plan) -> Schedule:
    problem = layout.problem
    stage, names, change_min = problem.stage, problem.settings.resources, problem.settings.roll_change_min
    fresh = [_unused_names(layout, name) for name in names]
    campaigns: dict[tuple[int, int], str | None] = {}
    for line, mill in enumerate(layout.mills):
        campaigns[line, ROUGH], campaigns[line, FINISH] = mill.rough.campaign, mill.finish.campaign
    steps = plan.sequence >> 8
    columns = (
        steps,
        (plan.sequence >> 1) & 127,
        layout.steps["kind"][steps],
        *(
            plan.timed[name][steps]
            for name in ("start", "end", "line_ready", "order_ready", "opens", "changes")
        ),
    )
    free_at = layout.lines_now["end"].tolist()
    operations, activities = [], []
    for step, line, kind, start, end, line_ready, ready, opens, changes in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        order, number = layout.keys[step]
        if opens:
            campaigns[line, kind] = next(fresh[line])
        if changes and change_min:
            activities.append(Activity(stage, names[line], "roll_change", free_at[line], line_ready, order))
        free_at[line], campaign = end, campaigns[line, kind]
        operations.append(
            Operation(
                order, stage, names[line], start, end, line_ready, ready, campaign, _DETAILS[kind], number
            )
        )
    return problem.schedule(operations, activities, layout.unplanned)
