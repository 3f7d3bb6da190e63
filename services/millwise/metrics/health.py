"""How the service is at this moment."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, Metric

from millwise.gateway.plant_service import PlantService
from millwise.metrics.families import gauge, gauges


def service_health(service: PlantService) -> Iterator[Metric]:
    """Call it on the service's loop."""
    version = service.situation.plan.version if service.situation else 0
    yield gauge("active", "1 on the service that has the state; 0 on a standby.", service.active)
    yield gauge("plan_version", "The version in force; 0 while there is none.", version)
    yield gauge("plan_stale", "1 while the plan cannot follow events.", service.stale)
    yield gauge("plan_improving", "1 while the agents search for a better plan.", service.improving)
    if service.published_at is not None:
        meaning = "When the plan in force was published."
        yield gauge("plan_published_timestamp_seconds", meaning, service.published_at)
    yield gauge("backlog_events", "Stored events that the plan does not yet reflect.", service.backlog)
    yield gauge("store_up", "0 while the journal fails, and events are refused.", service.store_fault is None)
    agents = service.health()
    yield gauges(
        "agent_up", "1 if it answers.", ["stage"], (([s], health.up) for s, health in agents.items())
    )
    restarts = CounterMetricFamily("millwise_agent_restarts", "Times that it was replaced.", labels=["stage"])
    for stage, health in agents.items():
        restarts.add_metric([stage], health.restarts)
    yield restarts
