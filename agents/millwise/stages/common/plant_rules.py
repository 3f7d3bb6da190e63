"""Judges a stage's schedule by the plant's own rules, which are the same for every kind of stage.

It shares no code with the optimisers. `rule_prices.py` holds its twin for kernels.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, Literal, NamedTuple

from millwise.plant.plan import Report, shown_id
from millwise.plant.schedule import Operation
from millwise.plant.stage_rules import FORBIDDEN_PRICE, NOISE, CampaignSize, Restart
from millwise.plant.timeline import EPS
from millwise.stages.common.checks import Violation, Work, rules_of

AnyWork = Work[Any, Any]


class Charge(NamedTuple):
    """A place at which a rule applies. `operation` is the last one involved."""

    rule: Literal["transitions", "restart", "campaign_sizes"]
    operation: Operation
    message: str
    price: float
    forbidden: bool = False
    """Then its price is no cost, and counts only in a search."""


class Judgement:
    """The kind's own report and misses, with those of the plant's rules."""

    def __init__(self, work: AnyWork) -> None:
        self._work, self._rules = work, rules_of(work.settings.kind)
        self._charges = list(charges(work))

    @cached_property
    def report(self) -> Report:
        own, settings = self._rules.report(self._work), self._work.settings
        paid = [charge for charge in self._charges if not charge.forbidden]
        figures = dict(own.figures)
        if settings.restart:
            figures["restarts"] = sum(charge.rule == "restart" for charge in paid)
        for rule in ("transitions", "campaign_sizes"):
            if getattr(settings, rule):
                figures[f"{rule}_cost"] = sum(charge.price for charge in paid if charge.rule == rule)
        return own._replace(cost=own.cost + sum(charge.price for charge in paid), figures=figures)

    @cached_property
    def misses(self) -> list[Violation]:
        """Breaches, in the work to come, of the rules that an event can make impossible to keep.

        A kind that has such rules gives them as `misses` in its `rules.py`. A plan with fewer of them is
        better at any cost, and one that has some is published with a warning for each.
        """
        own = getattr(self._rules, "misses", lambda _: ())(self._work)
        found = [*own, *(Violation(*charge[:3]) for charge in self._forbidden)]
        return [miss for miss in found if not miss.operation.has_begun(self._work.now)]

    @property
    def penalty(self) -> float:
        """What a search charges for the work to come that the plant's rules forbid."""
        return sum(charge.price for charge in self._forbidden)

    @property
    def _forbidden(self) -> list[Charge]:
        return [c for c in self._charges if c.forbidden and not c.operation.has_begun(self._work.now)]


def charges(work: AnyWork) -> Iterator[Charge]:
    """Furnaces have none, since each load is a campaign that runs all at once."""
    for line in work.settings.lines:
        yield from charges_on(work, work.schedule.by_line.get(line.name, []))


def charges_on(work: AnyWork, operations: Sequence[Operation]) -> Iterator[Charge]:
    """Of one line's operations."""
    if work.settings.transitions:
        yield from transitions(work, operations)
    if work.settings.restart:
        yield from restarts(work.settings.restart, operations)
    for rule in work.settings.campaign_sizes:
        yield from campaign_size(work, rule, operations)


def neighbours(operations: Sequence[Operation]) -> Iterator[tuple[Operation, Operation]]:
    """In one campaign. On a line without campaigns, all neighbours."""
    return (pair for pair in pairwise(operations) if pair[0].campaign == pair[1].campaign)


def transitions(work: AnyWork, operations: Sequence[Operation]) -> Iterator[Charge]:
    for before, op in neighbours(operations):
        first, second = work.specs[before.order].cells, work.specs[op.order].cells
        for rule in work.settings.transitions:
            if rule.applies(first, second):
                step = f"from {_shown(first[rule.column])} to {_shown(second[rule.column])}"
                message = f"{rule.column} goes {step} after {shown_id(before.order)}"
                price = FORBIDDEN_PRICE if rule.forbidden else rule.price
                yield Charge("transitions", op, message, price, rule.forbidden)


def long_gaps(rule: Restart, operations: Sequence[Operation]) -> Iterator[tuple[Operation, Operation]]:
    return ((a, b) for a, b in neighbours(operations) if b.start - a.end > rule.after_min + EPS)


def restarts(rule: Restart, operations: Sequence[Operation]) -> Iterator[Charge]:
    for before, op in long_gaps(rule, operations):
        yield Charge("restart", op, f"{op.line} has stood for {op.start - before.end:.0f} min", rule.cost)


class SizedRun(NamedTuple):
    value: str | float | None
    operations: list[Operation]
    size: float


def sized_runs(work: AnyWork, rule: CampaignSize, operations: Sequence[Operation]) -> Iterator[SizedRun]:
    """One line's operations, parted wherever the campaign or the rule's column changes."""
    for (_, value), members in groupby(
        operations, lambda op: (op.campaign, rule.value_in(work.specs[op.order].cells))
    ):
        run = list(members)
        yield SizedRun(value, run, sum(rule.amount_in(work.specs[op.order].cells) for op in run))


def campaign_size(work: AnyWork, rule: CampaignSize, operations: Sequence[Operation]) -> Iterator[Charge]:
    """A run is too small only once the next has begun, so that one's first operation is charged."""
    runs, (each, per_unit) = list(sized_runs(work, rule, operations)), rule.search_prices
    for (value, run, size), following in zip(runs, [*runs[1:], None], strict=False):
        if value is None:
            continue
        name = f"run of {rule.column} {_shown(value)}" if rule.column else "campaign"
        holds = f"{name} with {size:g} {f'in {rule.sum}' if rule.sum else 'orders'}"
        if size > rule.most + NOISE:
            op, outside, message = run[-1], size - rule.most, f"ends a {holds}; at most {rule.most:g}"
        elif following and size < rule.least - NOISE:
            op, outside = following.operations[0], rule.least - size
            message = f"follows a {holds}; at least {rule.least:g}"
        else:
            continue
        yield Charge("campaign_sizes", op, message, each + per_unit * outside, rule.forbids)


def _shown(cell: str | float) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"
