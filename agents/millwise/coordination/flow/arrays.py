"""The flow planner's arrays.

A node is a job at one stage, or the head of a line, which stands for what the line ran last. Nodes are
numbered stage by stage in the order of flow: a stage's jobs, then its heads. One more head ends them all.
"""

from typing import NamedTuple

import numpy as np

from millwise.search.jit import Floats, Ints, Records
from millwise.stages.common.arrays import JOB, LINK, record_type
from millwise.stages.common.coarse import NONE

FIXED = record_type(
    "dwell weight early arrived stock_t others_end",
    "stage source target family group follows pieces next_piece",
    "head",
    bases=(JOB, LINK),
)
"""What is given for a node. `source` and `target` are its order's nodes before and after it. `arrived` is
when it comes from a stage where it has no node. `early` stands in for `early_per_min`, which is zero.
One last node of each customer order has the count of its `pieces`, and the latest end of those that have no
such node. `next_piece` leads from it through the others."""
STAGE = record_type(
    "transfer wait_per_min wait_paid wait_limit limit open_minutes open_cost"
    " restart_min restart_cost yard_t yard_per_t_min",
    "first heads stop first_line measures families",
    "campaigns gapless setups waits",
    "table_at",
)
"""Its nodes are `first` to `stop`, and the heads among them begin at `heads`."""
LINE = record_type("free_at opens_at first_cost ended_at last_end", flags="closed fresh")
MEASURE = record_type("rise drop minutes cost per_unit group_load", flags="shared")
PLANT = record_type("makespan_per_min past_end", flags="pulls limits ruled", longs="max_late")
"""`pulls`: starting later than possible can pay. `limits`: some stage limits the waiting before it.
`ruled`: some stage prices restarts or its yard, or there are customer orders."""


class Model(NamedTuple):
    """Read by all threads."""

    fixed: Records
    stages: Records
    lines: Records
    minutes: Floats
    """`[node, line of its stage]`"""
    measures: Records
    """`[stage, measure]`"""
    values: Floats
    """`[node, measure]` is (low, high)."""
    tables: Floats
    """Every stage's table of families, row after row: (minutes, cost)."""
    calendar: Floats
    plant: Records


NODE = record_type(
    "hold floor setup setup_cost load top least group_load start end cost",
    "line before below",
    "opens begins broken late moved dirty noted",
)
"""The search chooses `opens`, a campaign's start that no rule forces, and `hold`, a time to wait for.
All else follows from them and the sequence. `floor` is the earliest start at which the order does not wait
too long afterwards. A node `begins` a campaign by its place, and is `broken` off one by its time.
Its group so far spans `least` to `top`, and comes after the node `below`."""
MOMENT = record_type("time", longs="node")
HOLD = record_type("start end hold_by")
SPAN = record_type(longs="moved_from moved_to dirty_from dirty_to")
"""The positions in a stage between which the sequence has changed, and times are out of date."""
SUMS = record_type("setups cost value", longs="late noted")
"""`setups` and `cost` are the nodes' `setup_cost` and `cost`. `value` adds what depends on the whole plan."""


class State(NamedTuple):
    """One thread's solution under trial, and as it was before the trial."""

    sequence: Ints
    """Each line's head, followed by its jobs."""
    position: Ints
    nodes: Records
    delays: Floats
    """How much later than it could each node starts."""
    sums: Records
    """Under trial, then as before."""
    spans: Records
    kept_sequence: Ints
    kept_nodes: Records
    kept_delays: Floats
    noted: Ints
    """The nodes that differ from `kept_nodes`."""
    spare: Ints
    carried: Ints
    moments: Records
    """Two rows of `MOMENT`: each stage's jobs by their arrival and by their start, as last sorted."""
    holds: Records
    """Room for a `HOLD`."""


class Choices(NamedTuple):
    """All that the search decides."""

    sequence: Ints
    opens: Ints
    holds: Floats

    @classmethod
    def of(cls, sequence: Ints) -> "Choices":
        """With no campaign opened by choice, and nothing held back."""
        return cls(sequence, np.zeros(len(sequence), np.int32), np.full(len(sequence), -np.inf))

    def copy(self) -> "Choices":
        return Choices(self.sequence.copy(), self.opens.copy(), self.holds.copy())


WORK, GAINED, RISEN = TALLIED = range(3)
"""The columns of a tally, which has a row for each kind of move. `RISEN`: worse solutions that were taken."""


def given_casts(model: Model) -> dict[int, list[int]]:
    """The nodes of each, by its first. That is its line's head, if the cast goes on from the past."""
    follows = model.fixed["follows"]
    tied = np.flatnonzero(follows != NONE)
    followers = dict(zip(follows[tied].tolist(), tied.tolist(), strict=True))
    casts = {first: [first] for first in followers.keys() - followers.values()}
    for cast in casts.values():
        while cast[-1] in followers:
            cast.append(followers[cast[-1]])
    return casts


def new_state(model: Model) -> State:
    size = len(model.fixed)
    sequence, position, kept, noted, spare, carried = np.zeros((6, size), np.int32)
    nodes, kept_nodes = np.zeros((2, size), NODE)
    delays, kept_delays = np.zeros((2, size))
    sums, spans = np.zeros(2, SUMS), np.zeros(len(model.stages), SPAN)
    moments = np.zeros((2, size), MOMENT)
    moments["node"] = np.arange(size)
    room = noted, spare, carried, moments, np.zeros(1, HOLD)
    return State(sequence, position, nodes, delays, sums, spans, kept, kept_nodes, kept_delays, *room)
