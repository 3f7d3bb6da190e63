"""A problem as the kernels read it.

Nodes are numbered: first the jobs; then a head for each line, which stands for all that has begun on it;
then two nodes for each line, for what its tanks hold now, the tank that was used last first.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Records
from millwise.stages.coater.model import SAME, Coil
from millwise.stages.coater.past import CoaterProblem, LinePast, Tank
from millwise.stages.common.arrays import JOB, LINK, allowed_lines, calendar_array, job_records, link_records

NONE = -1

COIL = np.dtype(
    [
        *((name, record[name]) for record in (JOB, LINK) for name in record.names or ()),
        ("minutes", np.float64),
        ("lines", np.int64),  # a bit for each line that it may use
        ("laminated", np.bool_),
    ],
    align=True,
)
MEASURE = np.dtype([(name, np.float64) for name in ("value", "above", "minutes")])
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
        *((name, np.int64) for name in ("jobs", "crews", "max_late")),
        ("shuttles", np.int64),  # a bit for each coater with two tanks
        ("dated", np.bool_),  # some job's cost depends on its time
        ("rigid", np.bool_),  # one line that never waits for anything else: only its gaps and changes cost
        ("thrifty", np.bool_),  # a change costs more than the time that it takes
    ],
    align=True,
)


class Coils(NamedTuple):
    """Few arrays of wide records, since compile time grows with every array that a kernel is passed."""

    terms: Any
    """A `TERMS` record."""
    job: Records
    """A `COIL` record for each job and head."""
    calendar: Floats
    measure: Records
    """`[job or head, scrap rule]`: a `MEASURE` record of the coil's value and the rule."""
    coat: Records
    """`[node, coater]`: a `COAT` record of what the node needs in a tank, and leaves there."""
    head: Records
    in_hand: Records
    """`[line, crew]`: an `IN_HAND` record. Only a reported past has more of them than crews."""


def coils_of(problem: CoaterProblem, pasts: Sequence[LinePast]) -> Coils:
    blank, rules, lines = problem.jobs[0].spec, problem.settings.scrap, problem.settings.resources
    specs = [job.spec for job in problem.jobs]
    specs += [problem.specs[past.last.order] if past.last else blank for past in pasts]
    job = _coil_records(problem, specs)
    terms, coat = _terms(problem, job[: len(problem.jobs)]), _coats(problem, pasts)
    measure = np.zeros((len(specs), len(rules)), MEASURE)
    measure["value"] = [spec.measures for spec in specs]
    measure["above"], measure["minutes"] = [r.above + SAME for r in rules], [r.minutes for r in rules]
    head = np.array([_head(problem, *pair) for pair in zip(pasts, lines, strict=True)], dtype=HEAD)
    in_hand = _in_hand(problem, pasts, int(terms["crews"]), coat)
    return Coils(terms, job, calendar_array(problem), measure, coat, head, in_hand)


def _coil_records(problem: CoaterProblem, specs: Sequence[Coil]) -> Records:
    records, jobs = np.zeros(len(specs), COIL), len(problem.jobs)
    for part in (job_records(problem), link_records(problem)):
        for name in part.dtype.names or ():
            records[name][:jobs] = part[name]
    records["lines"][:jobs] = allowed_lines(problem) @ (1 << np.arange(len(specs) - jobs, dtype=np.int64))
    records["minutes"] = [spec.minutes for spec in specs]
    records["laminated"] = [spec.laminated for spec in specs]
    return records


def _terms(problem: CoaterProblem, job: Records) -> Any:
    settings = problem.settings
    due = np.isfinite(job["due"])
    priced = job["late_per_min"] + job["late_cost"] + job["early_per_min"] + (problem.max_late is not None)
    dated = (due & (priced > 0)) | (np.isfinite(job["needed_by"]) & (job["need_per_min"] > 0)) | job["pinned"]
    span_ends = [calendar.spans[-1].end for calendar in problem.calendars.values() if calendar.spans]
    calm_from = max([job["ready"].max(), *span_ends])
    record = (
        settings.change_min,
        1 / settings.slowdown,
        settings.sample_min,
        settings.change_cost,
        problem.makespan_per_min,
        calm_from,
        len(job),
        min(settings.crews, 2 * sum(coater.tanks for coater in settings.coaters)),
        len(job) if problem.max_late is None else min(len(job), problem.max_late),
        sum((coater.tanks - 1) << n for n, coater in enumerate(settings.coaters)),
        dated.any(),
        len(settings.lines) == 1 and calm_from <= problem.now and not dated.any() and not problem.links,
        settings.change_cost > settings.change_min * (problem.makespan_per_min + _time_price(job)),
    )
    return np.array([record], dtype=TERMS)[0]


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


def _head(problem: CoaterProblem, past: LinePast, line: str) -> tuple[float, float, float, float, int, bool]:
    end = max(past.coating_until, past.sample.end) if past.sample else past.coating_until
    return (
        end,
        (past.coating_until - problem.now) / problem.settings.slowdown,
        past.scrap.end - past.scrap.start + EPS / 2 if past.scrap else 0.0,
        max(0.0, past.scrap.end - end) if past.scrap else 0.0,
        _sampled_job(problem, past, line),
        past.last is None,
    )


def _sampled_job(problem: CoaterProblem, past: LinePast, line: str) -> int:
    """The job whose sample run has begun, unless a stop keeps it from following that directly."""
    number = problem.index.get(past.sample.order or "") if past.sample else None
    if past.sample is None or number is None:
        return NONE
    start, _ = problem.calendars[line].place(
        max(problem.now, past.sample.end), problem.jobs[number].spec.minutes
    )
    return number if start <= past.sample.end + EPS else NONE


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
