"""Turns a problem into the arrays of `records.py`."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Ints, Records
from millwise.stages.common.arrays import NEXT, calendar_array, job_records, link_records
from millwise.stages.hot_mill.model import Settings, Slab
from millwise.stages.hot_mill.past import HotProblem, LineStart, line_start
from millwise.stages.hot_mill.records import ANY, CLOSED, NOBODY, PAST, ROW, RULES, SLAB, Mill

WEAR_SLACK_KM = 1e-7
"""Sums of wear differ in their last digits with the order in which they are taken."""
_OVERFILL = 1.04
_SPLIT_PRICE = 1e6  # on top of its rolls, so that only a rule or a pin splits a planner's block
_NEAR_MM = 50


class Case(NamedTuple):
    """A problem in both its forms."""

    problem: HotProblem
    starts: Sequence[LineStart]
    mill: Mill


class _Codes:
    """Numbers for the names that slabs bear."""

    def __init__(self) -> None:
        self.types: dict[str | None, int] = {None: ANY}
        self.owners: dict[str | None, int] = {None: NOBODY}
        self.twins: dict[Hashable, int] = {}


def prepare(problem: HotProblem) -> Case:
    settings, codes = problem.settings, _Codes()
    starts = [line_start(problem, line) for line in settings.resources]
    slabs = _slabs(problem, starts, codes)
    jobs = job_records(problem)
    # The search times every slab as early as it can; `decode` then holds early ones back.
    jobs["early_per_min"] = 0.0
    rules = _rules(problem, jobs)
    by_width = index_widths(rules, slabs)
    mill = Mill(
        rules,
        slabs,
        jobs,
        link_records(problem),
        _openings(settings, starts, codes),
        np.array([*((start.free_at, start.fresh_at) for start in starts), (0.0, 0.0)], dtype=np.float64),
        calendar_array(problem),
        by_width,
    )
    return Case(problem, starts, mill)


def index_widths(rules: Records, slabs: Records) -> Ints:
    """The jobs from wide to narrow. Also notes where, and how many, slabs of about one width are."""
    count = rules["roll"][0]
    by_width = np.lexsort((slabs["twins"][:count], -slabs["width"][:count])).astype(np.int32)
    narrowing, reach_mm = -slabs["width"][by_width], max(_NEAR_MM, rules["span_mm"][0])
    slabs["near_from"] = np.searchsorted(narrowing, -slabs["width"] - reach_mm, "left")
    slabs["near_to"] = np.searchsorted(narrowing, -slabs["width"] + reach_mm, "right")
    blocks = max(1.0, slabs["wear"][:count].sum() / rules["block_km"][0])
    rules["reach"] = np.clip((slabs["near_to"] - slabs["near_from"])[:count].mean() / 2.5 / blocks, 3, 40)
    return by_width


def _slabs(problem: HotProblem, starts: Sequence[LineStart], codes: _Codes) -> Records:
    names, thin_mm = problem.settings.resources, problem.settings.thin_mm
    masks = {
        its: np.bitwise_or.reduce(np.left_shift(1, [names.index(line) for line in its], dtype=np.int64))
        if its
        else 0
        for its in {job.lines for job in problem.jobs}
    }

    def record(slab: Slab, lines: int) -> tuple[float | None, ...]:
        """NumPy reads `None` as NaN."""
        looks = slab.width_mm, slab.thickness_mm, slab.heat_index, slab.grade_index, slab.gauge_group
        block_type = codes.types.setdefault(slab.block_type, len(codes.types))
        owner = codes.owners.setdefault(slab.block, len(codes.owners))
        thin = slab.tinplate or slab.thickness_mm <= thin_mm
        twins = codes.twins.setdefault((looks, slab.force_t, thin, block_type, owner), len(codes.twins))
        codes_and_flags = lines, twins, block_type, owner, 0, 0, thin, slab.break_in
        return *looks, slab.force_t, slab.wear_km, slab.minutes, *codes_and_flags

    count = len(problem.jobs)
    slabs = np.zeros(count + len(starts) + 2, SLAB)
    slabs[:count] = [record(job.spec, masks[job.lines]) for job in problem.jobs]
    for line, start in enumerate(starts):
        if start.slabs:
            slabs[count + 1 + line] = record(start.slabs[-1], 0)
    slabs["twins"][count:] = -1
    return slabs


def _rules(problem: HotProblem, jobs: Records) -> Records:
    settings, scales = problem.settings, problem.settings.scales
    per_cent = 100 * settings.transition_cost
    groups = settings.width_rule == "groups"
    marked: Counter[str] = Counter()
    for slab in problem.specs.values():
        if slab.block:
            marked[slab.block] += slab.break_in
    lateness = (jobs["late_per_min"] + jobs["late_cost"] > 0) | (problem.max_late is not None)
    priced = (np.isfinite(jobs["due"]) & lateness) | (jobs["need_per_min"] > 0) | jobs["pinned"]
    values = {
        "per_mm": per_cent / scales.thickness_mm,
        "per_heat": per_cent / scales.heat_index,
        "per_grade": per_cent / scales.grade_index,
        "per_square_mm": 0.0 if groups else 100 * per_cent / scales.width_mm**2,
        "roll_cost": settings.roll_change.cost,
        "roll_min": settings.roll_change.minutes,
        "split_price": _SPLIT_PRICE,
        "block_km": settings.block_wear_km + WEAR_SLACK_KM,
        "most_km": settings.block_wear_km * _OVERFILL,
        "group_km": settings.group_wear_km + WEAR_SLACK_KM,
        "span_mm": settings.group_span_mm if groups else 0.0,
        "drop_mm": math.inf if groups else settings.max_width_drop_mm,
        "rise_mm": math.inf if groups else settings.max_width_rise_mm,
        "gauge_step": settings.max_gauge_step,
        "thin_fall": min(settings.max_thin_gauge_fall, settings.max_gauge_step),
        "heat_step": settings.max_heat_step,
        "force_step": settings.max_force_step_t,
        "makespan_per_min": problem.makespan_per_min,
        "past_end": max((op.end for op in problem.past.operations), default=0.0),
        "roll": len(jobs),
        "yard": len(settings.resources),
        "lead": settings.break_in_slabs,
        "max_late": len(jobs) if problem.max_late is None else min(len(jobs), problem.max_late),
        "reach": 0,
        "groups": groups,
        "lends": any(count < settings.break_in_slabs for count in marked.values()),
        "timed": bool(priced.any()) or problem.makespan_per_min > 0,
    }
    return np.array([tuple(values[name] for name in RULES.names or ())], RULES)


def _openings(settings: Settings, starts: Sequence[LineStart], codes: _Codes) -> Records:
    rows = np.zeros(len(starts) + 2, ROW)
    rows["bottom"] = rows["ceiling"] = math.inf
    rows["block_type"] = rows["owner"] = ANY
    rows["first"], rows["last"], rows["line"] = PAST, NEXT, np.arange(-1, len(starts) + 1)
    for row, start in zip(rows[1:], starts, strict=False):
        row["count"], row["wear"] = len(start.slabs) or CLOSED, sum(slab.wear_km for slab in start.slabs)
        body = start.slabs[settings.break_in_slabs :]
        for name in {slab.block_type for slab in body if slab.block_type}:
            row["block_type"] = codes.types.setdefault(name, len(codes.types))
        for owner in {slab.block for slab in body} | {slab.block for slab in start.slabs if slab.block}:
            row["owner"] = codes.owners.setdefault(owner, len(codes.owners))
        if body and settings.width_rule == "groups":
            _, row["top"], row["bottom"], row["group_km"], row["ceiling"] = start.group
        elif body:
            row["top"] = body[0].width_mm
    return rows
