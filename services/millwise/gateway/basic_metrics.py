"""`GET /metrics`, for Prometheus."""

from aiohttp import web
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
)

from millwise.gateway.desk import Desk
from millwise.gateway.http_server import DESK
from millwise.gateway.observer import Observer, Outcome


class _Metrics(Observer):
    def __init__(self, desk: Desk) -> None:
        self.registry = registry = CollectorRegistry()
        self._events = Counter("millwise_events", "Events received.", ["kind", "outcome"], registry=registry)
        self._repair = Histogram("millwise_event_to_plan_seconds", "Arrival to plan.", registry=registry)
        self._fallbacks = Counter(
            "millwise_fallbacks", "Failures of an optimiser.", ["stage"], registry=registry
        )
        for name, meaning, read in (
            (
                "plan_version",
                "The version in force.",
                lambda: desk.situation.plan.version if desk.situation else 0,
            ),
            ("plan_stale", "1 while the plan cannot follow events.", lambda: desk.stale),
            ("backlog_events", "Stored events that the plan does not reflect.", lambda: desk.backlog),
        ):
            Gauge(f"millwise_{name}", meaning, registry=registry).set_function(read)

    def event(self, kind: str, outcome: Outcome) -> None:
        self._events.labels(kind, outcome).inc()

    def reflected(self, kind: str, seconds: float) -> None:
        self._repair.observe(seconds)

    def fell_back(self, stage: str) -> None:
        self._fallbacks.labels(stage).inc()


def add_metrics(app: web.Application) -> None:
    metrics = _Metrics(app[DESK])
    app[DESK].observers.add(metrics)

    async def scrape(_: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=generate_latest(metrics.registry), headers=headers)

    app.router.add_get("/metrics", scrape)
