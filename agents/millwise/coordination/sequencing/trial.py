"""Refuses a pin or a move by what its trial repair did to the pinned places."""

from collections.abc import Iterator, Sequence

from millwise.coordination.facts import Situation
from millwise.coordination.rounds.workload import Workload
from millwise.coordination.sequencing.chains import Chains
from millwise.coordination.sequencing.fitting import rule_text
from millwise.coordination.state import pins
from millwise.coordination.state.routing import Routing
from millwise.plant.errors import Fault
from millwise.stages.common.checks import Violation

_NAMED = 5


def refuse_if_out_of_place(
    routing: Routing, before: Situation, trial: Situation, broken: Sequence[Violation]
) -> None:
    """`broken` are the rules that the move was seen to break, and so the likely reasons."""
    unkept = list(_unkept(routing, trial))
    if new := unkept and sorted(set(unkept) - set(_unkept(routing, before)), key=unkept.index):
        reasons = map(rule_text, broken[:_NAMED])
        raise pins.PinError(*(Fault(text, "orders") for text in (*new[:_NAMED], *reasons)))


def _unkept(routing: Routing, situation: Situation) -> Iterator[str]:
    facts, plan = situation
    for stage, view in Workload.of(routing, facts, plan.schedules).views.items():
        for op, place in Chains(view).missed(plan.schedules[stage]):
            yield f"the rules do not let {op.order} run {place}"
    yield from (f"the pin of {order} at {stage} could not be kept" for order, stage in pins.missed(situation))
    for order, reason in plan.unplanned.items():
        yield f"{order} would be left out of the plan: {reason}"
