"""A plan as its difference from a base, or whole.

The layout of the summary is part of the stored format: append to it, but never change or drop an entry.
"""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any, NamedTuple

from millwise.delta.v1 import delta_pb2 as pb
from millwise.plant.cost import Kpis
from millwise.plant.plan import Cause, Change, Plan, Report
from millwise.plant.schedule import Schedule
from millwise.plant.table import Table
from millwise.runtime.delta.runs import NEW, joined, match, new_rows, runs_of
from millwise.runtime.delta.schedules import patched_schedule, schedule_delta
from millwise.runtime.delta.values import pack_table, pack_value, unpack_table, unpack_value

NO_PLAN = Plan(0.0, {}, Kpis(0.0, 0.0, 0, 0.0, {}), {})
"""The base of a whole plan."""
_NO_REPORT = Report(0.0, {})


class Heading(NamedTuple):
    now: float
    cause: Cause
    kpis: Kpis
    moved_orders: int
    unplanned_orders: int


def plan_delta(plan: Plan, base: Plan = NO_PLAN) -> pb.PlanDelta:
    work = pb.WorkDelta(
        stages=[_stage_delta(stage, plan, base) for stage in plan.schedules],
        unplanned=None if plan.unplanned == base.unplanned else pack_value(plan.unplanned),
        warnings=None if plan.warnings == base.warnings else pack_value(plan.warnings),
    )
    summary = pack_value([plan.now, plan.cause, astuple(plan.kpis), plan.moved_orders, len(plan.unplanned)])
    changes = pack_table(Table(Change, plan.changes))
    return pb.PlanDelta(version=plan.version, summary=summary, changes=changes, work=work)


def patched_plan(base: Plan, delta: pb.PlanDelta) -> Plan:
    schedules, reports, work = {}, {}, delta.work
    for part in work.stages:
        schedule, report = (
            base.schedules.get(part.stage, Schedule()),
            base.reports.get(part.stage, _NO_REPORT),
        )
        schedules[part.stage] = (
            patched_schedule(schedule, part.schedule) if part.HasField("schedule") else schedule
        )
        if not part.without_report:
            reports[part.stage] = _patched_report(report, part.report) if part.HasField("report") else report
    heading = read_heading(delta.summary)
    return Plan(
        heading.now,
        schedules,
        heading.kpis,
        reports,
        unpack_value(work.unplanned) if work.HasField("unplanned") else base.unplanned,
        tuple(unpack_value(work.warnings)) if work.HasField("warnings") else base.warnings,
        delta.version,
        heading.cause,
        read_changes(delta.changes),
    )


def read_heading(summary: bytes) -> Heading:
    now, (kind, event_ids, text), kpis, *counts = unpack_value(summary)
    return Heading(now, Cause(kind, tuple(event_ids), text), Kpis(*kpis), *counts)


def read_changes(message: pb.Columns) -> tuple[Change, ...]:
    return tuple(unpack_table(Change, message).rows)


def _stage_delta(stage: str, plan: Plan, base: Plan) -> pb.StageDelta:
    schedule, earlier = plan.schedules[stage], base.schedules.get(stage, Schedule())
    report, reported = plan.reports.get(stage), base.reports.get(stage, _NO_REPORT)
    return pb.StageDelta(
        stage=stage,
        schedule=None if schedule is earlier else schedule_delta(schedule, earlier),
        report=None if report is None or report == reported else _report_delta(report, reported),
        without_report=report is None,
    )


def _report_delta(report: Report, base: Report) -> pb.ReportDelta:
    sources, differing = match(base.campaigns, report.campaigns, _campaign_key)
    sources[differing] = NEW
    added = pack_value(new_rows(report.campaigns, sources))
    return pb.ReportDelta(
        cost=report.cost, figures=pack_value(report.figures), runs=runs_of(sources), added=added
    )


def _patched_report(base: Report, delta: pb.ReportDelta) -> Report:
    campaigns = joined(delta.runs[:], base.campaigns, unpack_value(delta.added))
    return Report(delta.cost, unpack_value(delta.figures), campaigns)


def _campaign_key(campaign: Mapping[str, Any]) -> tuple[Any, Any]:
    return campaign.get("line"), campaign.get("campaign")
