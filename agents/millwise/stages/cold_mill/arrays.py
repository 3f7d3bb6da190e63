"""A problem as the arrays that the kernels read.

The steps still to run are numbered job by job, so a coil's next step is `step + 1`. After them comes one
more record for each line, which stands for all that the line has done so far.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from millwise.search.jit import Flags, Floats, Ints, Records
from millwise.stages.cold_mill.model import Coil
from millwise.stages.cold_mill.past import MillProblem, MillState, mill_state
from millwise.stages.common.arrays import NEXT, allowed_lines, calendar_array, job_records, link_records
from millwise.stages.common.problem import Job

ROUGH, FINISH, ANNEAL, ANY_SET = 0, 1, 2, 3
Steps = NDArray[np.int64]
KIND_NAMES = ("rough", "finish", "anneal")
_KINDS: Mapping[str | None, int] = {"rough": ROUGH, "finish": FINISH, "anneal": ANNEAL, None: ANY_SET}


def record_type(floats: str = "", ints: str = "", flags: str = "") -> np.dtype[np.void]:
    groups = ((floats, np.float64), (ints, np.int32), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in groups for name in names.split()], align=True)


STEP = record_type(
    "minutes cooling earliest width weight hardness gauge", "kind job alloy number", "first last"
)
"""`cooling` follows the step; `earliest` is when the job's arrival and its past let it start."""
TIMED = record_type(
    "start end line_ready order_ready cost rough_wear finish_wear",
    "last_finish same_width before entry",
    "opens forced changes late",
)
"""A step in a schedule, timed for this `entry` after the step `before` it on its line, and the state of its
mill after it. It `opens` a roll set or a load, perhaps `forced` to by a rule, and `changes` rolls or not."""
RULES = record_type(
    "change_min rough_life finish_life set_cost load_cost softer_cost thinner_cost makespan_price",
    "max_same_width max_late mills",
)


class Shop(NamedTuple):
    """All that a search never changes."""

    steps: Records
    jobs: Records
    links: Records
    allowed: Flags
    calendar: Floats
    capacity: Floats
    """Tonnes, for each line; zero for a mill."""
    rules: Records
    """One `RULES` record."""


def entry_of(step: int, line: int, opens: bool) -> int:
    """A place in a sequence: the step, its line, and whether it is to open a roll set or a load."""
    return step << 8 | line << 1 | opens


@dataclass(frozen=True)
class Layout:
    """A problem with its arrays."""

    problem: MillProblem
    shop: Shop
    keys: list[tuple[str, int]]
    """Each step's order and operation number."""
    mills: list[MillState]
    lines_now: Records
    """A `TIMED` record for each line, as the past has left it."""
    past_end: float
    unplanned: Mapping[str, str]

    @property
    def steps(self) -> Records:
        return self.shop.steps[: len(self.keys)]

    @cached_property
    def step_of(self) -> Mapping[tuple[str, int], int]:
        return {key: step for step, key in enumerate(self.keys)}

    @cached_property
    def usable(self) -> list[tuple[int, ...]]:
        """The lines that each step may use."""
        names, mills = self.problem.settings.resources, len(self.mills)
        split = {}
        for lines in {job.lines for job in self.problem.jobs}:
            numbers = [n for n, name in enumerate(names) if name in lines]
            split[lines] = tuple(n for n in numbers if n < mills), tuple(n for n in numbers if n >= mills)
        by_job = [split[job.lines] for job in self.problem.jobs]
        pairs = zip(self.steps["job"].tolist(), self.steps["kind"].tolist(), strict=True)
        return [by_job[job][kind == ANNEAL] for job, kind in pairs]


def as_sequence(entries: list[int]) -> Ints:
    return np.array(entries, dtype=np.int32)


def lay_out(problem: MillProblem) -> Layout:
    settings = problem.settings
    mills = [mill_state(problem, line.name) for line in settings.lines]
    unplanned = _without_lines(problem)
    alloys: dict[str, int] = {}
    rows: list[tuple[float, ...]] = []
    keys: list[tuple[str, int]] = []
    for index, job in enumerate(problem.jobs):
        if job.id not in unplanned:
            for row in _step_rows(problem, job, index, alloys.setdefault(job.spec.alloy, len(alloys))):
                rows.append(row)
                keys.append((job.id, int(row[10])))
    states = []
    for line, name in enumerate(settings.resources):
        mill = mills[line] if line < len(mills) else None
        mounted = _KINDS.get(mill.mounted, ANNEAL) if mill else ANNEAL
        rows.append((0, 0, 0, *_measures(mill.finish.last if mill else None), mounted, NEXT, -1, 0, 0, 0))
        free_at = mill.free_at if mill else problem.line_state(name).free_at
        wear = (mill.rough.wear_min, mill.finish.wear_min) if mill else (0.0, 0.0)
        same = mill.finish.same_width if mill else 0
        states.append((free_at, free_at, 0, 0, 0, *wear, len(keys) + line, same, 0, 0, 0, 0, 0, 0))
    jobs = job_records(problem)
    jobs["early_per_min"] = 0  # the search cannot price earliness: `idling` removes most of it afterwards
    shop = Shop(
        np.array(rows, dtype=STEP),
        jobs,
        link_records(problem, keys),
        allowed_lines(problem),
        calendar_array(problem),
        np.array([0.0] * len(mills) + [furnace.capacity_t for furnace in settings.furnaces]),
        _rules(problem),
    )
    past_end = max((op.end for op in problem.past.operations), default=0.0)
    return Layout(problem, shop, keys, mills, np.array(states, dtype=TIMED), past_end, unplanned)


def _without_lines(problem: MillProblem) -> dict[str, str]:
    """The jobs that have no mill, or no furnace for an anneal still to come."""
    settings, reasons = problem.settings, {}
    mills = {line.name for line in settings.lines}
    has = {
        lines: (not mills.isdisjoint(lines), not mills.issuperset(lines))
        for lines in {job.lines for job in problem.jobs}
    }
    for job in problem.jobs:
        has_mill, has_furnace = has[job.lines]
        if not has_mill:
            reasons[job.id] = f"no mill of {problem.stage} can take it"
        elif not has_furnace and len(job.spec.finish_min) > 1:
            left = settings.steps(job.spec)[len(problem.past.by_order.get(job.id, ())) :]
            if any(step.kind == "anneal" for step in left):
                reasons[job.id] = f"no furnace of {problem.stage} can take it"
    return reasons


def _measures(coil: Coil | None) -> tuple[float, float, float, float]:
    """A hardness or gauge that is not given is NaN, which no comparison charges for."""
    if coil is None:
        return 0.0, 0.0, math.nan, math.nan
    hardness = math.nan if coil.hardness is None else coil.hardness
    return coil.width_mm, coil.weight_t, hardness, coil.thickness_mm or math.nan


def _step_rows(problem: MillProblem, job: Job[Coil], index: int, alloy: int) -> list[tuple[float, ...]]:
    steps, begun = problem.settings.steps(job.spec), problem.past.by_order.get(job.id, ())
    done, last, earliest, measures = len(begun), len(steps) - 1, job.ready, _measures(job.spec)
    if 0 < done <= last:
        earliest = max(earliest, max(op.end for op in begun) + steps[done - 1].cooling_min)
    return [
        (minutes, cooling, earliest, *measures, _KINDS[kind], index, alloy, n, n == done, n == last)
        for n, (kind, minutes, cooling) in enumerate(steps[done:], done)
    ]


def _rules(problem: MillProblem) -> Records:
    settings = problem.settings
    row = (
        settings.roll_change_min,
        settings.roll_life_min("rough"),
        settings.roll_life_min("finish"),
        settings.roll_set_cost,
        settings.anneal_load_cost,
        settings.softer_after_harder_cost,
        settings.thinner_after_thicker_cost,
        problem.makespan_per_min,
        settings.max_same_width,
        len(problem.jobs) if problem.max_late is None else min(problem.max_late, len(problem.jobs)),
        len(settings.lines),
    )
    return np.array([row], dtype=RULES)
