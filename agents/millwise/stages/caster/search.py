"""Steers the kernel: which jobs are alike, and how hot to anneal. Long books go by windows."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from millwise.search.jit import Flags
from millwise.stages.caster.arrays import Case, Shop, between_all
from millwise.stages.caster.kernel import timed, try_moves
from millwise.stages.caster.moves import Guide
from millwise.stages.caster.setups.table import BARRED
from millwise.stages.caster.timing import Lineup, State
from millwise.stages.caster.tour.queue import is_queue, new_queue, try_queue_moves
from millwise.stages.common.prices import typical, wanted_by
from millwise.stages.common.rule_prices import typical_price
from millwise.stages.common.search import Cooling, Cycle, Effort, anneal

_MOVES_PER_S = 1.5e6  # roughly; it only settles how many cycles a budget is cut into
_CYCLE_MOVES_PER_PAIR = 100
_LEAST_CYCLE_MOVES = 20_000
_REHEATS = (1.0, 0.5, 1.0, 0.25)
_QUEUE_MOVES_PER_MOVE = 8
_WINDOW_JOBS = 450
_LEAST_WINDOW_MOVES = 100_000
_SAMPLED_FAMILIES = 60
_FOLLOWERS = 24
_HOT_PER_TURNAROUND = 0.07
_HOT_PER_SETUP = 0.17
_MOST_LATE = 60
_COOLING, _QUENCH = 6, 0.2  # casts and sequences take shape before the quench; in it only single slabs settle


def annealed(case: Case, start: State, effort: Effort) -> State:
    shop, jobs = case.shop, list(chain(*start.best().lines))
    if not jobs:
        return start
    windows = math.ceil(len(jobs) / _WINDOW_JOBS) if len(jobs) > 2 * _WINDOW_JOBS else 1
    guide = with_followers(shop, guide_for(shop, jobs, jobs)) if windows == 1 else None
    first_window = np.random.default_rng(effort.seed % 2**63).uniform(0, windows)

    def cool(origin: State, cycle: Cycle) -> State:
        cooling = cooling_for(shop, origin, effort.exploration * cycle.reheat(_REHEATS, every=windows))
        if guide is None:
            # The stride is a little over one window, so that the next sweep cuts elsewhere.
            middle = (first_window + cycle.number * (1 + 0.4 / windows)) % windows / windows
            return timed(shop, _cool_window(shop, origin, middle, cooling, cycle))
        if guide.followers.size and is_queue(case):
            return timed(shop, _cool_queue(shop, origin.best(), guide, cooling, cycle))
        state = timed(shop, origin.best())
        for progress, moves in cycle.slices(lambda: state.value, first_moves=256):
            try_moves(shop, state, guide, cycle.rng, moves, cooling.at(progress))
        return timed(shop, state.best())

    return anneal(
        start, effort, cool, _count_cycles(effort.moves(_MOVES_PER_S), len(jobs), windows), pooled=True
    )


def _count_cycles(moves: float, jobs: int, windows: int) -> float:
    if windows == 1:
        return moves // max(_LEAST_CYCLE_MOVES, _CYCLE_MOVES_PER_PAIR * jobs**2)
    sweeps = max(2, moves // (_CYCLE_MOVES_PER_PAIR * _WINDOW_JOBS * jobs))
    return min(sweeps * windows, moves // _LEAST_WINDOW_MOVES)


def _cool_queue(shop: Shop, start: Lineup, guide: Guide, cooling: Cooling, cycle: Cycle) -> Lineup:
    queue = new_queue(shop, start.lines[0], guide.followers)
    for progress, moves in cycle.slices(lambda: queue.least[0], first_moves=256):
        try_queue_moves(queue, cycle.rng, _QUEUE_MOVES_PER_MOVE * moves, cooling.at(progress))
    return start._replace(lines=[queue.best[1:-1].tolist()])


def _cool_window(shop: Shop, state: State, middle: float, cooling: Cooling, cycle: Cycle) -> Lineup:
    """Anneals the jobs round this share of the way through. Later ones count only as a price of delay."""
    rows = [state.row(line) for line in range(len(state.counts))]
    starts = np.sort(np.concatenate([row["start"] for row in rows]))
    first = min(max(0, int(middle * len(starts)) - _WINDOW_JOBS // 2), len(starts) - _WINDOW_JOBS)
    since, until = starts[first], starts[first + _WINDOW_JOBS - 1]
    jobs: list[int] = []
    kept, rest, prices = [], [], np.zeros(len(rows))
    for line, row in enumerate(rows):
        begin, end = np.searchsorted(row["start"], since), np.searchsorted(row["start"], until, "right")
        jobs += row["job"][begin:end].tolist()
        cut = row["tail"][end] if end < len(row) else len(row)
        kept.append(row["job"][:cut].tolist())
        rest.append(row["job"][cut:].tolist())
        if cut < len(row):
            before_idling = np.searchsorted(row["idle"], row["idle"][cut - 1] + 1.0) - 1
            prices[line] = row["slope"][before_idling] - row["slope"][cut - 1]
    guide = with_followers(shop, guide_for(shop, jobs, jobs, np.array([bool(later) for later in rest])))
    window = timed(shop, Lineup(kept, state.best_opens), prices)
    for progress, moves in cycle.slices(None, first_moves=256):
        try_moves(shop, window, guide, cycle.rng, moves, cooling.at(progress))
    return window.best().then(Lineup(rest, state.best_opens))


def guide_for(
    shop: Shop, anchors: Sequence[int], partners: Sequence[int], fixed_ends: Flags | None = None
) -> Guide:
    """Moves are built round `anchors`, and lead mostly next to `partners`, which include them."""
    jobs = np.array(partners, np.int32)
    family, width = shop.slabs["family"][jobs], shop.slabs["width"][jobs]
    wanted = wanted_by(shop.jobs)[jobs]
    similar = jobs[np.array([np.lexsort((wanted, width, family)), np.lexsort((wanted, family, width))])]
    ranks = np.zeros((2, len(shop.jobs)), np.int32)
    np.put_along_axis(ranks, similar, np.arange(len(jobs), dtype=np.int32), axis=1)
    if fixed_ends is None:
        fixed_ends = np.zeros(len(shop.origins), np.bool_)
    none = np.zeros((len(shop.slabs), 0), np.int32)
    return Guide(np.array(anchors, np.int32), similar, ranks, none, fixed_ends, _unscreened(shop))


def with_followers(shop: Shop, guide: Guide) -> Guide:
    """Where families are many and casts none, most moves drawn blindly make dear changeovers."""
    jobs, families = guide.anchors, shop.slabs["likeness"]
    own, examples = np.unique(families[jobs], return_index=True)
    if shop.casts or len(own) <= _FOLLOWERS:
        return guide
    _, before, of_entry = np.unique(families, return_index=True, return_inverse=True)
    changes = between_all(shop, before, jobs[examples])
    prices = changes[..., 1] + changes[..., 0] * max(1e-3, _price_of_a_minute(shop) * len(jobs) / 8)
    nearest = own[np.argsort(prices, axis=1, kind="stable")[:, : min(_FOLLOWERS, len(own) // 2)]][of_entry]
    # Of each such family, the job that is due about when this one is.
    rank = np.argsort(np.argsort(wanted_by(shop.jobs), kind="stable"))
    rank = np.append(rank, np.zeros(len(shop.origins), np.int64))
    keys = np.sort(families[jobs].astype(np.int64) * len(rank) + rank[jobs])
    ranked = jobs[np.lexsort((rank[jobs], families[jobs]))]
    at = np.searchsorted(keys, nearest.astype(np.int64) * len(rank) + rank[:, None]).clip(max=len(jobs) - 1)
    at -= families[ranked[at]] != nearest
    return guide._replace(followers=np.ascontiguousarray(ranked[at], np.int32))


def _price_of_a_minute(shop: Shop) -> float:
    """For one job that is late."""
    return typical(shop.jobs["late_per_min"] + shop.jobs["need_per_min"])


def _unscreened(shop: Shop) -> float:
    """The less an estimate can be trusted, the more often a move is timed all the same."""
    jobs = shop.jobs
    if shop.earliness:
        return 0.5
    if shop.surplus_cost or shop.restart_cost or shop.size_rules:
        return 0.25
    if jobs["late_cost"].any() or jobs["pinned"].any() or shop.max_late < len(jobs) or shop.makespan_per_min:
        return 0.25
    waits = jobs["ready"].max() > shop.origins["free_at"].min() or np.isfinite(shop.calendar[:, 1:]).any()
    return 0.05 if waits else 0.001


def cooling_for(shop: Shop, state: State, share: float = 1.0) -> Cooling:
    """From the stage's costs and typical prices. The more jobs are late, the more each setup minute costs."""
    jobs = shop.jobs
    sampled = range(0, len(jobs), 1 + len(jobs) // _SAMPLED_FAMILIES)
    changes = between_all(shop, sampled, sampled)
    minutes, setup_min = typical(shop.minutes), shop.turnaround_min or typical(changes[..., 0])
    per_min = _price_of_a_minute(shop) + typical(jobs["early_per_min"])
    rows = (state.slots[line, : 1 + count] for line, count in enumerate(state.counts))
    # Capped, so that one pin or one urgent order does not set the temperature for all.
    slope = max(np.minimum(np.diff(row["slope"]), 2 * per_min).sum() for row in rows)
    slope = min(slope, _MOST_LATE * per_min) + per_min
    scales = [
        shop.turnaround_cost * _HOT_PER_TURNAROUND,
        typical(changes[..., 1], BARRED) * 0.3,
        slope * (setup_min + 0.1 * minutes) * _HOT_PER_SETUP,
        typical(jobs["late_cost"]) * 0.3,
        typical_price(shop.restart_cost, shop.cells) * 0.3,
        shop.surplus_cost * typical(shop.slabs["weight"]) * 0.3,
        shop.makespan_per_min * (setup_min or minutes) * 0.3,
    ]
    scales = [float(scale) for scale in scales if scale > 0] or [1.0]
    hot = max(scales)
    cold, frozen = min(hot / _COOLING, share * hot / 2), min(hot / 50, max(min(scales) / 5, hot / 1000))
    return Cooling(share * hot, cold, _QUENCH, min(frozen, cold))
