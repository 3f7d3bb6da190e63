"""From a schedule to a timed sequence, and back."""

from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.search.jit import Ints
from millwise.stages.heat_treatment.arrays import BEST, CURRENT, Shop, Walk, new_walk, sequence_of
from millwise.stages.heat_treatment.baseline import by_rule
from millwise.stages.heat_treatment.handover import HeatProblem, first_changeover, put_off
from millwise.stages.heat_treatment.kernel import settle


def wanted_sequence(problem: HeatProblem, wanted: Schedule) -> Ints:
    """Keeps each line's order. Jobs that have no place there, or may not keep it, follow by the rule."""
    lines: dict[str, list[int]] = {line: [] for line in problem.settings.resources}
    placed: set[int] = set()
    for op in problem.to_come(wanted):
        job = problem.index[op.order]
        if job not in placed and op.line in problem.jobs[job].lines:
            lines[op.line].append(job)
            placed.add(job)
    kept = list(lines.values())
    return sequence_of(kept if len(placed) == len(problem.jobs) else by_rule(problem, kept))


def timed(shop: Shop, sequence: Ints) -> Walk:
    walk = new_walk(shop, sequence)
    restart(shop, walk, sequence)
    return walk


def restart(shop: Shop, walk: Walk, sequence: Ints) -> None:
    """Makes the sequence both the walk's current and its best solution."""
    walk.sequence[:] = walk.best[:] = sequence
    settle(shop, walk)
    walk.totals[BEST] = walk.totals[CURRENT]


def gas_nm3(walk: Walk, which: int = CURRENT) -> float:
    """The gas that depends on the sequence: that of changeovers and of holding."""
    return float(walk.totals[which]["changeover_gas"] + walk.totals[which]["holding_gas"])


def value_of(walk: Walk, gas_price: float, which: int = CURRENT) -> float:
    """The value, without the gas that every sequence burns."""
    return float(walk.totals[which]["time_cost"]) + gas_price * gas_nm3(walk, which)


def schedule_of(problem: HeatProblem, shop: Shop, walk: Walk) -> Schedule:
    stage, now, jobs, kinds = problem.stage, problem.now, problem.jobs, shop.kind[walk.sequence]
    gaps_min = [0.0, *shop.gap_min[kinds[:-1], kinds[1:]].tolist()]
    times = (walk.steps[name].tolist() for name in ("start", "end", "free"))
    lines = iter(problem.settings.resources)
    operations: list[Operation] = []
    activities: list[Activity] = []
    line, is_next, charged, since, emptied = "", True, now, now, now
    for node, gap_min, start, end, free in zip(walk.sequence.tolist(), gaps_min, *times, strict=True):
        if node >= len(jobs):
            line, is_next, charged = next(lines, ""), True, free
            _, since, emptied, _ = shop.heads[node - len(jobs)].item()
            continue
        job, entry = jobs[node], put_off(problem.calendars[line], charged + gap_min, max(since, now), emptied)
        op = Operation(job.id, stage, line, start, end, float(max(entry, now)), float(job.ready))
        operations.append(op)
        if is_next:
            activities += filter(None, [first_changeover(problem, op, gap_min)])
        elif gap_min:
            activities.append(Activity(stage, line, "changeover", charged, entry, job.id))
        is_next, charged, since, emptied = False, free, free, end
    return problem.schedule(operations, activities)
