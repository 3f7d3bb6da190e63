"""For planners: what the plan costs, what is late, and how the lines and stages stand."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from deploy.dashboards.panels import Panel, figure, grafana_dashboard, graph, history, named, shares, stacked


def plant_dashboard() -> Dashboard:
    rows = {
        "The plan in force": _plan(),
        "The floor": _floor(),
        "Lines": _lines(),
        "Yards": _yards(),
        "Stages": _stages(),
    }
    return grafana_dashboard("millwise-plant", "Millwise: the plant", "24h", rows)


def _plan() -> list[Panel]:
    others = "max(millwise_plan_cost{@}) - sum(max by (stage) (millwise_stage_cost{@}))"
    return [
        figure("Cost", "Of the whole plan, in the plant's currency.", "max(millwise_plan_cost{@})"),
        figure("Late orders", "They end after they are due.", "max(millwise_plan_late_orders{@})"),
        figure(
            "Lateness",
            "Of all orders, added up.",
            "max(millwise_plan_tardiness_seconds{@}) / 3600",
            "suffix: h",
        ),
        figure(
            "Unplanned orders",
            "`millwise why ORDER` gives the reason.",
            'max(millwise_orders{@,state="unplanned"})',
            steps={1: "red"},
        ),
        figure(
            "Lines broken down",
            "At present.",
            "sum(max by (line) (millwise_line_broken_down{@}))",
            steps={1: "red"},
        ),
        named(
            "Bottleneck",
            "The most loaded line.",
            "max by (line) (millwise_line_bottleneck{@}) == 1",
            "{{line}}",
        ),
        stacked(
            "Cost by stage",
            "The rest is the price of lateness, earliness and makespan.",
            {"{{stage}}": "max by (stage) (millwise_stage_cost{@})", "timing": others},
        ),
        graph(
            "Orders",
            "The book, and how much of it is late.",
            {"{{state}}": "max by (state) (millwise_orders{@})", "late": "max(millwise_plan_late_orders{@})"},
        ),
        stacked(
            "Orders moved in the last hour",
            "Given another line, place in the sequence or campaign, by the cause of the version.",
            {"{{cause}}": "sum by (cause) (increase(millwise_moved_orders_total{@}[1h]))"},
        ),
    ]


def _floor() -> list[Panel]:
    def in_an_hour(metric: str, by: str, labels: str = "") -> str:
        return f"sum by ({by}) (increase(millwise_{metric}{{@{labels}}}[1h]))"

    def most(metric: str) -> dict[str, str]:
        return {"{{stage}}": f"histogram_quantile(0.95, {in_an_hour(f'{metric}_bucket', 'stage, le')}) >= 0"}

    kept = in_an_hour("reports_total", "stage", ',adherence="on_time"')
    return [
        graph(
            "Adherence to the plan",
            "The share of the last hour's starts and ends that were on the planned line, within 15 minutes.",
            {"{{stage}}": f"{kept} / ({in_an_hour('reports_total', 'stage')} > 0)"},
            "percentunit",
        ),
        stacked(
            "Starts and ends in the last hour",
            "Against the plan that was in force when each was reported.",
            {"{{adherence}}": in_an_hour("reports_total", "adherence")},
        ),
        graph(
            "Deviation from the plan, 95th percentile",
            "Of the last hour's starts and ends, early or late.",
            most("report_deviation_seconds"),
            "s",
        ),
        graph(
            "Lag of reports, 95th percentile",
            "From the time that a report gives to its arrival, in the last hour.",
            most("report_lag_seconds"),
            "s",
            12,
        ),
        stacked(
            "Retractions in the last hour",
            "Events that were taken back. `millwise audit --kind retract` lists them.",
            {"{{outcome}}": in_an_hour("events_total", "outcome", ',kind="retract",outcome!="duplicate"')},
            width=12,
        ),
    ]


def _yards() -> list[Panel]:
    def by_stage(metric: str) -> str:
        return f"max by (stage) (millwise_stage_yard_{metric}{{@}})"

    capacity = {"{{stage}} capacity": by_stage("capacity_t")}
    return [
        graph(
            "Stock",
            "What waits before the stage now. Empty if no stage has a yard.",
            {"{{stage}}": by_stage("stock_t"), **capacity},
            "suffix: t",
        ),
        graph(
            "Highest stock", "In the whole plan.", {"{{stage}}": by_stage("peak_t"), **capacity}, "suffix: t"
        ),
        graph(
            "Overflow",
            "Tonnes above the capacity, times the hours that they lie there, in the whole plan.",
            {"{{stage}}": f"{by_stage('overflow_t_seconds')} / 3600"},
            "suffix: t h",
        ),
    ]


def _lines() -> list[Panel]:
    def by_line(metric: str) -> str:
        return f"max by (line) (millwise_line_{metric}{{@}})"

    def hours(title: str, meaning: str, metric: str) -> Panel:
        return graph(f"{title}, next 24 h", meaning, {"{{line}}": f"{by_line(metric)} / 3600"}, "suffix: h")

    return [
        shares(
            "Load, next 24 h",
            "The share of a line's open time that is work or setup.",
            {"{{line}}": by_line("load_ratio")},
            {0.85: "yellow", 0.95: "orange"},
        ),
        history(
            "Stops",
            "A planned stop is maintenance, or the time between shifts.",
            {"{{line}}": f"{by_line('stopped')} + {by_line('broken_down')}"},
            [("open", "green"), ("planned stop", "blue"), ("breakdown", "red")],
        ),
        hours("Waiting", "The time that orders stand before each line, added up.", "waiting_seconds"),
        hours("Setups", "Setup work while no order runs.", "setup_seconds"),
        hours("Downtime", "Breakdowns, maintenance and the time between shifts.", "downtime_seconds"),
    ]


def _stages() -> list[Panel]:
    def own(title: str, legends: dict[str, str], unit: str = "short") -> Panel:
        queries = {
            f"{{{{stage}}}} {legend}".strip(): f"max by (stage) (millwise_stage_{metric}{{@}})"
            for metric, legend in legends.items()
        }
        return graph(title, "In the whole plan. Empty if the plant has no such stage.", queries, unit, 6)

    return [
        own("Casting", {"turnarounds": "turnarounds", "casts": "casts"}),
        own("Hot rolling", {"blocks": "blocks", "short_blocks": "short blocks"}),
        own("Cold rolling", {"roll_sets": "roll sets", "furnace_loads": "furnace loads"}),
        own("Batch furnace fill", {"furnace_fill_ratio": ""}, "percentunit"),
        own("Annealing stringers", {"stringers": ""}),
        own("Coating: non-productive time", {"non_productive_seconds": ""}, "s"),
        own("Coating changes", {"colour_changes": "colours", "roller_changes": "rollers"}),
        own("Heat treatment gas", {"gas_cubic_meters": ""}, "Nm3"),
    ]
