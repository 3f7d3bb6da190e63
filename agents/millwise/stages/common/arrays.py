"""The part of a problem that every kernel reads: the jobs' prices, their links and the calendars.

Lines are numbered as in `settings.resources`, and jobs as in `problem.jobs`. A step is an operation that is
still to be planned. Where each job has just one, steps and jobs have the same numbers.
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise, repeat
from operator import attrgetter
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np

from millwise.plant.schedule import Operation
from millwise.search.jit import Flags, Floats, Ints, Longs, Records, inline
from millwise.stages.common.calendars import calendar_array
from millwise.stages.common.problem import Problem, SettingsT, SpecT
from millwise.stages.common.rule_prices import carried_from_the_past, cells_of, typical_price

_Key = TypeVar("_Key")

NEXT = -1
"""Stands for the job before the first one that is still to run on a line."""


def record_type(
    floats: str = "", ints: str = "", flags: str = "", longs: str = "", bases: Sequence[np.dtype[Any]] = ()
) -> np.dtype[np.void]:
    """Fields by their names, with spaces between, and those of the `bases`. The widest come first."""
    groups = ((floats, np.float64), (longs, np.int64), (ints, np.int32), (flags, np.bool_))
    fields = [(name, base[name]) for base in bases for name in base.names or ()]
    fields += [(name, np.dtype(kind)) for names, kind in groups for name in names.split()]
    return np.dtype(sorted(fields, key=lambda field: -field[1].itemsize), align=True)


JOB = record_type(
    "ready due late_per_min late_cost early_per_min needed_by need_per_min tail"
    " wait_per_min wait_paid_min stock_per_min",
    flags="pinned",
)
"""The fields of `Job` from `ready` on."""
LINK = record_type("price", "line after", "opens")
PLACED_JOB = record_type(longs="lines", bases=(JOB, LINK))
"""Both in one, since few wide records compile faster than many arrays. `lines` has a bit for each line that
the job may use."""
TERMS = record_type(
    "makespan_per_min past_end restart_min restart_cost",
    flags="earliness dated",
    longs="jobs max_late size_rules",
)


class Terms(NamedTuple):
    """What holds for the whole problem. A kernel reads it from a record with the base `TERMS`."""

    makespan_per_min: float
    past_end: float
    jobs: int
    max_late: int
    """Without a service level, the number of jobs."""
    earliness: bool
    """Whether ending early has a price for some job."""
    dated: bool
    """Whether being late has, or waiting."""
    restart_min: float
    restart_cost: float
    """Nothing, where the stage has no such rule."""
    size_rules: int

    def record(self, dtype: np.dtype[np.void], **own: object) -> Records:
        """An array of one record: these terms, and a stage's own."""
        values = self._asdict() | own
        return np.array([tuple(values[name] for name in dtype.names or ())], dtype)


class StageCase(Generic[SettingsT, SpecT]):
    """A problem with its arrays. Each kind extends it as `Case`, with a `shop` that its kernels read."""

    shop: Any

    def __init__(self, problem: Problem[SettingsT, SpecT]) -> None:
        self.problem, self.settings, self.lines = problem, problem.settings, problem.settings.resources
        self.specs = [job.spec for job in problem.jobs]
        self.jobs: Records = np.array([job[3:] for job in problem.jobs], JOB)
        self.allowed = _allowed_lines(problem)
        """`[job, line]` says whether the job may use the line."""
        self.calendar = calendar_array(problem)
        self.terms = _terms(problem, self.jobs)
        self.cells, self.carried = cells_of(problem), carried_from_the_past(problem)

    @property
    def has_rules(self) -> bool:
        """Whether the plant gives the stage rules of its own."""
        return bool(self.cells.size or self.terms.restart_cost or pays_for_waiting(self.jobs).any())

    @property
    def rule_price(self) -> float:
        return typical_price(self.terms.restart_cost, self.cells)

    @cached_property
    def job_of(self) -> Ints:
        """By step. A job's steps are numbered in turn."""
        return np.arange(len(self.jobs), dtype=np.int32)

    @cached_property
    def keys(self) -> list[tuple[str, int]]:
        """Each step's order and operation number."""
        return [(job.id, 0) for job in self.problem.jobs]

    def steps_of(self, operations: Sequence[Operation]) -> list[int]:
        """-1 for an operation that is not to be planned."""
        return list(map(self.problem.index.get, map(attrgetter("order"), operations), repeat(-1)))

    @cached_property
    def line_numbers(self) -> Mapping[str, int]:
        return {name: number for number, name in enumerate(self.lines)}

    @cached_property
    def links(self) -> Records:
        """A `LINK` for each step."""
        if not self.problem.links:
            return np.zeros(len(self.job_of), LINK)
        lines, index = self.line_numbers, self.problem.index
        rows = [
            (link.price, lines[link.line], NEXT if link.after is None else index[link.after], link.opens)
            if link
            else (0.0, 0, NEXT, False)
            for link in map(self.problem.links.get, self.keys)
        ]
        return np.array(rows, LINK)

    @property
    def line_bits(self) -> Longs:
        """`allowed`, with one number for each job."""
        return np.asarray(self.allowed @ (1 << np.arange(len(self.lines), dtype=np.int64)))

    @property
    def has_spans(self) -> bool:
        """Whether any line is yet to stop, pause or run slowly."""
        return any(any(calendar.between(self.problem.now)) for calendar in self.problem.calendars.values())

    def with_shop(self, shop: object) -> Self:
        """The same case for a search under other prices or times."""
        other = copy.copy(self)
        other.shop = shop
        return other

    def column(self, name: str) -> Floats:
        """One value of every job's spec; NaN where it is empty."""
        return np.array(list(map(attrgetter(name), self.specs)), np.float64)

    def with_line_minutes(self, minutes: Floats) -> Floats:
        """Puts the `<line>.minutes` into `[line, job]`; NaN where such a job has no time on the line."""
        if own := {job: t for job, t in enumerate(map(attrgetter("line_minutes"), self.specs)) if t}:
            minutes[:, list(own)] = [[t.get(line, np.nan) for t in own.values()] for line in self.lines]
        return minutes

    def placed_jobs(self, dtype: np.dtype[np.void]) -> Records:
        """A record with the base `PLACED_JOB` for each job, and then a blank one for each line."""
        records = np.zeros(len(self.jobs) + len(self.lines), dtype)
        for source in (self.jobs, self.links):
            records[list(source.dtype.names or ())][: len(source)] = source
        records["lines"][: len(self.jobs)] = self.line_bits
        return records


@inline
def may_use(job: Any, line: int) -> Any:
    """For a record whose `lines` are `StageCase.line_bits`."""
    return (job.lines >> line) & 1 == 1


def headed(rows: Sequence[Sequence[int]], jobs: int) -> Ints:
    """Each line's jobs as one sequence, in which the node `jobs + line` heads those of a line."""
    return np.array([node for head, row in enumerate(rows, jobs) for node in (head, *row)], np.int32)


def rows_in(sequence: Ints, jobs: int) -> list[slice]:
    """The positions of each line's jobs in a `headed` sequence."""
    heads = [*np.flatnonzero(sequence >= jobs).tolist(), len(sequence)]
    return [slice(head + 1, stop) for head, stop in pairwise(heads)]


def pays_for_waiting(jobs: Records) -> Flags:
    return np.asarray(jobs["wait_per_min"] + jobs["stock_per_min"] > 0)


def _allowed_lines(problem: Problem[Any, Any]) -> Flags:
    names, sets = problem.settings.resources, dict[tuple[str, ...], int]()
    set_of = numbered(map(attrgetter("lines"), problem.jobs), sets)
    rows = np.array([[name in lines for name in names] for lines in sets], np.bool_)
    return rows.reshape(-1, len(names))[set_of]


def _terms(problem: Problem[Any, Any], jobs: Records) -> Terms:
    max_late = len(jobs) if problem.max_late is None else min(len(jobs), int(problem.max_late))
    priced = (jobs["late_per_min"] + jobs["late_cost"] > 0) | (max_late < len(jobs))
    needed = np.isfinite(jobs["needed_by"]) & (jobs["need_per_min"] > 0)
    dated = (np.isfinite(jobs["due"]) & priced) | needed | jobs["pinned"] | pays_for_waiting(jobs)
    restart = problem.settings.restart
    return Terms(
        float(problem.makespan_per_min),
        float(problem.past.last_end),
        len(jobs),
        max_late,
        bool(jobs["early_per_min"].any()),
        bool(dated.any()),
        float(restart.after_min if restart else 0),
        float(restart.cost if restart else 0),
        len(problem.settings.campaign_sizes),
    )


def numbered(values: Iterable[_Key], numbers: dict[_Key, int] | None = None) -> Ints:
    """Equal values get equal numbers. Those not yet in `numbers` are added to it as they come."""
    values, numbers = list(values), {} if numbers is None else numbers
    for new in dict.fromkeys(values):
        numbers.setdefault(new, len(numbers))
    return np.fromiter(map(numbers.__getitem__, values), np.int32, len(values))
