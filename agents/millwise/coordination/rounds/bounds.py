"""A cost that no plan of the plant can beat."""

from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

from millwise.coordination.rounds.rounds import Draft
from millwise.coordination.rounds.workload import Workload
from millwise.plant.cost import SERVICE_PRICE, beyond_service_level, measure
from millwise.plant.customer_orders import late_together


def lower_bound(draft: Draft) -> float:
    """From a round in which the agents gave their bounds.

    A stage that is alone bounds the whole cost. Otherwise each bounds its own. Lateness and the makespan are
    bounded by letting every order run through its route without waiting, and by each stage's load.
    """
    workload, plant = draft.workload, draft.workload.facts.plant
    stage_bounds = {stage: reply.lower_bound for stage, reply in draft.replies.items()}
    if len(plant.stages) == 1:
        if workload.customers and plant.objective.max_late_orders is not None:
            return 0.0  # the agent's bound counts late pieces
        bound = sum(stage_bounds.values()) - SERVICE_PRICE * beyond_service_level(plant.objective, draft.kpis)
        return max(0.0, bound)
    earliest = {
        order: (workload.facts.entries[order].order, end)
        for order in workload.itineraries.by_order
        if (end := _earliest_end(workload, order)) is not None
    }
    ends = list(late_together(workload.customers.values(), earliest))
    prices = plant.objective.model_copy(update={"earliness_per_h": 0.0})
    makespans, lateness = [end for _, end in ends], [measure(prices, ends, {}, 0.0).cost]
    for stage, jobs in _loads(workload).items():
        lines = len(plant.stages[stage].lines)
        makespans.append(_least_makespan(jobs, lines))
        lateness.append(prices.tardiness_per_h * _least_late_minutes(jobs, lines) / 60)
    return measure(prices, [], stage_bounds, max(makespans, default=0.0)).cost + max(lateness)


class _Job(NamedTuple):
    head: float
    """Its earliest start."""
    minutes: float
    tail: float
    due: float
    priority: float


def _loads(workload: Workload) -> dict[str, list[_Job]]:
    """The work that has not begun, at the stages whose lines are known to run one order at a time."""
    now, stages = workload.facts.now, workload.facts.plant.stages
    loads = defaultdict(list)
    for order, itinerary in workload.itineraries.by_order.items():
        head = now
        for stage, visit in itinerary.visits.items():
            begun = any(op.has_begun(now) for op in workload.views[stage].published.by_order.get(order, ()))
            if visit.open and not begun:
                head, minutes = max(head, visit.not_before), stages[stage].least_minutes(visit.spec)
                if stages[stage].has_exact_coarse_model:
                    loads[stage].append(_Job(head, minutes, visit.tail, visit.due, visit.priority))
                head += minutes + stages[stage].transfer_min
    return loads


def _least_makespan(jobs: list[_Job], lines: int) -> float:
    """Each line in use waits for its first job, and its last job has the rest of its route to go."""
    heads, tails = sorted(job.head for job in jobs)[:lines], sorted(job.tail for job in jobs)[:lines]
    idle, load = accumulate(map(sum, zip(heads, tails, strict=True))), sum(job.minutes for job in jobs)
    return min((minutes + load) / used for used, minutes in enumerate(idle, 1))


def _least_late_minutes(jobs: list[_Job], lines: int) -> float:
    """Weighted by priority. The k-th end is no sooner than the k shortest jobs take."""
    first, loads = min(job.head for job in jobs), accumulate(sorted(job.minutes for job in jobs))
    dues = sorted(job.due - job.tail for job in jobs)
    late = sum(max(0.0, first + load / lines - due) for load, due in zip(loads, dues, strict=True))
    return late * min(job.priority for job in jobs)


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
