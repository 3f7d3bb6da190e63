"""The route that Prometheus scrapes."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import version

from aiohttp import web
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Info,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from millwise.gateway.http.server import SERVICE
from millwise.gateway.plant_service import PlantService
from millwise.metrics.floor_reports import FloorReports
from millwise.metrics.health import service_health
from millwise.metrics.plan_figures import plan_figures
from millwise.metrics.tallies import Tallies


@dataclass(frozen=True)
class _Snapshot(Collector):
    metrics: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


class _Exporter:
    def __init__(self, service: PlantService) -> None:
        self._service, self._registry = service, CollectorRegistry()
        self._figures: tuple[object, list[Metric]] = None, []
        self._working_out = asyncio.Lock()
        ProcessCollector(registry=self._registry)
        Info("millwise_build", "The release.", registry=self._registry).info({"version": version("millwise")})
        service.observers.add(Tallies(service.plant, self._registry))
        service.observers.add(FloorReports(service, self._registry))

    async def scrape(self, _: web.Request) -> web.Response:
        metrics = [*await self._plan_figures(), *service_health(self._service)]
        body = await asyncio.to_thread(
            lambda: generate_latest(_Snapshot([*metrics, *self._registry.collect()]))
        )
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def _plan_figures(self) -> list[Metric]:
        """Worked out once for each version and minute, however many ask. Only the active replica has any."""
        if not self._service.active:
            return []
        async with self._working_out:
            situation, now = self._service.situation, self._service.now
            if situation and (key := (situation.plan.version, int(now))) != self._figures[0]:
                self._figures = key, await asyncio.to_thread(plan_figures, situation, now)
            return self._figures[1]


def add_metrics(app: web.Application) -> None:
    disable_created_metrics()  # type: ignore[no-untyped-call]
    app.router.add_get("/metrics", _Exporter(app[SERVICE]).scrape)
