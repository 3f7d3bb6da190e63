"""From any earlier schedule to a sequence, keeping as much as the coils' own steps allow; and back."""

from collections import deque
from operator import attrgetter

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.search.jit import Ints
from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, KIND_NAMES, ROUGH, Case, as_sequence, entry_of
from millwise.stages.cold_mill.baseline import Preferences, by_rule, usual_preferences
from millwise.stages.cold_mill.routing.idling import idled
from millwise.stages.cold_mill.timing import State, timed_state
from millwise.stages.common.arrays import numbered
from millwise.stages.common.schedules import Wanted, Writer, campaign_column

_DETAILS = np.array([{"step": name} for name in KIND_NAMES], object)

Unit = list[int]
"""The entries that start together: one pass, or a furnace load."""


def followed(case: Case, wanted: Wanted) -> State:
    """Steps that `wanted` lacks come last, in the order of the rule of thumb."""
    if not wanted.schedule.operations:
        return timed_state(case, as_sequence(by_rule(case, usual_preferences(case))))
    if (sequence := _as_it_stands(case, wanted)) is not None:
        return timed_state(case, sequence)
    units = _units(case, wanted.schedule)
    listed = {entry >> 8 for unit in units for entry in unit}
    first = case.steps["first"].tolist()
    if len(listed) < len(first):
        missing = [step for step in range(len(first)) if step not in listed]
        coils = dict(zip(case.steps["job"][missing[::-1]].tolist(), missing[::-1], strict=True))
        units += _added_units(case, sorted(coils.values()), listed)
    return timed_state(case, as_sequence(_in_turn(units, first)))


def _as_it_stands(case: Case, wanted: Wanted) -> Ints | None:
    """The usual case, in NumPy: every step is there with a campaign, on a line of its kind, and in turn."""
    starts, entries = wanted.starts, []
    if not (np.diff(starts) > 0)[~case.steps["last"][:-1]].all() or np.isnan(starts).any():
        return None
    for line, (row, operations) in enumerate(zip(wanted.rows, wanted.operations, strict=True)):
        steps, names = np.array(row, np.int64), dict[str | None, int]({None: 0})
        kinds, campaigns = case.steps["kind"][steps], numbered(map(attrgetter("campaign"), operations), names)
        opens, going_on = np.zeros(len(steps), np.bool_), _going_on(case, line)
        for kind, name in going_on.items():
            opens[kinds == kind] = np.diff(campaigns[kinds == kind], prepend=names.get(name, -1)) != 0
        gaps = np.diff(starts[steps])
        together = ANNEAL not in going_on or (opens[1:] == (gaps > 0)).all()
        if not (together and campaigns.all() and (gaps >= 0).all() and np.isin(kinds, list(going_on)).all()):
            return None
        entries.append(steps << 8 | line << 1 | opens)
    sequence = np.concatenate(entries).astype(np.int32)
    return sequence[np.argsort(starts[sequence >> 8], kind="stable")]


def _going_on(case: Case, line: int) -> dict[int, str | None]:
    """For each kind of step that the line does, the campaign that may go on."""
    if line >= len(case.mills):
        return {ANNEAL: None}
    return {ROUGH: case.mills[line].rough.campaign, FINISH: case.mills[line].finish.campaign}


def _units(case: Case, wanted: Schedule) -> list[Unit]:
    kinds, usable, lines = case.steps["kind"].tolist(), case.usable, case.line_numbers
    sets = {(line, kind): name for line in lines.values() for kind, name in _going_on(case, line).items()}
    loads: dict[tuple[int, str | float], Unit] = {}
    units: list[Unit] = []
    seen = {-1}
    for step, op in zip(case.steps_of(wanted.operations), wanted.operations, strict=True):
        if step in seen:
            continue
        seen.add(step)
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


def _added_units(case: Case, first_steps: list[int], listed: set[int]) -> list[Unit]:
    units: list[Unit] = []
    for entry in by_rule(case, Preferences(), first_steps):
        if entry >> 8 in listed:
            continue
        if _line(entry) < len(case.mills):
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
        while line := next(
            (units_left for units_left in blocked.values() if all(map(can_start, units_left[0]))), None
        ):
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


def written(case: Case, state: State) -> Schedule:
    writer, state = Writer(case), idled(case, state)
    for line in range(len(case.lines)):
        steps = state.sequence[(state.sequence >> 1) & 127 == line] >> 8
        timed, kinds, names = state.timed[steps], case.steps["kind"][steps], writer.new_campaigns(line)
        campaigns = np.empty(len(steps), object)
        for kind, going_on in _going_on(case, line).items():
            campaigns[kinds == kind] = campaign_column(timed["opens"][kinds == kind], going_on, names)
        times = {name: timed[name] for name in ("start", "end", "line_ready", "order_ready")}
        numbers = case.steps["number"][steps]
        writer.add_operations(
            line, steps, campaign=campaigns, details=_DETAILS[kinds], number=numbers, **times
        )
        changes = timed["changes"] & (case.settings.roll_change_min > 0)
        free_at = np.append(case.lines_now["end"][line], timed["end"])[:-1]
        writer.add_setups(
            line, "roll_change", steps[changes], start=free_at[changes], end=timed["line_ready"][changes]
        )
    return writer.schedule(case.unplanned)
