"""What a team would otherwise use: a CP-SAT model of the stage, and OR-Tools routing for a TSP."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from millwise.coordination.agent.messages import Action, Step, Task
from millwise.coordination.agent.problems import problem_of
from millwise.coordination.facts import Facts
from millwise.coordination.rounds.workload import Workload
from millwise.coordination.state.routing import Routing
from millwise.plant.order import Order
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation, Schedule
from millwise.search.budget import Budget
from millwise.stages.caster.model import Settings as CasterSettings
from millwise.stages.common.problem import Problem
from millwise.stages.common.solver import Solver
from millwise.stages.registry import optimiser_of

_SCALE = 100  # routing takes whole numbers
_BARRED = 10**11


def solve(
    plant: Plant, orders: list[Order], budget: Budget, seed: int
) -> Iterator[tuple[str, Mapping[str, Schedule] | None]]:
    """Each peer that applies to this plant of one stage, with its schedule if it found one."""
    ((stage, view),) = Workload.of(Routing(plant), Facts.of(plant, orders)).views.items()
    task = Task(0, view, Schedule(), Step(Action.BUILD), plant.objective, (), ())
    problem = problem_of(plant, stage, task, {}, {})
    optimiser = optimiser_of(problem.settings.kind)
    outcome = optimiser.solve_exactly(problem, budget, seed) if isinstance(optimiser, Solver) else None
    yield "CP-SAT", outcome and {stage: outcome.schedule}
    if _is_tsp(problem):
        schedule = _routed(problem, budget.seconds)
        yield "routing", None if schedule is None else {stage: schedule}


def _is_tsp(problem: Problem[Any, Any]) -> bool:
    settings = problem.settings
    timed = problem.makespan_per_min or any(job.due < math.inf for job in problem.jobs)
    return (
        isinstance(settings, CasterSettings)
        and len(settings.lines) == 1
        and not (settings.turnaround or timed)
    )


def _routed(problem: Problem[CasterSettings, Any], seconds: float) -> Schedule | None:
    """Guided local search on an open path from the line's present family."""
    (line,) = problem.settings.lines
    own = [job.spec.family for job in problem.jobs]
    families = [line.current_family, *own]

    def price(before: str | None, after: str) -> int:
        changeover = problem.settings.changeover(before, after)
        return _BARRED if changeover.forbidden else round(_SCALE * changeover.price)

    costs = [[0, *(price(before, after) for after in own)] for before in families]
    manager = pywrapcp.RoutingIndexManager(len(families), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs))
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1e3 * seconds))
    solution = model.SolveWithParameters(parameters)
    if solution is None:
        return None
    wanted: list[Operation] = []
    index = solution.Value(model.NextVar(model.Start(0)))
    while not model.IsEnd(index):
        job = problem.jobs[manager.IndexToNode(index) - 1]
        wanted.append(Operation(job.id, problem.stage, line.name, len(wanted), len(wanted)))
        index = solution.Value(model.NextVar(index))
    return (
        optimiser_of("caster").follow(problem, Schedule(tuple(wanted)))
        if solution.ObjectiveValue() < _BARRED
        else None
    )
