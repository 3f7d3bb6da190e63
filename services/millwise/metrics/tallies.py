"""What is counted as it happens: events, versions and searches."""

from itertools import product
from typing import get_args, get_type_hints

from prometheus_client import CollectorRegistry, Counter, Histogram

from millwise.coordination.agent.messages import Action
from millwise.coordination.facts import Situation
from millwise.gateway.observer import Observer, Outcome
from millwise.gateway.plant_service import EVENT_KINDS
from millwise.plant.plan import Cause
from millwise.plant.plant import Plant

_CAUSES = get_args(get_type_hints(Cause)["kind"])
_EVENT_TO_PLAN_S = (0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 0.75, 1, 2, 5, 10, 30, 60, 300)
_SEARCH_S = (0.002, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)


class Tallies(Observer):
    def __init__(self, plant: Plant, registry: CollectorRegistry) -> None:
        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"millwise_{name}", meaning, labels, registry=registry)

        def histogram(name: str, meaning: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
            return Histogram(f"millwise_{name}", meaning, labels, registry=registry, buckets=buckets)

        self._events = counter("events", "Events received.", "kind", "outcome")
        self._without_effect = counter(
            "events_without_effect", "Accepted events that changed nothing.", "kind"
        )
        self._versions = counter("plan_versions", "Versions published.", "cause")
        self._moved = counter("moved_orders", "Orders given another line, place or campaign.", "cause")
        self._fallbacks = counter(
            "fallbacks", "Times that an optimiser threw or failed the checker.", "stage"
        )
        self._event_to_plan = histogram(
            "event_to_plan_seconds", "From an event's arrival to the plan that reflects it.", _EVENT_TO_PLAN_S
        )
        self._search = histogram(
            "search_seconds", "An agent's own work in one round.", _SEARCH_S, "stage", "action"
        )
        # A series that first appears at 1 shows no increase, and its alert would miss the first case.
        for kind, outcome in (*product(EVENT_KINDS, get_args(Outcome)), ("unknown", "refused")):
            self._events.labels(kind, outcome)
        for kind in EVENT_KINDS:
            self._without_effect.labels(kind)
        for counted, cause in product((self._versions, self._moved), _CAUSES):
            counted.labels(cause)
        for stage, action in product(plant.stages, Action):
            self._fallbacks.labels(stage)
            self._search.labels(stage, action.name.lower())

    def event(self, kind: str, outcome: Outcome) -> None:
        self._events.labels(kind, outcome).inc()

    def had_no_effect(self, kind: str) -> None:
        self._without_effect.labels(kind).inc()

    def reflected(self, kind: str, seconds: float) -> None:
        self._event_to_plan.observe(seconds)

    def published(self, situation: Situation) -> None:
        self._versions.labels(situation.plan.cause.kind).inc()
        self._moved.labels(situation.plan.cause.kind).inc(situation.plan.moved_orders)

    def searched(self, stage: str, action: str, seconds: float) -> None:
        self._search.labels(stage, action).observe(seconds)

    def fell_back(self, stage: str) -> None:
        self._fallbacks.labels(stage).inc()
