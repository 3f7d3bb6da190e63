"""Setup work is never reported. It is taken to have followed the operation that it was planned after."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence

from millwise.coordination.history.timetable import START, Timetable
from millwise.plant.schedule import Activity, Operation
from millwise.plant.timeline import EPS


def setup_min(table: Timetable, before: Operation | None, order: str, line: str) -> float:
    """The minutes that the plan keeps the line from this order after the operation before it."""
    stage = table.revision.plant.stage_of[line]
    activities = table.revision.schedules[stage].activities_by_line.get(line, [])
    parallel, minutes = table.revision.routing.histories[stage].parallel_setups, 0.0
    since = before.start if before else -math.inf
    planned = table.line(line)
    until = next((op.start for op in planned[bisect_right(planned, since, key=START) :][:1]), math.inf)
    for n in range(bisect_left(activities, since, key=START), len(activities)):
        activity = activities[n]
        if activity.start > until:
            break
        if activity.order == order and activity.kind not in parallel:
            minutes += activity.end - activity.start
    return minutes


def retimed_setups(
    table: Timetable, name: str, since: float, line: Sequence[Operation]
) -> Iterator[Activity]:
    """The line's setup work from `since` on, beside its operations as they now stand."""
    stage = table.revision.plant.stage_of[name]
    history, planned = table.revision.routing.histories[stage], table.line(name)
    begun = [op for op in line if op.has_begun(table.now)]
    next_up = line[len(begun)] if len(begun) < len(line) else None
    for activity in table.revision.schedules[stage].activities_by_line.get(name, ()):
        owner = table.renamed.get((stage, activity.order or ""))
        if owner and activity.has_begun(table.now):
            activity = activity._replace(order=owner)
        if activity.start < since:
            yield activity
            continue
        position = bisect_right(planned, activity.start + EPS / 10, key=START)
        while (
            position
            and planned[position - 1].order == activity.order
            and planned[position - 1].start >= activity.end - EPS
        ):
            position -= 1
        before = planned[position - 1] if position else None
        if before and not table.has_begun(before):
            if not activity.has_begun(table.now):
                yield activity
            continue
        if activity.kind in history.parallel_setups:
            moved: Activity | None = _beside(table, activity, before)
        else:
            adjoins = activity.kind in history.adjoining_setups
            moved = _between(table, activity, before, begun, next_up, adjoins=adjoins)
        if moved and moved.has_begun(table.now):
            yield moved
        elif moved and not activity.has_begun(table.now):
            yield activity


def _shifted(activity: Activity, start: float) -> Activity:
    shift = start - activity.start
    return activity._replace(start=start, end=activity.end + shift) if abs(shift) > EPS / 10 else activity


def _beside(table: Timetable, activity: Activity, before: Operation | None) -> Activity:
    if before is None:
        return activity
    now_is = table.current(before)
    if activity.start >= before.end - EPS:
        return _shifted(activity, max(activity.start, now_is.end))
    return _shifted(activity, max(activity.start, now_is.start))


def _between(
    table: Timetable,
    activity: Activity,
    before: Operation | None,
    begun: Sequence[Operation],
    next_up: Operation | None,
    *,
    adjoins: bool,
) -> Activity | None:
    moved, free_at, position = activity, -math.inf, 0
    if before:
        was_free, free_at = table.free_at(before), table.free_at(table.current(before))
        follows = activity.start <= was_free + EPS
        moved = _shifted(
            activity, free_at if follows and free_at != was_free else max(activity.start, free_at)
        )
        position = bisect_right(begun, table.current(before).start, key=START)
    following = begun[position] if position < len(begun) else next_up
    if following is None or following.order != activity.order:
        is_clear = (
            following is None or not following.has_begun(table.now) or moved.end <= following.start + EPS
        )
        return moved if is_clear and (moved is activity or activity.has_begun(table.now)) else None
    if adjoins:
        moved = _shifted(activity, following.start - (activity.end - activity.start))
        if not following.has_begun(table.now) and moved.start < free_at - EPS:
            return None
        moved = moved._replace(start=max(moved.start, free_at))
    if following.has_begun(table.now) and moved.end > following.start + EPS:
        moved = moved._replace(end=following.start)
    return moved if moved.end > moved.start + EPS or moved is activity else None
