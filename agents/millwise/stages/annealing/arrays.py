"""A problem and a solution as the kernels read them. Modes are counted in steps of their grids."""

import math
from typing import Any, NamedTuple

import numpy as np

from millwise.search.jit import Floats, Records, kernel
from millwise.stages.annealing.model import NOISE, Coil, Settings
from millwise.stages.annealing.past import AnnealingProblem, handover, last_coil, steps_within
from millwise.stages.common.arrays import PLACED_JOB, TERMS, StageCase, may_use, record_type
from millwise.stages.common.calendars import place
from millwise.stages.common.prices import job_cost
from millwise.stages.common.rule_prices import CARRIED

MODES = record_type(ints="coolest hottest slowest fastest")
COIL = record_type("width_mm thickness_mm step_min least", bases=(MODES, PLACED_JOB))
"""It would take `step_min` at a speed of one step, and costs `least` wherever it runs."""
RULES = record_type(
    "width_mm thickness_mm stringer_min stringer_cost",
    "",
    "late_steps",
    "temperature_steps speed_steps",
    [TERMS],
)
"""The tolerances and the stringer. `late_steps`: some job's cost jumps at its due time."""
SLOT = np.dtype(
    [
        ("start", np.float64),  # as early as it can
        ("end", np.float64),
        ("idled_start", np.float64),  # with the best idling; set only where earliness has a price
        ("idled_end", np.float64),
        (
            "joint",
            np.float64,
        ),  # the cost of its stringer, its link, its transitions and the sizes of its runs
        ("delay", np.float64),  # the jobs' costs above their least, summed from the row's beginning
        *CARRIED.descr,
        ("late", np.int32),  # the late jobs, summed likewise
        ("coil", np.int32),
        *(
            (name, np.int32) for name in MODES.names or ()
        ),  # what it may still have, given the coils before it since the last stringer
        ("speed", np.int32),
        ("stringer", np.bool_),
    ],
    align=True,
)
WINDOW = np.dtype(
    [
        ("line", np.int64),
        ("first", np.int64),  # the trial row replaces the line's slots from here
        ("stop", np.int64),  # and up to here
        ("shift", np.int64),  # trial slot k, from `stop` on, would be the line's slot k + shift
        ("joints", np.float64),  # the change in the cost of joints
        ("delay", np.float64),  # the whole line's, with the change
        ("late", np.int64),
        ("makespan", np.float64),
    ]
)
TOTALS = np.dtype(
    [
        ("value", np.float64),  # without the service level
        ("late", np.int64),
        ("best", np.float64),  # the least value so far, with the service level at its true price
        ("service_price", np.float64),  # what the search charges for that meanwhile
        ("horizon", np.float64),  # no coil idles so long that its end and tail pass this
    ]
)
ROW = np.dtype([("count", np.int64), ("makespan", np.float64)])  # the makespan only where it has a price
# A job takes a stringer after the coil `cut` even if they fit, which frees the modes of both.
POSITION = np.dtype([("line", np.int64), ("slot", np.int64), ("cut", np.int64)])
NO_CUT = -1
TRIAL = -2
"""The first of the two trial rows, which come after those of the lines."""
SCRATCH = record_type("since cost slope start end latest_end rate", longs="first_choice")
"""A piece of a curve, or a choice of starts."""


class Shop(NamedTuple):
    """All that a search never changes. Few wide records compile much faster than many arrays do."""

    coils: Records
    """A `COIL` for each job, then one for each line: its head, the last coil that has begun there. A head's
    `ready` is when the line is free, and its `step_min` what a stringer after it still takes."""
    calendar: Floats
    terms: Any
    """One `RULES` record."""
    cells: Records
    carried: Records

    @property
    def jobs(self) -> Records:
        return self.coils[: self.terms["jobs"]]

    @property
    def heads(self) -> Records:
        return self.coils[self.terms["jobs"] :]

    @property
    def shortest_min(self) -> Floats:
        """How long each job takes at its highest speed."""
        return np.asarray(self.jobs["step_min"] / self.jobs["fastest"], dtype=np.float64)


class Case(StageCase[Settings, Coil]):
    shop: Shop

    def __init__(self, problem: AnnealingProblem) -> None:
        super().__init__(problem)
        coils, settings, tolerance = self.placed_jobs(COIL), self.settings, self.settings.tolerance
        self._describe(coils[: len(self.jobs)])
        fields = ["width_mm", "thickness_mm", *(MODES.names or ()), "ready", "step_min"]
        coils[len(self.jobs) :][fields] = [
            (*last_coil(problem, n), *handover(problem, n)) for n in self.lines
        ]
        terms = self.terms.record(
            RULES,
            width_mm=math.inf if tolerance.width_mm is None else tolerance.width_mm + NOISE,
            thickness_mm=math.inf if tolerance.thickness_mm is None else tolerance.thickness_mm + NOISE,
            temperature_steps=steps_within(tolerance.temperature_c, settings.temperature_step_c),
            speed_steps=steps_within(tolerance.speed_m_per_min, settings.speed_step_m_per_min),
            stringer_min=settings.stringer.minutes,
            stringer_cost=settings.stringer.cost,
            late_steps=self.jobs["late_cost"].any(),
        )
        self.shop, self.soonest_ends = (
            Shop(coils, self.calendar, terms[0], self.cells, self.carried),
            np.zeros(len(self.jobs)),
        )
        _find_least_costs(self.shop, self.soonest_ends)

    def _describe(self, jobs: Records) -> None:
        """Sizes and modes: `Settings.temperatures` and `Settings.speeds`, for all jobs at once."""
        column, step_c, step_m = (
            self.column,
            self.settings.temperature_step_c,
            self.settings.speed_step_m_per_min,
        )
        jobs["width_mm"], jobs["thickness_mm"] = column("width_mm"), column("thickness_mm")
        jobs["coolest"] = np.ceil((column("min_temperature_c") - NOISE) / step_c)
        jobs["hottest"] = np.floor((column("max_temperature_c") + NOISE) / step_c)
        jobs["slowest"] = np.maximum(1, np.ceil((column("min_speed_m_per_min") - NOISE) / step_m))
        jobs["fastest"] = np.floor((column("max_speed_m_per_min") + NOISE) / step_m)
        jobs["step_min"] = column("length_m") / step_m


@kernel
def _find_least_costs(shop: Shop, ends: Floats) -> None:
    """Fills each job's `least`, and the soonest that each job can end."""
    for coil in range(shop.terms.jobs):
        job = shop.coils[coil]
        minutes = job.step_min / job.fastest
        start = end = np.inf
        for line in range(len(shop.calendar)):
            if may_use(job, line):
                here = place(
                    shop.calendar, line, max(job.ready, shop.coils[shop.terms.jobs + line].ready), minutes
                )
                start, end = min(start, here[0]), min(end, here[1])
        earliness = job.early_per_min * (job.due - end) if job.early_per_min > 0 and end < job.due else 0.0
        ends[coil], job.least = end, job_cost(job, start, end) - earliness


class State(NamedTuple):
    slots: Records
    """A row of `SLOT` for each line, its head in slot 0. The last two rows are for trials."""
    rows: Records
    """A `ROW` for each line. Its coils are in slots 1 to `count`."""
    positions: Records
    """A `POSITION` for each job."""
    windows: Records
    """A change touches one line or two, and has a `WINDOW` and a trial row for each side."""
    totals: Any
    """One `TOTALS` record."""
    scratch: Records
    """Two rows of room for working out the best idling."""


def empty_state(shop: Shop, horizon: float) -> State:
    jobs, heads, terms = len(shop.jobs), shop.heads, shop.terms
    slots = np.zeros((len(heads) + 2, jobs + 1), dtype=SLOT)
    slots["coil"][:TRIAL, 0], slots["end"][:TRIAL, 0] = jobs + np.arange(len(heads)), heads["ready"]
    for name in MODES.names or ():
        slots[name][:TRIAL, 0] = heads[name]
    slots[list(CARRIED.names or ())][:TRIAL, 0] = shop.carried
    positions = np.zeros(jobs, dtype=POSITION)
    positions["cut"] = NO_CUT
    totals = np.array([(terms["makespan_per_min"] * terms["past_end"], 0, np.inf, 0.0, horizon)], TOTALS)
    room = 16 * (jobs + shop.calendar.shape[1]) + 1024 if terms["earliness"] else 0
    rows, windows = np.zeros(len(heads), dtype=ROW), np.zeros(2, dtype=WINDOW)
    return State(slots, rows, positions, windows, totals[0], np.zeros((2, room), dtype=SCRATCH))
