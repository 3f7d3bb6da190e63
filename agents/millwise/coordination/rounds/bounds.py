"""A cost that no plan of the plant can beat."""

from millwise.coordination.rounds.rounds import Draft
from millwise.coordination.rounds.workload import Workload
from millwise.plant.cost import SERVICE_PRICE, beyond_service_level, measure


def lower_bound(draft: Draft) -> float:
    """From a round in which the agents gave their bounds.

    A stage that is alone bounds the whole cost. Otherwise each bounds its own, and lateness is bounded by
    letting every order run through its route without waiting.
    """
    workload, plant = draft.workload, draft.workload.facts.plant
    stage_bounds = {stage: reply.lower_bound for stage, reply in draft.replies.items()}
    if len(plant.stages) == 1:
        bound = sum(stage_bounds.values()) - SERVICE_PRICE * beyond_service_level(plant.objective, draft.kpis)
        return max(0.0, bound)
    ends = [
        (workload.facts.entries[order].order, end)
        for order in workload.itineraries.by_order
        if (end := _earliest_end(workload, order)) is not None
    ]
    prices = plant.objective.model_copy(update={"earliness_per_h": 0.0})
    return measure(prices, ends, stage_bounds, max((end for _, end in ends), default=0.0)).cost


def _earliest_end(workload: Workload, order: str) -> float | None:
    """Counted from the first stage at which it has work left. `None` if it is not planned."""
    now, end = workload.facts.now, None
    for stage, visit in workload.itineraries.by_order[order].visits.items():
        if not visit.open:
            continue
        settings, planned = workload.facts.plant.stages[stage], workload.views[stage].published.by_order
        begun = [op for op in planned.get(order, ()) if op.has_begun(now)]
        if len(begun) < settings.operation_count(visit.spec):
            least = 0.0 if begun else settings.least_minutes(visit.spec)
            return max(now, visit.not_before) + least + visit.tail
        end = begun[-1].end if begun else end
    return end
