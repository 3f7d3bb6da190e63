"""Gets rid of forbidden pairs on lines that have no turnaround to put between them."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from millwise.search.jit import Flags
from millwise.search.rng import new_rng
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.guide import cooling_for, guide_for
from millwise.stages.caster.kernel import anneal, lay_out
from millwise.stages.caster.layout import Layout, Lineup
from millwise.stages.caster.placing import most_placed, place_each, place_with_company
from millwise.stages.caster.table import BARRED, changeover_matrix
from millwise.stages.caster.tour import untangled

_KICKS = 5_000
_ROUNDS, _MOVES_PER_ROUND = 20, 1_000


def tangled(case: Case, layout: Layout) -> list[int]:
    """The jobs on either side of each forbidden pair."""
    jobs = []
    for line, row in enumerate(layout.slots):
        for k in np.flatnonzero(layout.row(line)["setup_cost"] >= BARRED).tolist():
            jobs += row["job"][max(k, 1) : k + 2].tolist()
    return jobs


def without_forbidden_pairs(case: Case, layout: Layout) -> Layout:
    """Tries ever wider changes, and leaves out as few jobs as it can if all of them fail."""
    for step in (_move_the_pairs_apart, _reorder_each_line, _share_out_anew, _leave_out_the_fewest):
        if tangled(case, layout):
            layout = step(case, layout)
    return layout


def _move_the_pairs_apart(case: Case, layout: Layout) -> Layout:
    for job in tangled(case, layout)[: most_placed(case) // 4]:
        if job in tangled(case, layout):
            place_with_company(case, layout, job)
    return layout


def _reorder_each_line(case: Case, layout: Layout) -> Layout:
    lineup = layout.best()
    for line, jobs in enumerate(lineup.lines):
        if (layout.row(line)["setup_cost"] >= BARRED).any():
            lineup.lines[line] = untangled(case, line, jobs, _KICKS)
    return min(layout, lay_out(case, lineup), key=lambda found: found.value)


def _share_out_anew(case: Case, layout: Layout) -> Layout:
    """The general search can also use a sister line, and split a family to bridge two others."""
    jobs, rng, hot = list(chain(*layout.best().lines)), new_rng(0), cooling_for(case, layout).hot
    for _ in range(_ROUNDS):
        if anchors := tangled(case, layout):
            anneal(case, layout, guide_for(case, anchors, jobs), rng, _MOVES_PER_ROUND, 10 * hot)
    return lay_out(case, layout.best())


def _leave_out_the_fewest(case: Case, layout: Layout) -> Layout:
    lineup = layout.best()
    kept = [_longest_chain(case, line, jobs) for line, jobs in enumerate(lineup.lines)]
    left_out = sorted(set(chain(*lineup.lines)) - set(chain(*kept)))
    return with_those_that_fit(case, lay_out(case, Lineup(kept, lineup.opens)), left_out)


def _allowed(case: Case, before: Sequence[int], after: Sequence[int]) -> Flags:
    families = case.slabs["family"]
    return changeover_matrix(case.table, families[before], families[after])[..., 1] < BARRED


def _longest_chain(case: Case, line: int, jobs: list[int]) -> list[int]:
    """The most jobs that can run in this order."""
    nodes = np.array([len(case.jobs) + line, *jobs])
    families = case.slabs["family"][nodes].tolist()
    lengths, previous = np.zeros(len(nodes), np.int64), [0] * len(nodes)
    ends = {families[0]: 0}  # for each family, where the longest chain that ends in it does
    for k in range(1, len(nodes)):
        options = np.array(list(ends.values()))
        options = options[_allowed(case, nodes[options].tolist(), [jobs[k - 1]])[:, 0]]
        if len(options):
            previous[k] = int(options[lengths[options].argmax()])
            lengths[k] = lengths[previous[k]] + 1
            if lengths[k] > lengths[ends.get(families[k], 0)]:
                ends[families[k]] = k
    kept, k = [], int(lengths.argmax())
    while k:
        kept.append(jobs[k - 1])
        k = previous[k]
    return kept[::-1]


def with_those_that_fit(case: Case, layout: Layout, absent: list[int]) -> Layout:
    """Adds each job that has a place where it makes no forbidden pair, until none has."""
    lineup, added = layout.best(), list[int]()
    while fitted := [job for job in absent if _fit_in(case, lineup, job)]:
        added += fitted
        absent = sorted(set(absent) - set(fitted))
    if not added:
        return layout
    layout = lay_out(case, lineup)
    place_each(case, layout, added[: most_placed(case)])
    return layout


def _fit_in(case: Case, lineup: Lineup, job: int) -> bool:
    for line, jobs in enumerate(lineup.lines):
        if np.isfinite(case.minutes[line, job]):
            follows = _allowed(case, [len(case.jobs) + line, *jobs], [job])[:, 0]
            places = np.flatnonzero(follows & np.append(_allowed(case, [job], jobs)[0], True))
            if len(places):
                jobs.insert(int(places[-1]), job)
                return True
    return False
