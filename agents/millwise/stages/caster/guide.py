"""What a search learns from its case beforehand: which jobs are alike, and how hot to anneal."""

from collections.abc import Sequence

import numpy as np

from millwise.search.jit import Flags, Floats
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.moves import Guide
from millwise.stages.caster.table import BARRED, changeover_matrix

_SAMPLED_FAMILIES = 60
_HEAT_PER_TURNAROUND = 0.1
_HEAT_PER_SLAB_LATE = 1.0
_COOLING = 30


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
    return Guide(np.array(anchors, np.int32), similar, ranks, fixed_ends, _unscreened(case))


def _unscreened(case: Case) -> float:
    """The less an estimate can be trusted, the more often a move is timed all the same."""
    jobs = case.jobs
    if case.idles:
        return 0.5
    if jobs["late_cost"].any() or jobs["pinned"].any() or case.max_late < len(jobs) or case.makespan_per_min:
        return 0.25
    waits = jobs["ready"].max() > case.origins["free_at"].min() or case.calendar[:, 0, 2].any()
    return 0.05 if waits else 0.001


def temperatures(case: Case) -> tuple[float, float]:
    """Hot enough to rebuild casts, and cold enough to settle single slabs."""
    jobs = case.jobs
    families = case.slabs["family"][: len(jobs) : 1 + len(jobs) // _SAMPLED_FAMILIES]
    changes = changeover_matrix(case.table, families, families)
    minutes = _typical(case.minutes)
    by_the_minute = _typical(jobs["late_per_min"] + jobs["need_per_min"]) + _typical(jobs["early_per_min"])
    scales = [
        case.turnaround_cost * _HEAT_PER_TURNAROUND,
        _typical(changes[..., 1]) * 0.3,
        by_the_minute * max(minutes, case.turnaround_min) * _HEAT_PER_SLAB_LATE,
        _typical(jobs["late_cost"]) * 0.3,
        case.makespan_per_min * (_typical(changes[..., 0]) or minutes) * 0.3,
    ]
    scales = [scale for scale in scales if scale > 0] or [1.0]
    return max(scales), max(min(scales) / _COOLING, max(scales) / 1000)


def _typical(values: Floats) -> float:
    """The median of the values that are neither nothing nor out of reach."""
    values = values[(values > 0) & (values < BARRED)]
    return float(np.median(values)) if len(values) else 0.0
