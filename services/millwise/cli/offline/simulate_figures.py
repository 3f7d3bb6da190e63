"""The figures that `millwise simulate` prints and writes."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from millwise.cli.common.summary import columns, counted
from millwise.simulation.as_planned import Result
from millwise.simulation.scenario import Scenario

Results = Mapping[str, Sequence[Result]]
"""By policy, one for each run."""

_HEADER = ("Policy", "Cost", "Hours late", "Late orders", "Unplanned", "Orders moved", "Repair ms", "95 % ms")


def summary(results: Results) -> Iterator[str]:
    rows = [(name, *(f"{value:,.0f}" for value in _figures(runs).values())) for name, runs in results.items()]
    yield from columns([_HEADER, *rows], "<>>>>>>>")
    if (days := len(next(iter(results.values()))[0].days)) > 1:
        yield ""
        yield from _open_orders(results, days)
    for name, runs in results.items():
        if refusals := [reason for result in runs for reason in result.refusals]:
            yield f"\nUnder {name}, {counted(len(refusals), 'report')} refused. The first: {refusals[0]}"


def document(first_cost: float, scenarios: Sequence[Scenario], results: Results) -> dict[str, Any]:
    runs = [
        {
            "events": [event.model_dump(mode="json", exclude_none=True) for event in scenario.disturbances],
            "policies": {
                name: _figures([runs[n]]) | _floor_figures(runs[n]) for name, runs in results.items()
            },
        }
        for n, scenario in enumerate(scenarios)
    ]
    return {"first_cost": first_cost, "runs": runs}


def _figures(results: Sequence[Result]) -> dict[str, float]:
    """Means over the runs, and the repair times of all their events."""
    repairs = sorted(ms for result in results for ms in result.repair_ms) or [0.0]
    return {
        "cost": statistics.fmean(result.realised.cost for result in results),
        "tardiness_h": statistics.fmean(result.realised.tardiness_h for result in results),
        "late_orders": statistics.fmean(result.realised.late_orders for result in results),
        "unplanned": statistics.fmean(result.unplanned for result in results),
        "orders_moved": statistics.fmean(result.moved for result in results),
        "repair_median_ms": statistics.median(repairs),
        "repair_p95_ms": repairs[int(0.95 * (len(repairs) - 1))],
    }


def _floor_figures(result: Result) -> dict[str, Any]:
    if not result.days:
        return {}
    return {
        "reports": result.reports,
        "reports_refused": len(result.refusals),
        "open_orders": [day.open_orders for day in result.days],
        "orders_in_plan": [day.orders_in_plan for day in result.days],
    }


def _open_orders(results: Results, days: int) -> Iterator[str]:
    """Means over the runs at the start, middle and end, and the most that any plan held."""
    shown = sorted({0, (days - 1) // 2, days - 1})
    rows = [("Open orders", *(f"Day {day + 1}" for day in shown), "Most in the plan")]
    for name, runs in results.items():
        means = (statistics.fmean(result.days[day].open_orders for result in runs) for day in shown)
        most = max(day.orders_in_plan for result in runs for day in result.days)
        rows.append((name, *(f"{value:,.0f}" for value in (*means, most))))
    return columns(rows, "<" + ">" * (len(shown) + 1))
