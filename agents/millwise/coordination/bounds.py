"""A cost that no plan of the plant can beat."""

from millwise.coordination.rounds import Draft
from millwise.plant.cost import SERVICE_PRICE, beyond_service_level, measure


def lower_bound(draft: Draft) -> float:
    """From a round in which the agents gave their bounds.

    A stage that is alone bounds the whole cost. Otherwise each bounds its own, and lateness is bounded by
    letting every order run through its route without waiting.
    """
    board, plant = draft.board, draft.board.facts.plant
    stage_bounds = {stage: reply.lower_bound for stage, reply in draft.replies.items()}
    if len(plant.stages) == 1:
        bound = sum(stage_bounds.values()) - SERVICE_PRICE * beyond_service_level(plant.objective, draft.kpis)
        return max(0.0, bound)
    ends = []
    for order, itinerary in board.itineraries.items():
        for stage, visit in itinerary.visits.items():
            if visit.open and visit.source is None:
                least = plant.stages[stage].least_minutes(visit.spec)
                ends.append(
                    (
                        board.facts.entries[order].order,
                        max(board.facts.now, visit.not_before) + least + visit.tail,
                    )
                )
    prices = plant.objective.model_copy(update={"earliness_per_h": 0.0})
    return measure(prices, ends, stage_bounds, max((end for _, end in ends), default=0.0)).cost
