"""For operators: whether the plan follows events, how quickly, and how the agents are."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from deploy.dashboards.panels import Panel, figure, grafana_dashboard, graph, history, named, stacked, state

_DOWN_OR_UP = [("down", "red"), ("up", "green")]


def service_dashboard() -> Dashboard:
    rows = {
        "Now": _now(),
        "Replicas": _replicas(),
        "Events": _events(),
        "Agents": _agents(),
        "Gateway": _gateway(),
    }
    return grafana_dashboard("millwise-service", "Millwise: the service", "6h", rows)


def _rate(metric: str, by: str, labels: str = "") -> str:
    return f"sum by ({by}) (rate(millwise_{metric}{{@{labels}}}[$__rate_interval]))"


def _of_active(metric: str) -> str:
    """A standby has no plan, and agents of its own."""
    return f"millwise_{metric}{{@}} and on (instance) millwise_active{{@}} == 1"


def _now() -> list[Panel]:
    return [
        state(
            "Service",
            "Up while Prometheus reaches an active replica.",
            "max(millwise_active{@} or 0 * up{@})",
            _DOWN_OR_UP,
        ),
        state(
            "Plan",
            "Stale while agents are missing or the store fails.",
            "min(millwise_plan_stale{@})",
            [("current", "green"), ("stale", "red")],
        ),
        state(
            "Store",
            "While it is down, events are refused.",
            f"min({_of_active('store_up')}) or min(millwise_store_up{{@}})",
            _DOWN_OR_UP,
        ),
        figure("Version", "The one in force.", "max(millwise_plan_version{@})", "none"),
        figure(
            "Plan age",
            "Since the last version. An old plan is fine while nothing happens.",
            "time() - max(millwise_plan_published_timestamp_seconds{@})",
            "s",
        ),
        named("Release", "Of Millwise.", "max by (version) (millwise_build_info{@})", "{{version}}"),
    ]


def _replicas() -> list[Panel]:
    active = "max by (instance) (millwise_active{@})"
    warm = f"{active} == 0 and min by (instance) (millwise_agent_up{{@}}) == 1"
    return [
        named("Active replica", "The one that has the state.", f"{active} == 1", "{{instance}}"),
        figure("Standbys", "Those whose agents are all up.", f"count({warm}) or vector(0)"),
        history(
            "Roles",
            "A standby waits with its agents warm.",
            {"{{instance}}": f"{active} + 1 or 0 * max by (instance) (up{{@}})"},
            [("down", "red"), ("standby", "blue"), ("active", "green")],
            4,
        ),
    ]


def _events() -> list[Panel]:
    waits = _rate("event_to_plan_seconds_bucket", "le")
    quantiles = {f"{n} %": f"histogram_quantile({n / 100}, {waits})" for n in (50, 95, 99)}
    accepted = _rate("events_total", "kind", ',outcome="accepted"')
    return [
        graph("From event to plan", "From its arrival to the version that reflects it.", quantiles, "s", 12),
        graph(
            "Backlog",
            "Stored events not yet in the plan.",
            {"events": "max(millwise_backlog_events{@})"},
            width=12,
        ),
        stacked("Events a minute, by kind", "Those accepted.", {"{{kind}}": f"60 * {accepted} > 0"}),
        graph(
            "Events a minute, by outcome",
            "One that is set aside or without effect counts as accepted too.",
            {
                "{{outcome}}": f"60 * {_rate('events_total', 'outcome')}",
                "without effect": f"60 * sum({_rate('events_without_effect_total', 'kind')})",
            },
        ),
        stacked(
            "Versions a minute", "By cause.", {"{{cause}}": f"60 * {_rate('plan_versions_total', 'cause')}"}
        ),
    ]


def _agents() -> list[Panel]:
    def in_an_hour(metric: str) -> dict[str, str]:
        return {"{{stage}}": f"sum by (stage) (increase(millwise_{metric}{{@}}[1h]))"}

    repairs = _rate("search_seconds_bucket", "stage, le", ',action="repair"')
    return [
        history(
            "Health",
            "Whether each agent of the active replica answers.",
            {"{{stage}}": f"max by (stage) ({_of_active('agent_up')})"},
            _DOWN_OR_UP,
            8,
        ),
        stacked(
            "Restarts in the last hour",
            "Agents replaced, in either replica.",
            in_an_hour("agent_restarts_total"),
            width=12,
        ),
        stacked(
            "Search time",
            "The share of the time in which each agent works.",
            {"{{stage}}": _rate("search_seconds_sum", "stage")},
            "percentunit",
        ),
        graph(
            "Repair time, 95th percentile",
            "Each agent's own part of a repair.",
            {"{{stage}}": f"histogram_quantile(0.95, {repairs})"},
            "s",
        ),
        stacked(
            "Fallbacks in the last hour",
            "An optimiser threw or failed the checker, and the simplest repair stood in.",
            in_an_hour("fallbacks_total"),
        ),
    ]


def _gateway() -> list[Panel]:
    cores = "sum by (instance) (rate(process_cpu_seconds_total{@}[$__rate_interval]))"
    return [
        graph(
            "Memory",
            "Without the agents.",
            {"{{instance}}": "max by (instance) (process_resident_memory_bytes{@})"},
            "bytes",
            12,
        ),
        graph("Processor", "Of one core, without the agents.", {"{{instance}}": cores}, "percentunit", 12),
    ]
