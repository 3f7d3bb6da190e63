"""Heat treatment for the flow planner. It leaves out the gas that a waiting line burns."""

import numpy as np

from millwise.stages.common.coarse import NONE, Coarse, Families, floats, on_allowed_lines
from millwise.stages.heat_treatment.past import QuenchProblem, handover


def coarse(problem: QuenchProblem) -> Coarse:
    settings, lots = problem.settings, [job.spec for job in problem.jobs]
    handovers, courses = [handover(problem, line) for line in settings.resources], settings.courses
    recipes = [*(lot.recipe for lot in lots), *(last.recipe for last in handovers)]
    used = {recipe: number for number, recipe in enumerate(dict.fromkeys(filter(None, recipes)))}
    table = np.zeros((len(used) + 1, len(used) + 1, 2))
    for before, row in used.items():
        table[row, :-1] = [settings.between[before, after] for after in used]
        if settings.shared_dwell_gas:
            table[row, :-1, 1] += [courses[after].dwell_gas_nm3 * (after != before) for after in used]
    table[:, :, 1] *= settings.gas_price
    return Coarse(
        on_allowed_lines(problem, (lot.pieces * courses[lot.recipe].cycle_min for lot in lots)),
        floats(last.gap_from for last in handovers),
        floats(courses[lot.recipe].dwell_min for lot in lots),
        Families(np.array([used[recipe] if recipe else NONE for recipe in recipes], np.int32), table),
    )
