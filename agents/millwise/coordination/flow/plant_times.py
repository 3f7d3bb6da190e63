"""The best times for the whole plant, with every line, order and campaign as a draft has them.

An operation stays between the same two stops of its line, and an order that is on time stays so wherever
being late has a price of its own.
"""

import math
from itertools import islice, pairwise

from millwise.coordination.flow.lags import ORIGIN, Lags
from millwise.coordination.rounds.piece_prices import piece_terms
from millwise.coordination.rounds.rounds import Draft
from millwise.coordination.rounds.waiting import Stay, stays_at
from millwise.coordination.rounds.workload import last_end
from millwise.plant.calendar import Calendar
from millwise.plant.plant import Objective
from millwise.plant.schedule import Operation
from millwise.plant.stage_rules import NOISE, Restart, Yard
from millwise.plant.timeline import EPS

_OVERLONG_FACTOR = 1e4
"""A minute beyond a limit on waiting costs this many times the dearest other minute."""
_MARGIN_SHARE, _RISK = 0.3, 0.3
"""On a floor that reports, no time is exact. So a gap keeps this share of `after_min` in hand, unless that
costs more than this share of a restart."""


def best_starts(draft: Draft, prices: Objective) -> dict[str, dict[tuple[str, int], float]] | None:
    """By stage, order and number, when each operation should start. `None` if no time needs to change."""
    network = _Network(draft, prices)
    shifts = network.lags.best_shifts([*(op.start for op in network.coming), math.inf]).tolist()
    if all(abs(shift) < EPS / 10 for shift in shifts[: len(network.coming) + 1]):
        return None
    starts: dict[str, dict[tuple[str, int], float]] = {stage: {} for stage in draft.schedules}
    for op, shift in zip(network.coming, islice(shifts, 1, None), strict=False):
        starts[op.stage][op.order, op.number] = op.start + shift
    return starts


class _Network:
    """Has an event for each operation still to come, and one more for the end of the plan."""

    def __init__(self, draft: Draft, prices: Objective) -> None:
        self._workload, self._schedules, self._prices = draft.workload, draft.schedules, prices
        self._now, self._stages = draft.workload.facts.now, draft.workload.facts.plant.stages
        self.coming = [
            op
            for schedule in draft.schedules.values()
            for op in schedule.operations
            if not op.has_begun(self._now)
        ]
        self._events = {(op.stage, op.order, op.number): n for n, op in enumerate(self.coming, 1)}
        self.lags, self._end = Lags(), len(self.coming) + 1
        reports = any(op.reported for schedule in draft.schedules.values() for op in schedule.operations)
        self._risk = _RISK if reports or draft.workload.facts.plant.replanning.require_reports else 0.0
        self._pieces = piece_terms(draft.workload, draft.schedules, 0.0)
        self._makespan = last_end(draft.schedules)
        waiting = [stage.waiting.cost_per_h for stage in self._stages.values() if stage.waiting]
        dearest = max(1.0, prices.tardiness_per_h, prices.earliness_per_h, prices.makespan_per_h, *waiting)
        self._overlong_per_min = _OVERLONG_FACTOR * dearest / 60
        past_end = max(schedule.past(self._now).last_end for schedule in draft.schedules.values())
        self.lags.limit(ORIGIN, self._end, self._makespan - past_end)
        self.lags.price(self._end, ORIGIN, past_end - self._makespan, prices.makespan_per_h / 60)
        for stage, schedule in draft.schedules.items():
            for line, operations in schedule.by_line.items():
                self._add_line(stage, operations, draft.workload.views[stage].calendars[line])
            for steps in schedule.by_order.values():
                self._add_order(stage, steps)
            if yard := self._stages[stage].yard:
                self._add_yard(yard, list(stays_at(draft.workload, draft.schedules, stage)))

    def _event(self, op: Operation | None) -> int:
        return self._events.get((op.stage, op.order, op.number), ORIGIN) if op else ORIGIN

    def _add_line(self, stage: str, operations: list[Operation], calendar: Calendar) -> None:
        gapless, spans, opened = (
            self._stages[stage].has_gapless_campaigns,
            calendar.between(self._now),
            self._now,
        )
        span, restart = next(spans, None), self._stages[stage].restart
        for before, op in zip([None, *operations], operations, strict=False):
            if (event := self._event(op)) == ORIGIN:
                continue
            while span and span.end <= op.start + EPS:
                opened, span = span.end, next(spans, None)
            if span and span.start < op.end - EPS:
                self.lags.tie(event, ORIGIN)
            self.lags.limit(ORIGIN, event, op.start - opened)
            self.lags.limit(event, ORIGIN, span.start - op.end if span else math.inf)
            together = before and op.campaign and before.campaign == op.campaign
            if before and together and (gapless or (before.start, before.end) == (op.start, op.end)):
                self.lags.tie(event, self._event(before))
            else:
                self.lags.limit(self._event(before), event, op.start - op.line_ready)
                if restart and before and before.campaign == op.campaign:
                    self._add_gap(restart, before, op)

    def _add_gap(self, rule: Restart, before: Operation, op: Operation) -> None:
        if op.line_ready - before.end <= rule.after_min + EPS:  # else its setup alone takes too long
            free_min = rule.after_min - (op.start - before.end)
            events, margin_min = (self._event(op), self._event(before)), _MARGIN_SHARE * rule.after_min
            self.lags.charge(*events, free_min, rule.cost, margin_min, self._risk)

    def _add_yard(self, rule: Yard, stays: list[Stay]) -> None:
        """The stock is above the capacity from when a tonne arrives until the one so far ahead of it starts.

        That is exact while arrivals and starts keep their order, and else an overestimate.
        """
        arriving = sorted(stays, key=lambda stay: stay.arrival, reverse=True)
        ahead_t = rule.capacity_t  # how far into the next arrival the tonnes are matched
        for leaving in sorted(stays, key=lambda stay: stay.first.start):
            left_t = leaving.weight_t
            while arriving and left_t > NOISE:
                stay = arriving[-1]
                if (tonnes := min(left_t, stay.weight_t - ahead_t)) <= NOISE:
                    ahead_t -= arriving.pop().weight_t
                    continue
                ahead_t, left_t = ahead_t + tonnes, left_t - tonnes
                events = self._event(leaving.first), self._event(self._supplied(stay.first))
                per_min = tonnes * rule.overflow_cost_per_t_h / 60
                self.lags.price(*events, stay.arrival - leaving.first.start, per_min)

    def _supplied(self, first: Operation) -> Operation | None:
        """The order's last operation at the stage before."""
        source = self._workload.views[first.stage].visits[first.order].source
        steps = self._schedules[source].by_order.get(first.order) if source else None
        return steps[-1] if steps else None

    def _add_order(self, stage: str, steps: list[Operation]) -> None:
        last, visit = steps[-1], self._workload.views[stage].visits[steps[0].order]
        if (event := self._event(last)) == ORIGIN:
            return
        for before, op in pairwise(steps):
            self.lags.limit(self._event(before), self._event(op), op.start - op.order_ready)
        upcoming = next(op for op in steps if self._event(op) != ORIGIN)
        self.lags.limit(ORIGIN, self._event(upcoming), upcoming.start - visit.not_before)
        if visit.pinned_start is not None:
            self.lags.tie(self._event(upcoming), ORIGIN)
        if supplied := self._supplied(steps[0]):
            self._add_arrival(supplied, steps[0])
        self.lags.limit(event, ORIGIN, visit.deadline - last.end)
        self.lags.limit(event, self._end, self._makespan - last.end)
        if visit.target is None and visit.due < math.inf:
            prices, slack = self._prices, visit.due - last.end
            self.lags.price(ORIGIN, event, -slack, prices.earliness_per_h / 60)
            due, priority = self._pieces.get(last.order, (visit.due, visit.priority))
            slack = due - last.end
            self.lags.price(event, ORIGIN, slack, priority * prices.tardiness_per_h / 60)
            if slack >= -EPS and (prices.late_order or prices.max_late_orders is not None):
                self.lags.limit(event, ORIGIN, slack)

    def _add_arrival(self, supplied: Operation, op: Operation) -> None:
        source, event, rule = self._event(supplied), self._event(op), self._stages[op.stage].waiting
        wait = op.start - supplied.end - self._stages[supplied.stage].transfer_min
        self.lags.limit(source, event, wait)
        if rule:
            self.lags.price(event, source, -wait, rule.cost_per_h / 60 if wait <= rule.paid_min else 0.0)
            self.lags.price(event, source, rule.limit_min - wait, self._overlong_per_min)
