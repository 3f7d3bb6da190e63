"""A caster's problem as the kernels read it. A node is an entry in `Shop.slabs`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from millwise.search.jit import Floats, Ints, Records, inline
from millwise.stages.caster.given_casts import given_casts, parts_of
from millwise.stages.caster.model import TOLERANCE, Settings, Slab, Turnaround
from millwise.stages.caster.past import Casting, origin_of
from millwise.stages.caster.setups.table import BARRED, NO_FAMILY, Table, changeover, changeovers, table_of
from millwise.stages.common.arrays import NEXT, StageCase, numbered, record_type
from millwise.stages.common.rule_prices import CARRIED, rule_transition, rule_transitions

BREAK_PRICE = 1e7
"""What the search charges for breaking a given cast: above a change in the frozen window, below a pin."""

NO_SLAB = -1
SLAB = record_type("width weight", "family likeness follows", "fresh given")
"""`given`: it is of a given cast. `follows`: the entry before it in its part of that cast, or `NO_SLAB`.
Slabs of equal `likeness` need the same changeovers; without transitions, it is the family."""
ORIGIN = record_type(
    "load heat_t ended_at free_at turned_at prepared_at", "heat_family prepared", bases=[CARRIED]
)
"""`turned_at`: when a turnaround would be over. `prepared_at`: when the changeover to the likeness `prepared`
is."""

_NO_LIMIT = 1e18  # finite, so that an infinite load closes a cast even where casts have no limit


class Shop(NamedTuple):
    slabs: Records
    """A `SLAB` for each job, then one for each line: what that line ran last."""
    jobs: Records
    links: Records
    """A link to the start of a line names that line's entry in `slabs`."""
    minutes: Floats
    """`[line, job]`; infinite where the job may not use the line."""
    table: Floats
    cells: Records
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
    restart_min: float
    restart_cost: float
    size_rules: int
    stand_min: float
    heat_min_t: float
    heat_max_t: float
    """Nothing, without heats."""
    surplus_cost: float


@inline
def between(shop: Shop, before: int, job: int) -> tuple[float, float]:
    """The minutes and the cost between two neighbours in a cast."""
    minutes, cost = changeover(shop.table, shop.slabs[before].family, shop.slabs[job].family)
    if shop.cells.shape[1] == 0:
        return minutes, cost
    own_min, own_cost = rule_transition(shop.cells, before, job)
    cost = min(BARRED, cost + own_cost)
    return max(minutes, own_min) if cost < BARRED else 0.0, cost


def between_each(shop: Shop, before: Ints, after: Ints) -> Floats:
    """`between` these nodes, pair by pair."""
    found = changeovers(shop.table, shop.slabs["family"][before], shop.slabs["family"][after])
    if shop.cells.size:
        minutes, costs = rule_transitions(shop.cells, before, after)
        found[..., 1] = costs = np.minimum(BARRED, found[..., 1] + costs)
        found[..., 0] = np.maximum(found[..., 0], minutes) * (costs < BARRED)
    return found


def between_all(shop: Shop, before: ArrayLike, after: ArrayLike) -> Floats:
    """`[k, n]` is `between` the k-th of some nodes and the n-th of others."""
    return between_each(shop, np.asarray(before, np.int32)[:, None], np.asarray(after, np.int32))


class Case(StageCase[Settings, Slab]):
    shop: Shop

    def __init__(self, problem: Casting) -> None:
        super().__init__(problem)
        settings, table, terms = self.settings, table_of(self.settings), self.terms
        turnaround, step_mm = settings.turnaround or Turnaround(), settings.max_width_step_mm
        self.origins = [origin_of(problem, line) for line in settings.lines]
        slabs, weights, heat = self._slabs(table), self.column("weight_t"), settings.heat
        jobs, origins = slabs[: terms.jobs], self._origins(slabs, turnaround.minutes)
        jobs["width"], jobs["weight"] = np.nan_to_num(self.column("width_mm")), np.nan_to_num(weights)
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
            self.cells,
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
            terms.restart_min,
            terms.restart_cost,
            terms.size_rules,
            math.inf if settings.max_stand_min is None else float(settings.max_stand_min),
            *map(float, (heat.min_t, heat.max_t + TOLERANCE, heat.surplus_cost_per_t) if heat else (0, 0, 0)),
        )

    def _slabs(self, table: Table) -> Records:
        """With their families, and all that the lines' entries hold."""
        lasts, numbers = [at.last for at in self.origins], dict[str | None, int](table.numbers.items())
        slabs = np.zeros(len(self.specs) + len(lasts), SLAB)
        slabs["family"] = numbered((slab.family for slab in (*self.specs, *lasts)), numbers)
        own = slabs[len(self.specs) :]
        own["family"][[last.family is None for last in lasts]] = NO_FAMILY
        own["width"], own["follows"] = [last.width_mm or 0.0 for last in lasts], NO_SLAB
        own["fresh"] = [at.fresh for at in self.origins]
        own["given"] = [last.cast is not None for last in lasts]
        slabs["likeness"] = slabs["family"]
        if self.settings.transitions:
            slabs["likeness"] = numbered(map(self.settings.likeness, self.specs)).tolist() + [
                -1 - line for line in range(len(lasts))
            ]
        return slabs

    def _origins(self, slabs: Records, turnaround_min: float) -> Records:
        origins, likeness = np.zeros(len(self.lines), ORIGIN), self.settings.likeness
        origins[list(CARRIED.names or ())], origins["prepared"] = self.carried, -1
        for origin, at in zip(origins, self.origins, strict=True):
            origin["load"], origin["heat_t"] = at.load_t, at.heat_t
            origin["ended_at"], origin["free_at"] = at.ended_at, at.free_at
            origin["turned_at"] = at.turned.end if at.turned else at.free_at + turnaround_min
            if self.settings.heat:
                like = (
                    slabs["family"][job] for job, s in enumerate(self.specs) if s.family == at.last.family
                )
                origin["heat_family"] = next(like, NO_FAMILY)
            if at.prepared:
                wanted = likeness(self.problem.specs[str(at.prepared.order)])
                like = (slabs["likeness"][job] for job, s in enumerate(self.specs) if likeness(s) == wanted)
                origin["prepared_at"], origin["prepared"] = at.prepared.end, next(like, -1)
        return origins

    def _tie_parts(self, slabs: Records) -> None:
        slabs["follows"] = NO_SLAB
        for jobs, lines, goes_on in self.parts:
            first = len(slabs) + self.line_numbers[min(lines)] if goes_on else NO_SLAB
            slabs["given"][jobs], slabs["follows"][jobs] = True, [first, *jobs[:-1]]
            self.allowed[jobs] &= [line in lines for line in self.lines]
