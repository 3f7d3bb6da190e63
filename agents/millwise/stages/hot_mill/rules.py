"""The hot mill's checker and block report. Each slab is judged against those before it in its block."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

from millwise.plant.plan import Report
from millwise.plant.schedule import Operation
from millwise.stages.common.checks import Violation, Work, campaigns, unbroken_campaigns
from millwise.stages.hot_mill.model import Settings, Slab

Rolled = Sequence[tuple[Operation, Slab]]

_WEAR_SLACK_KM = 1e-6


def violations(work: Work[Settings, Slab]) -> Iterator[Violation]:
    settings = work.settings
    width_rule = _width_steps if settings.width_rule == "step" else _width_groups
    for operations in work.schedule.by_line.values():
        blocks = campaigns(operations)
        yield from unbroken_campaigns(blocks)
        yield from _times(work, operations)
        for block in blocks:
            rolled = [(op, work.specs[op.order]) for op in block]
            lead, body = rolled[: settings.break_in_slabs], rolled[settings.break_in_slabs :]
            yield from _block_wear(settings, rolled)
            yield from _break_in(lead)
            yield from _one_block_type(body)
            yield from _planners_block(lead, body)
            yield from _jumps(settings, body)
            yield from width_rule(settings, body)


def misses(work: Work[Settings, Slab]) -> Iterator[Violation]:
    """The step from the break-in slabs to the body. The book may hold no break-in slabs that allow it."""
    lead, limit_mm = work.settings.break_in_slabs, work.settings.max_break_in_step_mm
    if limit_mm is None:
        return
    for block in (block for operations in work.schedule.by_line.values() for block in campaigns(operations)):
        for last, first in pairwise(block[lead - 1 : lead + 1]):
            rise_mm = work.specs[first.order].width_mm - work.specs[last.order].width_mm
            if abs(rise_mm) > limit_mm:
                yield Violation("max_break_in_step_mm", first, f"the width moves by {rise_mm:+g} mm")


def _times(work: Work[Settings, Slab], operations: Sequence[Operation]) -> Iterator[Violation]:
    for op in operations:
        yield from work.lasts(op, work.specs[op.order].minutes)
    for before, op in pairwise(operations):
        minutes = 0 if before.campaign == op.campaign else work.settings.roll_change.minutes
        yield from work.set_up("roll_change", before.end, op, minutes)


def _block_wear(settings: Settings, block: Rolled) -> Iterator[Violation]:
    wear_km = sum(slab.wear_km for _, slab in block)
    if wear_km > settings.block_wear_km + _WEAR_SLACK_KM:
        message = f"its block wears {wear_km:.1f} km, more than {settings.block_wear_km:g}"
        yield Violation("block_wear", block[-1][0], message)


def _break_in(lead: Rolled) -> Iterator[Violation]:
    for op, slab in lead:
        if not slab.break_in:
            yield Violation("break_in", op, "breaks in fresh rolls, but is not marked break_in")
    for (_, before), (op, slab) in pairwise(lead):
        if slab.width_mm < before.width_mm:
            yield Violation("break_in", op, "is narrower than the break-in slab before it")


def _one_block_type(body: Rolled) -> Iterator[Violation]:
    typed = [(op, slab.block_type) for op, slab in body if slab.block_type]
    if len(types := sorted({name for _, name in typed})) > 1:
        yield Violation("block_type", body[-1][0], f"its block mixes the types {', '.join(types)}")


def _planners_block(lead: Rolled, body: Rolled) -> Iterator[Violation]:
    """A planner's block holds no other slabs, though it may borrow some to break in the rolls."""
    names = {slab.block for _, slab in body} | {slab.block for _, slab in lead if slab.block}
    if len(names) > 1:
        name = min(name for name in names if name)
        yield Violation("block", (body or lead)[-1][0], f"the planner's block {name} holds other slabs too")


def _rise(before: float | None, after: float | None) -> float:
    return 0 if before is None or after is None else after - before


def _jumps(settings: Settings, body: Rolled) -> Iterator[Violation]:
    for (_, a), (op, b) in pairwise(body):
        gauge = _rise(a.gauge_group, b.gauge_group)
        if abs(gauge) > settings.max_gauge_step:
            yield Violation("gauge_jump", op, f"the gauge group moves by {gauge:+g}")
        elif -gauge > settings.max_thin_gauge_fall and any(
            slab.tinplate or slab.thickness_mm <= settings.thin_mm for slab in (a, b)
        ):
            yield Violation("gauge_jump", op, f"the gauge group falls by {-gauge:g} on thin strip")
        if abs(heat := _rise(a.heat_index, b.heat_index)) > settings.max_heat_step:
            yield Violation("heat_jump", op, f"the heat index moves by {heat:+g}")
        if abs(force_t := _rise(a.force_t, b.force_t)) > settings.max_force_step_t:
            yield Violation("force_jump", op, f"the force moves by {force_t:+g} t")


def _width_steps(settings: Settings, body: Rolled) -> Iterator[Violation]:
    for (_, before), (op, slab) in pairwise(body):
        if slab.width_mm > body[0][1].width_mm:
            yield Violation("widest_first", op, "is wider than the first slab of its block's body")
        rise_mm = slab.width_mm - before.width_mm
        if not -settings.max_width_drop_mm <= rise_mm <= settings.max_width_rise_mm:
            yield Violation("width_step", op, f"the width moves by {rise_mm:+g} mm")


def _width_groups(settings: Settings, body: Rolled) -> Iterator[Violation]:
    narrowest_mm, highest = math.inf, -math.inf
    for number, run in groupby(body, lambda rolled: rolled[0].details.get("group")):
        group = list(run)
        last, widths = group[-1][0], [slab.width_mm for _, slab in group]
        if not isinstance(number, int):
            yield Violation("group", last, "names no width group")
        elif number <= highest:
            yield Violation("group", last, f"is in width group {number}, after group {highest}")
        else:
            highest = number
        if max(widths) > narrowest_mm:
            yield Violation("group_order", last, "its group holds a slab wider than one of an earlier group")
        if (span_mm := max(widths) - min(widths)) > settings.group_span_mm:
            yield Violation("group_span", last, f"its group spans {span_mm:g} mm")
        if (wear_km := sum(slab.wear_km for _, slab in group)) > settings.group_wear_km + _WEAR_SLACK_KM:
            yield Violation("group_wear", last, f"its group wears {wear_km:.1f} km")
        narrowest_mm = min(narrowest_mm, *widths)


def report(work: Work[Settings, Slab]) -> Report:
    settings = work.settings
    blocks: list[dict[str, Any]] = [
        {"line": line, "campaign": block[0].campaign}
        | _block_figures(settings, [work.specs[op.order] for op in block])
        for line, operations in work.schedule.by_line.items()
        for block in campaigns(operations)
    ]
    points = sum(block["points"] for block in blocks)
    short = sum(block["short"] for block in blocks)
    cost = settings.roll_change.cost * len(blocks) + settings.transition_cost * points
    return Report(cost, {"blocks": len(blocks), "short_blocks": short, "points": points}, blocks)


def _block_figures(settings: Settings, slabs: Sequence[Slab]) -> dict[str, Any]:
    scales, class_mm = settings.scales, settings.width_class_mm
    thickness_mm = heat = grade = force_t = squared_width = 0.0
    heat_changes = model_changes = 0
    for a, b in pairwise(slabs):
        heat_step = abs(_rise(a.heat_index, b.heat_index))
        grade_step = abs(_rise(a.grade_index, b.grade_index))
        thickness_mm += abs(b.thickness_mm - a.thickness_mm)
        force_t += abs(_rise(a.force_t, b.force_t))
        squared_width += (b.width_mm - a.width_mm) ** 2
        heat, grade, heat_changes = heat + heat_step, grade + grade_step, heat_changes + (heat_step > 0)
        if (
            grade_step
            or _rise(a.gauge_group, b.gauge_group)
            or a.width_mm // class_mm != b.width_mm // class_mm
        ):
            model_changes += 1
    points = 100 * (
        thickness_mm / scales.thickness_mm + heat / scales.heat_index + grade / scales.grade_index
    )
    if settings.width_rule == "step":
        points += squared_width * (100 / scales.width_mm) ** 2
    wear_km = sum(slab.wear_km for slab in slabs)
    return {
        "slabs": len(slabs),
        "wear_km": round(wear_km, 3),
        "short": wear_km < settings.short_block_km - _WEAR_SLACK_KM,
        "points": points,
        "heat_index_changes": heat_changes,
        "model_changes": model_changes,
        "thickness_change_mm": round(thickness_mm, 3),
        "force_change_t": round(force_t, 3),
    }
