"""What the plant's own rules cost, for kernels. `plant_rules.py` is the reference.

A kernel passes a `CARRIED` record from each operation to the next on its line.

Sequences are timed as early as they can run, and the whole plant is timed afterwards. So a restart is
charged only for a gap that holding back the work before it cannot close for free.
"""

import math
from typing import Any

import numpy as np

from millwise.plant.stage_rules import FORBIDDEN_PRICE, MOST_SIZE_RULES, NOISE, CampaignSize, RuleCells
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints, Records, inline, part
from millwise.stages.common.calendars import pace
from millwise.stages.common.checks import Work
from millwise.stages.common.plant_rules import sized_runs
from millwise.stages.common.problem import Problem

SIZES = np.dtype([("sizes", np.float64, MOST_SIZE_RULES)])
"""The sizes of an operation's runs, up to and including it."""
CARRIED = np.dtype([*SIZES.descr, ("hold_by", np.float64)])
"""`hold_by` is the latest that the operation can end for free."""
_CELL_FIELDS = ("value", "rise", "drop", "minutes", "cost", "amount", "least", "most", "per_unit")
CELL = np.dtype([(name, np.float64) for name in _CELL_FIELDS])
"""An order's cell for one rule, with that rule. Texts are numbered, and NaN is left alone by the rule."""


def cells_of(problem: Problem[Any, Any]) -> Records:
    """`[node, rule]`: the jobs, then what each line ran last; the campaign sizes, then the transitions."""
    settings, size_rules = problem.settings, len(problem.settings.campaign_sizes)
    cells = np.zeros(
        (len(problem.jobs) + len(settings.resources), size_rules + len(settings.transitions)), CELL
    )
    if not cells.size:
        return cells
    rows: list[RuleCells | None] = [job.spec.cells for job in problem.jobs]
    begun = (problem.past.by_line.get(line) for line in settings.resources)
    rows += [problem.specs[operations[-1].order].cells if operations else None for operations in begun]
    for own, rule in zip(cells.T, settings.campaign_sizes, strict=False):
        _fill_sizes(own, rule, rows)
    for own, rule in zip(cells.T[size_rules:], settings.transitions, strict=True):
        own["value"] = _as_numbers([row.get(rule.column) if row else None for row in rows])
        for name, limit in (("rise", rule.rise_above), ("drop", rule.drop_above)):
            own[name] = 0.0 if rule.differs else math.inf if limit is None else limit + NOISE
        own["minutes"], own["cost"] = rule.minutes, math.inf if rule.forbidden else rule.price
    return cells


def _fill_sizes(cells: Records, rule: CampaignSize, rows: list[RuleCells | None]) -> None:
    cells["value"] = _as_numbers([None if row is None else rule.value_in(row) for row in rows])
    held = ~np.isnan(cells["value"])
    cells["amount"] = held * np.array([rule.amount_in(row or RuleCells()) for row in rows])
    cells["least"], cells["most"] = held * rule.least, rule.most
    cells["rise"] = cells["drop"] = math.inf
    cells["cost"], cells["per_unit"] = rule.search_prices


def _as_numbers(values: list[str | float | None]) -> Floats:
    texts: dict[str, int] = {}
    return np.array(
        [texts.setdefault(v, len(texts)) if isinstance(v, str) else v for v in values], np.float64
    )


def carried_from_the_past(problem: Problem[Any, Any]) -> Records:
    """By line. No restart is paid before a line's first operation."""
    settings = problem.settings
    work = Work(settings, problem.specs, problem.past, problem.calendars, problem.now)
    carried = np.zeros(len(settings.resources), CARRIED)
    for own, line in zip(carried, settings.resources, strict=True):
        begun = problem.past.by_line.get(line, [])
        own["hold_by"] = (begun[-1].end if begun else math.inf) if settings.restart else 0.0
        for number, rule in enumerate(settings.campaign_sizes if begun else ()):
            *_, run = sized_runs(work, rule, begun)
            own["sizes"][number] = 0.0 if run.value is None else run.size
    return carried


def typical_price(restart_cost: float, cells: Records) -> float:
    """About what the rules charge for one poor pair of neighbours, which a search must be able to cross."""
    rules = zip(cells["cost"][0], cells["per_unit"][0], cells["amount"].mean(axis=0), strict=True)
    prices = [restart_cost, *(cost + per * amount for cost, per, amount in rules)]
    prices = [price for price in prices if 0 < price < FORBIDDEN_PRICE]
    return float(np.median(prices)) if prices else 0.0


@inline
def rule_transition(cells: Records, before: int, node: int) -> tuple[float, float]:
    """The minutes and the cost between two neighbours in a campaign. The cost is infinite if forbidden."""
    minutes = cost = 0.0
    for rule in range(cells.shape[1]):
        cell = cells[node, rule]
        rise = cell.value - cells[before, rule].value
        if rise > cell.rise or -rise > cell.drop:
            minutes, cost = max(minutes, cell.minutes), cost + cell.cost
    return minutes, cost


def rule_transitions(cells: Records, before: Ints, after: Ints) -> tuple[Floats, Floats]:
    """`rule_transition` between these nodes, pair by pair."""
    minutes, costs = np.zeros((2, *np.broadcast_shapes(before.shape, after.shape)))
    for own in cells.T:
        rise, rule = own["value"][after] - own["value"][before], own[0]
        applies = (rise > rule["rise"]) | (-rise > rule["drop"])
        minutes = np.maximum(minutes, applies * rule["minutes"])
        costs[applies] += rule["cost"]
    return minutes, costs


@inline
def transition_cost(cells: Records, before: int, node: int) -> float:
    """For a line that cannot part a forbidden pair by a new campaign."""
    cost = 0.0
    for rule in range(cells.shape[1]):
        cell = cells[node, rule]
        rise = cell.value - cells[before, rule].value
        if rise > cell.rise or -rise > cell.drop:
            cost += FORBIDDEN_PRICE if cell.cost == math.inf else cell.cost
    return cost


@inline
def size_cost(terms: Any, cells: Records, before: int, node: int, joins: bool, was: Any, now: Any) -> float:
    """What the node adds to the price of `campaign_sizes`, if it `joins` the campaign or opens one."""
    cost = 0.0
    for rule in range(terms.size_rules):
        last, cell, size = cells[before, rule], cells[node, rule], was.sizes[rule]
        if not (joins and last.value == cell.value):
            cost += last.cost + last.per_unit * (last.least - size) if size < last.least - NOISE else 0.0
            size = 0.0
        now.sizes[rule] = grown = size + cell.amount
        if grown > cell.most + NOISE:
            is_over = size > cell.most + NOISE
            cost += (
                cell.per_unit * cell.amount if is_over else cell.cost + cell.per_unit * (grown - cell.most)
            )
    return cost


@part
def free_until(calendar: Floats, line: int, job: Any, end: float) -> float:
    """The latest end that costs the job nothing more."""
    if job.pinned or (job.tail > 0 and job.needed_by == math.inf):  # the next stage may count on its end
        return end
    return held_until(calendar, line, end, min(job.due, job.needed_by))


@part
def held_until(calendar: Floats, line: int, end: float, latest: float) -> float:
    """As near to `latest` as an operation can end before the line's next stop."""
    factor, edge = pace(calendar, line, end - EPS)
    return max(end, min(latest, edge)) if factor == 1 else end


@inline
def restart_cost(terms: Any, joins: bool, setup_min: float, free_by: float, was: Any, now: Any) -> float:
    """What the gap before an operation costs. `now` has its `start` and `end`; it may end by `free_by`."""
    latest_start, now.hold_by = was.hold_by + terms.restart_min, free_by
    if not joins:
        return 0.0
    if now.start > latest_start + EPS or setup_min > terms.restart_min + EPS:
        return float(terms.restart_cost)
    now.hold_by = min(free_by, max(now.start, latest_start) + (now.end - now.start))
    return 0.0


@inline
def carry_on(source: Any, target: Any) -> None:
    target.hold_by = source.hold_by
    for rule in range(MOST_SIZE_RULES):
        target.sizes[rule] = source.sizes[rule]


@inline
def same_sizes(terms: Any, one: Any, other: Any) -> bool:
    for rule in range(terms.size_rules):  # noqa: SIM110 - Numba has no generators
        if abs(one.sizes[rule] - other.sizes[rule]) > NOISE / 100:
            return False
    return True


@inline
def same_hold(one: Any, other: Any) -> bool:
    return bool(one.hold_by == other.hold_by or abs(one.hold_by - other.hold_by) < 1e-8)


@inline
def carries_alike(terms: Any, one: Any, other: Any) -> bool:
    """Whether the rules charge the same for what follows either of the two."""
    return (terms.restart_cost == 0 or same_hold(one, other)) and same_sizes(terms, one, other)
