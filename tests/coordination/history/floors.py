"""Plants of plain lines, and a scheduler for them that takes its times in minutes."""

from millwise import api
from millwise.plant.order import read_order
from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant

TIMES = ("at", "until", "start", "end", "instead_of")
STRICT = {"require_reports": True}


def lines(*names, **settings):
    return {"kind": "caster", "lines": [{"name": name} for name in names], **settings}


def cells(minutes=60, **more):
    times = {key: after(more[key]) for key in ("due", "release") if key in more}
    row = {"minutes": minutes, **more, **times}
    return {key: str(value) for key, value in row.items() if value is not None}


class Floor:
    def __init__(self, orders, stages=None, **settings):
        stages = stages or {"cut": lines("A")}
        document = {"start": START.isoformat(), "objective": {"tardiness_per_h": 60}, "stages": stages}
        self.plant, self.rows, self.sent = read_plant(document | settings), orders, 0
        book = [read_order(self.plant, order, row) for order, row in orders.items()]
        self.scheduler = api.Scheduler(self.plant, book, api.plan(self.plant, book, time_limit=0.05))

    @property
    def plan(self):
        return self.scheduler.plan

    def send(self, kind, at=None, search_s=0.0, **fields):
        """Gives the event's id."""
        self.sent += 1
        fields = {key: value for key, value in (fields | {"at": at}).items() if value is not None}
        times = {key: self.plant.timeline.stamp(fields[key]) for key in TIMES if key in fields}
        self.scheduler.apply({"id": f"e{self.sent}", "kind": kind, **fields, **times}, time_limit=search_s)
        return f"e{self.sent}"

    def report(self, what, order, at, line="A", **fields):
        stage = self.plant.stage_of[line]
        return self.send(f"operation_{what}", at, order=order, stage=stage, line=line, **fields)

    def ran(self, order, start, end, line="A", **fields):
        self.report("started", order, start, line, **fields)
        return self.report("finished", order, end, line, **fields)

    def book(self, at, *orders, **fields):
        return self.send("book_replaced", at, orders={order: self.rows[order] for order in orders}, **fields)

    def wait(self, until):
        """Moves the manual clock by an event that has no other effect."""
        self.send("order_changed", until, order=[*self.rows][-1], fields={"note": str(self.sent)})

    def effect(self, event):
        return self.scheduler.effect(event)

    def operations(self, order):
        return sorted((op for op in self.plan.operations if op.order == order), key=lambda op: op.start)

    def times(self, order):
        return [(op.line, round(op.start, 1), round(op.end, 1)) for op in self.operations(order)]

    def campaigns(self):
        grouped = {}
        for op in sorted(self.plan.operations, key=lambda op: op.start):
            grouped.setdefault((op.line, op.campaign), []).append(op.order)
        return list(grouped.values())


def in_turn(*orders, minutes=60):
    """Orders that are on time only in this order."""
    return {order: cells(minutes, due=minutes * n) for n, order in enumerate(orders, 1)}
