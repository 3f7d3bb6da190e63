"""The arrays that the hot mill's kernels work on.

A whole plan is one sequence of nodes. Nodes below `rules.roll` are the problem's jobs. The others are
marks: `rules.roll` stands for fresh rolls, and `rules.roll + 1 + k` begins line k. The slabs right after
a line's mark go on with its open block, and the mark has the attributes of that block's last slab.
After the real lines comes the yard, which holds the slabs that have no place; its mark also ends the
sequence. Rolls on which nothing is rolled cost nothing, and one such spare lies between any two blocks:

    LINE a b ROLL ROLL c d e ROLL ROLL f g ROLL YARD h YARD
"""

import math
from collections import Counter
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Floats, Ints, Longs, Records
from millwise.search.rng import Rng, new_rng
from millwise.stages.common.arrays import NEXT, TERMS, StageCase, numbered, record_type
from millwise.stages.common.problem import UNPLANNED_PRICE
from millwise.stages.common.rule_prices import SIZES
from millwise.stages.hot_mill.model import Settings, Slab
from millwise.stages.hot_mill.past import HotProblem, LineStart, line_start

CLOSED = -1
"""The `count` of a line that has no open block."""
ANY = -1
"""A `block_type` or `owner` that is not settled."""
NOBODY = 0
"""The `owner` of a slab that is in no planner's block."""
PAST = -1
"""The `first` position of a width group that has begun."""
NOW, DRAFT, BEST = 0, 1, 2
"""The three scores of a `State`."""


RULES = record_type(
    "per_mm per_heat per_grade per_square_mm roll_cost roll_min split_price"
    " block_km most_km group_km span_mm drop_mm rise_mm gauge_step thin_fall heat_step force_step"
    " break_in_mm",
    "roll yard lead reach",
    "groups lends timed",
    bases=[TERMS],
)
"""The settings. `per_*` price a difference between neighbours. `most_km` is how far the search may
overfill a block. `reach` is about how many slabs of a block are of much the same width.
`lends`: some planner's block must borrow break-in slabs. `timed`: time costs money, or some other
price does not show at the joints of a move."""

SLAB = record_type(
    "width thickness heat grade gauge force wear minutes",
    "twins block_type owner near_from near_to",
    "thin marked",
    "lines",
)
"""An empty column is NaN. Equal `twins` can stand in for each other. `lines` has a bit for each line
that takes the slab. `by_width[near_from:near_to]` are the slabs of about its width."""

ROW = record_type(
    "cost wear top bottom ceiling group_km widest",
    "jumps over_m line last count first block_type owner",
    longs="head tail",
    bases=[SIZES],
)
"""The state of the mill after one position.

`cost`, `jumps` and `over_m` (metres of wear beyond the rolls' life) are what the position adds. `last` is
the line's latest job. The block lies between the marks at `head` and `tail`, and has had `count` slabs and
`wear` km so far; `widest` is the widest body slab still to come. The latest width group begins at `first`,
spans `bottom` to `top`, and lies below `ceiling`. Under the step rule, `top` is the body's first width."""

TIME = record_type("start end wait cost rate slope hold_by", "late")
"""`rate` is what a minute's delay costs the slab, and `slope` what it costs with all that it pushes on."""

SCORE = record_type("cost makespan", "jumps over_m late unplanned size until timed_until")
"""Totals for a sequence of `size` nodes. A draft's rows reach to `until`, its times to `timed_until`."""
WEAR_SLACK_KM = 1e-7
"""Sums of wear differ in their last digits with the order in which they are taken."""
_OVERFILL = 1.04
_SPLIT_PRICE = 1e6  # on top of its rolls, so that only a rule or a pin splits a planner's block
_NEAR_MM = 50
_COLUMNS = {
    "width": "width_mm",
    "thickness": "thickness_mm",
    "heat": "heat_index",
    "grade": "grade_index",
    "gauge": "gauge_group",
    "force": "force_t",
    "wear": "wear_km",
    "minutes": "minutes",
    "thin": "tinplate",
    "marked": "break_in",
}
"""Where the fields of `SLAB` come from. Twins agree in the first six."""


class Shop(NamedTuple):
    """A problem. Threads share it, and no kernel writes to it."""

    rules: Records
    slabs: Records
    jobs: Records
    links: Records
    openings: Records
    """The `ROW` of each mark, by `node - rules.roll`."""
    line_times: Floats
    """For each line, `LineStart.free_at` and `fresh_at`, and the end of its last slab."""
    cells: Records
    calendar: Floats
    by_width: Ints
    """The jobs from wide to narrow, twins side by side."""


class Prices(NamedTuple):
    """What the search charges for breaking the rules that it may break for a while."""

    jump: float
    over_m: float


STRICT = Prices(1e12, 1e12)
"""No rule is broken at these prices, not even to place a slab."""


class State(NamedTuple):
    """One search's sequence, the draft of a change to it, and the best valid sequence so far."""

    sequence: Ints
    rows: Records
    times: Records
    draft: Ints
    draft_rows: Records
    draft_times: Records
    scores: Records
    position: Longs
    best: Ints
    spare: Ints
    """Three rows of scratch space."""
    guesses: Floats
    rng: Rng

    @property
    def value(self) -> float:
        """Of the best sequence."""
        return float(self.scores["cost"][BEST] + UNPLANNED_PRICE * self.scores["unplanned"][BEST])


def new_state(shop: Shop, rng: Rng | None = None) -> State:
    room = 3 * len(shop.slabs) + 4  # every slab in a block of its own, with spare rolls between
    scores = np.zeros(3, SCORE)
    scores["unplanned"][BEST] = room
    return State(
        sequence=np.zeros(room, np.int32),
        rows=np.zeros(room, ROW),
        times=np.zeros(room, TIME),
        draft=np.zeros(room, np.int32),
        draft_rows=np.zeros(room, ROW),
        draft_times=np.zeros(room, TIME),
        scores=scores,
        position=np.zeros(len(shop.slabs), np.int64),
        best=np.zeros(room, np.int32),
        spare=np.zeros((3, len(shop.slabs)), np.int32),
        guesses=np.zeros(room),
        rng=new_rng(0) if rng is None else rng,
    )


class _Codes:
    """Numbers for the names that slabs bear."""

    def __init__(self) -> None:
        self.types: dict[str | None, int] = {None: ANY}
        self.owners: dict[str | None, int] = {None: NOBODY}


class Case(StageCase[Settings, Slab]):
    shop: Shop

    def __init__(self, problem: HotProblem) -> None:
        super().__init__(problem)
        self.starts, codes = [line_start(problem, line) for line in self.lines], _Codes()
        slabs, rules, jobs = _slabs(self, codes), _rules(self), self.jobs.copy()
        jobs["early_per_min"] = (
            0.0  # the search times every slab as early as it can; `written` holds early ones back
        )
        by_width, openings = index_widths(rules, slabs), _openings(self.settings, self.starts, codes)
        line_times = np.array([*((*start[:2], 0.0) for start in self.starts), (0.0, 0.0, 0.0)], np.float64)
        line_times[:-1, 2], openings["sizes"][1:-1] = self.carried["hold_by"], self.carried["sizes"]
        cells = (
            self.cells[[*range(len(jobs)), 0, *range(len(jobs), len(self.cells)), 0]]
            if self.cells.size
            else self.cells
        )
        self.shop = Shop(rules, slabs, jobs, self.links, openings, line_times, cells, self.calendar, by_width)


def index_widths(rules: Records, slabs: Records) -> Ints:
    """The jobs from wide to narrow. Also notes where, and how many, slabs of about one width are."""
    count = rules["roll"][0]
    by_width = np.lexsort((slabs["twins"][:count], -slabs["width"][:count])).astype(np.int32)
    narrowing, reach_mm = -slabs["width"][by_width], max(_NEAR_MM, rules["span_mm"][0])
    slabs["near_from"] = np.searchsorted(narrowing, -slabs["width"] - reach_mm, "left")
    slabs["near_to"] = np.searchsorted(narrowing, -slabs["width"] + reach_mm, "right")
    blocks = max(1.0, slabs["wear"][:count].sum() / rules["block_km"][0])
    rules["reach"] = np.clip((slabs["near_to"] - slabs["near_from"])[:count].mean() / 2.5 / blocks, 3, 40)
    return by_width


def _slabs(case: Case, codes: _Codes) -> Records:
    """The jobs, and for each line's mark the last slab of its open block."""
    count = len(case.jobs)
    marks = {count + 1 + line: start.slabs[-1] for line, start in enumerate(case.starts) if start.slabs}
    *numbers, types, owners = zip(
        *map(attrgetter(*_COLUMNS.values(), "block_type", "block"), (*case.specs, *marks.values())),
        strict=True,
    )
    own = np.zeros(len(types), SLAB)
    for name, column in zip(_COLUMNS, numbers, strict=True):
        own[name] = column  # NumPy reads `None` as NaN
    own["block_type"], own["owner"] = numbered(types, codes.types), numbered(owners, codes.owners)
    own["thin"] |= own["thickness"] <= case.settings.thin_mm
    own["twins"] = numbered(zip(*numbers[:6], own["thin"].tolist(), types, owners, strict=True))
    slabs = np.zeros(count + len(case.lines) + 2, SLAB)
    slabs[:count], slabs[list(marks)] = own[:count], own[count:]
    if case.cells.size:
        slabs["twins"][:count] = numbered(
            zip(own["twins"].tolist(), map(bytes, case.cells[:count]), strict=False)
        )
    slabs["lines"][:count], slabs["twins"][count:] = case.line_bits, -1
    return slabs


def _rules(case: Case) -> Records:
    settings, scales, terms = case.settings, case.settings.scales, case.terms
    per_cent = 100 * settings.transition_cost
    groups = settings.width_rule == "groups"
    marked: Counter[str] = Counter()
    for slab in case.problem.specs.values():
        if slab.block:
            marked[slab.block] += slab.break_in
    return terms.record(
        RULES,
        per_mm=per_cent / scales.thickness_mm,
        per_heat=per_cent / scales.heat_index,
        per_grade=per_cent / scales.grade_index,
        per_square_mm=0.0 if groups else 100 * per_cent / scales.width_mm**2,
        roll_cost=settings.roll_change.cost,
        roll_min=settings.roll_change.minutes,
        split_price=_SPLIT_PRICE,
        block_km=settings.block_wear_km + WEAR_SLACK_KM,
        most_km=settings.block_wear_km * _OVERFILL,
        group_km=settings.group_wear_km + WEAR_SLACK_KM,
        span_mm=settings.group_span_mm if groups else 0.0,
        drop_mm=math.inf if groups else settings.max_width_drop_mm,
        rise_mm=math.inf if groups else settings.max_width_rise_mm,
        gauge_step=settings.max_gauge_step,
        thin_fall=min(settings.max_thin_gauge_fall, settings.max_gauge_step),
        heat_step=settings.max_heat_step,
        force_step=settings.max_force_step_t,
        break_in_mm=math.inf if settings.max_break_in_step_mm is None else settings.max_break_in_step_mm,
        roll=len(case.jobs),
        yard=len(settings.resources),
        lead=settings.break_in_slabs,
        reach=0,
        groups=groups,
        lends=any(count < settings.break_in_slabs for count in marked.values()),
        timed=any((terms.dated, terms.makespan_per_min, terms.restart_cost, terms.size_rules)),
    )


def _openings(settings: Settings, starts: Sequence[LineStart], codes: _Codes) -> Records:
    rows = np.zeros(len(starts) + 2, ROW)
    rows["bottom"] = rows["ceiling"] = math.inf
    rows["block_type"] = rows["owner"] = ANY
    rows["first"], rows["last"], rows["line"] = PAST, NEXT, np.arange(-1, len(starts) + 1)
    for row, start in zip(rows[1:], starts, strict=False):
        row["count"], row["wear"] = len(start.slabs) or CLOSED, sum(slab.wear_km for slab in start.slabs)
        body = start.slabs[settings.break_in_slabs :]
        for name in {slab.block_type for slab in body if slab.block_type}:
            row["block_type"] = codes.types.setdefault(name, len(codes.types))
        for owner in {slab.block for slab in body} | {slab.block for slab in start.slabs if slab.block}:
            row["owner"] = codes.owners.setdefault(owner, len(codes.owners))
        if body and settings.width_rule == "groups":
            _, row["top"], row["bottom"], row["group_km"], row["ceiling"] = start.group
        elif body:
            row["top"] = body[0].width_mm
    return rows
