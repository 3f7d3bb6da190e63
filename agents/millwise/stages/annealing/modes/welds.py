"""Which coils may be welded together, and the modes that give a row the fewest stringers.

The modes open to a coil are a box of temperatures and speeds. Going along a line, each box is cut down to
what the box before can reach; when nothing is left, a stringer runs and the box is whole again. Putting
each stringer off for as long as possible needs the fewest. Going back, each coil takes the highest speed
that the next one can follow, which is the fastest choice for all of them at once.
"""

from typing import Any

from millwise.search.jit import inline, part
from millwise.stages.annealing.arrays import TRIAL, Shop, State
from millwise.stages.common.arrays import NEXT
from millwise.stages.common.prices import link_cost
from millwise.stages.common.rule_prices import same_sizes, size_cost, transition_cost


@inline
def _sizes_differ(terms: Any, one: Any, other: Any) -> Any:
    return (abs(one.width_mm - other.width_mm) > terms.width_mm) | (
        abs(one.thickness_mm - other.thickness_mm) > terms.thickness_mm
    )


@inline
def _modes_differ(terms: Any, one: Any, other: Any) -> Any:
    return (max(one.coolest - other.hottest, other.coolest - one.hottest) > terms.temperature_steps) | (
        max(one.slowest - other.fastest, other.slowest - one.fastest) > terms.speed_steps
    )


@inline
def misfits(shop: Shop, one: int, other: int) -> Any:
    """Whether two coils need a stringer between them, whatever their modes."""
    first, second = shop.coils[one], shop.coils[other]
    return _sizes_differ(shop.terms, first, second) | _modes_differ(shop.terms, first, second)


@inline
def joint_cost(shop: Shop, line: int, before: int, coil: int, stringer: bool) -> Any:
    after = before if before < shop.terms.jobs else NEXT
    cost = stringer * shop.terms.stringer_cost + link_cost(shop.coils[coil], line, after, False)
    return cost + transition_cost(shop.cells, before, coil)


@inline
def stringer_minutes(shop: Shop, before: Any, slot: Any) -> Any:
    if not slot.stringer:
        return 0.0
    return shop.terms.stringer_min if before.coil < shop.terms.jobs else shop.coils[before.coil].step_min


@inline
def _weld(shop: Shop, before: Any, slot: Any, cut: bool) -> None:
    terms, coil = shop.terms, shop.coils[slot.coil]
    apart = _sizes_differ(terms, shop.coils[before.coil], coil) | _modes_differ(terms, before, coil)
    slot.stringer = cut | apart
    if slot.stringer:
        slot.coolest, slot.hottest = coil.coolest, coil.hottest
        slot.slowest, slot.fastest = coil.slowest, coil.fastest
    else:
        slot.coolest = max(coil.coolest, before.coolest - terms.temperature_steps)
        slot.hottest = min(coil.hottest, before.hottest + terms.temperature_steps)
        slot.slowest = max(coil.slowest, before.slowest - terms.speed_steps)
        slot.fastest = min(coil.fastest, before.fastest + terms.speed_steps)


@inline
def _same_modes(one: Any, other: Any) -> Any:
    temperatures = (one.coolest == other.coolest) & (one.hottest == other.hottest)
    return temperatures & (one.slowest == other.slowest) & (one.fastest == other.fastest)


@part
def weld_window(shop: Shop, state: State, side: int) -> None:
    """Sets the stringers of a trial row, whose window grows until the modes are as they were before."""
    window, trial = state.windows[side], state.slots[TRIAL + side]
    line, row = window.line, state.slots[window.line]
    trial[window.first - 1] = row[window.first - 1]
    k, last, joints = window.first, state.rows[line].count - window.shift, 0.0
    while k <= last:
        slot, before = trial[k], trial[k - 1]
        if k >= window.stop:
            slot.coil = row[k + window.shift].coil
        _weld(shop, before, slot, state.positions[slot.coil].cut == before.coil)
        slot.joint = joint_cost(shop, line, before.coil, slot.coil, slot.stringer)
        slot.joint += size_cost(shop.terms, shop.cells, before.coil, slot.coil, True, before, slot)
        joints += slot.joint
        k += 1
        if k > window.stop:
            old = row[k - 1 + window.shift]
            if _same_modes(slot, old) and same_sizes(shop.terms, slot, old):
                break
    for old in range(window.first, k + window.shift):
        joints -= row[old].joint
    window.stop, window.joints = k, joints


@inline
def choose_speeds(shop: Shop, state: State, side: int) -> None:
    """Sets the speeds of a welded trial row, whose window grows backwards until they are as before."""
    window, trial = state.windows[side], state.slots[TRIAL + side]
    row, beyond = state.slots[window.line], window.stop + window.shift
    bound = beyond <= state.rows[window.line].count and not row[beyond].stringer
    speed = row[beyond].speed if bound else row[0].speed
    for k in range(window.stop - 1, 0, -1):
        slot = trial[k]
        speed = min(slot.fastest, speed + shop.terms.speed_steps) if bound else slot.fastest
        if k < window.first:
            if speed == slot.speed:
                break
            window.first = k
            trial[k - 1] = row[k - 1]
        slot.speed, bound = speed, not slot.stringer
