"""From a schedule to the choices that follow it, and back."""

from collections.abc import Iterator

import numpy as np

from millwise.plant.schedule import Activity, Schedule
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints, Records
from millwise.stages.coater.arrays import NONE, Case, State, plain_choices
from millwise.stages.coater.baseline import by_rule
from millwise.stages.coater.model import COLOUR_CHANGE, CREW_WORK, REFILL, ROLLER_CHANGE, SAMPLE, SCRAP
from millwise.stages.coater.past import LinePast
from millwise.stages.coater.setups.clock import WorkClock
from millwise.stages.coater.setups.tanks import no_tanks, numbered_tanks
from millwise.stages.coater.timing import timed, with_idling
from millwise.stages.common.arrays import headed, rows_in
from millwise.stages.common.schedules import Wanted, Writer


def followed(case: Case, wanted: Wanted) -> State:
    """Keeps the schedule's lines, order, tanks, waiting crews and idling. Other jobs come last."""
    count, jobs = len(case.jobs), case.jobs
    rows = wanted.rows if sum(map(len, wanted.rows)) == count else by_rule(case, wanted.rows)
    choices, numbers = plain_choices(headed(rows, count)), no_tanks(case)
    if not any(wanted.rows):
        return with_idling(case, timed(case, choices))
    for line, (row, operations) in enumerate(zip(wanted.rows, wanted.operations, strict=True)):
        given = [tanks if isinstance(tanks := op.details.get("tanks"), dict) else {} for op in operations]
        for index, coater in enumerate(case.settings.coaters):
            if coater.tanks > 1:
                numbers[row, index] = [n if (n := tanks.get(coater.name)) in (1, 2) else 0 for tanks in given]
        ends = np.array([case.pasts[line].coating_until, *(op.end for op in operations)])
        choices.node["held"][[count + line, *row]] = _crews_free(
            case, wanted.schedule, case.lines[line], ends
        )
    numbered_tanks(case, choices, numbers)
    if case.terms.earliness:
        idled = (jobs["early_per_min"] > 0) & (
            wanted.starts > wanted.by_step(lambda op: max(op.line_ready, op.order_ready))
        )
        just_in_time = jobs["due"] - case.shop.job["minutes"][:count]
        choices.node["not_before"][:count] = np.where(idled, np.minimum(wanted.starts, just_in_time), 0.0)
    state = timed(case, choices)
    choices.node["held"][choices.order[~state.kept.step["waited"]]] = 0
    return state


def _crews_free(case: Case, wanted: Schedule, line: str, times: Floats) -> Ints:
    """How many crews the schedule has free at each time; none, if it does not show their work."""
    work = [(a.start, a.end) for a in wanted.activities_by_line.get(line, ()) if a.kind in CREW_WORK]
    if not work:
        return np.zeros(len(times), np.int32)
    starts, ends = np.sort(np.array(work), axis=0).T
    spans = ends - starts > 0
    busy = np.searchsorted(starts[spans], times - EPS) - np.searchsorted(ends[spans], times + EPS)
    free: Ints = (case.shop.terms["crews"] - np.maximum(0, busy)).clip(0).astype(np.int32)
    return free


def written(case: Case, state: State) -> Schedule:
    """The state must come fresh from `timed`."""
    writer, numbers = Writer(case), no_tanks(case)
    before = numbered_tanks(case, state.choices, numbers)
    for line, row in enumerate(rows_in(state.choices.order, len(case.jobs))):
        own = _LineWriter(case, state, line, row, numbers, before)
        own.coils_scrap_and_samples(writer)
        own.new_changes(writer)
        writer.activities += own.begun_changes()
    return writer.schedule()


class _LineWriter:
    def __init__(self, case: Case, state: State, line: int, places: slice, numbers: Ints, before: Ints):
        self.problem, self.shop, self.past = case.problem, case.shop, case.pasts[line]
        self.line, self.name, self.head = line, case.lines[line], case.shop.head[line]
        self.nodes, self.steps = state.choices.order[places], state.kept.step[places]
        self.began, self.numbers, self.before = state.began[places], numbers[self.nodes], before[self.nodes]
        self.jobs = [case.problem.jobs[node] for node in self.nodes.tolist()]
        self.first_tank = len(state.position) + 2 * line
        self.clock = self._clock(self.past, self.steps)

    def _clock(self, past: LinePast, steps: Records) -> WorkClock:
        now = self.problem.now
        return WorkClock(
            now,
            np.concatenate([[now], steps["start"] - steps["sample"]]),
            np.concatenate([[self.head["end"] if past.sample else now], steps["start"]]),
            np.concatenate([[self.head["end"]], steps["end"]]),
            self.problem.settings.slowdown,
        )

    def coils_scrap_and_samples(self, writer: Writer) -> None:
        """Scrap runs as early as it can. The first coil makes use of a scrap coil that has begun."""
        line, nodes, steps, names = (
            self.line,
            self.nodes,
            self.steps,
            [c.name for c in self.problem.settings.coaters],
        )
        rows = list(map(tuple, self.numbers.tolist()))
        details = {
            row: {"tanks": {n: tank for n, tank in zip(names, row, strict=True) if tank}} for row in set(rows)
        }
        times = {name: steps[name] for name in ("start", "end", "line_ready")}
        writer.add_operations(line, nodes, details=map(details.get, rows), **times)
        free = np.append(self.head["end"] + self.head["scrap_left"], steps["end"])[:-1]
        own = steps["scrap"] > self.head["scrap_min"] * (np.arange(len(nodes)) == 0)
        writer.add_setups(line, SCRAP, nodes[own], start=free[own], end=(free + steps["scrap"])[own])
        own = steps["sample"] > 0
        writer.add_setups(
            line, SAMPLE, nodes[own], start=(steps["start"] - steps["sample"])[own], end=steps["start"][own]
        )

    def new_changes(self, writer: Writer) -> None:
        coaters = self.problem.settings.coaters
        coat, tank = self.shop.coat[self.nodes], self.shop.coat[self.before, np.arange(len(coaters))]
        used = (coat["colour"] != NONE) & (tank["colour"] != NONE)
        colour, roller = used & (tank["filled"] != coat["colour"]), used & (coat["width"] > tank["roller"])
        refill = colour & (tank["colour"] == coat["colour"])
        for kind, needed in ((COLOUR_CHANGE, colour & ~refill), (REFILL, refill), (ROLLER_CHANGE, roller)):
            rows, columns = np.nonzero(needed)
            second = colour[rows, columns] & (kind == ROLLER_CHANGE)
            starts, ends = self.clock.change(
                self.began[rows, 2 * columns + second], self.problem.settings.change_min
            )
            places = zip(columns.tolist(), self.numbers[rows, columns].tolist(), strict=True)
            details = [{"coater": coaters[column].name, "tank": number} for column, number in places]
            if kind != ROLLER_CHANGE:
                for own, row, column in zip(details, rows.tolist(), columns.tolist(), strict=True):
                    own["colour"] = self.jobs[row].spec.colours[column]
            writer.add_setups(self.line, kind, self.nodes[rows], start=starts, end=ends, details=details)

    def begun_changes(self) -> list[Activity]:
        """Restates the ends of changes under way, and hands begun ones to the coils that they now serve."""
        left = np.array([change.left_min for change in self.past.in_hand])
        ends = self.clock.change(np.zeros_like(left), left)[1]
        restated = {id(a): a._replace(end=end) for (_, a), end in zip(self.past.in_hand, ends, strict=True)}
        for activity, order in self._handed_on():
            for shadow in self._later_for(activity, order):
                restated.setdefault(id(shadow), shadow)
                if restated[id(shadow)].order == order:
                    restated[id(shadow)] = restated[id(shadow)]._replace(order=f"{order} (abandoned)")
            restated[id(activity)] = restated.get(id(activity), activity)._replace(order=order)
        return list(restated.values())

    def _handed_on(self) -> Iterator[tuple[Activity, str]]:
        """Each begun change that its tank's next coil needs, with that coil."""
        for row, coater in np.argwhere(self.before >= self.first_tank).tolist():
            node, job = self.before[row, coater], self.jobs[row]
            tank, held = self.past.tanks[coater][node - self.first_tank], self.shop.coat[node, coater]
            if (
                tank.filled
                and held["colour"] != held["filled"] == self.shop.coat["colour"][self.nodes[row], coater]
            ):
                yield tank.filled, job.id
            if tank.new_roller and job.spec.width_mm > held["width"]:
                yield tank.new_roller, job.id

    def _later_for(self, activity: Activity, order: str) -> Iterator[Activity]:
        """Like changes begun later for this order. Its latest would be taken for the one that counts."""
        for other in reversed(self.problem.past.activities_by_line[self.name]):
            if other.start < activity.start:
                return
            alike = other.kind == activity.kind and other.details.get("coater") == activity.details["coater"]
            if alike and other.order == order and other is not activity:
                yield other
