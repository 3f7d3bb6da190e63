"""The cold mill's rules and its report. Shares no code with the optimiser."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from millwise.plant.plan import Report
from millwise.plant.schedule import Operation
from millwise.plant.timeline import EPS
from millwise.stages.cold_mill.model import Coil, Furnace, Settings
from millwise.stages.common.checks import Violation, Work, campaigns, unbroken_campaigns

MillWork = Work[Settings, Coil]
Run = list[Operation]
_WEAR_MARGIN_MIN = 0.01


def violations(work: MillWork) -> Iterator[Violation]:
    for order, operations in work.schedule.by_order.items():
        if not operations[-1].has_begun(work.now):
            yield from steps_in_turn(work, work.specs[order], operations)
    for mill in work.settings.lines:
        passes = work.schedule.by_line.get(mill.name, [])
        yield from only_passes_on_a_mill(passes)
        yield from roll_changes(work, passes)
        yield from one_kind_on_a_roll_set(passes)
        for kind in ("rough", "finish"):
            roll_sets = _roll_sets(passes, kind)
            yield from unbroken_campaigns(roll_sets)
            for roll_set in roll_sets:
                yield from roll_life(work, roll_set, kind)
                if kind == "finish":
                    yield from wide_to_narrow(work, roll_set)
                    yield from same_width(work, roll_set)
    for furnace in work.settings.furnaces:
        loads = campaigns(work.schedule.by_line.get(furnace.name, []))
        yield from unbroken_campaigns(loads)
        yield from one_load_at_a_time(loads)
        for load in loads:
            yield from only_anneals_in_a_furnace(load)
            yield from load_together(load)
            yield from alike_in_a_load(work, load)
            yield from furnace_capacity(work, furnace, load)


def _kind(op: Operation) -> Any:
    return op.details.get("step")


def _roll_sets(passes: Sequence[Operation], kind: str) -> list[Run]:
    """A set goes on across the other kind's passes, until a new one of its own kind is begun."""
    return campaigns(op for op in passes if _kind(op) == kind)


def _own_min(work: MillWork, op: Operation) -> float:
    """The step's own minutes, however long it took. They are what a pass wears."""
    steps = work.settings.steps(work.specs[op.order])
    return steps[op.number].minutes if op.number < len(steps) else op.end - op.start


def steps_in_turn(work: MillWork, coil: Coil, operations: Run) -> Iterator[Violation]:
    """A coil has all its steps, in their order, each for its minutes and after the cooling before it."""
    steps = work.settings.steps(coil)
    if len(operations) != len(steps):
        yield Violation("steps", operations[-1], f"has {len(operations)} operations, not {len(steps)}")
        return
    ready = -float("inf")
    for op, step in zip(operations, steps, strict=True):
        if _kind(op) != step.kind:
            yield Violation("steps", op, f"its step is {_kind(op)}, where {step.kind} is next")
        yield from work.lasts(op, step.minutes)
        if op.start < ready - EPS:
            yield Violation("cooling", op, f"starts {ready - op.start:.2f} min before the coil is ready")
        ready = op.end + step.cooling_min


def only_passes_on_a_mill(passes: Run) -> Iterator[Violation]:
    for op in passes:
        if _kind(op) == "anneal":
            yield Violation("steps", op, "is annealed on a mill")


def only_anneals_in_a_furnace(load: Run) -> Iterator[Violation]:
    for op in load:
        if _kind(op) != "anneal":
            yield Violation("steps", op, "is rolled in a furnace")


def roll_changes(work: MillWork, passes: Run) -> Iterator[Violation]:
    """One pass at a time, and a roll change wherever another set is mounted."""
    free_at = -float("inf")
    for before, op in pairwise(passes):
        free_at = max(free_at, before.end)
        minutes = 0 if before.campaign == op.campaign else work.settings.roll_change_min
        yield from work.set_up("roll_change", free_at, op, minutes)


def one_kind_on_a_roll_set(passes: Run) -> Iterator[Violation]:
    kinds: dict[str | None, Any] = {}
    for op in passes:
        if kinds.setdefault(op.campaign, _kind(op)) != _kind(op):
            yield Violation("roll_set", op, f"{op.campaign} does both rough and finish passes")


def roll_life(work: MillWork, roll_set: Run, kind: str) -> Iterator[Violation]:
    life = work.settings.roll_life_min(kind)
    rolled = sum(_own_min(work, op) for op in roll_set)
    if rolled > life + _WEAR_MARGIN_MIN:
        message = f"{roll_set[-1].campaign} rolls for {rolled / 60:.2f} h, and lasts {life / 60:g}"
        yield Violation("roll_life", roll_set[-1], message)


def wide_to_narrow(work: MillWork, finish_set: Run) -> Iterator[Violation]:
    """A narrow coil marks the rolls, so nothing wider follows it in the set's whole life."""
    narrowest = float("inf")
    for op in finish_set:
        width = work.specs[op.order].width_mm
        if width > narrowest:
            yield Violation("width", op, f"{width:g} mm follows {narrowest:g} mm on {op.campaign}")
        else:
            narrowest = width


def same_width(work: MillWork, finish_set: Run) -> Iterator[Violation]:
    most, counts = work.settings.max_same_width, Counter[float]()
    for op in finish_set if len(finish_set) > most else ():
        width = work.specs[op.order].width_mm
        counts[width] += 1
        if counts[width] > most:
            yield Violation("same_width", op, f"more than {most} passes of {width:g} mm on {op.campaign}")


def one_load_at_a_time(loads: Sequence[Run]) -> Iterator[Violation]:
    free_at = -float("inf")
    for before, load in pairwise(loads):
        free_at = max(free_at, *(op.end for op in before))
        if (early := free_at - load[0].start) > EPS:
            yield Violation("overlap", load[0], f"starts {early:.2f} min before the furnace is free")


def load_together(load: Run) -> Iterator[Violation]:
    for op in load[1:]:
        if abs(op.start - load[0].start) > EPS:
            yield Violation("load", op, f"does not start with the rest of {op.campaign}")


def alike_in_a_load(work: MillWork, load: Run) -> Iterator[Violation]:
    """One alloy, or what `load_columns` names instead, and one cycle."""
    settings, first = work.settings, work.settings.load_cells(work.specs[load[0].order])
    for op in load[1:]:
        if (own := settings.load_cells(work.specs[op.order])) != first:
            rule = "alloy" if settings.load_columns is None else "load_columns"
            yield Violation(rule, op, f"{_joined(own)} in a load of {_joined(first)}")
        elif settings.anneal_cycles and (minutes := _own_min(work, op)) != _own_min(work, load[0]):
            yield Violation("anneal_cycles", op, f"needs {minutes / 60:g} h, unlike the rest of its load")


def _joined(cells: Sequence[object]) -> str:
    return ", ".join("nothing" if cell is None else str(cell) for cell in cells)


def furnace_capacity(work: MillWork, furnace: Furnace, load: Run) -> Iterator[Violation]:
    weight = sum(work.specs[op.order].weight_t for op in load)
    if weight > furnace.capacity_t + 1e-6:
        message = f"{load[-1].campaign} weighs {weight:g} t; the furnace holds {furnace.capacity_t:g}"
        yield Violation("capacity", load[-1], message)


def report(work: MillWork) -> Report:
    """`furnace_fill` is the share of the loads' capacity that they use."""
    settings, by_line = work.settings, work.schedule.by_line
    sets = [
        _roll_set_row(work, roll_set, kind)
        for mill in settings.lines
        for kind in ("rough", "finish")
        for roll_set in _roll_sets(by_line.get(mill.name, []), kind)
    ]
    loads = [
        _load_row(work, furnace, load)
        for furnace in settings.furnaces
        for load in campaigns(by_line.get(furnace.name, []))
    ]
    softer = sum(row["softer_after_harder"] for row in sets)
    thinner = sum(row["thinner_after_thicker"] for row in sets)
    cost = (
        len(sets) * settings.roll_set_cost
        + len(loads) * settings.anneal_load_cost
        + softer * settings.softer_after_harder_cost
        + thinner * settings.thinner_after_thicker_cost
    )
    mounted = (campaigns(by_line.get(mill.name, [])) for mill in settings.lines)
    offered_t = sum(row["capacity_t"] for row in loads)
    figures = {
        "roll_sets": len(sets),
        "roll_changes": sum(len(runs) - 1 for runs in mounted if runs),
        "furnace_loads": len(loads),
        "furnace_fill": sum(row["weight_t"] for row in loads) / offered_t if loads else 0.0,
        "softer_after_harder": softer,
        "thinner_after_thicker": thinner,
    }
    return Report(float(cost), figures, [*sets, *loads])


def _falls(values: Sequence[float | None]) -> int:
    return sum(a is not None and b is not None and b < a for a, b in pairwise(values))


def _roll_set_row(work: MillWork, roll_set: Run, kind: str) -> dict[str, Any]:
    finished = [work.specs[op.order] for op in roll_set] if kind == "finish" else []
    rolled = sum(_own_min(work, op) for op in roll_set)
    return {
        "line": roll_set[0].line,
        "campaign": roll_set[0].campaign,
        "step": kind,
        "passes": len(roll_set),
        "rolling_h": rolled / 60,
        "life_used": rolled / work.settings.roll_life_min(kind),
        "softer_after_harder": _falls([coil.hardness for coil in finished]),
        "thinner_after_thicker": _falls([coil.thickness_mm for coil in finished]),
    }


def _load_row(work: MillWork, furnace: Furnace, load: Run) -> dict[str, Any]:
    return {
        "line": furnace.name,
        "campaign": load[0].campaign,
        "step": "anneal",
        "coils": len(load),
        "alloy": ", ".join(dict.fromkeys(work.specs[op.order].alloy for op in load)),
        "weight_t": sum(work.specs[op.order].weight_t for op in load),
        "capacity_t": furnace.capacity_t,
    }
