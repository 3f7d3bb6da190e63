"""A caster's problem as the kernels read it, the changeover table included."""

from collections.abc import Mapping
from typing import NamedTuple
from weakref import finalize

import numpy as np

from millwise.search.jit import Floats, Ints, Records, inline
from millwise.stages.caster.given_casts import given_casts, parts_of
from millwise.stages.caster.model import TOLERANCE, Changeover, Settings, Slab, Turnaround
from millwise.stages.caster.past import Casting, origin_of
from millwise.stages.common.arrays import NEXT, StageCase, numbered, record_type

BARRED = 1e13
"""The cost of a forbidden pair in the search: above any price that a plan can pay."""

BREAK_PRICE = 1e7
"""What the search charges for breaking a given cast: above a change in the frozen window, below a pin."""

NO_FAMILY = NO_SLAB = -1
SLAB = record_type("width weight", "family follows", "fresh given")
"""`given`: it is of a given cast. `follows`: the entry before it in its part of that cast, or `NO_SLAB`."""
ORIGIN = record_type("load ended_at free_at turned_at prepared_at", "prepared")
"""`turned_at`: when a turnaround would be over. `prepared_at`: when the changeover to `prepared` is."""

_NO_LIMIT = 1e18  # finite, so that an infinite load closes a cast even where casts have no limit


class Table(NamedTuple):
    numbers: Mapping[str, int]
    """The families that the table lists. Others take the numbers from `len(numbers)` on."""
    entries: Floats
    """`[before, after]` is (minutes, cost). The last row and column stand for all unlisted families."""


_tables: dict[int, Table] = {}


def table_of(settings: Settings) -> Table:
    """Kept for as long as the settings live: converting a large table takes longer than a repair."""
    key = id(settings)
    if key not in _tables:
        _tables[key] = _convert(settings)
        finalize(settings, _tables.pop, key, None)
    return _tables[key]


def _convert(settings: Settings) -> Table:
    def entry(change: Changeover) -> tuple[float, float]:
        return (0.0, BARRED) if change.forbidden else (change.minutes, change.price)

    names = sorted({name for row in settings.changeovers for name in (row.before, row.after)})
    numbers = {name: number for number, name in enumerate(names)}
    entries = np.full((len(names) + 1, len(names) + 1, 2), entry(settings.default_changeover), np.float64)
    entries[range(len(names)), range(len(names))] = 0.0
    for row in settings.changeovers:
        entries[numbers[row.before], numbers[row.after]] = entry(row)
    return Table(numbers, entries)


@inline
def changeover(entries: Floats, before: int, after: int) -> tuple[float, float]:
    """The minutes and the cost between two families."""
    unlisted = len(entries) - 1
    if before == NO_FAMILY or (before == after and before >= unlisted):
        return 0.0, 0.0
    row, column = np.uint32(min(before, unlisted)), np.uint32(min(after, unlisted))
    return entries[row, column, 0], entries[row, column, 1]


def changeovers(entries: Floats, before: Ints, after: Ints) -> Floats:
    """`changeover` between these families, pair by pair."""
    unlisted = len(entries) - 1
    found: Floats = entries[np.minimum(before, unlisted), np.minimum(after, unlisted)]
    found[((before == after) & (after >= unlisted)) | (before == NO_FAMILY)] = 0.0
    return found


def changeover_matrix(entries: Floats, before: Ints, after: Ints) -> Floats:
    return changeovers(entries, before[:, None], after)


class Shop(NamedTuple):
    slabs: Records
    """A `SLAB` for each job, then one for each line: what that line ran last."""
    jobs: Records
    links: Records
    """A link to the start of a line names that line's entry in `slabs`."""
    minutes: Floats
    """`[line, job]`; infinite where the job may not use the line."""
    table: Floats
    origins: Records
    calendar: Floats
    casts: bool
    given_casts: bool
    turnaround_min: float
    turnaround_cost: float
    limit_t: float
    step_mm: float
    makespan_per_min: float
    past_end: float
    max_late: int
    earliness: bool


class Case(StageCase[Settings, Slab]):
    shop: Shop

    def __init__(self, problem: Casting) -> None:
        super().__init__(problem)
        settings, table, terms = self.settings, table_of(self.settings), self.terms
        turnaround, step_mm = settings.turnaround or Turnaround(), settings.max_width_step_mm
        self.origins = [origin_of(problem, line) for line in settings.lines]
        numbers: dict[str | None, int] = dict(table.numbers.items())

        slabs, weights = np.zeros(terms.jobs + len(self.lines), SLAB), self.column("weight_t")
        jobs, origins = slabs[: terms.jobs], np.zeros(len(self.lines), ORIGIN)
        jobs["width"], jobs["weight"] = np.nan_to_num(self.column("width_mm")), np.nan_to_num(weights)
        jobs["family"] = numbered((slab.family for slab in self.specs), numbers)
        for line, at in enumerate(self.origins):
            slabs[terms.jobs + line] = (
                at.width_mm,
                0.0,
                NO_FAMILY if at.family is None else numbers.setdefault(at.family, len(numbers)),
                NO_SLAB,
                at.fresh,
                at.given,
            )
            turned_at = at.turned.end if at.turned else at.free_at + turnaround.minutes
            prepared = (0.0, NO_FAMILY)
            if at.prepared:
                family = problem.specs[str(at.prepared.order)].family
                prepared = (at.prepared.end, numbers.setdefault(family, len(numbers)))
            origins[line] = at.load_t, at.ended_at, at.free_at, turned_at, *prepared
        links, given = self.links.copy(), self.column("minutes")
        links["after"] = np.where(links["after"] == NEXT, terms.jobs + links["line"], links["after"])
        rates = np.array([[line.rate_t_per_h] for line in settings.lines], np.float64)
        minutes = self.with_line_minutes(np.where(np.isnan(given), 60 * weights / rates, given))
        self.allowed = self.allowed & ~np.isnan(minutes.T)
        self.parts = [part for cast in given_casts(problem) for part in parts_of(problem, cast)]
        self._tie_parts(jobs)
        self.shop = Shop(
            slabs,
            self.jobs,
            links,
            np.ascontiguousarray(np.where(self.allowed.T, minutes, np.inf)),
            table.entries,
            origins,
            self.calendar,
            settings.turnaround is not None,
            bool(self.parts),
            float(turnaround.minutes),
            float(turnaround.cost),
            (settings.cast_limit_t or _NO_LIMIT) + TOLERANCE,
            (_NO_LIMIT if step_mm is None else step_mm) + TOLERANCE,
            terms.makespan_per_min,
            terms.past_end,
            terms.max_late,
            terms.earliness,
        )

    def _tie_parts(self, slabs: Records) -> None:
        slabs["follows"] = NO_SLAB
        for jobs, lines, goes_on in self.parts:
            first = len(slabs) + self.line_numbers[min(lines)] if goes_on else NO_SLAB
            slabs["given"][jobs], slabs["follows"][jobs] = True, [first, *jobs[:-1]]
            self.allowed[jobs] &= [line in lines for line in self.lines]
