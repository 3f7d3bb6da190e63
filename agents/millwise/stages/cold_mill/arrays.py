"""A problem as the arrays that the kernels read.

The steps still to run are numbered job by job, so a coil's next step is `step + 1`. After them comes one
more record for each line, which stands for all that the line has done so far.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain, repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from millwise.plant.schedule import Operation
from millwise.search.jit import Flags, Floats, Ints, Records
from millwise.stages.cold_mill.model import Coil, Settings
from millwise.stages.cold_mill.past import MillProblem, mill_state
from millwise.stages.common.arrays import NEXT, TERMS, StageCase, numbered, record_type
from millwise.stages.common.rule_prices import CARRIED

ROUGH, FINISH, ANNEAL, ANY_SET = 0, 1, 2, 3
KIND_NAMES = ("rough", "finish", "anneal")
_KINDS: Mapping[str | None, int] = {"rough": ROUGH, "finish": FINISH, "anneal": ANNEAL, None: ANY_SET}
_MEASURES = {"width": "width_mm", "weight": "weight_t", "hardness": "hardness", "gauge": "thickness_mm"}
"""A hardness or gauge that is not given is NaN, which no comparison charges for."""


STEP = record_type(
    "minutes cooling earliest width weight hardness gauge", "kind job load_class number node", "first last"
)
"""`cooling` follows the step; `earliest` is when the job's arrival and its past let it start. Anneals of
one `load_class` can share a load. `node` is its row in `Shop.cells`."""
TIMED = record_type(
    "start end line_ready order_ready cost rough_wear finish_wear",
    "last_finish same_width before entry",
    "opens forced changes late",
    bases=[CARRIED],
)
"""A step in a schedule, timed for this `entry` after the step `before` it on its line, and the state of its
mill after it. It `opens` a roll set or a load, perhaps `forced` to by a rule, and `changes` rolls or not."""
RULES = record_type(
    "change_min rough_life finish_life set_cost load_cost softer_cost thinner_cost",
    "max_same_width mills",
    bases=[TERMS],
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
    cells: Records


def entry_of(step: int, line: int, opens: bool) -> int:
    """A place in a sequence: the step, its line, and whether it is to open a roll set or a load."""
    return step << 8 | line << 1 | opens


class Case(StageCase[Settings, Coil]):
    shop: Shop

    def __init__(self, problem: MillProblem) -> None:
        super().__init__(problem)
        settings, jobs = self.settings, self.jobs.copy()
        self.mills = [mill_state(problem, line.name) for line in settings.lines]
        self.unplanned: dict[str, str] = {}
        self.steps = self._steps()
        self.job_of = np.ascontiguousarray(self.steps["job"])
        self.keys = [(problem.jobs[job].id, number) for job, number in self.steps[["job", "number"]].tolist()]
        pasts, self.lines_now = np.zeros(len(self.lines), STEP), np.zeros(len(self.lines), TIMED)
        """A `TIMED` record for each line, as the past has left it."""
        for line, name in enumerate(self.lines):
            mill = self.mills[line] if line < len(self.mills) else None
            mounted = _KINDS.get(mill.mounted, ANNEAL) if mill else ANNEAL
            last = mill and mill.finish.last
            measures = attrgetter(*_MEASURES.values())(last) if last else (0.0, 0.0, None, None)
            pasts[line] = 0, 0, 0, *measures, mounted, NEXT, -1, 0, len(jobs) + line, 0, 0
            now = self.lines_now[line]
            now["start"] = now["end"] = mill.free_at if mill else problem.line_state(name).free_at
            now["last_finish"] = len(self.keys) + line
            if mill:
                now["rough_wear"], now["finish_wear"] = mill.rough.wear_min, mill.finish.wear_min
                now["same_width"] = mill.finish.same_width
        self.lines_now[list(CARRIED.names or ())] = self.carried
        jobs["early_per_min"] = 0  # the search cannot price earliness: `idled` removes most of it afterwards
        capacity = np.array([0.0] * len(self.mills) + [furnace.capacity_t for furnace in settings.furnaces])
        rules = self.terms.record(
            RULES,
            change_min=settings.roll_change_min,
            rough_life=settings.roll_life_min("rough"),
            finish_life=settings.roll_life_min("finish"),
            set_cost=settings.roll_set_cost,
            load_cost=settings.anneal_load_cost,
            softer_cost=settings.softer_after_harder_cost,
            thinner_cost=settings.thinner_after_thicker_cost,
            max_same_width=settings.max_same_width,
            mills=len(self.mills),
        )
        steps = np.concatenate([self.steps, pasts], dtype=STEP)
        self.shop = Shop(steps, jobs, self.links, self.allowed, self.calendar, capacity, rules, self.cells)

    def _steps(self) -> Records:
        """Also notes the jobs that have no mill, or no furnace for an anneal still to come."""
        problem, routes = self.problem, list(map(self.settings.steps, self.specs))
        counts, done = np.array(list(map(len, routes)), np.int64), np.zeros(len(routes), np.int64)
        earliest = self.jobs["ready"].copy()
        for order, begun in problem.past.by_order.items():
            if (n := problem.index.get(order)) is not None:
                done[n] = len(begun)
                if done[n] < counts[n]:
                    earliest[n] = max(
                        earliest[n], max(op.end for op in begun) + routes[n][done[n] - 1].cooling_min
                    )
        steps, job = np.zeros(counts.sum(), STEP), np.repeat(np.arange(len(routes)), counts)
        if len(steps):
            kinds, steps["minutes"], steps["cooling"] = zip(*chain.from_iterable(routes), strict=True)
            steps["kind"] = list(map(_KINDS.get, kinds))
        steps["job"], steps["earliest"] = job, earliest[job]
        alike = numbered(map(self.settings.load_cells, self.specs))[job]
        hours = np.unique(steps["minutes"] * (steps["kind"] == ANNEAL), return_inverse=True)[1]
        steps["load_class"], steps["node"] = alike * (hours.max(initial=0) + 1) + hours, job
        for name, column in _MEASURES.items():
            steps[name] = self.column(column)[job]
        steps["number"] = number = np.arange(len(job)) - (np.cumsum(counts) - counts)[job]
        steps["first"], steps["last"] = number == done[job], number == counts[job] - 1
        to_come, mills = number >= done[job], len(self.mills)
        annealed = np.bincount(job[to_come & (steps["kind"] == ANNEAL)], minlength=len(routes)) > 0
        no_mill = np.asarray(~self.allowed[:, :mills].any(axis=1))
        no_furnace = annealed & ~self.allowed[:, mills:].any(axis=1)
        for n in np.flatnonzero(no_mill | no_furnace).tolist():
            self.unplanned[problem.jobs[n].id] = (
                f"no {'mill' if no_mill[n] else 'furnace'} of {problem.stage} can take it"
            )
        return steps[to_come & ~(no_mill | no_furnace)[job]]

    @cached_property
    def _step_of(self) -> Mapping[tuple[str, int], int]:
        return dict(zip(self.keys, range(len(self.keys)), strict=True))

    def steps_of(self, operations: Sequence[Operation]) -> list[int]:
        return list(map(self._step_of.get, map(attrgetter("order", "number"), operations), repeat(-1)))

    @cached_property
    def usable(self) -> list[list[int]]:
        """The lines that each step may use."""
        is_furnace = np.arange(len(self.lines)) >= len(self.mills)
        allowed = self.allowed[self.job_of] & (is_furnace == (self.steps["kind"] == ANNEAL)[:, None])
        sets = {row: np.flatnonzero(list(row)).tolist() for row in set(map(bytes, allowed))}
        return [sets[row] for row in map(bytes, allowed)]


def as_sequence(entries: list[int]) -> Ints:
    return np.array(entries, dtype=np.int32)
