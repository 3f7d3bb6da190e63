"""From a schedule to a timed sequence, and back."""

from functools import partial

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.stages.common.arrays import headed, rows_in
from millwise.stages.common.schedules import Wanted, Writer
from millwise.stages.heat_treatment.arrays import Case
from millwise.stages.heat_treatment.baseline import by_rule
from millwise.stages.heat_treatment.past import first_changeover, put_off
from millwise.stages.heat_treatment.repair import with_pins
from millwise.stages.heat_treatment.timing import Timed, timed


def followed(case: Case, wanted: Wanted) -> Timed:
    """Keeps each line's order. Jobs that have no place there, or may not keep it, follow by the rule."""
    rows = wanted.rows if sum(map(len, wanted.rows)) == len(case.jobs) else by_rule(case, wanted.rows)
    found = timed(case, headed([*rows, ()], len(case.jobs)))
    return found if any(wanted.rows) else with_pins(case, found)


def written(case: Case, found: Timed) -> Schedule:
    writer, shop, state, now = Writer(case), case.shop, found.state, case.problem.now
    for line, row in enumerate(rows_in(state.sequence, len(case.jobs))[:-1]):
        nodes, steps = state.sequence[row.start - 1 : row.stop], state.steps[row.start - 1 : row.stop]
        jobs, charged = nodes[1:], steps["free"][:-1]
        gaps_min = shop.gap_min[shop.kind[nodes[:-1]], shop.kind[jobs]]
        entries, calendar = charged + gaps_min, case.problem.calendars[case.lines[line]]
        if calendar.pauses:
            since = np.maximum(now, [shop.heads["charged"][line], *charged[1:]])
            emptied = [shop.heads["emptied"][line], *steps["end"][1:]]
            entries = np.array(list(map(partial(put_off, calendar), entries, since, emptied)))
        times = {"start": steps["start"][1:], "end": steps["end"][1:], "line_ready": np.maximum(entries, now)}
        writer.add_operations(line, jobs, **times)
        if len(jobs) and (
            first := first_changeover(case.problem, writer.operations[-len(jobs)], float(gaps_min[0]))
        ):
            writer.activities.append(first)
        changes = 1 + np.flatnonzero(gaps_min[1:])
        writer.add_setups(line, "changeover", jobs[changes], start=charged[changes], end=entries[changes])
    return writer.schedule()
