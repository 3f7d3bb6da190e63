"""How late the floor's reports come, and how closely the floor keeps to the plan."""

from itertools import product
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Counter, Histogram

from millwise.coordination.facts import Accepted
from millwise.gateway.observer import Observer
from millwise.gateway.plant_service import PlantService
from millwise.plant.events import OperationProgressed, OperationReport, OperationStarted
from millwise.plant.schedule import Operation

_Adherence = Literal["on_time", "early", "late", "other_line", "unplanned"]
_ON_TIME_MIN = 15
_LAG_S = (1, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 4 * 3600, 24 * 3600)
_DEVIATION_S = (30, 60, 120, 300, 900, 1800, 3600, 2 * 3600, 8 * 3600, 24 * 3600)


class FloorReports(Observer):
    def __init__(self, service: PlantService, registry: CollectorRegistry) -> None:
        self._service = service
        self._lag = Histogram(
            "millwise_report_lag_seconds",
            "From the time that a report gives to its arrival.",
            ["stage"],
            registry=registry,
            buckets=_LAG_S,
        )
        self._deviation = Histogram(
            "millwise_report_deviation_seconds",
            "Between a reported start or end and the planned one.",
            ["stage"],
            registry=registry,
            buckets=_DEVIATION_S,
        )
        self._reports = Counter(
            "millwise_reports",
            "Reported starts and ends, against the plan in force.",
            ["stage", "adherence"],
            registry=registry,
        )
        for stage, adherence in product(service.plant.stages, get_args(_Adherence)):
            self._lag.labels(stage)
            self._deviation.labels(stage)
            self._reports.labels(stage, adherence)

    def admitted(self, accepted: Accepted) -> None:
        (event, now, effect), situation = accepted, self._service.situation
        if not (isinstance(event, OperationReport) and situation) or effect.no_effect:
            return
        at = now if event.at is None else situation.facts.plant.timeline.minutes(event.at)
        if event.at is not None:
            self._lag.labels(event.stage).observe(60 * max(0.0, now - at))
        if not isinstance(event, OperationProgressed):
            planned = situation.plan.schedules[event.stage].operations_of(event.order)
            self._reports.labels(event.stage, self._judge(event, at, planned)).inc()

    def _judge(self, event: OperationReport, at: float, planned: list[Operation]) -> _Adherence:
        """Of several passes on the line, the report is taken to mean the nearest."""
        meant = [op for op in planned if event.number in (None, op.number)]
        is_start = isinstance(event, OperationStarted)
        delays = [at - (op.start if is_start else op.end) for op in meant if op.line == event.line]
        if not delays:
            return "other_line" if meant else "unplanned"
        delay_min = min(delays, key=abs)
        self._deviation.labels(event.stage).observe(60 * abs(delay_min))
        return "on_time" if abs(delay_min) <= _ON_TIME_MIN else "late" if delay_min > 0 else "early"
