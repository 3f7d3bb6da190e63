"""What a search learns from its case beforehand: which jobs are alike, and how hot to anneal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from millwise.search.budget import cooled
from millwise.search.jit import Flags, Floats
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.layout import Layout
from millwise.stages.caster.moves import Guide
from millwise.stages.caster.table import BARRED, changeover_matrix

_SAMPLED_FAMILIES = 60
_FOLLOWERS = 24
_HEAT_PER_TURNAROUND = 0.07
_HEAT_PER_SETUP = 0.17
_MOST_LATE = 60
_COOLING = 6
_SHAPING = 0.8  # the share of a cycle that is spent between hot and warm


def guide_for(
    case: Case, anchors: Sequence[int], partners: Sequence[int], fixed_ends: Flags | None = None
) -> Guide:
    """Moves are built round `anchors`, and lead mostly next to `partners`, which include them."""
    jobs = np.array(partners, np.int32)
    family, width = case.slabs["family"][jobs], case.slabs["width"][jobs]
    wanted = np.minimum(case.jobs["due"], case.jobs["needed_by"])[jobs]
    similar = jobs[np.array([np.lexsort((wanted, width, family)), np.lexsort((wanted, family, width))])]
    ranks = np.zeros((2, len(case.jobs)), np.int32)
    np.put_along_axis(ranks, similar, np.arange(len(jobs), dtype=np.int32), axis=1)
    if fixed_ends is None:
        fixed_ends = np.zeros(len(case.origins), np.bool_)
    none = np.zeros((len(case.slabs), 0), np.int32)
    return Guide(np.array(anchors, np.int32), similar, ranks, none, fixed_ends, _unscreened(case))


def with_followers(case: Case, guide: Guide) -> Guide:
    """Where families are many and casts none, most moves drawn blindly make dear changeovers."""
    jobs, families = guide.anchors, case.slabs["family"]
    own = np.unique(families[jobs])
    if case.casts or len(own) <= _FOLLOWERS:
        return guide
    before, of_entry = np.unique(families, return_inverse=True)
    changes = changeover_matrix(case.table, before, own)
    prices = changes[..., 1] + changes[..., 0] * max(1e-3, _price_of_a_minute(case) * len(jobs) / 8)
    nearest = own[np.argsort(prices, axis=1, kind="stable")[:, : min(_FOLLOWERS, len(own) // 2)]][of_entry]
    # Of each such family, the job that is due about when this one is.
    rank = np.argsort(np.argsort(np.minimum(case.jobs["due"], case.jobs["needed_by"]), kind="stable"))
    rank = np.append(rank, np.zeros(len(case.origins), np.int64))
    keys = np.sort(families[jobs].astype(np.int64) * len(rank) + rank[jobs])
    ranked = jobs[np.lexsort((rank[jobs], families[jobs]))]
    at = np.searchsorted(keys, nearest.astype(np.int64) * len(rank) + rank[:, None]).clip(max=len(jobs) - 1)
    at -= families[ranked[at]] != nearest
    return guide._replace(followers=np.ascontiguousarray(ranked[at], np.int32))


def _price_of_a_minute(case: Case) -> float:
    """For one job that is late."""
    return _typical(case.jobs["late_per_min"] + case.jobs["need_per_min"])


def _unscreened(case: Case) -> float:
    """The less an estimate can be trusted, the more often a move is timed all the same."""
    jobs = case.jobs
    if case.idles:
        return 0.5
    if jobs["late_cost"].any() or jobs["pinned"].any() or case.max_late < len(jobs) or case.makespan_per_min:
        return 0.25
    waits = jobs["ready"].max() > case.origins["free_at"].min() or case.calendar[:, 0, 2].any()
    return 0.05 if waits else 0.001


class Cooling(NamedTuple):
    """Casts and sequences take shape between `hot` and `warm`; below that only single slabs settle."""

    hot: float
    warm: float
    cold: float

    def at(self, progress: float) -> float:
        if progress < _SHAPING:
            return cooled(self.hot, self.warm, progress / _SHAPING)
        return cooled(self.warm, self.cold, (progress - _SHAPING) / (1 - _SHAPING))

    def from_share(self, heat: float) -> "Cooling":
        hot = heat * self.hot
        warm = min(self.warm, hot / 2)
        return Cooling(hot, warm, min(self.cold, warm))


def cooling_for(case: Case, layout: Layout) -> Cooling:
    """From the stage's costs and typical prices. The more jobs are late, the more each setup minute costs."""
    jobs = case.jobs
    families = case.slabs["family"][: len(jobs) : 1 + len(jobs) // _SAMPLED_FAMILIES]
    changes = changeover_matrix(case.table, families, families)
    minutes, setup_min = _typical(case.minutes), case.turnaround_min or _typical(changes[..., 0])
    per_min = _price_of_a_minute(case) + _typical(jobs["early_per_min"])
    rows = (layout.slots[line, : 1 + count] for line, count in enumerate(layout.counts))
    # Capped, so that one pin or one urgent order does not set the heat for all.
    slope = max(np.minimum(np.diff(row["slope"]), 2 * per_min).sum() for row in rows)
    slope = min(slope, _MOST_LATE * per_min) + per_min
    scales = [
        case.turnaround_cost * _HEAT_PER_TURNAROUND,
        _typical(changes[..., 1]) * 0.3,
        slope * (setup_min + 0.1 * minutes) * _HEAT_PER_SETUP,
        _typical(jobs["late_cost"]) * 0.3,
        case.makespan_per_min * (setup_min or minutes) * 0.3,
    ]
    scales = [float(scale) for scale in scales if scale > 0] or [1.0]
    hot = max(scales)
    return Cooling(hot, hot / _COOLING, min(hot / 50, max(min(scales) / 5, hot / 1000)))


def _typical(values: Floats) -> float:
    """The median of the values that are neither nothing nor out of reach."""
    values = values[(values > 0) & (values < BARRED)]
    return float(np.median(values)) if len(values) else 0.0
