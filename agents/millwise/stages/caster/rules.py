"""The caster's checker."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from millwise.plant.plan import Report, shown_id
from millwise.plant.schedule import Operation
from millwise.stages.caster.model import TOLERANCE, Caster, Changeover, Settings, Slab
from millwise.stages.common.checks import ROUNDING_MIN, Violation, Work, campaigns, unbroken_campaigns

Casting = Work[Settings, Slab]


def violations(work: Casting) -> Iterator[Violation]:
    for line, casts in _casts_by_line(work):
        yield from _starts_from_the_current_family(work, line, casts[0][0])
        if work.settings.turnaround:
            yield from unbroken_campaigns(casts)
        for before, after in pairwise(casts):
            yield from _turnaround_between_casts(work, before[-1], after[0])
        for cast in casts:
            yield from _tundish_life(work, cast)
            for op in cast:
                yield from _duration(work, line, op)
            for earlier, op in pairwise(cast):
                family = work.specs[earlier.order].family
                yield from _changeover(work, family, earlier.end, op)
                yield from _strand_never_waits(work, earlier, op)
                yield from _width_step(work, earlier, op)
                yield from _nothing_joins_a_given_cast(work, earlier, op)


def misses(work: Casting) -> Iterator[Violation]:
    """Each order of a given cast follows the one before it directly. An event may make that impossible."""
    if work.settings.cast_column is None:
        return
    casts = [cast for _, own in _casts_by_line(work) for cast in own]
    before = {op.order: earlier.order for cast in casts for earlier, op in pairwise(cast)}
    rows = {order: (slab.place, row) for row, (order, slab) in enumerate(work.specs.items())}
    begun = sorted((op for cast in casts for op in cast if op.has_begun(work.now)), key=lambda op: op.start)
    coming = (op for cast in casts for op in cast if not op.has_begun(work.now))
    last = {work.specs[op.order].cast: op.order for op in begun}
    for op in sorted(coming, key=lambda op: rows[op.order]):
        name = work.specs[op.order].cast
        if name is not None and name in last and before.get(op.order) != last[name]:
            message = f"cast {name} is broken: it does not follow {shown_id(last[name])} in one cast"
            yield Violation("cast_column", op, message)
        last[name] = op.order


def report(work: Casting) -> Report:
    turnaround = work.settings.turnaround
    cost, turnarounds, changeovers, rows = 0.0, 0, 0, []
    for line, casts in _casts_by_line(work):
        turned_first = _begins_with_turnaround(work, line, casts[0][0])
        turnarounds += len(casts) - 1 + turned_first
        for number, cast in enumerate(casts):
            slabs = [work.specs[op.order] for op in cast]
            running = None if number or turned_first else line.current_family
            changes = _changes(work.settings, [running, *(slab.family for slab in slabs)])
            price = sum(change.price for change in changes)
            cost, changeovers = cost + price, changeovers + len(changes)
            if turnaround:
                rows.append(
                    {
                        "line": line.name,
                        "campaign": cast[0].campaign,
                        "orders": len(cast),
                        "weight_t": sum(slab.weight_t or 0.0 for slab in slabs),
                        "changeovers": len(changes),
                        "changeover_cost": price,
                    }
                )
    cost += turnarounds * turnaround.cost if turnaround else 0.0
    return Report(cost, {"turnarounds": turnarounds, "changeovers": changeovers, "casts": len(rows)}, rows)


def _casts_by_line(work: Casting) -> Iterator[tuple[Caster, list[list[Operation]]]]:
    """Without turnarounds, all that a line does is one run."""
    for line in work.settings.lines:
        if operations := work.schedule.by_line.get(line.name):
            yield line, campaigns(operations) if work.settings.turnaround else [operations]


def _changes(settings: Settings, families: list[str | None]) -> list[Changeover]:
    """Every change of family, and every step within one for which the table asks time or money."""
    steps = ((a, b, settings.changeover(a, b)) for a, b in pairwise(families) if a is not None)
    return [change for a, b, change in steps if a != b or change.minutes or change.cost]


def _begins_with_turnaround(work: Casting, line: Caster, first: Operation) -> bool:
    change = work.settings.changeover(line.current_family, work.specs[first.order].family)
    return change.forbidden and work.settings.turnaround is not None


def _starts_from_the_current_family(work: Casting, line: Caster, first: Operation) -> Iterable[Violation]:
    if work.settings.turnaround and _begins_with_turnaround(work, line, first):
        return work.set_up("turnaround", 0.0, first, work.settings.turnaround.minutes)
    return _changeover(work, line.current_family, 0.0, first)


def _duration(work: Casting, line: Caster, op: Operation) -> Iterable[Violation]:
    minutes = work.settings.minutes_on(line, work.specs[op.order])
    if minutes is None:
        return (Violation("duration", op, "gives no minutes for this line"),)
    return work.lasts(op, minutes)


def _changeover(work: Casting, family: str | None, since: float, op: Operation) -> Iterable[Violation]:
    own = work.specs[op.order].family
    change = work.settings.changeover(family, own)
    if change.forbidden:
        return (Violation("forbidden", op, f"family {own} may not follow {family}"),)
    return work.set_up("changeover", since, op, change.minutes)


def _turnaround_between_casts(work: Casting, last: Operation, first: Operation) -> Iterable[Violation]:
    turnaround = work.settings.turnaround
    return work.set_up("turnaround", last.end, first, turnaround.minutes) if turnaround else ()


def _strand_never_waits(work: Casting, earlier: Operation, op: Operation) -> Iterable[Violation]:
    """After a reported slab the strand may have gone on unseen, so only the wait from now on counts."""
    gap = op.start - earlier.end
    if gap <= ROUNDING_MIN or work.settings.turnaround is None:
        return ()
    if earlier.reported and earlier.end < work.now:
        gap = gap if work.calendars[op.line].stopped(earlier.end, work.now) else op.start - work.now
    wait = (
        gap - work.settings.changeover(work.specs[earlier.order].family, work.specs[op.order].family).minutes
    )
    if wait <= ROUNDING_MIN:
        return ()
    return (Violation("strand_waits", op, f"the strand waits {wait:.2f} min inside a cast"),)


def _width_step(work: Casting, earlier: Operation, op: Operation) -> Iterable[Violation]:
    limit = work.settings.max_width_step_mm
    before, after = work.specs[earlier.order].width_mm, work.specs[op.order].width_mm
    if limit is None or before is None or after is None or abs(after - before) <= limit + TOLERANCE:
        return ()
    return (Violation("width_step", op, f"steps {abs(after - before):g} mm in width; at most {limit:g}"),)


def _nothing_joins_a_given_cast(work: Casting, earlier: Operation, op: Operation) -> Iterable[Violation]:
    before, own = work.specs[earlier.order].cast, work.specs[op.order].cast
    if before == own:
        return ()
    message = f"shares a cast with {shown_id(earlier.order)}, but nothing may join cast {before or own}"
    return (Violation("cast_column", op, message),)


def _tundish_life(work: Casting, cast: list[Operation]) -> Iterable[Violation]:
    limit = work.settings.cast_limit_t
    if limit is None:
        return ()
    weight_t = sum(work.specs[op.order].weight_t or 0.0 for op in cast)
    if weight_t <= limit + 2 * TOLERANCE:
        return ()
    return (Violation("cast_limit", cast[-1], f"ends a cast of {weight_t:g} t; at most {limit:g}"),)
