"""Problems for any kind of stage, made from its samples, and the judge of a schedule for them."""

import math
import random
from dataclasses import replace

from millwise.plant.calendar import PAUSED, Calendar, Span
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.stages.common.checks import Work
from millwise.stages.common.problem import Job, Link, Problem
from millwise.stages.common.value import places
from millwise.stages.registry import load_sample, rules_of, samples_of


def problem_of(sample):
    plant, orders = load_sample(sample)
    ((stage, settings),) = plant.stages.items()
    prices = plant.objective
    jobs = [
        Job(
            order.id,
            order.specs[stage],
            tuple(settings.fitting(order.specs[stage])),
            order.release,
            order.due,
            order.priority * prices.tardiness_per_h / 60,
            order.priority * prices.late_order,
            prices.earliness_per_h / 60 if order.due < math.inf else 0.0,
        )
        for order in orders
    ]
    return Problem(
        stage,
        settings,
        jobs,
        {job.id: job.spec for job in jobs},
        dict.fromkeys(settings.resources, Calendar()),
        makespan_per_min=prices.makespan_per_h / 60,
        max_late=prices.max_late_orders,
    )


def sample_problem(kind, variant, orders=24, seed=1):
    return problem_of(samples_of(kind).sample(variant, orders, seed))


def horizon(schedule):
    return max(op.end for op in schedule.operations)


def in_a_plant(problem, span, seed):
    """The problem as it is in the middle of a plant: scattered arrivals, needs, stops and slow spans."""
    rng = random.Random(seed)
    jobs = []
    for job in problem.jobs:
        ready = rng.uniform(0, span / 2)
        prices = {"due": ready + rng.uniform(0, span), "late_per_min": 1.0, "need_per_min": 0.5}
        jobs.append(job._replace(ready=ready, needed_by=ready + rng.uniform(0, span), **prices))
    calendars = {}
    for line in problem.settings.resources:
        starts = [rng.uniform(0, span) for _ in range(3)]
        spans = [Span(at, at + span / 20, f) for at, f in zip(starts, (math.inf, math.inf, 1.5), strict=True)]
        calendars[line] = Calendar.of(spans)
    return replace(problem, jobs=jobs, calendars=calendars, max_late=None)


def with_pauses(problem, span, early_per_min=0.0):
    """The problem on lines that pause their work a dozen times in `span`, for breaks and for nights."""
    step = span / 12
    pauses = [Span(n * step, (n + (0.1 if n % 2 else 0.4)) * step, PAUSED) for n in range(60)]
    calendars = {line: Calendar.of([*own.spans, *pauses]) for line, own in problem.calendars.items()}
    jobs = [job._replace(early_per_min=early_per_min or job.early_per_min) for job in problem.jobs]
    return replace(problem, jobs=jobs, calendars=calendars)


def with_links(problem, schedule, price):
    links = {
        (op.order, op.number): Link(op.line, after, opens, price)
        for op, after, opens in places(schedule, problem.now)
    }
    return replace(problem, links=links)


def advanced(problem, schedule, now, down=None, minutes=0.0):
    """The problem and the schedule at a later time, at which the line `down` may break."""
    calendars, operations = dict(problem.calendars), list(schedule.operations)
    if down:
        old = calendars[down]
        new = calendars[down] = Calendar.of([*old.spans, Span(now, now + minutes)])
        for n, op in enumerate(operations):
            if op.line == down and op.has_begun(now) and op.end > now:
                end = new.finish(op.start, old.work(op.start, op.end))
                operations[n] = op._replace(end=end, paused_min=new.stopped(op.start, end))
    schedule = Schedule.of(operations, schedule.activities)
    jobs = [
        job._replace(ready=max(job.ready, now))
        for job in problem.jobs
        if not schedule.by_order[job.id][-1].has_begun(now)
    ]
    return replace(problem, jobs=jobs, now=now, past=schedule.past(now), calendars=calendars), schedule


def assert_valid(problem, schedule):
    now = problem.now
    assert not schedule.unplanned
    assert sorted(op[:5] for op in schedule.past(now).operations) == sorted(
        op[:5] for op in problem.past.operations
    )
    begun = {(a.line, a.kind, a.start) for a in problem.past.activities}
    assert {(a.line, a.kind, a.start) for a in schedule.past(now).activities} == begun
    coming = [op for op in schedule.operations if not op.has_begun(now)]
    assert {op.order for op in coming} == set(problem.index)
    for operations in schedule.by_order.values():
        assert [op.number for op in operations] == list(range(len(operations)))
    for op in coming:
        job = problem.jobs[problem.index[op.order]]
        assert op.stage == problem.stage and op.line in job.lines
        assert type(op.start) is float and type(op.end) is float
        assert op.start >= max(op.line_ready, op.order_ready) - EPS and op.order_ready >= job.ready - EPS
        calendar = problem.calendars[op.line]
        assert calendar.admits(op.start, op.end)
        assert abs(op.paused_min - calendar.stopped(op.start, op.end)) <= 2 * EPS
    work = Work(problem.settings, problem.specs, schedule, problem.calendars, now)
    broken = rules_of(problem.settings.kind).violations(work)
    assert [str(v) for v in broken if not v.operation.has_begun(now)] == []


def outline(schedule):
    """What the floor sees of a schedule. Campaigns are numbered as they come, since their names differ."""
    numbers = {}
    operations = sorted(schedule.operations, key=lambda op: (op.line, round(op.start, 3), op.order))
    return [
        (op.order, op.line, round(op.start, 3), numbers.setdefault((op.line, op.campaign), len(numbers)))
        for op in operations
    ]
