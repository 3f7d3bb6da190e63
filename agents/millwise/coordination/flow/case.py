"""Joins the stages' coarse models into the flow planner's arrays."""

import math
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from millwise.coordination.agent.messages import Action, Step, Task
from millwise.coordination.agent.problems import problem_of
from millwise.coordination.flow.arrays import FIXED, LINE, MEASURE, PLANT, STAGE, Model
from millwise.coordination.rounds.waiting import stays_at
from millwise.coordination.rounds.workload import Workload
from millwise.plant.order import flow_order
from millwise.plant.plant import Objective
from millwise.plant.schedule import Schedule
from millwise.search.jit import Floats, Records
from millwise.stages.common.arrays import JOB, NEXT
from millwise.stages.common.calendars import calendar_array
from millwise.stages.common.coarse import NONE, Coarse, plain_lines, transition_measures
from millwise.stages.common.problem import Problem
from millwise.stages.common.rule_prices import carried_from_the_past


class StagePart(NamedTuple):
    problem: Problem[Any, Any]
    coarse: Coarse
    first: int
    """The node of its first job."""

    @property
    def lines(self) -> list[str]:
        return [line.name for line in self.problem.settings.lines]

    @property
    def heads(self) -> int:
        return self.first + len(self.problem.jobs)

    @property
    def stop(self) -> int:
        return self.heads + len(self.coarse.free_at)

    def node(self, order: str) -> int:
        index = self.problem.index.get(order)
        return NONE if index is None else self.first + index


def coarse_parts(
    workload: Workload, schedules: Mapping[str, Schedule], prices: Objective
) -> dict[str, StagePart]:
    """In the order of flow. Their jobs are those that the schedules plan, and that have not begun there."""
    plant, parts, first = workload.facts.plant, {}, 0
    for stage in flow_order(plant, workload.links):
        task = Task(0, workload.views[stage], schedules[stage], Step(Action.FOLLOW), prices, (), ())
        problem, planned = problem_of(plant, stage, task, {}, {}), schedules[stage].by_order
        jobs = [job for job in problem.jobs if job.id in planned and job.id not in problem.past.by_order]
        problem = replace(problem, jobs=jobs)
        parts[stage] = StagePart(problem, _coarse(problem), first)
        first = parts[stage].stop
    return parts


def _coarse(problem: Problem[Any, Any]) -> Coarse:
    name = f"millwise.stages.{problem.settings.kind}.coarse"
    found: Coarse = (import_module(name).coarse if find_spec(name) else plain_lines)(problem)
    return replace(found, measures=[*found.measures, *transition_measures(problem)])


class FlowCase:
    """The work that the schedules have still to begin, as one model."""

    def __init__(self, workload: Workload, schedules: Mapping[str, Schedule], prices: Objective) -> None:
        self.workload, self.schedules = workload, schedules
        self.parts = coarse_parts(workload, schedules, prices)
        parts = list(self.parts.values())
        size, measures = parts[-1].stop + 1, max(1, *(len(part.coarse.measures) for part in parts))
        tables = [_table(part.coarse) for part in parts]
        self.model = Model(
            np.zeros(size, FIXED),
            np.zeros(len(parts), STAGE),
            np.concatenate([_lines(part) for part in parts]),
            np.full((size, max(part.stop - part.heads for part in parts)), np.inf),
            np.zeros((len(parts), measures), MEASURE),
            np.full((size, measures, 2), np.nan),
            np.concatenate([table.reshape(-1, 2) for table in tables]),
            _calendar(parts),
            np.zeros(1, PLANT),
        )
        fixed, stages = self.model.fixed, self.model.stages
        fixed[["source", "target", "family", "group", "follows", "next_piece"]] = NONE
        fixed["head"], fixed["arrived"] = True, np.inf
        stages["families"] = [len(table) for table in tables]
        stages["table_at"][1:] = np.cumsum(stages["families"].astype(np.int64) ** 2)[:-1]
        stages["first_line"][1:] = np.cumsum([len(part.lines) for part in parts])[:-1]
        for number, part in enumerate(parts):
            self._add_stage(number, part)
            self._add_jobs(part)
            self._add_routes(part)
        self._add_customers()
        self._add_terms(prices)

    @property
    def jobs(self) -> int:
        return sum(len(part.problem.jobs) for part in self.parts.values())

    def _add_stage(self, number: int, part: StagePart) -> None:
        model, coarse, settings = self.model, part.coarse, part.problem.settings
        stage, nodes = model.stages[number], model.fixed[part.first : part.stop]
        stage["first"], stage["heads"], stage["stop"] = part.first, part.heads, part.stop
        stage["transfer"], stage["wait_limit"], nodes["stage"] = settings.transfer_min, math.inf, number
        if waiting := settings.waiting:
            stage["wait_per_min"], stage["wait_paid"] = waiting.cost_per_h / 60, waiting.paid_min
            stage["wait_limit"] = waiting.limit_min
            stage["waits"] = waiting.cost_per_h > 0 or waiting.max_min is not None
        if (yard := settings.yard) and yard.overflow_cost_per_t_h:
            stage["yard_t"], stage["yard_per_t_min"] = yard.capacity_t, yard.overflow_cost_per_t_h / 60
            stays = stays_at(self.workload, self.schedules, part.problem.stage)
            for node, weight_t in ((part.node(stay.first.order), stay.weight_t) for stay in stays):
                if node != NONE:
                    model.fixed["stock_t"][node] = weight_t
            stage["waits"] = True
        if restart := settings.restart:
            stage["restart_min"], stage["restart_cost"] = restart.after_min, restart.cost
        if coarse.families and coarse.families.table.any():
            nodes["family"], stage["setups"] = coarse.families.numbers, True
        for k, measure in enumerate(coarse.measures):
            model.measures[number, k] = tuple(getattr(measure, name) for name in MEASURE.names or ())
            high = measure.low if measure.high is None else measure.high
            model.values[part.first : part.stop, k] = np.column_stack([measure.low, high])
            stage["measures"], stage["setups"] = k + 1, True
        if campaigns := coarse.campaigns:
            stage["campaigns"], stage["gapless"] = True, campaigns.ended_at is not None
            stage["limit"], stage["open_minutes"], stage["open_cost"] = campaigns[1:4]
            nodes["weight"], nodes["group"] = campaigns.loads, campaigns.groups
            if (follows := campaigns.follows) is not None:
                nodes["follows"][: len(follows)] = np.where(follows == NONE, NONE, part.first + follows)

    def _add_jobs(self, part: StagePart) -> None:
        problem, nodes = part.problem, self.model.fixed[part.first : part.heads]
        nodes[list(JOB.names or ())] = np.array([job[3:] for job in problem.jobs], JOB)
        nodes["early"], nodes["early_per_min"], nodes["head"] = nodes["early_per_min"], 0.0, False
        self.model.minutes[part.first : part.heads, : len(part.lines)] = part.coarse.minutes
        if part.coarse.dwell is not None:
            nodes["dwell"] = part.coarse.dwell + self._usual_wait_inside(part, part.coarse.dwell)
        lines = {line: number for number, line in enumerate(part.lines)}
        links = [
            (link.price, lines[link.line], part.node(link.after) if link.after else NEXT, link.opens)
            if (link := problem.links.get((job.id, 0))) and link.line in lines
            else (0.0, 0, NEXT, False)
            for job in problem.jobs
        ]
        if links:
            price, line, after, opens = map(np.array, zip(*links, strict=True))
            nodes["price"], nodes["line"], nodes["opens"] = price, line, opens
            nodes["after"] = np.where(after == NEXT, part.heads + line, after)

    def _usual_wait_inside(self, part: StagePart, dwell: Floats) -> float:
        """How long an order with several operations waits between them."""
        planned, least = self.schedules[part.problem.stage].by_order, part.coarse.minutes.min(axis=1) + dwell
        waits = [
            steps[-1].end - steps[0].start - minutes if len(steps) > 1 else 0.0
            for job, minutes in zip(part.problem.jobs, least.tolist(), strict=True)
            for steps in [planned[job.id]]
        ]
        return max(0.0, float(np.median(waits))) if waits else 0.0

    def _add_routes(self, part: StagePart) -> None:
        """Links each job to its order's job before it, which so is no longer the one that can be late."""
        fixed, visits = self.model.fixed, self.workload.views[part.problem.stage].visits
        sources, arrivals = [], []
        for job in part.problem.jobs:
            before = self.parts.get(visits[job.id].source or "")
            source, arrival = before.node(job.id) if before else NONE, math.inf
            if (
                before
                and source == NONE
                and (steps := self.schedules[before.problem.stage].by_order.get(job.id))
            ):
                arrival = steps[-1].end + before.problem.settings.transfer_min
            sources.append(source)
            arrivals.append(arrival)
        nodes = fixed[part.first : part.heads]
        nodes["source"], nodes["arrived"] = sources, arrivals
        nodes["ready"] = np.maximum(nodes["ready"], np.nan_to_num(nodes["arrived"], posinf=-np.inf))
        linked = np.flatnonzero(nodes["source"] != NONE)
        fixed["target"][nodes["source"][linked]] = part.first + linked
        fixed["due"][nodes["source"][linked]] = np.inf

    def _add_customers(self) -> None:
        workload, fixed = self.workload, self.model.fixed
        ends = workload.piece_ends(self.schedules)
        for customer in workload.customers.values():
            ways = (
                (piece, workload.itineraries.by_order[piece]) for piece in customer.pieces if piece in ends
            )
            nodes = {piece: self.parts[list(way.visits)[-1]].node(piece) for piece, way in ways}
            if chain := [node for node in nodes.values() if node != NONE]:
                others = (ends[piece] for piece, node in nodes.items() if node == NONE)
                fixed["pieces"][chain[0]], fixed["others_end"][chain[0]] = (
                    len(customer.pieces),
                    max(others, default=0),
                )
                fixed["next_piece"][chain[:-1]] = chain[1:]

    def _add_terms(self, prices: Objective) -> None:
        model, now = self.model, self.workload.facts.now
        plant, stages, allowed = model.plant[0], model.stages, prices.max_late_orders
        plant["makespan_per_min"] = prices.makespan_per_h / 60
        plant["past_end"] = max(part.problem.past.last_end for part in self.parts.values())
        plant["limits"] = np.isfinite(model.stages["wait_limit"]).any()
        plant["pulls"] = model.stages["waits"].any() or model.fixed["early"].any()
        plant["ruled"] = any(
            map(np.any, (stages["restart_cost"], stages["yard_per_t_min"], model.fixed["pieces"]))
        )
        plant["max_late"] = len(model.fixed)
        if allowed is not None:
            allowed += self.workload.extra_late_pieces(self.schedules)
            plant["max_late"] = allowed - sum(
                end > visit.due and self.schedules[stage].by_order[order][0].has_begun(now)
                for order, visit, end in self.workload.finished(self.schedules)
                for stage in [list(self.workload.itineraries.by_order[order].visits)[-1]]
            )


def _table(coarse: Coarse) -> Floats:
    return coarse.families.table if coarse.families else np.zeros((1, 1, 2))


def _lines(part: StagePart) -> Records:
    lines = np.zeros(len(part.lines), LINE)
    lines["free_at"] = np.maximum(part.coarse.free_at, part.problem.now)
    lines["fresh"] = [not part.problem.past.by_line.get(line) for line in part.lines]
    lines["last_end"] = carried_from_the_past(part.problem)["hold_by"][: len(lines)]
    if campaigns := part.coarse.campaigns:
        lines["closed"], lines["opens_at"] = campaigns.closed, campaigns.opens_at
        lines["first_cost"] = campaigns.first_cost
        lines["ended_at"] = 0.0 if campaigns.ended_at is None else campaigns.ended_at
    return lines


def _calendar(parts: list[StagePart]) -> Floats:
    arrays = [calendar_array(part.problem)[: len(part.lines)] for part in parts]
    longest = max(array.shape[1] for array in arrays)
    padding = [((0, 0), (0, longest - array.shape[1]), (0, 0)) for array in arrays]
    return np.concatenate(
        [np.pad(a, pad, constant_values=np.inf) for a, pad in zip(arrays, padding, strict=True)]
    )
