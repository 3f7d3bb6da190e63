"""The arrays that the hot mill's kernels work on.

A whole plan is one sequence of nodes. Nodes below `rules.roll` are the problem's jobs. The others are
marks: `rules.roll` stands for fresh rolls, and `rules.roll + 1 + k` begins line k. The slabs right after
a line's mark go on with its open block, and the mark has the attributes of that block's last slab.
After the real lines comes the yard, which holds the slabs that have no place; its mark also ends the
sequence. Rolls on which nothing is rolled cost nothing, and one such spare lies between any two blocks:

    LINE a b ROLL ROLL c d e ROLL ROLL f g ROLL YARD h YARD
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from millwise.search.jit import Floats, Ints, Records
from millwise.search.rng import Rng, new_rng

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


def _record(floats: str, ints: str = "", flags: str = "", longs: str = "") -> np.dtype[np.void]:
    kinds = ((floats, np.float64), (longs, np.int64), (ints, np.int32), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


RULES = _record(
    "per_mm per_heat per_grade per_square_mm roll_cost roll_min split_price"
    " block_km most_km group_km span_mm drop_mm rise_mm gauge_step thin_fall heat_step force_step"
    " makespan_per_min past_end",
    "roll yard lead max_late reach",
    "groups lends timed",
)
"""The settings. `per_*` price a difference between neighbours. `most_km` is how far the search may
overfill a block. `reach` is about how many slabs of a block are of much the same width.
`lends`: some planner's block must borrow break-in slabs. `timed`: time costs money."""

SLAB = _record(
    "width thickness heat grade gauge force wear minutes",
    "twins block_type owner near_from near_to",
    "thin marked",
    "lines",
)
"""An empty column is NaN. Equal `twins` can stand in for each other. `lines` has a bit for each line
that takes the slab. `by_width[near_from:near_to]` are the slabs of about its width."""

ROW = _record(
    "cost wear top bottom ceiling group_km widest",
    "jumps over_m line last count first block_type owner",
    longs="head tail",
)
"""The state of the mill after one position.

`cost`, `jumps` and `over_m` (metres of wear beyond the rolls' life) are what the position adds. `last` is
the line's latest job. The block lies between the marks at `head` and `tail`, and has had `count` slabs and
`wear` km so far; `widest` is the widest body slab still to come. The latest width group begins at `first`,
spans `bottom` to `top`, and lies below `ceiling`. Under the step rule, `top` is the body's first width."""

TIME = _record("start end wait cost rate slope", "late")
"""`rate` is what a minute's delay costs the slab, and `slope` what it costs with all that it pushes on."""

SCORE = _record("cost makespan", "jumps over_m late unplanned size until timed_until")
"""Totals for a sequence of `size` nodes. A draft's rows reach to `until`, its times to `timed_until`."""


class Mill(NamedTuple):
    """A problem. Threads share it, and no kernel writes to it."""

    rules: Records
    slabs: Records
    jobs: Records
    links: Records
    openings: Records
    """The `ROW` of each mark, by `node - rules.roll`."""
    line_times: Floats
    """For each line, `LineStart.free_at` and `fresh_at`."""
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
    position: NDArray[np.int64]
    best: Ints
    spare: Ints
    """Three rows of scratch space."""
    guesses: Floats
    rng: Rng


def new_state(mill: Mill, *seed: int) -> State:
    room = 3 * len(mill.slabs) + 4  # every slab in a block of its own, with spare rolls between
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
        position=np.zeros(len(mill.slabs), np.int64),
        best=np.zeros(room, np.int32),
        spare=np.zeros((3, len(mill.slabs)), np.int32),
        guesses=np.zeros(room),
        rng=new_rng(*seed),
    )
