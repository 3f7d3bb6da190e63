"""Gets rid of forbidden pairs on lines that have no turnaround to put between them."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from millwise.search.jit import Flags
from millwise.search.rng import new_rng
from millwise.stages.caster.arrays import Shop, between_all
from millwise.stages.caster.kernel import most_placed, place_each, place_with_neighbours, timed, try_moves
from millwise.stages.caster.search import cooling_for, guide_for
from millwise.stages.caster.setups.table import BARRED
from millwise.stages.caster.timing import Lineup, State
from millwise.stages.caster.tour.ring import without_barred_arcs

_KICKS = 5_000
_ROUNDS, _MOVES_PER_ROUND = 20, 1_000


def in_forbidden_pairs(shop: Shop, state: State) -> list[int]:
    """The jobs on either side of each forbidden pair."""
    jobs = []
    for line, row in enumerate(state.slots):
        for k in np.flatnonzero(state.row(line)["setup_cost"] >= BARRED).tolist():
            jobs += row["job"][max(k, 1) : k + 2].tolist()
    return jobs


def without_forbidden_pairs(shop: Shop, state: State) -> State:
    """Tries ever wider changes, and leaves out as few jobs as it can if all of them fail."""
    for step in (_move_the_pairs_apart, _reorder_each_line, _share_out_anew, _leave_out_the_fewest):
        if in_forbidden_pairs(shop, state):
            state = step(shop, state)
    return state


def _move_the_pairs_apart(shop: Shop, state: State) -> State:
    for job in in_forbidden_pairs(shop, state)[: most_placed(shop) // 4]:
        if job in in_forbidden_pairs(shop, state):
            place_with_neighbours(shop, state, job)
    return state


def _reorder_each_line(shop: Shop, state: State) -> State:
    lineup = state.best()
    for line, jobs in enumerate(lineup.lines):
        if (state.row(line)["setup_cost"] >= BARRED).any():
            lineup.lines[line] = without_barred_arcs(shop, line, jobs, _KICKS)
    return min(state, timed(shop, lineup), key=lambda found: found.value)


def _share_out_anew(shop: Shop, state: State) -> State:
    """The general search can also use a sister line, and split a family to bridge two others."""
    jobs, rng, hot = list(chain(*state.best().lines)), new_rng(0), cooling_for(shop, state).hot
    for _ in range(_ROUNDS):
        if anchors := in_forbidden_pairs(shop, state):
            try_moves(shop, state, guide_for(shop, anchors, jobs), rng, _MOVES_PER_ROUND, 10 * hot)
    return timed(shop, state.best())


def _leave_out_the_fewest(shop: Shop, state: State) -> State:
    lineup = state.best()
    kept = [_longest_chain(shop, line, jobs) for line, jobs in enumerate(lineup.lines)]
    left_out = sorted(set(chain(*lineup.lines)) - set(chain(*kept)))
    return with_those_that_fit(shop, timed(shop, Lineup(kept, lineup.opens)), left_out)


def _allowed(shop: Shop, before: Sequence[int], after: Sequence[int]) -> Flags:
    return between_all(shop, before, after)[..., 1] < BARRED


def _longest_chain(shop: Shop, line: int, jobs: list[int]) -> list[int]:
    """The most jobs that can run in this order."""
    nodes = np.array([len(shop.jobs) + line, *jobs])
    families = shop.slabs["likeness"][nodes].tolist()
    lengths, previous = np.zeros(len(nodes), np.int64), [0] * len(nodes)
    ends = {families[0]: 0}  # for each family, where the longest chain that ends in it does
    for k in range(1, len(nodes)):
        options = np.array(list(ends.values()))
        options = options[_allowed(shop, nodes[options].tolist(), [jobs[k - 1]])[:, 0]]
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


def with_those_that_fit(shop: Shop, state: State, absent: list[int]) -> State:
    """Adds each job that has a place where it makes no forbidden pair, until none has."""
    lineup, added = state.best(), list[int]()
    while fitted := [job for job in absent if _fit_in(shop, lineup, job)]:
        added += fitted
        absent = sorted(set(absent) - set(fitted))
    if not added:
        return state
    state = timed(shop, lineup)
    place_each(shop, state, added[: most_placed(shop)])
    return state


def _fit_in(shop: Shop, lineup: Lineup, job: int) -> bool:
    for line, jobs in enumerate(lineup.lines):
        if np.isfinite(shop.minutes[line, job]):
            follows = _allowed(shop, [len(shop.jobs) + line, *jobs], [job])[:, 0]
            places = np.flatnonzero(follows & np.append(_allowed(shop, [job], jobs)[0], True))
            if len(places):
                jobs.insert(int(places[-1]), job)
                return True
    return False
