"""Made-up successive plans. The journal does not care whether they are valid."""

from dataclasses import replace
from random import Random

from millwise.journal.packing import Chain, pack_version
from millwise.journal.rows import EventRow, Publication
from millwise.plant.cost import Kpis
from millwise.plant.plan import Cause, Change, Plan, Report
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.runtime.delta.plans import NO_PLAN, plan_delta


def _operation(order, stage, random):
    start, details = random.uniform(0, 5000), {"group": random.randrange(9), "tanks": {"top": "T1"}}
    times = start, start + random.uniform(1, 60), float("-inf"), start / 3
    return Operation(order, stage, "L", *times, "C-1", details, 0, random.random(), random.randrange(3))


def successive_plans(count, orders=60, seed=0):
    random, stages = Random(seed), ("a", "b")
    schedules = {
        stage: Schedule.of(
            [_operation(f"Ö{n}", stage, random) for n in range(orders)],
            [Activity(stage, "L", "changeover", n / 7, n + 1.1, f"Ö{n}", {"crew": 2}) for n in range(9)],
        )
        for stage in stages
    }
    reports = {stage: Report(1 / 3, {"casts": 2.0}, [{"line": "L", "campaign": "C-1"}]) for stage in stages}
    plan = Plan(0.0, schedules, Kpis(0.1, 0.2, 3, 0.4, {"a": 1 / 3}, 0.05), reports, {"U": "too wide"})
    for version in range(2, count + 2):
        yield plan
        stage = random.choice(stages)
        _, shifted, *rest = random.sample(plan.schedules[stage].operations, orders)
        rest += [shifted._replace(end=shifted.end + 0.1), _operation(f"N{version}", stage, random)]
        activities = [*plan.schedules[stage].activities[1:], Activity(stage, "L", "scrap", version / 3, 99.0)]
        plan = replace(
            plan,
            now=version / 7,
            version=version,
            schedules={**plan.schedules, stage: Schedule.of(rest, activities)},
            reports={**plan.reports, stage: Report(random.random(), {"casts": 3.0}, [])},
            unplanned=random.choice([plan.unplanned, {}, {f"U{version}": "held"}]),
            warnings=random.choice([(), ("a pin is missed",)]),
            cause=Cause("events", (f"e{version}",), "L down"),
            changes=(Change(shifted.order, stage, "time", 0.1),),
        )


def publications(plans):
    """Version n is published at Unix time n."""
    chain, before = Chain(), None
    for plan in plans:
        whole = chain.needs_whole
        row = pack_version(plan_delta(plan, NO_PLAN if whole else before), float(plan.version), whole=whole)
        chain.add(row)
        yield Publication(row, {"now": str(plan.now)}, plant=None if before else {"name": "made up"})
        before = plan


def event_row(number, sender="mes"):
    return EventRow(number, f"e{number}", "line_up", '{"line":"L"}', number / 7, sender, 1e9 + number, 1)
