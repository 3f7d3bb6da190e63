"""The caster's checker."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import Any

from millwise.plant.plan import Report, shown_id
from millwise.plant.schedule import Operation
from millwise.plant.stage_rules import Changeover
from millwise.plant.timeline import EPS
from millwise.stages.caster.model import TOLERANCE, Caster, Settings, Slab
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
            yield from _heats(work, cast)
            for op in cast:
                yield from _duration(work, line, op)
            for earlier, op in pairwise(cast):
                yield from _changeover(work, work.specs[earlier.order], earlier.end, op)
                yield from _strand_has_not_frozen(work, earlier, op)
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
    cost, turnarounds, changeovers, rows = 0.0, 0, 0, list[dict[str, Any]]()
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
                    | _heat_figures(work, cast)
                )
    cost += turnarounds * turnaround.cost if turnaround else 0.0
    figures: dict[str, float] = {"turnarounds": turnarounds, "changeovers": changeovers, "casts": len(rows)}
    if heat := work.settings.heat:
        figures |= {name: sum(row[name] for row in rows) for name in ("heats", "surplus_t")}
        cost += heat.surplus_cost_per_t * figures["surplus_t"]
    return Report(cost, figures, rows)


def _heat_figures(work: Casting, cast: list[Operation]) -> dict[str, Any]:
    if (rule := work.settings.heat) is None:
        return {}
    weights = _heat_weights(work, cast)
    return {"heats": len(weights), "surplus_t": sum(max(0.0, rule.min_t - weight_t) for weight_t in weights)}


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
    return _changeover(work, line.current, 0.0, first)


def _duration(work: Casting, line: Caster, op: Operation) -> Iterable[Violation]:
    minutes = work.settings.minutes_on(line, work.specs[op.order])
    if minutes is None:
        return (Violation("duration", op, "gives no minutes for this line"),)
    return work.lasts(op, minutes)


def _changeover(work: Casting, before: Slab, since: float, op: Operation) -> Iterable[Violation]:
    own = work.specs[op.order]
    if work.settings.changeover(before.family, own.family).forbidden:
        return (Violation("forbidden", op, f"family {own.family} may not follow {before.family}"),)
    return work.set_up("changeover", since, op, work.settings.between(before, own).minutes)


def _strand_has_not_frozen(work: Casting, earlier: Operation, op: Operation) -> Iterable[Violation]:
    limit = work.settings.max_stand_min
    if limit is None or (stood := work.calendars[op.line].stopped(earlier.start, earlier.end)) <= limit + EPS:
        return ()
    return (Violation("max_stand_min", op, f"goes on in a cast whose strand stood for {stood:.0f} min"),)


def _heats(work: Casting, cast: list[Operation]) -> Iterator[Violation]:
    """Their numbers rise. A heat has one family, and is no heavier than a ladle holds."""
    if (rule := work.settings.heat) is None:
        return
    highest = -1
    for number, members in groupby(cast, lambda op: op.details.get("heat")):
        *_, last = heat = list(members)
        slabs = [work.specs[op.order] for op in heat]
        if not isinstance(number, int):
            yield Violation("heat", last, "names no heat")
            continue
        if number <= highest:
            yield Violation("heat", last, f"is in heat {number}, after heat {highest}")
        if len({slab.family for slab in slabs}) > 1:
            yield Violation("heat", last, f"heat {number} mixes families")
        weight_t = sum(slab.weight_t or 0.0 for slab in slabs)
        if weight_t > rule.max_t + 2 * TOLERANCE:
            yield Violation("heat", last, f"ends a heat of {weight_t:g} t; at most {rule.max_t:g}")
        highest = max(highest, number)


def _heat_weights(work: Casting, cast: list[Operation]) -> list[float]:
    """A slab that was reported without ever being planned is of no known heat."""
    heats = groupby(cast, lambda op: (op.details.get("heat"), work.specs[op.order].family))
    return [
        sum(work.specs[op.order].weight_t or 0.0 for op in members)
        for (number, _), members in heats
        if number is not None
    ]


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
    wait = gap - work.settings.between(work.specs[earlier.order], work.specs[op.order]).minutes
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
