"""Where a timed plan had to leave the planner's order, and which rule made it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from millwise.coordination import planning
from millwise.coordination.going_live import start_of
from millwise.coordination.sequencing.fitting import OF_TIMING
from millwise.files.plans.running_order import Listed
from millwise.plant.done import Done
from millwise.plant.order import Order
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation
from millwise.review.wanted import Lines, alike, schedules_of, wanted_lines
from millwise.search.rising import longest_rising
from millwise.stages.common.checks import Violation

Key = tuple[str, str, int]


class Review(NamedTuple):
    timed: Plan
    """Valid, and as near to the planner's order as the rules allow."""
    broken: list[str]
    """The rules that the order breaks as it is written."""
    departures: list[str]
    """What the timed plan does otherwise. Empty if the order can run as it is written."""
    openings: list[str]
    """Where the rows name no campaigns: where each one begins, and why."""


def review(plant: Plant, orders: Sequence[Order], rows: Sequence[Listed], done: Done | None = None) -> Review:
    lines = wanted_lines(plant, orders, rows, start_of(plant, orders, done))
    plan = planning.follow(plant, orders, schedules_of(lines), done)
    timed = {_key(op): op for op in plan.operations}
    place = {key: n for n, key in enumerate(timed)}
    departures = {line: list(_departures(listed, timed, place, plan)) for line, listed in lines.items()}
    probes = {line: _filled(listed, timed) for line, listed in lines.items()}
    broken = [found for found in _violations(plant, orders, probes, done) if departures[found.operation.line]]
    openings = [op for listed in lines.values() for op in _openings(listed, timed)]
    # Every other one at a time, so that the campaign which each is tried in is still whole.
    reasons = _reasons(plant, orders, probes, openings[::2], done) | _reasons(
        plant, orders, probes, openings[1::2], done
    )
    return Review(
        plan,
        list(dict.fromkeys(map(str, broken))),
        [*(text for texts in departures.values() for text in texts), *_left_out(lines, plan)],
        [_about(op, f"begins {op.campaign}{reasons.get(_key(op), '')}") for op in openings],
    )


def _key(op: Operation) -> Key:
    return op.order, op.stage, op.number


def _about(op: Operation, text: str) -> str:
    return f"{op.stage}/{op.line} {op.order}: {text}"


def _departures(
    wanted: Sequence[Operation], timed: Mapping[Key, Operation], place: Mapping[Key, int], plan: Plan
) -> Iterator[str]:
    here = []
    for op in wanted:
        if (actual := timed.get(_key(op))) is None:
            if op.order in plan.unplanned:
                yield _about(op, f"cannot be planned: {plan.unplanned[op.order]}")
        elif actual.line != op.line:
            yield _about(op, f"runs on {actual.line} instead")
        else:
            here.append(op)
    kept = longest_rising([place[_key(op)] for op in here])
    in_turn = sorted(here, key=lambda op: place[_key(op)])
    before = {_key(op): earlier for earlier, op in pairwise(in_turn)}
    for op in here:
        if place[_key(op)] not in kept:
            earlier = before.get(_key(op))
            yield _about(op, f"runs after {earlier.order} instead" if earlier else "runs first instead")
    for places in alike(in_turn):
        for earlier, op in pairwise(in_turn[n] for n in places):
            campaign = timed[_key(op)].campaign
            if op.campaign and op.campaign == earlier.campaign and campaign != timed[_key(earlier)].campaign:
                yield _about(op, f"cannot follow {earlier.order} in {op.campaign}, and begins a new campaign")


def _left_out(lines: Lines, plan: Plan) -> Iterator[str]:
    """Orders that are missing at a stage for which the planner has listed others."""
    listed = {(op.order, op.stage) for on_line in lines.values() for op in on_line}
    stages = {stage for _, stage in listed}
    for op in plan.operations:
        if op.stage in stages and not (op.number or op.reported) and (op.order, op.stage) not in listed:
            yield _about(op, "is missing from the rows, and was added")


def _openings(wanted: Sequence[Operation], timed: Mapping[Key, Operation]) -> Iterator[Operation]:
    """Operations that name no campaign, and with which the timed plan begins a new one."""
    planned = [timed[_key(op)] for op in wanted if op.campaign is None and _key(op) in timed]
    seen = set()
    for places in alike(planned):
        for n, op in enumerate(planned[place] for place in places):
            if n and op.campaign not in seen:
                yield op
            seen.add(op.campaign)


def _filled(wanted: Sequence[Operation], timed: Mapping[Key, Operation]) -> list[Operation]:
    """The planner's order for the checker, with what it leaves open taken from the timed plan."""
    pairs = ((op, timed.get(_key(op), op)) for op in wanted)
    return [
        op._replace(campaign=op.campaign or actual.campaign, details={**actual.details, **op.details})
        for op, actual in pairs
    ]


def _reasons(
    plant: Plant, orders: Sequence[Order], lines: Lines, openings: Sequence[Operation], done: Done | None
) -> dict[Key, str]:
    """Puts each of these operations at the end of the campaign before its own, to see what that breaks."""
    tried, probes = set(map(_key, openings)), {line: list(on_line) for line, on_line in lines.items()}
    for line, operations in lines.items():
        for earlier, place in (pair for places in alike(operations) for pair in pairwise(places)):
            host, op = operations[earlier], operations[place]
            if _key(op) in tried:
                group = {"group": host.details["group"] + 1} if "group" in host.details else {}
                probes[line][place] = op._replace(campaign=host.campaign, details={**op.details, **group})
    found = reversed(_violations(plant, orders, probes, done)) if tried else ()
    return {
        key: f"; in the one before: {violation.message} ({violation.rule})"
        for violation in found
        if (key := _key(violation.operation)) in tried
    }


def _violations(plant: Plant, orders: Sequence[Order], probes: Lines, done: Done | None) -> list[Violation]:
    verdict = planning.check(plant, orders, schedules_of(probes), done)
    return [violation for violation in verdict.violations if violation.rule not in OF_TIMING]
