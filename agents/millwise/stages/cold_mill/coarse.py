"""The cold mill for the flow planner: a coil's passes in one piece, and then its cooling and annealing."""

from millwise.stages.cold_mill.model import Coil, Settings
from millwise.stages.common.coarse import Coarse, floats, on_allowed_lines
from millwise.stages.common.problem import Problem


def coarse(problem: Problem[Settings, Coil]) -> Coarse:
    settings, done = problem.settings, problem.past.by_order
    left = [settings.steps(job.spec)[len(done.get(job.id, ())) :] for job in problem.jobs]
    rolling = floats(sum(step.minutes for step in steps if step.kind != "anneal") for steps in left)
    in_all = floats(sum(step.minutes + step.cooling_min for step in steps) for steps in left)
    free_at = floats(problem.line_state(line.name).free_at for line in settings.lines)
    return Coarse(on_allowed_lines(problem, rolling), free_at, in_all - rolling)
