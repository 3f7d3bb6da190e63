"""Hand-made and tiny random problems for the annealing lines, and brute force for them."""

import math
import random
from functools import cache, partial
from itertools import accumulate, permutations, product

from millwise.plant.calendar import Calendar
from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.schedule import Operation, Schedule
from millwise.stages.annealing.model import Coil, Settings
from millwise.stages.common.problem import Job, Problem
from millwise.stages.common.value import job_cost


def settings(lines=1, **changes):
    names = [{"name": f"L{n + 1}"} for n in range(lines)]
    return Settings.model_validate({"kind": "annealing", "lines": names, **changes})


def coil(width=800, thickness=2, length=6000, temperatures=(700, 700), speeds=(600, 600)):
    """Ten minutes long, unless told otherwise."""
    return Coil(
        width_mm=width,
        thickness_mm=thickness,
        length_m=length,
        min_temperature_c=temperatures[0],
        max_temperature_c=temperatures[1],
        min_speed_m_per_min=speeds[0],
        max_speed_m_per_min=speeds[1],
    )


def job(name, spec=None, ready=0.0, lines=("L1",), **prices):
    return Job(name, spec or coil(), lines, float(ready), **prices)


def problem_with(jobs, stage=None, spans=(), **more):
    stage = stage or settings()
    calendars = dict.fromkeys(stage.resources, Calendar.of(spans))
    return Problem("annealing", stage, jobs, {j.id: j.spec for j in jobs}, calendars, **more)


def in_order(*names, line="L1"):
    return Schedule.of(Operation(name, "annealing", line, n, n) for n, name in enumerate(names))


def tiny(seed, jobs=4):
    """Two lines, and every price. All times are whole minutes, so whole minutes hold an optimum."""
    rng = random.Random(seed)
    stage = settings(2, stringer={"minutes": rng.choice([1, 3]), "cost": rng.choice([1, 4])})
    early, fixed = rng.choice([0, 0.25]), rng.choice([0, 3])
    made = []
    for n in range(jobs):
        temperature, speed = rng.choice([680, 700, 720]), rng.choice([20, 40, 60])
        ranges = (temperature, temperature + rng.choice([0, 10])), (speed, speed + rng.choice([0, 20]))
        spec = coil(rng.choice([800, 840, 880]), 2, 240, *ranges)
        prices = {"late_per_min": rng.choice([0, 0.5]), "late_cost": fixed, "early_per_min": early}
        lines = rng.choice([("L1",), ("L1", "L2")])
        made.append(job(f"C{n}", spec, rng.randrange(8), lines, due=float(rng.randrange(4, 30)), **prices))
    # A makespan or a service level ties the lines together, which brute force does only without idling.
    tied = {} if early else {"makespan_per_min": rng.choice([0, 0.125]), "max_late": rng.choice([None, 1])}
    return problem_with(made, stage, **tied)


def best_idling(jobs, minutes, gaps, calendar, horizon=130):
    """The least cost of these jobs in this order, over all starts on whole minutes."""
    ends = [(0.0, 0.0)]
    for own, length, gap in zip(jobs, minutes, gaps, strict=True):
        least, found = list(accumulate((cost for _, cost in ends), min)), []
        before = -1
        for start in range(int(own.ready), horizon):
            while before + 1 < len(ends) and ends[before + 1][0] + gap <= start:
                before += 1
            placed, end = calendar.place(start, length)
            if before >= 0 and placed == start:
                found.append((end, least[before] + job_cost(own, start, end)))
        ends = found
    return min(cost for _, cost in ends)


def _line_outcomes(problem, jobs):
    """Cost, late jobs and last end, for every order and every mode of these jobs on one line."""
    stage, found = problem.settings, set()
    for order in permutations(jobs):
        ways = set()
        for modes in product(*(product(stage.temperatures(j.spec), stage.speeds(j.spec)) for j in order)):
            strips = [(j.spec.width_mm / 50, *mode) for j, mode in zip(order, modes, strict=True)]
            apart = [
                n > 0 and max(abs(a - b) for a, b in zip(strips[n - 1], strip, strict=True)) > 1
                for n, strip in enumerate(strips)
            ]
            ways.add((tuple(apart), tuple(speed for _, speed in modes)))
        for apart, speeds in ways:
            minutes = [j.spec.length_m / (20 * speed) for j, speed in zip(order, speeds, strict=True)]
            gaps = [stage.stringer.minutes * stringer for stringer in apart]
            end, cost, late = 0.0, 0.0, 0
            for own, length, gap in zip(order, minutes, gaps, strict=True):
                end = max(own.ready, end + gap) + length
                cost, late = cost + job_cost(own, end - length, end), late + (end > own.due)
            if any(j.early_per_min for j in order):
                cost = best_idling(order, minutes, gaps, Calendar(), horizon=56)
            found.add((cost + stage.stringer.cost * sum(apart), late, end))
    return found


def brute_force(problem):
    """The least value of a `tiny` problem."""
    allowed, least = math.inf if problem.max_late is None else problem.max_late, math.inf
    outcomes = cache(partial(_line_outcomes, problem))
    for lines in product(*(j.lines for j in problem.jobs)):
        shares = [
            [j for j, own in zip(problem.jobs, lines, strict=True) if own == line] for line in ("L1", "L2")
        ]
        for one, other in product(*(outcomes(tuple(share)) for share in shares)):
            service = SERVICE_PRICE * max(0, one[1] + other[1] - allowed)
            least = min(least, one[0] + other[0] + service + problem.makespan_per_min * max(one[2], other[2]))
    return least
