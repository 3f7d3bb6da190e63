"""Small plants whose plans can be worked out in the head, and a service to disturb them from."""

import itertools

from millwise.coordination.facts import Facts
from millwise.coordination.planning import local_coordinator
from millwise.coordination.state.intake import Intake
from millwise.plant.events import Pin, Resequence, read_event
from millwise.plant.order import read_order
from millwise.search.budget import Budget
from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant

SEARCH = Budget(moves=30_000)


def two_stages(**settings):
    """Sister lines A1 and A2, the second only for narrow strip, and ten minutes on the one line B."""
    stages = {
        "first": {
            "kind": "caster",
            "lines": [{"name": "A1"}, {"name": "A2", "max_width_mm": 1000}],
            "transfer_min": 10,
        },
        "second": {"kind": "caster", "lines": [{"name": "B"}]},
    }
    document = {"start": START.isoformat(), "objective": {"tardiness_per_h": 60}, "stages": stages}
    return read_plant(document | settings)


def row(due=None, minutes=60, width_mm=1200, **more):
    cells = {"family": "F", "minutes": minutes, "width_mm": width_mm, **more}
    return {key: str(value) for key, value in cells.items()} | ({} if due is None else {"due": after(due)})


def book(plant, **rows):
    return [read_order(plant, order, cells) for order, cells in rows.items()]


def three_in_a_row(plant):
    """On time only as X, Y, Z: on A1 at 0, 60 and 120, and on B at 70, 130 and 190."""
    return book(plant, X=row(130), Y=row(190), Z=row(250))


class LivePlant:
    """Sends events as the gateway does, under the manual clock."""

    def __init__(self, coordinator, situation):
        self.coordinator, self.situation = coordinator, situation
        self._ids = itertools.count()
        self.sent, self.effect = [], None

    @classmethod
    async def start(cls, plant, orders, budget=SEARCH, coordinator=None):
        coordinator = coordinator or local_coordinator(plant)
        return cls(coordinator, await coordinator.first_plan(Facts.of(plant, orders), budget))

    @property
    def plan(self):
        return self.situation.plan

    def event(self, kind, at=None, **fields):
        stamp = self.situation.facts.plant.timeline.stamp
        times = {
            key: stamp(fields[key])
            for key in ("until", "start", "end", "instead_of", "promised")
            if fields.get(key) is not None
        }
        document = {"id": f"e{next(self._ids)}", "kind": kind, **fields, **times}
        return read_event(document if at is None else document | {"at": stamp(at)})

    async def send(self, kind, at=None, **fields):
        event = self.event(kind, at, **fields)
        accepted = Intake(self.situation).admit(event)
        if isinstance(event, Pin | Resequence):
            await self.coordinator.try_pin(self.situation, [], accepted)
        self.situation = await self.coordinator.react_to_all(self.situation, [accepted])
        self.sent, self.effect = [*self.sent, event.id], accepted.effect
        return self.plan

    async def improve(self, budget=SEARCH):
        async for better in self.coordinator.improve(self.situation, budget):
            self.situation = better
        return self.plan

    def op(self, order, stage="first"):
        return self.plan.schedules[stage].by_order[order][0]

    def slots(self, stage="first"):
        operations = self.plan.schedules[stage].operations
        return [(op.order, op.line, round(op.start, 2), round(op.end, 2)) for op in operations]
