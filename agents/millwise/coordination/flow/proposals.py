"""Turns schedules into the flow planner's choices, and its choices into proposals for the agents."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from millwise.coordination.flow.arrays import Choices, State, given_casts
from millwise.coordination.flow.case import FlowCase, StagePart
from millwise.coordination.flow.search import FlowSearch, search, state_of
from millwise.coordination.rounds.rounds import Draft
from millwise.plant.plant import Objective
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import EPS
from millwise.stages.common.coarse import NONE
from millwise.stages.common.search import Effort


class Proposal(NamedTuple):
    """For one stage: lines, order and campaigns, and the time at which each order should start."""

    schedule: Schedule
    targets: dict[tuple[str, int], float]


def searched_proposals(
    start: Draft, prices: Objective, effort: Effort, other_search: FlowSearch | None = None
) -> dict[str, Proposal]:
    """By stage; empty if all work has begun."""
    countdown, case = effort.budget.start(), FlowCase(start.workload, start.schedules, prices)
    if not case.jobs:
        return {}
    choices = choices_of(case)
    found = (other_search or search)(case.model, choices, replace(effort, budget=countdown.left()))
    state = state_of(case.model, found.choices)
    return {stage: _proposal(case, part, state) for stage, part in case.parts.items()}


def choices_of(case: FlowCase) -> Choices:
    """Those of the case's schedules, except that the jobs of a given cast are brought together."""
    fixed, sequence = case.model.fixed, []
    opens, holds = np.zeros(len(fixed), np.int32), np.full(len(fixed), -np.inf)
    casts = given_casts(case.model)
    for stage, part in case.parts.items():
        rows = [list(casts.get(head, [head])) for head in range(part.heads, part.stop)]
        for number, line in enumerate(part.lines):
            campaign = None
            for op in case.schedules[stage].by_line.get(line, ()):
                node, differs, campaign = part.node(op.order), op.campaign != campaign, op.campaign
                if node == NONE or op.number or fixed["follows"][node] != NONE:
                    continue
                run = casts.get(node, [node])
                takes = np.asarray(np.isfinite(case.model.minutes[run]).all(axis=0)) if run[1:] else None
                rows[number if takes is None or takes[number] else int(takes.argmax())] += run
                opens[node] = differs and part.coarse.campaigns is not None
                if fixed["target"][node] == NONE and op.start > max(op.line_ready, op.order_ready) + EPS:
                    holds[node] = op.start if case.model.plant["pulls"][0] else -np.inf
        sequence += [node for row in rows for node in row]
    return Choices(np.array([*sequence, len(fixed) - 1], np.int32), opens, holds)


def _proposal(case: FlowCase, part: StagePart, state: State) -> Proposal:
    problem, lines = part.problem, part.lines
    numbers = state.sequence[part.first : part.stop]
    nodes, delays = state.nodes[numbers], state.kept_delays[numbers]
    starts, ends = (nodes["start"] + delays).tolist(), (nodes["end"] + delays).tolist()
    rows = zip(numbers.tolist(), starts, ends, (nodes["begins"] | nodes["broken"]).tolist(), strict=True)
    operations, line, campaign, latest = [], "", None, 0.0
    for number, start, end, begins in rows:
        if number >= part.heads:
            line, latest = lines[number - part.heads], -np.inf
            campaign = next((op.campaign for op in problem.past.by_line.get(line, ())[-1:]), None)
            continue
        campaign = f"proposed {number}" if begins else campaign
        latest = max(start, latest + EPS / 1000)  # a schedule is sorted by time
        order = problem.jobs[number - part.first].id
        name = campaign if part.coarse.campaigns else None
        operations.append(Operation(order, problem.stage, line, latest, max(latest, end), campaign=name))
    targets = {(op.order, 0): op.start for op in operations}
    own = case.schedules[problem.stage]
    if any(op.number for op in own.operations):
        # The model has one operation for each order, so it says too little about this stage.
        return Proposal(own, {})
    return Proposal(Schedule.of((*problem.past.operations, *operations)), targets)
