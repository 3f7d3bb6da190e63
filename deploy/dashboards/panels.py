"""The few kinds of panel that the dashboards use. In a query, `@` stands for the chosen plant's labels."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from grafana_foundation_sdk.builders import (
    bargauge,
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    timeseries,
)
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model

Panel = stat.Panel | timeseries.Panel | bargauge.Panel | statetimeline.Panel
Queries = Mapping[str, str]
"""PromQL by legend."""
Steps = Mapping[float, str]
"""The colour from each value up. Below the first it is green."""
States = Sequence[tuple[str, str]]
"""The word and the colour for 0, 1 and so on."""

_P = TypeVar("_P", stat.Panel, timeseries.Panel, bargauge.Panel, statetimeline.Panel)
_SOURCE = model.DataSourceRef("prometheus", "${source}")
_PLANT = 'job="millwise",plant="$plant"'


def grafana_dashboard(
    uid: str, title: str, since: str, rows: Mapping[str, Sequence[Panel]]
) -> dashboard.Dashboard:
    plants = (
        dashboard.QueryVariable("plant")
        .label("Plant")
        .datasource(_SOURCE)
        .query('label_values(up{job="millwise"}, plant)')
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
    )
    siblings = dashboard.DashboardLink("Millwise").type(model.DashboardLinkType.DASHBOARDS).tags(["millwise"])
    built = (
        dashboard.Dashboard(title)
        .uid(uid)
        .tags(["millwise"])
        .time(f"now-{since}", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(siblings.include_vars(True))
        .with_variable(dashboard.DatasourceVariable("source").label("Prometheus").type("prometheus"))
        .with_variable(plants)
    )
    number = 0
    for heading, panels in rows.items():
        built.with_row(dashboard.Row(heading).id(number := number + 1))
        for panel in panels:
            built.with_panel(panel.id(number := number + 1))
    return built


def figure(
    title: str, meaning: str, query: str, unit: str = "short", steps: Steps | None = None
) -> stat.Panel:
    panel = _filled(stat.Panel(), title, meaning, {title: query}, 4, 4, instant=True)
    panel.unit(unit).thresholds(_thresholds(steps)).reduce_options(_latest())
    colour = options.BigValueColorMode.VALUE if steps else options.BigValueColorMode.NONE
    return panel.color_mode(colour).graph_mode(options.BigValueGraphMode.NONE)


def state(title: str, meaning: str, query: str, states: States) -> stat.Panel:
    return (
        figure(title, meaning, query)
        .mappings([_words(states)])
        .color_mode(options.BigValueColorMode.BACKGROUND)
    )


def named(title: str, meaning: str, query: str, legend: str) -> stat.Panel:
    """Shows a label, not a value."""
    panel = _filled(stat.Panel(), title, meaning, {legend: query}, 4, 4, instant=True).no_value("none")
    panel.text_mode(options.BigValueTextMode.NAME).color_mode(options.BigValueColorMode.NONE)
    return panel.reduce_options(_latest())


def graph(
    title: str, meaning: str, queries: Queries, unit: str = "short", width: int = 8
) -> timeseries.Panel:
    legend = common.VizLegendOptions().show_legend(True).display_mode(options.LegendDisplayMode.LIST)
    panel = _filled(timeseries.Panel(), title, meaning, queries, width, 8).unit(unit).min(0).fill_opacity(10)
    panel.tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
    return panel.legend(legend.placement(options.LegendPlacement.BOTTOM))


def stacked(
    title: str, meaning: str, queries: Queries, unit: str = "short", width: int = 8
) -> timeseries.Panel:
    stacking = common.StackingConfig().mode(options.StackingMode.NORMAL)
    return graph(title, meaning, queries, unit, width).stacking(stacking).fill_opacity(50)


def shares(title: str, meaning: str, queries: Queries, steps: Steps) -> bargauge.Panel:
    panel = _filled(bargauge.Panel(), title, meaning, queries, 12, 9, instant=True)
    panel.unit("percentunit").min(0).max(1).thresholds(_thresholds(steps)).reduce_options(_latest())
    return panel.orientation(options.VizOrientation.HORIZONTAL).display_mode(
        options.BarGaugeDisplayMode.BASIC
    )


def history(
    title: str, meaning: str, queries: Queries, states: States, height: int = 9
) -> statetimeline.Panel:
    panel = _filled(statetimeline.Panel(), title, meaning, queries, 12, height).mappings([_words(states)])
    panel.color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED))
    return panel.merge_values(True).legend(common.VizLegendOptions().show_legend(False))


def _filled(
    panel: _P, title: str, meaning: str, queries: Queries, width: int, height: int, *, instant: bool = False
) -> _P:
    for n, (legend, query) in enumerate(queries.items()):
        target = prometheus.Dataquery().expr(query.replace("@", _PLANT)).legend_format(legend)
        target.ref_id(chr(ord("A") + n))
        panel.with_target(target.instant() if instant else target.range())
    return panel.title(title).description(meaning).datasource(_SOURCE).span(width).height(height)


def _latest() -> common.ReduceDataOptions:
    return common.ReduceDataOptions().calcs(["lastNotNull"])


def _thresholds(steps: Steps | None) -> dashboard.ThresholdsConfig:
    above = [model.Threshold(value, colour) for value, colour in (steps or {}).items()]
    limits = dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE)
    return limits.steps([model.Threshold(None, "green"), *above])


def _words(states: States) -> model.ValueMap:
    return model.ValueMap(
        {str(n): model.ValueMappingResult(word, colour, index=n) for n, (word, colour) in enumerate(states)}
    )
