"""The judge of a whole plan. It shares no code with the optimisers."""

import math
from collections.abc import Iterator, Mapping
from operator import is_not
from typing import NamedTuple

from millwise.coordination.agent.messages import View
from millwise.coordination.rounds.waiting import Waits, waits_at, waits_by_stage
from millwise.coordination.rounds.workload import Workload
from millwise.coordination.sequencing.chains import Chains
from millwise.plant.cost import Kpis
from millwise.plant.plan import Report
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.stage import StageSettings
from millwise.plant.timeline import EPS
from millwise.stages.common.checks import Violation, Work
from millwise.stages.common.plant_rules import Judgement
from millwise.stages.registry import rules_of


class Verdict(NamedTuple):
    violations: list[Violation]
    """Empty for a valid plan. What has begun is not judged: nobody can mend it."""
    kpis: Kpis
    reports: Mapping[str, Report]
    misses: list[Violation]
    """Of the rules that an event can make impossible to keep. They do not hold a plan back."""


class _Judged(NamedTuple):
    given: Schedule
    view: View
    known: Schedule
    """Without operations of unknown orders or on unknown lines."""
    violations: list[Violation]
    report: Report
    misses: list[Violation]


class Checker:
    """Remembers its last word on each stage, since an event leaves most of them as they were."""

    def __init__(self) -> None:
        self._judged: dict[str, _Judged] = {}
        self._in_time: dict[str, list[_Judged]] = {}
        """By stage, the verdicts on it and on its suppliers with which its transfers last held."""

    def check(self, workload: Workload, schedules: Mapping[str, Schedule]) -> Verdict:
        judged = {s: self.check_stage(workload, s, schedules.get(s, Schedule())) for s in workload.views}
        known = {stage: verdict.known for stage, verdict in judged.items()}
        violations = [found for verdict in judged.values() for found in verdict.violations]
        for stage in judged:
            basis, earlier = (
                [judged[s] for s in (stage, *workload.upstream(stage))],
                self._in_time.get(stage, []),
            )
            if len(basis) != len(earlier) or any(map(is_not, basis, earlier)):
                violations += (early := list(_transfers(workload, known, stage)))
                self._in_time[stage] = [] if early else basis
        reports = {stage: verdict.report for stage, verdict in judged.items()}
        missed = [miss for verdict in judged.values() for miss in _to_come(verdict.misses, workload)]
        for stage, waits in waits_by_stage(workload, known).items():
            reports[stage] = _with_waits(reports[stage], waits)
            missed += (
                Violation("waiting", op, f"waits {minutes:.1f} min longer than max_min allows")
                for op, minutes in waits.overlong
            )
        missed += _broken_promises(workload, known)
        kpis = workload.measure(known, {stage: report.cost for stage, report in reports.items()})
        return Verdict(violations, kpis, reports, missed)

    def check_stage(self, workload: Workload, stage: str, schedule: Schedule) -> _Judged:
        """May be called ahead of `check`, while other stages are still being planned."""
        view, judged = workload.views[stage], self._judged.get(stage)
        if not (judged and judged.given is schedule and _still_holds(judged, view)):
            judged = self._judged[stage] = _judge(stage, workload.facts.plant.stages[stage], view, schedule)
        return judged


def _to_come(found: list[Violation], workload: Workload) -> list[Violation]:
    return [miss for miss in found if not miss.operation.has_begun(workload.facts.now)]


def _with_waits(report: Report, waits: Waits) -> Report:
    return report._replace(cost=report.cost + waits.cost, figures={**report.figures, **waits.figures})


def _still_holds(judged: _Judged, view: View) -> bool:
    then = judged.view
    if then is view:
        return True
    in_force = judged.given is view.published and not judged.violations and then.now <= view.now
    return (
        in_force
        and (then.visits is view.visits or then.visits == view.visits)
        and then.calendars == view.calendars
    )


def _judge(stage: str, settings: StageSettings, view: View, given: Schedule) -> _Judged:
    found, schedule = list(_strangers(settings, view, given)), given
    if found:
        strangers = {id(violation.operation) for violation in found}
        schedule = Schedule(tuple(op for op in given.operations if id(op) not in strangers), given.activities)
    specs = {order: visit.spec for order, visit in view.visits.items()}
    work, rules = Work(settings, specs, schedule, view.calendars, view.now), rules_of(settings.kind)
    broken = (*_placement(view, schedule), *rules.violations(work))
    found += [violation for violation in broken if not violation.operation.has_begun(view.now)]
    found += [*_coverage(stage, settings, view, schedule), *_history(view, schedule)]
    verdict = Judgement(work)
    unkept = (Violation("pin", op, f"cannot run {place}") for op, place in Chains(view).missed(schedule))
    return _Judged(given, view, schedule, found, verdict.report, [*unkept, *verdict.misses])


def _broken_promises(workload: Workload, schedules: Mapping[str, Schedule]) -> Iterator[Violation]:
    spoken = workload.facts.plant.timeline.spoken
    for stage, visits in workload.itineraries.last_visits.items():
        for order in [order for order, visit in visits.items() if visit.deadline < math.inf]:
            for op in schedules[stage].operations_of(order)[-1:]:
                if op.end > (promised := visits[order].deadline) + EPS and op.end > workload.facts.now:
                    yield Violation("promised", op, f"ends {spoken(op.end)}, not by {spoken(promised)}")


def _strangers(settings: StageSettings, view: View, schedule: Schedule) -> Iterator[Violation]:
    """Every operation is of an order that visits the stage, on one of the stage's lines."""
    lines = set(settings.resources)
    for op in schedule.operations:
        if op.order not in view.visits:
            yield Violation("route", op, "the order book has no such order with this stage on its route")
        elif op.line not in lines:
            yield Violation("line", op, "the stage has no such line")


def _placement(view: View, schedule: Schedule) -> Iterator[Violation]:
    """Work runs on a line that takes it, clear of stops, and not before its release or a delay ends."""
    for op in schedule.operations:
        visit = view.visits[op.order]
        if op.has_begun(view.now):
            continue
        if not visit.open:
            yield Violation("route", op, "is planned, but cancelled, held or impossible")
            continue
        if op.line not in visit.lines:
            yield Violation("line", op, "the line does not take this order, or it is pinned to another")
        if op.start < visit.not_before - EPS:
            yield Violation(
                "release", op, f"starts {visit.not_before - op.start:.1f} min before it is released"
            )
        if not view.calendars[op.line].admits(op.start, op.end):
            yield Violation("stop", op, "runs while the line is stopped")


def _coverage(stage: str, settings: StageSettings, view: View, schedule: Schedule) -> Iterator[Violation]:
    """Every order to be planned has all its operations, once."""
    planned = schedule.by_order
    for order, visit in view.visits.items():
        steps = planned.get(order, ())
        if visit.open and len(steps) != (count := settings.operation_count(visit.spec)):
            op = steps[-1] if steps else Operation(order, stage, "", view.now, view.now)
            yield Violation("route", op, f"has {len(steps)} operations here, not {count}")


def _history(view: View, schedule: Schedule) -> Iterator[Violation]:
    """What has begun stays as it was, and nothing new is put into the past."""
    was, stays = view.published.past(view.now), schedule.past(view.now)
    if was.operations != stays.operations:
        before = {(op.order, op.number): op for op in was.operations}
        after = {(op.order, op.number): op for op in stays.operations}
        for key, op in (before | after).items():
            if before.get(key) != after.get(key):
                yield Violation(
                    "history", op, "begins in the past" if key not in before else "has begun, but moved"
                )
    begun = {(activity.line, activity.kind, activity.start) for activity in was.activities}
    for activity in stays.activities:
        if (activity.line, activity.kind, activity.start) not in begun:
            op = Operation(activity.order or "", activity.stage, activity.line, activity.start, activity.end)
            yield Violation("history", op, f"a new {activity.kind} begins in the past")


def _transfers(workload: Workload, schedules: Mapping[str, Schedule], stage: str) -> Iterator[Violation]:
    """An order starts at a stage no sooner than it can have come from the one before."""
    for first, waited in waits_at(workload, schedules, stage):
        if waited < -EPS and not first.has_begun(workload.facts.now):
            source = workload.views[stage].visits[first.order].source
            yield Violation("transfer", first, f"starts {-waited:.1f} min before it arrives from {source}")
