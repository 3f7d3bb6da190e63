"""From a schedule to timed lines, and back."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.search.jit import Floats, Ints
from millwise.stages.annealing.arrays import Case
from millwise.stages.annealing.baseline import by_rule
from millwise.stages.annealing.past import ANY
from millwise.stages.annealing.timing import OPEN, Layout, Timed, timed
from millwise.stages.common.arrays import rows_in
from millwise.stages.common.schedules import Wanted, Writer


def followed(case: Case, wanted: Wanted) -> Timed:
    """Keeps lines, order and modes. Other jobs follow by the rule."""

    def in_steps(name: str, step: float) -> Floats:
        levels = wanted.by_step(lambda op: op.details.get(name))
        return np.where(np.isnan(levels), OPEN, np.round(levels / step).clip(OPEN, ANY))

    temperatures = in_steps("temperature_c", case.settings.temperature_step_c)
    speeds = in_steps("speed_m_per_min", case.settings.speed_step_m_per_min)
    kept = timed(case.shop, Layout.of(wanted.rows, temperatures, speeds))
    return (
        kept if len(kept.layout.sequence) == len(case.shop.coils) else timed(case.shop, by_rule(case, kept))
    )


def written(case: Case, found: Timed) -> Schedule:
    writer, layout = Writer(case), found.layout
    temperatures = _levels(layout.temperatures, case.settings.temperature_step_c)
    speeds = _levels(layout.speeds, case.settings.speed_step_m_per_min)
    for line, row in enumerate(rows_in(layout.sequence, len(case.jobs))):
        own = found.placed[jobs := layout.sequence[row]]
        ready, after = own["line_free"] + own["stringer_min"], own["stringer_min"] > 0
        modes = [
            {"temperature_c": temperatures[temperature], "speed_m_per_min": speeds[speed]}
            for temperature, speed in own[["temperature", "speed"]].tolist()
        ]
        writer.add_operations(line, jobs, start=own["start"], end=own["end"], line_ready=ready, details=modes)
        writer.add_setups(line, "stringer", jobs[after], start=own["line_free"][after], end=ready[after])
    return writer.schedule()


def _levels(steps: Ints, step: float) -> dict[int, float]:
    """What these counts of steps come to, as whole numbers where they are."""
    levels = {count: round(count * step, 10) for count in set(steps.tolist())}
    return {count: int(level) if level == int(level) else level for count, level in levels.items()}
