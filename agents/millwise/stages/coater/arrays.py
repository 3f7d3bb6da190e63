"""A problem and a solution as the kernels read them.

Nodes are numbered: first the jobs; then a head for each line, which stands for all that has begun on it;
then two nodes for each line, for what its tanks hold now, the tank that was used last first.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints, Longs, Records
from millwise.stages.coater.model import SAME, Coil, Settings
from millwise.stages.coater.past import CoaterProblem, LinePast, Tank, line_past
from millwise.stages.common.arrays import PLACED_JOB, TERMS, StageCase, record_type
from millwise.stages.common.rule_prices import CARRIED

NONE = -1

COIL = record_type("minutes", flags="laminated", bases=[PLACED_JOB])
MEASURE = record_type("value above minutes")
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
        *CARRIED.descr,
        ("sample_for", np.int32),  # the job whose sample run has begun
        ("unused", np.bool_),
    ],
    align=True,
)
IN_HAND = record_type("left", "node coater")
RULES = record_type(
    "change_min pace sample_min change_cost calm_from", "", "rigid thrifty", "crews shuttles", [TERMS]
)
"""From `calm_from` on, no arrival or stop absorbs a delay. `shuttles` has a bit for each coater with two
tanks. `rigid`: one line that never waits for anything else, so that only its gaps and changes cost.
`thrifty`: a change costs more than the time that it takes. Here `dated` includes a price for earliness."""
CHOICE = np.dtype(
    [
        ("not_before", np.float64),  # the line idles until then on purpose, since ending early costs
        ("overruled", np.int32),  # a bit for each coater on which it takes the other tank than the usual one
        ("held", np.int32),  # so many crews begin no change that would outlast it, to be free when it ends
    ]
)
STEP = record_type(
    "scrap sample line_ready start end cost reach",
    "",
    "sampled waited",
    "line changes late queued",
    [CARRIED],
)
"""`reach` is the line's latest end plus tail so far. `waited`: a crew was held back though it had work."""
CREW = record_type("left", longs="awaited_at")
"""The work that a crew has left, and the position that waits for it; 0 for none."""
TOTALS = record_type("value best", longs="effort late more_late undone timed_from timed_to tanks_to")
"""`effort` counts the positions timed so far."""


class Shop(NamedTuple):
    """Few arrays of wide records, since compile time grows with every array that a kernel is passed."""

    terms: Any
    """A `RULES` record."""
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
    cells: Records


class Case(StageCase[Settings, Coil]):
    shop: Shop

    def __init__(self, problem: CoaterProblem) -> None:
        super().__init__(problem)
        self.pasts = pasts = [line_past(problem, line) for line in self.lines]
        specs = self.specs + [
            problem.specs[past.last.order] if past.last else self.specs[0] for past in pasts
        ]
        job, rules, terms, coat = (
            self.placed_jobs(COIL),
            self.settings.scrap,
            _terms(self),
            _coats(problem, pasts),
        )
        job["minutes"], job["laminated"] = (
            [spec.minutes for spec in specs],
            [spec.laminated for spec in specs],
        )
        measure = np.zeros((len(specs), len(rules)), MEASURE)
        measure["value"] = [spec.measures for spec in specs]
        measure["above"], measure["minutes"] = [r.above + SAME for r in rules], [r.minutes for r in rules]
        head, carried = np.zeros(len(pasts), HEAD), list(CARRIED.names or ())
        own = [name for name in HEAD.names or () if name not in carried]
        head[own] = [_head(problem, *pair) for pair in zip(pasts, self.lines, strict=True)]
        head[carried] = self.carried
        in_hand = _in_hand(problem, pasts, int(terms["crews"]), coat)
        self.shop = Shop(terms, job, self.calendar, measure, coat, head, in_hand, self.cells)


def _terms(case: Case) -> Any:
    problem, settings, jobs = case.problem, case.settings, case.jobs
    dated = case.terms.dated or jobs["early_per_min"][np.isfinite(jobs["due"])].any()
    span_ends = [calendar.spans[-1].end for calendar in problem.calendars.values() if calendar.spans]
    calm_from = max([jobs["ready"].max(), *span_ends])
    delay_price = problem.makespan_per_min + np.median(jobs["late_per_min"] + jobs["need_per_min"])
    return case.terms.record(
        RULES,
        change_min=settings.change_min,
        pace=1 / settings.slowdown,
        sample_min=settings.sample_min,
        change_cost=settings.change_cost,
        calm_from=calm_from,
        crews=min(settings.crews, 2 * sum(coater.tanks for coater in settings.coaters)),
        shuttles=sum((coater.tanks - 1) << n for n, coater in enumerate(settings.coaters)),
        dated=dated,
        rigid=len(case.lines) == 1
        and calm_from <= problem.now
        and not (dated or problem.links or case.has_rules),
        thrifty=settings.change_cost > settings.change_min * delay_price,
    )[0]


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


class Choices(NamedTuple):
    order: Ints
    """Each line's head and then its jobs, line after line."""
    node: Records
    """A `CHOICE` record for each job and head."""

    def copy(self) -> "Choices":
        return Choices(self.order.copy(), self.node.copy())


def plain_choices(order: Ints) -> Choices:
    """The usual tanks, crews that never wait, and no idling."""
    return Choices(order, np.zeros(len(order), CHOICE))


class Trace(NamedTuple):
    """A line's state after each position of the order."""

    step: Records
    tanks: Ints
    """`[position, 2 * coater]` is the node that used the coater last; the next column is the idle tank's."""
    queue: Ints
    """The changes whose tanks are idle and that no crew has begun, the most urgent last."""
    crew: Records


class State(NamedTuple):
    choices: Choices
    kept: Trace
    trial: Trace
    totals: Any
    """A `TOTALS` record, which also tells how far the last trial went."""
    reach: Floats
    """`[0, line]` is the kept `reach` of the line's last step, and `[1, line]` the trial's."""
    position: Longs
    """`[node]`: where it stands in the kept order."""
    frees: Ints
    """`[node, coater]`: 4 times the position that next uses its tank, plus the changes needed; or 0."""
    undo: Ints
    """The node, coater and old value of each entry of `frees` that the trial has changed."""
    spare: Ints
    """The kept order, while `choices.order` is on trial."""
    began: Floats
    """`[position, 2 * coater + k]`: the work clock at which the k-th change began, after a whole trial."""

    @property
    def value(self) -> float:
        return float(self.totals["value"])


def new_state(shop: Shop, choices: Choices) -> State:
    size, (nodes, coaters) = len(choices.order), shop.coat.shape
    lines, crews = shop.in_hand.shape

    def trace() -> Trace:
        tanks, queue = np.zeros((size, 2 * coaters), np.int32), np.zeros((size, 4 * coaters), np.int32)
        return Trace(np.zeros(size, STEP), tanks, queue, np.zeros((size, crews), CREW))

    return State(
        choices,
        trace(),
        trace(),
        np.zeros(1, TOTALS)[0],
        np.zeros((2, lines)),
        np.zeros(size, np.int64),
        np.zeros((nodes, coaters), np.int32),
        np.zeros((nodes * coaters, 3), np.int32),
        choices.order.copy(),
        np.zeros((size, 2 * coaters)),
    )
