"""One stage's agent. It keeps nothing from one round to the next, so it can be replaced at any time."""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeVar

from millwise.coordination.agent import shifting
from millwise.coordination.agent.messages import (
    MISS_WEIGHT,
    Action,
    Need,
    NeedPolicy,
    Neighbours,
    Note,
    Reply,
    Step,
    Task,
)
from millwise.coordination.agent.needs import as_if_supplied, needs_of
from millwise.coordination.agent.problems import (
    arrival_of,
    pin_miss_min,
    price_changes,
    problem_of,
    with_true_arrivals,
)
from millwise.coordination.sequencing.arranging import arranged
from millwise.coordination.sequencing.chains import Chains
from millwise.plant.plant import Plant
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget
from millwise.stages.common.naming import keep_names
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Job, Problem
from millwise.stages.common.solver import cheapest
from millwise.stages.common.value import judged

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_RESCUE_MOVES = 40_000
"""The search that a repair may add when it misses a pin, or holds what the plant's own rules forbid."""


class Agent:
    def __init__(
        self,
        plant: Plant,
        stage: str,
        optimiser: StageOptimiser[Any, Any],
        neighbours: Neighbours,
        threads: Executor | None = None,
    ) -> None:
        self._plant, self._stage, self._settings = plant, stage, plant.stages[stage]
        self._optimiser, self._neighbours, self._threads = optimiser, neighbours, threads
        self._round = 0
        self._inbox: dict[tuple[int, str], asyncio.Future[Note]] = {}

    def hear(self, note: Note) -> None:
        """Takes a neighbour's note, which may come before the task of its round. A stale one is dropped."""
        if note.round >= self._round and not (slot := self._slot(note.round, note.sender)).done():
            slot.set_result(note)

    async def take_part(self, task: Task) -> Reply:
        """Hears from downstream and tells upstream, if this is a negotiation; then the other way round."""
        self._round = max(self._round, task.round)
        self._inbox = {key: slot for key, slot in self._inbox.items() if key[0] >= self._round}
        cancel = threading.Event()
        try:
            if not task.step.only_if_disturbed:
                task = task._replace(start=arranged(Chains(task.view), task.start, task.view.now))
            task, needs = await self._exchange_needs(task, task.policy, cancel) if task.policy else (task, {})
            arrivals: dict[str, float] = {}
            for note in await self._notes(task.round, task.upstream):
                arrivals.update(note.ready or {})
            problem, reply = await self._aside(self._plan, task, arrivals, needs, cancel)
            ready = self._departures(task, reply.schedule)
            await self._tell({s: Note(task.round, self._stage, ready=ready[s]) for s in task.downstream})
            # The next stage is at work by now, so the pricing is off the wave's critical path.
            return await self._aside(self._priced, task, problem, reply)
        finally:
            cancel.set()

    async def _aside(self, work: Callable[..., _T], *arguments: object) -> _T:
        """Works in a thread, so that the agent still hears its neighbours and can be interrupted."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    def _slot(self, round_: int, sender: str) -> asyncio.Future[Note]:
        slot = self._inbox.get((round_, sender))
        if slot is None:
            slot = self._inbox[round_, sender] = asyncio.get_running_loop().create_future()
        return slot

    async def _notes(self, round_: int, senders: Iterable[str]) -> list[Note]:
        return [await self._slot(round_, sender) for sender in senders]

    async def _tell(self, notes: Mapping[str, Note]) -> None:
        await asyncio.gather(*(self._neighbours.tell(stage, note) for stage, note in notes.items()))

    async def _exchange_needs(
        self, task: Task, policy: NeedPolicy, cancel: threading.Event
    ) -> tuple[Task, dict[str, Need]]:
        """The needs of those downstream, and the task with the schedule that this agent's own rest on."""

        async def heard() -> dict[str, Need]:
            notes = await self._notes(task.round, task.downstream)
            return {order: need for note in notes for order, need in (note.needs or {}).items()}

        further = {} if policy.at_once else await heard()
        if task.upstream and not policy.silent:
            start, own = await self._aside(self._state_needs, task, policy, further, cancel)
            task = task._replace(start=start)
            await self._tell({s: Note(task.round, self._stage, needs=own[s]) for s in task.upstream})
        return task, await heard() if policy.at_once else further

    def _state_needs(
        self, task: Task, policy: NeedPolicy, further: dict[str, Need], cancel: threading.Event
    ) -> tuple[Schedule, dict[str, dict[str, Need]]]:
        schedule, visits = task.start, task.view.visits
        if policy.lead is not None:
            problem = problem_of(self._plant, self._stage, task, {}, further)
            problem = as_if_supplied(problem, schedule, policy.stock)
            schedule = self._run(policy.lead, problem, schedule, cancel).schedule
        by_source: dict[str, dict[str, Need]] = {stage: {} for stage in task.upstream}
        for order, need in needs_of(self._settings, task, schedule, policy, further).items():
            if (source := visits[order].source) in by_source:
                by_source[source][order] = need
        return schedule, by_source

    def _plan(
        self, task: Task, arrivals: Mapping[str, float], needs: Mapping[str, Need], cancel: threading.Event
    ) -> tuple[Problem[Any, Any] | None, Reply]:
        if task.step.only_if_disturbed and not (task.upstream and _disturbed(task, arrivals)):
            return None, Reply(task.start, 0.0, kept=True)
        began, fell_back = time.monotonic(), False
        problem = problem_of(self._plant, self._stage, task, arrivals, needs)
        alternatives: tuple[Schedule, ...] = ()
        try:
            if task.step.action == Action.TRADE_OFF:
                front = self._optimiser.trade_off(problem, _budget(task.step, cancel), task.step.seed)
                alternatives = tuple(front or ())
            outcome = self._run(task.step, problem, task.start, cancel)
            if task.step.action == Action.REPAIR and _falls_short(problem, outcome.schedule, task):
                search = Step(Action.IMPROVE, seconds=1.0, moves=_RESCUE_MOVES, exploration=0.1)
                outcome = self._run(search, problem, outcome.schedule, cancel)
            outcome = outcome._replace(schedule=self._in_pinned_places(task, problem, outcome.schedule))
        except Exception:
            _log.exception("the optimiser failed", extra={"stage": self._stage, "event_ids": task.event_ids})
            outcome, fell_back = Outcome(self._simplest_repair(problem, task.start)), True
        schedule, *others = (
            keep_names(s, task.view.published, problem.now).sharing(task.start)
            for s in (with_true_arrivals(problem, outcome.schedule, task, arrivals), *alternatives)
        )
        spent = time.monotonic() - began
        return problem, Reply(schedule, 0.0, 0.0, 0.0, outcome.lower_bound, spent, fell_back, tuple(others))

    def _run(
        self, step: Step, problem: Problem[Any, Any], start: Schedule, cancel: threading.Event
    ) -> Outcome:
        if step.action == Action.BUILD:
            return Outcome(self._optimiser.build(problem))
        if step.action == Action.REPAIR:
            return Outcome(shifting.repair(self._optimiser, problem, start))
        if step.action == Action.IMPROVE:
            return self._optimiser.improve(problem, start, _budget(step, cancel), step.seed, step.exploration)
        return Outcome(self._optimiser.follow(problem, start))

    def _in_pinned_places(self, task: Task, problem: Problem[Any, Any], schedule: Schedule) -> Schedule:
        """A search only prices these places, and cannot move a chain as one."""
        chains = Chains(task.view)
        if not chains.missed(schedule):
            return schedule
        wanted = arranged(chains, schedule, problem.now, late=True), arranged(chains, task.start, problem.now)
        tried = [schedule, *(self._optimiser.follow(problem, one) for one in wanted)]
        ranks = [(len(one.unplanned), len(chains.missed(one))) for one in tried]
        return cheapest(problem, [one for one, rank in zip(tried, ranks, strict=True) if rank == min(ranks)])

    def _simplest_repair(self, problem: Problem[Any, Any], start: Schedule) -> Schedule:
        try:
            return self._optimiser.follow(problem, start)
        except Exception:
            return self._optimiser.build(problem)

    def _departures(self, task: Task, schedule: Schedule) -> dict[str, dict[str, float]]:
        ready: dict[str, dict[str, float]] = {stage: {} for stage in task.downstream}
        if not ready:
            return ready
        planned, count = schedule.by_order, self._settings.operation_count
        now, transfer_min = task.view.now, self._settings.transfer_min
        for order, visit in task.view.visits.items():
            if visit.target in ready:
                steps = planned.get(order, [])
                arrival = steps[-1].end + transfer_min if len(steps) == count(visit.spec) else math.inf
                if arrival > now:
                    ready[visit.target][order] = arrival
        return ready

    def _priced(self, task: Task, problem: Problem[Any, Any] | None, reply: Reply) -> Reply:
        if problem is None:
            return reply
        verdict = judged(problem, reply.schedule)
        change_cost, infringement = price_changes(self._plant, problem, reply.schedule, task)
        missed = MISS_WEIGHT * (len(verdict.misses) + len(Chains(task.view).missed(reply.schedule)))
        bound = self._bound(task, problem, reply) if task.bound else 0.0
        # A repair is published whatever it costs, and the checker prices it anyway.
        is_timed_later = self._plant.is_timed_as_one and task.step.targets is None
        unpriced = task.step.action == Action.REPAIR and not is_timed_later
        cost = 0.0 if unpriced else verdict.report.cost
        return reply._replace(
            stage_cost=cost,
            change_cost=change_cost,
            infringement=infringement + missed,
            lower_bound=bound,
        )

    def _bound(self, task: Task, problem: Problem[Any, Any], reply: Reply) -> float:
        """Alone in its plant, on the whole cost; otherwise on the stage's cost, however the orders arrive."""
        if reply.schedule.unplanned or problem.links:
            return 0.0
        if len(self._plant.stages) == 1:
            return max(reply.lower_bound, self._optimiser.bound(problem))
        free = [Job(job.id, job.spec, job.lines, problem.now) for job in problem.jobs]
        return self._optimiser.bound(replace(problem, jobs=free, makespan_per_min=0.0, max_late=None))


def _falls_short(problem: Problem[Any, Any], schedule: Schedule, task: Task) -> bool:
    forbidden = problem.settings.forbids_sequences and judged(problem, schedule).misses
    return bool(forbidden or pin_miss_min(problem, schedule, task))


def _budget(step: Step, cancel: threading.Event) -> Budget:
    return Budget(step.seconds, step.moves, step.threads, cancel)


def _disturbed(task: Task, arrivals: Mapping[str, float]) -> bool:
    """Whether an order arrives too late for its start, or sooner than the start that waited for it."""
    now, planned = task.view.now, task.start.by_order
    for order, visit in task.view.visits.items():
        if visit.open and visit.source:
            arrival = arrival_of(visit, now, arrivals.get(order, 0.0))
            if order not in planned:
                if arrival < math.inf and order not in task.start.unplanned:
                    return True
            elif not (op := planned[order][0]).has_begun(now) and (
                arrival > op.start + EPS or arrival + EPS < op.start <= op.order_ready + EPS
            ):
                return True
    return False
