"""The service's answers as messages of the contract."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import orjson
from google.protobuf.struct_pb2 import Struct
from google.protobuf.timestamp_pb2 import Timestamp

from millwise.coordination.queries.load import Loads
from millwise.coordination.queries.promise import Promise
from millwise.coordination.queries.why import Explanation
from millwise.gateway.intake.pending import Receipt
from millwise.gateway.planning.questions import Preview
from millwise.gateway.refusals import status_of
from millwise.journal.rows import Summary
from millwise.plant.cost import Kpis
from millwise.plant.errors import InputError
from millwise.plant.plan import Cause, Change, Plan, shown, shown_id
from millwise.plant.schedule import Activity, Operation
from millwise.plant.timeline import Timeline
from millwise.v1 import answers_pb2, events_pb2, plan_pb2, scheduler_pb2

_REFUSAL_BYTES = 3000  # a client drops a call whose trailers exceed 8 kB
_CHANGE_KINDS = {
    name.removeprefix("CHANGE_KIND_").lower(): kind for name, kind in plan_pb2.ChangeKind.items()
}
_REPORTED = (plan_pb2.REPORTED_UNSPECIFIED, plan_pb2.REPORTED_STARTED, plan_pb2.REPORTED_FINISHED)


def receipt(given: Receipt) -> events_pb2.Receipt:
    return events_pb2.Receipt(**given.document())


def refusal(error: InputError) -> events_pb2.Refusal:
    message = events_pb2.Refusal(status=status_of(error).grpc)
    for count, (text, field, file, row) in enumerate(error.faults):
        if message.ByteSize() > _REFUSAL_BYTES / 2:
            message.faults.add(message=f"and {len(error.faults) - count:,} more")
            break
        message.faults.add(message=cut(text, 1000), field=cut(field, 250), file=cut(file, 250), row=row)
    return message


def cut(text: str | None, most_bytes: int) -> str:
    return (text or "").encode(errors="replace")[:most_bytes].decode(errors="ignore")


def changes(entries: Iterable[Change]) -> list[plan_pb2.Change]:
    return [
        plan_pb2.Change(order=shown_id(order), stage=stage, kind=_CHANGE_KINDS[kind], shift_min=shift)
        for order, stage, kind, shift in entries
    ]


@dataclass(frozen=True)
class Messages:
    """Those that hold times of one plant."""

    timeline: Timeline

    @cached_property
    def _start_ms(self) -> int:
        return round(self.timeline.start.timestamp() * 1000)

    def time(self, minutes: float) -> Timestamp:
        return _stamp(self._start_ms + round(minutes * 60_000))

    def set_time(self, stamp: Timestamp, minutes: float) -> None:
        stamp.seconds, ms = divmod(self._start_ms + round(minutes * 60_000), 1000)
        stamp.nanos = ms * 1_000_000

    def operation(self, op: Operation) -> plan_pb2.Operation:
        return plan_pb2.Operation(
            order=shown_id(op.order),
            stage=op.stage,
            line=op.line,
            start=self.time(op.start),
            end=self.time(op.end),
            campaign=op.campaign or "",
            number=op.number,
            paused_min=op.paused_min,
            reported=_REPORTED[op.reported],
            scrapped=shown(op).scrapped,
            details=_details(op.details),
        )

    def activity(self, activity: Activity) -> plan_pb2.Activity:
        return plan_pb2.Activity(
            stage=activity.stage,
            line=activity.line,
            kind=activity.kind,
            start=self.time(activity.start),
            end=self.time(activity.end),
            order=shown_id(activity.order or ""),
            details=_details(activity.details),
        )

    def plan(self, plan: Plan, *, figures_only: bool = False) -> plan_pb2.Plan:
        message = plan_pb2.Plan(
            version=plan.version,
            now=self.time(plan.now),
            cause=_cause(plan.cause),
            kpis=_kpis(plan.kpis, plan.moved_orders),
            unplanned=[
                plan_pb2.Unplanned(order=shown_id(o), reason=why) for o, why in plan.unplanned.items()
            ],
            warnings=plan.warnings,
            reports=[
                plan_pb2.StageReport(stage=stage, cost=report.cost, figures=dict(report.figures))
                for stage, report in plan.reports.items()
            ],
        )
        if not figures_only:
            message.operations.extend(map(self.operation, plan.operations))
            message.activities.extend(map(self.activity, plan.activities))
            message.changes.extend(changes(plan.changes))
        return message

    def summary(self, summary: Summary) -> plan_pb2.VersionSummary:
        return plan_pb2.VersionSummary(
            version=summary.version,
            published_at=_stamp(round(summary.published_at * 1000)),
            now=self.time(summary.now),
            cause=_cause(summary.cause),
            kpis=_kpis(summary.kpis, summary.moved_orders),
            unplanned_orders=summary.unplanned_orders,
        )

    def preview(self, preview: Preview, *, figures_only: bool = False) -> answers_pb2.Preview:
        return answers_pb2.Preview(
            id=preview.id,
            based_on_version=preview.based_on_version,
            plan=self.plan(preview.situation.plan, figures_only=figures_only),
            added_cost=preview.added_cost,
        )

    def promise(
        self, promise: Promise, preview_id: str, pieces: Container[str]
    ) -> scheduler_pb2.PromiseOrderResponse:
        own = sorted(
            (op for op in promise.situation.plan.operations if op.order in pieces), key=lambda op: op.start
        )
        return scheduler_pb2.PromiseOrderResponse(
            end=self.time(promise.end),
            added_cost=promise.added_cost,
            displaced=[
                answers_pb2.Displaced(order=shown_id(other), shift_min=shift, becomes_late=bool(late))
                for other, shift, late in promise.displaced
            ],
            operations=map(self.operation, own),
            preview_id=preview_id,
        )

    def explanation(self, why: Explanation) -> scheduler_pb2.ExplainOrderResponse:
        end = None if why.end is None else self.time(why.end)
        message = scheduler_pb2.ExplainOrderResponse(summary=why.summary, end=end, late_min=why.late_min)
        for kind, text, minutes, stage, line, event in why.reasons:
            name = f"REASON_KIND_{kind.upper()}"
            message.reasons.add(kind=name, text=text, minutes=minutes, stage=stage, line=line, event_id=event)
        return message

    def loads(self, loads: Loads) -> scheduler_pb2.GetLoadResponse:
        return scheduler_pb2.GetLoadResponse(
            since=self.time(loads.since),
            until=self.time(loads.until),
            lines=[answers_pb2.LineLoad(**line._asdict()) for line in loads.lines],
            bottleneck=loads.bottleneck or "",
        )


def _stamp(unix_ms: int) -> Timestamp:
    return Timestamp(seconds=unix_ms // 1000, nanos=unix_ms % 1000 * 1_000_000)


def _details(details: Mapping[str, Any]) -> Struct | None:
    if not details:
        return None
    struct = Struct()
    struct.update(orjson.loads(orjson.dumps(dict(details), option=orjson.OPT_SERIALIZE_NUMPY)))
    return struct


def _cause(cause: Cause) -> plan_pb2.Cause:
    kind = plan_pb2.CauseKind.Value(f"CAUSE_KIND_{cause.kind.upper()}")
    return plan_pb2.Cause(kind=kind, event_ids=cause.event_ids, text=cause.text)


def _kpis(kpis: Kpis, moved_orders: int) -> plan_pb2.Kpis:
    return plan_pb2.Kpis(
        cost=kpis.cost,
        tardiness_h=kpis.tardiness_h,
        late_orders=kpis.late_orders,
        makespan_h=kpis.makespan_h,
        stage_cost=dict(kpis.stage_cost),
        lower_bound=kpis.lower_bound,
        change_cost=kpis.change_cost,
        moved_orders=moved_orders,
    )
