"""The figures of the plan in force, in Prometheus's base units."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from prometheus_client.core import Metric

from millwise.coordination.facts import Situation
from millwise.coordination.queries.load import LineLoad, line_loads
from millwise.coordination.state.calendars import stops_of
from millwise.files.plans.rule_entries import rule_entries
from millwise.metrics.families import gauge, gauges
from millwise.plant.plan import Plan

_AHEAD_H = 24
_UNITS = {
    "_min": ("_seconds", 60),
    "_h": ("_seconds", 3600),
    "_nm3": ("_cubic_meters", 1),
    "_fill": ("_fill_ratio", 1),
}
"""By the ending of a stage's figure: the ending of its metric, and the factor."""


def plan_figures(situation: Situation, now: float) -> list[Metric]:
    """It walks the whole plan, so call it in a thread."""
    stages = *_stages(situation.plan), *_yards(situation, now)
    return [*_costs(situation), *_orders(situation), *_lines(situation, now), *stages]


def _costs(situation: Situation) -> Iterator[Metric]:
    kpis = situation.plan.kpis
    yield gauge("plan_cost", "In the plant's currency.", kpis.cost)
    by_stage = (([stage], cost) for stage, cost in kpis.stage_cost.items())
    yield gauges("stage_cost", "The stage's part of the plan's cost.", ["stage"], by_stage)
    yield gauge("plan_tardiness_seconds", "The orders' lateness, added up.", 3600 * kpis.tardiness_h)
    yield gauge("plan_makespan_seconds", "From the plant's start to the last end.", 3600 * kpis.makespan_h)
    yield gauge("plan_warnings", "Such as pins that cannot be kept.", len(situation.plan.warnings))


def _orders(situation: Situation) -> Iterator[Metric]:
    facts, plan = situation
    states = Counter(
        "held" if entry.standing == "held" else "unplanned" if order in plan.unplanned else "planned"
        for order, entry in facts.entries.items()
        if entry.standing != "cancelled"
    )
    rows = (([state], states[state]) for state in ("planned", "unplanned", "held"))
    yield gauges("orders", "Orders in the book.", ["state"], rows)
    yield gauge("plan_late_orders", "Orders that end after they are due.", plan.kpis.late_orders)
    if (allowed := facts.plant.objective.max_late_orders) is not None:
        yield gauge("plan_late_orders_limit", "The plant's service level.", allowed)


def _lines(situation: Situation, now: float) -> Iterator[Metric]:
    loads = line_loads(situation, _AHEAD_H, now)

    def by_line(name: str, meaning: str, read: Callable[[LineLoad], float]) -> Metric:
        rows = (([load.stage, load.line], read(load)) for load in loads.lines)
        return gauges(f"line_{name}", meaning, ["stage", "line"], rows)

    def is_broken(load: LineLoad) -> bool:
        stops = stops_of(situation.facts, load.line)
        return any(stop.kind == "breakdown" and stop.start <= loads.since < stop.end for stop in stops)

    ahead = f"in the next {_AHEAD_H} hours."
    yield by_line("load_ratio", f"The share of its open time in use {ahead}", lambda load: load.load)
    yield by_line("setup_seconds", f"Its setup work {ahead}", lambda load: 60 * load.setup_min)
    yield by_line("downtime_seconds", f"Its stops {ahead}", lambda load: 60 * load.stopped_min)
    yield by_line(
        "waiting_seconds", f"The orders' waiting for it {ahead}", lambda load: 3600 * load.waiting_h
    )
    yield by_line("bottleneck", "1 for the most loaded line.", lambda load: load.line == loads.bottleneck)
    yield by_line("stopped", "1 while it stands still, for any reason.", lambda load: load.is_stopped)
    yield by_line("broken_down", "1 during a breakdown.", is_broken)


def _stages(plan: Plan) -> Iterator[Metric]:
    """Whatever a stage reports, so a new kind of stage needs nothing here."""
    rows: defaultdict[str, list[tuple[list[str], float]]] = defaultdict(list)
    for stage, report in plan.reports.items():
        for figure, value in report.figures.items():
            name, factor = _in_base_unit(figure)
            rows[name].append(([stage], factor * value))
    for name, samples in rows.items():
        yield gauges(
            f"stage_{name}", f"The stage's {name.replace('_', ' ')} in the plan.", ["stage"], samples
        )


def _yards(situation: Situation, now: float) -> Iterator[Metric]:
    """As the plan file and the console have them."""
    facts, plan = situation
    if not any(stage.yard for stage in facts.plant.stages.values()):
        return
    orders = {order.id: order for order in facts.orders}
    yards = rule_entries(facts.plant, plan, orders, math.floor).get("yards", [])

    def stock_t(levels: list[dict[str, float]]) -> float:
        return next((level["stock_t"] for level in reversed(levels) if level["from"] <= now), 0.0)

    stocks = (([yard["stage"]], stock_t(yard["stock"])) for yard in yards)
    yield gauges("stage_yard_stock_t", "The tonnes that wait before it now.", ["stage"], stocks)
    capacities = (([yard["stage"]], yard["capacity_t"]) for yard in yards)
    yield gauges("stage_yard_capacity_t", "The stock that is free of charge.", ["stage"], capacities)


def _in_base_unit(figure: str) -> tuple[str, float]:
    for ending, (base, factor) in _UNITS.items():
        if figure.endswith(ending):
            return figure.removesuffix(ending) + base, factor
    return figure, 1
