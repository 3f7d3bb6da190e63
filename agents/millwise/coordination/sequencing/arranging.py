"""Moves the operations of a schedule into their pinned places, for an optimiser to follow."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from millwise.coordination.sequencing.chains import Chain, Chains, Key, key_of
from millwise.plant.schedule import Operation, Schedule

Lines = dict[str, list[Operation]]
"""Each line's operations to come, in their order."""


def arranged(chains: Chains, schedule: Schedule, now: float, *, late: bool = False) -> Schedule:
    """A chain goes to where its first operation is or, if `late`, its last. The times are estimates."""
    if not (missed := {key_of(op) for op, _ in chains.missed(schedule)}):
        return schedule
    lines = chains.to_come(schedule)
    before = {key_of(op): earlier for ops in lines.values() for earlier, op in pairwise(ops)}
    moved = set[Key]()
    for chain in chains.all:
        if not missed.isdisjoint(chain.keys):
            begun = [op for op in chains.begun.values() if op.line == chain.line]
            _place(lines, chain, begun, before, late)
            moved.update(chain.opens)
    timed = (op for ops in lines.values() for op in _in_turn(ops, moved, now))
    return Schedule.of((*chains.begun.values(), *timed), schedule.activities, schedule.unplanned)


def first_alike(operations: Iterable[Operation], op: Operation) -> Operation | None:
    """The first of these that could share a campaign with it: rough and finish roll sets take turns."""
    return next((other for other in operations if other.details.get("step") == op.details.get("step")), None)


def _place(
    lines: Lines, chain: Chain, begun: Sequence[Operation], before: dict[Key, Operation], late: bool
) -> None:
    """Work that still follows the same operation keeps its part in the campaign. `before` says which."""
    planned = {key_of(op): op for operations in lines.values() for op in operations}
    members = {key: planned[key] for key in chain.keys if key in planned}
    start = max(op.start for op in members.values()) if late else next(iter(members.values())).start
    for line, operations in lines.items():
        lines[line] = [op for op in operations if key_of(op) not in members]
    others = lines[chain.line]
    at = 0 if chain.is_next else sum(op.start <= start for op in others)
    ahead = [*begun, *others[:at]]
    for key, op in members.items():
        host, was_after = first_alike(reversed(ahead), op), before.get(key)
        campaign = op.campaign
        if key in chain.opens and ahead and was_after and key_of(was_after) == key_of(ahead[-1]):
            campaign = ahead[-1].campaign if was_after.campaign == campaign else campaign
        elif key in chain.opens:
            campaign = chain.opens[key] or (host.campaign if host else campaign)
        elif host and (behind := first_alike(others[at:], op)) and behind.campaign == host.campaign:
            campaign = host.campaign
        ahead.append(op._replace(line=chain.line, campaign=campaign))
    if not chain.is_next:
        first = ahead[-len(members)]
        ahead[-len(members)] = first._replace(start=start, end=start + first.end - first.start)
    lines[chain.line] = [*ahead[len(begun) :], *others[at:]]


def _in_turn(operations: Sequence[Operation], moved: set[Key], now: float) -> Iterable[Operation]:
    """What has moved starts when the work before it ends, and pushes the rest back."""
    free_at = min((op.start for op in operations), default=now)
    for op in operations:
        start = free_at if key_of(op) in moved else max(free_at, op.start)
        free_at = start + op.end - op.start
        yield op if start == op.start else op._replace(start=start, end=free_at, line_ready=start)
