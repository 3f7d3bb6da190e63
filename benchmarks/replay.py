"""Judges a journal afresh: from the first order book and the events that were sent, version by version."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from math import isclose
from typing import Any

import orjson
from sqlalchemy import URL

from millwise.coordination.effects import apply
from millwise.coordination.facts import Accepted, Facts, Situation
from millwise.coordination.facts.records import changed_records
from millwise.coordination.publish.checker import Checker
from millwise.coordination.rounds.workload import Workload
from millwise.coordination.state.revision import Revision
from millwise.coordination.state.routing import Routing
from millwise.gateway.intake.pending import content
from millwise.journal.history import History
from millwise.journal.rows import EventRow, Stored
from millwise.journal.store import Store
from millwise.plant.events import Event
from millwise.plant.plan import Plan


class Replay:
    """Of a stopped service that ran under the manual clock. Each method lists what is wrong."""

    def __init__(self, url: URL, first: Facts, sent: Mapping[str, Event]) -> None:
        self._first, self._sent = first, sent
        with closing(Store(url)) as store:
            stored = store.open()
            assert stored is not None
            self._stored: Stored = stored
            self._rows: list[EventRow] = store.history.events(stored.last_number)
            self.plans = _all_plans(store.history, stored.plan.version)
        self._reflected = Counter(name for plan in self.plans for name in plan.cause.event_ids)

    def lost(self) -> Iterator[str]:
        rows = {row.id: row for row in self._rows}
        for name, event in self._sent.items():
            row = rows.get(name)
            if row is None or orjson.loads(row.body) != content(self._first.plant, event):
                yield f"{name} is not in the journal as it was sent"
            elif row.set_aside:
                yield f"{name} was set aside: {row.set_aside}"
            elif row.version is None or name not in self.plans[row.version - 1].cause.event_ids:
                yield f"{name} is reflected by no version"

    def doubled(self) -> Iterator[str]:
        for counts in (self._reflected, Counter(row.id for row in self._rows)):
            for name, count in counts.items():
                if count > int(name in self._sent):
                    yield f"{name} is there {count} times"

    def invalid(self) -> Iterator[str]:
        """Checks each version against facts that are rebuilt here, and at last the stored facts too."""
        routing, times = Routing(self._first.plant), {row.id: row.now for row in self._rows}
        situation = Situation(self._first, self.plans[0])
        for plan in self.plans:
            revision = Revision(situation, routing)
            for name in plan.cause.event_ids:
                revision.roll_estimates(times[name])
                apply(revision, Accepted(self._sent[name], times[name]))
            if plan.now > revision.now:
                yield f"version {plan.version} has a time that no event gave"
            revision.drop_served_pins(list(revision.entries))
            workload = Workload.of(routing, revision.facts, revision.schedules, plan.unplanned)
            verdict = Checker().check(workload, plan.schedules)
            if verdict.violations:
                yield f"version {plan.version}: {verdict.violations[0]}"
            elif not isclose(verdict.kpis.cost, plan.kpis.cost):
                yield f"version {plan.version} states a cost of {plan.kpis.cost}, not {verdict.kpis.cost}"
            situation = Situation(revision.facts, plan)
        if _as_stored(changed_records(situation.facts)) != self._stored.records:
            yield "the stored facts are not those that the events give"


def _all_plans(history: History, newest: int) -> Sequence[Plan]:
    plans = [history.plan(version) for version in range(1, newest + 1)]
    assert None not in plans, "a version is missing from the journal"
    return [plan for plan in plans if plan]


def _as_stored(records: Mapping[str, Any]) -> Any:
    return orjson.loads(orjson.dumps(records, default=float))
