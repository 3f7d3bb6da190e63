"""A stage as the flow planner sees it: one operation for each job, on one of some parallel lines.

A kind describes itself in its `coarse.py`. The description may be rough, since the stage's own optimiser
has the last word. Arrays "by node" have an entry for each job, and then one for what each line ran last.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from millwise.search.jit import Flags, Floats, Ints
from millwise.stages.common.problem import Problem
from millwise.stages.common.rule_prices import cells_of

NONE = -1
"""No family, no group, or no node."""


class Measure(NamedTuple):
    """A property in which neighbours should be alike, such as their width."""

    low: Floats
    """By node. NaN goes with anything."""
    rise: float = math.inf
    """How far it may rise from one to the next."""
    drop: float = math.inf
    minutes: float = 0.0
    """The setup for a greater step. Of several setups, the longest counts."""
    cost: float = math.inf
    """The price of a greater step. Infinite: the two cannot be neighbours in a campaign."""
    per_unit: float = 0.0
    """The price of each unit of any step."""
    high: Floats | None = None
    """If given, a node may take any value from `low` to this."""
    group_load: float = 0.0
    """If given, a campaign falls in groups, none higher than the lowest of the one before. A group then spans
    at most `rise`, and holds at most this load. Only the first measure can have this."""
    shared: bool = False
    """Its price is not paid if an earlier measure's is, since one setup serves both."""


class Families(NamedTuple):
    numbers: Ints
    """By node."""
    table: Floats
    """`[before, after]` is (minutes, cost). The last row and column stand for all higher numbers."""


class Campaigns(NamedTuple):
    """The first job of a campaign pays for the campaign, and for no setup after its neighbour."""

    loads: Floats
    """By node: what a job adds to its campaign, and what a line's campaign holds so far."""
    limit: float
    minutes: float
    cost: float
    closed: Flags
    """By line: whether its next job must open a campaign."""
    opens_at: Floats
    """By line: when its next campaign can begin."""
    first_cost: Floats
    """By line: the cost of its next campaign."""
    groups: Ints
    """By node. A campaign holds one group, which may be `NONE`."""
    follows: Ints | None = None
    """By job: the node that it must follow directly, or `NONE`."""
    ended_at: Floats | None = None
    """By line: the end of its last job. Given only if a campaign runs without gaps."""


@dataclass(frozen=True)
class Coarse:
    minutes: Floats
    """`[job, line]`: the least time for which the job keeps others off the line. Infinite if it is barred."""
    free_at: Floats
    """By line."""
    dwell: Floats | None = None
    """By job: the least time from the end of those minutes to its end at this stage."""
    families: Families | None = None
    measures: Sequence[Measure] = ()
    campaigns: Campaigns | None = None


def plain_lines(problem: Problem[Any, Any]) -> Coarse:
    """Lines without setups: all that can be said of a kind that has no `coarse.py`."""
    settings = problem.settings
    lines = [line.name for line in settings.lines]
    minutes = [
        [fitting.get(line, math.inf) if line in job.lines else math.inf for line in lines]
        for job in problem.jobs
        for fitting in [settings.fitting(job.spec)]
    ]
    free_at = [problem.line_state(line).free_at for line in lines]
    return Coarse(np.reshape(minutes, (-1, len(lines))), floats(free_at))


def transition_measures(problem: Problem[Any, Any]) -> list[Measure]:
    """The plant's own `transitions`, which are added to every kind's description."""
    nodes, settings = len(problem.jobs) + len(problem.settings.lines), problem.settings
    rules = cells_of(problem)[:nodes, len(settings.campaign_sizes) :].T
    return [Measure(own["value"], *own[["rise", "drop", "minutes", "cost"]][0].item()) for own in rules]


def on_allowed_lines(problem: Problem[Any, Any], minutes: Iterable[float]) -> Floats:
    """`Coarse.minutes` for jobs that take as long on one line as on another."""
    lines = [line.name for line in problem.settings.lines]
    rows = {own: [line in own for line in lines] for own in {job.lines for job in problem.jobs}}
    allowed = np.reshape([rows[job.lines] for job in problem.jobs], (-1, len(lines)))
    return np.where(allowed, floats(minutes)[:, None], np.inf)


def node_specs(problem: Problem[Any, Any]) -> list[Any]:
    """By node; `None` for a line that has run nothing."""
    begun = [problem.past.by_line.get(line.name) for line in problem.settings.lines]
    return [job.spec for job in problem.jobs] + [ops and problem.specs[ops[-1].order] for ops in begun]


def column(specs: Sequence[Any], name: str) -> Floats:
    return floats(getattr(spec, name, None) for spec in specs)


def labels(names: Iterable[object]) -> Floats:
    """Equal names get equal numbers, and `None` gets NaN."""
    numbers: dict[object, int] = {}
    return floats(None if name is None else numbers.setdefault(name, len(numbers)) for name in names)


def groups(names: Iterable[object]) -> Ints:
    """Equal names get equal numbers, and `None` gets `NONE`."""
    return np.asarray(np.nan_to_num(labels(names), nan=NONE), np.int32)


def floats(values: Iterable[float | None]) -> Floats:
    return np.array(list(values), np.float64)
