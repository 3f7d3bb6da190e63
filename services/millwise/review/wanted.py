"""From the rows of a running order to the schedules that the stages are asked to follow."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from millwise.coordination.going_live import Start
from millwise.files.plans.running_order import Listed
from millwise.plant.barred_lines import barred_lines
from millwise.plant.order import Order
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation, Schedule

Lines = dict[str, list[Operation]]
"""Each line's operations in the planner's order. Their times are mere ranks."""

_RANK_MIN = 1e-3


def wanted_lines(plant: Plant, orders: Sequence[Order], rows: Iterable[Listed], start: Start) -> Lines:
    """Without the work that is done or has begun."""
    by_line: dict[str, list[Listed]] = defaultdict(list)
    for line, row in _on_lines(plant, orders, rows):
        if _is_to_come(start, row, plant.stage_of[line]):
            by_line[line].append(row)
    lines = {
        line: list(_ranked(plant.stage_of[line], line, on_line, start.facts.now))
        for line, on_line in by_line.items()
    }
    return _in_campaigns(_numbered(lines, start))


def _begun(start: Start, order: str, stage: str) -> int:
    return len(start.past[stage].by_order.get(order, ()))


def _is_to_come(start: Start, row: Listed, stage: str) -> bool:
    entry, begun = start.facts.entries[row.order], _begun(start, row.order, stage)
    if stage in entry.passed or (entry.standing == "held" and row.start is None):
        return False
    last = start.facts.plant.stages[stage].operation_count(entry.order.specs[stage]) - 1
    return not begun or begun <= (last if row.number is None else row.number)


def schedules_of(lines: Lines) -> dict[str, Schedule]:
    stages: dict[str, list[Operation]] = defaultdict(list)
    for operations in lines.values():
        stages[operations[0].stage] += operations
    return {stage: Schedule.of(operations) for stage, operations in stages.items()}


def _on_lines(plant: Plant, orders: Sequence[Order], rows: Iterable[Listed]) -> Iterator[tuple[str, Listed]]:
    """A row that names no line goes to the one that takes it and has the least work so far."""
    by_id = {order.id: order for order in orders}
    busy_min: dict[str, float] = defaultdict(float)
    for row in rows:
        if row.line:
            yield row.line, row
            continue
        for stage in [row.stage] if row.stage else by_id[row.order].route:
            settings = plant.stages[stage]
            fitting = settings.fitting(by_id[row.order].specs[stage])
            able = {line for line in fitting if fitting[line]} - {
                *barred_lines(plant, stage, by_id[row.order])
            }
            if lines := [line.name for line in settings.lines if line.name in able]:
                line = min(lines, key=busy_min.__getitem__)
                busy_min[line] += fitting[line]
                yield line, row


def _ranked(stage: str, line: str, rows: Sequence[Listed], now: float) -> Iterator[Operation]:
    """The rows take the line's old time slots in turn, which keeps them in step with the other lines."""
    slots = sorted(row.start for row in rows if row.start is not None)
    rank = now - _RANK_MIN
    for n, row in enumerate(rows):
        rank = max(rank + _RANK_MIN, slots[n] if n < len(slots) else 0.0)
        number = -1 if row.number is None else row.number
        yield Operation(
            row.order, stage, line, rank, rank, campaign=row.campaign, details=row.details, number=number
        )


def _numbered(lines: Lines, start: Start) -> Lines:
    """An order's operations at a stage are counted by rank, unless the rows number them soundly."""
    visits: dict[tuple[str, str], list[Operation]] = defaultdict(list)
    for op in sorted((op for operations in lines.values() for op in operations), key=lambda op: op.start):
        visits[op.order, op.stage].append(op)
    numbers: dict[int, int] = {}
    for visit, operations in visits.items():
        first = _begun(start, *visit)
        given = sorted(op.number - first for op in operations) == list(range(len(operations)))
        numbers |= {id(op): op.number if given else n for n, op in enumerate(operations, first)}
    return {line: [op._replace(number=numbers[id(op)]) for op in on_line] for line, on_line in lines.items()}


def alike(operations: Sequence[Operation]) -> Iterable[list[int]]:
    """The places of the operations that can share campaigns: rough and finish roll sets take turns."""
    places: dict[object, list[int]] = defaultdict(list)
    for place, op in enumerate(operations):
        places[op.details.get("step")].append(place)
    return places.values()


def _in_campaigns(lines: Lines) -> Lines:
    """A moved row still names its old campaign. It is meant to join the one in which it now stands."""
    runs = [(on_line, _runs(on_line, places)) for on_line in lines.values() for places in alike(on_line)]
    longest: Counter[tuple[str, str | None]] = Counter()
    for operations, line_runs in runs:
        for run in line_runs:
            key = operations[run[0]].stage, operations[run[0]].campaign
            longest[key] = max(longest[key], len(run))
    for operations, line_runs in runs:
        _join_strays(operations, line_runs, longest)
    return lines


def _runs(operations: Sequence[Operation], places: Iterable[int]) -> list[list[int]]:
    return [list(run) for _, run in groupby(places, lambda place: operations[place].campaign)]


def _join_strays(
    operations: list[Operation], runs: Sequence[list[int]], longest: Counter[tuple[str, str | None]]
) -> None:
    names = [operations[run[0]].campaign for run in runs]
    stage = operations[0].stage
    inside = [0 < n < len(runs) - 1 and names[n - 1] == names[n + 1] for n in range(len(runs))]
    stray = [
        name is None
        or len(run) < longest[stage, name]
        or (within and len(run) == 1 and name not in names[:n] + names[n + 1 :])
        for n, (name, run, within) in enumerate(zip(names, runs, inside, strict=True))
    ]
    hosts = [run for run, is_stray in zip(runs, stray, strict=True) if not is_stray]
    host = operations[hosts[0][0]] if hosts else None
    for run, is_stray in zip(runs, stray, strict=True):
        for place in run:
            op = operations[place]
            if not is_stray:
                host = op
            elif host and op.campaign != host.campaign:
                group = {"group": host.details["group"]} if "group" in host.details else {}
                operations[place] = op._replace(campaign=host.campaign, details={**op.details, **group})
