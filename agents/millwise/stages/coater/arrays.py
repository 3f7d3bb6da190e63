"""A problem as the kernels read it.

Nodes are numbered: first the jobs; then a head for each line, which stands for all that has begun on it;
then two nodes for each line, for what its tanks hold now, the tank that was used last first.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Floats, Records
from millwise.stages.arrays import allowed_lines, calendar_array, job_records, link_records
from millwise.stages.coater.model import SAME, Coil
from millwise.stages.coater.past import CoaterProblem, LinePast, Tank

NONE = -1

COAT = np.dtype(
    [
        ("width", np.float64),
        ("roller", np.float64),  # the widest coil that the roller takes: any, once it has been changed
        ("colour", np.int32),
        ("filled", np.int32),  # the colour in the tank: another than the coil's, once it has been changed
        ("sampled", np.bool_),  # the colour needs a sample run when it is new in a tank
        ("running", np.bool_),  # the coil is still on the line
        ("awaited", np.bool_),  # a crew is at work on the tank
    ],
    align=True,
)
HEAD = np.dtype(
    [
        ("end", np.float64),  # of the coil or sample run on the line; else now
        ("work", np.float64),  # what a crew gets done until then
        ("scrap_min", np.float64),  # the length of a scrap coil that has begun
        ("scrap_left", np.float64),
        ("sample_for", np.int32),  # the job whose sample run has begun
        ("unused", np.bool_),
    ],
    align=True,
)
IN_HAND = np.dtype([("left", np.float64), ("node", np.int32), ("coater", np.int32)], align=True)
TERMS = np.dtype(
    [
        *((name, np.float64) for name in ("change_min", "pace", "sample_min", "change_cost", "makespan")),
        ("calm_from", np.float64),  # from here on, no arrival or stop absorbs a delay
        ("crews", np.int32),
        ("max_late", np.int32),
        ("dated", np.bool_),  # some job's cost depends on its time
        ("thrifty", np.bool_),  # a change costs more than the time that it takes
    ],
    align=True,
)


class Coils(NamedTuple):
    terms: Records
    """One `TERMS` record."""
    job: Records
    link: Records
    allowed: Flags
    calendar: Floats
    minutes: Floats
    laminated: Flags
    """For jobs and heads, as is `measures`."""
    measures: Floats
    scrap: Floats
    """`[rule]` is its limit and its minutes."""
    coat: Records
    """`[node, coater]`: a `COAT` record of what the node needs in a tank, and leaves there."""
    shuttle: Flags
    head: Records
    in_hand: Records
    """`[line, crew]`: an `IN_HAND` record. Only a reported past has more of them than crews."""


def coils_of(problem: CoaterProblem, pasts: Sequence[LinePast]) -> Coils:
    settings, job = problem.settings, job_records(problem)
    blank = problem.jobs[0].spec
    specs = [
        *(j.spec for j in problem.jobs),
        *(problem.specs[p.last.order] if p.last else blank for p in pasts),
    ]
    terms = _terms(problem, job)
    coat = _coats(problem, pasts)
    return Coils(
        terms,
        job,
        link_records(problem),
        allowed_lines(problem),
        calendar_array(problem),
        np.array([j.spec.minutes for j in problem.jobs], dtype=np.float64),
        np.array([spec.laminated for spec in specs], dtype=np.bool_),
        np.array([spec.measures for spec in specs], dtype=np.float64),
        np.array([(r.above + SAME, r.minutes) for r in settings.scrap], dtype=np.float64).reshape(-1, 2),
        coat,
        np.array([coater.tanks > 1 for coater in settings.coaters]),
        np.array([_head(problem, past) for past in pasts], dtype=HEAD),
        _in_hand(problem, pasts, int(terms[0]["crews"]), coat),
    )


def _terms(problem: CoaterProblem, job: Records) -> Records:
    settings = problem.settings
    due = np.isfinite(job["due"])
    priced = job["late_per_min"] + job["late_cost"] + job["early_per_min"] + (problem.max_late is not None)
    dated = (due & (priced > 0)) | (np.isfinite(job["needed_by"]) & (job["need_per_min"] > 0)) | job["pinned"]
    span_ends = [calendar.spans[-1].end for calendar in problem.calendars.values() if calendar.spans]
    record = (
        settings.change_min,
        1 / settings.slowdown,
        settings.sample_min,
        settings.change_cost,
        problem.makespan_per_min,
        max([job["ready"].max(), *span_ends]),
        min(settings.crews, 2 * sum(coater.tanks for coater in settings.coaters)),
        len(job) if problem.max_late is None else min(len(job), problem.max_late),
        dated.any(),
        settings.change_cost > settings.change_min * (problem.makespan_per_min + _time_price(job)),
    )
    return np.array([record], dtype=TERMS)


def _time_price(job: Records) -> float:
    """What a minute's delay costs a typical job, if it is late."""
    return float(np.median(job["late_per_min"] + job["need_per_min"]))


def tank_node(jobs: int, lines: int, line: int, place: int) -> int:
    return jobs + lines + 2 * line + place


def _coats(problem: CoaterProblem, pasts: Sequence[LinePast]) -> Records:
    jobs, lines, settings = len(problem.jobs), len(pasts), problem.settings
    specs: list[Coil] = [job.spec for job in problem.jobs]
    named = list(chain.from_iterable(spec.colours for spec in specs))
    codes = {name: code for code, name in enumerate(dict.fromkeys([None, *named]), NONE)}
    coat = np.zeros((jobs + 3 * lines, len(settings.coaters)), dtype=COAT)
    coat["colour"], coat["width"] = NONE, math.inf
    coat["colour"][:jobs] = np.array([codes[name] for name in named]).reshape(jobs, -1)
    coat["width"][:jobs] = np.array([spec.width_mm for spec in specs])[:, None]
    coat["filled"], coat["roller"] = coat["colour"], coat["width"]
    coat["sampled"] = np.isin(coat["colour"], [codes[c] for c in settings.sample_colours if c in codes])
    for line, past in enumerate(pasts):
        for coater, tanks in enumerate(past.tanks):
            for place, tank in enumerate(tanks):
                if tank.last:
                    spec = problem.specs[tank.last.order]
                    colour, filled = spec.colours[coater], filled_with(problem, tank, coater)
                    coat[tank_node(jobs, lines, line, place), coater] = (
                        spec.width_mm,
                        math.inf if tank.new_roller else spec.width_mm,
                        codes.setdefault(colour, len(codes)),
                        codes.setdefault(filled, len(codes)),
                        False,
                        tank.last.end > problem.now,
                        False,
                    )
    return coat


def filled_with(problem: CoaterProblem, tank: Tank, coater: int) -> str | None:
    """The colour in a tank that has been used. A change that names none put in that of its order."""
    assert tank.last
    own = problem.specs[tank.last.order].colours[coater]
    if tank.filled is None:
        return own
    spec = problem.specs.get(tank.filled.order or "")
    return tank.filled.details.get("colour") or (spec and spec.colours[coater]) or own


def _head(problem: CoaterProblem, past: LinePast) -> tuple[float, float, float, float, int, bool]:
    end = max(past.coating_until, past.sample.end) if past.sample else past.coating_until
    return (
        end,
        (past.coating_until - problem.now) / problem.settings.slowdown,
        past.scrap.end - past.scrap.start + EPS / 2 if past.scrap else 0.0,
        max(0.0, past.scrap.end - end) if past.scrap else 0.0,
        problem.index.get(past.sample.order or "", NONE) if past.sample else NONE,
        past.last is None,
    )


def _in_hand(problem: CoaterProblem, pasts: Sequence[LinePast], crews: int, coat: Records) -> Records:
    """Also marks in `coat` the tanks that are being worked on."""
    records = np.zeros((len(pasts), max(crews, *(len(past.in_hand) for past in pasts))), dtype=IN_HAND)
    records["node"] = NONE
    for line, past in enumerate(pasts):
        places = {
            (problem.settings.coaters[coater].name, tank.number): (coater, place)
            for coater, tanks in enumerate(past.tanks)
            for place, tank in enumerate(tanks)
        }
        for crew, (left_min, activity) in enumerate(past.in_hand):
            records["left"][line, crew] = left_min
            if found := places.get((activity.details.get("coater", ""), activity.details.get("tank", 0))):
                node = tank_node(len(problem.jobs), len(pasts), line, found[1])
                records[line, crew] = left_min, node, found[0]
                coat["awaited"][node, found[0]] = True
    return records
