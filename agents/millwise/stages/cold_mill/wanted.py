"""Reads any earlier schedule as a sequence, keeping as much of it as the coils' own steps allow."""

from collections import deque

from millwise.plant.schedule import Schedule
from millwise.search.jit import Ints
from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, ROUGH, Layout, as_sequence, entry_of
from millwise.stages.cold_mill.baseline import Habits, dispatch

Unit = list[int]
"""The entries that start together: one pass, or a furnace load."""


def sequence_of(layout: Layout, wanted: Schedule) -> Ints:
    """Steps that `wanted` lacks come last, in the order of the rule of thumb."""
    units = _units(layout, wanted)
    listed = {entry >> 8 for unit in units for entry in unit}
    first = layout.steps["first"].tolist()
    if len(listed) < len(first):
        missing = [step for step in range(len(first)) if step not in listed]
        coils = dict(zip(layout.steps["job"][missing[::-1]].tolist(), missing[::-1], strict=True))
        units += _added_units(layout, sorted(coils.values()), listed)
    return as_sequence(_in_turn(units, first))


def _units(layout: Layout, wanted: Schedule) -> list[Unit]:
    kinds, usable, step_of = layout.steps["kind"].tolist(), layout.usable, dict(layout.step_of)
    lines = {name: line for line, name in enumerate(layout.problem.settings.resources)}
    sets: dict[tuple[int, int], str | None] = {}
    for line, mill in enumerate(layout.mills):
        sets[line, ROUGH], sets[line, FINISH] = mill.rough.campaign, mill.finish.campaign
    loads: dict[tuple[int, str | float], Unit] = {}
    units: list[Unit] = []
    for op in wanted.operations:
        if (step := step_of.pop((op.order, op.number), None)) is None:
            continue
        line, kind, campaign = lines.get(op.line, -1), kinds[step], op.campaign
        if line not in usable[step]:
            line, campaign = usable[step][0], None
        if kind != ANNEAL:
            opens = campaign is not None and campaign != sets[line, kind]
            sets[line, kind] = campaign or sets[line, kind]
            units.append([entry_of(step, line, opens)])
        elif (load := loads.get((line, campaign or op.start))) is not None:
            load.append(entry_of(step, line, False))
        else:
            units.append(
                loads.setdefault((line, campaign or op.start), [entry_of(step, line, bool(campaign))])
            )
    return units


def _added_units(layout: Layout, first_steps: list[int], listed: set[int]) -> list[Unit]:
    units: list[Unit] = []
    for entry in dispatch(layout, Habits(), first_steps):
        if entry >> 8 in listed:
            continue
        if _line(entry) < len(layout.mills):
            units.append([entry & ~1])
        elif entry & 1 or not units or _line(units[-1][0]) != _line(entry):
            units.append([entry | 1])
        else:
            units[-1].append(entry)
    return units


def _line(entry: int) -> int:
    return (entry >> 1) & 127


def _in_turn(units: list[Unit], first: list[bool]) -> list[int]:
    """Merges the lines' orders so that each step comes after its coil's step before."""
    entries: list[int] = []
    placed = [False] * len(first)
    blocked: dict[int, deque[Unit]] = {}

    def can_start(entry: int) -> bool:
        return first[entry >> 8] or placed[(entry >> 8) - 1]

    def start(unit: Unit) -> None:
        for entry in unit:
            if not placed[entry >> 8]:
                placed[entry >> 8] = True
                entries.append(entry)

    def release() -> None:
        while line := next((its for its in blocked.values() if all(map(can_start, its[0]))), None):
            unit = line.popleft()
            start(unit)
            if not line:
                del blocked[_line(unit[0])]

    for unit in units:
        if not blocked and all(map(can_start, unit)):
            start(unit)
        else:
            blocked.setdefault(_line(unit[0]), deque()).append(unit)
            release()
    entry_for = {entry >> 8: entry for unit in units for entry in unit} if blocked else {}
    while blocked:
        # Every line waits for another: the order is impossible. Bring forward what a mill's next pass lacks.
        step = next(entry for entry in blocked[min(blocked)][0] if not can_start(entry)) >> 8
        while not can_start(entry_for[step]):
            step -= 1
        start([entry_for[step]])
        release()
    return entries
