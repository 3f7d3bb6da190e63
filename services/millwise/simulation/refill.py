"""New orders for each day, like those of the first book. They are the same for every policy."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from random import Random
from typing import NamedTuple

from millwise.coordination.facts import Situation
from millwise.coordination.state.calendars import Calendars
from millwise.plant.calendar import Calendar
from millwise.plant.order import Order, read_order
from millwise.plant.plant import Plant
from millwise.plant.schedule import Activity, Operation

DAY_MIN = 24 * 60
_SUSTAINED_LOAD = 0.6
_FOUR_WEEKS = 28


class NewOrders(NamedTuple):
    at: float
    orders: Sequence[Order]


def sustainable_rate(first: Situation) -> float:
    """The orders a day that keep the first plan's busiest line at work for 60 % of its open time."""
    facts, plan = first
    days = 0.0
    for line, stage in facts.plant.stage_of.items():
        schedule = plan.schedules[stage]
        work = (*schedule.by_line.get(line, ()), *schedule.activities_by_line.get(line, ()))
        calendar = Calendars(facts.plant).line(facts, line)
        open_min = calendar.work(0, _FOUR_WEEKS * DAY_MIN) / _FOUR_WEEKS
        days = max(days, _busy_min(work, calendar) / open_min if open_min else 0.0)
    return _SUSTAINED_LOAD * len(facts.orders) / days if days else 0.0


def _busy_min(work: Iterable[Operation | Activity], calendar: Calendar) -> float:
    minutes = until = 0.0
    for start, end in sorted((span.start, span.end) for span in work):
        if end > until:
            minutes, until = minutes + calendar.work(max(start, until), end), end
    return minutes


def daily_orders(first: Situation, days: int, per_day: float, seed: int) -> list[NewOrders]:
    """For the start of each day but the first. Orders that the first plan has no place for do not recur."""
    plant = first.facts.plant
    models = _in_lots([o for o in first.facts.orders if o.id not in first.plan.unplanned], Random(seed))
    intake = []
    for day in range(1, days):
        count = round(per_day * day) - round(per_day * (day - 1))
        drawn = enumerate(islice(models, count), 1)
        orders = [_moved(plant, model, f"SIM-D{day + 1}-{n}", day * DAY_MIN) for n, model in drawn]
        intake.append(NewOrders(day * DAY_MIN, orders))
    return intake


def _in_lots(orders: Iterable[Order], random: Random) -> Iterator[Order]:
    """The whole book again and again, which keeps its mix. Orders with equal rows come together."""
    by_row: dict[frozenset[tuple[str, str]], list[Order]] = {}
    for order in orders:
        by_row.setdefault(frozenset(order.fields.items()), []).append(order)
    lots = list(by_row.values())
    while lots:
        yield from chain.from_iterable(random.sample(lots, len(lots)))


def _moved(plant: Plant, model: Order, name: str, minutes: float) -> Order:
    """Its release and due date lie as far from its arrival as the model's from the plant's start."""
    times = {"release": model.release, "due": model.due}
    moved = {key: plant.timeline.stamp(at + minutes) for key, at in times.items() if at < math.inf}
    return read_order(plant, name, {**model.fields, **moved})
