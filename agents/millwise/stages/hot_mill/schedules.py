"""From a schedule to a valid sequence, and back: times, roll changes, names and width groups."""

import math
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np

from millwise.plant.schedule import NO_DETAILS, Schedule
from millwise.search.budget import Budget
from millwise.search.jit import Records
from millwise.stages.common.idling import held_starts
from millwise.stages.common.problem import UNPLANNED_PRICE
from millwise.stages.common.schedules import Wanted, Writer
from millwise.stages.common.search import Effort
from millwise.stages.hot_mill.arrays import NOW, WEAR_SLACK_KM, Case, State, new_state
from millwise.stages.hot_mill.blocks.layout import (
    Block,
    Layout,
    best_layout,
    jobs_in,
    load,
    unplaced,
    yard_of,
)
from millwise.stages.hot_mill.blocks.mending import mend, wanted_blocks
from millwise.stages.hot_mill.model import Settings
from millwise.stages.hot_mill.past import Group
from millwise.stages.hot_mill.search import searched

_RESCUE = Budget(moves=12_000)


def followed(case: Case, wanted: Wanted) -> State:
    """The wanted schedule, mended. If that strands slabs which had a place, a short search frees them."""
    state = new_state(case.shop)
    mend(case, state, wanted_blocks(case, wanted))
    if unplaced(state) > sum(order in case.problem.index for order in wanted.schedule.unplanned):
        rescued = searched(case, state, Effort(_RESCUE, 0, floor=UNPLANNED_PRICE / 2))
        return rescued if unplaced(rescued) < unplaced(state) else state
    return state


def written(case: Case, state: State) -> Schedule:
    """The state's best sequence, which becomes its current one."""
    layout, writer = best_layout(case.shop, state), Writer(case)
    load(case.shop, state, layout)
    held = _held_back(case, state, layout) if case.terms.earliness else state
    times = held.times[held.position[: len(case.jobs)]]
    for line, blocks in enumerate(layout):
        _write_line(case, writer, line, blocks, times)
    return writer.schedule({case.problem.jobs[job].id: _reason(case.settings) for job in yard_of(state)})


def _held_back(case: Case, state: State, layout: Layout) -> State:
    shop, order = case.shop, np.fromiter(jobs_in(layout), np.int32)
    rows, jobs = state.rows[state.position[order]], shop.jobs.copy()
    held = held_starts(
        case,
        order,
        state.scores["makespan"][NOW],
        line=rows["line"],
        start=state.times["start"][state.position[order]],
        minutes=shop.slabs["minutes"][order],
        setup_min=(rows["count"] == 1) * case.settings.roll_change.minutes,
    )
    jobs["ready"] = np.maximum(jobs["ready"], held)
    load(shop._replace(jobs=jobs), state := new_state(shop), layout)
    return state


def _write_line(case: Case, writer: Writer, line: int, blocks: Sequence[Block], times: Records) -> None:
    start, names, change_min = (
        case.starts[line],
        writer.new_campaigns(line),
        case.settings.roll_change.minutes,
    )
    free_at, fresh_at, needs_change = start[:3]
    for n, block in enumerate(blocks):
        if not block:
            continue
        campaign, rolled, group = (
            (next(names), 0, Group()) if n else (start.campaign, len(start.slabs), start.group)
        )
        if n and needs_change:
            writer.add_setups(line, "roll_change", block[:1], start=[free_at], end=[fresh_at])
        groups = _group_numbers(case.settings, case.shop.slabs[block], rolled, group)
        details = {number: NO_DETAILS if number is None else {"group": number} for number in set(groups)}
        ends = times["end"][block].tolist()
        writer.add_operations(
            line,
            block,
            start=times["start"][block],
            end=ends,
            line_ready=[fresh_at if n else free_at, *ends],
            campaign=repeat(campaign),
            details=map(details.get, groups),
        )
        free_at, fresh_at, needs_change = ends[-1], ends[-1] + change_min, change_min > 0


def _reason(settings: Settings) -> str:
    barred = ", or transitions forbid their order" if any(r.forbidden for r in settings.transitions) else ""
    return (
        f"fits no block of {settings.kind}, and a new block needs {settings.break_in_slabs} slabs"
        f" marked break_in, of which too few are left{barred}"
    )


def _group_numbers(settings: Settings, slabs: Records, rolled: int, group: Group) -> list[int | None]:
    """Numbers the body's width groups, each as large as the rules allow. Break-in slabs have none."""
    if settings.width_rule != "groups":
        return [None] * len(slabs)
    lead = min(len(slabs), max(0, settings.break_in_slabs - rolled))
    numbers: list[int | None] = [None] * lead
    number, top_mm, bottom_mm, wear_km, _ = group
    if rolled <= settings.break_in_slabs:
        wear_km = math.inf
    for size, widest, narrowest, own_km in _finest_groups(slabs[lead:]):
        top_mm, bottom_mm, wear_km = max(top_mm, widest), min(bottom_mm, narrowest), wear_km + own_km
        if (
            top_mm - bottom_mm > settings.group_span_mm
            or wear_km > settings.group_wear_km + 2 * WEAR_SLACK_KM
        ):
            number, top_mm, bottom_mm, wear_km = number + 1, widest, narrowest, own_km
        numbers += [number] * size
    return numbers


def _finest_groups(body: Records) -> Iterator[tuple[int, float, float, float]]:
    """The size, widest and narrowest slab and wear of each stretch after which no slab is wider."""
    widest_from, narrowest = (
        np.maximum.accumulate(body["width"][::-1])[::-1],
        np.minimum.accumulate(body["width"]),
    )
    edges = np.flatnonzero(np.append(np.inf, narrowest) >= np.append(widest_from, 0.0))
    columns = (
        np.diff(edges),
        widest_from[edges[:-1]],
        narrowest[edges[1:] - 1],
        np.add.reduceat(body["wear"], edges[:-1]),
    )
    return zip(*(column.tolist() for column in columns), strict=True)
