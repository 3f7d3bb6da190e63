"""The plant's rules as the kernels apply them: the state of the mill, one slab at a time.

Width groups are derived, never searched for. A slab that is wider than an earlier one must share its group
and so must all between them; cutting everywhere else gives the finest groups, which have the least span
and wear. So a body is valid exactly if its finest groups are. They form a stack that lives in the rows:
a new slab swallows the groups whose narrowest slab it exceeds.
"""

import math
from typing import Any

import numpy as np

from millwise.plant.stage_rules import FORBIDDEN_PRICE
from millwise.search.jit import Floats, Records, inline
from millwise.stages.common.arrays import NEXT, may_use
from millwise.stages.common.prices import link_cost
from millwise.stages.common.rule_prices import rule_transition, same_sizes, size_cost
from millwise.stages.hot_mill.arrays import ANY, CLOSED, NOBODY, PAST, Shop

_MOST_STEPS = 100.0  # so that a wide scale neither overflows a total nor outweighs every other rule


@inline
def transition(rules: Any, a: Any, b: Any) -> float:
    """The price of the points between two neighbours."""
    heat, grade, width = abs(a.heat - b.heat), abs(a.grade - b.grade), a.width - b.width
    cost = rules.per_mm * abs(a.thickness - b.thickness) + rules.per_square_mm * width * width
    cost += rules.per_heat * (heat if heat > 0 else 0.0) + rules.per_grade * (grade if grade > 0 else 0.0)
    return float(cost)


@inline
def jumps(rules: Any, a: Any, b: Any) -> int:
    """By how many steps two neighbours in a body break the limits. NaN breaks none."""
    gauge, rise = b.gauge - a.gauge, b.width - a.width
    fall = rules.thin_fall if a.thin | b.thin else rules.gauge_step
    gauge = max(gauge - rules.gauge_step, -gauge - fall)
    heat = abs(b.heat - a.heat) - rules.heat_step
    steps = (gauge if gauge > 0 else 0.0) + (heat if heat > 0 else 0.0)
    force = abs(b.force - a.force) > rules.force_step
    return int(min(steps, _MOST_STEPS)) + int(force) + int(rise > rules.rise_mm) + int(-rise > rules.drop_mm)


@inline
def own_step(shop: Shop, before: int, node: int) -> tuple[float, int]:
    """The price and the jumps that the plant's `transitions` give two neighbours in a block."""
    cost = rule_transition(shop.cells, before, node)[1]
    return (0.0, 1) if cost == math.inf else (cost, 0)


@inline
def break_in_cost(rules: Any, last: Any, first: Any) -> float:
    """Between the last break-in slab and the first of the body."""
    over_mm = abs(first.width - last.width) - rules.break_in_mm
    return FORBIDDEN_PRICE * (1 + over_mm / first.width) if over_mm > 0 else 0.0


@inline
def over_m(rules: Any, wear_km: float) -> int:
    """The metres of wear beyond the rolls' life."""
    return int(min(1e6, 1000 * (wear_km - rules.block_km))) + 1 if wear_km > rules.block_km else 0


@inline
def advance(shop: Shop, previous: int, node: int, at: int, old: Records, new: Records, since: int) -> bool:
    """Writes `new[at]`, the row of `node` after `previous`. Rows before `since` are read from `old`.

    Jumps and a little too much wear are counted in the row. Any other broken rule gives `False`.
    """
    rules, slab, row = shop.rules[0], shop.slabs[node], new[at]
    before = new[at - 1] if at > since else old[max(at - 1, 0)]
    if node >= rules.roll:
        new[at] = shop.openings[node - rules.roll]
        row.head = at
        if node == rules.roll:
            row.line, row.last = before.line, before.last
            for rule in range(rules.size_rules):
                row.sizes[rule] = before.sizes[rule]
        return True
    new[at] = before
    row.wear += slab.wear
    if row.line == rules.yard:
        return True
    if before.count == CLOSED or row.wear > rules.most_km or not may_use(slab, row.line):
        return False
    neighbour, opens = shop.slabs[previous], before.count == 0
    row.count, row.last = before.count + 1, node
    row.cost = rules.roll_cost if opens else transition(rules, neighbour, slab)
    row.cost += link_cost(shop.links[node], row.line, before.last, opens)
    row.over_m = over_m(rules, row.wear) - over_m(rules, before.wear)
    row.jumps = jumps(rules, neighbour, slab) if before.count > rules.lead else 0
    if shop.cells.shape[1]:
        cost, barred = (0.0, 0) if opens else own_step(shop, previous, node)
        last = rules.roll + 1 + row.line if before.last == NEXT else before.last
        row.cost += cost + size_cost(rules, shop.cells, last, node, not opens, before, row)
        row.jumps += barred
    if before.count == rules.lead and not opens:
        row.cost += break_in_cost(rules, neighbour, slab)
    if not _keeps_owner(rules, slab, row):
        return False
    if row.count <= rules.lead:
        return bool(slab.marked and (opens or slab.width >= neighbour.width))
    if not _keeps_type(slab, row):
        return False
    if rules.groups:
        return _joins_group(rules, slab, at, old, new, since)
    if before.count == rules.lead:
        row.top = slab.width
    return bool(slab.width <= row.top)


@inline
def _keeps_owner(rules: Any, slab: Any, row: Any) -> bool:
    if rules.lends and slab.owner == NOBODY and row.count <= rules.lead:
        return True
    if row.owner == ANY:
        row.owner = slab.owner
        row.cost += 0.0 if slab.owner == NOBODY else rules.split_price
    return bool(row.owner == slab.owner)


@inline
def _keeps_type(slab: Any, row: Any) -> bool:
    if row.block_type == ANY:
        row.block_type = slab.block_type
    return bool(slab.block_type == ANY or slab.block_type == row.block_type)


@inline
def _joins_group(rules: Any, slab: Any, at: int, old: Records, new: Records, since: int) -> bool:
    row = new[at]
    first, top, bottom, wear, ceiling = at, slab.width, slab.width, slab.wear, row.bottom
    while slab.width > ceiling:
        if first == PAST:
            return False
        group = new[first - 1] if first > since else old[first - 1]
        top, bottom, wear = max(top, group.top), min(bottom, group.bottom), wear + group.group_km
        first, ceiling = group.first, group.ceiling
    row.first, row.top, row.bottom, row.group_km, row.ceiling = first, top, bottom, wear, ceiling
    return bool(top - bottom <= rules.span_mm and wear <= rules.group_km)


@inline
def same_future(rules: Any, old: Any, new: Any) -> bool:
    """Whether the slabs that follow the old row would get the same rows after the new one."""
    if old.head != new.head or old.count != new.count or old.last != new.last or old.line != new.line:
        return False
    if old.block_type != new.block_type or old.owner != new.owner or abs(old.wear - new.wear) > 1e-10:
        return False
    if not same_sizes(rules, old, new):
        return False
    if old.bottom == math.inf:
        return bool(old.top == new.top)
    return bool(old.bottom == new.bottom and old.widest <= old.bottom)


def points_cost(shop: Shop, before: Records, after: Records) -> Floats:
    """The price of the points between slabs, pair by pair."""
    rules = shop.rules[0]
    cost = rules["per_square_mm"] * (after["width"] - before["width"]) ** 2
    for column, price in (("thickness", "per_mm"), ("heat", "per_heat"), ("grade", "per_grade")):
        cost += rules[price] * np.fmax(0.0, np.abs(after[column] - before[column]))
    return np.asarray(cost)
