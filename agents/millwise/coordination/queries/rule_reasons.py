"""What the plant's own rules make of one operation. Its minutes are counted under the reasons for them."""

from collections.abc import Iterator

from millwise.coordination.facts import Situation
from millwise.coordination.queries.reasons import NOTICED_MIN, Reason, ReasonKind, span
from millwise.plant.barred_lines import barred_lines
from millwise.plant.schedule import Operation
from millwise.plant.timeline import EPS
from millwise.stages.common.checks import Work
from millwise.stages.common.plant_rules import charges_on, neighbours

_Said = tuple[ReasonKind, str]


def rule_reasons(situation: Situation, op: Operation, arrival: float | None) -> Iterator[Reason]:
    """`arrival` is given for an order's first operation at a stage that another feeds."""
    waited = () if arrival is None else _waiting(situation, op, op.start - arrival)
    for kind, text in (*_lines(situation, op), *waited, *_charges(situation, op), *_heat(situation, op)):
        yield Reason(kind, text, 0.0, op.stage, op.line)


def held_for(situation: Situation, op: Operation) -> _Said | None:
    """The rule for whose sake a line may idle before this operation."""
    route, stages = situation.facts.entries[op.order].route, situation.facts.plant.stages
    if restart := stages[op.stage].restart:
        pairs = neighbours(situation.plan.schedules[op.stage].by_line[op.line])
        if any(before is op and after.start - op.end <= restart.after_min + EPS for before, after in pairs):
            return "restart", f"{op.line} holds work back, so that it runs on without a restart"
    for stage in route[route.index(op.stage) + 1 :] if not op.campaign else ():
        if stages[stage].waiting:
            return "waiting", f"{op.line} holds work back, to limit the waiting before {stage}"
        if stages[stage].yard:
            return "yard", f"{op.line} holds work back, to limit the stock in the yard of {stage}"
    return None


def _lines(situation: Situation, op: Operation) -> Iterator[_Said]:
    facts = situation.facts
    if not op.number and (
        barred := barred_lines(facts.plant, op.stage, facts.entries[op.order].at(op.stage))
    ):
        yield "lines", "; ".join(barred.values())


def _waiting(situation: Situation, op: Operation, minutes: float) -> Iterator[_Said]:
    settings = situation.facts.plant.stages[op.stage]
    if minutes < NOTICED_MIN:
        return
    if rule := settings.waiting:
        verdicts = [f"costs {rule.cost(minutes):,.0f}"] if rule.cost(minutes) else []
        verdicts += [f"is above max_min, {rule.limit_min:g}"] if minutes > rule.limit_min + EPS else []
        if verdicts:
            yield "waiting", f"its waiting of {span(minutes)} before {op.stage} {' and '.join(verdicts)}"
    if settings.yard:
        peak_t = situation.plan.reports[op.stage].figures.get("yard_peak_t", 0.0)
        if peak_t > (capacity_t := settings.yard.capacity_t):
            stock = f"which holds up to {peak_t:,.0f} t where {capacity_t:,.0f} t are free"
            yield "yard", f"it lies for {span(minutes)} in the yard of {op.stage}, {stock}"


def _charges(situation: Situation, op: Operation) -> Iterator[_Said]:
    facts, schedule = situation.facts, situation.plan.schedules[op.stage]
    settings, operations = facts.plant.stages[op.stage], schedule.by_line[op.line]
    if any(line.name == op.line for line in settings.lines):
        specs = {other.order: facts.entries[other.order].at(op.stage).specs[op.stage] for other in operations}
        for charge in charges_on(Work(settings, specs, schedule, {}), operations):
            if charge.operation is op:
                verdict = (
                    "which its rule forbids" if charge.forbidden else f"at a cost of {charge.price:,.0f}"
                )
                yield charge.rule, f"{charge.rule}: {charge.message}, {verdict}"


def _heat(situation: Situation, op: Operation) -> Iterator[_Said]:
    if (number := op.details.get("heat")) is not None:
        line = situation.plan.schedules[op.stage].by_line[op.line]
        count = sum(other.campaign == op.campaign and other.details.get("heat") == number for other in line)
        company = f"with {count - 1} more" if count > 1 else "alone"
        yield "heat", f"it is cast {company} from heat {number} of {op.campaign}"
