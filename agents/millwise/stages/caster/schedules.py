"""From a schedule to timed lines that fit the problem as it now stands, and back."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.search.jit import Records
from millwise.stages.caster.arrays import Case, between_each
from millwise.stages.caster.baseline import rule_of_thumb
from millwise.stages.caster.kernel import most_placed, place_each, timed
from millwise.stages.caster.repair import missed_pins, with_jobs
from millwise.stages.caster.setups.heats import heat_numbers
from millwise.stages.caster.setups.table import BARRED
from millwise.stages.caster.timing import ABSENT, Lineup, State
from millwise.stages.caster.tour.forbidden import with_those_that_fit, without_forbidden_pairs
from millwise.stages.common.schedules import Wanted, Writer, campaign_column


def followed(case: Case, wanted: Wanted) -> State:
    """Jobs that the schedule gave up on only take a place that is free."""
    shop, lineup, unplanned = case.shop, _lineup_of(case, wanted), wanted.schedule.unplanned
    missing = np.flatnonzero(np.isnan(wanted.starts) & case.allowed.any(axis=1)).tolist()
    given_up = [] if shop.casts else [job for job in missing if case.problem.jobs[job].id in unplanned]
    if any(wanted.rows) or given_up:
        state = with_jobs(case, lineup, sorted(set(missing) - set(given_up)))
        return with_those_that_fit(shop, without_forbidden_pairs(shop, state), given_up)
    state = without_forbidden_pairs(shop, timed(shop, rule_of_thumb(case, missing)))
    place_each(shop, state, missed_pins(shop, state)[: most_placed(shop)])
    return state


def _lineup_of(case: Case, wanted: Wanted) -> Lineup:
    opens = np.zeros(len(case.jobs), np.bool_)
    for name, row, operations in zip(case.lines, wanted.rows, wanted.operations, strict=True):
        cast = begun[-1].campaign if (begun := case.problem.past.by_line.get(name)) else None
        for job, op in zip(row, operations, strict=True):
            if op.campaign != cast and op.campaign is not None:
                opens[job], cast = cast is not None, op.campaign
    return Lineup(wanted.rows, opens)


def written(case: Case, state: State) -> Schedule:
    writer = Writer(case)
    for line, origin in enumerate(case.origins):
        row = state.row(line)
        casts = campaign_column(row["opens"], origin.cast, writer.new_campaigns(line))
        times = {name: row[name] for name in ("start", "end", "line_ready")}
        heats = (
            {"details": [{"heat": n} for n in heat_numbers(row, origin.heat)]} if case.settings.heat else {}
        )
        writer.add_operations(line, row["job"], campaign=casts, **times, **heats)
        if len(row):
            _write_setups(case, writer, line, row)
    absent = np.flatnonzero(state.where[:, 0] == ABSENT).tolist()
    return writer.schedule({case.problem.jobs[job].id: _reason(case, job) for job in absent})


def _write_setups(case: Case, writer: Writer, line: int, row: Records) -> None:
    """Each as early as it can be. What has begun is not listed again."""
    shop, origin = case.shop, case.origins[line]
    nodes = np.append(len(case.jobs) + line, row["job"])
    minutes, costs = between_each(shop, nodes[:-1], nodes[1:]).T
    turns = row["opens"].copy()
    turns[0] &= costs[0] >= BARRED or not origin.fresh
    minutes = np.where(turns, shop.turnaround_min, minutes)
    if origin.turned if turns[0] else shop.origins["prepared"][line] == shop.slabs["likeness"][nodes[1]]:
        minutes[0] = 0.0
    since = np.append(origin.free_at, row["end"][:-1])
    for kind, own in (("turnaround", turns & (minutes > 0)), ("changeover", ~turns & (minutes > 0))):
        writer.add_setups(line, kind, row["job"][own], start=since[own], end=(since + minutes)[own])


def _reason(case: Case, job: int) -> str:
    stage, family = case.problem.stage, case.specs[job].family
    if not case.allowed[job].any():
        return f"no line of {stage} can run it"
    if any(rule.forbidden for rule in case.settings.transitions):
        return f"no place was found at {stage} where its transitions and changeovers forbid nothing"
    return f"no place was found at {stage} where family {family} needs no forbidden changeover"
