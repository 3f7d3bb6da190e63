"""Plans an order book in this process, with the same agents that the service runs on Ray."""

import asyncio
import math
from collections.abc import Callable, Coroutine, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeVar

from millwise.coordination import compiling
from millwise.coordination.agent.local import LocalAgents
from millwise.coordination.agent.messages import Action, Step
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.going_live import Start, start_of, with_past
from millwise.coordination.publish.checker import Checker, Verdict
from millwise.coordination.queries.alternatives import explore, spread
from millwise.coordination.rounds.bounds import lower_bound
from millwise.coordination.rounds.rounds import Draft
from millwise.coordination.rounds.workload import Workload, last_end
from millwise.coordination.state.routing import Routing
from millwise.plant.done import Done
from millwise.plant.order import Order, flow_order
from millwise.plant.plan import Cause, Plan
from millwise.plant.plant import Plant
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget

_T = TypeVar("_T")


class Progress(NamedTuple):
    phase: Literal["compiling", "searching"]
    share: float
    """Of the time limit."""
    cost: float | None
    """Of the best plan so far."""


def plan(
    plant: Plant,
    orders: Iterable[Order],
    *,
    time_limit: float = 10.0,
    seed: int = 0,
    strategy: Literal["search", "rules"] = "search",
    alternatives: int = 0,
    done: Done | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """The best plan found in `time_limit` seconds of search on all cores, or the rules of thumb's."""
    if not 0 <= time_limit < math.inf or alternatives < 0 or strategy not in ("search", "rules"):
        raise ValueError("time_limit and alternatives must be 0 or more, and strategy 'search' or 'rules'")
    start, report = _start(plant, orders, done), progress or (lambda _: None)
    if not all(map(compiling.is_compiled, compiling.kinds_in(plant))):
        report(Progress("compiling", 0.0, None))
    budget = Budget(time_limit if strategy == "search" else 0.0, threads=compiling.cores())
    found = run_to_end(_plan(local_coordinator(plant), start, budget, seed, alternatives, report))
    return replace(
        found, done=done, alternatives=tuple(replace(other, done=done) for other in found.alternatives)
    )


def follow(
    plant: Plant, orders: Iterable[Order], schedules: Mapping[str, Schedule], done: Done | None = None
) -> Plan:
    """Times the orders on the given lines and in the given order, as far as the rules allow."""
    (facts, past), coordinator = _start(plant, orders, done), local_coordinator(plant)

    async def timed() -> Plan:
        wanted = with_past(schedules, past)
        draft = await coordinator.rounds.run(
            Workload.of(coordinator.routing, facts, past), wanted, Step(Action.FOLLOW)
        )
        return (await coordinator.publisher.publish(draft, Cause())).plan

    return replace(run_to_end(timed()), done=done)


def check(
    plant: Plant, orders: Iterable[Order], schedules: Mapping[str, Schedule], done: Done | None = None
) -> Verdict:
    """Every rule that the schedules break as they stand, and their true figures."""
    routing, (facts, past) = Routing(plant), _start(plant, orders, done)
    routing.calendars.reach(last_end(schedules))
    verdict = Checker().check(Workload.of(routing, facts, past), with_past(schedules, past))
    return verdict._replace(violations=[*verdict.violations, *verdict.misses])


def local_coordinator(plant: Plant) -> Coordinator:
    """A coordinator whose agents run in this process, with their kernels ready."""
    compiling.warm_up(compiling.kinds_in(plant))
    return Coordinator(plant, LocalAgents(plant))


def run_to_end(work: Coroutine[Any, Any, _T]) -> _T:
    """Runs a coroutine from plain code, even where a loop is running already, as in a notebook."""
    results: list[_T] = []

    async def kept() -> None:
        """`asyncio.run` takes the `repr` of its task's result when it restores the signal handler."""
        results.append(await work)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as pool:
            pool.submit(asyncio.run, kept()).result()
        return results[0]
    asyncio.run(kept())
    return results[0]


def _start(plant: Plant, orders: Iterable[Order], done: Done | None) -> Start:
    orders = list(orders)
    flow_order(plant, (order.route for order in orders))
    return start_of(plant, orders, done)


async def _plan(
    coordinator: Coordinator,
    start: Start,
    budget: Budget,
    seed: int,
    count: int,
    report: Callable[[Progress], None],
) -> Plan:
    (facts, past), countdown = start, budget.start()
    cost: float | None = None

    def note(draft: Draft) -> None:
        nonlocal cost
        cost = draft.kpis.cost

    async def keep_reporting() -> None:
        while budget.seconds:
            report(Progress("searching", 1 - countdown.left().seconds / budget.seconds, cost))
            await asyncio.sleep(0.2)

    reporter = asyncio.create_task(keep_reporting())
    try:
        if not count:
            return (await coordinator.first_plan(facts, budget, seed, note, past)).plan
        built = await coordinator.rounds.run(
            Workload.of(coordinator.routing, facts, past), {}, Step(Action.BUILD), bound=True
        )
        drafts = await explore(coordinator, built, countdown.left(), seed) if budget.seconds else [built]
        best = min(drafts, key=lambda draft: draft.score)
        chosen = await coordinator.publisher.publish(best, Cause(), lower_bound=lower_bound(built))
        return replace(chosen.plan, alternatives=await spread(coordinator, drafts, count))
    finally:
        reporter.cancel()
