"""For planners: what the plan costs, what is late, and how the lines and stages stand."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from deploy.dashboards.panels import Panel, figure, grafana_dashboard, graph, history, named, shares, stacked


def plant_dashboard() -> Dashboard:
    rows = {"The plan in force": _plan(), "Lines": _lines(), "Stages": _stages()}
    return grafana_dashboard("millwise-plant", "Millwise: the plant", "24h", rows)


def _plan() -> list[Panel]:
    others = "sum(millwise_plan_cost{@}) - sum(millwise_stage_cost{@})"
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
        figure("Lines broken down", "At present.", "sum(millwise_line_broken_down{@})", steps={1: "red"}),
        named("Bottleneck", "The most loaded line.", "millwise_line_bottleneck{@} == 1", "{{line}}"),
        stacked(
            "Cost by stage",
            "The rest is the price of lateness, earliness and makespan.",
            {"{{stage}}": "sum by (stage) (millwise_stage_cost{@})", "timing": others},
        ),
        graph(
            "Orders",
            "The book, and how much of it is late.",
            {"{{state}}": "sum by (state) (millwise_orders{@})", "late": "max(millwise_plan_late_orders{@})"},
        ),
        stacked(
            "Orders moved in the last hour",
            "Given another line, place in the sequence or campaign, by the cause of the version.",
            {"{{cause}}": "sum by (cause) (increase(millwise_moved_orders_total{@}[1h]))"},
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
