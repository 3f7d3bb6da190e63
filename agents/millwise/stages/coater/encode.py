"""A problem made ready for the kernels, and the choices that follow a given schedule."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints
from millwise.stages.coater.arrays import Coils, coils_of
from millwise.stages.coater.baseline import dispatch
from millwise.stages.coater.model import CREW_WORK
from millwise.stages.coater.past import CoaterProblem, LinePast, line_past
from millwise.stages.coater.state import Choices, Search, new_search, plain_choices
from millwise.stages.coater.tanks import number_tanks
from millwise.stages.coater.trial import attempt


class Case(NamedTuple):
    problem: CoaterProblem
    pasts: Sequence[LinePast]
    coils: Coils

    @classmethod
    def of(cls, problem: CoaterProblem) -> "Case":
        pasts = [line_past(problem, line) for line in problem.settings.resources]
        return cls(problem, pasts, coils_of(problem, pasts))

    def timed(self, choices: Choices) -> Search:
        """A search that stands at these choices, and has found none better."""
        search = new_search(self.coils, choices)
        attempt(self.coils, search, 0, len(choices.order), sys.float_info.max)
        search.totals["best"] = search.totals["value"]
        return search

    def number_tanks(self, choices: Choices, numbers: Ints) -> Ints:
        """Sets the choices to keep the tank numbers given, and fills in the rest.

        Returns `[job, coater]`: the node that was in the job's tank before it.
        """
        first_used = np.array([[tanks[0].number for tanks in past.tanks] for past in self.pasts], np.int32)
        before = np.zeros_like(numbers)
        number_tanks(self.coils.terms, self.coils.coat, choices, first_used, numbers, before)
        return before

    def no_tanks(self) -> Ints:
        return np.zeros((len(self.problem.jobs), len(self.problem.settings.coaters)), np.int32)


def value_of(search: Search) -> float:
    return float(search.totals["value"])


def following(case: Case, wanted: Schedule) -> Search:
    """Keeps the schedule's lines, order, tanks, waiting crews and idling. Other jobs come last."""
    problem = case.problem
    lines: dict[str, list[Operation]] = {line: [] for line in problem.settings.resources}
    for op in {op.order: op for op in problem.to_come(wanted)}.values():
        if op.line in problem.jobs[problem.index[op.order]].lines:
            lines[op.line].append(op)
    kept = [[problem.index[op.order] for op in operations] for operations in lines.values()]
    jobs, operations = len(problem.jobs), [op for its in lines.values() for op in its]
    order = [node for line, its in enumerate(dispatch(problem, kept)) for node in (jobs + line, *its)]
    choices = plain_choices(np.array(order, np.int32))
    if not operations:
        return with_idling(case, case.timed(choices))
    nodes = [node for its in kept for node in its]
    _keep_tanks(case, choices, nodes, operations)
    _keep_idling(case, choices, nodes, operations)
    for line, (name, its) in enumerate(lines.items()):
        ends = np.array([case.pasts[line].coating_until, *(op.end for op in its)])
        choices.node["held"][[jobs + line, *kept[line]]] = _crews_free(case, wanted, name, ends)
    search = case.timed(choices)
    choices.node["held"][choices.order[~search.kept.step["waited"]]] = 0
    return search


def _keep_tanks(case: Case, choices: Choices, nodes: list[int], operations: list[Operation]) -> None:
    given = [tanks if isinstance(tanks := op.details.get("tanks"), dict) else {} for op in operations]
    numbers = case.no_tanks()
    for index, coater in enumerate(case.problem.settings.coaters):
        if coater.tanks > 1:
            numbers[nodes, index] = [n if (n := tanks.get(coater.name)) in (1, 2) else 0 for tanks in given]
    case.number_tanks(choices, numbers)


def _keep_idling(case: Case, choices: Choices, nodes: list[int], operations: list[Operation]) -> None:
    if not case.coils.job["early_per_min"].any():
        return
    for node, op in zip(nodes, operations, strict=True):
        job = case.problem.jobs[node]
        if job.early_per_min > 0 and op.start > max(op.line_ready, op.order_ready):
            choices.node["not_before"][node] = min(op.start, job.due - job.spec.minutes)


def _crews_free(case: Case, wanted: Schedule, line: str, times: Floats) -> Ints:
    """How many crews the schedule has free at each time; none, if it does not show their work."""
    work = [(a.start, a.end) for a in wanted.activities_by_line.get(line, ()) if a.kind in CREW_WORK]
    if not work:
        return np.zeros(len(times), np.int32)
    starts, ends = np.sort(np.array(work), axis=0).T
    spans = ends - starts > 0
    busy = np.searchsorted(starts[spans], times - EPS) - np.searchsorted(ends[spans], times + EPS)
    free: Ints = (case.coils.terms["crews"] - np.maximum(0, busy)).clip(0).astype(np.int32)
    return free


def with_idling(case: Case, search: Search) -> Search:
    """Shifts early coils towards their due times, as far as that makes no other late, if it pays."""
    if not case.coils.job["early_per_min"].any():
        return search
    choices, jobs = search.choices.copy(), case.problem.jobs
    steps = search.kept.step[["line_ready", "start", "end", "line"]].tolist()
    calendars = [case.problem.calendars[name] for name in case.problem.settings.resources]
    latest_end = np.inf
    for at, node in reversed(list(enumerate(choices.order.tolist()))):
        if node >= len(jobs):
            latest_end = np.inf
            continue
        job, (line_ready, start, end, line) = jobs[node], steps[at]
        end_by = end if job.pinned else min(latest_end, job.due, job.needed_by)
        latest = start + max(0.0, end_by - end)
        if end_by > end and calendars[line].pauses:
            latest = calendars[line].latest_start(start, end_by, job.spec.minutes)
        if job.early_per_min > 0 and start < latest < np.inf:
            choices.node["not_before"][node] = latest
        latest_end = latest - (line_ready - steps[at - 1][2])
    return min(search, case.timed(choices), key=value_of)
