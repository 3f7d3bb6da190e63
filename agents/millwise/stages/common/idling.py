"""Idling on purpose: holds early jobs back, as far as that makes no job late or later than it is."""

import math
from typing import Any

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints, Records, kernel
from millwise.stages.common.arrays import StageCase, record_type
from millwise.stages.common.calendars import latest_start

STEP = record_type("start minutes end_by setup_min lag_min", flags="joins", longs="line following")
"""`setup_min` lies directly before the step, and `lag_min` between it and its job's `following` step. A step
that `joins` starts together with the one before it."""


def best_ends(case: StageCase[Any, Any], makespan: float = math.inf) -> Floats:
    """By job: the end up to which waiting costs it less than ending early does."""
    jobs = case.jobs
    needed_by = np.where(jobs["need_per_min"] > jobs["early_per_min"], jobs["needed_by"], np.inf)
    closing = np.where(case.terms.makespan_per_min > jobs["early_per_min"], makespan - jobs["tail"], np.inf)
    return np.asarray(np.minimum(jobs["due"], np.minimum(needed_by, closing)))


def held_starts(case: StageCase[Any, Any], order: Ints, makespan: float, **columns: Any) -> Floats:
    """By step: the time that it is to wait for, or minus infinity. Only a job's last step waits.

    `order` lists steps after those that they must follow. The columns are fields of `STEP`, in that order.
    """
    steps, job = np.zeros(len(order), STEP), case.job_of[order]
    for name, column in columns.items():
        steps[name] = column
    first, last = (
        (np.diff(case.job_of, prepend=-1) != 0)[order],
        (np.diff(case.job_of, append=-1) != 0)[order],
    )
    position = np.full(len(case.job_of) + 1, -1)
    position[order] = np.arange(len(order))
    steps["following"] = np.where(last, -1, position[order + 1])
    steps["end_by"] = np.where(last, best_ends(case, makespan)[job], np.inf)
    steps["end_by"][first & case.jobs["pinned"][job]] = -np.inf
    earliest, held = steps["start"].copy(), np.full(len(case.job_of), -np.inf)
    _delay_all(case.calendar, steps, np.full(len(case.lines), np.inf))
    priced = (case.jobs["early_per_min"] > 0) & np.isfinite(case.jobs["due"])
    waits = last & priced[job] & (steps["start"] > earliest + EPS)
    held[order[waits]] = steps["start"][waits]
    return held


@kernel
def _delay_all(calendar: Floats, steps: Records, free_by: Floats) -> None:
    """Goes back through the steps, starting each as late as its line and its job allow."""
    stop = len(steps)
    for k in range(len(steps) - 1, -1, -1):
        step = steps[k]
        end = (
            step.end_by
            if step.following < 0
            else min(step.end_by, steps[step.following].start - step.lag_min)
        )
        free_by[step.line] = end = min(end, free_by[step.line])
        if not step.joins:
            start = max(
                step.start, latest_start(calendar, step.line, max(end, step.start), step.minutes, True)
            )
            for member in range(k, stop):
                steps[member].start = start
            free_by[step.line], stop = start - step.setup_min, k
